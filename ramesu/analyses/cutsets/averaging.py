"""The campaigns' metric "classic": the rare-event sum over the long-run means of the events."""

from collections.abc import Iterable, Mapping

import numpy as np

from ramesu.analyses.cutsets.weighing import leaf_reader
from ramesu.analyses.engine import Engine
from ramesu.analyses.literals import Literals
from ramesu.analyses.longrun import Regime
from ramesu.analyses.metrics import Evaluation
from ramesu.analyses.sampling import Grouping, sample_count
from ramesu.analyses.settings import Settings
from ramesu.analyses.truncation import whole_space
from ramesu.arrays import Floats
from ramesu.logic.families import Family
from ramesu.logic.minimal import cut_sets, is_coherent
from ramesu.logic.selecting import joined
from ramesu.model import Model
from ramesu.model.evaluation import Values
from ramesu.statespace.system import System


class Classic:
    """Is called as an `Evaluator` is, but has no curves. It finds the cut sets once for each logic of the samples."""

    def __init__(self, model: Model, output: str, varying: Iterable[str], rtol: float, max_states: int | None) -> None:
        self._model, self._output = model, output
        self._settings = Settings(rtol, truncate=False, max_states=max_states)
        self._grouping = Grouping(model, varying, self._prepared)

    def __call__(self, samples: Mapping[str, Floats], times: Floats | None = None) -> Evaluation:
        found = np.empty(sample_count(samples))
        for group in self._grouping(samples):
            engine, literals, family = group.prepared
            with group.blamed(), whole_space():
                evolution = engine.evolve(group.values, len(group.chosen))
                means = Regime(evolution, group.values).means
            found[group.chosen] = family.total(leaf_reader(literals, family, evolution.classes)(means))
        return Evaluation(found, None, False)

    def _prepared(self, values: Values) -> tuple[System, tuple[Engine, Literals, Family]]:
        literals = Literals(self._model, self._output, values)
        family = cut_sets(literals.diagram, is_coherent(literals.diagram))
        family = joined(family, literals.dependent) if literals.dependent else family
        return literals.system, (Engine(literals.system, self._settings), literals, family)
