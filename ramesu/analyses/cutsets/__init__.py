"""Minimal cut sets, path sets and prime implicants, with their probabilities."""

from ramesu.analyses.cutsets.averaging import classic
from ramesu.analyses.cutsets.finding import cutsets

__all__ = ["classic", "cutsets"]
