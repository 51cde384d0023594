"""The forecaster behind both exponential smoothing and ETS."""

from collections.abc import Sequence

import numpy as np

from zoo.core.local import Estimates, LocalForecaster
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import least_history
from zoo.models.statistical.aligned import Aligned
from zoo.models.statistical.options import require_positive_values, require_untransformed
from zoo.models.statistical.smoothing.fitting import Candidate, fit_smoothing
from zoo.models.statistical.smoothing.smoother import Form, Smoother, first_state

_CHECKED_ROWS = 16
_LEAST_RANGE = 1.1  # highest over lowest value; below it, to multiply is much the same as to add


class SmoothingForecaster(LocalForecaster):
    """Fit every candidate to every series, and keep for each the one with the lowest AICc.

    It remembers the state at a row that the next windows will hold, and goes on from there. A
    window without that row starts from regressions and, where there are dates, from the
    remembered season and trend as far as the recursion would not have forgotten them since.

    Args:
        spec: The data's description.
        candidates: The models to choose from.
        steps: The forecast steps whose errors are minimised.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self, spec: DataSpec, candidates: Sequence[Candidate], steps: int, max_rows: int | None
    ) -> None:
        super().__init__(spec, max_rows)
        self.candidates, self.fitted_steps = candidates, steps
        self.additive = np.array([x.form.linear and not x.relative for x in candidates])
        if not self.additive.any():
            require_untransformed(spec, f"A multiplicative {type(self).__name__}")

    def fit_series(self, histories: Histories) -> Estimates:
        rows = Aligned.of(histories)
        allowed = np.ones((len(rows.length), len(self.candidates)), dtype=bool)
        if self.additive.any():
            low, high = rows.lowest, rows.values.max(1, where=rows.observed, initial=0)
            allowed[:, ~self.additive] = ((low > 0) & (high > _LEAST_RANGE * low))[:, None]
        else:
            require_positive_values(self, histories)

        forms = [each.form for each in self.candidates]
        size = 2 + max(form.season_length for form in forms)
        place = (rows.length - least_history(self.spec)).clip(0)
        fitted: Estimates = {}
        for form in dict.fromkeys(forms):
            kinds = [i for i, each in enumerate(forms) if each == form]
            group = [self.candidates[i] for i in kinds]
            fit = fit_smoothing(group, allowed[:, kinds], rows, self.fitted_steps)
            state = _state_at(Smoother(form, fit["smoothing"].T, fit["state"].T), rows, place)
            fit["state"] = np.pad(state, ((0, 0), (0, size - state.shape[1])))
            better = fit["aicc"] < fitted.get("aicc", -np.inf)
            for name, found in fit.items():
                fitted.setdefault(name, found)[better] = found[better]

        failed, step = np.isinf(fitted["aicc"]), histories.step - rows.length + place
        fitted |= {"failed": failed, "unconverged": fitted["unconverged"] & ~failed}
        checked = (rows.length - place).clip(max=_CHECKED_ROWS)
        return fitted | {
            "step": step,
            "checked": checked,
            "checksum": _checksum(histories, step, checked),
        }

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        if not self.additive.any():
            require_positive_values(self, histories)
        checksum = _checksum(histories, fitted["step"], fitted["checked"])
        resumed = abs(checksum - fitted["checksum"]) < 1e-4
        length = np.where(resumed, histories.step - fitted["step"], histories.length.clip(1))
        everyone, m = Aligned.of(histories, length), fitted["state"].shape[1] - 2
        forecast = np.empty((len(length), self.spec.horizon))
        kinds = fitted["multiplicative"] | all(x.form.multiplicative for x in self.candidates)
        for multiplicative in np.unique(kinds):
            form = Form(m, multiplicative, self.candidates[0].form.exponential)
            which = np.flatnonzero(kinds == multiplicative)
            state, rows = fitted["state"][which], everyone.take(which)
            if len(anew := which[~resumed[which]]):
                own = {name: x[anew] for name, x in fitted.items()}
                prior = self._recall(form, own, (histories.step - length)[anew])
                state[~resumed[which]] = first_state(
                    form, own["smoothing"], everyone.take(anew), *prior
                )
            smoother = Smoother(form, fitted["smoothing"][which].T, state.T)
            predictions = smoother.run(*rows.by_time(), self.spec.horizon)
            forecast[which] = rows.forecast(predictions, self.spec.horizon)
        return forecast

    def _recall(
        self, form: Form, fitted: Estimates, step: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The remembered trend and season at `step`, and the weights that they would still have."""
        m, (_, beta, gamma, phi) = form.season_length, fitted["smoothing"].T
        trend, season = fitted["state"][:, 1], fitted["state"][:, 2:]
        centre = season.mean(1)
        if form.multiplicative and not form.exponential:
            trend = trend * np.exp(centre)
        # Without dates, new rows cannot be placed against the training rows.
        usable = (step >= fitted["step"]) & (self.spec.freq is not None)
        since = (step - fitted["step"]).clip(0)
        season = np.take_along_axis(season, (since[:, None] + np.arange(m)) % m, 1)
        in_season = np.where(fitted["seasonal"], (1 - gamma) ** (since / m) * usable, 1)
        prior = np.c_[trend * phi**since, season - centre[:, None]]
        return prior, np.c_[(1 - beta) ** since * usable, in_season]


def coefficients(fitted: Estimates) -> Estimates:
    """α, β, γ and φ; NaN where a series' model has no such term."""
    alpha, beta, gamma, phi = fitted["smoothing"].T
    return {
        "alpha": alpha,
        "beta": np.where(phi > 0, beta, np.nan),
        "gamma": np.where(fitted["seasonal"], gamma, np.nan),
        "phi": np.where((phi > 0) & (phi < 1), phi, np.nan),
    }


def _state_at(smoother: Smoother, rows: Aligned, place: np.ndarray) -> np.ndarray:
    """[series, 2 + season]: the state before row `place` of each series."""
    state, done, (values, observed) = smoother.state, 0, rows.by_time()
    for stop in np.unique(place[place > 0]):
        smoother.run(values[done:stop], observed[done:stop])
        state, done = np.where(place == stop, smoother.state, state), stop
    return state.T


def _checksum(histories: Histories, step: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Of so many rows from `step` on; NaN for a series that does not hold them."""
    time, since = histories.values.shape[1], histories.step - step
    lags = np.arange(_CHECKED_ROWS)
    values = np.take_along_axis(
        histories.values, (time - since[:, None] + lags).clip(0, time - 1), 1
    )
    total = (values * np.sqrt(2 + lags)).sum(1, where=lags < rows[:, None])
    return np.where((since >= rows) & (since <= time), total, np.nan)
