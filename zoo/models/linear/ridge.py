"""The linear map, solved in closed form."""

from typing import Literal

import torch
from torch import Tensor

from zoo.core.direct import DirectForecaster
from zoo.core.ridge import LeastSquares
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Windows
from zoo.metrics.references import repeat_season
from zoo.models.baselines.naive import season_within_lookback
from zoo.support.errors import require_choice, require_positive

Prior = Literal["mean", "last", "season"]

_PENALTIES = [10 ** (exponent / 2) for exponent in range(-10, 4)]
_DEFAULT_PENALTY = 0.03
_VALIDATION_SHARE = 0.25  # of `max_examples`
_AT_ONCE = 2048  # bounds the index temporaries


class Ridge(DirectForecaster):
    """One linear map for all targets, fitted by penalised least squares.

    Its inputs are the look-back minus its level, and the look-back's deviation (Toner and
    Darlow, 2024).

    Args:
        spec: The data's description.
        penalty: On the squared weights, relative to an input's mean sum of squares. The default
            is the best on the validation windows.
        prior: The forecast that the penalty pulls towards: the look-back's mean, its last value
            or its last season.
        robust: Give less weight to a window whose look-back varies more, and choose the penalty by
            the absolute error.
        max_examples: Pairs of a window and a target to fit to. More are sampled evenly.
        level: Take the look-back's level as an input too, so that the forecast can return
            towards the training mean. For series that have no lasting trend.
    """

    weight: Tensor
    penalty: Tensor

    def __init__(
        self,
        spec: DataSpec,
        penalty: float | None = None,
        prior: Prior = "mean",
        robust: bool = False,
        max_examples: int = 65536,
        level: bool = False,
    ) -> None:
        super().__init__(spec)
        require_positive("model", penalty=penalty, max_examples=max_examples)
        require_choice("prior", prior, Prior)
        self.prior, self.robust, self.max_examples = prior, robust, max_examples
        self.level = level
        self.tail = spec.lookback if prior == "mean" else 1
        if prior == "season":
            self.tail = season_within_lookback(spec, None)
        self.searches = penalty is None
        self.register_buffer("weight", torch.zeros(spec.lookback + level + 1, spec.horizon))
        self.register_buffer("penalty", torch.tensor(penalty or _DEFAULT_PENALTY))

    def forward(self, batch: Batch) -> Tensor:
        past = batch.past[..., : self.spec.n_targets].mT.flatten(0, 1)
        forecast = self._features(past) @ self.weight + self._prior(past)
        return forecast.unflatten(0, (-1, self.spec.n_targets)).mT

    def estimate(self, train: Windows, val: Windows | None) -> None:
        x, y, mask = self.design(train, self.max_examples)
        if self.robust:
            deviation = x[:, -1:]
            root_weight = (deviation + 0.1 * deviation.mean() + 1e-8).reciprocal()
            x, y = x.mul_(root_weight), y.mul_(root_weight)
        problem = LeastSquares(x, y, mask)
        if val is not None and self.searches:
            problem.impute(_DEFAULT_PENALTY)
            self.penalty.fill_(self._best_penalty(problem, val))
        self.weight = problem.solve(float(self.penalty))

    def _best_penalty(self, problem: LeastSquares, val: Windows) -> float:
        x, y, mask = self.design(val, max(int(self.max_examples * _VALIDATION_SHARE), 1))

        def loss(penalty: float) -> float:
            error = torch.addmm(y, x, problem.estimate(penalty), beta=-1).mul_(mask)
            return float((error.abs_() if self.robust else error.square_()).sum())

        return min(reversed(_PENALTIES), key=loss)

    def design(self, windows: Windows, most: int) -> tuple[Tensor, Tensor, Tensor]:
        """The inputs, the targets and their mask, for at most this many examples."""
        past, target, mask = draw_examples(windows, most)
        return self._features(past), target - self._prior(past), mask

    def _features(self, past: Tensor) -> Tensor:
        """[examples, lookback] -> [examples, inputs]; the last input is the deviation."""
        deviation = (past - past.mean(1, keepdim=True)).square().mean(1, keepdim=True).sqrt()
        level = self._level(past)
        # At this size the level is penalised as it would be, had it stayed in the look-back.
        levels = [level * past.shape[1] ** 0.5] if self.level else []
        return torch.cat([past - level, *levels, deviation], 1)

    def _level(self, past: Tensor) -> Tensor:
        return past[:, -self.tail :].mean(1, keepdim=True)

    def _prior(self, past: Tensor) -> Tensor:
        if self.prior == "season":
            return repeat_season(past, self.tail, self.spec.horizon)
        return self._level(past)


def draw_examples(windows: Windows, most: int) -> tuple[Tensor, Tensor, Tensor]:
    """Every pair of a window and a target, or an even sample of `most` of them.

    Pairs are cut one by one, so that a table of many channels is sampled at many times.

    Returns:
        The look-backs [examples, lookback], the targets [examples, horizon], and their mask.
    """
    panel, lookback = windows.require().panel, windows.lookback
    n_targets, steps = panel.spec.n_targets, torch.arange(-lookback, windows.horizon)
    pairs = spread_evenly(len(windows) * n_targets, most)
    values = torch.empty(len(pairs), len(steps))
    mask = torch.empty(len(pairs), windows.horizon, dtype=torch.bool)
    for start in range(0, len(pairs), _AT_ONCE):
        block = slice(start, start + _AT_ONCE)
        origin = windows.origins[pairs[block] // n_targets, None]
        first = panel.bounds[torch.searchsorted(panel.bounds, origin) - 1]
        cells = (origin + steps).maximum(first) * panel.values.shape[1]
        cells += pairs[block, None] % n_targets
        values[block] = panel.values.take(cells)
        mask[block] = panel.observed.take(cells[:, lookback:])
    return values[:, :lookback], values[:, lookback:], mask
