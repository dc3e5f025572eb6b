"""The .ram language: text to a checked Model, and back."""

from ramesu.model import Model


def write(model: Model) -> str:
    """Any Model as a .ram text that gives the same results."""
    from ramesu.language.writer import written

    return written(model)
