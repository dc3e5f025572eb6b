"""The stated limits. docs/limits.md lists each one."""

FILE_BYTES = 64_000_000
NESTING = 100
INSTANTS = 1_000_000
REPORTED_TIMES = 1_000_000
STATES = 10_000_000
