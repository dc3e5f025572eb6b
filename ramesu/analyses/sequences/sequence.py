"""What the two sides tell each other: events, and the patterns that they occur in. Plain data only."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Effect: TypeAlias = frozenset[tuple[str, int]]


class Event(NamedTuple):
    """One cause of failure: the (component, state) pairs that it sets in one step, at the start or at a rate."""

    name: str
    effect: Effect
    at_start: bool


class Before(NamedTuple):
    """All of `first` have occurred before the last of `then` does. With `then` empty: by now."""

    first: frozenset[Event]
    then: frozenset[Event]


@dataclass(frozen=True)
class Claim:
    """A sequence as the logic side states it: its events occur, each precedence holds, and no guard does."""

    text: str
    events: frozenset[Event]
    precedences: tuple[Before, ...]
    guards: tuple[Before, ...]
    probability: float
    frequency: float


@dataclass(frozen=True)
class Statement:
    """All that the logic side asks to have checked. Figures of sequences are at the mission's end.

    `minimal` has every minimal sequence of up to `order` events (None: of any number), and may have longer ones.
    `orderings` counts them by order. `disjoint` has terms of the disjoint form. The totals go by the metric.
    """

    minimal: tuple[Claim, ...]
    order: int | None
    orderings: Mapping[int, int]
    disjoint: tuple[Claim, ...]
    probability: float
    frequency: float
    metric: str
