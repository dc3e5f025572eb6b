"""What a run may change in a loaded model: its mission, its step, and components held in one state."""

import math
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from ramesu.errors import RamesuError
from ramesu.model.declarations import Model
from ramesu.model.evaluation import evaluate
from ramesu.model.expressions import Constant
from ramesu.model.units import quantity
from ramesu.phrases import listing, suggestion

Quantity: TypeAlias = float | str
Assumptions: TypeAlias = Mapping[str, str | int]


def folded(name: str) -> str:
    """The form in which names are compared: blind to case, and to how an accent is encoded."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name.casefold())


def spelling(kind: str, name: str, known: Iterable[str]) -> str:
    """The declared spelling of a name that the user gave as an option."""
    known = list(known)
    matches = [name] if name in known else [each for each in known if folded(each) == folded(name)]
    if len(matches) != 1:
        raise RamesuError(f'no {kind} is called "{name}"', remedy=suggestion(name, known))
    return matches[0]


def chosen_output(model: Model, name: str | None = None) -> str:
    """The gate of that name; by default the output `failure`, else the only output."""
    if name is not None:
        return spelling("output", name, [*model.outputs, *(each for each in model.gate if each not in model.outputs)])
    candidates = [each for each in model.outputs if folded(each) == "failure"] or model.outputs
    if not candidates:
        raise RamesuError("the model has no output", model.place, "Add a FAILURE line.")
    if len(candidates) > 1:
        raise RamesuError(
            f"the model has several outputs: {listing(candidates)}", model.place, "Pick one with --output."
        )
    return candidates[0]


def adjusted(
    model: Model, *, mission: Quantity | None = None, step: Quantity | None = None, assume: Assumptions | None = None
) -> Model:
    if not isinstance(model, Model):
        raise RamesuError(f"a model is needed, not {type(model).__name__}", remedy="Read one with ramesu.load().")
    if mission is not None:
        model = replace(model, mission=_duration(mission, "--mission"))
    if step is not None:
        model = replace(model, step=_duration(step, "--step"))
    if not isinstance(assume, Mapping | None):
        raise RamesuError(f"assume is {assume!r}", remedy='Give a mapping, such as {"pump": "failed"}.')
    if assume:
        held = dict(model.assumed) | dict(_assumption(model, name, state) for name, state in assume.items())
        model = replace(model, assumed=tuple(held.items()))
    return model


def recorded(model: Model) -> dict[str, Any]:
    """The options that `adjusted` takes, as they stand in this model."""
    values = model.bindings()
    return {
        "mission": model.mission and float(evaluate(model.mission, values)),
        "step": model.step and float(evaluate(model.step, values)),
        "assume": {name: model.component[name].states[state] for name, state in model.assumed},
    }


def _duration(value: Quantity, option: str) -> Constant:
    hours = quantity(value, option)
    if not 0 < hours < math.inf:
        raise RamesuError(f"{option} is {value}, but must be a time above 0", remedy=f"Write, say, {option} 10y.")
    return Constant(hours)


def _assumption(model: Model, name: str, state: str | int) -> tuple[str, int]:
    component = model.component[spelling("component", name, model.component)]
    if str(state) not in component.states and str(state) in map(str, range(len(component.states))):
        return component.name, int(state)
    return component.name, component.states.index(spelling(f"state of {component.name}", str(state), component.states))
