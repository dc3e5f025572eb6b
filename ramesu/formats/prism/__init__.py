"""A model as a continuous-time Markov chain in the PRISM language."""

from ramesu.formats.prism.program import write

__all__ = ["write"]
