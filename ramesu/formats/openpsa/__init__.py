"""The Open-PSA Model Exchange Format 2.0: fault trees in, and static trees out."""

from ramesu.formats.openpsa.reading import read
from ramesu.formats.openpsa.writing import write

__all__ = ["read", "write"]
