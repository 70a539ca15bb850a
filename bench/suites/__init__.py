"""A module here is a suite.  It defines:

TITLE   the heading of its page, bench/results/MODULE.md
PARTS   a dict from a part's name to a function that takes a bench.run.Bench

The first line of a part's docstring heads its section, and the rest introduces it.
"""
