"""The walks of a graph, against networkx."""

import networkx as nx
import pytest

from ramesu.graphs import postorder, preorder, reached


@pytest.mark.parametrize("seed", range(20))
def test_the_walks_agree_with_networkx(seed):
    graph, cycles = nx.gnp_random_graph(12, 0.15, seed, directed=True), []
    assert reached([0], graph.successors) == {0} | nx.descendants(graph, 0)
    assert list(preorder([0], graph.successors)) == list(nx.dfs_preorder_nodes(graph, 0))
    assert list(postorder(graph, graph.successors, cycles.append)) == list(nx.dfs_postorder_nodes(graph))
    assert bool(cycles) != nx.is_directed_acyclic_graph(graph)
    assert all(cycle[0] == cycle[-1] and nx.is_path(graph, cycle) for cycle in cycles)


def test_a_long_path_needs_no_recursion():
    path = nx.path_graph(20_000, nx.DiGraph)
    assert list(postorder([0], path.successors)) == list(preorder([0], path.successors))[::-1]
