"""A diagram's probabilities given each value of each variable, all from one sweep up and one down."""

import numpy as np

from ramesu.arrays import Flags, Floats, Integers
from ramesu.logic.changes import Moves
from ramesu.logic.circuit import FALSE, TRUE
from ramesu.logic.diagram import Diagram
from ramesu.logic.layers import add_at, runs

_ROUNDING = 1e-13


def conditionals(diagram: Diagram, p: Floats) -> Floats:
    """As (rows of p, false and true, columns). Nothing is subtracted, so a zero is exact."""
    layers = diagram.layers
    result = np.empty((len(p), 2, p.shape[1]))
    compile = layers.repays_compiling(p.shape[1])
    rows = runs(diagram.offsets[layers.tested], layers.arities)
    owners = np.repeat(diagram.owners, layers.arities)
    ends = np.searchsorted(owners, np.arange(len(diagram.roots) + 1)).tolist()
    for batch in layers.batches(p.shape[1], 4 * len(p) + layers.size):
        table = layers.upward(p[:, batch], diagram.rows, compile=compile)
        given = np.empty((diagram.offsets[-1], 2, table.shape[1]))
        given[:] = layers.values(table)[diagram.root]
        given[rows] = _within_modules(diagram, table)
        for module in reversed(range(len(diagram.modules))):
            own, row = rows[ends[module] : ends[module + 1]], len(p) + 2 * module
            given[own] = given[own, FALSE, None] * given[row + FALSE] + given[own, TRUE, None] * given[row + TRUE]
        result[:, :, batch] = given[: len(p)]
    return result


def _within_modules(diagram: Diagram, table: Floats) -> Floats:
    """For each value of each layer, the probabilities of its own module.

    A path either meets the layer, and then follows that value, or passes it on an edge from above to below.
    """
    layers = diagram.layers
    values, reach = layers.values(table), layers.downward(table, diagram.rows, diagram.roots)
    found = [np.zeros((0, 2, table.shape[1]))]
    # By the layer that they lead to, with the terminals last: the weights of the edges from the layers done.
    passing = np.zeros((len(layers.counts) + 1, 2, table.shape[1]))
    targets, roots = np.array([-1]), set(diagram.roots.tolist())
    for layer, (low, high, children) in reversed(list(enumerate(layers.blocks))):
        if high - 1 in roots:
            passing[-1] = 0.0
        targets = targets[targets < layer]
        terms = reach[low:high, None] * values[children]
        found.append(terms.sum(axis=1) + passing[targets].sum(axis=0))
        weights = table[diagram.rows[layer] :][: len(children), None, None]
        add_at(passing, layers.layer[children], terms * weights)
        targets = np.union1d(targets, layers.layer[children])
    return np.concatenate(found[::-1])


class Differences:
    """By how much each move (variable, from, to) raises and lowers the probability of true.

    Where the difference of two conditionals has lost too many digits, or where it is asked for `apart`, the cases
    that turn true and those that turn false are weighed directly. That costs ten to twenty times as much.
    """

    def __init__(self, diagram: Diagram, moves: Integers, apart: Flags, rtol: float) -> None:
        self._diagram, self._moves, self._least = diagram, moves, _ROUNDING / rtol
        self._direct = apart.copy()
        self._prepared = Moves(diagram, moves[apart]) if apart.any() else None

    def __call__(self, p: Floats, given: Floats) -> Floats:
        """As (rises and falls, moves, columns). Each variable's rows must sum to 1; `given` are their conditionals."""
        variables = self._moves[:, 0]
        before, after = (given[self._diagram.offsets[variables] + self._moves[:, k]] for k in (1, 2))
        scales = np.maximum(before, after)
        by_true = scales[:, TRUE] < scales[:, FALSE]
        change = np.where(by_true, after[:, TRUE] - before[:, TRUE], before[:, FALSE] - after[:, FALSE])
        doubtful = (np.abs(change) < self._least * scales.min(axis=1)).any(axis=1)
        doubtful &= self._moves[:, 1] != self._moves[:, 2]
        if (doubtful & ~self._direct).any():
            self._direct |= doubtful
            self._prepared = Moves(self._diagram, self._moves[self._direct])
        result = np.maximum([change, -change], 0.0)
        if self._prepared:
            result[:, self._direct] = self._prepared.effects(p)
        return result
