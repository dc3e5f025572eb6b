"""Numbers that rounding would spoil, against exact arithmetic."""

import math

import pytest

import ramesu


def probability(text, **options):
    result = ramesu.solve(ramesu.loads(text), **options)
    assert not result.warnings
    return result["failure"].probability[-1]


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0)


NEARLY_CERTAIN = [
    ("0.9999999999999", 1e-13),
    ("1 - 1e-18", 1e-18),
    ("1 - 1e-18 - 2e-18", 3e-18),
    ("EXP(-1e-18)", 1e-18),
    ("(1 - 1e-18)^3", 3e-18),
    ("0.5^1e-18", 1e-18 * math.log(2)),
    ("1 * IF(1 < 2, 1 - 1e-18, 0.5)", 1e-18),
    ("EXP(-1e-18) * (1 - 1e-18) * 0.9999999999999", 1.00002e-13),
]


@pytest.mark.parametrize(("formula", "rest"), NEARLY_CERTAIN)
@pytest.mark.parametrize(
    "use",
    [
        "EVENT a PROBABILITY {0}\nFAILURE NOT a",
        "PARAM p = {0}\nPARAM same = p\nEVENT a PROBABILITY same\nFAILURE NOT a",
        "PARAM p = {0}\nEVENT a PROBABILITY 1 - p\nFAILURE a",
        "EVENT t PROBABILITY 1\nCOMPONENT a\nWHEN t CHANCE IF(t, {0}, 0.5) DO / a,0 / ELSE DO / a,1 /\nFAILURE a",
        "MISSION 2\nCOMPONENT a\nSINGULAR m AT 1\nIF NOT a THEN $ 1, m\n"
        "CHANCE STEPS(0.5, 0.5, {0}) DO / a,0 / ELSE DO / a,1 /\nENDIF\nFAILURE a",
    ],
)
def test_a_complement_keeps_its_digits(use, formula, rest):
    assert probability(use.format(formula)) == near(rest)


@pytest.mark.parametrize("use", ["CHANCE 1 - {} DO", "CHANCE {} DO / a,0 / ELSE DO"])
@pytest.mark.parametrize(
    "formula",
    [
        "EXP(-q * TIME)",
        "p^TIME",
        "(1 - q * TIME / 2)^2",
        "p * p * EXP(-q * TIME / 3)",
        "p * STEPS(0.5, 1, p^2)",
        "p * STEPS(p, 1, p^2)",
        "STEPS(p, 1, p^1.5)^2",
        "p^(2 + COUNT(NOT a))",
        "IF(a, 0.5, p^3)",
    ],
)
def test_a_complement_that_depends_on_time_or_the_state_keeps_its_digits(use, formula):
    text = "MISSION 4\nPARAM q = 1e-18\nPARAM p = 1 - q\nCOMPONENT a\nSINGULAR m AT 3\nIF NOT a THEN $ 1, m\n"
    assert probability(f"{text}{use.format(formula)} / a,1 /\nENDIF\nFAILURE a") == near(3e-18)


def test_a_high_power_of_a_number_near_1_keeps_its_digits():
    assert probability("EVENT a PROBABILITY (1 - 1e-17)^1e17\nFAILURE a") == near(1 / math.e)


def test_a_complement_follows_the_samples_of_what_it_is_made_from():
    model = ramesu.loads("PARAM x = 1e-18\nPARAM p = EXP(-x)\nEVENT a PROBABILITY p\nFAILURE NOT a")
    assert list(ramesu.sweep(model, vary={"x": [1e-3, 1e-17]}, metric="final").models[0].values) == near(
        [-math.expm1(-1e-3), 1e-17]
    )
    assert list(ramesu.sweep(model, vary={"p": [0.25, 0.9999999999999]}, metric="final").models[0].values) == near(
        [0.75, 1e-13]
    )


def test_sequences_keep_the_digits_of_a_complement():
    model = ramesu.loads(
        "MISSION 1\nEVENT a PROBABILITY IF(1 < 2, 1 - 1e-18, 0)\nEVENT b RATE 1e-12\nFAILURE b AND NOT a"
    )
    result = ramesu.sequences(model, check=True)
    assert result.check.passed and result.probability.exact == near(1e-30)


def test_open_psa_keeps_the_digits_of_a_complement(tmp_path):
    (tmp_path / "near.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or><basic-event name="a"/></or></define-gate>'
        '<define-basic-event name="a"><sub><float value="1"/><exp><float value="-1e-13"/></exp></sub>'
        "</define-basic-event></define-fault-tree></opsa-mef>"
    )
    assert ramesu.solve(ramesu.load(tmp_path / "near.xml"))["failure"].probability == near([1e-13])


def test_nested_complements_are_evaluated_once():
    formula, expected = "0.5", 0.5
    for _ in range(30):
        formula, expected = f"1 - 0.5 * ({formula})", 1 - 0.5 * expected
    assert probability(f"EVENT a PROBABILITY {formula}\nFAILURE a") == near(expected)


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("1 - IF(a, 0.7, 0) - IF(b, 0.3, 0) <= 0", 0.25),
        ("IF(a, 0.1, 0) + IF(b, 0.2, 0) - 0.3 == 0", 0.25),
        ("1 - IF(a, 1/3, 0) - IF(b, 2/3, 0) <= 0", 0.25),
        ("100 - IF(a, 99.999, 0) == 0.001", 0.5),
        ("1 - IF(a, 0.7, 0) - IF(b, 0.2999999999, 0) <= 0 OR a AND NOT b", 0.25),
        ("a AND 1 - 0.7 - 0.3 == 0", 0.5),
    ],
)
def test_a_sum_that_cancels_is_compared_without_its_rounding(condition, expected):
    text = f"MISSION 1\nEVENT a, b PROBABILITY 0.5\nFAILURE {condition}"
    assert probability(text) == near(expected)
    assert ramesu.sequences(ramesu.loads(text)).probability.exact == near(expected)
