"""Tiny networks of each Chronos family, made on the spot with the makers' classes."""

import atexit
import tempfile
from functools import cache
from pathlib import Path

import torch

DECILES = [x / 10 for x in range(1, 10)]
SIZES = {"d_model": 32, "d_kv": 8, "d_ff": 64, "num_layers": 1, "num_heads": 4, "dropout_rate": 0.0}
PATCHES = {"context_length": 256, "input_patch_size": 8, "input_patch_stride": 8}
OUTPUTS = {"output_patch_size": 8, "max_output_patches": 4, "quantiles": [0.01, *DECILES, 0.99]}


def network(family, **sizes):
    import chronos
    from chronos.chronos2.config import Chronos2CoreConfig
    from chronos.chronos_bolt import ChronosBoltModelForForecasting
    from transformers import T5Config

    own = PATCHES | {"use_reg_token": True}
    if family == "bolt":
        own |= {"prediction_length": 16, "quantiles": DECILES}
        sizes |= {"decoder_start_token_id": 0, "num_decoder_layers": 1}
    else:
        own |= OUTPUTS | {"use_arcsinh": True}
    cls, config, pipeline = {
        "2": (chronos.Chronos2Model, Chronos2CoreConfig, "Chronos2Pipeline"),
        "3": (chronos.Chronos3Model, chronos.Chronos3Config, "Chronos3Pipeline"),
        "bolt": (ChronosBoltModelForForecasting, T5Config, "ChronosBoltPipeline"),
    }[family]
    sizes = SIZES | sizes | {"initializer_factor": 1.0}
    return cls(config(**sizes, chronos_config=own, chronos_pipeline_class=pipeline))


def _learn_waves(model):
    """So that it passes for a forecaster on the tests' sinusoids, whose period is 8."""
    optimizer = torch.optim.Adam(model.parameters(), 1e-2)
    for step in range(120):
        t = torch.arange((16, 40, 120, 256)[step % 4] + 8) + 8 * torch.rand(16, 1)
        y = (2 * torch.pi * t / 8).sin() + 0.1 * torch.randn(t.shape)
        optimizer.zero_grad()
        model(context=y[:, :-8], future_target=y[:, -8:]).loss.backward()
        optimizer.step()


@cache
def folder(family="2", **sizes):
    """Named as the hub's cache names a commit."""
    scratch = tempfile.TemporaryDirectory()
    atexit.register(scratch.cleanup)
    with torch.random.fork_rng(), torch.inference_mode(False), torch.enable_grad():
        torch.manual_seed(0)
        model = network(family, **sizes)
        for matrix in (x for x in model.parameters() if x.ndim > 1):
            matrix.data /= model.config.d_model / 16  # or its forecasts are wild
        if family == "2" and not sizes:
            _learn_waves(model)
    model.save_pretrained(path := Path(scratch.name, "c" * 40))
    return path
