"""Builds one module's diagram: several variable orders race each other under a growing budget."""

from ramesu import limits
from ramesu.errors import LimitError
from ramesu.kernels import worth_compiling
from ramesu.logic.applying import Attempt, Part
from ramesu.logic.ordering import orders
from ramesu.logic.program import Module, Program


def race(module: Module) -> Part:
    attempts, waiting, spent, budget = [], orders(module), 0, 20_000
    while True:
        if order := next(waiting, None):
            attempts.append(Attempt(Program(module, order), False))
        if not attempts:
            raise LimitError(f"the decision diagram needs more than {limits.DIAGRAM_NODES:,} nodes")
        for attempt in list(attempts):
            attempt.compile = worth_compiling(spent * 1e-5)
            if not attempt.advance(budget, limits.DIAGRAM_NODES):
                attempts.remove(attempt)
            if attempt.finished:
                return attempt.part()
            spent += budget
        budget = min(2 * budget, 1 << 21)
