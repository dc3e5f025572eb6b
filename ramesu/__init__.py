"""Markov models, fault trees and temporal fault trees from one rule file. Only `__all__` is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ramesu.errors import RamesuError
from ramesu.version import __version__

if TYPE_CHECKING:
    from ramesu.analyses.availability import solve
    from ramesu.analyses.checking import check
    from ramesu.analyses.cutsets import cutsets
    from ramesu.analyses.drawing import draw
    from ramesu.analyses.importance import importance
    from ramesu.analyses.plotting import plot
    from ramesu.analyses.sequences.analysis import sequences
    from ramesu.campaigns.opening import open_campaign
    from ramesu.campaigns.propagation import uncertainty
    from ramesu.campaigns.ranking import sensitivity
    from ramesu.campaigns.sweeps import sweep
    from ramesu.formats.converting import convert
    from ramesu.formats.loading import load, loads
    from ramesu.model import Model
    from ramesu.reporting import report

# A name is imported on first use, so that a small solve does not pay for campaigns or plots.
_HOMES = {
    "Model": "model",
    "check": "analyses.checking",
    "convert": "formats.converting",
    "cutsets": "analyses.cutsets",
    "draw": "analyses.drawing",
    "importance": "analyses.importance",
    "load": "formats.loading",
    "loads": "formats.loading",
    "open_campaign": "campaigns.opening",
    "plot": "analyses.plotting",
    "report": "reporting",
    "sensitivity": "campaigns.ranking",
    "sequences": "analyses.sequences.analysis",
    "solve": "analyses.availability",
    "sweep": "campaigns.sweeps",
    "uncertainty": "campaigns.propagation",
}

__all__ = [
    "Model",
    "RamesuError",
    "__version__",
    "check",
    "convert",
    "cutsets",
    "draw",
    "importance",
    "load",
    "loads",
    "open_campaign",
    "plot",
    "report",
    "sensitivity",
    "sequences",
    "solve",
    "sweep",
    "uncertainty",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ramesu' has no attribute {name!r}")
    return getattr(import_module(f"ramesu.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
