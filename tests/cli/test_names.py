"""Names that mean something to HTML, matplotlib, rich, Graphviz or a spreadsheet stay text in every command."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ramesu
from ramesu.cli import main

TITLE = "<script>$t^$ [/b] \x1b[2J"
EVENT, OTHER, RATE, OUTPUT = "=<b>$e^$[/i]", "@o'&amp;\"", "-<i>$r^$", "+<u>$q^$"


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


MODEL = f"""TITLE {TITLE}
MISSION 100
PARAM {quoted(RATE)} = 1e-3 ~ LOGNORMAL(ef=2)
EVENT {quoted(EVENT)}, {quoted(OTHER)} RATE {quoted(RATE)}
LABEL {quoted(EVENT)} =<em>$l^$
OUTPUT {quoted(OUTPUT)} = {quoted(EVENT)} AND {quoted(OTHER)}
"""

TABLE, PLOT, FILE = ["--csv", "out.csv"], ["--plot", "out.svg"], ["-o", "out.svg"]
RUNS = {
    "check": (["check", *TABLE], EVENT),
    "solve": (["solve", "--states", "--measure", "frequency", *TABLE, *PLOT], OUTPUT),
    "plot": (["plot", "--output", OUTPUT, "--set", f"{RATE}=2e-3", "--assume", f"{EVENT}=failed", *FILE], OUTPUT),
    "sweep": (["sweep", "--vary", f"{RATE}=1e-3,2e-3", *TABLE, *PLOT], RATE),
    "uncertainty": (["uncertainty", "-n", "16", *TABLE, *PLOT], OUTPUT),
    "factor": (["sensitivity", *TABLE, *PLOT], RATE),
    "morris": (["sensitivity", "--method", "morris", "-n", "4", *TABLE, *PLOT], RATE),
    "cutsets": (["cutsets", *TABLE, *PLOT], EVENT),
    "importance": (["importance", *TABLE, *PLOT], EVENT),
    "sequences": (["sequences", *TABLE], EVENT),
    "routes": (["sequences", "--routes", *TABLE], EVENT),
    **{kind: (["draw", "--kind", kind, *TABLE, *FILE], EVENT) for kind in ("tree", "states", "dependencies")},
    "sequence tree": (["draw", "--kind", "sequences", *TABLE, *FILE], EVENT),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a model.ram").write_text(MODEL)


@pytest.mark.parametrize(("arguments", "name"), RUNS.values(), ids=RUNS)
def test_names_stay_text_in_tables_csv_and_pictures(arguments, name, capsys):
    assert main([*arguments, "a model.ram"]) == 0
    said = capsys.readouterr()
    assert "\x1b" not in said.out + said.err
    assert name in said.out or "-o" in arguments
    if "--csv" in arguments:
        cells = [cell for row in csv.reader(Path("out.csv").read_text().splitlines()) for cell in row]
        assert any((RATE if "uncertainty" in arguments else name) in cell for cell in cells)
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-<"))]
    if "out.svg" in arguments:
        picture = ElementTree.parse("out.svg")
        assert not {each.tag.split("}")[1] for each in picture.iter()} & {"script", "b", "i", "u", "em"}
        texts = "".join("".join(each.itertext()) for each in picture.findall(".//{*}text"))
        assert name in texts
        assert "<script>$t^$ [/b]" in texts


@pytest.mark.parametrize("command", ["check", "solve", "cutsets", "importance", "sequences", "sensitivity", "draw"])
def test_names_stay_text_in_json_and_in_a_notebook(command, capsys):
    assert main([command, "a model.ram", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["model"]["title"].startswith("<script>$t^$")
    html = getattr(ramesu, command)(ramesu.load("a model.ram"))._repr_html_()
    assert "&lt;script&gt;" in html
    assert not [tag for tag in ("<script", "<b>$", "<i>", "<u>", "<em>") if tag in html]


@pytest.mark.parametrize("suffix", ["ram", "xml"])
def test_a_model_with_such_names_survives_conversion(suffix):
    assert main(["convert", "a model.ram", "-o", f"out.{suffix}"]) == 0
    (output,) = ramesu.solve(ramesu.load(f"out.{suffix}"), mission=100).outputs.values()
    assert output.probability[-1] == pytest.approx(0.095162582**2)


def test_a_message_passes_no_control_character_to_the_terminal(capsys):
    assert main(["solve", "a model.ram", "--output", "\x1b[2J[/b]"]) == 2
    assert '" [2J[/b]"' in capsys.readouterr().err
