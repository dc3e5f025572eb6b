import pytest

from ramesu.cli.values import count, note_last_unit, numbers, pairs, words
from ramesu.errors import RamesuError


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["0,1,10,20"], [0, 1, 10, 20]),
        (["0,1y,2 y"], [0, 8760, 17520]),
        (["1e\u22126, 1e-05,2e-5"], [1e-6, 1e-5, 2e-5]),
        (["1.5 h;2w", "3"], [1.5, 336, 3]),
        (["10,0.05"], [10, 0.05]),
    ],
)
def test_lists_are_read_as_people_type_them(texts, values, capsys):
    assert numbers(texts, "--at") == values
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("text", ["0,04", "1,000", "5,1,05", "0,5;1,5", "1,,2", "1,", ""])
def test_a_list_with_another_reading_is_refused(text):
    with pytest.raises(RamesuError, match="--at"):
        numbers([text], "--at")


@pytest.mark.parametrize("text", ["1,5y", "2,5e-6", "1,5 w,2,5 w"])
def test_a_list_that_looks_like_decimals_says_how_it_was_read(text, capsys):
    assert len(numbers(text, "--at")) == text.count(",") + 1
    assert "is read as" in capsys.readouterr().err


@pytest.mark.parametrize(("text", "value"), [("1e6", 10**6), ("0", 0), ("2.5e3", 2500), ("9" * 30, 10**30 - 1)])
def test_a_count_may_have_an_exponent(text, value):
    assert count(text, "-n") == value


@pytest.mark.parametrize("text", ["1.000", "1,000", "1.5", "-1", "2w", "many", ""])
def test_anything_else_is_no_count(text):
    with pytest.raises(RamesuError, match="-n"):
        count(text, "-n")


def test_a_name_may_hold_an_equals_sign_or_stand_in_quotes():
    assert pairs(["=A1=2", "\u201ca b\u201d = 3", '"x=1, y"=4'], "--set", "") == {"=A1": "2", "a b": "3", "x=1, y": "4"}


@pytest.mark.parametrize("texts", [["a"], ["a="], ["=1"], ["a=1,b=2"], ["a=1", "A=2"]])
def test_a_faulty_pair_is_refused(texts):
    with pytest.raises(RamesuError, match="--set"):
        pairs(texts, "--set", "")


def test_a_known_name_is_not_split_at_its_comma():
    assert words(["a, b", "c,d"], known=["C,D"]) == ["a", "b", "c,d"]


@pytest.mark.parametrize(
    ("text", "warned"),
    [("1,2,3y", True), ("1..4y:4", True), ("100, 1y", False), ("0..4y", False), ("1w..8w", False), ("1, 2 h", False)],
)
def test_a_unit_that_may_be_meant_for_all_values_gets_a_warning(text, warned, capsys):
    note_last_unit(text, "--vary t")
    assert ("only the last value has the unit" in capsys.readouterr().err) == warned
