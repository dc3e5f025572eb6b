import pytest

from ramesu.phrases import count_text, counted, listing, suggestion


@pytest.mark.parametrize(
    ("known", "remedy"),
    [(["Pump", "valve"], 'Did you mean "Pump"?'), (["a", "b"], "Choose from: a, b."), ([], "None is declared.")],
)
def test_an_unknown_name_gets_the_closest_in_any_case_or_else_the_choice(known, remedy):
    assert suggestion("PUMPS", known) == remedy


def test_a_long_listing_says_how_many_names_it_leaves_out():
    assert (listing("abc", most=3), listing("abcde", most=3)) == ("a, b, c", "a, b, c and 2 more")


def test_only_a_count_of_one_takes_the_singular():
    assert [counted(count, "state") for count in (0, 1, 4096)] == ["0 states", "1 state", "4,096 states"]


@pytest.mark.parametrize(
    ("count", "text"), [(10**15 - 1, "999,999,999,999,999"), (10**15, "1.00e+15"), (123 * 10**400, "1.23e+402")]
)
def test_a_vast_count_has_three_digits_even_past_the_largest_float(count, text):
    assert count_text(count) == text
