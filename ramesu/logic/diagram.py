"""The decision diagram of a circuit's node, and the probabilities that follow from it without subtraction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ramesu.arrays import Floats, Integers
from ramesu.logic.applying import Part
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
    exact: bool = True

    def probability(self, p: Floats) -> tuple[Floats, Floats]:
        """The probabilities of true and of false, each a sum of products of p's entries."""
        result = np.empty((2, p.shape[1]))
        compile = self.layers.repays_compiling(p.shape[1])
        for batch in self.layers.batches(p.shape[1], len(p), cached=compile):
            table = self.layers.upward(p[:, batch], self.rows, compile=compile)
            result[:, batch] = self.layers.values(table)[self.root]
        return result[TRUE], result[FALSE]

    @cached_property
    def offsets(self) -> Integers:
        """Each variable's first row in `p`, and last the number of rows."""
        return offsets(np.array(self.sizes, dtype=np.int64))

    @cached_property
    def rows(self) -> Integers:
        """Where each layer finds its weights in an upward sweep. A module's are the values of its root."""
        return np.concatenate([self.offsets[:-1], self.offsets[-1] + 2 * self.modules])[self.layers.tested]


def build(circuit: Circuit, root: int, *, modular: bool = True, likelihood: Floats | None = None) -> Diagram:
    """The diagram of one node of a circuit."""
    graph, _ = lowered(circuit, root)
    top = graph.root >> 1
    if not top:
        return _assembled(graph, {top: Part([], [], [], root)})
    inner = modules(graph)[:-1] if modular else []
    intact = _intact(graph)
    settled: dict[int, int] = {}
    parts = {}
    for node in inner:
        part = parts[node] = _part(Module(graph, 2 * node + intact[node], settled))
        settled[node] = intact[node] + (2 if part.leaves else 0)
    parts[top] = _part(Module(graph, graph.root, settled))
    return _assembled(graph, parts)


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


def _assembled(graph: Graph, parts: dict[int, Part]) -> Diagram:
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
    return Diagram(tuple(graph.sizes), layers, np.array(roots[:-1], dtype=np.int64), roots[-1])
