"""How exactly, and by what means, a model is to be solved."""

from dataclasses import dataclass
from numbers import Integral, Real

from ramesu import limits
from ramesu.errors import RamesuError, suggestion
from ramesu.solvers.transient import METHODS

RTOL = 1e-6
_FINEST, _COARSEST = 1e-12, 0.5


@dataclass(frozen=True)
class Settings:
    """`merge` lets states that no output can ever tell apart be one."""

    rtol: float = RTOL
    method: str = "auto"
    truncate: bool = True
    max_states: int | None = None
    merge: bool = True

    def __post_init__(self) -> None:
        if not (isinstance(self.rtol, Real) and _FINEST <= self.rtol <= _COARSEST):
            raise RamesuError(f"--rtol is {self.rtol!r}", remedy=f"Give a number from {_FINEST:g} to {_COARSEST:g}.")
        if self.method not in METHODS:
            raise RamesuError(f'no method is called "{self.method}"', remedy=suggestion(str(self.method), METHODS))
        most = self.max_states
        if most is not None and not (isinstance(most, Integral | float) and 1 <= most <= 2e9 and most == int(most)):
            raise RamesuError(f"--max-states is {most!r}", remedy="Give a whole number from 1 to 2,000,000,000.")

    @property
    def most_states(self) -> int:
        return int(self.max_states or limits.STATES)

    def solver_tolerance(self, blocks: int) -> float:
        """For each block. The errors of blocks add up in their products."""
        return max(0.02 * self.rtol / min(max(blocks, 1), 100), 1e-14)

    @property
    def quadrature_tolerance(self) -> float:
        return max(0.2 * self.rtol, 1e-12)
