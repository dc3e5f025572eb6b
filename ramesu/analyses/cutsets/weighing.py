"""The probabilities of a family's leaves, and the exact one of the output, under a metric."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ramesu.analyses.classes import Classes
from ramesu.analyses.engine import Engine
from ramesu.analyses.literals import Literals
from ramesu.analyses.settings import Settings
from ramesu.arrays import Floats
from ramesu.logic.families import Family

METRICS = ("final", "mean", "max", "steady")


class Weights(NamedTuple):
    """`time` is None for a mean. A truncated block may lack `lost` of any probability.

    `before` is the output's probability just before the mission's end, where a jump falls on that.
    """

    leaves: Floats
    exact: float
    time: float | None = None
    lost: float = 0.0
    before: float | None = None


def weigh(literals: Literals, family: Family, metric: str, settings: Settings) -> Weights:
    """A set's probability is the product of its leaves'. With "max", they are taken when the output is at its peak."""
    if metric == "steady":
        return _in_the_long_run(literals, family, settings)
    engine = Engine(literals.system, settings)
    evolution = engine.evolve(literals.model.values(), judged="times" if metric == "final" else "all")
    leaves, exact = leaf_reader(literals, family, evolution.classes), _exact_reader(literals, evolution.classes)
    lost = sum(part.sink * len(part.members.blocks) for part in evolution.parts if part.space.truncated)
    if metric == "mean":
        means = evolution.summarize(lambda p: np.vstack([leaves(p), exact(p)]), peaks=False).mean[:, 0]
        return Weights(np.minimum(means[:-1], 1), min(float(means[-1]), 1.0), None, lost)
    time = evolution.clock.mission if metric == "final" else float(evolution.summarize(exact).peak_time[0, 0])
    sides = (False, True) if time and literals.model.schedules else (False,)
    p = np.hstack([evolution.read(evolution.clock.points(np.array([time]), before)) for before in sides])
    values = np.minimum(exact(p)[0], 1).tolist()
    side = int(np.argmax(values)) if metric == "max" else 0
    before = values[-1] if values[-1] > values[side] * (1 + 100 * settings.rtol) else None
    return Weights(leaves(p)[:, side], values[side], time, lost, before)


def _in_the_long_run(literals: Literals, family: Family, settings: Settings) -> Weights:
    from ramesu.analyses import longrun

    values = literals.model.values()
    with longrun.whole_space():
        evolution = Engine(literals.system, replace(settings, truncate=False)).evolve(values)
    regime, classes = longrun.Regime(evolution, values), evolution.classes
    exact = float(regime.mean(_exact_reader(literals, classes))[0, 0])
    return Weights(leaf_reader(literals, family, classes)(regime.means)[:, 0], min(exact, 1.0))


def leaf_reader(literals: Literals, family: Family, classes: Classes) -> Callable[[Floats], Floats]:
    """From the classes' probabilities to the leaves'. One that no set has is given 0."""
    used = np.zeros(family.size, dtype=np.bool_)
    used[family.item] = used[family.low] = used[family.high] = used[family.root] = True
    rows = np.flatnonzero(used[2 : family.first])
    reader = literals.reader(classes, [family.leaves[row] for row in rows.tolist()])

    def read(p: Floats) -> Floats:
        found = np.zeros((len(family.leaves), p.shape[1]))
        found[rows] = reader(p)
        return found

    return read


def _exact_reader(literals: Literals, classes: Classes) -> Callable[[Floats], Floats]:
    """Where the components are independent, their diagram is at hand, and that of the blocks need not be built."""
    if literals.dependent or any(table.sink for table in classes.tables):
        return lambda p: classes.diagram(literals.output).probability(p[: classes.width])[0][None]
    rows = list(literals.literal)
    reader = literals.reader(classes, [(row,) for row in rows])

    def read(p: Floats) -> Floats:
        own = np.zeros((sum(literals.diagram.sizes), p.shape[1]))
        own[rows] = reader(p)
        return literals.diagram.probability(own)[0][None]

    return read
