"""The numbers that a campaign can study, and how they are called in tables and plots."""

from collections.abc import Iterable, Mapping
from typing import Any

from ramesu.errors import RamesuError
from ramesu.phrases import suggestion

_METRICS = {
    "mean": "Mean unavailability",
    "max": "Maximum unavailability",
    "final": "Final unavailability",
    "steady": "Long-run unavailability",
    "mttf": "Mean time to failure (h)",
    "unreliability": "Unreliability",
    "frequency": "Mean failure frequency (1/h)",
    "failure_rate": "Final failure rate (1/h)",
    "classic": "Classic unavailability",
}


def one_of(word: str, known: Iterable[str], option: str) -> str:
    known = list(known)
    if not (isinstance(word, str) and word.lower() in known):
        raise RamesuError(f'{option} is "{word}", which is none of {", ".join(known)}', remedy=_hint(word, known))
    return word.lower()


def checked_metric(metric: str) -> str:
    return one_of(metric, _METRICS, "--metric")


def caption(options: Mapping[str, Any]) -> str:
    """What is studied, from a result's recorded options."""
    name, mark, unit = _METRICS[options["metric"]].partition(" (")
    output = "" if options["output"].lower() == "failure" else f" of {options['output']}"
    return name + output + mark + unit


def accuracy(options: Mapping[str, Any], truncated: bool) -> str:
    """A sentence on the accuracy of each evaluation."""
    bound = ", with certified truncation" if truncated else ""
    return f"Each is solved to a relative accuracy of {options['rtol']:g}{bound}."


def _hint(word: str, known: list[str]) -> str:
    hint = suggestion(str(word), known)
    return hint if hint.endswith("?") else ""
