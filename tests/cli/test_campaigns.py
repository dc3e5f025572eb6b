import json

import pytest

import ramesu
from ramesu.cli import main

TEXT = """PARAM a = 0.1 ~ UNIFORM(0, 0.2)
PARAM b = 0.2 ~ UNIFORM(0.1, 0.3)
PARAM "=c" = 1 ~ UNIFORM(0.5, 1)
EVENT x PROBABILITY a
EVENT y PROBABILITY b * "=c"
FAILURE x AND y"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.ram").write_text(TEXT)
    (tmp_path / "n.ram").write_text(TEXT.replace("AND", "OR"))


def answer(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_sweep_takes_lists_ranges_and_several_models(capsys):
    content = answer(capsys, "sweep m.ram n.ram --vary a=0..1:2 --vary b=10%,0.5 --target 0.3")
    assert [each["values"] for each in content["models"]] == [[0, 0, 0.1, 0.5], [0.1, 0.5, 1, 1]]
    (crossing,) = content["models"][0]["crossings"]
    assert (crossing["value"], crossing["at"]) == (pytest.approx(0.6), {"b": 0.5})


def test_uncertainty_passes_its_options_on_and_keeps_names_as_text(capsys, tmp_path):
    content = answer(capsys, "uncertainty m.ram -n 32 --seed 3 --sampling latin --exceed 2% --out kept --csv t.csv")
    assert content == ramesu.uncertainty(ramesu.load("m.ram"), n=32, seed=3, sampling="latin", exceed=0.02).to_dict()
    assert content == ramesu.open_campaign("kept").to_dict()
    assert (tmp_path / "t.csv").read_text().splitlines()[0] == "a,b,'=c,mean"


def test_sensitivity_takes_groups_pairs_and_the_logarithm(capsys):
    content = answer(capsys, "sensitivity m.ram --method sobol -n 16 --group g=a,b --second-order --log")
    assert list(content["parameters"]) == ["g", "=c"] and content["pairs"][0]["parameters"] == ["g", "=c"]
    assert content["options"]["log"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sweep m.ram", "--vary"),
        ("sweep m.ram --vary a", "needs a name"),
        ("sweep m.ram --vary a=0,05", "may be 0.05"),
        ("sweep m.ram --vary a=0,1,0,2", "more than once"),
        ("sweep m.ram --vary a=0.1:0.5:3", "no range"),
        ("uncertainty m.ram --out m.ram", "in the way"),
        ("sensitivity m.ram --parameters a,bb", 'Did you mean "b"'),
    ],
)
def test_bad_input_ends_with_status_2_and_its_cause(line, words, capsys):
    assert main(line.split()) == 2
    assert words in capsys.readouterr().err
