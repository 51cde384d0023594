"""Keeping freed memory for the next training step."""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX = -1, -3, -4
_WIDE = 32 << 20
_WHILE_TRAINING = {_M_TRIM_THRESHOLD: -1, _M_MMAP_MAX: 0}
# The limits that glibc reaches by itself, in a process that frees large blocks.
_AFTERWARDS = {_M_TRIM_THRESHOLD: 64 << 20, _M_MMAP_THRESHOLD: 32 << 20, _M_MMAP_MAX: 65536}


@contextmanager
def keep_freed_memory(batch_bytes: int) -> Iterator[None]:
    """Have glibc keep freed memory until the block ends, unless the user has tuned it.

    By default it hands a step's tensors back to the system, and the next step takes a page fault
    for every 4 kB of them. On a CPU that can cost as much as the arithmetic.

    Args:
        batch_bytes: The size of a batch. Very wide data is left alone: there memory is the limit,
            and kept blocks fragment.
    """
    tuned = any(name.startswith("MALLOC_") for name in os.environ)
    if platform.libc_ver()[0] != "glibc" or tuned or batch_bytes > _WIDE:
        yield
        return
    libc = ctypes.CDLL(None)
    for option, value in _WHILE_TRAINING.items():
        libc.mallopt(option, value)
    try:
        yield
    finally:
        for option, value in _AFTERWARDS.items():
            libc.mallopt(option, value)
        libc.malloc_trim(0)
