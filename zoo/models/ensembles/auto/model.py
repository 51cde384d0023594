"""The model for someone with no opinion about models."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, Self

import pandas as pd
import torch
from torch import Tensor

from zoo.core.fitted_rows import has_newer_rows
from zoo.core.predictor import Distribution, OnePass
from zoo.data.batch import Batch
from zoo.data.module import ForecastData
from zoo.data.spec import DataSpec
from zoo.data.windowing.ordering import sorted_by_name
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.layers.mixer.running_totals import never_falling
from zoo.layers.outputs.quantile_grid import PROBABILITIES, Forecast
from zoo.models.ensembles.auto.blend import Answers, Blend
from zoo.models.ensembles.auto.findings import Findings, outdated
from zoo.models.ensembles.auto.foundation import asked_in_time, foundation_member, with_foundation
from zoo.models.ensembles.auto.members import (
    ZERO_SHOT,
    affordable,
    fitted_members,
    refit_members,
    spare_seconds,
    warn_of_time,
    warn_of_unread_inputs,
)
from zoo.models.ensembles.auto.validation import Score, Validation, halves, last_fifth, sample_of
from zoo.models.ensembles.ensemble import Combination
from zoo.models.ensembles.member import Member
from zoo.support.errors import require_positive
from zoo.training.refitting import refit

_FIT, _REFIT = 0.7, 0.3  # shares of the time budget
_FOUNDATION = 0.4  # the most of it that a foundation model gets, if the others leave that
_OUTGROWN = 2  # times the rows that it was fitted to, from which a new fit would be better


class Auto(Combination, OnePass):
    """ZeroShot, corrected by models that learn from your data, as far as they prove to help.

    Args:
        spec: The data's description.
        time_budget: Seconds for fitting and refitting together. It decides, with the data's size,
            which members are tried. ZeroShot always is.
        refit: Once weights and intervals are settled, fit the members to the validation rows too.
        foundation: A downloaded model as one more member: "Chronos", or any of its `weights`.
    """

    uses = frozenset({"past_covariates", "future_covariates", "static", "calendar"})
    scales_targets_by_history = True
    point_is_mean = True
    weights: Tensor
    factors: Tensor
    rows: Tensor
    """Of the longest series that it was fitted to."""

    def __init__(
        self,
        spec: DataSpec,
        time_budget: float = 60.0,
        refit: bool = False,
        foundation: str | None = None,
    ) -> None:
        super().__init__(spec)
        require_positive("model", time_budget=time_budget)
        self.time_budget, self.refit, self.foundation = time_budget, refit, foundation
        self.scores: list[Score] = []
        self.set_members([Member(spec, ZERO_SHOT.recipe)])
        self.register_buffer("weights", torch.ones(1))
        self.register_buffer("factors", torch.ones(2))
        self.register_buffer("rows", torch.tensor(0))
        self._earlier: Blend | None = None  # as the first half of the validation rows had it

    def infer(self, batch: Batch) -> Distribution:
        answers = Answers.of(self.member_list, batch, self.scaler)
        point, quantiles = _with_totals_rising(Blend(self.weights, self.factors)(answers), batch)
        return Distribution(point, lambda: (torch.tensor(PROBABILITIES), quantiles))

    def remarks(self, panel: Panel) -> list[str]:
        end = panel.table.bounds[1:] - self.spec.horizon
        notes = Findings(panel, end).notes() + self.member_list[0].model.remarks(panel)
        rows = int((end - panel.table.bounds[:-1]).max())
        if self.rows and rows > _OUTGROWN * self.rows:
            notes.append(
                f"Auto was fitted to at most {int(self.rows):,} rows of a series, and now there "
                f"are {rows:,}. It follows their level and trend, but a new fit would learn more."
            )
        if has_newer_rows(self.fitted_rows, panel.table, end):
            notes += outdated(self.member_list, self.weights, panel, end)
        return notes

    def fit(self, data: ForecastData) -> dict[str, float]:
        self.scores = []
        scores = super().fit(data)
        if self.refit and scores:
            refit(self, data)
        return scores

    def estimate(self, train: Windows, val: Windows | None) -> None:
        train, val = sorted_by_name(train, val)
        self.rows.fill_(int(((val or train).rows[1] - train.split.start).max()))
        if val is not None:
            self._choose(train, val)
        elif self.scores:
            self._refit(train)
        elif len(held_out := last_fifth(train)):
            self._choose(replace(held_out, part="train"), held_out)
            self._refit(train)
        else:
            self._choose(train, None)

    def calibrate(self, val: Windows) -> dict[str, float]:
        if self.spec.differences:  # those take conformal intervals
            return super().calibrate(sample_of(val))
        _, mse, mae, _ = self.scores[0]
        return {"loss": mse, "mse": mse, "mae": mae}

    def holdout_model(self, val: Windows) -> tuple[Self, Windows] | None:
        if self._earlier is None or not (parts := halves(val)):
            return None
        earlier = copy.copy(self)
        earlier._buffers = self._buffers | self._earlier._asdict()
        return earlier, parts[1]

    def candidates(self) -> pd.DataFrame:
        """The validation scores of every member that was tried, of the baselines, and of Auto.

        Returns:
            name, mse, mae and weight, the lowest mse first. The scores are on the model's scale.
            Auto's weights were fitted to the same windows, which flatters its row a little.
        """
        table = pd.DataFrame(self.scores, columns=["name", "mse", "mae", "weight"])
        return table.sort_values("mse", kind="stable", ignore_index=True)

    def set_members(self, members: Any) -> None:
        super().set_members(members)
        self.needs_lookback = False  # a member pads a short history

    def get_extra_state(self) -> dict[str, Any]:
        return super().get_extra_state() | {"scores": list(self.scores)}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.scores = state["scores"]
        super().set_extra_state(state)

    def _choose(self, train: Windows, val: Windows | None) -> None:
        sample, large = val and sample_of(val), None
        if self.foundation:  # first, so that a wrong name costs no fit
            large = foundation_member(self.foundation, train)
            large.estimate(train, None, self.hardware)
        planned, left_out = affordable(train, sample, self.time_budget)
        # The members choose by the earlier half alone, so that the later one can judge them.
        choosing = sample and (halves(sample) or [sample])[0]
        fitted = fitted_members(planned, train, choosing, self.hardware, _FIT * self.time_budget)
        warn_of_time(left_out)
        warn_of_unread_inputs(self.spec, planned + left_out, large.uses if large else ())

        names, members = [x.name for x, _ in fitted], [x for _, x in fitted]
        prior = torch.tensor([x.prior for x, _ in fitted])
        blend = Blend(prior / prior.sum(), torch.ones(2))
        validation = Validation.of(members, sample) if sample else None
        earlier = validation.earlier() if validation else None
        self._earlier = earlier.blend(blend.weights) if earlier else None
        blend = validation.blend(blend.weights) if validation else blend
        self.scores = validation.scores(names, blend) if validation else []
        if large:
            members.append(large)
            spare = spare_seconds(train, sample, planned, self.time_budget)
            seconds = min(spare, _FOUNDATION * self.time_budget)
            few = asked_in_time(members, sample, seconds) if sample else None
            self.most_validated = large.model.most_validated
            blend = self._with_foundation(blend, names, few)
        self.weights, self.factors = blend
        self._keep_the_weighted(members)

    def _with_foundation(self, blend: Blend, names: list[str], few: Validation | None) -> Blend:
        """The scores become those of the few windows, so that all rows can be compared."""
        self._earlier = self._earlier and with_foundation(
            self._earlier, few.earlier() if few else None
        )
        blend, name = with_foundation(blend, few), "Chronos"
        if few:
            self.scores = few.scores([*names, name], blend)
        elif self.scores:
            weights = dict(zip(names, blend.weights.tolist(), strict=False))
            self.scores = [(*x[:3], weights.get(x[0], x[3])) for x in self.scores]
            self.scores.append((name, torch.nan, torch.nan, float(blend.weights[-1])))
        return blend

    def _keep_the_weighted(self, members: Sequence[Member]) -> None:
        is_used = self.weights + (self._earlier.weights if self._earlier else 0) > 0
        is_used[0] = True
        self.weights = self.weights[is_used]
        self._earlier = self._earlier and self._earlier.of_members(is_used)
        self.set_members(list(compress(members, is_used)))
        self.note_precision()

    def _refit(self, train: Windows) -> None:
        self._earlier = None
        self._keep_the_weighted(self.member_list)
        refit_members(self.member_list, train, self.hardware, _REFIT * self.time_budget)


def _with_totals_rising(forecast: Forecast, batch: Batch) -> Forecast:
    """`never_falling`, on a forecast of [batch, horizon, targets]."""
    past, seen = (
        x[..., : forecast.mean.shape[2]].mT.flatten(0, 1) for x in (batch.past, batch.observed)
    )
    by_target = never_falling(
        Forecast(*(x.transpose(1, 2).flatten(0, 1) for x in forecast)), past, seen
    )
    return Forecast(*(x.unflatten(0, (len(batch.past), -1)).transpose(1, 2) for x in by_target))
