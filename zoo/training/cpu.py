"""Setting a CPU up for training: its threads, its freed memory, and whether it has bf16."""

import copy
import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor
from torch.autograd.graph import saved_tensors_hooks

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Window

_DEFAULT_THREADS = torch.get_num_threads()
_MANY_WEIGHTS = 1 << 20
_LARGE_TENSOR = 1 << 16  # values: two of the pieces into which torch splits work for its threads
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX = -1, -3, -4
_LARGE_BATCH = 32 << 20  # bytes
_WHILE_TRAINING = {_M_TRIM_THRESHOLD: -1, _M_MMAP_MAX: 0}
# The limits that glibc reaches by itself, in a process that frees large blocks.
_AFTERWARDS = {_M_TRIM_THRESHOLD: 64 << 20, _M_MMAP_THRESHOLD: 32 << 20, _M_MMAP_MAX: 65536}


@contextmanager
def suitable_threads(model: Forecaster, window: Window) -> Iterator[None]:
    """Give a small network one thread until the block ends, unless the user has set a number.

    Threads wait for each other after every operation, so when another program takes a core, a
    step of many small operations becomes very slow. The choice rests on sizes and not on a timing,
    since the number of threads changes the rounding, and with it a resumed run's weights.
    """
    before = torch.get_num_threads()
    is_set = {"OMP_NUM_THREADS", "MKL_NUM_THREADS"} & os.environ.keys()
    if before == 1 or before != _DEFAULT_THREADS or is_set or not _is_small(model, window):
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _is_small(model: Forecaster, window: Window) -> bool:
    """Whether the model has few weights, and a step keeps small tensors for its backward pass."""
    if sum(weight.numel() for weight in model.parameters()) >= _MANY_WEIGHTS:
        return False
    sizes = []

    def count(tensor: Tensor) -> Tensor:
        if tensor.is_floating_point():  # and so not a kernel's scratch space
            sizes.append(tensor.numel())
        return tensor.detach()

    probe = copy.deepcopy(model).train()
    with torch.random.fork_rng(devices=[]), saved_tensors_hooks(count, lambda tensor: tensor):
        probe.predict(probe.place(window).batch)
    return sum(sizes) / max(len(sizes), 1) < _LARGE_TENSOR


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
    if platform.libc_ver()[0] != "glibc" or tuned or batch_bytes > _LARGE_BATCH:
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


def has_native_bf16() -> bool:
    """Whether this is an x86 with instructions for bfloat16's products, which torch can use."""
    ask = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return torch.backends.mkldnn.is_available() and bool(ask())
