"""Long work announces its progress here; whoever runs it decides whether and how that is shown."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], None]
Display: TypeAlias = Callable[[str, float | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """A piece of work. Call what it yields with each further amount done."""
    display = _display.get()
    return display(description, total) if display else silent()


def silent() -> AbstractContextManager[Advance]:
    """A piece of work that is not shown."""
    return nullcontext(lambda amount: None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the tasks begun in this context to a display, or to none."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
