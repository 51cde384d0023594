"""Keeping freed memory for the next training step."""

import ctypes
import os
import platform
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT, _LARGEST_FROM_THE_HEAP = 256 << 20, 32 << 20


@cache
def keep_freed_memory() -> None:
    """Have glibc keep up to 256 MB of freed memory, unless the user has tuned it.

    By default it hands a step's tensors back to the system, and the next step takes a page fault
    for every 4 kB of them. On a CPU that costs a small model as much as its arithmetic.
    """
    if platform.libc_ver()[0] == "glibc" and not any(x.startswith("MALLOC_") for x in os.environ):
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, _KEPT)
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_THE_HEAP)
