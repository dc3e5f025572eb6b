"""The kinds of array that the packages hand to each other, and runs of indices into them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]


def offsets(sizes: Integers) -> Integers:
    """Where each of some consecutive runs begins, and last where they end."""
    sums = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=sums[1:])
    return sums


def runs(begins: Integers, lengths: Integers) -> Integers:
    """Several ranges, one after the other."""
    ends = offsets(lengths)
    return np.repeat(begins - ends[:-1], lengths) + np.arange(ends[-1])


def add_at(totals: Floats, rows: Integers, terms: Floats) -> None:
    """`totals[rows] += terms`, where rows may repeat. NumPy does that quickly in one dimension only."""
    width = totals[0].size
    np.add.at(totals.reshape(-1), (rows.reshape(-1, 1) * np.int64(width) + np.arange(width)).ravel(), terms.ravel())
