"""The campaigns' metric "classic": the rare-event sum over the long-run means of the events."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ramesu.analyses.cutsets.weighing import leaf_reader
from ramesu.analyses.engine import Engine
from ramesu.analyses.literals import Literals
from ramesu.analyses.metrics import Evaluation, Evaluator
from ramesu.arrays import Floats
from ramesu.errors import RamesuError
from ramesu.logic.families import Family
from ramesu.logic.minimal import cut_sets, is_coherent
from ramesu.logic.selecting import joined
from ramesu.model import Model
from ramesu.model.evaluation import Values, evaluate

_KEPT_LOGICS = 8


class _Classic(Evaluator):
    """Finds the cut sets once for each logic that the samples give."""

    def __init__(self, model: Model, output: str | None, varying: Iterable[str], rtol: float) -> None:
        super().__init__(model, output=output, metric="steady", varying=varying, rtol=rtol, truncate=False)
        self._logics: dict[Engine, tuple[list[float], Literals, Family]] = {}

    def __call__(self, samples: Mapping[str, Floats], times: Floats | None = None) -> Evaluation:
        from ramesu.analyses import longrun

        found = np.empty(max(map(np.size, samples.values()), default=1))
        values = self.model.values({name: np.asarray(each, float) for name, each in samples.items()})
        self._require(values)
        for chosen, engine, some in self._alike(values, len(found), False, False):
            _, literals, family = self._logics[engine]
            try:
                with longrun.whole_space():
                    evolution = engine.evolve(some, len(chosen))
                means = longrun.Regime(evolution, some).means
            except RamesuError as error:
                if error.sample is None and len(chosen) == len(found) > 1:
                    raise
                raise error.of(chosen[error.sample or 0]) from None
            found[chosen] = family.total(leaf_reader(literals, family, evolution.classes)(means))
            self.states = evolution.states
        return Evaluation(found, None, False)

    def _engine(self, values: Values, latched: bool, flows: bool) -> Engine:
        for engine, (switched, _, _) in self._logics.items():
            if switched == [float(evaluate(each, values)) for each in engine.system.switches]:
                return engine
        literals = Literals(self.model, self.output, values)
        family = cut_sets(literals.diagram, is_coherent(literals.diagram))
        family = joined(family, literals.dependent) if literals.dependent else family
        engine = Engine(literals.system, self.settings)
        switched = [float(evaluate(each, values)) for each in engine.system.switches]
        self._logics = dict([*self._logics.items(), (engine, (switched, literals, family))][-_KEPT_LOGICS:])
        return engine


def classic(
    model: Model, output: str | None, varying: Iterable[str], rtol: float
) -> Callable[[Mapping[str, Floats]], Floats]:
    """From arrays of samples of the varying parameters to the metric of each sample."""
    evaluator = _Classic(model, output, varying, rtol)
    return lambda samples: evaluator(samples).values
