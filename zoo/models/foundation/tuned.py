"""TunedChronos."""

from typing import Any, cast

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.core.predictor import Distribution, Quantiles
from zoo.data.batch import Window
from zoo.data.spec import DataSpec
from zoo.metrics.losses import masked_mean, pinball
from zoo.models.foundation.base import Foundation
from zoo.models.foundation.loading import SECOND, loading, network_of, pipeline_of
from zoo.models.pretrained.trainable import refuse_own_scaling
from zoo.support.errors import ZooError, require_positive
from zoo.support.extras import require

_ADAPTED = [*(f"self_attention.{x}" for x in "qkvo"), "output_patch_embedding.output_layer"]
_MOST_TOKENS = 3072  # in a training step, whose activations then fit a card of 6 GB
_VALIDATED = 2  # times the windows of a plain Chronos, since here they choose the epoch


class TunedChronos(Foundation):
    """Chronos-2 with low-rank adapters (LoRA; Hu et al., 2022) that are trained on your data.

    The published weights stay frozen, and a checkpoint holds the adapters alone. They start with
    no effect, and stay so if no epoch does better on the validation rows.

    Args:
        spec: The data's description.
        weights: A name on the Hugging Face hub, or a folder. The default is amazon/chronos-2.
        revision: A commit, branch or tag on the hub. A checkpoint keeps the commit.
        max_rows: Read at most this many of each series' last rows.
        rank: Of each adapter.
        learning_rate: The highest learning rate.
    """

    def __init__(
        self,
        spec: DataSpec,
        weights: str | None = None,
        revision: str | None = None,
        max_rows: int = 2048,
        rank: int = 8,
        learning_rate: float = 1e-4,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, learning_rate=learning_rate, **kwargs)
        refuse_own_scaling(self, kwargs)
        require_positive("model", rank=rank)
        self.take_weights(weights, revision, max_rows)
        if self.family != SECOND:
            raise ZooError(f"Only a Chronos-2 can be fine-tuned, and {weights} is none.")
        self.most_validated = max(_VALIDATED * (self.most_validated or 0), 32)
        self.rank, self._built = rank, _Unsaved()
        self.adapters = nn.ParameterList(x.weight for x in _adapter_layers(self._adapted()))

    @property
    def has_start(self) -> bool:
        return True

    def pipeline(self) -> Any:
        return pipeline_of(self._network(), self.family)

    def training_step(self, window: Window, index: int) -> Tensor:
        """The makers' loss, on as many of the batch's groups as `_MOST_TOKENS` allows."""
        steps, offset = min(self.spec.horizon, self.one_pass), self.offset(window.batch)
        actual = window.target.float().where(window.mask, torch.nan).cpu() + offset
        groups = list(self.inputs.groups(window.batch, offset))
        rows, parts = max(x.rows for x in groups), len(self.inputs.parts)
        most = max(_MOST_TOKENS * parts // self.inputs.tokens(rows, steps), 1)
        given = []
        for number, group in enumerate(groups[x] for x in torch.randperm(len(groups))[:most]):
            context, known = (group.prepared[x] for x in ("context", "future_covariates"))
            truth, own = torch.full_like(known, torch.nan), actual[group.window, :, group.targets].T
            truth[: len(own)] = own
            context = pad(context, (rows - group.rows, 0), value=torch.nan)
            ids = torch.full((len(context),), number)
            given.append((context, ids, known[:, :steps], truth[:, :steps]))
        names = "context", "group_ids", "future_covariates", "future_target"
        tensors = (torch.cat(x).to(self.device) for x in zip(*given, strict=True))
        network = self._network()
        patches = -(-steps // network.chronos_config.output_patch_size)
        return network(**dict(zip(names, tensors, strict=True)), num_output_patches=patches).loss

    def validation_loss(self, found: Distribution, window: Window) -> Tensor:
        probabilities, quantiles = cast(Quantiles, found.quantiles())
        losses = pinball(quantiles, window.target, probabilities.to(quantiles))
        return masked_mean(losses.mean(-1), window.mask)

    def _network(self) -> Any:
        """With this model's adapters, on its device. It has no dropout, as the base is frozen."""
        with loading, torch.inference_mode(False):
            key = self.device, *map(id, self.adapters)
            if self._built.get("key") != key:
                with torch.random.fork_rng(devices=[]):
                    network = self._adapted().to(self.device)
                for layer, weight in zip(_adapter_layers(network), self.adapters, strict=True):
                    layer.weight = weight
                self._built.update(key=key, network=network)
            return self._built["network"]

    def _adapted(self) -> Any:
        peft = require("peft", "chronos")
        config = peft.LoraConfig(r=self.rank, lora_alpha=2 * self.rank, target_modules=_ADAPTED)
        return peft.inject_adapter_in_model(config, network_of(self.weights)).eval()


class _Unsaved(dict[str, Any]):
    """A deep copy or a pickle of it is empty, so the frozen network is never in one."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()


def _adapter_layers(network: nn.Module) -> list[Any]:
    return [x for name, x in network.named_modules() if "lora_" in name and type(x) is nn.Linear]
