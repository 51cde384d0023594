"""Which floating-point precision a run trains in, and why."""

import copy
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import torch
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Window
from zoo.training.devices import Device

HALF = {"16-mixed": torch.float16, "bf16-mixed": torch.bfloat16}
_TOLERANCE = 0.05  # of the forecast's size; rounding to fp16 stays far below it
_TIMED_STEPS = 3


class Choice(NamedTuple):
    """A value for `Trainer(precision=)`, with a note if it is not what the user would expect."""

    precision: str
    note: str | None = None


def choose_precision(
    requested: str | int | None,
    device: Device,
    check_fp16: Callable[[], str | None] = lambda: None,
    earlier: str | None = None,
) -> Choice:
    """Choose the precision. Timings are not used, so the same run makes the same choice.

    Args:
        requested: The user's setting.
        device: Where the run is.
        check_fp16: Returns what is wrong with fp16 on this device, or None.
        earlier: What the run has used so far. It is kept unless this device lacks it.
    """
    if str(requested) in ("16", "16-mixed") and device.kind == "cpu":
        return Choice(
            "32-true",
            "16-mixed needs a GPU, so float32 is used. On a CPU Lightning would turn it into bf16, "
            "which is very slow where it is emulated; ask for bf16-mixed if your CPU has it.",
        )
    if requested is not None:
        return Choice(str(requested))
    supported = {"16-mixed": device.kind == "cuda", "bf16-mixed": device.native_bf16}
    if earlier and supported.get(earlier, True):
        return Choice(earlier)
    if device.kind != "cuda":
        return Choice("32-true")
    if device.native_bf16:
        return Choice("bf16-mixed")
    if fault := check_fp16():
        return Choice("32-true", f"Mixed precision is off: on {device.name}, fp16 {fault}.")
    return Choice("16-mixed")


def fp16_fault(model: Forecaster, window: Window, device: torch.device) -> str | None:
    """Try the model on one batch in fp16 and in float32, and name any fault."""
    with _probe(model, window, device) as probe:
        exact, rounded = probe.forecast(None), probe.forecast(torch.float16)
        probe.step(torch.float16)
        gradients = [weight.grad for weight in probe.model.parameters() if weight.grad is not None]
    if not all(x.isfinite().all() for x in [rounded, *gradients]):
        return "gives values that are not finite"
    if (error := (rounded - exact).norm() / exact.norm().clamp(min=1e-6)) > _TOLERANCE:
        return f"gives wrong values ({error:.0%} off)"
    return None


def slowdown(model: Forecaster, window: Window, device: torch.device, half: torch.dtype) -> float:
    """How many times as long a training step takes in mixed precision as in float32."""
    with _probe(model, window, device) as probe:
        rounds = [[probe.seconds(x) for x in (None, half)] for _ in range(1 + _TIMED_STEPS)]
    full, mixed = map(min, zip(*rounds[1:], strict=True))  # the first round loads the kernels
    return mixed / full


class _Probe(NamedTuple):
    """A copy of a model and one batch. A `half` of None stands for float32."""

    model: Forecaster
    window: Window

    @torch.no_grad()
    def forecast(self, half: torch.dtype | None) -> Tensor:
        with self._autocast(half):
            return self.model.eval().predict(self.window.batch)

    def step(self, half: torch.dtype | None) -> None:
        self.model.train().zero_grad()
        with self._autocast(half):
            answers = self.window.target, self.window.mask
            loss = self.model.loss(self.model.predict(self.window.batch, answers), self.window)
        loss.backward()
        loss.item()  # waits for the device

    def seconds(self, half: torch.dtype | None) -> float:
        started = time.perf_counter()
        self.step(half)
        return time.perf_counter() - started

    def _autocast(self, half: torch.dtype | None) -> torch.autocast:
        return torch.autocast(self.window.target.device.type, half, enabled=half is not None)


@contextmanager
def _probe(model: Forecaster, window: Window, device: torch.device) -> Iterator[_Probe]:
    with torch.random.fork_rng(devices=[device] if device.type == "cuda" else []):
        yield _Probe(copy.deepcopy(model).to(device), move_data_to_device(window, device))
