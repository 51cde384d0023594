"""Building the makers' network from its weights, once in each process."""

import copy
import inspect
import threading
import warnings
from functools import lru_cache
from typing import Any

import torch
from torch import nn

from zoo.models.foundation.hub import Weights
from zoo.support.errors import ZooError
from zoo.support.extras import require

BOLT, SECOND, THIRD = "ChronosBoltPipeline", "Chronos2Pipeline", "Chronos3Pipeline"
_NETWORKS = {
    BOLT: ("chronos.chronos_bolt", "ChronosBoltModelForForecasting"),
    SECOND: ("chronos", "Chronos2Model"),
    THIRD: ("chronos", "Chronos3Model"),
}
_ALSO_READ = {"chronos_config", "decoder_start_token_id", "pad_token_id", "reg_token_id"}
_NEVER_READ = {"attn_implementation", "text_config"}  # the latter is for a paid service

loading = threading.RLock()
"""Held while a network is built, since transformers changes torch's defaults meanwhile."""


def family_of(weights: Weights) -> str:
    """The name of the makers' pipeline that runs these weights."""
    if (family := weights.read()[0].get("chronos_pipeline_class")) not in _NETWORKS:
        raise ZooError(f"{weights.name} is not a Chronos-2, Chronos-3 or Chronos-Bolt.")
    return str(family)


def network_of(weights: Weights) -> Any:
    """A frozen float32 network on the CPU. Its modules are its own, and its tensors shared."""
    with loading:
        network = _loaded(weights)
    return copy.deepcopy(
        network, {id(x): nn.Parameter(x.data, False) for x in network.parameters()}
    )


def pipeline_of(network: nn.Module, family: str) -> Any:
    """The makers' pipeline around a network."""
    warnings.filterwarnings("ignore", "We recommend keeping prediction length")  # zoo has a note
    return getattr(require("chronos", "chronos"), family)(network)


@lru_cache(maxsize=2)
def _loaded(weights: Weights) -> Any:
    (config, files), (module, name) = weights.read(), _NETWORKS[family_of(weights)]
    cls = getattr(require(module, "chronos"), name)
    from safetensors.torch import load_file
    from transformers.utils import logging

    # Any other key could make transformers fetch and run code, such as an attention kernel.
    sizes = (set(inspect.signature(cls.config_class).parameters) | _ALSO_READ) - _NEVER_READ
    config = {x: y for x, y in config.items() if x in sizes}
    had_bars = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        with torch.random.fork_rng(devices=[]), torch.inference_mode(False):
            network, report = cls.from_pretrained(
                None,
                config=cls.config_class(**config),
                state_dict={x: y for file in files for x, y in load_file(file).items()},
                dtype=torch.float32,
                output_loading_info=True,
            )
    except Exception as error:  # three libraries, each with its own errors
        raise _damaged(weights, str(error).strip().partition("\n")[0]) from error
    finally:
        if had_bars:
            logging.enable_progress_bar()
    if report["missing_keys"]:
        raise _damaged(weights, f"they lack {min(report['missing_keys'])}")
    return network.eval().requires_grad_(False)


def _damaged(weights: Weights, why: str) -> ZooError:
    return ZooError(f"The weights of {weights.name} cannot be read ({why}). Fetch them again.")
