"""Blocks of one shape and one track, explored once and solved as one batch over all their samples."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ramesu import limits
from ramesu.analyses.clock import Points, Track
from ramesu.arrays import Floats, Integers
from ramesu.errors import LimitError, listing
from ramesu.solvers.chain import Accuracy, Chain, Matrix, Pattern, Propagator
from ramesu.solvers.products import push
from ramesu.solvers.transient import propagate
from ramesu.statespace.likeliest import Likeliest
from ramesu.statespace.shapes import Block
from ramesu.statespace.space import Space

_LANES = 32
_LONG = 5000  # Products in one solution.
_DENSE_CELLS = 2_000_000
_SPARSE_CELLS = 4_000_000


class Members(NamedTuple):
    """Block `blocks[k]` in sample `samples[k]` has the values in column `columns[k]` of `slots`, which are distinct.

    Without `samples`, each block has the same values in all of them.
    """

    blocks: Integers
    samples: Integers | None
    columns: Integers
    slots: Floats

    def owner(self, system_blocks: Sequence[Block], column: int) -> tuple[Block, int]:
        """A block and a sample that the column stands for."""
        first = int(np.argmax(self.columns == column))
        return system_blocks[self.blocks[first]], 0 if self.samples is None else int(self.samples[first])

    def halves(self) -> Iterator["Members"]:
        middle = self.slots.shape[1] // 2
        for first, slots in ((0, self.slots[:, :middle]), (middle, self.slots[:, middle:])):
            kept = (self.columns >= first) & (self.columns < first + slots.shape[1])
            samples = None if self.samples is None else self.samples[kept]
            yield Members(self.blocks[kept], samples, self.columns[kept] - first, slots)


class Run(NamedTuple):
    """Some columns, solved. `joints[jump][segment]` is the probability of each pair of classes that the jump joins."""

    columns: Integers
    chain: Chain
    propagator: Propagator
    method: str
    joints: list[dict[int, Floats]]
    ends: Floats


@dataclass(eq=False)
class Part:
    """`likeliest` can enlarge a truncated space; `obstacle` is what stopped that. With `flows`, the readout has the
    flow along each of `moves` after the classes. Nothing is solved until `runs` is asked for.
    """

    system_blocks: Sequence[Block]
    members: Members
    track: Track
    space: Space
    accuracy: Accuracy
    method: str
    flows: bool
    likeliest: Likeliest | None = None
    obstacle: LimitError | None = None
    _stays: Floats = field(init=False)

    def owner(self, column: int) -> tuple[Block, int]:
        return self.members.owner(self.system_blocks, column)

    def chain(self, columns: Integers) -> Chain:
        """Of some columns, read out by class. It does not refer to the part, so that both are freed at once."""
        members, blocks, track = self.members, self.system_blocks, self.track
        slots = members.slots[:, columns]
        return self.space.chain(slots, track.breaks, track.timeline, lambda k: members.owner(blocks, columns[k]))

    @cached_property
    def chains(self) -> list[tuple[Integers, Chain]]:
        """All columns, in batches of a size that suits the solvers. Those of similar speed go together."""
        count, size = self.members.slots.shape[1], self.space.size
        most = _DENSE_CELLS // size**2 if size <= 64 else max(min(_LANES, _SPARSE_CELLS // size), 1)
        order = np.arange(count)
        if count > most:
            values = self.space.terms.values(self.members.slots, 0.0, float(self.track.timeline.lengths.sum()))
            order = np.argsort(np.nan_to_num(values, posinf=0.0).sum(axis=0), kind="stable")
        return [(columns, self.chain(columns)) for columns in np.array_split(order, -(-count // most))]

    def validate(self, tries: int = 1) -> None:
        """Refuse any rate or probability that is out of its range where it is used. TIME is tried at so many times."""
        timeline = self.track.timeline
        uses: dict[tuple[int, int], list[float]] = defaultdict(list)
        segments = zip(timeline.epochs.tolist(), timeline.starts.tolist(), timeline.lengths.tolist(), timeline.jumps)
        for epoch, start, length, jumps in segments:
            uses[-1, epoch] += (start, start + length)
            for jump in jumps:
                uses[jump, epoch].append(start)
        for (_, chain), ((jump, epoch), times) in product(self.chains, uses.items()):
            matrix = chain.generator if jump < 0 else chain.jumps[jump]
            tried = np.linspace(times[0], times[-1], tries).tolist() if jump < 0 else times[:: len(times) // tries + 1]
            for time in (*tried, times[-1]) if matrix.timed else times[-1:]:
                matrix.values(epoch, time)
        for _, chain in self.chains:
            if (
                not chain.generator.timed
                and not chain.fastest * float(timeline.lengths.sum()) < 10.0**limits.STIFFNESS_DIGITS
            ):
                block, limit = self.owner(0)[0], f"the limit of 1e{limits.STIFFNESS_DIGITS}"
                cause = f"a rate of {listing(block.components)}, times the mission, is past {limit}"
                raise LimitError(cause, block.rules[0].place, "Check the rates and their units.")

    @cached_property
    def moves(self) -> tuple[Integers, Pattern]:
        return self.space.between_classes(self.space.generator)

    @cached_property
    def leaps(self) -> list[tuple[Integers, Pattern]]:
        """For each jump, the pairs of classes that it joins."""
        return [self.space.between_classes(pattern) for pattern in self.space.jumps]

    @cached_property
    def runs(self) -> list[Run]:
        self._stays = np.zeros(self.space.size)
        return [self._run(columns, chain) for columns, chain in self.chains]

    def read(self, points: Points) -> Floats:
        """(columns, readouts, points), for points of the system."""
        own = self.track.own(points)
        if len(self.runs) == 1:
            return self.runs[0].propagator.at(*own)
        found = np.concatenate([run.propagator.at(*own) for run in self.runs])
        return found[np.argsort(np.concatenate([run.columns for run in self.runs]))]

    @property
    def sink(self) -> float:
        """The most probability that any column has lost by the end."""
        return max(float(run.ends.max()) for run in self.runs)

    def enlarged(self, factor: float) -> "Part":
        """With enough states to lose less by about that factor; or this part, with an obstacle."""
        assert self.likeliest is not None
        explorer, sink = self.likeliest.explorer, self.sink
        kept = explorer.kept
        try:
            if kept >= explorer.max_states:
                raise explorer.too_large(f"has more states than the limit of {kept:,}", "Raise --max-states or --rtol")
            if explorer.edge_count >= self.likeliest.most_edges:
                reason = f"has more likely transitions than the limit of {self.likeliest.most_edges:,}"
                raise explorer.too_large(reason, "Raise --rtol, or lift that limit with --max-states")
            unfollowed = float(explorer.terms.largest(explorer.successors.unfollowed).sum())
            if not len(explorer.boundary) or unfollowed > 0.99 * sink:
                raise explorer.too_large(
                    f"has more likely initial states than the limit of {limits.STARTS:,}", "Raise --rtol"
                )
            self.likeliest.calibrate(self._stays, sink - unfollowed)
            self.likeliest.grow(sink / factor, int(1.3 * kept) + 1, 200 * kept)
            if self.chains[0][1].fastest * self.track.timeline.lengths.sum() > _LONG:
                # Another solution would cost far more than some states to spare.
                self.likeliest.grow(sink / factor / 1000, 0, int(1.5 * explorer.kept))
            if explorer.potential <= min(2 * explorer.kept, explorer.max_states):
                return self.completed()
            return self._over(explorer.space())
        except LimitError as error:
            self.likeliest, self.obstacle = None, error
            return self

    def completed(self) -> "Part":
        return self._over(self.likeliest.explorer.complete()) if self.likeliest else self

    def _over(self, space: Space) -> "Part":
        likeliest = self.likeliest if space.truncated else None
        part = Part(self.system_blocks, self.members, self.track, space, self.accuracy, self.method, False, likeliest)
        part.validate()
        return part

    def _run(self, columns: Integers, chain: Chain) -> Run:
        timeline = chain.timeline
        joints: list[dict[int, Floats]] = [{} for _ in chain.jumps]
        ends = np.zeros(len(columns))
        if self.flows:
            readout = Matrix(
                _stacked(self.space.by_class, self.moves[1]), chain.generator.values, chain.generator.timed
            )
            chain = Chain(chain.initial, chain.generator, chain.jumps, readout, timeline)

        def observe(segment: int, jump: int | None, vectors: Floats) -> None:
            if jump is None and self.space.truncated:
                self._stays += timeline.lengths[segment] * vectors.max(axis=0)
                ends[:] = vectors[:, -1]
            elif jump is not None and self.flows:
                values = chain.jumps[jump].values(int(timeline.epochs[segment]), float(timeline.starts[segment]))
                joints[jump][segment] = push(self.leaps[jump][1], values, vectors)

        watched = self.flows or self.space.truncated
        return Run(
            columns, chain, *propagate(chain, self.accuracy, self.method, observe if watched else None), joints, ends
        )


def _stacked(classes: Pattern, flows: Pattern) -> Pattern:
    offsets = np.append(classes.offsets, flows.offsets[1:] + classes.offsets[-1])
    return Pattern(
        classes.size, offsets, np.append(classes.sources, flows.sources), np.append(classes.terms, flows.terms)
    )
