import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ramesu
from ramesu.statespace import assembly, numbering
from ramesu.statespace.system import compile_system

SPECS = Path(__file__).parents[2] / "specs"


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize(("words", "bits"), [(1, 13), (1, 64), (3, 64)])
def test_rows_are_numbered_as_they_first_appear(monkeypatch, compile, words, bits):
    monkeypatch.setattr(numbering, "worth_compiling", lambda seconds: compile)
    draw = np.random.default_rng(1)
    rows = draw.integers(2**bits, size=(5000, words), dtype=np.uint64)[draw.integers(5000, size=20_000)]
    table, known = numbering.Numbering(words, bits), {}
    found = np.concatenate([table.numbers(some) for some in np.array_split(rows, 30)])
    assert found.tolist() == [known.setdefault(tuple(row), len(known)) for row in rows.tolist()]
    assert table.rows.tolist() == list(map(list, known))


def test_the_assembling_kernels_give_the_plain_pattern(monkeypatch):
    draw = np.random.default_rng(2)
    batches = [assembly.edges(*draw.integers(50, size=(3, count))) for count in (300, 0, 200)]
    places = draw.permutation(50).astype(np.uint32)
    patterns = []
    for large in (False, True):
        monkeypatch.setattr(assembly, "is_large", lambda entries, large=large: large)
        patterns.append(assembly.assembled(batches, places, places, 50, 50))
    for field in ("offsets", "sources", "terms"):
        np.testing.assert_array_equal(*(getattr(each, field) for each in patterns))


def test_sharing_a_schedule_or_a_parameter_does_not_couple_and_like_blocks_share_a_shape():
    blocks = compile_system(ramesu.load(SPECS / "trains.ram"), ["failure"]).blocks
    assert [len(block.components) for block in blocks] == [3] * 40
    assert len({block.shape for block in blocks}) == 1


def test_a_chain_of_ten_thousand_gates_is_solved():
    text = "EVENT e{0..10000} PROBABILITY 1e-6\nGATE g0 = e0\nFOR i IN 1..10000\nGATE g{i} = g{i-1} OR e{i}\nENDFOR\n"
    found = ramesu.solve(ramesu.loads(text + "FAILURE g10000"))["failure"].probability
    assert found == pytest.approx([-np.expm1(10001 * np.log1p(-1e-6))], rel=1e-9)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would be, which stops even a superuser."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "mine.py").write_text("from ramesu.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n")
    program = "import mine, ramesu.kernels as k; print(k.compiled(mine.twice)(21))"
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | homes
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("42\n", "")
