"""The report and the study notebook, as multiples of one solve."""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import RAMESU, ROOT, SPECS, agree, process, table, verdict

_NOTEBOOK = ROOT / "notebooks" / "2_architecture_study.ipynb"
_EXECUTE = """
import os, sys, nbclient, nbformat
notebook, place = nbformat.read(sys.argv[1], as_version=4), {"metadata": {"path": os.path.dirname(sys.argv[1])}}
nbclient.NotebookClient(notebook, kernel_name="python3", resources=place).execute()
"""


def run() -> str:
    model = SPECS / "a222.ram"
    solve = process(*RAMESU, "solve", model, "--json", repeats=7)
    with tempfile.TemporaryDirectory() as scratch:
        report = process(*RAMESU, "report", model, "-o", Path(scratch, "a222.html"), "--json", repeats=3)
    notebook = process(sys.executable, "-c", _EXECUTE, _NOTEBOOK, repeats=2)
    answer = json.loads(report.output)
    if set(answer["left_out"]) != {"sequences"}:
        raise SystemExit(f"the report is not whole: {answer['left_out']}")
    mean = solve.answer["outputs"]["failure"]["mean"]
    agree(answer["results"]["cutsets"]["probability"]["exact"], mean, 2e-6, "the report's mean")
    rows = [
        (name, each.seconds, each.seconds / solve.seconds, target)
        for name, each, target in (
            ("`ramesu solve specs/a222.ram`", solve, ""),
            ("`ramesu report specs/a222.ram`", report, verdict("at most 15", report.seconds <= 15 * solve.seconds)),
            ("The study notebook", notebook, verdict("at most 100", notebook.seconds <= 100 * solve.seconds)),
        )
    ]
    return (
        "## Report and study notebook\n\n"
        "Whole processes with warm caches, the quickest of a few. The report has every part that applies, with 1,024 "
        "samples. The notebook's time includes starting its kernel.\n\n"
        + table(["Work", "Seconds", "Solves", "Target"], rows)
    )


if __name__ == "__main__":
    print(run())
