"""make demo: searches with and without mmidx indexes, on the terminal and in one page."""
