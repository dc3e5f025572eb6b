import ast
from dataclasses import replace
from pathlib import Path

import pytest

import ramesu
from ramesu import limits
from ramesu.analyses.sequences.algebra.formula import Formula
from ramesu.analyses.sequences.algebra.solution import Solution
from ramesu.analyses.sequences.paths.crosscheck import cross_check
from ramesu.analyses.sequences.sequence import Before
from tests.analyses.sequences.trees import plain_model, rich_model
from tests.paths import SPECS

PACKAGE = Path(ramesu.__file__).parent
TEXT = "MISSION 10\nEVENT A RATE 0.1\nEVENT B, C, D RATE 0.2\nFAILURE A PAND (B OR C) OR C AND D"


def mismatches(change):
    """What the check says once the logic side's claims, by their text, are changed."""
    model = ramesu.loads(TEXT)
    statement = Solution(Formula(model, "failure"), 10.0, "final", None, "extended").statement(100)
    claims = {claim.text: claim for claim in statement.minimal}
    totals = change(claims) or {}
    check, _ = cross_check(model, "failure", replace(statement, minimal=tuple(claims.values()), **totals), 1e-6)
    assert check.passed == (not check.mismatches)
    return "\n".join(check.mismatches)


def altered(text, **changes):
    return lambda claims: claims.update({text: replace(claims[text], **{k: f(claims) for k, f in changes.items()})})


def test_true_claims_pass():
    assert mismatches(lambda claims: None) == ""


def test_a_wrong_sequence_is_caught_with_its_path():
    def reversed_order(claims):
        return tuple(Before(then, first) for first, then in claims["A PAND B"].precedences)

    assert "the path B -> A, which is no minimal failing" in mismatches(altered("A PAND B", precedences=reversed_order))


def test_a_sequence_that_is_not_minimal_is_caught():
    longer = altered("C AND D", events=lambda claims: claims["C AND D"].events | claims["A PAND B"].events)
    assert "C AND D has the path A -> B -> C -> D, which is no minimal" in mismatches(longer)


def test_a_missing_sequence_is_caught_with_its_path():
    assert (
        mismatches(lambda claims: claims.__delitem__("A PAND C")) == "no sequence has the minimal failing path A -> C"
    )


def test_a_missing_ordering_is_caught():
    def one_order(claims):
        return (Before(*(frozenset({event}) for event in sorted(claims["C AND D"].events))),)

    assert "no sequence has the minimal failing path D -> C" in mismatches(altered("C AND D", precedences=one_order))


def test_a_sequence_that_is_stated_twice_is_caught():
    twice = mismatches(lambda claims: claims.update(twin=replace(claims["A PAND B"], text="twin")))
    assert twice == "A PAND B and twin both have the path A -> B"


def test_a_missing_guard_is_caught_with_the_path_that_it_lets_through():
    found = mismatches(altered("A PAND B", guards=lambda claims: ()))
    assert "the path C -> A -> B, which does not fail" in found


@pytest.mark.parametrize("figure", ["probability", "frequency"])
def test_a_wrong_figure_of_one_sequence_is_caught(figure):
    found = mismatches(altered("C AND D", **{figure: lambda claims: getattr(claims["C AND D"], figure) * 1.00001}))
    assert found.startswith(f"C AND D has the {figure}") and "\n" not in found


@pytest.mark.parametrize(
    ("totals", "word"),
    [({"probability": 0.7}, "total probability"), ({"frequency": 0.1}, "total freq"), ({"orderings": {2: 5}}, "5 ord")],
)
def test_a_wrong_total_is_caught(totals, word):
    assert word in mismatches(lambda claims: totals)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("make", [lambda seed: plain_model(seed)[0], rich_model], ids=["plain", "rich"])
def test_random_trees_pass_and_their_disjoint_forms_add_up(make, seed):
    result = ramesu.sequences(ramesu.loads(make(seed)), check=True, form="disjoint", limit=10_000)
    assert (result.check.mismatches, result.check.order) == ((), None)
    assert result.check.paths == sum(result.orderings_by_order.values())
    total = sum(each.probability for each in result.sequences)
    assert total == pytest.approx(result.probability.state_space, rel=1e-6, abs=0)


@pytest.mark.parametrize("metric", ["mean", "max", "steady"])
def test_the_totals_agree_under_every_metric(metric):
    assert ramesu.sequences(ramesu.loads(TEXT + " AND NOT B"), check=True, metric=metric).check.mismatches == ()


def test_the_control_unit_passes_with_the_figures_of_an_independent_solver():
    result = ramesu.sequences(ramesu.load(SPECS / "tfta_ecu.ram"), check=True)
    assert (result.check.passed, result.check.paths) == (True, 6 + 101 + 288)
    assert result.probability.state_space == pytest.approx(3.011773478938008e-06, rel=1e-6)


@pytest.mark.parametrize(("limit", "value"), [(None, None), ("CHECKED_SEQUENCES", 1), ("CHECKED_PATHS", 500)])
def test_a_partial_comparison_says_how_far_it_went(monkeypatch, limit, value):
    if limit:
        monkeypatch.setattr(limits, limit, value)
    model = ramesu.loads("MISSION 10\nEVENT A, e{1..7} RATE 0.1\nFAILURE A OR ATLEAST(6, e{1..6}) PAND e7")
    result = ramesu.sequences(model, check=True, max_order=None if limit else 2)
    assert result.check.passed and 1 <= result.check.order < 7 and result.check.paths == 1
    assert f"paths of more than {result.check.order} events were not compared" in str(result)


def imports(folder):
    nodes = (node for file in folder.glob("*.py") for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    return {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("ramesu.")}


def test_the_two_sides_share_no_code_past_the_model():
    algebra, paths = (imports(PACKAGE / "analyses/sequences" / side) for side in ("algebra", "paths"))
    data = ("ramesu.model", "ramesu.errors", "ramesu.arrays", "ramesu.analyses.sequences.sequence")
    data += ("ramesu.phrases", "ramesu.language.printing")  # They only word messages.
    assert [name for name in algebra if not name.startswith((*data, "ramesu.analyses.sequences.algebra"))] == []
    assert "ramesu.statespace.exploration" in paths and not any("algebra" in name for name in paths)
