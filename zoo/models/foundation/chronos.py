"""Chronos."""

from functools import lru_cache
from typing import Any, Literal

import torch

from zoo.core.direct import DirectForecaster
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.foundation.base import Foundation
from zoo.models.foundation.faster import speed_up
from zoo.models.foundation.hub import Weights
from zoo.models.foundation.loading import loading, network_of, pipeline_of
from zoo.support.errors import require_choice
from zoo.training.cpu import has_native_bf16
from zoo.training.devices import Device, inference_device

Precision = Literal["auto", "float32"]


class Chronos(DirectForecaster, Foundation):
    """Amazon's pretrained Chronos-2 (Ansari et al., 2025), Chronos-3 or Chronos-Bolt.

    It needs the extra `chronos`, and downloads its weights once. The forecast is the median.

    Args:
        spec: The data's description.
        weights: A name on the Hugging Face hub, or a folder. The default is amazon/chronos-2.
        revision: A commit, branch or tag on the hub. A checkpoint keeps the commit.
        max_rows: Read at most this many of each series' last rows. The time grows with them. The
            default is all that the network can read: 8,192 for Chronos-2.
        precision: With "auto", the large products are in bf16 where the CPU or card has it.
    """

    takes_a_card = True

    def __init__(
        self,
        spec: DataSpec,
        weights: str | None = None,
        revision: str | None = None,
        max_rows: int | None = None,
        precision: Precision = "auto",
    ) -> None:
        super().__init__(spec)
        require_choice("precision", precision, Precision)
        self.may_round = precision == "auto"
        self.take_weights(weights, revision, max_rows)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self.suit_validation(train)

    def calibrate(self, val: Windows) -> dict[str, float]:
        """It has its own intervals, unless the data is differenced, so a few windows are enough."""
        if not self.spec.differences:
            val = val.capped(max((self.most_validated or 0) // 4, 1))
        return super().calibrate(val)

    def pipeline(self) -> Any:
        device = inference_device(self.hardware.get("accelerator"))
        native = has_native_bf16() if device.type == "cpu" else Device.describe(device).native_bf16
        with loading:
            return _fast_pipeline(self.weights, self.family, device, self.may_round and native)


@lru_cache(maxsize=2)
def _fast_pipeline(weights: Weights, family: str, device: torch.device, bf16: bool) -> Any:
    """It is no part of the model, so that copies, checkpoints and workers' tasks stay small."""
    with torch.inference_mode(False), torch.autocast("cpu", enabled=False):
        network = network_of(weights)
        speed_up(network, bf16, device.type == "cpu")
        return pipeline_of(network.to(device), family)
