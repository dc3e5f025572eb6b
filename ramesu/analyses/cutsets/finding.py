"""From a model and options to the sets that were asked for, counted, summed and ranked."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from ramesu import limits
from ramesu.analyses.cutsets.result import CutSet, CutSets, Kind, LeftOut, Probability
from ramesu.analyses.cutsets.weighing import Weights, weigh
from ramesu.analyses.literals import Literals
from ramesu.analyses.result import Frozen, Provenance
from ramesu.analyses.settings import CURVE_METRICS, RTOL, Settings
from ramesu.arrays import Floats
from ramesu.errors import LimitError, Notice, RamesuError
from ramesu.logic import selecting
from ramesu.logic.covering import shortened
from ramesu.logic.essential import Essentials
from ramesu.logic.families import Family, costs_of
from ramesu.logic.minimal import cut_sets, is_coherent
from ramesu.logic.primes import irredundant_basis, path_sets, prime_implicants
from ramesu.model import Model
from ramesu.model.scenario import Assumptions, Quantity, adjusted, chosen_output, spelling
from ramesu.model.timing import mission_of
from ramesu.model.units import quantity, whole

_ROUNDING = 1e-9
_ALL = 2**62


def cutsets(
    model: Model,
    *,
    output: str | None = None,
    metric: str = "final",
    prime: bool = False,
    basis: bool = False,
    paths: bool = False,
    containing: str | Sequence[str] | None = None,
    limit: int = 100,
    max_order: int | None = None,
    cutoff: float | None = None,
    mission: Quantity | None = None,
    assume: Assumptions | None = None,
    rtol: float = RTOL,
    max_states: int | None = None,
) -> CutSets:
    """The minimal cut sets of an output: all are counted and summed, and the `limit` likeliest are listed.

    `prime` gives the prime implicants instead, `basis` a short irredundant choice of those, and `paths` the minimal
    path sets. `containing` keeps the sets that have each of these components, or "component.state".
    `max_order` and `cutoff` leave out larger and less likely sets, and the result says how much that is.
    """
    model = adjusted(model, mission=mission, assume=assume)
    output, metric = chosen_output(model, output), spelling("metric", str(metric), CURVE_METRICS)
    settings = Settings(rtol, max_states=max_states)
    kind = _kind(prime, basis, paths)
    names = [containing] if isinstance(containing, str) else list(containing or ())
    limit, cutoff = min(whole(limit, "--limit", 0), _ALL), _cutoff(cutoff)
    max_order = None if max_order is None else min(whole(max_order, "--max-order", 0), _ALL)
    mission_of(model, model.bindings())

    literals = Literals(model, output)
    wanted = [literals.matching(name) for name in names]
    coherent = is_coherent(literals.diagram)
    every = _family(literals, kind, coherent)
    every = selecting.joined(every, literals.dependent) if literals.dependent else every
    chosen = every
    for each in wanted:
        chosen = selecting.containing(chosen, each)
    if min(limit, chosen.count) > limits.LISTED_SETS:
        cause = f"--limit asks for more sets than the limit of {limits.LISTED_SETS:,} that can be listed"
        raise LimitError(cause, remedy="Lower it. All sets are counted and summed in any case.")

    def least_listed(leaves: Floats) -> float:
        """With the average, so that the sum is accurate too."""
        kept, _ = _selection(chosen, leaves, max_order, cutoff)
        average = float(kept.total(leaves[:, None])[0]) / min(kept.count, 10**300) if kept.count else cutoff or 1.0
        return min([average, *(p for _, p in islice(kept.ranked(leaves), limit))])

    weights = weigh(literals, every, metric, settings, least_listed)
    kept, dropped = _selection(chosen, weights.leaves, max_order, cutoff)
    ranked = list(islice(kept.ranked(weights.leaves), limit))
    ranked.sort(key=lambda pair: (-float(f"{pair[1]:.10e}"), len(pair[0]), pair[0]))

    def total(*families: Family) -> float | None:
        return None if paths else math.fsum(each.total(weights.leaves[:, None])[0] for each in families)

    everything = total(every)
    essentials = Essentials(literals.diagram)
    listed = [
        CutSet(
            _names(literals, numbers, paths),
            p,
            p / everything if everything else None,
            (coherent or numbers in essentials) if prime or basis else None,
        )
        for numbers, p in ranked
    ]
    bounded = bool(ranked) and weights.lost > rtol * ranked[-1][1]
    components = {literals.literal[number].component for numbers, _ in ranked for number in numbers}
    options = {"output": output, "metric": metric, "prime": bool(prime), "basis": bool(basis), "paths": bool(paths)}
    return CutSets(
        provenance=Provenance.of(
            model,
            **options,
            containing=names,
            limit=limit,
            max_order=max_order,
            cutoff=cutoff,
            rtol=rtol,
            max_states=max_states,
        ),
        warnings=(*model.warnings, *_warnings(literals, kind, coherent, every, weights, bounded)),
        output=output,
        kind=kind,
        metric=metric,
        time=weights.time,
        coherent=coherent,
        count=kept.count,
        by_order=Frozen(kept.by_order),
        cut_sets=tuple(listed),
        probability=Probability(
            weights.exact, total(kept), None if paths or not coherent else _upper_bound(literals, every, weights, rtol)
        ),
        left_out=LeftOut(sum(each.count for each in dropped), total(*dropped)) if dropped else None,
        _bounded=bounded,
        _count_of_all=every.count,
        _sum_of_all=everything,
        _labels=tuple((name, text) for name, text in model.labels if name in components),
    )


def _kind(prime: bool, basis: bool, paths: bool) -> Kind:
    if paths and (prime or basis):
        raise RamesuError(f"--paths does not go with --{'basis' if basis else 'prime'}", remedy="Give one of them.")
    return "paths" if paths else "basis" if basis else "prime" if prime else "cuts"


def _cutoff(cutoff: float | str | None) -> float | None:
    least = None if cutoff is None else quantity(cutoff, "--cutoff")
    if least is not None and not 0 <= least <= 1:
        raise RamesuError(f"--cutoff is {cutoff}, but must be a probability", remedy="Write, say, --cutoff 1e-12.")
    return least


def _family(literals: Literals, kind: Kind, coherent: bool) -> Family:
    """A coherent output's primes are its cut sets, and all of them are essential."""
    if kind == "paths":
        return path_sets(literals.diagram, coherent)
    if kind == "cuts" or coherent:
        return cut_sets(literals.diagram, coherent)
    primes = prime_implicants(literals.diagram)
    if kind == "prime":
        return primes
    return shortened(irredundant_basis(literals.diagram), primes, list(literals.of.values()))


def _selection(
    family: Family, weights: Floats, max_order: int | None, cutoff: float | None
) -> tuple[Family, list[Family]]:
    """The sets that are kept, and those that each option leaves out."""
    budgets = [] if max_order is None else [(family.orders, float(max_order))]
    if cutoff is not None:
        budgets.append((costs_of(weights), _ROUNDING - math.log(cutoff) if cutoff else math.inf))
    dropped = []
    for costs, budget in budgets:
        family, rest = selecting.within(family, costs, budget)
        dropped.append(rest)
    return family, dropped


def _upper_bound(literals: Literals, family: Family, weights: Weights, rtol: float) -> float | None:
    """It is proven for independent two-state events at one time. Over their means, it may fall below the true mean."""
    if literals.dependent or any(len(each) > 2 for each in literals.of.values()):
        return None
    bound = family.any_occurs(weights.leaves)
    return bound if bound >= weights.exact * (1 - rtol) else None


def _names(literals: Literals, numbers: Sequence[int], paths: bool) -> tuple[str, ...]:
    found = (literals.literal[number] for number in numbers)
    return tuple(each.component if paths and each.name == f"NOT {each.component}" else each.name for each in found)


def _warnings(
    literals: Literals, kind: Kind, coherent: bool, every: Family, weights: Weights, bounded: bool
) -> Iterator[Notice]:
    output = literals.output
    if not coherent and kind == "cuts":
        start = "is true while all is intact, and" if 0 in every.by_order else "is not coherent:"
        yield Notice(f'"{output}" {start} its cut sets drop the negations', remedy="--prime keeps them.")
    if weights.before is not None:
        cause = f'"{output}" falls from {weights.before:.6g} to {weights.exact:.6g} in a jump at the mission\'s end'
        yield Notice(cause, remedy="The values are those after it. --metric mean or max may tell more.")
    if bounded:
        cause = f"a large block is truncated, so each set's probability may be too low by up to {weights.lost:.2g}"
        yield Notice(cause, remedy="The counts and the exact value are not affected.")
