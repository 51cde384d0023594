"""How many of a CPU's threads a network trains on."""

import copy
import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor
from torch.autograd.graph import saved_tensors_hooks

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Window

_TORCHS_OWN = torch.get_num_threads()
_MANY_WEIGHTS = 1 << 20
_LARGE_TENSOR = 1 << 16  # values: two of the pieces into which torch splits work for its threads


@contextmanager
def suitable_threads(model: Forecaster, window: Window) -> Iterator[None]:
    """Give a small network one thread until the block ends, unless the user has set a number.

    Threads wait for each other after every operation, so when another program takes a core, a
    step of many small operations becomes very slow. The choice rests on sizes and not on a timing,
    since the number of threads changes the rounding, and with it a resumed run's weights.
    """
    before = torch.get_num_threads()
    is_set = before != _TORCHS_OWN or {"OMP_NUM_THREADS", "MKL_NUM_THREADS"} & os.environ.keys()
    if before == 1 or is_set or not is_small(model, window):
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def is_small(model: Forecaster, window: Window) -> bool:
    """Whether the model has few weights, and a step on this batch works on small tensors."""
    weights = sum(weight.numel() for weight in model.parameters())
    return weights < _MANY_WEIGHTS and mean_tensor_size(model, window) < _LARGE_TENSOR


def mean_tensor_size(model: Forecaster, window: Window) -> float:
    """The mean number of values in the tensors that a step keeps for its backward pass."""
    sizes = []

    def count(tensor: Tensor) -> Tensor:
        if tensor.is_floating_point():  # and so not a kernel's scratch space
            sizes.append(tensor.numel())
        return tensor.detach()

    trial = copy.deepcopy(model).train()
    with torch.random.fork_rng(devices=[]), saved_tensors_hooks(count, lambda tensor: tensor):
        trial.predict(trial.place(window).batch)
    return sum(sizes) / max(len(sizes), 1)
