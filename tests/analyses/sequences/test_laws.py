"""The laws of the TFTA thesis, section 4.2, by equation number, in the engine and in the algebra."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ramesu
from tests.analyses.sequences.trees import random_tree, written

LAWS = {
    "4.37": ("A AND B", "A PAND B OR A SAND B OR B PAND A"),
    "4.37, disjoint": ("ATLEAST(2, A PAND B, A SAND B, B PAND A)", "FALSE"),
    "4.38": ("A PAND A", "FALSE"),
    "4.39": ("A PAND B PAND A", "FALSE"),
    "4.40": ("(A SAND B) PAND A", "FALSE"),
    "4.41": ("A PAND (A SAND B)", "FALSE"),
    "4.43": ("A SAND A", "A"),
    "4.44": ("A SAND B", "B SAND A"),
    "4.46": ("A SAND (B SAND C)", "(A SAND B) SAND C"),
    "4.47": ("A PAND B PAND C", "(A PAND B) PAND C"),
    "4.48": ("A PAND (B PAND C)", "(A AND B) PAND C"),
    "4.49": ("A SAND (B PAND C)", "B PAND (A SAND C)"),
    "4.51": ("NOT A AND (B PAND A PAND C)", "FALSE"),
    "4.52": ("NOT A AND (B PAND (A SAND C))", "FALSE"),
    "4.55": ("(NOT A AND B) SAND C", "NOT A AND (B SAND C)"),
    "4.56": ("C PAND (NOT A AND B)", "NOT A AND (C PAND B)"),
    "4.57": ("(NOT A AND B) SAND A", "FALSE"),
    "4.58": ("A PAND (NOT A AND B)", "FALSE"),
    "4.61": ("NOT A AND (NOT B AND C)", "(NOT A AND NOT B) AND C"),
    "4.62": ("NOT (A PAND B)", "NOT A AND NOT B OR NOT B AND A OR NOT A AND B OR B PAND A OR A SAND B"),
    "4.63": ("NOT (A SAND B)", "NOT A AND NOT B OR NOT B AND A OR NOT A AND B OR A PAND B OR B PAND A"),
    "4.66": ("A PAND TRUE OR A SAND TRUE OR ((TRUE PAND A) XOR A)", "FALSE"),
    "4.67": ("A PAND FALSE OR A SAND FALSE OR FALSE PAND A", "FALSE"),
    "4.68": ("TRUE PAND TRUE OR NOT (TRUE SAND TRUE) OR FALSE PAND TRUE", "FALSE"),
    "4.78": ("(A OR B) PAND C", "A PAND C OR B PAND C"),
    "4.82 to 4.84": ("A OR A PAND B OR B PAND A OR A SAND B", "A"),
    "4.86 to 4.88": ("A PAND B OR A PAND B PAND C OR A PAND C PAND B OR C PAND A PAND B", "A PAND B"),
    "4.89, 4.90": ("A PAND B OR (A SAND C) PAND B OR (A PAND B) SAND C", "A PAND B"),
    "4.92": ("A PAND B AND C", "A PAND B PAND C OR A PAND (B SAND C) OR (A AND C) PAND B"),
    "4.94": ("A PAND (A OR B)", "FALSE"),
    "4.95": ("(A OR B) PAND A", "B PAND A"),
    "4.98, 4.99": ("A AND B AND A PAND B", "A PAND B"),
    "4.100": ("A AND A SAND B", "A SAND B"),
    "4.125": ("(A AND B) PAND (B AND C)", "(A AND B) PAND C"),
    "4.127": ("(A AND B) PAND (A AND B)", "FALSE"),
    "4.128": ("(A AND B) PAND (A SAND C)", "FALSE"),
    "4.131": ("A PAND (A AND B)", "A PAND B"),
    "POR": ("A POR B", "A PAND B OR A AND NOT B"),
}

# {X;Y} is the thesis's "not X and Y". These laws need it read as Y POR X.
GUARDED = {
    "4.53": ("{A;B} AND C", "{A;B AND C} OR B PAND A PAND C OR B PAND (A SAND C)"),
    "4.54": ("{A;B} PAND C", "{A;B PAND C} OR B PAND A PAND C OR B PAND (A SAND C)"),
    "4.59": ("{A;B} PAND A", "B PAND A"),
    "4.73": ("B OR C", "{C;B} OR {B;C} OR B SAND C"),
    "4.76": ("A PAND (B OR C)", "{C;A PAND B} OR {B;A PAND C} OR A PAND (B SAND C)"),
    "4.79": ("A SAND (B OR C)", "{C;A SAND B} OR {B;A SAND C} OR A SAND B SAND C"),
    "4.96": ("A SAND (A OR B)", "{B;A} OR A SAND B"),
    "4.115": ("{B;A} OR A PAND B", "{B;A}"),
}

NO_LAWS = {
    "4.45": ("A PAND B", "B PAND A"),
    "4.47": ("A PAND B PAND C", "A PAND (B PAND C)"),
    "4.72": ("A PAND (B OR C)", "A PAND B OR A PAND C"),
    "4.124 as printed": ("A PAND B AND C", "C PAND (A AND B) OR A PAND (B SAND C) OR A PAND B PAND C"),
}


def read_as(laws, form):
    return {name: [re.sub(r"\{(\w);(.*?)\}", form, side) for side in sides] for name, sides in laws.items()}


def model_of(laws, inputs="xyz", repair=""):
    """Every set of x, y and z can fail in one step. Each output is true where the two sides of a law differ."""
    lines = ["MISSION 10 STEP 5", f"EVENT x, y, z RATE 0.1 {repair}"]
    for shock in ("xy", "xz", "yz", "xyz"):
        lines += ["IF TRUE THEN $ 0.02", f"DO / {' '.join(name + ',1' for name in shock)} /", "ENDIF"]
    lines += [f"GATE {name} = {condition}" for name, condition in zip("ABC", inputs)]
    lines += [f'OUTPUT "{name}" = ({left}) XOR ({right})' for name, (left, right) in laws.items()]
    return ramesu.loads("\n".join(lines))


def broken_in_engine(model):
    result = ramesu.solve(model)
    return {name for name in model.outputs if result[name].mean > 0}


def broken_in_algebra(model):
    return {name for name in model.outputs if ramesu.sequences(model, output=name, limit=0).count}


SIDES = pytest.mark.parametrize("broken", [broken_in_engine, broken_in_algebra])
ALL = LAWS | read_as({f"{name} by POR": sides for name, sides in GUARDED.items()}, r"((\2) POR \1)")


@SIDES
def test_the_laws_hold_for_events(broken):
    assert broken(model_of(ALL)) == set()


@SIDES
@settings(derandomize=True, max_examples=6, deadline=None, database=None)
@given(seed=st.integers(0, 10**6))
def test_the_laws_hold_for_any_inputs_that_stay_true(broken, seed):
    rng = random.Random(seed)
    inputs = [written(random_tree(rng, "xyz", 2, negations=False)) for _ in range(3)]
    assert broken(model_of(ALL, inputs)) == set()


@SIDES
def test_what_is_no_law_does_not_hold(broken):
    assert broken(model_of(NO_LAWS)) == set(NO_LAWS)


@SIDES
def test_a_not_about_the_present_changes_the_guarded_laws(broken):
    assert broken(model_of(read_as(GUARDED, r"(NOT \1 AND (\2))"))) == set(GUARDED)


def test_with_repair_completion_holds_but_pand_does_not_distribute():
    laws = {name: LAWS[name] for name in ("4.37", "4.37, disjoint", "4.38", "4.43", "4.44", "4.78", "POR")}
    assert broken_in_engine(model_of(laws, repair="MTTR 3")) == {"4.78"}
