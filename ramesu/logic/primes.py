"""Prime implicants, the essential ones, an irredundant basis, and path sets.

An implicant has at most one literal of each variable, and makes the diagram true whatever the other variables are.
Those of a module, or of its negation, take the module's place: what holds of the parts then holds of the whole.
"""

from functools import cached_property, reduce

import numpy as np

from ramesu.logic.circuit import FALSE, TRUE
from ramesu.logic.diagram import Diagram
from ramesu.logic.families import EMPTY, UNIT, Family, singles
from ramesu.logic.minimal import classes, splits
from ramesu.logic.recursion import Recursion, Steps
from ramesu.logic.selecting import Builder
from ramesu.logic.zdd import Splits, Zdd, solve

_JOB = "finding the implicants"
_REMEDY = "Minimal cut sets are far cheaper. Or analyse a lower gate with --output."


class Functions:
    """A copy of a diagram to compute with. Each layer has only the values that it tells apart."""

    def __init__(self, diagram: Diagram) -> None:
        layers, lowest = diagram.layers, classes(diagram)
        self.diagram = diagram
        self.tested: list[int] = layers.tested.tolist()
        self.values = [sorted(set(lowest[variable])) for variable in self.tested]
        self.nodes: list[tuple[int, tuple[int, ...]]] = [(-1, ()), (-1, ())]
        for layer, (_, _, children) in enumerate(layers.blocks):
            self.nodes += [(layer, tuple(row)) for row in children[self.values[layer]].T.tolist()]
        self._numbers = {node: number for number, node in enumerate(self.nodes)}
        self._junction = Recursion(self._join, _JOB, _REMEDY)
        self.negation = Recursion(self._negate, _JOB, _REMEDY)

    def node(self, layer: int, children: list[int]) -> int:
        if min(children) == max(children):
            return children[0]
        number = self._numbers.setdefault((layer, tuple(children)), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((layer, tuple(children)))
        return number

    def children(self, node: int, layer: int) -> tuple[int, ...]:
        """The node's cofactors for a layer that is not beneath its own."""
        own, children = self.nodes[node]
        return children if own == layer else (node,) * len(self.values[layer])

    def all_of(self, *nodes: int) -> int:
        return reduce(lambda left, right: self._junction(FALSE, *sorted((left, right))), nodes)

    def any_of(self, *nodes: int) -> int:
        return reduce(lambda left, right: self._junction(TRUE, *sorted((left, right))), nodes)

    def meaning(self, layer: int, index: int) -> int:
        """A layer's value as a literal, or as the complement of the node of its module or that module's negation."""
        diagram, variable = self.diagram, self.tested[layer]
        if variable < len(diagram.sizes):
            return int(diagram.offsets[variable]) + self.values[layer][index]
        root = int(diagram.modules[variable - len(diagram.sizes)])
        return ~(root if index else self.negation(root))

    def _join(self, decisive: int, left: int, right: int) -> Steps:
        if left <= TRUE or left == right:
            return decisive if left == decisive else right
        layer = max(self.nodes[left][0], self.nodes[right][0])
        children = []
        for one, other in zip(self.children(left, layer), self.children(right, layer)):
            children.append((yield (decisive, one, other) if one < other else (decisive, other, one)))
        return self.node(layer, children)

    def _negate(self, node: int) -> Steps:
        if node <= TRUE:
            return TRUE - node
        layer, children = self.nodes[node]
        negated = []
        for child in children:
            negated.append((yield (child,)))
        return self.node(layer, negated)


class Implicants:
    """The prime implicants of a diagram; or, with `paths`, those of its negation that have only intact literals."""

    def __init__(self, diagram: Diagram, *, paths: bool = False) -> None:
        self._functions = functions = Functions(diagram)
        self._literals = sum(diagram.sizes)
        self._levels = [(layer, index) for layer, values in enumerate(functions.values) for index in range(len(values))]
        self._paths = paths

    @cached_property
    def primes(self) -> Family:
        return self._zdd.family(len(self._zdd.families) - 1, self._literals)

    @cached_property
    def essential(self) -> Family:
        """The primes that are the only one to cover some state."""
        functions, levels, zdd = self._functions, self._levels, self._zdd
        nodes, built = zdd.nodes.tolist(), Builder(singles(self._literals))

        def cover(node: int) -> Steps:
            """The states that at least one of the sets covers, and those that at least two do."""
            if node <= UNIT:
                return node, FALSE
            level, low, high = nodes[node]
            (layer, index), (once, twice), taken = levels[level], (yield (low,)), (yield (high,))
            size = len(functions.values[layer])
            new, new_twice = (functions.node(layer, [each * (k == index) for k in range(size)]) for each in taken)
            return functions.any_of(once, new), functions.any_of(twice, new_twice, functions.all_of(once, new))

        def meeting(node: int, states: int) -> Steps:
            """The sets that cover one of these states; by default, one that only they cover."""
            states = functions.negation(covered(node)[1]) if states < 0 else states
            if node == EMPTY or states == FALSE:
                return EMPTY
            if node == UNIT:
                return UNIT
            level, low, high = nodes[node]
            layer, index = levels[level]
            while functions.nodes[states][0] > layer:
                states = functions.any_of(*functions.nodes[states][1])
            meaning = int(zdd.meaning[level])
            item = 2 + meaning if meaning >= 0 else (yield int(zdd.families[~meaning]), -1)
            return built.node(item, (yield low, states), (yield high, functions.children(states, layer)[index]))

        covered = Recursion(cover, _JOB, _REMEDY)
        return built.family(Recursion(meeting, _JOB, _REMEDY)(int(zdd.families[-1]), -1))

    @cached_property
    def basis(self) -> Family:
        """Primes that cover all true states, and of which none can be spared (Morreale, 1970; Minato, 1992)."""
        functions, built = self._functions, Builder(singles(self._literals))

        def cover(needed: int, allowed: int) -> Steps:
            """A family between two functions, and the function that it covers."""
            if needed == FALSE or allowed == TRUE:
                return (EMPTY, FALSE) if needed == FALSE else (UNIT, TRUE)
            layer = max(functions.nodes[needed][0], functions.nodes[allowed][0])
            sides = list(zip(functions.children(needed, layer), functions.children(allowed, layer)))
            always = functions.all_of(*(room for _, room in sides))
            parts = []
            for need, room in sides:
                parts.append((yield functions.all_of(need, functions.negation(always)), room))
            left = [functions.all_of(need, functions.negation(done)) for (need, _), (_, done) in zip(sides, parts)]
            family, common = yield functions.any_of(*left), always
            for index, (sets, _) in enumerate(parts):
                if sets != EMPTY:
                    meaning = functions.meaning(layer, index)
                    family = built.node(2 + meaning if meaning >= 0 else (yield ~meaning, ~meaning)[0], family, sets)
            return family, functions.node(layer, [functions.any_of(done, common) for _, done in parts])

        root = functions.diagram.root
        return built.family(Recursion(cover, _JOB, _REMEDY)(root, root)[0])

    @cached_property
    def _zdd(self) -> Zdd:
        """A node's base is what holds whatever its variable is. The last decision node stands for the root."""
        functions, paths = self._functions, self._paths
        numbers = {level: number for number, level in enumerate(self._levels)}
        meanings = [0] * len(numbers)
        bases, starts, children, levels = [0, 0], [0, 0, 0], [], []

        def place(node: int) -> Steps:
            if node <= TRUE:
                return node
            layer, own = functions.nodes[node]
            base = yield (functions.any_of(*own) if paths else functions.all_of(*own),)
            branches = []
            for index, child in enumerate(own[:1] if paths else own):
                if (placed := (yield (child,))) != base:
                    meaning = functions.meaning(layer, index)
                    if meaning < 0:
                        meaning = ~(yield (functions.negation(~meaning) if paths else ~meaning,))
                    meanings[numbers[layer, index]] = meaning
                    branches.append((placed, numbers[layer, index]))
            children.extend(child for child, _ in branches)
            levels.extend(level for _, level in branches)
            bases.append(base)
            starts.append(len(children))
            return len(bases) - 1

        bases.append(Recursion(place, _JOB, _REMEDY)(functions.diagram.root))
        arrays = (
            np.array(each, dtype=np.int32) for each in (bases, [*starts, len(children)], children, levels, meanings)
        )
        return solve(Splits(*arrays), goal=FALSE if paths else TRUE, supersets=False)


def path_sets(diagram: Diagram, coherent: bool) -> Family:
    """The minimal sets of variables that keep the diagram false while they are intact, whatever the others are."""
    if not coherent or np.any(diagram.layers.arities > 2):
        return Implicants(diagram, paths=True).primes
    intact = np.arange(2 * len(diagram.layers.arities)) % 2 == 0
    return solve(splits(diagram, 1, intact), goal=FALSE, supersets=False).family(diagram.root, sum(diagram.sizes))
