"""Orders of a module's variables. None is best for all trees, so several are tried."""

from collections.abc import Iterator

from ramesu.logic.program import Module


def orders(module: Module) -> Iterator[list[int]]:
    """Leaves from the top of the diagram to its bottom."""
    weights: dict[int, float] = {}
    for node in module.nodes:
        weights[node] = sum(weights[edge >> 1] for edge in module.inputs(node)) or 1.0
    for sign in (1, -1, 0):
        walk = module.graph.below(
            module.top >> 1,
            lambda node, sign=sign: sorted(module.inputs(node), key=lambda edge: sign * weights[edge >> 1]),
        )
        yield [node for node in walk if not module.inputs(node)]
