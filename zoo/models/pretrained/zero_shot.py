"""ZeroShot."""

import copy
from collections.abc import Sequence
from functools import cache
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.histories import Histories
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.layers.basic.precision import full_precision
from zoo.layers.effects.effects import Effects
from zoo.layers.effects.month import days_that_stand_out
from zoo.layers.mixer.history import REACH, Series, by_length
from zoo.layers.mixer.network import MixerNetwork, MixerSizes, forecasts
from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.layers.patches.network import PatchSizes
from zoo.layers.series import masked
from zoo.models.pretrained.bundled import Bundled
from zoo.models.pretrained.cautions import cautions
from zoo.models.pretrained.patch_inference import patch_quantiles
from zoo.models.pretrained.weights import BUNDLED, DEFAULTS
from zoo.support.errors import ZooError
from zoo.tables.frequency import calendar_periods
from zoo.training.devices import Device

_WEEKS: dict[str | None, int] = {"D": 7, "B": 5}  # the frequencies that may have pay days
_EPOCH = np.array(["1970-01-01"], "M8[D]")  # of `Histories.step`
_WILDEST = 1e4  # on the scaled values; a value beyond it would leave the others no digits


class ZeroShot(Bundled):
    """Bundled weights that forecast with no training, from seasons that they find themselves.

    They were trained on generated series alone. The effects of known-future covariates and of
    holidays are estimated on each history as it is given.

    Args:
        spec: The data's description.
        weights: "mixer-1", "tiny-1", or the checkpoint of a CurveMixer or a PatchDecoder of your
            own. The default is this release's best. A checkpoint keeps those that it was made
            with. A PatchDecoder, as "tiny-1" is, reads no covariates and is told its season.
    """

    uses = frozenset({"future_covariates"})
    shared_input: str | None = "CurveMixer"

    def __init__(self, spec: DataSpec, weights: str | None = None) -> None:
        weights = str(weights or "ZeroShot")
        super().__init__(spec, DEFAULTS.get(weights, weights), REACH)
        self.hparams["weights"] = self.weights
        self.calendar = calendar_periods(spec.freq, spec.season_length)
        if self.weights in BUNDLED:  # a user's weights are read only at the fit
            self._suit(BUNDLED[self.weights].sizes)
            self.reach.fill_(self.max_rows)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self._suit(self.network.sizes)
        self.reach.fill_(self.max_rows)

    def set_extra_state(self, state: dict[str, Any]) -> None:
        super().set_extra_state(state)
        self._suit(BUNDLED[self.weights].sizes if "name" in state else self.network.sizes)

    def _suit(self, sizes: PatchSizes | MixerSizes) -> None:
        """Declare what a network of these sizes reads."""
        if isinstance(sizes, PatchSizes):
            self.uses, self.shared_input = frozenset(), None
            self.max_rows = sizes.reach(self.spec.season_length)

    def run(self, histories: Histories) -> np.ndarray:
        if not isinstance(self.network, MixerNetwork):
            return patch_quantiles(self.network, histories, self.spec)
        return self._run_each([self.network], histories)[:, :, 0]

    def quantiles_of_each(self, models: Sequence[Self], batch: Batch, scaler: Scaler) -> Tensor:
        networks = [model.network for model in models]
        histories = Histories.of(batch.tail(int(self.reach)), self.spec, scaler)
        found = self._run_each(networks, histories) - histories.offset[:, None, None, None]
        by_target = torch.from_numpy(found).unflatten(0, (-1, self.spec.n_targets))
        return by_target.transpose(1, 2).to(batch.past.dtype).to(batch.past.device)

    def _run_each(self, networks: list[MixerNetwork], histories: Histories) -> np.ndarray:
        """[series, horizon, networks, quantiles]"""
        spec, device = self.spec, _device(self.hardware.get("accelerator"))
        if device.type != "cpu":
            networks = [x.to(device) for x in copy.deepcopy(networks)]
        shape = len(histories.values), spec.horizon, len(networks), len(PROBABILITIES)
        quantiles = np.empty(shape)
        for rows, part in by_length(self.series_of(histories), spec.horizon, spec.n_known):
            known = self.known_of(histories.take(rows.numpy()), part, spec.horizon).to(device)
            with full_precision(known):
                found = self._quantiles(networks, Series(*(x.to(device) for x in part)), known)
            quantiles[rows.numpy()] = torch.stack(found, 2).cpu().numpy()
        return quantiles + histories.values[:, -1:, None, None]

    def remarks(self, panel: Panel) -> list[str]:
        is_mixer = isinstance(self.network, MixerNetwork)
        return super().remarks(panel) + (cautions(panel) if is_mixer else [])

    def series_of(self, histories: Histories) -> Series:
        """The histories less their last values. That is done in float64, to lose no digits."""
        last = histories.values[:, -1:]
        values, zero = (torch.from_numpy(x).float() for x in (histories.values - last, -last[:, 0]))
        calendar = torch.tensor(self.calendar, dtype=values.dtype).expand(len(values), -1)
        values = values.clamp(-_WILDEST, _WILDEST)
        return Series(values, torch.from_numpy(histories.observed), zero, calendar)

    def known_of(self, histories: Histories, series: Series, horizon: int) -> Tensor:
        """[series, covariates, time + horizon], with any special days of the month."""
        rows = series.values.shape[1] + horizon
        known = torch.from_numpy(histories.known[:, -rows:]).float().mT
        known = torch.nn.functional.pad(known, (rows - known.shape[2], 0))
        channels = np.array(self.spec.channels(self.spec.future_covariates))
        for name in set(self.spec.supplied) & set(self.spec.categories):
            known[:, channels == name] = _with_usual_for_new(known[:, channels == name], series)
        if not (week := _WEEKS.get(self.spec.freq)):
            return known
        steps = histories.step[:, None] + np.arange(-series.values.shape[1], horizon)
        dates = np.busday_offset(_EPOCH, steps, weekmask="1" * week + "0" * (7 - week))
        return torch.cat([known, days_that_stand_out(series, dates, week)], 1)

    def effects_in(self, series: Series, known: Tensor) -> Effects:
        """The effects of the covariates that `known_of` gives."""
        # A year of days stays in, so that holidays on fixed dates can be told from it.
        whole = [round(self.calendar[0]), *(int(x) for x in self.calendar[1:] if x % 1 == 0)]
        return Effects(series, known, [x for x in whole if x > 1])

    def _quantiles(
        self, networks: list[MixerNetwork], series: Series, known: Tensor
    ) -> list[Tensor]:
        horizon, floored = self.spec.horizon, self.spec.zero_floor
        if not known.numel():
            return forecasts(networks, series, horizon, floored)
        effects = self.effects_in(series, known)
        return [effects.restore(x) for x in forecasts(networks, effects.adjusted, horizon, floored)]


def _with_usual_for_new(one_hot: Tensor, series: Series) -> Tensor:
    """[series, categories, time + horizon]: an unknown category is a mix of the known ones."""
    usual = masked.mean(one_hot[..., : series.values.shape[1]], series.observed[:, None])
    return one_hot.where(one_hot.any(1, keepdim=True), usual)


@cache
def _device(accelerator: str | None) -> torch.device:
    """The card, if there is one that works and the CPU was not asked for."""
    if accelerator != "cpu" and torch.cuda.is_available():
        try:
            return torch.device(Device.describe(torch.device("cuda")).kind)
        except ZooError:
            pass
    return torch.device("cpu")
