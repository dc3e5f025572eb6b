import numpy as np
import pytest

import ramesu
from ramesu.campaigns.ranges import axis


@pytest.mark.parametrize(
    ("span", "shapes", "expected"),
    [
        ([3, "1 d", "5%"], False, [3, 24, 0.05]),
        ("0..0.4:5", False, [0, 0.1, 0.2, 0.3, 0.4]),
        ("1w .. 1d : 2", False, [168, 24]),
        ("1e-6..1e-3:4:LOG", False, [1e-6, 1e-5, 1e-4, 1e-3]),
        ("−1..9", False, list(range(-1, 10))),
        ("2..5", True, [2, 3, 4, 5]),
        ("1..10:3:log", True, [1, 3, 10]),
        ("1..2:3", True, [1, 1.5, 2]),
        (np.float64(2), False, [2]),
    ],
)
def test_lists_and_ranges_give_the_values_meant(span, shapes, expected):
    assert axis(span, "--vary p", shapes).tolist() == expected


@pytest.mark.parametrize(
    ("span", "words"),
    [
        ("1...5", "no range"),
        ("1:5:2", "no range"),
        ("1..", "no range"),
        ("1..5:0.5", "no range"),
        ("1..1", "two ends"),
        ("1..5:1", "at least two points"),
        ("0..1:5:log", "above 0"),
        ("0,5..2", "more than one reading"),
        ("1..2:99999999", "past the limit"),
        ([], "no values"),
        ([0, 1, 0], "more than once"),
    ],
)
def test_a_doubtful_range_or_list_is_refused(span, words):
    with pytest.raises(ramesu.RamesuError, match=words):
        axis(span, "--vary p", False)
