"""Runs a program on binary decision diagrams with complement edges (Brace, Rudell and Bryant, 1990), in instalments.

An edge is twice a node's number, plus 1 if it negates. Node 0 is false, and no low edge negates. Node n is
`nodes[4n : 4n + 4]`: level, low edge, high edge, next node in its hash chain. Children have lower numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ramesu.arrays import Integers
from ramesu.kernels import compiled, kernel
from ramesu.logic.layers import offsets
from ramesu.logic.program import Program

_USED, _INSTRUCTION, _DEPTH, _STEPS = range(4)
_FRAME = 6
_CACHE_SLOTS = 1 << 20


class Part(NamedTuple):
    """One module's layers, numbered as if it stood alone. Its root is its last node, or else `constant`."""

    leaves: list[int]
    counts: list[int]
    children: Integers | list[int]
    constant: int = 0


class Attempt:
    """A program that has been run up to some instruction."""

    def __init__(self, program: Program, compile: bool) -> None:
        self.program, self.compile = program, compile
        self.leaves, self.sizes = program.leaves, program.sizes
        bits = program.bits
        self.operands = np.array(program.operands, dtype=np.int32)
        self.registers = np.arange(0, 2 * (1 + bits) + len(self.operands), 2, dtype=np.int32)
        self.stack = np.empty(_FRAME * (bits + 2), dtype=np.int32)
        self.state = np.array([1 + bits, 0, 0, 0], dtype=np.int64)
        nodes = np.zeros(4 * (1 + bits), dtype=np.int32)
        nodes[0], nodes[4::4], nodes[6::4] = bits, np.arange(bits), 1
        self.cache = np.zeros(0, dtype=np.int32)
        self.house(nodes, 1 << (2 * len(self.registers)).bit_length())

    @property
    def used(self) -> int:
        return int(self.state[_USED])

    @property
    def steps(self) -> int:
        return int(self.state[_STEPS])

    @property
    def instruction(self) -> int:
        return int(self.state[_INSTRUCTION])

    @property
    def finished(self) -> bool:
        return 2 * self.instruction == len(self.operands)

    def advance(self, steps: int, most: int) -> bool:
        """Do about that many more steps. False if the most nodes allowed do not suffice."""
        until = self.steps + steps
        while not self.finished and self.steps < until:
            capacity = len(self.buckets)
            if self.used >= min(capacity, most):
                if self.used >= most:
                    return False
                self.house(self.nodes, min(capacity * (4 if capacity < _CACHE_SLOTS else 2), 1 << 30))
            pause = min(until, self.steps + 2 * self._widen_cache())
            arrays = self.nodes, self.buckets, self.cache, self.stack, self.operands, self.registers, self.state
            self.call(_run, *arrays, min(len(self.buckets), most), pause)
        return True

    def collect(self) -> None:
        """Drop the nodes that no later instruction needs. The instruction in hand will start again."""
        self.state[_USED] = self.call(_compact, self.nodes, self.used, self.live(), np.zeros(self.used, dtype=np.int32))
        self.state[_DEPTH] = 0
        self.cache = np.zeros(0, dtype=np.int32)
        self.house(self.nodes, 1 << (2 * self.used).bit_length())

    def live(self) -> Integers:
        """The registers, with those that are not needed any more set to false."""
        needed = np.zeros(len(self.registers), dtype=np.bool_)
        needed[self.operands[2 * self.instruction :] >> 1] = needed[self.program.result >> 1] = True
        needed[1 + self.program.bits + self.instruction :] = False
        self.registers[~needed] = 0
        return self.registers

    def house(self, nodes: Integers, capacity: int) -> None:
        """Move the nodes into tables of that capacity, which is a power of 2."""
        self.nodes = np.empty(4 * capacity, dtype=np.int32)
        self.nodes[: 4 * self.used] = nodes[: 4 * self.used]
        self.buckets = np.zeros(capacity, dtype=np.int32)
        self.call(_chain, self.nodes, self.buckets, self.used)

    def _widen_cache(self) -> int:
        """Keep the cache in proportion to the work, since one too small makes it exponential. Return its slots."""
        slots = min(max(1 << self.steps.bit_length(), 256), max(_CACHE_SLOTS, len(self.buckets) // 2))
        if not len(self.cache):
            self.cache = np.zeros(4 * slots, dtype=np.int32)
        elif len(self.cache) < 4 * slots:
            # A slot is picked by the low bits of a hash, so an entry is found again in one of its copies.
            self.cache = np.tile(self.cache, 4 * slots // len(self.cache))
        return len(self.cache) // 4

    def part(self) -> Part:
        """The finished diagram over whole variables, without complement edges."""
        root = int(self.registers[self.program.result >> 1]) ^ (self.program.result & 1)
        if root < 2:
            return Part([], [], [], root)
        widths = [(size - 1).bit_length() for size in self.sizes]
        sizes, levels = np.array(self.sizes), offsets(np.array(widths))
        owner = np.repeat(np.arange(len(sizes)), widths)
        numbers, counts = np.zeros(root + 1, dtype=np.int32), np.zeros(len(sizes), dtype=np.int64)
        self.call(_count, self.nodes, owner, levels, sizes, numbers, counts)
        first, edges = 2 + offsets(counts[::-1]), offsets((counts * sizes)[::-1])
        children = np.empty(edges[-1], dtype=np.int32)
        self.call(
            _export, self.nodes, owner, levels, sizes, numbers, first[-2::-1].copy(), edges[-2::-1].copy(), children
        )
        layers = [(leaf, count) for leaf, count in zip(self.leaves[::-1], counts[::-1].tolist()) if count]
        return Part([leaf for leaf, _ in layers], [count for _, count in layers], children)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return call(function, self.compile, *arguments)


def call(function: Callable[..., Any], compile: bool, *arguments: Any) -> Any:
    """Run a kernel of integer arrays. Uncompiled it gets memory views, which yield plain integers, and quickly."""
    if compile:
        return compiled(function)(*arguments)
    return function(*(each.data if isinstance(each, np.ndarray) else each for each in arguments))


@kernel
def _hash(level: int, low: int, high: int) -> int:
    """No product may overflow: the compiler assumes that none does."""
    mixed = level * 0x297A2D39 + low * 0x5BD1E995 + high * 0x2C1B3C6D
    return mixed ^ mixed >> 23


@kernel
def _chain(nodes: Integers, buckets: Integers, used: int) -> None:
    mask = len(buckets) - 1
    for node in range(1, used):
        bucket = _hash(nodes[4 * node], nodes[4 * node + 1], nodes[4 * node + 2]) & mask
        nodes[4 * node + 3] = buckets[bucket]
        buckets[bucket] = node


@kernel
def _run(
    nodes: Any, buckets: Any, cache: Any, stack: Any, operands: Any, registers: Any, state: Any, most: int, until: int
) -> None:
    """Work until the program ends, the nodes run out or the steps do.

    A frame holds the operands, the level, the operands of the high branch, and the low result or -1.
    """
    used, instruction, top, steps = state[_USED], state[_INSTRUCTION], state[_DEPTH], state[_STEPS]
    instructions = len(operands) // 2
    mask, slots = len(buckets) - 1, len(cache) // 4 - 1
    result = -1
    f = g = 0
    if top:
        f, g, result = stack[top], stack[top + 1], stack[top + 2]
    while instruction < instructions and used < most and steps < until:
        if result < 0:
            if not top:
                f, g = operands[2 * instruction], operands[2 * instruction + 1]
                f, g = registers[f >> 1] ^ (f & 1), registers[g >> 1] ^ (g & 1)
            if f > g:
                f, g = g, f
            if f < 2 or f ^ g < 2:
                result = g if f == 1 or f == g else 0
                continue
            slot = 4 * (_hash(0, f, g) & slots)
            if cache[slot] == f and cache[slot + 1] == g:
                result = cache[slot + 2]
                continue
            steps += 1
            at_f, at_g = 4 * (f >> 1), 4 * (g >> 1)
            level = min(nodes[at_f], nodes[at_g])
            stack[top], stack[top + 1], stack[top + 2], stack[top + 3], stack[top + 4] = f, g, level, f, g
            stack[top + 5] = -1
            if nodes[at_f] == level:
                stack[top + 3] = nodes[at_f + 2] ^ (f & 1)
                f = nodes[at_f + 1] ^ (f & 1)
            if nodes[at_g] == level:
                stack[top + 4] = nodes[at_g + 2] ^ (g & 1)
                g = nodes[at_g + 1] ^ (g & 1)
            top += _FRAME
        elif not top:
            registers[len(registers) - instructions + instruction] = result
            instruction += 1
            result = -1
        elif stack[top - 1] < 0:
            stack[top - 1] = result
            f, g, result = stack[top - 3], stack[top - 2], -1
        else:
            top -= _FRAME
            level, low = stack[top + 2], stack[top + 5]
            if low != result:
                sign = low & 1
                low, high = low ^ sign, result ^ sign
                bucket = _hash(level, low, high) & mask
                # The newest node has no parent yet.
                node = buckets[bucket] if max(low, high) >> 1 < used - 1 else 0
                while node and (nodes[4 * node + 1] != low or nodes[4 * node + 2] != high or nodes[4 * node] != level):
                    node = nodes[4 * node + 3]
                if not node:
                    node = used
                    used += 1
                    nodes[4 * node], nodes[4 * node + 1], nodes[4 * node + 2] = level, low, high
                    nodes[4 * node + 3] = buckets[bucket]
                    buckets[bucket] = node
                result = 2 * node + sign
            f, g = stack[top], stack[top + 1]
            slot = 4 * (_hash(0, f, g) & slots)
            cache[slot], cache[slot + 1], cache[slot + 2] = f, g, result
    if not top and result >= 0:
        registers[len(registers) - instructions + instruction] = result
        instruction += 1
    stack[top], stack[top + 1], stack[top + 2] = f, g, result
    state[_USED], state[_INSTRUCTION], state[_DEPTH], state[_STEPS] = used, instruction, top, steps


@kernel
def _compact(nodes: Integers, used: int, roots: Integers, numbers: Integers) -> int:
    """Move the nodes beneath the roots to the front, and return their number."""
    for root in roots:
        numbers[root >> 1] = 1
    for node in range(used - 1, 0, -1):
        if numbers[node]:
            numbers[nodes[4 * node + 1] >> 1] = numbers[nodes[4 * node + 2] >> 1] = 1
    numbers[0], kept = 0, 1
    for node in range(1, used):
        if numbers[node]:
            numbers[node] = 2 * kept
            low, high = nodes[4 * node + 1], nodes[4 * node + 2]
            nodes[4 * kept] = nodes[4 * node]
            nodes[4 * kept + 1], nodes[4 * kept + 2] = numbers[low >> 1], numbers[high >> 1] + (high & 1)
            kept += 1
    for index in range(len(roots)):
        roots[index] = numbers[roots[index] >> 1] + (roots[index] & 1)
    return kept


@kernel
def _follow(nodes: Integers, edge: int, end: int, value: int) -> int:
    """The edge that a value leads to, for the variable whose bits end just before that level."""
    while nodes[4 * (edge >> 1)] < end:
        at = 4 * (edge >> 1)
        edge = nodes[at + 1 + (value >> (end - 1 - nodes[at]) & 1)] ^ (edge & 1)
    return edge


@kernel
def _count(
    nodes: Integers, owner: Integers, levels: Integers, sizes: Integers, marks: Integers, counts: Integers
) -> None:
    """Mark the edges that the last one leads to, from variable to variable, and count each variable's."""
    marks[len(marks) - 1] = 1
    for edge in range(len(marks) - 1, 1, -1):
        if marks[edge]:
            leaf = owner[nodes[4 * (edge >> 1)]]
            counts[leaf] += 1
            for value in range(sizes[leaf]):
                marks[_follow(nodes, edge, levels[leaf + 1], value)] = 1


@kernel
def _export(
    nodes: Integers,
    owner: Integers,
    levels: Integers,
    sizes: Integers,
    numbers: Integers,
    next_node: Integers,
    next_edge: Integers,
    children: Integers,
) -> None:
    numbers[0], numbers[1] = 0, 1
    for edge in range(2, len(numbers)):
        if numbers[edge]:
            leaf = owner[nodes[4 * (edge >> 1)]]
            numbers[edge] = next_node[leaf]
            for value in range(sizes[leaf]):
                children[next_edge[leaf] + value] = numbers[_follow(nodes, edge, levels[leaf + 1], value)]
            next_node[leaf] += 1
            next_edge[leaf] += sizes[leaf]
