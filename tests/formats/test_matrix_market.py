import csv
from math import exp
from pathlib import Path

import numpy as np
import pytest
from scipy.io import mmread
from scipy.linalg import expm

import ramesu
from ramesu import RamesuError
from ramesu.errors import LimitError

MODEL = """
SINGULAR "proof/test" PERIOD 2
EVENT a PROBABILITY 0.25 RATE 0.5
EVENT "=b" RATE 0.1
IF a THEN $ 0.8, "proof/test"
  DO / a,ok /
ENDIF
OUTPUT both = a AND "=b"
OUTPUT first = NOT a
OUTPUT never = FALSE
"""


def table(file):
    with open(file, newline="") as stream:
        return {name: np.array(column) for name, *column in zip(*csv.reader(stream))}


def test_the_matrices_and_the_table_give_the_closed_form(tmp_path):
    files = ramesu.convert(ramesu.loads(MODEL), tmp_path / "m.mtx")
    assert [Path(file).name for file in files] == ["m.mtx", "m.jump1-proof_test.mtx", "m.states.csv"]
    assert "acts at 2.0 h, and every 2.0 h." in Path(files[1]).read_text()
    generator, jump, states = mmread(files[0]).toarray(), mmread(files[1]).toarray(), table(files[2])
    final = states["initial"].astype(float) @ expm(2 * generator) @ jump @ expm(generator)
    intact = (1 - 0.2 * (1 - 0.75 * exp(-1))) * exp(-0.5)
    assert final @ states["both"].astype(int) == pytest.approx((1 - intact) * (1 - exp(-0.3)))
    assert final @ states["first"].astype(int) == pytest.approx(intact)
    assert final[states["'=b"] == "ok"].sum() == pytest.approx(exp(-0.3))
    assert set(states["never"]) == {"0"}


def test_the_table_shows_an_assumed_state_and_the_order_that_a_temporal_gate_has_seen(tmp_path):
    model = ramesu.loads("EVENT a RATE 1\nEVENT b RATE 1\nEVENT c RATE 1\nFAILURE a PAND b")
    states = table(ramesu.convert(model, tmp_path / "m.mtx", assume={"c": "failed"})[-1])
    assert list(states["c"]) == ["failed"] * 5
    assert list(states["PAND 1"]) == list(states["failure"]) == ["0", "0", "0", "0", "1"]


def test_a_rate_that_changes_with_time_or_too_many_states_are_refused(tmp_path):
    with pytest.raises(RamesuError, match="cannot express WEIBULL") as caught:
        ramesu.convert(ramesu.loads("\nEVENT a RATE WEIBULL(2, 1)"), tmp_path / "m.mtx")
    assert caught.value.place.line == 2
    with pytest.raises(LimitError, match="limit of 3"):
        ramesu.convert(ramesu.loads(MODEL), tmp_path / "m.mtx", max_states=3)
    assert not list(tmp_path.iterdir())
