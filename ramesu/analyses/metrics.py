"""One number for each sample of the parameters: what campaigns are made of."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ramesu.analyses import measures
from ramesu.analyses.engine import Engine
from ramesu.analyses.evolution import Evolution
from ramesu.analyses.settings import RTOL, Settings
from ramesu.analyses.truncation import Judged, require_tolerance
from ramesu.arrays import Floats, Integers
from ramesu.errors import RamesuError, SampleError, suggestion
from ramesu.model import Model
from ramesu.model import expressions as ex
from ramesu.model.evaluation import Values, evaluate, reads
from ramesu.model.scenario import chosen_output
from ramesu.statespace.system import compile_system

METRICS = ("mean", "max", "final", "steady", "mttf", "unreliability", "frequency", "failure_rate")
_FIRST_FAILURE = ("mttf", "unreliability", "failure_rate")
_LONG_RUN = ("mttf", "steady")
_KEPT_ENGINES = 8


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`curves` is (samples, times), NaN past a sample's mission. `truncated` values are bounds within rtol."""

    values: Floats
    curves: Floats | None
    truncated: bool


class Evaluator:
    """Compiles once, and solves samples together. A call depends on its arguments alone, to the last bit.

    `states` is the sum over the blocks in the latest call. An error that one sample causes has its number.
    """

    def __init__(
        self,
        model: Model,
        *,
        output: str | None = None,
        metric: str = "mean",
        varying: Iterable[str] = (),
        rtol: float = RTOL,
        max_states: int | None = None,
        truncate: bool = True,
    ) -> None:
        if metric not in METRICS:
            raise RamesuError(f'no metric is called "{metric}"', remedy=suggestion(metric, METRICS))
        self.model, self.output, self.metric = model, chosen_output(model, output), metric
        self.settings = Settings(rtol, "auto", truncate and metric not in _LONG_RUN, max_states)
        self.states = 0
        moving = model.followers(varying)
        self._requirements = [each for each in model.requirements if reads(each.value, moving)]
        self._engines: dict[tuple[bool, bool], list[tuple[list[float], Engine]]] = {}

    def __call__(self, samples: Mapping[str, Floats], times: Floats | None = None) -> Evaluation:
        """The metric for each sample; with times, the output's probability at them too."""
        count = max(map(np.size, samples.values()), default=1)
        values = self.model.values({name: np.asarray(each, float) for name, each in samples.items()})
        self._require(values)
        found, truncated = np.empty(count), False
        curves = None if times is None else np.full((count, len(times)), np.nan)
        first, flows = self.metric in _FIRST_FAILURE, self.metric in ("frequency", "failure_rate")
        passes = [(first, flows, True, None if first else times)]
        passes += [(False, False, False, times)] if times is not None and first else []
        for latched, flowing, measured, at in passes:
            judged: Judged = "all" if measured and self.metric in ("mean", "max") else "times"
            for chosen, engine, some in self._alike(values, count, latched, flowing):
                try:
                    evolution = self._evolved(engine, some, len(chosen), at, judged)
                    if measured:
                        found[chosen] = self._metric(evolution, some)
                    if curves is not None and at is not None:
                        within = at <= evolution.clock.mission * (1 + 1e-12) if self.model.rules else at >= 0
                        curves[chosen] = np.where(within, evolution.reported[0, :, :-1], np.nan)
                except RamesuError as error:
                    if error.sample is None and len(chosen) == count > 1:
                        raise
                    raise error.of(chosen[error.sample or 0]) from None
                truncated |= evolution.truncated
                self.states = evolution.states
        return Evaluation(found, curves, truncated)

    def _evolved(self, engine: Engine, values: Values, count: int, times: Floats | None, judged: Judged) -> Evolution:
        evolution = engine.evolve(values, count, np.append([] if times is None else times, np.inf), judged)
        require_tolerance(evolution, judged)
        return evolution

    def _metric(self, evolution: Evolution, values: Values) -> Floats:
        if self.metric in _LONG_RUN:
            from ramesu.analyses import longrun

            return (
                longrun.mttf(evolution, values)
                if self.metric == "mttf"
                else longrun.steady(evolution, values)[self.output]
            )
        match self.metric:
            case "max":
                return evolution.summary.peak[0]
            case "mean":
                summary = evolution.summary if evolution.truncated else evolution.summarize(evolution.bounds, False)
                return summary.mean[0]
            case "frequency":
                return measures.expected_failures(evolution, self.output) / (evolution.clock.mission or 1.0)
            case "failure_rate":
                rates = measures.frequency(evolution, self.output).intensity[:, -1]
                if np.isnan(rates).any():
                    cause = (
                        "the failure rate is undefined, since the output has failed by the mission's end for certain"
                    )
                    raise SampleError(cause, self.model.place, "Shorten the mission.").of(int(np.isnan(rates).argmax()))
                return rates
        return evolution.reported[0, :, -1]

    def _require(self, values: Values) -> None:
        for each in self._requirements:
            value = np.atleast_1d(evaluate(each.value, values))
            if (outside := ~((each.low <= value) & (value <= each.high))).any():
                sample = int(outside.argmax())
                notice = each.unmet(float(value[sample]))
                raise SampleError(notice.cause, notice.place, notice.remedy).of(sample)

    def _alike(
        self, values: Values, count: int, latched: bool, flows: bool
    ) -> Iterator[tuple[Integers, Engine, Values]]:
        """Groups of samples that have the same logic and the same instants."""
        left = np.arange(count)
        while len(left):
            engine = self._engine(picked(values, left[0]), latched, flows)
            system, model = engine.system, self.model
            same = _signatures(system.switches, values, count)[left]
            chosen, left = left[(same == same[0]).all(axis=1)], left[(same != same[0]).any(axis=1)]
            times = [model.mission, *(time for block in system.blocks for each, _ in block.instants for time in each)]
            times += [time for each in model.schedules for c in each.cycles for time in (c.start, c.period, c.end)]
            groups: dict[bytes, list[int]] = {}
            for sample, row in zip(chosen, _signatures(filter(None, times), values, count)[chosen]):
                groups.setdefault(row.tobytes(), []).append(sample)
            for group in map(np.array, groups.values()):
                yield group, engine, values if len(group) == count else picked(values, group)

    def _engine(self, values: Values, latched: bool, flows: bool) -> Engine:
        known = self._engines.setdefault((latched, flows), [])
        for switched, engine in known:
            if switched == [float(evaluate(each, values)) for each in engine.system.switches]:
                return engine
        system = compile_system(self.model, [self.output], values, first_failure=latched, split=not flows)
        switched = [float(evaluate(each, values)) for each in system.switches]
        known[:] = [(switched, Engine(system, self.settings, flows)), *known[: _KEPT_ENGINES - 1]]
        return known[0][1]


def picked(values: Values, samples: Integers | int) -> Values:
    return {name: value if np.ndim(value) == 0 else np.asarray(value)[samples] for name, value in values.items()}


def _signatures(expressions: Iterable[ex.Expression], values: Values, count: int) -> Integers:
    """(samples, expressions that vary), as bits, so that NaN equals itself."""
    found = [value for each in expressions if np.ndim(value := evaluate(each, values))]
    return np.array(found, float).reshape(len(found), count).T.copy().view(np.int64)
