"""The decision diagram of a circuit's node, and the probabilities that follow from it without subtraction."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ramesu.arrays import Flags, Floats, Integers
from ramesu.logic.applying import Part
from ramesu.logic.changes import Jumps, Moves
from ramesu.logic.circuit import FALSE, TRUE, Circuit
from ramesu.logic.layers import Layers, offsets
from ramesu.logic.modules import Graph, lowered, modules
from ramesu.logic.portfolio import race
from ramesu.logic.program import Module


@dataclass(frozen=True, eq=False)
class Diagram:
    """Reduced and ordered, over many-valued variables. Nodes 0 and 1 are false and true.

    Variable `len(sizes) + k` is module k, and is 1 when the diagram at node `modules[k]` is true. A module owns
    the nodes from the previous one's root up to its own. It is not constant, and is false when all its variables are 0.

    Probabilities `p` have a row for each value of each variable, in order, and a column for each time or sample.
    """

    sizes: tuple[int, ...]
    layers: Layers
    modules: Integers
    root: int
    source: tuple[Circuit, int]
    exact: bool = True
    _moves: dict[bytes, tuple[Flags, Moves]] = field(default_factory=dict, repr=False)
    _jumps: dict[Hashable, Jumps | None] = field(default_factory=dict, repr=False)

    def probability(self, p: Floats) -> tuple[Floats, Floats]:
        """The probabilities of true and of false, each a sum of products of p's entries."""
        result = np.empty((2, p.shape[1]))
        compile = self.layers.repays_compiling(p.shape[1])
        for batch in self.layers.batches(p.shape[1], len(p), cached=compile):
            table = self.layers.upward(p[:, batch], self.rows, compile=compile)
            result[:, batch] = self.layers.values(table)[self.root]
        return result[TRUE], result[FALSE]

    def flips(self, p: Floats, moves: Integers, flows: Floats) -> Floats:
        """The rate of turning true. A move is a row (variable, from, to), and has a row of probability flows."""
        moves = np.asarray(moves, dtype=np.int64).reshape(-1, 3)
        if (key := moves.tobytes()) not in self._moves:
            rising = np.array([self.may_rise(*move) for move in moves.tolist()], dtype=np.bool_)
            self._moves[key] = rising, Moves(self, moves[rising])
        rising, prepared = self._moves[key]
        return np.einsum("mc,mc->c", prepared.effects(p)[0], flows[rising])

    def crossing(self, p: Floats, joint: Mapping[int, Floats]) -> Floats:
        """The probability of being false before a jump and true after it.

        Each variable that jumps has its joint probabilities, as (before, after, columns). The others keep `p`.
        """
        outcomes = {variable: np.argwhere(np.any(each, axis=2)) for variable, each in joint.items()}
        if (key := tuple((variable, each.tobytes()) for variable, each in outcomes.items())) not in self._jumps:
            moves = [(variable, *pair) for variable, each in outcomes.items() for pair in each.tolist()]
            rising = any(self.may_rise(*move) for move in moves) and all(map(len, outcomes.values()))
            self._jumps[key] = Jumps(self, outcomes) if rising else None
        prepared = self._jumps[key]
        return prepared.crossing(p, joint) if prepared else np.zeros(p.shape[1])

    def may_rise(self, variable: int, before: int, after: int) -> bool:
        """False where the circuit's form shows that this move never turns it true."""
        return self.layer_of[variable] >= 0 and any(
            (before in values) != positive and (after in values) == positive
            for values, positive in self._occurrences[variable]
        )

    def weights(self, table: Floats) -> Floats:
        """From an upward sweep: `p`, followed by the two probabilities of each module."""
        modules = self.layers.values(table)[self.modules].reshape(-1, table.shape[1])
        return np.vstack([table[: self.offsets[len(self.sizes)]], modules])

    @cached_property
    def offsets(self) -> Integers:
        """Each variable's first row in `weights`, and last the number of rows."""
        return offsets(np.array(self.sizes + (2,) * len(self.modules), dtype=np.int64))

    @cached_property
    def rows(self) -> Integers:
        """Where each layer finds its weights in an upward sweep. A module's are the values of its root."""
        plain = self.offsets[: len(self.sizes) + 1]
        return np.concatenate([plain[:-1], plain[-1] + 2 * self.modules])[self.layers.tested]

    @cached_property
    def roots(self) -> Integers:
        """Those of the modules, and last the diagram's own."""
        return np.append(self.modules, self.root)

    @cached_property
    def owners(self) -> Integers:
        """Each layer's place in `roots`."""
        return np.searchsorted(self.modules, self.layers.first[:-1])

    @cached_property
    def layer_of(self) -> Integers:
        """Each variable's layer; -1 if the diagram does not depend on it."""
        layers = np.full(len(self.sizes) + len(self.modules), -1)
        layers[self.layers.tested] = np.arange(len(self.layers.tested))
        return layers

    @cached_property
    def _occurrences(self) -> Mapping[int, list[tuple[frozenset[int], bool]]]:
        """Each variable's literals, and whether they stand under an even number of negations."""
        circuit, root = self.source
        signs, found = defaultdict(set, {root: {True}}), defaultdict(list)
        for number in reversed(circuit.cone([root])):
            kind, inputs, variable, values = circuit.nodes[number]
            own = signs.pop(number)
            if kind == "literal":
                found[variable] += [(values, sign) for sign in own]
            for node in inputs:
                signs[node] |= {True, False} if kind == "xor" else {sign != (kind == "not") for sign in own}
        return found


def build(circuit: Circuit, root: int, *, modular: bool = True, likelihood: Floats | None = None) -> Diagram:
    """The diagram of one node of a circuit."""
    graph, _ = lowered(circuit, root)
    top = graph.root >> 1
    if not top:
        return Diagram(tuple(circuit.sizes), *_assembled(graph, {top: Part([], [], [], root)}), (circuit, root))
    inner = modules(graph)[:-1] if modular else []
    intact = _intact(graph)
    settled: dict[int, int] = {}
    parts = {}
    for node in inner:
        part = parts[node] = _part(Module(graph, 2 * node + intact[node], settled))
        settled[node] = intact[node] + (2 if part.leaves else 0)
    parts[top] = _part(Module(graph, graph.root, settled))
    return Diagram(tuple(circuit.sizes), *_assembled(graph, parts), (circuit, root))


def _intact(graph: Graph) -> dict[int, int]:
    """Each node's value when all variables are 0."""
    values: dict[int, int] = {}
    for node in graph.below(graph.root >> 1):
        count = sum(values[edge >> 1] ^ (edge & 1) for edge in graph.inputs[node])
        match graph.kinds[node]:
            case "and":
                values[node] = int(count == len(graph.inputs[node]))
            case "atleast":
                values[node] = int(count >= graph.details[node])
            case "literal":
                values[node] = graph.details[node] & 1
            case _:
                values[node] = count & 1
    return values


def _part(module: Module) -> Part:
    """Most modules are one AND or OR of distinct leaves, whose diagram is a chain."""
    graph, top = module.graph, module.top >> 1
    edges = graph.inputs[top] if graph.kinds[top] == "and" else [2 * top]
    states = [module.settled.get(edge >> 1, 0 if graph.inputs[edge >> 1] else 2) for edge in edges]
    leaves = [edge >> 1 for edge in reversed(edges)]
    if min(states) < 2 or len(set(leaves)) < len(leaves):
        return race(module)
    children: list[int] = []
    onward, stop = TRUE ^ (module.top & 1), FALSE ^ (module.top & 1)
    for node, (edge, state) in enumerate(zip(reversed(edges), reversed(states)), 2):
        children += (onward, stop) if (edge ^ state) & 1 else (stop, onward)
        onward = node
    return Part(leaves, [1] * len(leaves), children)


def _assembled(graph: Graph, parts: dict[int, Part]) -> tuple[Layers, Integers, int]:
    """Number the nodes of all parts in one sequence. The last part is the top; modules that it ignores are dropped."""
    top = graph.root >> 1
    needed = {top}
    for node in reversed(parts):
        if node in needed:
            needed.update(parts[node].leaves)
    variables: dict[int, int] = {}
    tested, arities, counts, children, roots, nodes = [], [], [], [], [], 0
    for node, part in parts.items():
        if node in needed:
            tested += [variables.get(leaf, graph.details[leaf]) for leaf in part.leaves]
            arities += [2 if leaf in variables else graph.sizes[graph.details[leaf]] for leaf in part.leaves]
            counts += part.counts
            own = np.asarray(part.children, dtype=np.int32)
            children.append(np.where(own > TRUE, own + nodes, own) if nodes else own)
            nodes += sum(part.counts)
            variables[node] = len(graph.sizes) + len(roots)
            roots.append(nodes + 1 if part.leaves else part.constant)
    layers = Layers(*np.array([tested, arities, counts], dtype=np.int64), np.concatenate(children))
    return layers, np.array(roots[:-1], dtype=np.int64), roots[-1]
