"""Refuse what cannot fit in memory before trying to build it."""

import contextlib
import functools
import mmap
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .errors import GenconnError

BYTES_PER_SYNAPSE = 24
_ASSUMED_MEMORY = 16 << 30
# Each thread reserves a stack and a heap, which count against a limit on address space.
_RESERVED_A_THREAD = 80 << 20


def _cgroup_limits(own: Path, root: Path) -> Iterator[int]:
    """Yield the limits of this process's control groups and of their ancestors."""
    lines = ["0::/", "0:memory:/"]
    with contextlib.suppress(OSError):
        lines += own.read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        top, name = (
            (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        )
        for folder in (Path(group), *Path(group).parents):
            with contextlib.suppress(OSError, ValueError):
                yield int((top / folder.relative_to("/") / name).read_text())


@functools.cache
def _machine_bytes() -> int:
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        total = _ASSUMED_MEMORY
    return min([total, *_cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


def _left_under_ulimits() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                pages = int(Path("/proc/self/statm").read_text().split()[column])
                limit -= pages * resource.getpagesize()
            yield max(limit - _RESERVED_A_THREAD * (os.cpu_count() or 1), limit // 2, 0)


def memory_bytes() -> int:
    """Return the most that this process could still be given."""
    return min([_machine_bytes(), *_left_under_ulimits()])


def resident() -> int:
    """Return the bytes that this process holds now, or 0 where the system does not tell.

    macOS tells only the most that it has held.
    """
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    return 0


def require(what: str, size: float) -> None:
    """Refuse to go on if ``what`` needs more than there is, ``size`` being in bytes."""
    if size > (most := memory_bytes()):
        raise GenconnError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, and this process may use "
            f"{most / 1e9:,.1f} GB"
        )


def require_more(what: str, size: float) -> None:
    """Refuse to go on if ``size`` bytes do not fit beside all that this process holds already."""
    if size > (left := min([_machine_bytes() - resident(), *_left_under_ulimits()])):
        raise GenconnError(
            f"{what} would need about {size / 1e9:,.1f} GB more memory, and this process has "
            f"{max(left, 0) / 1e9:,.1f} GB left"
        )


def default_limit() -> int:
    return memory_bytes() // BYTES_PER_SYNAPSE


def check_size(command: str, synapses: float, limit: float, how: str = "about") -> None:
    if synapses > limit:
        raise GenconnError(
            f"{command}: this would make {how} {synapses:.3g} synapses "
            f"({synapses * BYTES_PER_SYNAPSE / 1e9:,.1f} GB of memory), over the limit of "
            f"{limit:.3g}; narrow the rule, build a part of it with targets=, or raise "
            "max_synapses="
        )
