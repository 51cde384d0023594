"""How much memory there is, and what to do with data that needs more."""

import os
from contextlib import suppress
from pathlib import Path

from zoo.support.errors import ZooError
from zoo.support.spelling import is_command_line

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_BYTES_PER_PROCESS = 250_000_000  # the least that one takes with torch
_ASSUMED_MEMORY = 64_000_000_000  # where the system does not tell


def machine_memory() -> int | None:
    """The bytes that this machine or container has, where the system tells."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):  # it holds "max" if there is no limit
        sizes.append(int(_CONTAINER_LIMIT.read_text("ascii")))
    return min(sizes, default=None)


def workers_hint() -> str:
    """A sentence for a message about data that is too large."""
    how = "`--jobs 2` in zoo forecast or zoo predict" if is_command_line() else "a Dask DataFrame"
    return f"Many series in a long table can be forecast a part at a time, with {how}."


def require_room_for_jobs(jobs: int) -> None:
    """Refuse more processes than the memory holds even before they have any data."""
    most = max((machine_memory() or _ASSUMED_MEMORY) // _BYTES_PER_PROCESS, 1)
    if jobs > most:
        raise ZooError(
            f"--jobs asks for {jobs:,} processes, and the memory holds at most {most:,}. Choose "
            f"no more than this machine's {os.cpu_count() or 1} cores."
        )
