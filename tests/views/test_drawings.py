import random
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from ramesu.views.drawings import rendering
from ramesu.views.drawings.fault_tree import tree_sheets
from ramesu.views.drawings.folding import TreeNode, fold, narrowed
from ramesu.views.drawings.graph import Edge, Graph, Vertex, dot, graph_sheet
from ramesu.views.drawings.layering import heights, ranks_along
from ramesu.views.drawings.sequence_tree import Step, sequence_sheet
from ramesu.views.drawings.sheet import text_width, wrapped


def random_tree(seed, gates=60, events=80):
    chance = random.Random(seed)
    nodes = []
    for number in range(gates):
        kind = chance.choice(["and", "or", "vote", "pand", "not"])
        count = {"pand": 2, "not": 1}.get(kind) or chance.choice([2, 2, 3, 5, 12, 45])
        inputs = [number + 1, *chance.sample(range(number + 2, gates + events), count - 1)]
        nodes.append(
            TreeNode(kind, f"g{number}", "some words " * chance.randrange(4), tuple(inputs), "2/3" * (kind == "vote"))
        )
    return narrowed(nodes + [TreeNode("event", f"event_{number}") for number in range(events)])


def overlapping(sheet):
    def extent(text):
        width = text_width(text.text, text.size, text.bold)
        left = text.x - width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
        return left, left + width, text.y - 0.8 * text.size, text.y + 0.2 * text.size

    boxes = [extent(text) for text in sheet.texts]
    assert boxes and all(a >= 0 and b <= sheet.width and c >= 0 and d <= sheet.height for a, b, c, d in boxes)
    return [(p, q) for p, q in combinations(boxes, 2) if p[0] < q[1] and q[0] < p[1] and p[2] < q[3] and q[2] < p[3]]


@pytest.mark.parametrize("seed", range(8))
def test_folding_develops_each_gate_once_with_all_its_inputs(seed):
    nodes = random_tree(seed)
    folding = fold(nodes, 500, 9)
    developed = [box for box in folding.boxes() if box.columns]
    assert sorted(box.node for box in developed) == [k for k, node in enumerate(nodes) if node.inputs]
    for box in developed:
        drawn, inputs = tuple(each.node for column in box.columns for each in column), nodes[box.node].inputs
        assert drawn == inputs if nodes[box.node].kind == "pand" else sorted(drawn) == sorted(inputs)
    assert max(top.width() for top in folding.tops) <= 9
    assert not folding.left_out


def test_every_transfer_leads_to_a_sheet_or_is_reported():
    nodes = random_tree(0)
    folding = fold(nodes, 3, 9)
    transfers = {box.node for box in folding.boxes() if nodes[box.node].inputs and not box.columns}
    assert max(folding.homes.values()) == 3
    assert transfers - folding.homes.keys() == set(folding.left_out) != set()


@pytest.mark.parametrize("seed", range(3))
def test_no_text_of_a_tree_overlaps_or_leaves_its_sheet(seed):
    nodes = random_tree(seed)
    figures = dict.fromkeys(range(len(nodes)), "1.23e-10")
    sheets = list(tree_sheets(nodes, fold(nodes, 500, 9), figures, "Title", "Words"))
    assert sheets and not any(map(overlapping, sheets))


@pytest.mark.parametrize("seed", range(5))
def test_no_text_of_a_graph_overlaps_or_leaves_its_sheet(seed):
    chance = random.Random(seed)
    edges = [Edge(*chance.sample(range(12), 2), ("1.5e-6",) * chance.randrange(3)) for _ in range(30)]
    graph = Graph([Vertex((f"state {k}",) * (1 + k % 3)) for k in range(12)], edges)
    assert not overlapping(graph_sheet(graph, ranks_along(12, [edge[:2] for edge in edges])))


def test_no_text_of_a_sequence_tree_overlaps():
    steps = [Step(max(k - 1, 0) // 2, f"event {k}", "minimal", note="1.23e-10") for k in range(15)]
    assert not overlapping(sequence_sheet(steps, "Title", "Words"))


def test_a_long_graph_runs_downwards():
    graph = Graph([Vertex((f"state {k}",)) for k in range(12)], [Edge(k, k + 1, ("0.125",)) for k in range(11)])
    sheet = graph_sheet(graph, range(12))
    assert sheet.height > 5 * sheet.width
    assert not overlapping(sheet)


def test_arcs_run_to_the_right_unless_they_close_a_cycle():
    assert ranks_along(5, [(0, 1), (1, 2), (0, 2), (2, 3), (3, 1), (4, 3)]) == [0, 1, 2, 3, 2]


def test_a_crossing_that_can_be_avoided_is():
    y = heights([0, 0, 1, 1], [10] * 4, [(0, 3), (1, 2)])
    assert (y[0], y[1]) == pytest.approx((y[3], y[2]))


@pytest.mark.parametrize(
    "text", ["PUMP_TRAIN_A", "emergency diesel", "MWMWMW", "1.23e-10", "Kühlwasser Δp", "valve17.failed"]
)
@pytest.mark.parametrize("bold", [False, True])
def test_the_estimated_width_of_text_is_close_to_the_fonts(text, bold):
    font = FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal")
    assert 0.97 < text_width(text, 10, bold) / TextPath((0, 0), text, 10, font).get_extents().width < 1.2


def test_wrapping_loses_nothing_without_a_mark():
    assert "".join(wrapped("cooling_water_pump_fails", 50, 8, 9)) == "cooling_water_pump_fails"
    assert wrapped("cooling water pump fails", 50, 8, 2)[-1].endswith("…")


HOSTILE = '<b>&amp; $x$ "q" \\N \\'


def test_names_stay_text_in_svg():
    sheet = graph_sheet(Graph([Vertex((HOSTILE,))], []), [0])
    assert [each.text for each in ElementTree.fromstring(rendering.svg(sheet)).findall("{*}text")] == [HOSTILE]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_names_stay_text_through_graphviz():
    text = dot(Graph([Vertex((HOSTILE,), group=HOSTILE), Vertex(("b",))], [Edge(0, 1, (HOSTILE,))]), HOSTILE)
    svg = subprocess.run(["dot", "-Tsvg"], input=text.encode(), capture_output=True, check=True).stdout
    assert [each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")].count(HOSTILE) == 4
