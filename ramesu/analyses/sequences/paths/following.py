"""All the paths of a block that fit a sequence: which classes they reach, and how much probability they carry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ramesu.analyses.sequences.paths.graphs import Graph
from ramesu.analyses.sequences.paths.shortest import Word
from ramesu.arrays import Flags, Floats, Integers
from ramesu.solvers.chain import Accuracy, Chain, Matrix, Pattern, Timeline
from ramesu.solvers.transient import propagate

Order: TypeAlias = tuple[Word, Word]


class Demand(NamedTuple):
    """What a sequence asks of one block, by the numbers of its causes. The pairs are those of `Before`."""

    causes: Word = ()
    precedences: tuple[Order, ...] = ()
    guards: tuple[Order, ...] = ()

    def words(self, graph: Graph) -> Iterator[Word]:
        """The orderings that keep the precedences."""
        pending = [tuple(cause for cause in self.causes if graph.causes[cause][1])]
        while pending:
            word = pending.pop()
            if len(word) == len(self.causes):
                yield word
            for cause in self.causes[::-1]:
                done = {*word, cause}
                if cause not in word and all(
                    set(first) <= set(word) for first, then in self.precedences if cause in then and set(then) <= done
                ):
                    pending.append((*word, cause))


@dataclass(frozen=True, eq=False)
class Fit:
    """A demand as the transitions that a path may take, and the states in which it may end."""

    graph: Graph
    demand: Demand

    @cached_property
    def _open(self) -> Flags:
        graph, allowed = self.graph, np.ones(len(self.graph.sources), bool)
        for pairs, wanted in ((self.demand.precedences, True), (self.demand.guards, False)):
            for first, then in pairs:
                complete = self._all(then)
                completing = np.flatnonzero(complete[graph.targets] & ~complete[graph.sources])
                allowed[completing] &= self._all(first)[graph.sources[completing]] == wanted
        return allowed

    @cached_property
    def _reached(self) -> Flags:
        graph, reached = self.graph, np.zeros(len(self.graph.classes), bool)
        reached[graph.openings] = True
        for layer in graph.layers:
            reached[graph.targets[layer][self._open[layer] & reached[graph.sources[layer]]]] = True
        return reached

    @cached_property
    def _ends(self) -> Flags:
        ends = self._reached & self._all(self.demand.causes)
        for first, then in self.demand.guards:
            if not then:
                ends &= ~self._all(first)
        return ends

    @cached_property
    def classes(self) -> list[int]:
        """Those of the shortest paths first."""
        order = np.argsort(self.graph.struck[self._ends].sum(axis=1), kind="stable")
        return list(dict.fromkeys(self.graph.classes[self._ends][order].tolist()))

    def witness(self, case: int) -> Word:
        """A shortest fitting path that ends in this class."""
        graph, word = self.graph, []
        ends = np.flatnonzero(self._ends & (graph.classes == case))
        state = ends[graph.struck[ends].sum(axis=1).argmin()]
        while state not in graph.openings:
            step = np.flatnonzero(self._open & (graph.targets == state) & self._reached[graph.sources])[0]
            word.append(int(graph.labels[step]))
            state = graph.sources[step]
        return (*graph.present(int(state)), *word[::-1])

    def quotient(self) -> tuple[Floats, tuple[Integers, Integers, Floats], Floats]:
        """The states from which an end can be reached, and a sink: initial vector, transitions, and readout weights.

        The weights are (2, states): for the probability of the ends, and for the flow into them.
        """
        graph, useful = self.graph, self._ends.copy()
        for layer in graph.layers[::-1]:
            useful[graph.sources[layer][self._open[layer] & useful[graph.targets[layer]]]] = True
        useful &= self._reached
        size = int(useful.sum())
        places, steps = np.where(useful, np.cumsum(useful) - 1, size), np.flatnonzero(useful[graph.sources])
        sources, targets, rates = graph.sources[steps], graph.targets[steps], graph.rates[steps]
        entering = self._open[steps] & self._ends[targets] & ~self._ends[sources]
        weights = [np.append(self._ends[useful], 0), np.bincount(places[sources], rates * entering, size + 1)]
        transitions = places[sources], np.where(self._open[steps], places[targets], size), rates
        return np.bincount(places, graph.initial, size + 1).astype(float), transitions, np.array(weights)

    def _all(self, causes: Word) -> Flags:
        return np.logical_and.reduce(self.graph.struck[:, causes], axis=1)


def carried(fits: Sequence[Fit], mission: float, rtol: float) -> Iterator[tuple[float, float]]:
    """For each fit, the probability of its paths at the mission's end, and the rate at which it then gains paths."""
    timeline = Timeline.plain(mission)
    for fit in fits:
        initial, (sources, targets, rates), weights = fit.quotient()
        if mission and len(rates):
            size, (sums, states) = len(initial), np.nonzero(weights)
            generator = _matrix(size, size, sources, targets, rates)
            chain = Chain(initial[None], generator, (), _matrix(size, 2, states, sums, weights[sums, states]), timeline)
            propagator, _ = propagate(chain, Accuracy(rtol, timeline.lengths), "auto")
            probability, frequency = propagator.at(np.zeros(1, np.intp), timeline.lengths)[0, :, 0]
        else:
            probability, frequency = weights @ initial
        yield float(probability), float(frequency)


def _matrix(size: int, width: int, sources: Integers, targets: Integers, values: Floats) -> Matrix:
    distinct, terms = np.unique(values, return_inverse=True)
    return Matrix(Pattern.of(size, width, sources, targets, terms), lambda epoch, time: distinct[None])
