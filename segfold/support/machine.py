"""How much memory this process may use."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


class Memory(NamedTuple):
    size: int
    """In bytes."""
    set_by: str


def usable_memory() -> Memory:
    """The least of the machine's memory, the limits of the process's cgroups and its resource limits."""
    found = [Memory(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "the machine's memory")]
    found += [Memory(size, "its cgroup's limit") for size in _cgroup_limits()]
    for kind, name in ((resource.RLIMIT_AS, "ulimit -v"), (resource.RLIMIT_DATA, "ulimit -d")):
        if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            found.append(Memory(size, name))
    return min(found)


def _cgroup_limits() -> Iterator[int]:
    try:
        lines = os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            mount, name = _CGROUP_ROOT, "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = _CGROUP_ROOT / "memory", "memory.limit_in_bytes"
        else:
            continue
        # SLURM limits a group above the process's own, and a container shows its group as the root.
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # No limit is a missing file, or the word "max".
                yield int((mount / level / name).read_text())
