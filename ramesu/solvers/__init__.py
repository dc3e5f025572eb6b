"""Matrices in, vectors out."""
