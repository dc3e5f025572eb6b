"""Dynamic fault trees: load and solve, beside Storm's DFT analysis. Usage: python -m benchmarks.dft FOLDER"""

import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

from benchmarks import measuring

_SLOW = 0.5
_MEGABYTES = 1024
_TIMEOUT = 120


def storm_probability(file: str, extreme: str = "min", observed: Sequence[str] = ()) -> float:
    """At time 1: the least or the greatest over the orders of dependents. Storm forgets no `observed` element."""
    import stormpy
    import stormpy.dft

    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = False
    query = stormpy.parse_properties(f'P{extreme}=? [F<=1 "failed"]')
    with warnings.catch_warnings(action="ignore"):
        tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(file))
        relevant = stormpy.dft.compute_relevant_events(query, additional_relevant_names=observed)
        return float(stormpy.dft.analyze_dft(tree, query, relevant_events=relevant, environment=environment)[0])


def storm(file: str) -> tuple[float, float] | None:
    """Seconds and probability, or None where Storm refuses the tree."""
    import stormpy.dft

    start = time.perf_counter()
    try:
        probability = storm_probability(file)
    except (RuntimeError, stormpy.exceptions.StormError):
        return None
    return time.perf_counter() - start, probability


def ours(file: str) -> tuple[float, float, int, bool]:
    """Seconds, probability, states, and whether the tree is ambiguous."""
    from ramesu import load, solve

    start = time.perf_counter()
    model = load(file)
    result = solve(model, mission=1, at=[1]).to_dict()
    seconds = time.perf_counter() - start
    ambiguous = any("ambiguous" in notice.cause for notice in model.warnings)
    return seconds, result["outputs"]["failure"]["probability"][0], result["solver"]["states"], ambiguous


def run(folder: Path | None = None) -> str:
    heading = "## Dynamic fault trees"
    files = sorted(str(file.resolve()) for file in folder.rglob("*.dft")) if folder else []
    if not files:
        return f"{heading}\n\nNot measured: give a folder of Galileo files."
    rows, met, compared = [], True, 0
    for file in files:
        peer = measuring.call(storm, file, timeout=_TIMEOUT, check=False)
        theirs = peer.answer if peer.status == 0 else (peer.seconds, None)
        if theirs is None:
            continue
        own = measuring.call(ours, file, timeout=_TIMEOUT)
        seconds, probability, states, ambiguous = own.answer
        if theirs[1] is not None and not ambiguous:
            measuring.agree(probability, theirs[1], 1e-5, file)
            compared += 1
        if theirs[0] > _SLOW:
            met &= seconds < theirs[0] and own.megabytes < _MEGABYTES
            stem = Path(file).stem + (" (Storm gave no answer)" if peer.status else "")
            rows.append((stem, states, seconds, theirs[0], theirs[0] / seconds, own.megabytes, peer.megabytes))
    columns = ("Tree", "Our states", "Ours, s", "Storm, s", "Storm / ours", "Ours, MB", "Storm, MB")
    method = (
        "Load and solve for the probability at time 1, each tree in a fresh process and timed after the imports, "
        f"beside `stormpy.dft` with symmetry reduction off. The answers agree to 1e-5 on {compared} trees. "
        f"Listed are those on which Storm needs over {_SLOW} s."
    )
    target = measuring.verdict("Faster than Storm on each of these, under 1 GB", met)
    return "\n\n".join([heading, method, measuring.table(columns, rows), target])


if __name__ == "__main__":
    print(run(Path(sys.argv[1]) if len(sys.argv) > 1 else None))
