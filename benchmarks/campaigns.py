"""Campaigns: the time per sample beside Storm, a whole Sobol study, and growth with the number of samples."""

import importlib.util
import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.measuring import RAMESU, SPECS, agree, call, process, table, verdict

UNITS, STORM_SAMPLES, OUR_SAMPLES = 10, 200, 2048
SMALL, LARGE = 8192, 81_920
ALLOCATOR_MEGABYTES = 2


def ours_per_sample() -> dict[str, Any]:
    """A whole campaign: compiling the model, sampling, solving and the statistics. Imports are done before."""
    import ramesu

    model = ramesu.load(SPECS / "crew.ram", n=UNITS)
    ramesu.uncertainty(model, n=256, metric="final", bands=False)
    start = time.perf_counter()
    result = ramesu.uncertainty(model, n=OUR_SAMPLES, metric="final", bands=False)
    seconds = (time.perf_counter() - start) / OUR_SAMPLES
    points = [[float(result.samples[name][k]) for name in ("lambda", "stress", "mttr")] for k in range(STORM_SAMPLES)]
    return {"seconds": seconds, "points": points, "values": result.values[:STORM_SAMPLES].tolist()}


def storm_per_sample(points: list[list[float]]) -> dict[str, Any]:
    """Storm's fastest route: build a parametric chain once, which is not timed, and instantiate it for each sample."""
    import stormpy
    import stormpy.pars

    units = range(1, UNITS + 1)
    lines = ["ctmc", "const double lam;", "const double stress;", "const double mu;"]
    lines += [f"formula down = {' + '.join(f'u{i}' for i in units)};", "module crew"]
    lines += [f"u{i} : [0..1] init 0;" for i in units]
    lines += [f"[] u{i}=0 -> lam * (1 + {i}/{UNITS}) * (1 + stress * down) : (u{i}'=1);" for i in units]
    lines += [f"[] u{i}=1 -> (1 + 1/{i}) * mu / down : (u{i}'=0);" for i in units]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "crew.prism")
        path.write_text("\n".join([*lines, "endmodule", 'label "failure" = down >= 3;']))
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    queries = stormpy.parse_properties('P=? [F[1000,1000] "failure"]', program)
    chain = stormpy.build_model[stormpy.RationalFunction](program, queries)
    instantiator, variables = stormpy.pars.ModelInstantiator(chain), chain.collect_all_parameters()
    start, values = time.perf_counter(), []
    for rate, stress, mttr in points:
        given = {"lam": rate, "stress": stress, "mu": 1 / mttr}
        point = {each: stormpy.RationalFunctionCoefficient(given[each.name]) for each in variables}
        instance = instantiator.instantiate(point)
        found = stormpy.model_checking(
            instance, queries[0], only_initial_states=True, environment=stormpy.Environment()
        )
        values.append(found.get_value(instance.initial_states[0]))
    return {"seconds": (time.perf_counter() - start) / len(points), "values": values}


def propagated(n: int) -> dict[str, float]:
    """The seconds of the campaign alone, since imports and bands are a fixed cost that would flatter the ratio."""
    import ramesu

    model = ramesu.load(SPECS / "a222.ram")
    ramesu.uncertainty(model, n=256, bands=False)
    start = time.perf_counter()
    result = ramesu.uncertainty(model, n=n, bands=False)
    stored = result.values.nbytes + sum(each.nbytes for each in result.samples.values())
    return {"seconds": time.perf_counter() - start, "stored": stored / 2**20, "mean": result.mean}


def _per_sample() -> tuple[list[list[object]], str]:
    target = "Per sample, at least 10 times faster than Storm"
    ours = call(ours_per_sample).answer
    rows: list[list[object]] = [[f"crew.ram, n = {UNITS}: ramesu, ms per sample", 1000 * ours["seconds"]]]
    if not importlib.util.find_spec("stormpy"):
        return rows, f"{target}: not measured, since stormpy is not installed"
    storm = call(storm_per_sample, ours["points"]).answer
    for mine, theirs in zip(ours["values"], storm["values"]):
        agree(mine, theirs, 2e-6, "crew.ram")
    ratio = storm["seconds"] / ours["seconds"]
    rows += [["Storm on the same samples, ms per sample", 1000 * storm["seconds"]], ["Storm / ramesu", ratio]]
    return rows, verdict(target, ratio >= 10)


def _sobol() -> tuple[list[list[object]], str]:
    solve = process(*RAMESU, "solve", SPECS / "a222.ram", "--json", repeats=5)
    study = process(*RAMESU, "sensitivity", SPECS / "a222.ram", "--method", "sobol", "-n", 1024, "--json", repeats=2)
    ratio = study.seconds / solve.seconds
    rows: list[list[object]] = [
        ["a222.ram: one `ramesu solve`, s", solve.seconds],
        [f"Sobol study of {json.loads(study.output)['evaluations']:,} evaluations, s", study.seconds],
        ["Study / solve", ratio],
    ]
    return rows, verdict("A Sobol study in at most 20 times one solve", ratio <= 20)


def _growth() -> tuple[list[list[object]], list[str]]:
    small, large = call(propagated, SMALL), call(propagated, LARGE)
    agree(small.answer["mean"], large.answer["mean"], 0.02, "a222.ram")
    ratio = large.answer["seconds"] / small.answer["seconds"]
    grown, stored = large.megabytes - small.megabytes, large.answer["stored"] - small.answer["stored"]
    rows: list[list[object]] = [
        [f"a222.ram: uncertainty with {SMALL:,} samples, s", small.answer["seconds"]],
        [f"With {LARGE:,} samples, s", large.answer["seconds"]],
        ["Ratio of the times", ratio],
        [f"Peak memory with {SMALL:,} samples, MB", small.megabytes],
        ["Its growth, MB", grown],
        ["Growth of the samples and values that the result holds, MB", stored],
    ]
    memory = f"Memory grows only by the results, with {ALLOCATOR_MEGABYTES} MB allowed for the allocator"
    return rows, [
        verdict("Ten times the samples in at most 11 times the time", ratio <= 11),
        verdict(memory, grown <= stored + ALLOCATOR_MEGABYTES),
    ]


def run() -> str:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})  # The processes that are measured inherit this.
    try:
        (first, speed), (second, sobol), (third, growth) = _per_sample(), _sobol(), _growth()
    finally:
        os.sched_setaffinity(0, cores)
    method = (
        f"One core each. We solve {OUR_SAMPLES:,} samples, and compile the model within that time. Storm solves the "
        f"first {STORM_SAMPLES} of them, and builds its parametric chain once, untimed. "
        "The Sobol study and the solve are whole processes."
    )
    verdicts = "\n".join(f"- {each}" for each in (speed, sobol, *growth))
    return "\n\n".join(["## Campaigns", method, table(["Measure", "Value"], first + second + third), verdicts])


if __name__ == "__main__":
    print(run())
