"""The values of expressions that do not depend on the state, for one sample or an array of them."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from ramesu.arrays import Floats, Integers
from ramesu.model import expressions as ex

Value: TypeAlias = float | Floats
Values: TypeAlias = Mapping[str, Value]

ROUNDING = 1e-12
"""Numbers whose relative difference is no more than this are equal, and such times are one instant."""

CLOCK, EPOCH = "\0clock", "\0epoch"
"""Keys, among the values, of the time and of the time at which STEPS are read. NaN stands for any time."""

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "min": np.minimum,
    "max": np.maximum, "neg": np.negative, "exp": np.exp, "log": np.log, "sqrt": np.sqrt,
}  # fmt: skip
_CONNECTIVES = {"and": np.logical_and, "or": np.logical_or, "xor": np.logical_xor}
_MOVING = frozenset({ex.InState, ex.GateValue, ex.Temporal, ex.Time, ex.Steps, ex.Weibull})


def calculate(operation: str, operands: Sequence[Any]) -> Any:
    """One arithmetic operation. A fault gives infinity or NaN, for the caller to report with its place."""
    with np.errstate(all="ignore"):
        function = _OPERATIONS[operation]
        return function(operands[0]) if len(operands) == 1 else reduce(function, operands)


def compare(relation: str, left: Any, right: Any) -> Any:
    """Numbers that differ only by rounding are equal, so that 0.1 + 0.2 == 0.3."""
    with np.errstate(all="ignore"):
        equal = np.equal(left, right) | (np.abs(left - right) <= ROUNDING * np.minimum(np.abs(left), np.abs(right)))
    if relation in ("==", "<>"):
        return equal if relation == "==" else ~equal
    beyond = np.less(left, right) if relation[0] == "<" else np.greater(left, right)
    return beyond | equal if relation.endswith("=") else beyond & ~equal


def as_votes(comparison: ex.Comparison, value: Callable[[ex.Number], float]) -> list[ex.Vote] | None:
    """A COUNT against a fixed number, which `value` works out, as the runs of counts that meet it; else None."""
    for count, bound in ((comparison.left, comparison.right), (comparison.right, comparison.left)):
        if isinstance(count, ex.Count) and is_fixed(bound):
            sides = np.arange(len(count.inputs) + 1), value(bound)
            truths = compare(comparison.relation, *(sides if count is comparison.left else sides[::-1])).tolist()
            runs = [list(run) for holds, run in groupby(range(len(truths)), truths.__getitem__) if holds]
            return [ex.Vote(run[0], run[-1], count.inputs) for run in runs]
    return None


def is_fixed(expression: ex.Expression) -> bool:
    """Whether the expression depends on neither the state nor time."""
    return type(expression) not in _MOVING and all(map(is_fixed, ex.children(expression)))


def complement(probability: ex.Number) -> ex.Number | None:
    """One minus it, where its form lets that be evaluated without cancellation."""
    match probability:
        case ex.Arithmetic("-", (ex.Constant(1), rest)):
            return rest
        case ex.Arithmetic("exp"):
            return ex.Arithmetic("-", (ex.ONE, probability))
    return None


def evaluate(expression: ex.Expression, values: Values) -> Any:
    """The number or truth of a fixed expression; or of one that depends on time, given CLOCK and EPOCH."""
    match expression:
        case ex.Constant() | ex.Truth():
            return expression.value
        case ex.ParameterValue():
            return values[expression.name]
        case ex.Time():
            return values[CLOCK]
        case ex.Arithmetic("-", (ex.Constant(1), ex.Arithmetic("exp", (exponent,)))):
            with np.errstate(over="ignore"):
                return 0.0 - np.expm1(evaluate(exponent, values))
    parts = [evaluate(child, values) for child in ex.children(expression)]
    match expression:
        case ex.Arithmetic():
            result = calculate(expression.operation, parts)
            if CLOCK in values and expression.operation in ("*", "/") and not np.isfinite(result).all():
                # A factor 0 switches a rate off, even one that is infinite at time 0 or unknown at any time.
                factors = parts if expression.operation == "*" else parts[:1]
                off = reduce(np.logical_or, [np.equal(factor, 0) for factor in factors])
                return np.where(off & ~(np.asarray(values[CLOCK]) > 0) & is_timed(expression), 0.0, result)
            return result
        case ex.Steps():
            count = len(expression.values)
            result = parts[0]
            for value, instant in zip(parts[1:count], parts[count:]):
                result = np.where(compare(">=", values[EPOCH], instant), value, result)
                result = np.where(np.isnan(values[EPOCH]) & (result != value), np.nan, result)
            return result
        case ex.Weibull():
            shape, scale = parts
            with np.errstate(all="ignore"):
                hazard = np.divide(shape, scale) * np.power(np.divide(values[CLOCK], scale), shape - 1)
            return np.where(np.minimum(shape, scale) > 0, hazard, np.nan)
        case ex.Comparison():
            return compare(expression.relation, *parts)
        case ex.Choice():
            return np.where(*parts)[()]
        case ex.Count():
            return sum(parts, 0.0)
        case ex.Not():
            return np.logical_not(parts[0])
        case ex.Connective():
            return reduce(_CONNECTIVES[expression.kind], parts, expression.kind == "and")
        case ex.Vote():
            return np.logical_and(expression.low <= sum(parts, 0), sum(parts, 0) <= expression.high)
    raise TypeError(f"{expression} is not fixed")


def is_timed(expression: ex.Expression) -> bool:
    """Whether it uses TIME, STEPS or WEIBULL."""
    return any(isinstance(part, ex.Time | ex.Steps | ex.Weibull) for part in ex.walk(expression))


def picked(values: Values, samples: Integers | int) -> Values:
    """The values of some samples, or of one."""
    return {name: value if np.ndim(value) == 0 else np.asarray(value)[samples] for name, value in values.items()}
