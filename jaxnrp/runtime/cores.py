"""How many cores a run takes unless it is told."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# Where each version of Linux's control groups keeps a quota and its period.
_QUOTA_FILES = {
    "sys/fs/cgroup": ["cpu.max"],
    "sys/fs/cgroup/cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
}


def usable_cores(root: Path = Path("/")) -> int:
    """Those that the process may run on, or fewer under a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """In cores, of this process's control group and of those above it."""
    groups = ["/"]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups.append(group)
    for group in groups:
        own = PurePosixPath(group.lstrip("/"))
        for level in (own, *own.parents):
            for mount, files in _QUOTA_FILES.items():
                folder = root / mount / level
                with suppress(OSError, ValueError):  # no quota is "max", or -1
                    words = " ".join((folder / file).read_text() for file in files).split()
                    quota, period = map(int, words)
                    if quota > 0:
                        yield math.ceil(quota / period)
