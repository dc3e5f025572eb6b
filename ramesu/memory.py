"""How much memory the process may still take before the machine swaps or a limit strikes."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path


def available() -> float:
    """Bytes; infinite where the system does not tell."""
    found = [math.inf]
    with suppress(OSError, ValueError, AttributeError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError):
        found.append(_kilobytes("/proc/meminfo", "MemAvailable"))
    with suppress(OSError, ValueError):  # A container's limit. Cached files give way, so only the rest counts as used.
        used = re.findall(r"^anon (\d+)", Path("/sys/fs/cgroup/memory.stat").read_text(), re.M)
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - sum(map(int, used)))
    with suppress(OSError, IndexError, ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            found.append(limit - _kilobytes("/proc/self/status", "VmSize"))
    return min(found)


def _kilobytes(file: str, field: str) -> int:
    return 1024 * int(re.findall(rf"^{field}:\s*(\d+)", Path(file).read_text(), re.M)[0])
