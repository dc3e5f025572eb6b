"""Enlarges truncated blocks until the outputs' lower and upper bounds meet within the tolerance."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from ramesu.analyses.evolution import Evolution
from ramesu.analyses.parts import Part
from ramesu.arrays import Floats, Integers
from ramesu.errors import AccuracyError

Judged: TypeAlias = Literal["times", "all", "nothing"]
"""What must meet the tolerance: the values at the reported times, or the mean and the maximum as well."""

_BOLDEST = 1e9
_AIM = 2.0


def tightened(evolution_of: Callable[[Sequence[Part]], Evolution], parts: Sequence[Part], judged: Judged) -> Evolution:
    aim = _AIM
    while True:
        evolution = evolution_of(parts)
        if judged == "nothing" or not evolution.truncated or (miss := float(misses(evolution, judged).max())) <= 1:
            return evolution
        factors = _factors(evolution, aim * min(miss, _BOLDEST))
        aim = 2 * _AIM  # A second miss shows that the scores promise too much.
        larger = [part.enlarged(factors[part]) if part in factors and part.likeliest else part for part in parts]
        if larger == list(parts):
            evolution.obstacles = tuple(part.obstacle for part in parts if part.obstacle)
            return evolution
        parts = larger


def require_tolerance(evolution: Evolution, judged: Judged) -> None:
    """For results that have no place for bounds."""
    for obstacle in evolution.obstacles:
        cause = f"the bounds of truncation do not meet within {evolution.settings.rtol:g}: {obstacle.cause}"
        raise AccuracyError(cause, obstacle.place, obstacle.remedy).of(int(np.argmax(misses(evolution, judged))))


def misses(evolution: Evolution, judged: Judged) -> Floats:
    """For each sample, the widest gap between two bounds, as a multiple of what the tolerance allows."""
    if evolution.exact:
        return np.zeros(evolution.samples)
    found = _gaps(evolution, evolution.reported).max(axis=(0, 2), initial=0)
    if judged == "all" and (found.max() <= 1 or evolution.obstacles):
        summary = evolution.summary
        found = np.maximum(
            found, _gaps(evolution, np.stack([summary.mean, summary.peak], axis=2)).max(axis=(0, 2), initial=0)
        )
    return found


def _gaps(evolution: Evolution, bounds: Floats) -> Floats:
    lower, upper = np.split(bounds, 2)
    return (upper - lower) / np.maximum(evolution.settings.rtol * lower, 1e-300)


def _factors(evolution: Evolution, miss: float) -> dict[Part, float]:
    """By how much each part is to lose less. One whose sink hardly widens the gaps is left alone."""
    truncated = [
        (part, numbers) for part, numbers in zip(evolution.parts, evolution.renumbered) if part.space.truncated
    ]
    shares = np.ones(len(truncated))
    if len(truncated) > 1:
        sinks = [evolution.classes.offsets[part.members.blocks] + numbers[-1] for part, numbers in truncated]

        def alone(own: Integers, readings: Floats) -> Floats:
            some = readings.copy()
            some[np.setdiff1d(np.concatenate(sinks), own)] = 0
            return evolution.bounds(some)

        times = np.append(evolution.times, evolution.clock.mission)
        found = [_gaps(evolution, evolution.at(partial(alone, own), times)).max() for own in sinks]
        shares = np.clip(found, 1e-300, _BOLDEST)
    factors = miss * len(truncated) * shares / shares.sum()
    return {part: float(factor) for (part, _), factor in zip(truncated, factors) if factor > 1}
