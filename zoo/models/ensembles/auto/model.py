"""The model for someone with no opinion about models."""

import copy
from dataclasses import replace
from typing import Any

import pandas as pd
import torch
from torch import Tensor

from zoo.core.local import PROBABILITIES
from zoo.data.batch import Batch
from zoo.data.module import ForecastData
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.blend import Blend
from zoo.models.ensembles.auto.budget import Budget
from zoo.models.ensembles.auto.candidates import Recipe, baselines, describe, propose
from zoo.models.ensembles.auto.findings import Findings
from zoo.models.ensembles.auto.opinions import Opinions, is_local
from zoo.models.ensembles.auto.search import Search, least_seconds, own_random_numbers
from zoo.models.ensembles.auto.shape import Shape
from zoo.models.ensembles.auto.validation import Score, last_fifth, sample_of, settle
from zoo.models.ensembles.ensemble import Combination
from zoo.models.ensembles.member import Member
from zoo.support.errors import listing, require_positive
from zoo.support.spelling import get_logger
from zoo.training.refitting import refit

log = get_logger(__name__)

# Shares of the time budget. The local models' refit is counted in the search's.
_SEARCH, _REFIT = 0.65, 0.25


class Auto(Combination):
    """Combine statistical, linear and small neural models, with outliers and shifts taken out.

    Args:
        spec: The data's description.
        time_budget: Seconds for fitting and refitting together. Candidates for which no time is
            left are passed over, and only then does the result depend on the machine's speed.
        refit: Once weights and intervals are settled, fit the members to the validation rows too.
    """

    uses = frozenset({"past_covariates", "future_covariates", "static", "calendar"})
    needs_lookback = False
    blend: Blend | None
    """None before a fit and in format 1's checkpoints, where `weights` are all there is."""
    weights: Tensor
    """[series + 1, targets, members]"""

    def __init__(self, spec: DataSpec, time_budget: float = 60.0, refit: bool = False) -> None:
        super().__init__(spec)
        require_positive("model", time_budget=time_budget)
        self.time_budget, self.refit, self.blend = time_budget, refit, None
        self.scores: list[Score] = []
        self.seconds: list[float] = []
        self.recipes: list[Recipe] = baselines(spec)[-1:]
        self.set_members(Member(spec, recipe) for recipe in self.recipes)
        self.register_buffer("weights", torch.ones(spec.n_series + 1, spec.n_targets, 1))
        self._latest: tuple[Tensor, Opinions] | None = None

    def forward(self, batch: Batch) -> Tensor:
        if self.blend is None:
            weights = self.weights[batch.series.clamp(max=self.spec.n_series), None]
            return (self.forecasts(batch) * weights).sum(-1)
        opinions = self.blend.opinions(self.member_list, batch, self.scaler)
        self._latest = self.blend(opinions, batch.series), opinions
        return self._latest[0]

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> tuple[Tensor, Tensor] | None:
        if self.blend is None:
            return None
        if self._latest is None or self._latest[0] is not forecast:  # else the members just spoke
            self.predict(batch)
        assert self._latest is not None
        offsets = self.blend.calibration(self._latest[1], batch.series)
        return torch.from_numpy(PROBABILITIES), offsets.add_(forecast[..., None])

    def remarks(self, panel: Panel) -> list[str]:
        if self.blend is None:
            return []
        end = panel.table.bounds[1:] - self.spec.horizon
        return Findings.of(panel, end, self.blend.repairs, self.max_history).notes()

    def fit(self, data: ForecastData) -> dict[str, float]:
        self.scores = []
        scores = super().fit(data)
        if self.refit and scores:
            refit(self, data)
        return scores

    def estimate(self, train: Windows, val: Windows | None) -> None:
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
        if self.spec.differences or self.blend is None:  # those take conformal intervals
            return super().calibrate(sample_of(val))
        _, mse, mae, _ = self.scores[0]
        return {"loss": mse, "mse": mse, "mae": mae}

    def candidates(self) -> pd.DataFrame:
        """The validation scores of every candidate that was tried, and of Auto itself.

        Returns:
            name, mse, mae and weight, the lowest mse first. The scores are on the model's scale.
            A weight is the mean over series and targets. Auto's weights were fitted to the same
            windows, which flatters its row a little.
        """
        table = pd.DataFrame(self.scores, columns=["name", "mse", "mae", "weight"])
        return table.sort_values("mse", kind="stable", ignore_index=True)

    def set_members(self, members: Any) -> None:
        super().set_members(members)
        if self.blend is not None:
            self.needs_lookback = False
            for member in filter(is_local, self.member_list):
                member.quieten()

    def get_extra_state(self) -> dict[str, Any]:
        own = copy.deepcopy({"recipes": self.recipes, "scores": self.scores})
        return super().get_extra_state() | own | ({"long": self.blend.long} if self.blend else {})

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.recipes, self.scores, self.seconds = state["recipes"], state["scores"], []
        self.blend = Blend(self.spec, state["long"]).to(self.device) if "long" in state else None
        super().set_extra_state(state)

    def _choose(self, train: Windows, val: Windows | None) -> None:
        budget, shape = Budget(_SEARCH * self.time_budget), Shape(train)
        blend = Blend(self.spec, shape.long and val is not None)
        blend.repairs.estimate(train)
        if val is not None:
            val = sample_of(val).with_lookback(val.lookback, 0 if blend.long else shape.local_rows)
        search = Search(blend, train, val, self.hardware, budget)
        candidates = propose(shape, val is not None)
        trials, self.scores = settle(search, search.run(candidates))
        self.blend, self.weights = blend, torch.empty(0)
        self.recipes = [x.candidate.recipe for x in trials]
        self.seconds = [least_seconds(x.member, x.seconds) for x in trials]
        self.set_members(x.member for x in trials)
        self.note_precision()
        read = any(x.recipe["class_path"].startswith("Pooled") for x in candidates)
        if unread := () if read else self.spec.past_covariates + self.spec.static:
            log.warning("There are too few rows for Auto to learn from %s.", listing(unread))

    def _refit(self, train: Windows) -> None:
        """The heaviest members first; one that there is no time for stays as it is."""
        budget, stale = Budget(_REFIT * self.time_budget), []
        train = self.blend.repairs.apply_to_all(train) if self.blend else train
        members = zip(
            self.recipes, self.member_list, self.seconds or [0.0] * len(self.recipes), strict=True
        )
        jobs = sorted(
            (x for x in members if x[0] not in baselines(self.spec)), key=lambda x: is_local(x[1])
        )
        for recipe, member, needed in budget.shown("refitting", jobs, lambda x: describe(x[0])):
            if is_local(member):
                if not (self.blend and self.blend.long):
                    member.estimate(train, None, self.hardware)
            elif needed > budget.left:
                stale.append(describe(recipe))
            else:
                with own_random_numbers():
                    member.estimate(train, None, self.hardware, budget.deadline())
        if stale:
            log.info("The time budget ran out before Auto refitted %s.", listing(stale))
