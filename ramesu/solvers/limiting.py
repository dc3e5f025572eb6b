"""Where a chain with constant rates ends up, and how long it stays in the states that it leaves for good."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ramesu import limits
from ramesu.arrays import Flags, Floats, Integers
from ramesu.errors import AccuracyError
from ramesu.solvers import regeneration
from ramesu.solvers.chain import Pattern
from ramesu.solvers.classes import Classes, classify
from ramesu.solvers.elimination import sojourns
from ramesu.solvers.iteration import Sweeps

_CELLS_AT_ONCE = 4_000_000
_ASTRAY = 1e200
_ALWAYS_ELIMINATED = 200
_ELIMINATED_WORK = 4e9


@dataclass(frozen=True, eq=False)
class Fate:
    """Both are (batch, states). `passage` is the mean time in each transient state, and is 0 in the others.

    `ends` marks the states of the closed classes that can be reached, however unlikely that is.
    """

    passage: Floats
    ends: Flags
    limit: Floats


def fate(pattern: Pattern, values: Floats, initial: Floats, tolerance: float) -> Fate:
    """`pattern` has no diagonal. Every entry of the result has the relative `tolerance`."""
    values = np.broadcast_to(values, (len(initial), values.shape[1]))
    result, chain = Fate(*(np.zeros(initial.shape, kind) for kind in (float, bool, float))), _Solver(pattern)
    for samples in _alike(np.c_[values, initial] > 0, max(_CELLS_AT_ONCE // pattern.size**2, 1)):
        rates, start = values[samples], initial[samples]
        classes = classify(pattern, rates[0] > 0, start[0] > 0)
        passage = chain.occupancy(rates, classes.transient, start, tolerance / 4, len(initial), returning=True)
        result.passage[samples], result.ends[samples] = passage, classes.recurrent
        if not np.isfinite(passage).all():
            raise AccuracyError("a mean time is beyond 1e308 h, the largest number that can be held")
        arrivals = start + chain.inflow(rates, passage)
        result.limit[samples] = _settled(chain, rates, classes, arrivals, tolerance / 4, len(initial))
    return result


def _alike(signs: Flags, most: int) -> Iterator[Integers]:
    """Groups of samples that have the same zeros."""
    groups: dict[bytes, list[int]] = {}
    for sample, row in enumerate(np.packbits(signs, 1)):
        groups.setdefault(row.tobytes(), []).append(sample)
    for samples in groups.values():
        yield from np.array_split(samples, -(-len(samples) // most))


def _settled(
    chain: "_Solver", rates: Floats, classes: Classes, arrivals: Floats, tolerance: float, batch: int
) -> Floats:
    """What arrives in a closed class is shared as is the time between two visits to one of its states, its anchor."""
    states = np.flatnonzero(classes.recurrent)
    states = states[np.argsort(classes.labels[states], kind="stable")]
    _, firsts, kinds = np.unique(classes.labels[states], return_index=True, return_inverse=True)

    def cycle(samples: slice, anchors: Integers) -> Floats:
        anchored = np.zeros(arrivals[samples].shape)
        anchored[:, anchors] = 1
        between, departures = classes.recurrent & (anchored[0] == 0), chain.inflow(rates[samples], anchored)
        return (anchored + chain.occupancy(rates[samples], between, departures, tolerance, batch, False))[:, states]

    times = cycle(slice(None), states[firsts])
    for sample in np.flatnonzero(~(times < _ASTRAY).all(1)):  # An anchor is too unlikely for a double.
        visits = chain.visits(rates[sample], classes.recurrent)[states]
        times[sample] = cycle(slice(sample, sample + 1), states[np.lexsort((-visits, kinds))[firsts]])[0]
    if not (times < _ASTRAY).all():
        raise unproven(len(states))
    limit = np.zeros(arrivals.shape)
    shares = times / np.add.reduceat(times, firsts, 1)[:, kinds]
    limit[:, states] = shares * np.add.reduceat(arrivals[:, states], firsts, 1)[:, kinds]
    return limit


class _Solver:
    """Elimination where it is quick; else iteration; and elimination after all where that cannot prove its result."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern

    @cached_property
    def _sweeps(self) -> Sweeps:
        return Sweeps(self.pattern)

    def inflow(self, rates: Floats, times: Floats) -> Floats:
        pattern = self.pattern
        if len(pattern.sources) > _CELLS_AT_ONCE:
            return np.array([pattern.sparse(row) @ each for row, each in zip(rates, times)])
        places = np.arange(len(times))[:, None] * pattern.size + pattern.targets
        flows = rates[:, pattern.terms] * times[:, pattern.sources]
        return np.bincount(places.ravel(), flows.ravel(), times.size).reshape(times.shape).astype(float)

    def visits(self, rates: Floats, inside: Flags) -> Floats:
        return regeneration.visits(self._flow(rates), inside, inside * 1.0)

    def occupancy(
        self, rates: Floats, inside: Flags, start: Floats, tolerance: float, batch: int, returning: bool
    ) -> Floats:
        size = int(inside.sum())
        if size > _ALWAYS_ELIMINATED and batch * size**3 > _ELIMINATED_WORK:
            found = [regeneration.occupancy(self._flow(row), inside, first, tolerance, returning)
                     for row, first in zip(rates, start)]  # fmt: skip
            if all(times is not None for times in found):
                return np.array(found)
            if size > limits.ELIMINATED_STATES:
                raise unproven(size)
        return self._eliminated(rates, inside, start)

    def _eliminated(self, rates: Floats, inside: Flags, start: Floats) -> Floats:
        pattern, size, times = self.pattern, int(inside.sum()), np.zeros(start.shape)
        if size:
            numbers, kept = np.where(inside, np.cumsum(inside) - 1, size), inside[pattern.sources]
            ends = numbers[pattern.sources[kept]], numbers[pattern.targets[kept]]
            dense = Pattern.of(size, size + 1, *ends, pattern.terms[kept]).dense(rates)
            with np.errstate(all="ignore"):
                times[:, inside] = (start[:, None, inside] @ sojourns(dense[..., :-1], dense[..., -1]))[:, 0]
        return times

    def _flow(self, rates: Floats) -> regeneration.Flow:
        sweeps, row = self._sweeps, np.array(rates)
        column, returns, nothing = row[:, None].copy(), sweeps.returns(row), np.zeros((sweeps.size, 1))

        def inverse(diagonal: Floats) -> Callable[[Floats], Floats]:
            solve = sweeps.inverse(row, returns, diagonal[:, None].copy())
            return lambda source: solve(source[:, None].copy())[:, 0]

        def inflow(times: Floats) -> Floats:
            return sweeps.change(column, nothing, times.reshape(-1, 1))[:, 0]

        return regeneration.Flow(sweeps.exits(column)[:, 0], inflow, inverse)


def unproven(size: int) -> AccuracyError:
    cause = (
        f"the iteration for the long run of {size:,} states cannot prove the accuracy asked for, "
        f"and elimination is limited to {limits.ELIMINATED_STATES:,} states"
    )
    return AccuracyError(cause, remedy="Give a larger --rtol, or solve over a long --mission instead.")
