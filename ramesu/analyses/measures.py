"""Measures of how often, and how soon, an output turns true."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ramesu.analyses.clock import Points
from ramesu.analyses.evolution import Evolution, Function
from ramesu.arrays import Floats, Integers


class Changes(Protocol):
    """What is counted. A diagram counts the steps in which it turns true."""

    def flips(self, p: Floats, moves: Integers, flows: Floats) -> Floats: ...

    def crossing(self, p: Floats, joint: Mapping[int, Floats]) -> Floats: ...


class Frequency(NamedTuple):
    """As (samples, times). The intensity is the frequency given that the output is false; NaN if it cannot be."""

    frequency: Floats
    intensity: Floats


def frequency(evolution: Evolution, output: str) -> Frequency:
    """At the reported times. The evolution has flows. For a first failure, the intensity is the failure rate."""
    diagram = evolution.classes.diagram(output)
    rate = _rate(evolution, diagram)
    flips, false = evolution.at(
        lambda readings: np.array([rate(readings), diagram.probability(readings[: evolution.classes.width])[1]]),
        evolution.times,
    )
    with np.errstate(all="ignore"):
        return Frequency(flips, np.where(false > 1e-290, flips / false, np.nan))


def expected_failures(evolution: Evolution, output: str, changes: Changes | None = None) -> Floats:
    """For each sample: how often the output turns true in the mission, by rates and by jumps, but not at the start."""
    changes = changes or evolution.classes.diagram(output)
    mean = evolution.summarize(_rate(evolution, changes), peaks=False).mean[0]
    return mean * evolution.clock.mission + sum(crossings(evolution, output, changes).values())


def crossings(evolution: Evolution, output: str, changes: Changes | None = None) -> dict[str, Floats]:
    """For each singular matrix and sample: how often its jumps turn the output true."""
    classes, timeline, samples = evolution.classes, evolution.clock.timeline, evolution.samples
    if not evolution.clock.segments:
        return {}
    before = Points(np.arange(len(timeline) - 1), timeline.lengths[:-1])
    p = evolution.map(lambda readings: readings[: classes.width], before) if len(before.segments) else np.zeros(0)
    found = {}
    for name, segments in evolution.clock.segments.items():
        if len(segments):
            joint = _joint(evolution, name)
            columns = p[:, :, segments - 1].reshape(classes.width, -1)
            flat = {block: each.reshape(*each.shape[:2], -1) for block, each in joint.items()}
            found[name] = (changes or classes.diagram(output)).crossing(columns, flat).reshape(samples, -1).sum(axis=1)
            for block, each in joint.items():
                p[classes.offsets[block] : classes.offsets[block + 1], :, segments - 1] = each.sum(axis=0)
    return found


def _rate(evolution: Evolution, changes: Changes) -> Function:
    width = evolution.classes.width
    return lambda readings: changes.flips(readings[:width], evolution.moves, readings[width:])


def _joint(evolution: Evolution, schedule: str) -> dict[int, Floats]:
    """For each block that the matrix acts on: (class before, class after, samples, instants)."""
    blocks, instants = evolution.system.blocks, len(evolution.clock.segments[schedule])
    found: dict[int, Floats] = {}
    for part, numbers in zip(evolution.parts, evolution.renumbered):
        members = part.members
        for block in [block for block in np.unique(members.blocks).tolist() if schedule in blocks[block].schedules]:
            jump = blocks[block].schedules.index(schedule)
            pairs = numbers[part.leaps[jump][0]]
            table = np.empty((len(pairs), members.slots.shape[1], instants))
            for run in part.runs:
                table[:, run.columns] = np.transpose(list(run.joints[jump].values()))
            size, own = evolution.classes.circuit.sizes[block], members.blocks == block
            joint = found.setdefault(block, np.zeros((size, size, evolution.samples, instants)))
            chosen = np.arange(evolution.samples) if members.samples is None else members.samples[own]
            joint[pairs[:, :1], pairs[:, 1:], chosen] = table[:, members.columns[own]]
    return found
