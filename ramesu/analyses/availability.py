"""`solve` and `plot`: the outputs' probabilities over the mission, and the measures that go with them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from ramesu.analyses import measures
from ramesu.analyses.clock import Points
from ramesu.analyses.engine import Engine, evolve
from ramesu.analyses.evolution import Evolution
from ramesu.analyses.result import Provenance, frozen
from ramesu.analyses.settings import RTOL, Settings
from ramesu.analyses.solution import Output, Solution, Solver
from ramesu.analyses.states import state_table
from ramesu.analyses.truncation import Judged, misses
from ramesu.arrays import Floats
from ramesu.errors import LimitError, Notice, RamesuError, suggestion
from ramesu.model import Model, timing
from ramesu.model.scenario import Assumptions, Quantity, adjusted, chosen_output
from ramesu.statespace.system import compile_system
from ramesu.views import figures
from ramesu.views.curves import Curve, draw_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("unreliability", "frequency", "failure_rate", "mttf", "steady", "transfer")
_DRAWN_STEPS = 400


def solve(
    model: Model,
    *,
    at: Sequence[Quantity] | Quantity | None = None,
    measure: Iterable[str] | str = (),
    output: Iterable[str] | str | None = None,
    states: bool = False,
    mission: Quantity | None = None,
    step: Quantity | None = None,
    assume: Assumptions | None = None,
    rtol: float = RTOL,
    method: str = "auto",
    decompose: bool = True,
    truncate: bool = True,
    max_states: int | None = None,
) -> Solution:
    """Each output's probability at the times `at`, by default at every step, with its true mean and maximum.

    `measure` adds any of unreliability, frequency, failure_rate, mttf, steady and transfer. `output` picks outputs
    or gates. `states` adds the table of the system's states. `assume` holds components in a state throughout.
    """
    model = adjusted(model, mission=mission, step=step, assume=assume)
    wanted = _measures(measure)
    names = [output] if isinstance(output, str) else output
    outputs = list(dict.fromkeys(chosen_output(model, name) for name in names) if names else model.outputs)
    states = states or not outputs
    settings = Settings(rtol, method, truncate and not states, max_states, merge=decompose and not states)
    times = timing.reported_times(model, model.values(), at)
    stepwise = states or bool(wanted & {"frequency", "transfer"})
    system = compile_system(model, outputs, decompose=decompose, everything=states, split=not stepwise)
    engine = Engine(system, settings, flows="frequency" in wanted, approximate=truncate and "frequency" not in wanted)
    evolution = _whole_if(engine, times, "--states" if states else "frequency" if "frequency" in wanted else "")
    found = _probabilities(evolution) if outputs else {}
    bounded: list[tuple[Evolution, Judged]] = [(evolution, "all")]
    for name, values in found.items():
        if "frequency" in wanted:
            frequency, intensity = measures.frequency(evolution, name)
            expected = float(measures.expected_failures(evolution, name)[0])
            values.update(frequency=frequency[0], intensity=intensity[0], expected_failures=expected)
        if wanted & {"unreliability", "failure_rate"}:
            hazard = "failure_rate" in wanted
            latched = compile_system(model, [name], decompose=decompose, first_failure=True, split=not hazard)
            engine = Engine(latched, settings, flows=hazard, approximate=truncate and not hazard)
            first = _whole_if(engine, times, "failure_rate" if hazard else "", "times")
            bounded.append((first, "times"))
            if "unreliability" in wanted:
                values.update(zip(("unreliability", "unreliability_upper"), first.reported[:, 0]))
            if hazard:
                values.update(failure_rate=measures.frequency(first, name).intensity[0])
    transfer = _long_run(evolution, found, wanted, decompose)
    truncated = not all(each.exact for each, _ in bounded)
    if truncated:
        _add_missing_bounds(found.values())
    missed = [notice for each, judged in bounded for notice in _missed(each, judged)]
    options = {"at": None if at is None else times, "measure": [each for each in MEASURES if each in wanted]}
    options |= {"output": outputs, "states": states, "rtol": rtol, "method": method, "decompose": decompose}
    return Solution(
        provenance=Provenance.of(model, **options, truncate=truncate, max_states=max_states),
        warnings=(*model.warnings, *dict.fromkeys(missed)),
        times=frozen(times),
        outputs=MappingProxyType({name: Output(**values) for name, values in found.items()}),
        solver=Solver(
            evolution.states, len(system.blocks), "+".join(evolution.methods) or "none", truncated, not missed, rtol
        ),
        states=state_table(evolution) if states else None,
        transfer=transfer,
        _curves=_curves(evolution) if outputs else (),
        _times_chosen=at is not None,
    )


def plot(
    *models: Model,
    output: Iterable[str] | str | None = None,
    log: bool | None = None,
    sil: bool = False,
    ax: "Axes | None" = None,
    file: str | os.PathLike[str] | None = None,
    mission: Quantity | None = None,
    assume: Assumptions | None = None,
    rtol: float = RTOL,
) -> "Axes":
    """Unavailability over the mission, of one model or of several together. With `file`, it is saved there too."""
    solutions = solve_to_plot(models, output=output, mission=mission, assume=assume, rtol=rtol)
    ax = plot_solutions(solutions, log=log, sil=sil, ax=ax)
    if file is not None:
        figures.save(ax.figure, file)
    return ax


def solve_to_plot(models: Sequence[Model], *, mission: Quantity | None = None, **options: Any) -> list[Solution]:
    """With enough times for a smooth line, whatever the models' steps are."""
    if not models:
        raise RamesuError("there is no model to plot", remedy="Read one with ramesu.load().")
    solutions = []
    for model in (adjusted(each, mission=mission) for each in models):
        step = timing.mission_of(model, model.values()) / _DRAWN_STEPS or None
        solutions.append(solve(model, step=step, **options))
    return solutions


def plot_solutions(
    solutions: Sequence[Solution], *, log: bool | None = None, sil: bool = False, ax: "Axes | None" = None
) -> "Axes":
    if len(solutions) == 1:
        return solutions[0].plot(ax, log=log, sil=sil)
    titles = [each.provenance.title for each in solutions]
    short = [title.partition(":")[0] for title in titles]
    settings = [", ".join(f"{name} = {value:g}" for name, value in each.provenance.overrides) for each in solutions]
    files = [os.path.basename(next(iter(each.provenance.files), "")) for each in solutions]
    numbered = [f"{name} ({k})" for k, name in enumerate(short, 1)]
    names = next(
        each for each in (short, titles, files, settings, numbered) if len(set(each)) == len(each) and all(each)
    )
    several = len({curve.label for each in solutions for curve in each._curves}) > 1
    curves = [
        replace(curve, label=f"{name}: {curve.label}" if several else name)
        for name, each in zip(names, solutions)
        for curve in each._curves
    ]
    if not all(each._curves for each in solutions):
        raise RamesuError("a model without an output cannot be compared", remedy="Add a FAILURE line.")
    title = titles[0] if len(set(titles)) == 1 else f"{len(solutions)} models compared"
    return draw_curves(curves, title=title, log=log, sil=sil, ax=ax)


def _measures(measure: Iterable[str] | str | None) -> set[str]:
    words = measure.split(",") if isinstance(measure, str) else measure or ()
    wanted = {str(word).strip().lower().replace("-", "_") for word in words}
    for name in sorted(wanted - set(MEASURES)):
        raise RamesuError(f'no measure is called "{name}"', remedy=suggestion(name, MEASURES))
    return wanted


def _whole_if(engine: Engine, times: Floats, need: str, judged: Judged = "all") -> Evolution:
    """If the whole space is needed and too large, the refusal says why it is needed."""
    try:
        return engine.evolve(engine.system.model.values(), times=times, judged=judged)
    except LimitError as error:
        if not need or "the block of" not in error.cause:
            raise
        remedy = f"Truncation cannot bound {need}, so it needs the whole state space. {error.remedy}"
        raise LimitError(error.cause, error.place, remedy) from None


def _probabilities(evolution: Evolution) -> dict[str, dict[str, Any]]:
    reported, summary, found = evolution.reported[:, 0], evolution.summary, {}
    peaks = np.maximum(summary.peak[:, 0], reported.max(axis=1))
    means = np.minimum(summary.mean[:, 0], peaks)
    for k, name in enumerate(evolution.system.tops):
        found[name] = {"probability": reported[k], "mean": float(means[k]), "max": float(peaks[k])}
        found[name]["max_time"] = float(summary.peak_time[k, 0])
        if not evolution.exact:
            k += len(reported) // 2
            found[name].update(upper=reported[k], mean_upper=float(means[k]), max_upper=float(peaks[k]))
    return found


def _add_missing_bounds(outputs: Iterable[dict[str, Any]]) -> None:
    """In a truncated result, a value that is not itself truncated is its own upper bound."""
    pairs = {"probability": "upper", "mean": "mean_upper", "max": "max_upper", "unreliability": "unreliability_upper"}
    for values in outputs:
        for value in pairs.keys() & values.keys():
            values.setdefault(pairs[value], values[value])


def _missed(evolution: Evolution, judged: Judged) -> list[Notice]:
    if not evolution.system.tops or misses(evolution, judged).max() <= 1:
        return []
    lead = f"the tolerance of {evolution.settings.rtol:g} was missed, and the results are only bounds: "
    found = [Notice(lead + each.cause, each.place, each.remedy) for each in evolution.obstacles]
    return found or [Notice(lead + "the decision diagram is past the limit of nodes", evolution.system.model.place)]


def _long_run(
    evolution: Evolution, found: dict[str, dict[str, Any]], wanted: set[str], decompose: bool
) -> dict[str, dict[str, float]] | None:
    """Adds the measures of the long run to the outputs', and returns the transfer rates."""
    if not found or not wanted & {"mttf", "steady", "transfer"}:
        return None
    from ramesu.analyses import longrun

    model, settings = evolution.system.model, replace(evolution.settings, truncate=False)
    values = model.values()
    for name in found if "mttf" in wanted else ():
        with longrun.whole_space():
            first = evolve(model, [name], settings, decompose=decompose, first_failure=True)
        found[name]["mttf"] = float(longrun.mttf(first, values)[0])
    if "transfer" in wanted or ("steady" in wanted and evolution.truncated):
        with longrun.whole_space():
            evolution = Engine(evolution.system, settings, flows="transfer" in wanted).evolve(values)
    for name, value in longrun.steady(evolution, values).items() if "steady" in wanted else ():
        found[name]["steady"] = float(value[0])
    if "transfer" not in wanted:
        return None
    transfer = longrun.transfer(evolution, values)
    for name, stay in transfer.stays.items():
        found[name]["mean_stay"] = float(stay[0])
    return {start: {end: float(rate[0]) for end, rate in ends.items()} for start, ends in transfer.rates.items()}


def _curves(evolution: Evolution) -> tuple[Curve, ...]:
    """Through every point that was computed, which includes both sides of each jump."""
    summary, timeline = evolution.summary, evolution.clock.timeline
    points = Points(*map(np.append, summary.points, evolution.clock.points(evolution.times)))
    order = np.lexsort((points.offsets, points.segments))
    segments = points.segments[order]
    ends = np.append(timeline.starts[1:], evolution.clock.mission)[segments]
    at_end = points.offsets[order] >= timeline.lengths[segments]
    times = frozen(np.where(at_end, ends, np.minimum(timeline.starts[segments] + points.offsets[order], ends)))
    values = frozen(np.hstack([summary.values[:, 0], evolution.reported[:, 0]])[:, order])
    names = list(evolution.system.tops)
    return tuple(
        Curve(
            *(name, times, values[k], float(summary.mean[k, 0])),
            (float(summary.peak_time[k, 0]), float(summary.peak[k, 0])),
            None if evolution.exact else values[len(names) + k],
        )
        for k, name in enumerate(names)
    )
