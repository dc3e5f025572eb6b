"""The trees of one statement to the Model's numbers and conditions, with their names looked up and their types checked.

A fault is noted and a placeholder returned, so that one statement can report several.
"""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

from ramesu.errors import LimitError, Place, RamesuError
from ramesu.language.parser import NUMBER, Node, Statement, decimal_comma
from ramesu.language.references import References
from ramesu.language.scope import Scope
from ramesu.language.source import unquoted
from ramesu.model import Requirement, units
from ramesu.model import expressions as ex
from ramesu.model.evaluation import evaluate, is_fixed
from ramesu.model.scenario import folded


class May(IntEnum):
    """What an expression may depend on. Each includes those before it."""

    PARAMETERS = 0
    STATE = 1
    TIME = 2


UNKNOWN = ex.Constant(math.nan)
"""Stands for a number with a fault. Whatever is computed from it is NaN too, and is not reported again."""

VARIABLE = "\n"
"""Within braces a loop variable is a parameter whose name starts with this, as no declared one can."""

VOTES = ("atleast", "atmost", "exactly")
FUNCTIONS = {
    "min": "MIN(a, b, ...)", "max": "MAX(a, b, ...)", "exp": "EXP(x)", "log": "LOG(x)", "sqrt": "SQRT(x)",
    "count": "COUNT(conditions...)", "if": "IF(condition, a, b)", "steps": "STEPS(v0, t1, v1, ...)",
    "weibull": "WEIBULL(shape, scale)",
}  # fmt: skip

_ARITHMETIC: dict[str, ex.Operation] = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "negate": "neg",
}  # fmt: skip
_ARGUMENTS = {"exp": 1, "log": 1, "sqrt": 1, "if": 3, "weibull": 2}
_LIKE_UNITS = {*units.UNITS, "a", "sec", "hr", "hour", "day", "week", "yr", "year"}
_TINY = 5e-324


class Formulas(References):
    """`variables` holds the loop variables that a bare name may mean, as it may within braces and in a range."""

    def __init__(self, scope: Scope, statement: Statement, variables: Mapping[str, str] | None = None):
        super().__init__(scope, statement)
        self.variables = variables

    def number(self, node: Node, may: May = May.PARAMETERS) -> ex.Number:
        kind = node.kind
        if kind == "number":
            return self._literal(node)
        if kind == "NAME":
            return self._named_number(self.statement.text(node), node)
        if kind == "power" and (literal := self._scientific(node)):
            return literal
        if kind in _ARITHMETIC:
            operands = tuple([self.number(child, may) for child in node.children])
            if kind == "negate" and isinstance(operands[0], ex.Constant):
                return ex.Constant(-operands[0].value)
            if kind == "divide":
                self._note_rate_as_divisor(node)
            return ex.Arithmetic(_ARITHMETIC[kind], operands)
        if kind == "time":
            return ex.Time() if self._allows(may, May.TIME, node) else UNKNOWN
        if kind == "call" and self._function(node) not in VOTES:
            return self._call(node, may)
        if kind == "named":
            return self._no_number(node, "only a distribution has named arguments", "Remove the name and the =.")
        return self._no_number(node, "a number is needed here, but this is a condition", _AS_NUMBER)

    def time(self, node: Node, may: May = May.PARAMETERS) -> ex.Number:
        """A number that must be a time."""
        self._note_rate_as_time(node)
        return self.number(node, may)

    def per_time(self, node: Node) -> Place | None:
        """Where it is written, if this is a plain number over a time, as 1/2 y is."""
        if node.kind == "NAME":
            return self.scope.per_time.get(folded(unquoted(self.statement.text(node))))
        if node.kind == "divide" and [child.kind for child in node.children] == ["number", "number"]:
            above, below = map(self._unit, node.children)
            return self.statement.place(node) if not above and below in units.TIMES else None
        return None

    def numbers(self, nodes: Sequence[Node], may: May = May.PARAMETERS) -> list[ex.Number]:
        """The numbers of a list, in which braces may give several."""
        found: list[ex.Number] = []
        for node in nodes:
            if node.kind == "LIST":
                found += [self._named_number(word, node) for word in self.statement.items(node)]
            else:
                found.append(self.number(node, may))
        return found

    def whole(self, node: Node, subject: str) -> int | None:
        """A whole number that shapes the model; None after a fault."""
        number = self.number(node)
        if not isinstance(number, ex.Constant):
            self.scope.ancestors(number, found=self.scope.shaping)
        return self.rounded(evaluate(number, self.scope.values), node, subject)

    def variable(self, name: str, node: Node) -> float:
        """The number that a loop variable now stands for."""
        word = (self.variables or {})[name[1:]]
        cause, remedy = f'the loop variable "{name[1:]}" is {word}, not a number', "Let it stand alone in its braces."
        return (self._constant(word, node) or self._no_number(node, cause, remedy)).value

    def rounded(self, value: float, node: Node, subject: str) -> int | None:
        if abs(value) < 2**53 and abs(value - round(value)) <= 1e-12 * abs(value):
            return round(value)
        if 2**53 <= abs(value) < math.inf:
            cause = f"{subject} is {value:.3g}, past the limit of what can be counted"
            raise LimitError(cause, self.statement.place(node), "Check its exponent.")
        if math.isnan(value) and self.scope.faults:
            self.scope.broken.add(self.statement.line)
        else:
            cause = f"{subject} is {value:.12g}, which is not a whole number"
            self.scope.refuse(self.statement, node, cause, "Check the parameters in it.")
        return None

    def condition(self, node: Node, may: May = May.STATE) -> ex.Condition:
        kind: Any = node.kind
        may = min(may, May.STATE)
        if kind in ("NAME", "STATE"):
            return self._named_condition(self.statement.text(node), node, may)
        if kind in ("and", "or", "xor"):
            return ex.Connective(kind, tuple([self.condition(child, may) for child in node.children]))
        if kind == "not":
            return ex.Not(self.condition(node.children[0], may))
        if kind == "slashes":
            return ex.any_of(*map(self.terms, node.children)) if self._allows(may, May.STATE, node) else ex.FALSE
        if kind in ("true", "false"):
            return ex.Truth(kind == "true")
        if kind == "comparison":
            left, relation, right = node.children
            sign: Any = relation.children[0].kind
            return ex.Comparison(sign, self.number(left, may), self.number(right, may))
        if kind in ("pand", "sand", "por"):
            inputs = [self.condition(child, may) for child in node.children]
            return ex.Temporal(kind, *inputs) if self._allows(may, May.STATE, node) else ex.FALSE
        if kind == "call" and self._function(node) not in FUNCTIONS:
            return self._vote(node, may)
        if kind == "number" and node.first == node.last and folded(self.statement.text(node)) in self.scope.meanings:
            return self._named_condition(self.statement.text(node), node, may)
        return self._no_condition(node, "this")

    def conditions(self, nodes: Sequence[Node], may: May) -> list[ex.Condition]:
        found: list[ex.Condition] = []
        for node in nodes:
            if node.kind == "LIST":
                found += [self._named_condition(word, node, may) for word in self.statement.items(node)]
            else:
                found.append(self.condition(node, may))
        return found

    def require(self, subject: str, value: ex.Number, node: Node, low: float = _TINY, high: float = math.inf) -> None:
        """By default, that the number is above 0 and finite."""
        if not (isinstance(value, ex.Constant) and low <= value.value < high) and is_fixed(value):
            self.scope.requirements.append(Requirement(subject, value, low, high, self.statement.place(node)))

    def arguments(self, call: Node) -> list[Node]:
        """Within an argument list 1,5 is two numbers. Speak up where that is unlikely to be what was meant."""
        statement, arguments = self.statement, call.children[1:]
        commas = {argument.first - 1 for argument in arguments[1:]}
        doubtful = commas & statement.line.digit_commas() if commas and statement.within is None else set()
        spans = statement.line.spans() if doubtful else []
        has_blanks = bool(doubtful) and any(spans[comma][2] != spans[comma + 1][1] for comma in commas)
        for comma in sorted(doubtful):
            place, after = statement.line.place(comma - 1, comma + 1), statement.line.words[comma + 1]
            error = decimal_comma(statement.words, comma, place)
            if after[0] == "0" and after[1:2].isdigit():
                raise error
            if has_blanks:
                self.scope.warn(place, f"{error.cause}; it is read as the second", error.remedy)
        return arguments

    def _function(self, call: Node) -> str:
        return folded(self.statement.text(call.children[0]))

    def _call(self, node: Node, may: May) -> ex.Number:
        function: Any = self._function(node)
        arguments = self.arguments(node)
        if function not in FUNCTIONS:
            self._unknown_function(node)
            return UNKNOWN
        if function == "count":
            counted = self.conditions(arguments, may)
            return ex.Count(tuple(counted)) if counted else ex.ZERO
        count = sum(len(self.statement.items(each)) if each.kind == "LIST" else 1 for each in arguments)
        if not count or count != _ARGUMENTS.get(function, count) or (function == "steps" and count % 2 == 0):
            return self._no_number(node, f"{function.upper()} has {count} arguments", f"Write {FUNCTIONS[function]}.")
        if function in ("steps", "weibull") and not self._allows(may, May.TIME, node):
            return UNKNOWN
        if function == "if":
            if len(arguments) != 3 or any(each.kind == "LIST" for each in arguments):
                return self._no_number(node, "a list cannot stand in IF", f"Write {FUNCTIONS[function]}.")
            then, otherwise = self.numbers(arguments[1:], may)
            return ex.Choice(self.condition(arguments[0], may), then, otherwise)
        if function == "weibull":
            self._note_rate_as_time(*arguments[1:])
            shape, scale = self.numbers(arguments, May.STATE)
            self.require("the shape of WEIBULL", shape, arguments[0])
            self.require("the scale of WEIBULL", scale, arguments[-1])
            return ex.Weibull(shape, scale)
        operands = tuple(self.numbers(arguments, may))
        if function == "steps":
            self._note_rate_as_time(*arguments[1::2] if count == len(arguments) else ())
            return self._steps(node, operands)
        return operands[0] if count == 1 and function in ("min", "max") else ex.Arithmetic(function, operands)

    def _steps(self, node: Node, operands: tuple[ex.Number, ...]) -> ex.Number:
        instants = operands[1::2]
        if not all(map(is_fixed, instants)):
            return self._no_number(node, "the times of STEPS depend on the state or on time", _ONLY_PARAMETERS)
        for earlier, later in zip((None, *instants), instants):
            if earlier is None:
                self.require("the first time of STEPS", later, node, low=0)
            else:
                self.require("the distance between two times of STEPS", ex.Arithmetic("-", (later, earlier)), node, 0)
        return ex.Steps(operands[::2], instants) if instants else operands[0]

    def _vote(self, node: Node, may: May) -> ex.Condition:
        function, arguments = self._function(node), self.arguments(node)
        if function not in VOTES:
            self._unknown_function(node)
            return ex.FALSE
        if len(arguments) < 2 or arguments[0].kind == "LIST":
            cause = f"{function.upper()} needs a number and some conditions"
            raise RamesuError(cause, self.statement.place(node), f"Write {function.upper()}(2, a, b, c).")
        k, inputs = self.whole(arguments[0], f"the count of {function.upper()}"), self.conditions(arguments[1:], may)
        if k is None:
            return ex.FALSE
        if k < 0:
            cause = f"the count of {function.upper()} is negative"
            self.scope.refuse(self.statement, arguments[0], cause, "It must be 0 or more.")
        low, high = 0 if function == "atmost" else k, len(inputs) if function == "atleast" else min(k, len(inputs))
        if low > high:
            if inputs:
                cause = f"{k} of {len(inputs)} conditions can never hold"
                self.scope.warn(self.statement.place(node), cause, "Check the count and the list.")
            return ex.FALSE
        if (low, high) == (1, len(inputs)):
            return _any(inputs)
        return ex.Vote(low, high, tuple(inputs)) if inputs else ex.TRUE

    def _unknown_function(self, call: Node) -> None:
        known = [name.upper() for name in (*FUNCTIONS, *VOTES)]
        self.scope.unknown(self.statement, call.children[0], "function", self.statement.text(call.children[0]), known)

    def _unit(self, number: Node) -> str:
        """As `units.UNITS` has it, or "" if there is none."""
        words: Any = self.statement.words[number.first : number.last + 1]
        found = NUMBER.fullmatch(words[0])
        return "".join([(found[3] or "") if found else "", *words[1:]]).lower()

    def _last_number(self, node: Node) -> Node | None:
        """The number with which a power, such as 10^-6/y, ends."""
        exponent = node.children[1]
        while exponent.kind == "negate":
            (exponent,) = exponent.children
        is_bare = "(" not in self.statement.words[node.children[0].last : exponent.first]
        return exponent if exponent.kind == "number" and is_bare else None

    def _scientific(self, power: Node) -> ex.Number | None:
        """The unit after a power of ten is that of the power: 10^-6/y is 1e-6/y."""
        (base, exponent), number = power.children, self._last_number(power)
        if number is None or not (unit := self._unit(number)):
            return None
        if base.kind == "number" and self._literal(base) == ex.Constant(10) and unit in units.UNITS:
            digits: Any = NUMBER.fullmatch(self.statement.text(number.children[0]))
            size = ex.Constant(
                units.number(digits[2]) * (-1) ** self.statement.words[base.last : number.first].count("-")
            )
            return ex.product(ex.Arithmetic("^", (ex.Constant(10), size)), ex.Constant(units.number("1", unit)))
        self.scope.warn(self.statement.place(exponent), "this unit is read as part of the exponent", _PARENTHESES)
        return None

    def _literal(self, node: Node) -> ex.Number:
        words: Any = self.statement.words[node.first : node.last + 1]
        if len(words) == 1 and (plain := self._constant(words[0], node)):
            return plain
        per = "h"
        if len(words) > 2:
            per, words = "/" + words[-1].lower(), words[:-2]
        number = self._constant("".join(words), node)
        if number is None:
            return self._no_number(node, "this number has two units", "Keep one of them.")
        up, down = units.UNITS[per]
        return number if per == "h" else ex.Constant(number.value * up / down)

    def _constant(self, word: str, node: Node) -> ex.Constant | None:
        if word in self.scope.constants:
            return self.scope.constants[word]
        found = NUMBER.fullmatch(word)
        if not found:
            return None
        try:
            value = units.number(found[2], (found[3] or "h").lower())
        except RamesuError as error:
            return self._no_number(node, error.cause, error.remedy)
        return self.scope.constants.setdefault(word, ex.Constant(-value if found[1] else value))

    def _note_rate_as_time(self, *times: Node) -> None:
        for place in filter(None, map(self.per_time, times)):
            remedy = "A unit belongs to the number before it. For half a year, write 0.5 y."
            self.scope.warn(place, "this divides by a time, and so is a rate; but it is used as a time", remedy)

    def _note_rate_as_divisor(self, division: Node) -> None:
        for divisor in division.children[1:]:
            number = self._last_number(divisor) if divisor.kind == "power" else divisor
            if (
                number
                and number.kind == "number"
                and "/" in self._unit(number)
                and self.statement.words[divisor.first - 1] != "("
            ):
                rate = "".join(map(str, self.statement.words[divisor.first : divisor.last + 1]))
                self.scope.warn(self.statement.place(divisor), f"this divides by the rate {rate}", _PARENTHESES)

    def _named_number(self, word: str, node: Node) -> ex.Number:
        scope, name = self.scope, unquoted(word)
        key = folded(name)
        if self.variables and key in self.variables:
            return ex.ParameterValue(VARIABLE + key)
        if node.kind == "LIST" and (constant := self._constant(word, node)):
            return constant
        if key in scope.parameters:
            parameter, order = scope.parameters[key]
            if order < self.statement.order:
                return ex.ParameterValue(parameter.name)
            cause = f'the parameter "{name}" is used before it is declared, at {parameter.place}'
            return self._no_number(node, cause, "Move its PARAM line up.")
        if key in scope.declared:
            return self._no_number(node, f'a number is needed here, but "{name}" is a condition', _AS_NUMBER)
        known = [parameter.name for parameter, _ in scope.parameters.values()]
        remedy = "" if known else "Declare it with PARAM, before this line."
        if self.variables is not None:
            scope.unknown(self.statement, node, "loop variable or parameter", name, [*self.variables, *known])
            return UNKNOWN
        if key in _LIKE_UNITS or key[:1].isdigit():
            remedy = f"A unit follows a plain number, as in 8 h or 2/y. The units are {units.UNIT_NAMES}."
        scope.unknown(self.statement, node, "parameter", name, known, remedy)
        return UNKNOWN

    def _no_number(self, node: Node, cause: str, remedy: str) -> ex.Constant:
        self.scope.refuse(self.statement, node, cause, remedy)
        return UNKNOWN

    def _allows(self, may: May, needed: May, node: Node) -> bool:
        if may >= needed:
            return True
        cause = f"this may not depend on {'time' if needed == May.TIME else 'the state'}"
        self.scope.refuse(self.statement, node, cause, _ONLY_PARAMETERS if may == May.PARAMETERS else _NO_TIME)
        return False

    def _named_condition(self, word: str, node: Node, may: May) -> ex.Condition:
        if may == May.PARAMETERS:
            if folded(word) in self.scope.parameters:
                return self._no_condition(node, f'"{word}"')
            self._allows(may, May.STATE, node)
            return ex.FALSE
        return self.word(word, node)


_AS_NUMBER = "Turn a condition into a number with IF(condition, a, b) or COUNT(conditions...)."
_PARENTHESES = "A unit belongs to the number before it. Parentheses make the reading plain."
_ONLY_PARAMETERS = "Use only numbers and parameters here."
_NO_TIME = "Only a rate, or a probability in a rule, can. To act at a certain time, use a SINGULAR matrix."


def _any(inputs: Sequence[ex.Condition]) -> ex.Condition:
    """The OR of the inputs, in which each component is tested once."""
    merged: list[Any] = []
    states: dict[str, set[int]] = {}
    for condition in inputs:
        if not isinstance(condition, ex.InState):
            merged.append(condition)
        elif condition.component in states:
            states[condition.component] |= condition.states
        else:
            merged.append(condition.component)
            states[condition.component] = set(condition.states)
    kept = [ex.InState(each, frozenset(states[each])) if isinstance(each, str) else each for each in merged]
    return ex.Connective("or", tuple(kept)) if len(kept) > 1 else kept[0]
