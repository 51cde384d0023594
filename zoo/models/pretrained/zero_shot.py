"""ZeroShot."""

import copy
from functools import cache

import numpy as np
import torch
from torch import Tensor

from zoo.data.calendars.frequency import calendar_periods
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.layers.basic.precision import full_precision
from zoo.layers.effects.effects import Effects
from zoo.layers.effects.month import days_that_stand_out
from zoo.layers.mixer.history import REACH, Series, by_length
from zoo.layers.mixer.network import MixerNetwork
from zoo.layers.patches.horizon_head import PROBABILITIES
from zoo.models.pretrained.bundled import Bundled
from zoo.models.pretrained.weights import DEFAULTS
from zoo.support.errors import ZooError
from zoo.training.devices import Device


class ZeroShot(Bundled):
    """Bundled weights that forecast with no training, from seasons that they find themselves.

    They were trained on generated series alone. The effects of known-future covariates and of
    holidays are estimated on each history as it is given.

    Args:
        spec: The data's description.
        weights: The name of bundled weights, or the checkpoint of a CurveMixer of your own. The
            default is this release's best. A checkpoint keeps those that it was made with.
    """

    uses = frozenset({"future_covariates"})
    architecture = "CurveMixer"

    def __init__(self, spec: DataSpec, weights: str | None = None) -> None:
        weights = str(weights or "ZeroShot")
        super().__init__(spec, DEFAULTS.get(weights, weights), REACH)
        self.hparams["weights"] = self.weights
        self.calendar = calendar_periods(spec.freq, spec.season_length)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self.network  # noqa: B018  # a user's weights are read now, and any fault in them is said
        self.reach.fill_(self.max_rows)

    def run(self, histories: Histories) -> np.ndarray:
        spec, device = self.spec, _device(self.hardware.get("accelerator"))
        network = self.network if device.type == "cpu" else copy.deepcopy(self.network).to(device)
        # The last value is taken out in float64, so that a high level costs no digits.
        last = histories.values[:, -1:]
        values, zero = (torch.from_numpy(x).float() for x in (histories.values - last, -last[:, 0]))
        calendar = torch.tensor(self.calendar, dtype=values.dtype).expand(len(values), -1)
        series = Series(values, torch.from_numpy(histories.observed), zero, calendar)

        quantiles = np.empty((len(values), spec.horizon, len(PROBABILITIES)))
        for rows, part in by_length(series, spec.horizon, spec.n_known):
            known = self._known(histories.take(rows.numpy()), part).to(device)
            with full_precision(known):
                found = self._quantiles(network, Series(*(x.to(device) for x in part)), known)
            quantiles[rows.numpy()] = found.cpu().numpy()
        return quantiles + last[..., None]

    def _quantiles(self, network: MixerNetwork, series: Series, known: Tensor) -> Tensor:
        horizon, floored = self.spec.horizon, self.spec.zero_floor
        if not known.numel():
            return network.forecast(series, horizon, floored)
        # A year of days stays in, so that holidays on fixed dates can be told from it.
        whole = [round(self.calendar[0]), *(int(x) for x in self.calendar[1:] if x % 1 == 0)]
        effects = Effects(series, known, [x for x in whole if x > 1])
        return effects.restore(network.forecast(effects.adjusted, horizon, floored))

    def _known(self, histories: Histories, series: Series) -> Tensor:
        """[series, covariates, time + horizon], with any special days of the month."""
        rows = series.values.shape[1] + self.spec.horizon
        known = torch.from_numpy(histories.known[:, -rows:]).float().mT
        known = torch.nn.functional.pad(known, (rows - known.shape[2], 0))
        if self.spec.freq != "D":
            return known
        days = histories.step[:, None] + np.arange(-series.values.shape[1], self.spec.horizon)
        return torch.cat([known, days_that_stand_out(series, days.astype("M8[D]"))], 1)


@cache
def _device(accelerator: str | None) -> torch.device:
    """The card, if there is one that works and the CPU was not asked for."""
    if accelerator != "cpu" and torch.cuda.is_available():
        try:
            return torch.device(Device.describe(torch.device("cuda")).kind)
        except ZooError:
            pass
    return torch.device("cpu")
