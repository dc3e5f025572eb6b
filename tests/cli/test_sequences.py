import csv
import json

import pytest

from ramesu.analyses.sequences.algebra.convolution import Grid
from ramesu.cli import main
from tests.paths import SPECS

SWITCH = str(SPECS / "tfta_switch.ram")


def test_json_has_the_fixed_keys(capsys):
    assert main(["sequences", SWITCH, "--check", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["count"], answer["orderings_by_order"], answer["check"]["passed"]) == (3, {"1": 1, "2": 3}, True)
    figures = [answer["probability"][key] for key in ("exact", "approximate", "state_space")]
    assert figures == pytest.approx([9.5940e-7, 9.6e-7, 9.5940e-7], rel=1e-5)


def test_a_mismatch_is_printed_and_the_status_is_one(capsys, monkeypatch):
    integral = Grid.integral
    monkeypatch.setattr(Grid, "integral", lambda grid, values: 1.001 * integral(grid, values))
    assert main(["sequences", SWITCH, "--check"]) == 1
    printed = capsys.readouterr().out
    assert "U PAND A has the probability" in printed and "Check FAILED" in printed


@pytest.mark.parametrize(("flag", "rows"), [("--ordered", 4), ("--routes", 5), ("--limit=2", 2)])
def test_csv_has_a_row_for_each_line_of_the_list(tmp_path, flag, rows):
    assert main(["sequences", SWITCH, flag, "--csv", str(tmp_path / "list.csv")]) == 0
    assert len(list(csv.DictReader((tmp_path / "list.csv").read_text().splitlines()))) == rows


def test_a_model_with_repair_is_refused_with_the_remedy(capsys):
    assert main(["sequences", str(SPECS / "a222.ram")]) == 2
    assert "--routes" in capsys.readouterr().err


def test_two_forms_at_once_are_refused(capsys):
    assert main(["sequences", SWITCH, "--ordered", "--disjoint"]) == 2
    assert "--ordered does not go with --disjoint" in capsys.readouterr().err
