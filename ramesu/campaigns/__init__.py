"""Sweeps, uncertainty and sensitivity: many evaluations of one model."""
