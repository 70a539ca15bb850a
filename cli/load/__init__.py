"""mmidx load: readers of vectors and fingerprints, and the table that they fill."""
