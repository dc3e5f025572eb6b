"""Small models as whole processes, beside the import of NumPy and SciPy."""

import sys
import tempfile

from benchmarks.measuring import RAMESU, SPECS, process, table, verdict


def run() -> str:
    floor = process(sys.executable, "-c", "import numpy, scipy.sparse", repeats=7)
    a222, trains = (process(*RAMESU, "solve", SPECS / f"{name}.ram", repeats=7) for name in ("a222", "trains"))
    longer = process(*RAMESU, "solve", SPECS / "trains.ram", "--set", "n=400", repeats=3)
    large = (*RAMESU, "solve", SPECS / "crew.ram", "--set", "n=18", "--no-truncate")
    warm = process(*large, repeats=3)
    with tempfile.TemporaryDirectory() as empty:
        cold = process("env", f"NUMBA_CACHE_DIR={empty}", *large)
    runs = {"`import numpy, scipy.sparse`": floor, "a222.ram (995,328 states)": a222, "trains.ram (27^40)": trains}
    runs |= {"trains.ram, n = 400": longer, "crew.ram, n = 18, whole": warm, "The same, compiling its kernels": cold}
    growth, memory = longer.seconds / trains.seconds, max(a222.megabytes, trains.megabytes)
    verdicts = [
        verdict("a222.ram in 3 times the import", a222.seconds <= 3 * floor.seconds),
        verdict("trains.ram in 6 times the import", trains.seconds <= 6 * floor.seconds),
        verdict("Both under 250 MB", memory < 250),
        verdict(f"From n = 40 to 400, at most 15 times as long ({growth:.1f})", growth <= 15),
    ]
    rows = [[name, each.seconds, each.seconds / floor.seconds, each.megabytes] for name, each in runs.items()]
    return "\n\n".join(
        [
            "## Whole processes",
            "`ramesu solve` from start to exit, the quickest of several runs. Kernels are compiled once after an "
            "install, and only for large work; the last row shows that first run.",
            table(["Work", "Seconds", "Times the import", "MB"], rows),
            "\n".join(f"- {line}" for line in verdicts),
        ]
    )


if __name__ == "__main__":
    print(run())
