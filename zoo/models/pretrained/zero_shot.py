"""ZeroShot."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.histories import Histories
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.windowing.ordering import sorted_by_name
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Windows
from zoo.layers.basic.precision import full_precision
from zoo.layers.effects.sharing import SharedEffects
from zoo.layers.mixer.history import CONTEXT, REACH, Series, by_length
from zoo.layers.mixer.network import MixerNetwork, MixerSizes, forecasts
from zoo.layers.outputs.quantile_grid import MEDIAN, PROBABILITIES
from zoo.layers.patches.network import PatchSizes
from zoo.models.pretrained.bundled import Bundled
from zoo.models.pretrained.cautions import cautions
from zoo.models.pretrained.covariates import Covariates
from zoo.models.pretrained.patch_inference import patch_quantiles
from zoo.models.pretrained.weights import BUNDLED, DEFAULTS
from zoo.tables.frequency import calendar_periods
from zoo.training.devices import inference_device

_FEWEST_RELATED, _MOST_RELATED, _SHARED_CELLS = 3, 500, 1 << 23  # series; their covariates' values
_VALIDATED_WITH_COVARIATES = 32  # windows, since each costs a regression
_WILDEST = 1e4  # on the scaled values; a value beyond it would leave the others no digits


class ZeroShot(Bundled):
    """Bundled weights that forecast with no training, from seasons that they find themselves.

    They were trained on generated series alone. The effects of known-future covariates and of
    holidays are estimated on each history as it is given.

    Args:
        spec: The data's description.
        weights: "mixer-2", "mixer-1", "tiny-1", or the checkpoint of a CurveMixer or a
            PatchDecoder of your own. The default is this release's best. A checkpoint keeps those
            that it was made with. A PatchDecoder, as "tiny-1" is, reads no covariates and is told
            its season.
    """

    uses = frozenset({"future_covariates"})
    point_is_mean = takes_a_card = True
    shared_input: str | None = "CurveMixer"

    def __init__(self, spec: DataSpec, weights: str | None = None) -> None:
        weights = str(weights or "ZeroShot")
        super().__init__(spec, DEFAULTS.get(weights, weights), REACH)
        self.hparams["weights"] = self.weights
        self.calendar = calendar_periods(spec.freq, spec.season_length)
        self.most_validated = _VALIDATED_WITH_COVARIATES if spec.n_known else self.most_validated
        self.shared: list[SharedEffects] = []  # for each target, if there are related series
        if self.weights in BUNDLED:  # a user's weights are read only at the fit
            self._suit(BUNDLED[self.weights].sizes)
            self.reach.fill_(self.max_rows)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self._suit(self.network.sizes)
        self.reach.fill_(self.max_rows)
        has_related = len(train.split.start) >= _FEWEST_RELATED
        self.shared = (
            self._shared_effects(train) if self.uses and self.spec.n_known and has_related else []
        )

    def get_extra_state(self) -> dict[str, Any]:
        return super().get_extra_state() | {"shared": [list(x) for x in self.shared]}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        super().set_extra_state(state)
        self.shared = [SharedEffects(*x) for x in state.get("shared", ())]
        self._suit(BUNDLED[self.weights].sizes if "name" in state else self.network.sizes)

    def _suit(self, sizes: PatchSizes | MixerSizes) -> None:
        """Declare what a network of these sizes reads."""
        if isinstance(sizes, PatchSizes):
            self.uses, self.shared_input, self.point_is_mean = frozenset(), None, False
            self.takes_a_card = False
            self.max_rows = sizes.reach(self.spec.season_length)

    def run(self, histories: Histories) -> np.ndarray:
        if not isinstance(self.network, MixerNetwork):
            quantiles = patch_quantiles(self.network, histories, self.spec)
            return np.concatenate([quantiles[..., MEDIAN, None], quantiles], 2)
        return self._run_each([self.network], histories, getattr(self, "scaler", None))[:, :, 0]

    def quantiles_of_each(self, models: Sequence[Self], batch: Batch, scaler: Scaler) -> Tensor:
        networks = [model.network for model in models]
        histories = Histories.of(batch.tail(int(self.reach)), self.spec, scaler)
        found = self._run_each(networks, histories, scaler) - histories.offset[:, None, None, None]
        by_target = torch.from_numpy(found).unflatten(0, (-1, self.spec.n_targets))
        return by_target.transpose(1, 2).to(batch.past.dtype).to(batch.past.device)

    def _run_each(
        self, networks: list[MixerNetwork], histories: Histories, scaler: Scaler | None
    ) -> np.ndarray:
        """[series, horizon, networks, 1 + quantiles]"""
        spec, device = self.spec, inference_device(self.hardware.get("accelerator"))
        if device.type != "cpu":
            networks = [x.to(device) for x in copy.deepcopy(networks)]
        found = np.empty(
            (len(histories.values), spec.horizon, len(networks), 1 + len(PROBABILITIES))
        )
        covariates = Covariates(spec, scaler, self.shared)
        for rows, part in by_length(self.series_of(histories), spec.horizon, covariates.cost):
            part = Series(*(x.to(device) for x in part))
            with full_precision(part.values):
                effects = covariates.effects(histories.take(rows.numpy()), part, spec.horizon)
                each = forecasts(
                    networks, effects.adjusted if effects else part, spec.horizon, spec.zero_floor
                )
                each = list(map(effects.ahead.restore, each)) if effects else each
                joined = [torch.cat([mean[..., None], quantiles], 2) for mean, quantiles in each]
                found[rows.numpy()] = torch.stack(joined, 2).cpu()
        return found + histories.values[:, -1:, None, None]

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

    def _shared_effects(self, train: Windows) -> list[SharedEffects]:
        """From the last rows of a sample of the series."""
        spec, scaler, (train, _) = self.spec, train.panel.scaler, sorted_by_name(train, None)
        rows = min(int((train.rows[1] - train.split.start).max()), CONTEXT)
        most = np.clip(_SHARED_CELLS // (rows * spec.n_known), _FEWEST_RELATED, _MOST_RELATED)
        sample = train.of_series(spread_evenly(len(train.split.start), int(most)).numpy())
        histories, covariates = (
            Histories.of(sample.history(rows), spec, scaler),
            Covariates(spec, scaler, []),
        )
        found = []
        for target in range(spec.n_targets):
            own = histories.take(np.arange(target, len(histories.values), spec.n_targets))
            known = covariates.in_common_units(
                own, covariates.known(own, series := self.series_of(own), 0)
            )
            found.append(SharedEffects.fit(series, known, covariates.periods))
        return found
