import math

import numpy as np
import pytest

from ramesu import RamesuError
from ramesu.model.units import quantity


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ("2 w", 336), ("10y", 87600), ("10 Y", 87600), ("7%", 0.07), ("100 FIT", 1e-7), ("1d", 24), ("1D-3", 0.001),
        ("90 min", 1.5), ("1800s", 0.5), ("2/y", 2 / 8760), ("3 / d", 0.125), ("4.E-02", 0.04), (".5", 0.5), ("+1.", 1),
        (" 2\u00a0w\r", 336), ("4E−3", 0.004), ("–1", -1), (3, 3), (np.float32(0.5), 0.5), (np.int64(2), 2),
    ],
)  # fmt: skip
def test_a_quantity_is_in_hours(given, value):
    assert quantity(given, "--x") == value


@pytest.mark.parametrize(
    "given",
    ["", "y", "1 000", "1_000", "1.2.3", "10 m", "1/2", "nan", "inf", "0x10", "٣", "10²", "4×10−3", "1e", "2 h/d", None,
     math.nan, math.inf, [1], 1j, 10**400, b"1"],
)  # fmt: skip
def test_anything_else_is_refused_by_the_options_name(given):
    with pytest.raises(RamesuError, match="--x"):
        quantity(given, "--x")


def test_a_comma_is_never_guessed_at():
    with pytest.raises(RamesuError, match=r"comma(?s:.*)1\.500"):
        quantity("1,500", "--x")


@pytest.mark.parametrize(("given", "word"), [("1e999", "large"), ("1e308 y", "large"), ("1e-999", "small")])
def test_a_number_is_not_rounded_to_zero_or_infinity(given, word):
    with pytest.raises(RamesuError, match=f"--x: .*{word}"):
        quantity(given, "--x")
