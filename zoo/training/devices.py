"""Describing a run's device, and diagnosing an NVIDIA GPU that torch cannot use."""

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
# Compute capabilities: CUDA 13 dropped the GPUs before Turing; CUDA 12.6 is older than Blackwell.
_FIRST_OF_CUDA_13, _FIRST_AFTER_CUDA_126 = 7.5, 10.0


@dataclass(frozen=True)
class Device:
    """What the choice of precision needs to know about a device."""

    kind: str
    name: str = "the CPU"
    native_bf16: bool = False

    @classmethod
    def describe(cls, device: torch.device) -> Self:
        """Ask torch about a device. A GPU must also run one kernel."""
        if device.type != "cuda":
            return cls(device.type, f"the {device.type.upper()}")
        name = f"the {torch.cuda.get_device_name(device)}"
        try:
            torch.ones(1, device=device).item()
        except RuntimeError as error:
            raise ZooError(
                f"torch {torch.__version__} cannot run on {name} ({_cause(error)}). If this build "
                f"does not support a GPU of that age, {_reinstall_advice()}, or choose another at "
                f"https://pytorch.org/get-started. To use the CPU, set {_VISIBLE} to -1."
            ) from error
        with torch.cuda.device(device):  # by default torch also counts emulated bf16
            return cls("cuda", name, torch.cuda.is_bf16_supported(including_emulation=False))


@cache
def inference_device(accelerator: str | None) -> torch.device:
    """The card, if there is one that works and the CPU was not asked for."""
    if accelerator != "cpu" and torch.cuda.is_available():
        try:
            return torch.device(Device.describe(torch.device("cuda")).kind)
        except ZooError:
            pass
    return torch.device("cpu")


def check_gpus(accelerator: object) -> None:
    """Refuse a GPU that was asked for and cannot start; otherwise go on without it.

    Lightning counts GPUs without starting CUDA, so it also finds one whose driver is too old.
    """
    asked = accelerator in ("gpu", "cuda")
    if not torch.cuda.device_count():
        if asked and (advice := unused_gpu_note()):
            raise ZooError(advice)
        return
    try:
        torch.cuda.init()
    except RuntimeError as error:
        name, driver = _query_gpu("name"), _query_gpu("driver_version")
        cuda = str(torch.version.cuda)
        least = _LEAST_DRIVER.get(cuda.partition(".")[0])
        needs = f", which needs driver {least} or later" if least else ""
        helps = _torch_build() != f"cu{cuda.replace('.', '')}" and not _driver_needed()
        other = f", or {_reinstall_advice()}" if helps else ""
        advice = (
            f"torch cannot start the {name or 'NVIDIA GPU'} ({_cause(error)}). The NVIDIA driver "
            f"is {driver or 'of unknown version'}, and this torch is built for CUDA {cuda}{needs}. "
            f"Update the driver{other}."
        )
        if asked:
            raise ZooError(advice) from error
        # Even on a CPU, Lightning and the optimisers ask any visible GPU for its state.
        os.environ[_VISIBLE] = "-1"
        if accelerator != "cpu":
            log.warning("%s", advice)


def unused_gpu_note() -> str | None:
    """What to do about an NVIDIA GPU that this torch was not built for, if there is one."""
    if torch.version.cuda or os.environ.get(_VISIBLE) in ("", "-1") or not _query_gpu("name"):
        return None
    return (
        f"The {_query_gpu('name')} is not used, because torch {torch.__version__} is built without "
        f"CUDA. To use it, {_reinstall_advice()}."
    )


def _torch_build() -> str:
    """torch's build for the first GPU. The cu126 builds end at torch 2.14, so they come second."""
    capability = _query_version("compute_cap") or _FIRST_OF_CUDA_13
    has_old_driver = 0 < _query_version("driver_version") < _LEAST_DRIVER["13"]
    is_old = capability < _FIRST_OF_CUDA_13 or has_old_driver
    return "cu126" if is_old and capability < _FIRST_AFTER_CUDA_126 else "cu130"


def _driver_needed() -> int | None:
    """The driver that the suitable build needs, if the one that is installed is older."""
    least = _LEAST_DRIVER[_torch_build()[2:4]]
    return least if 0 < _query_version("driver_version") < least else None


def _reinstall_advice() -> str:
    least = _driver_needed()
    update = f"update the driver to {least} or later, then " if least else ""
    index = f"https://download.pytorch.org/whl/{_torch_build()}"
    return f"{update}run `pip uninstall torch` and `pip install torch --index-url {index}`"


def _query_version(field: str) -> float:
    """The first two parts of a version, such as 580.65 of 580.65.06; 0 if it is not known."""
    found = re.match(r"\d+(\.\d+)?", _query_gpu(field) or "")
    return float(found[0]) if found else 0.0


@cache
def _query_gpu(field: str) -> str | None:
    """One fact about the first GPU, from the driver's own program. An old one knows fewer."""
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
