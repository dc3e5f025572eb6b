"""Pieces of sentences for messages and tables."""

import math
from collections.abc import Iterable


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest known one, or else the first few."""
    from difflib import get_close_matches

    spellings = {candidate.casefold(): candidate for candidate in known}
    if close := get_close_matches(name.casefold(), spellings, n=1):
        return f'Did you mean "{spellings[close[0]]}"?'
    return f"Choose from: {listing(spellings.values())}." if spellings else "None is declared."


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short where they are many."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 state" and "4,096 states"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def count_text(count: int) -> str:
    """All digits, or three where they are many. The count may be past the largest float."""
    exponent = math.floor(math.log10(count))
    return f"{count:,}" if count < 1e15 else f"{count * 100 // 10**exponent / 100:.2f}e+{exponent}"
