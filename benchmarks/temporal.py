"""Temporal fault trees: the cross-check of the control unit, and trees of 200 events, against one small solve."""

import random
import tempfile
from pathlib import Path

from benchmarks.measuring import RAMESU, SPECS, agree, process, table, verdict

MODULES, SIZE, EVENTS = 10, 5, 200
TARGET = 5
TOPS = ("or", "and", "vote", "shared")

_MODULES = (
    "({0} OR {1}) PAND ({2} OR {3} AND {4})",
    "{0} PAND {1} PAND {2} OR ({3} AND {0}) PAND {4}",
    "({0} POR {1}) AND ATLEAST(2, {2}, {3}, {4}) PAND {1}",
    "{0} PAND ({1} OR {2}) PAND ({3} OR {4})",
    "({0} AND {1}) PAND ({2} AND {3}) OR {4} PAND {0}",
)


def tree(top: str) -> str:
    """Ten temporal modules of five events, and 150 further events in static gates, under one of the `TOPS`."""
    rng = random.Random(1)
    lines = ["MISSION 1000", *(f"EVENT e{k} RATE {10 ** rng.uniform(-6, -4):.3g}" for k in range(EVENTS))]
    static = (EVENTS - MODULES * SIZE) // MODULES
    for m in range(MODULES):
        lines.append(f"GATE m{m} = " + _MODULES[m % len(_MODULES)].format(*(f"e{m * SIZE + k}" for k in range(SIZE))))
        first = MODULES * SIZE + m * static
        triples = [f"(e{k} OR e{k + 1}) AND e{k + 2}" for k in range(first, first + static, 3)]
        lines.append(f"GATE s{m} = {' OR '.join(triples)}")
        lines.append(f"GATE g{m} = m{m} OR s{m}")
    gates = [f"g{m}" for m in range(MODULES)]
    failure = {
        "or": " OR ".join(gates),
        "and": " AND ".join(gates),
        "vote": f"ATLEAST(4, {', '.join(gates)})",
        "shared": " OR ".join(f"g{m} AND (m{(m + 1) % MODULES} OR s{(m + 3) % MODULES})" for m in range(MODULES)),
    }
    return "\n".join([*lines, f"FAILURE {failure[top]}\n"])


def run() -> str:
    base = process(*RAMESU, "solve", SPECS / "a222.ram", "--json", repeats=5).seconds
    ecu = process(*RAMESU, "sequences", SPECS / "tfta_ecu.ram", "--check", "--json", repeats=3)
    agree(ecu.answer["probability"]["exact"], ecu.answer["probability"]["state_space"], 1e-6, "tfta_ecu.ram")
    rows: list[list[object]] = [["tfta_ecu.ram, `--check`", ecu.answer["count"], ecu.seconds, ecu.seconds / base]]
    worst = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        for top in TOPS:
            path = Path(scratch, f"{top}.ram")
            path.write_text(tree(top), encoding="utf-8")
            solved, listed = (process(*RAMESU, each, path, "--json", repeats=3) for each in ("solve", "sequences"))
            final = solved.answer["outputs"]["failure"]["probability"][-1]
            agree(listed.answer["probability"]["exact"], final, 2e-6, f'the tree with the top "{top}"')
            seconds = solved.seconds + listed.seconds
            worst = max(worst, seconds)
            rows.append([f"200 events, top: {top}", listed.answer["count"], seconds, seconds / base])
    return "\n\n".join(
        [
            "## Temporal fault trees",
            f"Whole processes, against one `solve` of a222.ram ({base:.2f} s). A tree of 200 events has ten temporal "
            "modules of five; its time is that of `solve` and `sequences` together, with the 100 likeliest listed.",
            table(["Model", "Sequences", "Seconds", "Times a222.ram"], rows),
            "- "
            + verdict(f"tfta_ecu.ram with `--check` within {TARGET} times", ecu.seconds <= TARGET * base)
            + "\n- "
            + verdict(f"200 events solved and counted within {TARGET} times", worst <= TARGET * base),
        ]
    )


if __name__ == "__main__":
    print(run())
