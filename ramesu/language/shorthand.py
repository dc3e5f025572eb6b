"""EVENT and CCF lines, gathered into the form that events.py lowers."""

from collections.abc import Iterable
from typing import Any

from ramesu.errors import RamesuError
from ramesu.language import events
from ramesu.language.events import Event, Group, Lowered
from ramesu.language.formulas import Formulas, May
from ramesu.language.parser import Statement
from ramesu.language.schedules import Schedules, clauses
from ramesu.language.scope import Scope, States
from ramesu.model import Cycle, Model, Rule
from ramesu.model import expressions as ex
from ramesu.model.evaluation import evaluate
from ramesu.model.scenario import folded
from ramesu.phrases import counted

_NUMBERS = {state: number for number, state in enumerate(events.STATES)}
_WORDS_IN_A_CAUSE = 20
_ROUNDED_ALPHAS = 0.01


class Shorthand:
    def __init__(self, scope: Scope, schedules: Schedules):
        self.scope, self.schedules = scope, schedules
        self._names: dict[str, str] = {}
        self._events: dict[str, Event] = {}
        self._groups: list[Group] = []
        self._group_lines: list[Statement] = []

    def declare_events(self, statement: Statement) -> list[str]:
        names = self.scope.component_names(statement, statement.tree.children[0].children)
        place = statement.line.whole()
        for name in names:
            key = self.scope.add_component(States(name, _NUMBERS, len(_NUMBERS)), place)
            self.scope.meanings[key] = events.down(name)
            self._names[key] = name
        return names

    def build_events(self, statement: Statement, names: list[str]) -> None:
        formulas, place = Formulas(self.scope, statement), statement.line.whole()
        given = clauses(statement, statement.tree.children[1:])
        if "rate" not in given and "probability" not in given:
            raise RamesuError("this event never fails", place, "Give it a RATE or a PROBABILITY.")
        if "first" in given and "test" not in given:
            raise RamesuError("FIRST is the time of the first test", place, "Add TEST and the time between tests.")
        data = {}
        for key, node in given.items():
            read = formulas.number if key in ("rate", "probability") else formulas.time
            data[key] = read(node, May.TIME if key in ("rate", "mttr") else May.PARAMETERS)
        repair, tests = None, []
        if "mttr" in data:
            formulas.require("the MTTR", data["mttr"], given["mttr"])
            repair = ex.Arithmetic("/", (ex.ONE, data["mttr"]))
        if "test" in data and names:
            cycle = Cycle(data.get("first", data["test"]), data["test"])
            tests.append(self.schedules.shared(statement, f"tests of {names[0]}", cycle))
        for name in names:
            self._events[name] = Event(name, place, data.get("probability"), data.get("rate"), repair, tuple(tests))

    def note_group(self, statement: Statement) -> None:
        """A beta group's event takes its place among the components now; its members may still be to come."""
        name, method, *_ = statement.tree.children
        place = statement.line.whole()
        if method.children[0].kind == "beta":
            self.scope.add_component(States(statement.name(name), _NUMBERS, len(_NUMBERS)), place)
        else:
            self.scope.declare(statement.name(name), place)
        self.scope.meanings[folded(statement.name(name))] = ex.FALSE
        self._group_lines.append(statement)

    def declare_groups(self) -> None:
        """All events are declared: settle what the bare names of members mean."""
        for statement in self._group_lines:
            try:
                self._declare_group(statement)
            except RamesuError as error:
                self.scope.caught(statement.line, error)

    def lowered(self) -> Lowered:
        groups = [group for group in self._groups if all(member in self._events for member in group.members)]
        faults = list(events.group_faults(groups, self._events))
        self.scope.note(*faults)
        return events.lower(self._events.values(), () if faults else groups)

    def warn_of_slips(self, model: Model, initial: Iterable[Rule], written: Iterable[Rule]) -> None:
        """Shorthand that other lines take the effect from. The rules are those that the file spells out."""
        for rule in initial:
            for name, _ in rule.assignments():
                if name in self._events and self._events[name].probability is not None:
                    cause = f'this line and the PROBABILITY of "{name}" exclude each other: they are not independent'
                    self.scope.warn(rule.place, cause, "For an independent common cause, use an event of its own.")
        if self._groups:
            read = model.components_read(*(gate.condition for gate in model.gates))
            used = read | model.components_read(*(each for rule in written for each in rule.expressions()))
            for group in self._groups:
                if not read.isdisjoint(group.members) and used.isdisjoint(events.causes(group)):
                    cause = (
                        f'the common causes of "{group.name}" take their share of the failures, but no gate sees them'
                    )
                    self.scope.warn(group.place, cause, "Use the members' bare names: a state is the member's own.")

    def _declare_group(self, statement: Statement) -> None:
        scope, place = self.scope, statement.line.whole()
        name, method, values, listed = statement.tree.children
        members = []
        for member, node in statement.names(*listed.children):
            if folded(member) in self._names:
                members.append(self._names[folded(member)])
            else:
                remedy = "The members of a group are declared with EVENT." if folded(member) in scope.declared else ""
                scope.unknown(statement, node, "event", member, self._names.values(), remedy)
        kind: Any = method.children[0].kind
        factors = tuple(Formulas(scope, statement).numbers(values.children))
        if statement.line in scope.broken:
            return
        needed = {"beta": 1, "alpha": len(members), "mgl": len(members) - 1}[kind]
        if len(members) > 1 and len(factors) != needed:
            cause = f"{kind.upper()} needs {counted(needed, 'factor')} for {len(members)} members"
            remedy = "Keep one." if kind == "beta" else "Give one for each level; write 0 for those that do not occur."
            raise RamesuError(f"{cause}, not {len(factors)}", statement.place(values), remedy)
        total = sum(float(evaluate(factor, scope.values)) for factor in factors)
        if kind == "alpha" and abs(total - 1) > _ROUNDED_ALPHAS:
            cause = f"these alpha factors add up to {total:.4g}, and are scaled to 1"
            scope.warn(statement.place(values), cause, "The first is the share of single failures.")
        group = Group(statement.name(name), kind, factors, tuple(members), place)
        causes = events.causes(group)
        scope.spend(_WORDS_IN_A_CAUSE * len(causes), statement.line)
        if kind != "beta":
            for cause in causes:
                scope.add_component(States(cause, _NUMBERS, len(_NUMBERS)), place)
            scope.meanings[folded(group.name)] = ex.any_of(*map(events.down, causes))
        scope.meanings |= {folded(each): meaning for each, meaning in events.meanings(group).items()}
        self._groups.append(group)
