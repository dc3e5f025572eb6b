import json
from pathlib import Path

import pytest

from ramesu.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pump.ram").write_text("MISSION 100\nEVENT pump RATE 1e-3\nFAILURE pump\n")


def test_plot_compares_models_and_names_its_file_after_the_first(capsys):
    Path("other.ram").write_text("MISSION 100\nPARAM r = 2e-3\nEVENT x RATE r\nFAILURE x\n")
    assert main(["plot", "pump.ram", "other.ram", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert [each["outputs"]["failure"]["max"] for each in answer["models"]] == pytest.approx([0.0951626, 0.1812692])
    assert Path(answer["file"]) == Path("pump.png")
    assert Path("pump.png").read_bytes().startswith(b"\x89PNG")


def test_among_several_models_a_refusal_names_the_one_at_fault(capsys):
    Path("other.ram").write_text("MISSION 100\nEVENT x RATE 1\nFAILURE x\n")
    assert main(["plot", "pump.ram", "other.ram", "--assume", "pump=failed"]) == 2
    assert capsys.readouterr().err.startswith("other.ram: ")
