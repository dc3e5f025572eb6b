"""Warnings about trees that can be solved, but may not mean what their authors think."""

from collections.abc import Iterator

from ramesu.errors import Notice
from ramesu.formats.galileo.ambiguity import ambiguities
from ramesu.formats.galileo.spares import Spares
from ramesu.formats.galileo.tree import Tree
from ramesu.graphs import reached
from ramesu.phrases import listing


def doubts(tree: Tree, spares: Spares) -> Iterator[Notice]:
    relevant = _relevant(tree, spares)
    yield from ambiguities(tree, spares, relevant)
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
