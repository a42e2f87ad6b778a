"""How much memory this process may use."""

import functools
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


@functools.cache  # each matrix of an OMX file asks
def memory_limit(root: Path = Path("/")) -> int:
    """The machine's memory, or the lowest limit of the process's control groups, as a container or a cluster sets."""
    limits, groups = [psutil.virtual_memory().total], [":memory:/", "0::/"]
    with suppress(OSError):
        groups += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in groups):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # it holds "max" where there is no limit
                limits.append(int((root / "sys/fs/cgroup" / mount / folder / file).read_text()))
    return min(limits)
