"""How much each event matters to an output."""

from ramesu.analyses.importance.ranking import importance
from ramesu.analyses.importance.result import Importance

__all__ = ["Importance", "importance"]
