"""Warnings about trees that can be solved, but may not mean what their authors think."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

from ramesu.errors import Notice, listing
from ramesu.formats.galileo.spares import Spares, callers, is_sealed
from ramesu.formats.galileo.tree import Tree, reached

_START = ""
"""Time 0, as the cause of every `prob=` event's failure. No element has this name."""


class _Contest(NamedTuple):
    """It can matter at `site` which side's event fails first. In a claim, the site is the spare."""

    site: str
    sides: list[list[str]]
    is_claim: bool = False


def doubts(tree: Tree, spares: Spares) -> Iterator[Notice]:
    relevant = _relevant(tree, spares)
    yield from _ambiguities(tree, spares, relevant)
    yield from _dormancies(tree, spares)
    if loose := [name for name in tree.of_kind("event") if name not in relevant]:
        cause = f"the top does not depend on {listing(loose)}"
        yield Notice(cause, tree.elements[loose[0]].place, "Check that no input is missing from a gate.")


def _relevant(tree: Tree, spares: Spares) -> set[str]:
    def influences(name: str) -> list[str]:
        sideways = [each for each in tree.readers[name] if each in restricted]
        return [*tree.causes(name), *sideways, *spares.users.get(name, ()), *spares.homes.get(name, ())]

    restricted = tree.beneath(tree.of_kind("seq", "mutex"))
    return reached([tree.top], influences)


def _dormancies(tree: Tree, spares: Spares) -> Iterator[Notice]:
    for name, modules in spares.homes.items():
        event = tree.elements[name]
        cold = [gate for gate in spares.users[modules[0]] if tree.elements[gate].keyword == "csp"]
        if event.rate and event.dormancy is None and cold:
            cause = f'"{name}" has no dorm=, so it fails at its full rate while it waits, although "{cold[0]}" is a csp'
            yield Notice(cause, event.place, "Write dorm=0 for a cold spare.")
        if event.rate and (event.dormancy or 0) > 1:
            cause = f'"{name}" fails {event.dormancy:g} times as fast when dormant as when active'
            yield Notice(cause, event.place, "dorm= is a factor on the rate, and is usually from 0 to 1.")


def _contests(tree: Tree, spares: Spares) -> Iterator[_Contest]:
    def events(*names: str) -> list[str]:
        return tree.events(tree.beneath(names))

    for gate in tree.of_kind("pand", "mutex"):
        yield _Contest(gate, [events(each) for each in tree.inputs[gate]])
    for gate in tree.of_kind("por"):
        yield _Contest(gate, [events(tree.inputs[gate][0]), events(*tree.inputs[gate][1:])])
    for module, users in spares.users.items():
        if len(users) > 1 and module not in spares.races:
            yield _Contest(module, callers(tree, module, users), is_claim=True)
    for module in spares.awake:
        if not is_sealed(tree, module):
            wakers = [event for side in callers(tree, module, spares.users[module]) for event in side]
            yield _Contest(module, [wakers, events(module)])


def _ambiguities(tree: Tree, spares: Spares, relevant: set[str]) -> Iterator[Notice]:
    """Two events that one failure can bring down, neither through the other, on different sides of a contest."""
    causes = {name: tuple(tree.causes(name)) for name in tree.elements} | {_START: ()}
    causes |= {name: (*causes[name], _START) for name in tree.of_kind("event") if tree.elements[name].probability}
    restricted = tree.beneath(tree.of_kind("seq", "mutex"))

    @cache
    def sources(event: str) -> set[str]:
        return reached(causes[event], causes.__getitem__)

    for module, event in spares.races.items():
        if module in relevant:
            yield _notice(tree, module, f'the failure of "{event}" can make several gates claim "{module}" at once')
    if not any(causes[name] for name in tree.of_kind("event")):
        return
    for site, sides, is_claim in _contests(tree, spares):
        forced = [kept for side in sides if site in relevant and (kept := [each for each in side if causes[each]])]
        for first, second in (pair for both in combinations(forced, 2) for pair in product(*both)):
            if first == second or sources(first).isdisjoint(sources(second)):
                continue
            if tree.kind(site) in ("pand", "por") and not is_claim and _at_once(causes, restricted, first, second):
                continue
            if _together(causes, first, second) and not (is_claim and _doomed(tree, causes, first, second, site)):
                cause = f'"{first}" and "{second}" can fail at one instant, and their order can matter to "{site}"'
                yield _notice(tree, site, cause)
                break


def _at_once(causes: Mapping[str, tuple[str, ...]], restricted: set[str], *events: str) -> bool:
    """Events that fail at time 0 alone do so in one step."""
    return all(causes[event] == (_START,) and event not in restricted for event in events)


def _together(causes: Mapping[str, tuple[str, ...]], first: str, second: str) -> bool:
    def others(name: str) -> list[str]:
        return [each for each in causes[name] if each not in (first, second)]

    return not reached(others(first), others).isdisjoint(reached(others(second), others))


def _doomed(tree: Tree, causes: Mapping[str, tuple[str, ...]], first: str, second: str, spare: str) -> bool:
    """Whether all that forces the first or the second event is sure to fail the spare too."""
    sure = {causes[each][0] for each in tree.dependencies[spare] if tree.elements[each].probability in (None, 1)}
    return any(all(each != _START and causes[each][0] in sure for each in causes[event]) for event in (first, second))


def _notice(tree: Tree, site: str, cause: str) -> Notice:
    remedy = "The written order is taken. To see whether the result depends on it, swap them in the file."
    return Notice(f"the tree is ambiguous: {cause}", tree.elements[site].place, remedy)
