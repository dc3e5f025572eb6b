"""Dynamic fault trees in the Galileo format, in Storm's reading."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ramesu.formats.galileo.doubts import doubts
from ramesu.formats.galileo.lowering import lower
from ramesu.formats.galileo.spares import find_spares
from ramesu.formats.galileo.statements import parse
from ramesu.formats.galileo.tree import assemble
from ramesu.model import Model


def read(files: Sequence[tuple[str, str]], overrides: Mapping[str, float]) -> Model:
    """The tree that these (name, text) pairs make together."""
    tree = assemble([statement for name, text in files for statement in parse(name, text)], files[0][0])
    spares = find_spares(tree)
    return replace(lower(tree, spares), warnings=tuple(doubts(tree, spares)))
