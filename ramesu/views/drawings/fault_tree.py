"""The sheets of a folded fault tree: a box for each event, with its probability, and its symbol beneath."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, groupby

from ramesu.views.drawings import symbols
from ramesu.views.drawings.folding import Box, Folding, TreeNode, repeated
from ramesu.views.drawings.graph import Edge, Graph, Vertex
from ramesu.views.drawings.sheet import LEADING, PALE, Sheet, flowed, key_of, text_width, titled, wrapped
from ramesu.views.figures import shortened

_GAP = 12.0
_STEM = 8.0
_DROP = 8.0
_STRIP = 13.0
_NAME, _LABEL = 8.0, 7.0


def tree_sheets(
    nodes: Sequence[TreeNode], folding: Folding, values: Mapping[int, str], title: str, subtitle: str
) -> list[Sheet]:
    """`values` has the text of each node's probability."""
    total, twice = folding.homes.get(folding.tops[-1].node, 1), repeated(nodes)
    sources: dict[int, list[int]] = {}
    for top in folding.tops:
        for box in top.walk():
            if not box.columns and box.node in folding.homes:
                sources.setdefault(box.node, []).append(folding.homes[top.node])
    pages = []
    for number, tops in groupby(folding.tops, key=lambda top: folding.homes[top.node]):
        painters = [_Painter(nodes, folding, values, twice, sources, top) for top in tops]
        body = flowed([painter.painted() for painter in painters], float("inf"), (2 * _GAP, 0))
        used = {kind for painter in painters for kind in painter.used}
        entries = [(symbols.specimen(kind), meaning) for kind, meaning in symbols.MEANINGS.items() if kind in used]
        if "left out" in used:
            entries.append((symbols.specimen("transfer"), "with no number: not developed in this drawing"))
        heading = f"Sheet {number} of {total}. {subtitle}" if total > 1 else subtitle
        pages.append(titled(body, title, heading, key_of(entries, body.width)))
    return pages


def tree_graph(nodes: Sequence[TreeNode], values: Mapping[int, str], drawn: Sequence[int]) -> Graph:
    """The drawn nodes as a graph, for Graphviz, which has no gate symbols. Inputs are numbered where order counts."""
    places = {node: place for place, node in enumerate(drawn)}
    vertices, edges = [], []
    for number in drawn:
        node = nodes[number]
        whole = all(each in places for each in node.inputs)
        gate = "" if not node.inputs else "not developed" if not whole else node.mark or node.kind.upper()
        lines = tuple(filter(None, [node.name, node.label, gate.replace("SAME", ""), values.get(number, "")]))
        vertices.append(Vertex(lines, square=bool(node.inputs)))
        for order, each in enumerate(node.inputs if whole else ()):
            label = (("first", "second")[order],) if node.kind in ("pand", "por") else ()
            edges.append(Edge(places[number], places[each], label))
    return Graph(vertices, edges)


class _Painter:
    """Draws one top and what stands beneath it."""

    def __init__(
        self,
        nodes: Sequence[TreeNode],
        folding: Folding,
        values: Mapping[int, str],
        twice: set[int],
        sources: Mapping[int, list[int]],
        top: Box,
    ) -> None:
        self.nodes, self.homes, self.values, self.twice, self.sources = nodes, folding.homes, values, twice, sources
        self.top, self.sheet = top, Sheet()
        self.used: set[str] = set()
        shown = [nodes[box.node] for box in top.walk()]
        needs = [max(text_width(each.name, _NAME, True), text_width(each.label, _LABEL) / 2.4) for each in shown]
        self.width = min(max(max(needs) + 9, 60.0), 104.0)
        self.heights = [0.0] * (1 + max(box.row for box in top.walk()))
        beneath = [0.0] * len(self.heights)
        for box in top.walk():
            self.heights[box.row] = max(self.heights[box.row], self._text_height(box.node))
            if nodes[box.node].kind != "same" or not box.columns or box.node in sources:
                beneath[box.row] = _STEM + symbols.SIZE
        rows = (height + _STRIP * bool(values) + more + 2 * _DROP for height, more in zip(self.heights, beneath))
        self.levels = list(accumulate(rows, initial=0.0))

    def painted(self) -> Sheet:
        self._paint(self.top, 0.0)
        self.sheet.width = self.top.width() * (self.width + _GAP) + _GAP
        self.sheet.height = self.levels[-1] - 2 * _DROP
        return self.sheet

    def _lines(self, number: int) -> tuple[list[str], list[str]]:
        node, room = self.nodes[number], self.width - 6
        return wrapped(shortened(node.name, 56), room, _NAME, 5, True), wrapped(node.label, room, _LABEL, 5)

    def _text_height(self, number: int) -> float:
        name, label = self._lines(number)
        return (len(name) * _NAME + len(label) * _LABEL) * LEADING + 7 if name or label else 0.0

    def _paint(self, box: Box, left: float) -> float:
        """Draw the box and its inputs, from that left edge on. Returns where its stem is."""
        pitch, stems = self.width + _GAP, []
        centre = left + _GAP + self.width / 2
        for column in box.columns:
            if len(column) == 1:
                stems.append(self._paint(column[0], left))
                self.sheet.line(*[(stems[-1], self.levels[box.row + 1] - drop) for drop in (_DROP, 0)])
            else:
                stems.append(left + _GAP / 2)
                for leaf in column:
                    x, y = self._paint(leaf, left), self.levels[leaf.row]
                    above = self.levels[leaf.row - (leaf is not column[0])] - _DROP
                    self.sheet.line((stems[-1], above), (stems[-1], y - _DROP), (x, y - _DROP), (x, y))
            left += column[0].width() * pitch
        if stems:
            first = stems[0] if len(box.columns[0]) == 1 else centre
            last = stems[-1] if len(box.columns[-1]) == 1 else stems[-1] + pitch / 2
            centre = (first + last) / 2
            centre = next((stem for stem in stems if abs(stem - centre) < 5), centre)
            bus = self.levels[box.row + 1] - _DROP
            self.sheet.line((stems[0], bus), (last, bus))
            self.sheet.line((centre, bus - _DROP), (centre, bus))
        self._box(box, centre)
        return centre

    def _box(self, box: Box, x: float) -> None:
        sheet, node, top, height = self.sheet, self.nodes[box.node], self.levels[box.row], self.heights[box.row]
        hang = top + height + _STRIP * bool(self.values) + _STEM
        is_alias = node.kind == "same" and box.columns
        sheet.line((x, top), (x, self.levels[box.row + 1] - _DROP if is_alias else hang))
        name, label = self._lines(box.node)
        if name or label:
            sheet.box(x - self.width / 2, top, (self.width, height))
            sheet.write(x, top + (height - len(label) * _LABEL * LEADING) / 2, name, _NAME, bold=True)
            sheet.write(x, top + (height + len(name) * _NAME * LEADING) / 2, label, _LABEL)
        if self.values:
            width = self.width if name or label else min(self.width, 56)
            sheet.box(x - width / 2, top + height, (width, _STRIP), PALE)
            sheet.write(x, top + height + _STRIP / 2, self.values[box.node], 7.5)
        kind, mark = "repeated" if node.kind == "event" and box.node in self.twice else node.kind, node.mark
        if node.inputs and not box.columns:
            kind, mark = "transfer", str(self.homes.get(box.node, ""))
        self.used.add("left out" if kind == "transfer" and not mark else kind)
        symbols.draw_symbol(sheet, kind, x, hang, mark)
        if box.columns and box.node in self.sources:
            self.used.add("source")
            users = sorted(set(self.sources[box.node]))
            symbols.draw_symbol(sheet, "source", x, hang, f"to {users[0]}{', …' * (len(users) > 1)}")
