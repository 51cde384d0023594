"""Choosing a fit's device, precision and threads, and logging them in one line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import torch

from zoo.core.direct import DirectForecaster
from zoo.core.forecaster import Forecaster
from zoo.data.batch import Window
from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger
from zoo.training.cpu import has_native_bf16, suitable_threads
from zoo.training.devices import Device, inference_device, unused_gpu_note
from zoo.training.precision import HALF, choose_precision, fp16_fault, slowdown
from zoo.training.trainer import placement

log = get_logger(__name__)

_SLOWER = 1.1  # timings closer than this are a tie
_BF16_WEIGHTS = 1 << 21  # in a smaller network, converting to bf16 costs much of what it saves
_NAMES = {
    "32": "float32",
    "32-true": "float32",
    "64-true": "float64",
    "16-mixed": "fp16 mixed precision",
    "bf16-mixed": "bf16 mixed precision",
}


@dataclass
class _Choices:
    """What a fit shares with its members, and a backtest's folds with each other."""

    precisions: dict[str, str] = field(default_factory=dict)  # by the model and its arguments
    places: list[str] = field(default_factory=list)  # where networks were trained, and how
    notes: set[str] = field(default_factory=set)
    is_logged: bool = False

    def note(self, text: str | None) -> None:
        if text and text not in self.notes:
            self.notes.add(text)
            log.warning("%s", text)


_shared: ContextVar[_Choices | None] = ContextVar("choices", default=None)


@contextmanager
def shared_choices() -> Iterator[_Choices]:
    """Until the block ends, a model's precision is chosen once, and one line names the hardware."""
    token = _shared.set(choices := _shared.get() or _Choices())
    try:
        yield choices
    finally:
        _shared.reset(token)


@contextmanager
def direct_hardware(model: Forecaster) -> Iterator[None]:
    """Log where a model was fitted. That comes last, when its members' devices are known."""
    with shared_choices() as choices:
        is_logged, choices.is_logged = choices.is_logged, True
        yield
    if not is_logged:
        places = " and ".join(dict.fromkeys(choices.places))
        networks = f", and its networks on {places}" if places else ""
        log.info("Fitted %s on the CPU%s.", type(model).__name__, networks)
        pretrained = (
            x for x in model.modules() if isinstance(x, DirectForecaster) and x.takes_a_card
        )
        for device in {inference_device(x.hardware.get("accelerator")) for x in pretrained}:
            if device.type != "cpu":
                log.info("The pretrained network runs on %s.", Device.describe(device).name)


@contextmanager
def training_hardware(
    model: Forecaster, window: Window, options: Mapping[str, Any], resumed: bool
) -> Iterator[str]:
    """Yield a network's precision, and keep its threads until the block ends.

    Args:
        model: The network, on the CPU.
        window: A training batch, to try it on.
        options: Any arguments of Lightning's Trainer.
        resumed: Whether it goes on from a checkpoint, whose precision it then keeps.
    """
    choices = _shared.get() or _Choices(is_logged=True)  # a refit on its own is silent
    where, processes = placement(options)
    device, requested = Device.describe(where), options.get("precision")
    key = repr((type(model), dict(model.hparams) | {"spec": None}))
    earlier = model.trained_precision if resumed else choices.precisions.get(key)
    precision, note = choose_precision(
        requested, device, lambda: fp16_fault(model, window, where), earlier
    )
    choices.precisions[key] = precision
    place = f"{device.name} in {_NAMES.get(precision, precision)}"
    choices.places.append(place)

    try:
        with suitable_threads(model, window) if device.kind == "cpu" else nullcontext():
            first, choices.is_logged = not choices.is_logged, True
            if first:
                log.info("Running on %s%s.", place, _workers(device, processes))
            choices.note(note)
            if device.kind == "cpu" and options.get("accelerator") in (None, "auto"):
                choices.note(unused_gpu_note())
            if first and requested is None and precision in HALF:
                choices.note(_speed_note(slowdown(model, window, where, HALF[precision])))
            if first and requested is None and device.kind == "cpu" and not resumed:
                choices.note(bf16_note(model))
            yield precision
    except torch.OutOfMemoryError as error:
        raise ZooError(
            f"There is too little memory on {device.name}. Lower --data.batch_size; "
            "to keep the effective batch size, raise --trainer.accumulate_grad_batches."
        ) from error


def _workers(device: Device, processes: int) -> str:
    if processes > 1:
        return f", with {processes} processes"
    threads = torch.get_num_threads()
    return f", with {threads} thread{'s' * (threads > 1)}" if device.kind == "cpu" else ""


def bf16_note(model: Forecaster) -> str | None:
    """Advice for a large network that trains in float32 on a CPU with bf16 instructions."""
    if sum(x.numel() for x in model.parameters()) < _BF16_WEIGHTS or not has_native_bf16():
        return None
    return (
        "This CPU has bf16 instructions. With `--trainer.precision bf16-mixed`, a network this "
        "large is likely to train about 1.5 times as fast, with slightly different results."
    )


def _speed_note(ratio: float) -> str | None:
    if ratio < _SLOWER:
        return None
    return (
        f"Here a step takes {ratio:.1f} times as long in mixed precision as in float32. "
        "`--trainer.precision 32-true` would be faster."
    )
