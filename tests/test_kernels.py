import os
import subprocess
import sys

import pytest

KERNELS = """
from constants import FACTOR
from ramesu.kernels import compiled, kernel

@kernel
def scaled(x):
    return FACTOR * x

@kernel
def total(n):
    return scaled(n) + 1

print(compiled(total)(10))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a program with one kernel in a fresh process, with a cache of its own."""
    (tmp_path / "program.py").write_text(KERNELS)
    (tmp_path / "constants.py").write_text("FACTOR = 2")

    def run(before=""):
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
        command = [sys.executable, "-B", "-c", f"{before}\nimport program"]
        lines = subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).splitlines()
        return int(lines[-1]), any("data loaded" in line for line in lines)

    return run


def test_a_cached_kernel_follows_a_constant_of_another_file(run, tmp_path):
    assert [run(), run()] == [(21, False), (21, True)]
    (tmp_path / "constants.py").write_text("FACTOR = 3")
    assert run() == (31, False)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_passed_over_and_then_written_anew(run, tmp_path, ending):
    run()
    (file,) = (tmp_path / "cache").rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:40])
    assert [run(), run(), run()] == [(21, False), (21, False), (21, True)]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_kernel_runs_where_its_cache_cannot_be_written(run, tmp_path):
    assert run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))") == (21, False)
    assert not list((tmp_path / "cache").rglob("*.nbc"))


def test_a_kernel_runs_where_no_cache_folder_can_be_made(tmp_path):
    """A file stands where each cache folder would be, which stops even a superuser."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "mine.py").write_text("from ramesu.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n")
    program = "import mine, ramesu.kernels as k; print(k.compiled(mine.twice)(21))"
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | homes
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("42\n", "")
