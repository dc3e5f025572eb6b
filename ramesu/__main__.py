"""`python -m ramesu` is the `ramesu` command."""

import sys

from ramesu.cli import main

if __name__ == "__main__":
    sys.exit(main())
