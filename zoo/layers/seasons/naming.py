"""Which of the finder's seasons are sure enough to be named to a reader, or given to a model."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.special import fdtrc
from torch import Tensor

from zoo.layers.seasons.finder import decompose, lengths
from zoo.layers.seasons.profile import Season
from zoo.layers.seasons.spectrum import SIGNIFICANT, Spectrum
from zoo.layers.series import masked

_LEAST_SHARE = 0.05  # of the variance about the level
_NEGLIGIBLE = 1e-4  # of the whole variance: what an exact season leaves is no further one
_BY_CHANCE = 1e-3
_ALIKE = 0.12  # a season whose size changes also shows at periods this near to its own


def seasons_of(values: np.ndarray, calendar: Sequence[float]) -> list[float]:
    """The periods of one series, shortest first.

    Args:
        values: [time], with NaN in the gaps.
        calendar: As in `decompose`.
    """
    observed = torch.from_numpy(~np.isnan(values))[None]
    if observed.sum() < 4 or not (size := np.nanstd(values)) > 0:
        return []
    x = torch.from_numpy(np.nan_to_num((values - np.nanmean(values)) / size)).float()[None]
    parts = decompose(x, observed, x.new_full((1, 1), -torch.inf), x.new_tensor([calendar]))
    periods: list[float] = []
    weight, least = parts.weight, _NEGLIGIBLE * masked.mean(x.square(), parts.weight)
    for number, season in enumerate(parts.seasons):
        period = round(float(season.period), 2)
        if parts.suggested[0, number]:  # it is not the best of many, and so needs less evidence
            in_spectrum = Spectrum(x, weight, lengths(observed)).score(season.period) > 1
            sure = in_spectrum or _phases_differ(x - season.level, weight, season)
        else:
            is_echo = any(_is_harmonic(period, earlier) for earlier in periods)
            sure = parts.scores[0, number] > SIGNIFICANT and not is_echo
        explained, swing = (
            masked.mean(y.square(), weight) for y in (season.fitted, x - season.level)
        )
        if sure and 2 * period <= x.shape[1] and explained > _LEAST_SHARE * swing + least:
            periods.append(period)
        x = x - season.fitted
    return sorted(periods)


def _phases_differ(swing: Tensor, weight: Tensor, season: Season) -> bool:
    """An analysis of variance, once the autocorrelation is out. It needs few cycles."""
    left, pairs = swing - season.fitted, weight[:, 1:] * weight[:, :-1]
    autocorrelation = masked.correlation(left[:, 1:], left[:, :-1], pairs).clamp(min=0)
    rows = pairs[0].numpy() > 0
    x = (swing[:, 1:] - autocorrelation * swing[:, :-1])[0].numpy()[rows].astype(float)
    _, phase = np.unique(season.phase[0, 1:].numpy()[rows], return_inverse=True)
    means = np.bincount(phase, x) / np.bincount(phase)
    between, within = len(means) - 1, len(x) - len(means) - 1
    if min(between, within) < 1:
        return False
    ratio = means[phase].var() / between / ((x - means[phase]).var() / within + masked.TINY)
    return bool(fdtrc(between, within, ratio) < _BY_CHANCE)


def _is_harmonic(period: float, of: float) -> bool:
    return period < of * (1 + _ALIKE) and abs(of / period - round(of / period)) < _ALIKE
