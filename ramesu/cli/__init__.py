"""The `ramesu` command: options in, exit status out."""

import sys
from collections.abc import Sequence

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. With no arguments, the process is taken to be ours."""
    try:
        # Imported here, so that a Ctrl-C during the imports is as clean as any other.
        from ramesu.cli import process

        if arguments is None:
            process.take_over()
        from ramesu.cli.application import run

        return process.guarded(run, sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
