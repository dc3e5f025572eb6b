import json

import pytest

import ramesu
from ramesu.cli import main
from tests.paths import SPECS


def test_the_command_prints_ram_with_its_options_applied(capsys):
    assert main(["convert", str(SPECS / "spares.ram"), "--set", "lambda_bus=1e-3", "--mission", "1w"]) == 0
    expected = ramesu.solve(ramesu.load(SPECS / "spares.ram", lambda_bus=1e-3), mission=168)
    printed = ramesu.loads(capsys.readouterr().out)
    assert ramesu.solve(printed)["failure"].mean == pytest.approx(expected["failure"].mean)


def test_the_command_names_the_files_that_it_wrote(capsys, tmp_path):
    assert main(["convert", str(SPECS / "a110.ram"), "-o", str(tmp_path / "m.mtx"), "--json"]) == 0
    assert sorted(json.loads(capsys.readouterr().out)["files"]) == sorted(map(str, tmp_path.iterdir()))
