"""What this machine's CPU is good at."""

import platform
from functools import cache
from pathlib import Path

import torch


@cache
def is_amd_with_avx512() -> bool:
    """Whether it is a Zen 4 or later."""
    cpuinfo = Path("/proc/cpuinfo")
    described = cpuinfo.read_text("utf-8", "replace") if cpuinfo.exists() else platform.processor()
    return "AuthenticAMD" in described and torch.backends.cpu.get_cpu_capability() == "AVX512"


def has_native_bf16() -> bool:
    """Whether it is an x86 with instructions for bfloat16's products, which torch can use."""
    ask = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return torch.backends.mkldnn.is_available() and bool(ask())
