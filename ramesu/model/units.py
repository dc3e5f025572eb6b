"""Numbers with units, as they stand in a model file or on the command line. The base unit is the hour."""

import math
import numbers
import re
import sys
from typing import Any, SupportsFloat

import numpy as np

from ramesu.errors import Place, RamesuError

TIMES = {"s": (1, 3600), "min": (1, 60), "h": (1, 1), "d": (24, 1), "w": (168, 1), "y": (8760, 1)}
UNITS = TIMES | {f"/{name}": (down, up) for name, (up, down) in TIMES.items()} | {"fit": (1, 10**9), "%": (1, 100)}
"""Each unit's size, as numerator and denominator."""

NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
UNIT_NAMES = "s, min, h, d, w, y, FIT, %, and /h, /y and so on"

_QUANTITY = re.compile(rf"([+-]?) *({NUMBER}) *(/?) *([a-zA-Z%]*)")
_PLAIN = str.maketrans(
    dict.fromkeys("\t\v\f\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u201c\u201d\u201e\u201f\xab\xbb\uff02", '"')
    | dict.fromkeys("\u2044\u2215", "/")
    | dict.fromkeys("\u2217", "*")
)  # fmt: skip


def plain(text: str) -> str:
    """The text with typographic blanks, quotes and signs made plain, one for one, so that columns stay put."""
    return text.translate(_PLAIN) if "\t" in text or not (text.isascii() and text.isprintable()) else text


def number(digits: str, unit: str = "h", place: Place | None = None) -> float:
    """The value of a match of `NUMBER` in one of `UNITS`, rounded once: 7% is exactly what 0.07 is."""
    mantissa, _, exponent = digits.lower().replace("d", "e").partition("e")
    up, down = UNITS[unit]
    if unit in ("%", "fit") and len(exponent) < 10:
        value = float(f"{mantissa}e{int(exponent or 0) - (2 if unit == '%' else 9)}")
    else:
        value = float(f"{mantissa}e{exponent or 0}") * up / down
    if value == math.inf or (value < sys.float_info.min and mantissa.strip("0.")):
        cause = f"the number {digits[:40]} is too {'large' if value > 1 else 'small'} to be held"
        raise RamesuError(cause, place, "Numbers run from about 1e-307 to 1e308. Check its exponent.")
    return value


def quantity(value: SupportsFloat | str, option: str) -> float:
    """A finite number, or text such as "2 w", "10y" or "5%". `option` names it in a message."""
    if not isinstance(value, str):
        try:
            result = float(value) if isinstance(value, numbers.Number) or hasattr(value, "dtype") else math.nan
        except (TypeError, ValueError, OverflowError):
            result = math.nan
        if not math.isfinite(result):
            raise RamesuError(f"{option} is {value!r:.60}, which is no finite number", remedy=_EXAMPLES)
        return result
    text = plain(value).strip()
    found = _QUANTITY.fullmatch(text)
    if not found:
        if re.search("[0-9],[0-9]", text):
            remedy = f"For a decimal, write {text.replace(',', '.', 1)}. Do not group thousands."
            raise RamesuError(f'{option} is "{value}", where the comma has more than one reading', remedy=remedy)
        raise RamesuError(f'{option} is "{value:.60}", which is not a number', remedy=_EXAMPLES)
    sign, digits, per, name = found.groups()
    unit = per + name.lower() or "h"
    if unit not in UNITS:
        raise RamesuError(f'{option} is "{value}", but "{per}{name}" is no unit', remedy=f"The units are {UNIT_NAMES}.")
    try:
        return -number(digits, unit) if sign == "-" else number(digits, unit)
    except RamesuError as error:
        raise RamesuError(f"{option}: {error.cause}", remedy=error.remedy) from None


def whole(value: Any, option: str, least: int, most: float = math.inf) -> int:
    """A count that the user gave, which may be written as 1e6."""
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float | np.floating) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not least <= value <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise RamesuError(f"{option} is {value!r:.60}, but must be a whole number {span}")
    return int(value)


_EXAMPLES = 'Write a number, with a unit if you like: 100, 1e-4, "2 w", 10y, 5%.'
