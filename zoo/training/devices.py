"""Describing a run's device, and diagnosing an NVIDIA card that torch cannot use."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import torch

from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_LEAST_DRIVER = {"12": 525, "13": 580}  # by CUDA's major version
# Compute capabilities: CUDA 13 dropped the cards before Turing; CUDA 12.6 is older than Blackwell.
_FIRST_OF_CUDA_13, _FIRST_AFTER_CUDA_126 = 7.5, 10.0


@dataclass(frozen=True)
class Device:
    """What the choice of precision needs to know about a device."""

    kind: str
    name: str = "the CPU"
    native_bf16: bool = False

    @classmethod
    def describe(cls, device: torch.device) -> Self:
        """Ask torch about a device. A card must also run one kernel."""
        if device.type != "cuda":
            return cls(device.type, f"the {device.type.upper()}")
        name = f"the {torch.cuda.get_device_name(device)}"
        try:
            torch.ones(1, device=device).item()
        except RuntimeError as error:
            raise ZooError(
                f"torch {torch.__version__} cannot run on {name} ({_cause(error)}). If this build "
                f"does not support a card of that age, {_reinstall()}, or choose another at "
                f"https://pytorch.org/get-started. To use the CPU, set {_VISIBLE} to -1."
            ) from error
        with torch.cuda.device(device):  # by default torch also counts emulated bf16
            return cls("cuda", name, torch.cuda.is_bf16_supported(including_emulation=False))


def check_cards(accelerator: object) -> None:
    """Refuse a card that was asked for and cannot start; otherwise go on without it.

    Lightning counts cards without starting CUDA, so it also finds one whose driver is too old.
    """
    asked = accelerator in ("gpu", "cuda")
    if not torch.cuda.device_count():
        if asked and (advice := idle_card()):
            raise ZooError(advice)
        return
    try:
        torch.cuda.init()
    except RuntimeError as error:
        name, driver = _ask_card("name"), _ask_card("driver_version")
        cuda = str(torch.version.cuda)
        least = _LEAST_DRIVER.get(cuda.partition(".")[0])
        needs = f", which needs driver {least} or later" if least else ""
        helps = _suitable_build() != f"cu{cuda.replace('.', '')}" and not _driver_needed()
        other = f", or {_reinstall()}" if helps else ""
        advice = (
            f"torch cannot start the {name or 'NVIDIA card'} ({_cause(error)}). The NVIDIA driver "
            f"is {driver or 'of unknown version'}, and this torch is built for CUDA {cuda}{needs}. "
            f"Update the driver{other}."
        )
        if asked:
            raise ZooError(advice) from error
        # Even on a CPU, Lightning and the optimisers ask any visible card for its state.
        os.environ[_VISIBLE] = "-1"
        if accelerator != "cpu":
            log.warning("%s", advice)


def idle_card() -> str | None:
    """What to do about an NVIDIA card that this torch was not built for, if there is one."""
    if torch.version.cuda or os.environ.get(_VISIBLE) in ("", "-1") or not _ask_card("name"):
        return None
    return (
        f"The {_ask_card('name')} is not used, because torch {torch.__version__} is built without "
        f"CUDA. To use it, {_reinstall()}."
    )


def _suitable_build() -> str:
    """torch's build for the first card. The cu126 builds end at torch 2.14, so they come second."""
    capability = _number("compute_cap") or _FIRST_OF_CUDA_13
    has_old_driver = 0 < _number("driver_version") < _LEAST_DRIVER["13"]
    is_old = capability < _FIRST_OF_CUDA_13 or has_old_driver
    return "cu126" if is_old and capability < _FIRST_AFTER_CUDA_126 else "cu130"


def _driver_needed() -> int | None:
    """The driver that the suitable build needs, if the one that is installed is older."""
    least = _LEAST_DRIVER[_suitable_build()[2:4]]
    return least if 0 < _number("driver_version") < least else None


def _reinstall() -> str:
    least = _driver_needed()
    return (
        f"update the driver to {least} or later, then "
        * bool(least)
        + "run `pip uninstall torch` and "
        f"`pip install torch --index-url https://download.pytorch.org/whl/{_suitable_build()}`"
    )


def _number(field: str) -> float:
    """The first two parts of a version, such as 580.65 of 580.65.06; 0 if it is not known."""
    found = re.match(r"\d+(\.\d+)?", _ask_card(field) or "")
    return float(found[0]) if found else 0.0


@cache
def _ask_card(field: str) -> str | None:
    """One fact about the first card, from the driver's own program. An old one knows fewer."""
    program = shutil.which("nvidia-smi")
    if not (program and Path(program).is_absolute()):  # Windows also looks in the working directory
        return None
    query = [program, f"--query-gpu={field}", "--format=csv,noheader"]
    try:
        answer = subprocess.run(query, capture_output=True, timeout=5, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    return answer.decode(errors="replace").partition("\n")[0].strip() or None


def _cause(error: Exception) -> str:
    """The first sentence of one of torch's messages."""
    return str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
