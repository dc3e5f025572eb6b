"""The state-space side of sequence analysis: the cross-check, and the routes into failure."""
