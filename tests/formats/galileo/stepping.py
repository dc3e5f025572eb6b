"""The manual's meaning of a random tree, followed step by step. It shares no code with the importer or the engine."""

from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm


class State(NamedTuple):
    """`facts` has ("active", module), ("missed", gate), ("due", event), ("thrown", pdep) and ("struck", pdep)."""

    failed: frozenset
    facts: frozenset
    uses: tuple


class Stepper:
    """Gates must follow their inputs in the text, and names are not quoted."""

    def __init__(self, text):
        (_, self.top), *lines = (line.rstrip(";").split() for line in text.splitlines())
        self.events, self.gates, self.dependencies, self.restrictions = {}, {}, {}, []
        for name, kind, *rest in lines:
            if kind.startswith(("lambda", "prob")):
                self.events[name] = {key: float(value) for key, value in (each.split("=") for each in (kind, *rest))}
            elif "dep" in kind:
                self.dependencies[name] = (float(kind.partition("=")[2] or 1), *rest)
            elif kind in ("seq", "mutex"):
                self.restrictions.append((kind, rest))
            else:
                self.gates[name] = (kind, rest)
        self.spares = {name: inputs for name, (kind, inputs) in self.gates.items() if kind == "wsp"}
        self.modules = {child: self.connected(child) for inputs in self.spares.values() for child in inputs}

    def connected(self, start):
        found = {start}
        for _, (name, (kind, inputs)) in product(self.gates, self.gates.items()):
            if kind != "wsp" and found & {name, *inputs} - self.spares.keys():
                found |= {name, *inputs}
        return found

    def is_active(self, name, facts):
        homes = [child for child, members in self.modules.items() if name in members]
        return name in self.connected(self.top) or not homes or any(("active", child) in facts for child in homes)

    def stepped(self, state, events):
        """None if a restriction forbids it."""
        failed, facts, uses = set(state.failed | events), set(state.facts), dict(state.uses)
        for name, (kind, inputs) in self.gates.items():
            down = [each in failed for each in inputs]
            if name in failed:
                continue
            if (kind == "pand" and down != sorted(down, reverse=True)) or (kind == "por" and any(down) > down[0]):
                facts.add(("missed", name))
            if kind == "wsp" and uses[name] in failed:
                later = inputs[inputs.index(uses[name]) :]
                uses[name] = next((each for each in later if each not in {*failed, *uses.values()}), None)
            rule = {"and": all(down), "or": any(down), "vot2": sum(down) >= 2, "pand": all(down), "por": down[0]}
            if rule.get(kind, not uses.get(name)) and ("missed", name) not in facts:
                failed.add(name)
        for kind, inputs in self.restrictions:
            down = [each in failed for each in inputs]
            if sum(down) > 1 if kind == "mutex" else down != sorted(down, reverse=True):
                return None
        for _, (gate, child) in product(uses, uses.items()):
            if child and self.is_active(gate, facts):
                facts.add(("active", child))
        return State(frozenset(failed), frozenset(facts), tuple(uses.items()))

    def settled(self, state):
        """(probability, state) once no dependent is left to fail."""
        forced = [("due", name) for name in self.events if ("due", name) in state.facts]
        for name, (chance, trigger, *dependents) in self.dependencies.items():
            if trigger in state.failed and chance < 1 and ("thrown", name) not in state.facts:
                forced.append(("coin", name))
            elif trigger in state.failed and (chance == 1 or ("struck", name) in state.facts):
                forced += [("due", each) for each in dependents]
        for kind, name in forced:
            if kind == "coin":
                chance, missed = self.dependencies[name][0], state.facts | {("thrown", name)}
                sides = ((chance, missed | {("struck", name)}), (1 - chance, missed))
                return [(p * q, end) for p, facts in sides for q, end in self.settled(state._replace(facts=facts))]
            if name not in state.failed and (after := self.stepped(state, {name})):
                return self.settled(after)
        return [(1.0, state)]

    def starts(self):
        uses = tuple((gate, inputs[0]) for gate, inputs in self.spares.items())
        intact = self.stepped(State(frozenset(), frozenset(), uses), set())
        odds = {name: data["prob"] for name, data in self.events.items() if "prob" in data}
        for draws in product([False, True], repeat=len(odds)):
            drawn = {name for name, draw in zip(odds, draws) if draw}
            chance = prod(p if name in drawn else 1 - p for name, p in odds.items())
            start = self.stepped(intact, drawn) or intact._replace(facts=intact.facts | {("due", n) for n in drawn})
            yield from ((chance * p, state) for p, state in self.settled(start))

    def probability(self):
        """That the top has failed at time 1."""
        numbers, states, moves = {"top": 0}, ["top"], []

        def number(state):
            state = "top" if self.top in state.failed else state
            if numbers.setdefault(state, len(states)) == len(states):
                states.append(state)
            return numbers[state]

        starts = [(number(state), chance) for chance, state in self.starts()]
        for source, state in enumerate(states):
            for name, data in self.events.items() if source else ():
                rate = data.get("lambda", 0) * (1 if self.is_active(name, state.facts) else data.get("dorm", 1))
                if rate and name not in state.failed and (after := self.stepped(state, {name})):
                    moves += [(source, number(end), rate * chance) for chance, end in self.settled(after)]
        generator = np.zeros((len(states), len(states)))
        for source, target, rate in moves:
            generator[source, [target, source]] += rate, -rate
        reached = expm(generator)[:, 0]
        return sum(chance * reached[state] for state, chance in starts)
