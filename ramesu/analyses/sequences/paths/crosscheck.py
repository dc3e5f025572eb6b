"""Compares what the logic side states with the paths of the generator, both ways."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product

from ramesu import limits, progress
from ramesu.analyses.availability import solve
from ramesu.analyses.sequences.paths.cases import Cases
from ramesu.analyses.sequences.paths.following import Demand, Fit, Order, carried
from ramesu.analyses.sequences.paths.graphs import Cause, cause_of, graphs_of
from ramesu.analyses.sequences.paths.shortest import Path, minimal_paths
from ramesu.analyses.sequences.results import Check
from ramesu.analyses.sequences.sequence import Claim, Event, Statement
from ramesu.errors import LimitError
from ramesu.logic.circuit import FALSE, TRUE
from ramesu.model import Model
from ramesu.model.timing import mission_of

_MARGIN = 10  # The state space is solved this much more accurately than the two sides must agree.
_UNDERFLOW = 1e-250


def cross_check(
    model: Model, output: str, statement: Statement, rtol: float
) -> tuple[Check, tuple[float, float | None]]:
    """The verdict, and the state space's probability and frequency."""
    claims = (*statement.minimal, *statement.disjoint)
    side = _StateSpace(model, output, claims, rtol)
    paths, order = minimal_paths(side.graphs, side.cases, side.root, statement.order)
    mismatches = [f"{claim.text} has an event that no transition has" for claim in claims if claim not in side.demands]
    mismatches += side.compare_paths(statement, paths, order)
    mismatches += side.follow(mission_of(model, model.bindings()))
    totals = _totals(model, output, statement.metric, rtol)
    for name, ours, theirs in zip(("probability", "frequency"), (statement.probability, statement.frequency), totals):
        if theirs is not None and _differ(ours, theirs, rtol):
            mismatches.append(f"the total {name} is {ours:.9g} by convolution, but {theirs:.9g} in the state space")
    return Check(len(claims), sum(map(side.interleavings, paths)), order, tuple(mismatches)), totals


def _differ(ours: float, theirs: float, rtol: float) -> bool:
    return not abs(ours - theirs) <= rtol * abs(theirs) + _UNDERFLOW


def _totals(model: Model, output: str, metric: str, rtol: float) -> tuple[float, float | None]:
    """From the model as it is, by the path that `solve` takes."""
    measures = {"final": ["frequency"], "steady": ["steady"]}.get(metric, [])
    end = mission_of(model, model.bindings())
    result = solve(model, output=[output], at=[end], measure=measures, rtol=rtol / _MARGIN)
    if result._status():
        cause = "the state space is past the limit of states, and gives only bounds on the total"
        raise LimitError(cause, model.place, "Give a larger --rtol, or leave out --check.")
    figures = result.to_dict()["outputs"][output]
    return (figures["probability"][0], figures["frequency"][0]) if metric == "final" else (figures[metric], None)


class _StateSpace:
    def __init__(self, model: Model, output: str, claims: Sequence[Claim], rtol: float) -> None:
        self.model, self.rtol = model, rtol
        pairs = {pair for claim in claims for pair in (*claim.precedences, *claim.guards)}
        system, self.graphs = graphs_of(model, output, [map(cause_of, first | then) for first, then in pairs])
        self.cases = Cases(system.over_atoms, [g.atoms for g in self.graphs], [g.intact for g in self.graphs])
        self.root = system.tops[output]
        self._names = {cause_of(event): event.name for claim in claims for event in claim.events}
        self._places = {c: (block, k) for block, graph in enumerate(self.graphs) for k, c in enumerate(graph.causes)}
        self._fits: dict[tuple[int, Demand], Fit] = {}
        self.demands = {claim: demands for claim in claims if (demands := self._demands(claim)) is not None}

    def compare_paths(self, statement: Statement, paths: list[Path], order: int | None) -> Iterator[str]:
        """Each ordering of a sequence is a minimal failing path, and each such path is an ordering of one sequence."""
        longest = math.inf if order is None else order
        covered: dict[Path, Claim | None] = dict.fromkeys(paths)
        for claim in statement.minimal:
            if len(claim.events) > longest or claim not in self.demands:
                continue
            parts = [
                [(block, word) for word in islice(demand.words(self.graphs[block]), limits.CHECKED_PATHS)]
                for block, demand in self.demands[claim].items()
                if demand.causes
            ]
            for path in product(*parts):
                if path not in covered:
                    yield f"{claim.text} has the path {self._told(path)}, which is no minimal failing path"
                    break
                if other := covered[path]:
                    yield f"{other.text} and {claim.text} both have the path {self._told(path)}"
                covered[path] = claim
        counts: Counter[int] = Counter()
        for path, owner in covered.items():
            counts[sum(len(word) for _, word in path)] += self.interleavings(path)
            if owner is None:
                yield f"no sequence has the minimal failing path {self._told(path)}"
        for length in sorted({*counts, *statement.orderings}):
            if length <= longest and counts[length] != (stated := statement.orderings.get(length, 0)):
                yield f"{stated:,} orderings of order {length} were counted, but there are {counts[length]:,} paths"

    def follow(self, mission: float) -> Iterator[str]:
        """Every path that fits a sequence and its guards ends in failure, and together they have its figures."""
        fits = list(dict.fromkeys(self._fit(*each) for demands in self.demands.values() for each in demands.items()))
        figures = {}
        with progress.task("Following paths", len(fits)) as report:
            for fit, figure in zip(fits, carried(fits, mission, self.rtol / _MARGIN)):
                figures[fit] = figure
                report(1)
        for claim, demands in self.demands.items():
            if (survivor := self._survivor(demands)) is not None:
                yield f"{claim.text} has, within its guards, the path {self._told(survivor)}, which does not fail"
            probability, frequency = 1.0, 0.0
            for chance, rate in (figures[self._fit(*each)] for each in demands.items()):
                probability, frequency = probability * chance, probability * rate + frequency * chance
            pairs = {"probability": (claim.probability, probability), "frequency": (claim.frequency, frequency)}
            for name, (ours, theirs) in pairs.items():
                if _differ(ours, theirs, self.rtol):
                    yield f"{claim.text} has the {name} {ours:.9g} by convolution, but {theirs:.9g} along its paths"

    def interleavings(self, path: Path) -> int:
        lengths = [sum(not self.graphs[block].causes[cause][1] for cause in word) for block, word in path]
        return math.factorial(sum(lengths)) // math.prod(map(math.factorial, lengths))

    def _demands(self, claim: Claim) -> dict[int, Demand] | None:
        pairs = (*claim.precedences, *claim.guards)
        if not all(cause_of(e) in self._places for e in claim.events.union(*(first | then for first, then in pairs))):
            return None

        def numbers(events: Iterable[Event]) -> tuple[int, ...]:
            return tuple(sorted(self._places[cause_of(event)][1] for event in events))

        def block_of(events: Iterable[Event]) -> int:
            return self._places[cause_of(next(iter(events)))][0]

        found: dict[int, tuple[list[Event], list[Order], list[Order]]] = defaultdict(lambda: ([], [], []))
        for event in claim.events:
            found[block_of([event])][0].append(event)
        for first, then in claim.precedences:
            found[block_of(first)][1].append((numbers(first), numbers(then)))
        for first, then in claim.guards:
            found[block_of(first)][2].append((numbers(first), numbers(then)))
        return {
            block: Demand(numbers(events), tuple(sorted(precedences)), tuple(sorted(guards)))
            for block, (events, precedences, guards) in sorted(found.items())
        }

    def _fit(self, block: int, demand: Demand) -> Fit:
        return self._fits.setdefault((block, demand), Fit(self.graphs[block], demand))

    def _survivor(self, demands: dict[int, Demand]) -> Path | None:
        """A path that fits the demands and leaves the output false, if there is one."""
        cases, settled = self.cases, {TRUE}

        def fit(block: int) -> Fit:
            return self._fit(block, demands.get(block, Demand()))

        def search(node: int) -> dict[int, int] | None:
            if node == FALSE:
                return {}
            if node not in settled:
                block = next((each for each in demands if cases.blocks(node) >> each & 1), cases.first(node))
                for case in fit(block).classes:
                    if (found := search(cases.given(node, block, case))) is not None:
                        return found | {block: case}
                settled.add(node)
            return None

        if not all(fit(block).classes for block in demands) or (found := search(self.root)) is None:
            return None
        ends = {block: fit(block).classes[0] for block in demands} | found
        return tuple((block, fit(block).witness(case)) for block, case in sorted(ends.items()))

    def _told(self, path: Path) -> str:
        causes = [self.graphs[block].causes[cause] for block, word in path for cause in word]
        return " -> ".join(map(self._name, sorted(causes, key=lambda cause: not cause[1]))) or "with no failure"

    def _name(self, cause: Cause) -> str:
        return self._names.get(cause) or " + ".join(name for name, _ in sorted(cause[0]))
