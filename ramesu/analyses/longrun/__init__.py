"""Measures of the long run. Each takes an evolution over the whole state space, which need not have been solved."""

from collections.abc import Iterator
from contextlib import contextmanager

from ramesu.analyses.longrun.lifetime import mttf
from ramesu.analyses.longrun.regime import Regime, steady
from ramesu.analyses.longrun.transfers import transfer
from ramesu.errors import LimitError

__all__ = ["Regime", "mttf", "steady", "transfer", "whole_space"]


@contextmanager
def whole_space() -> Iterator[None]:
    """Around exploration: says why a block that is too large was not truncated."""
    try:
        yield
    except LimitError as error:
        cause = f"truncation cannot bound the long run, which needs the whole state space, and {error.cause}"
        raise LimitError(cause, error.place, "Raise --max-states, or solve over a long --mission instead.") from None
