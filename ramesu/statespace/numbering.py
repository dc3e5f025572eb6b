"""Numbers distinct rows of words in the order in which they first appear: by a dict, then by a compiled hash table."""

import numpy as np

from ramesu.arrays import Integers
from ramesu.kernels import compiled, kernel, worth_compiling
from ramesu.statespace.packing import States

_DICT_SECONDS = 4e-7
_FEW = 3000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Numbering:
    def __init__(self, words: int) -> None:
        self.count = 0
        self._rows = np.empty((64, words), np.uint64)
        self._known: dict[int | bytes, int] | None = {}
        self._table = np.zeros(0, np.uint32)
        self._lookups = 0

    @property
    def rows(self) -> States:
        return self._rows[: self.count]

    def numbers(self, rows: States) -> Integers:
        """The number of each row, as uint32. New rows are added."""
        rows = np.ascontiguousarray(rows)
        needed = self.count + len(rows)
        if needed > len(self._rows):
            self._rows = grown(self._rows, needed)
        self._lookups += len(rows)
        if self._known is not None and self._lookups > _FEW and worth_compiling(self._lookups * _DICT_SECONDS):
            self._known = None
        if (known := self._known) is not None:
            keys = rows.ravel() if rows.shape[1] == 1 else rows.view(f"V{8 * rows.shape[1]}").ravel()
            numbers = np.array([known.setdefault(key, len(known)) for key in keys.tolist()], np.uint32)
            self._rows[numbers] = rows
            self.count = len(known)
            return numbers
        if 2 * needed > len(self._table):
            self._table = np.zeros(1 << (3 * needed).bit_length(), np.uint32)
            compiled(_number)(self._table, self._rows, 0, self.rows, np.empty(self.count, np.uint32))
        numbers = np.empty(len(rows), np.uint32)
        self.count = compiled(_number)(self._table, self._rows, self.count, rows, numbers)
        return numbers


def grown(array: np.ndarray, needed: int) -> np.ndarray:
    """The array with room for at least that many rows. The new ones are 0."""
    if needed <= len(array):
        return array
    larger = np.zeros((max(needed, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _number(table: Integers, known: States, count: int, rows: States, numbers: Integers) -> int:
    """Open addressing. The table holds a row's number plus one."""
    words = rows.shape[1]
    mask = np.uint64(len(table) - 1)
    for row in range(len(rows)):
        mixed = np.uint64(0)
        for word in range(words):
            mixed = (mixed ^ rows[row, word]) * _GOLDEN
            mixed ^= mixed >> np.uint64(29)
        slot = (mixed * _GOLDEN >> np.uint64(32)) & mask
        while True:
            entry = table[slot]
            if entry == 0:
                for word in range(words):
                    known[count, word] = rows[row, word]
                numbers[row] = count
                count += 1
                table[slot] = count
                break
            number = np.uint32(entry - 1)
            same = True
            for word in range(words):
                same = same and known[number, word] == rows[row, word]
            if same:
                numbers[row] = number
                break
            slot = (slot + np.uint64(1)) & mask
    return count
