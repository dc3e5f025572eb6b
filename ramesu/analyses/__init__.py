"""Availability, cut sets, importance and sequences, and their results."""
