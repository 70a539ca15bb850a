"""A module here is a part of the demo.  It defines:

TITLE   the heading of its section of the page
ORDER   its place among the parts, lowest first
run     a function that takes a demo.stage.Stage
"""
