"""Auto."""

import time
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.module import ForecastData
from zoo.data.spec import DataSpec
from zoo.data.windows import Windows
from zoo.errors import require_positive
from zoo.models.ensembles.candidates import Candidate, describe
from zoo.models.ensembles.ensemble import Combination
from zoo.models.ensembles.member import Member
from zoo.models.ensembles.sampling import Sample
from zoo.models.ensembles.search import Trial, own_random_numbers, search, unchecked
from zoo.models.ensembles.weighting import error_products, shrunk_weights

# Of the budget. The rest is for calibrating, and for fitting the members to the newest rows.
_SEARCH_SHARE, _REFIT_SHARE = 0.65, 0.25


class Auto(Combination):
    """Tries simple, linear and small neural models, and combines them by validation alone.

    Args:
        spec: The data's description. Its look-back is the longest that a member may take.
        time_budget: About how many seconds fitting may take. Candidates that no longer fit in it
            are left untried, so a budget that runs out makes the result depend on the machine.
        refit: End by fitting the members to the validation rows too. Leave it off under a
            benchmark protocol that keeps those rows out of training.
    """

    uses = frozenset({"future_covariates"})
    recipes: list[Candidate]
    scores: list[list[Any]]
    weights: Tensor
    """[series + 1, targets, members]; the last row is for series that training did not see."""

    def __init__(self, spec: DataSpec, time_budget: float = 60, refit: bool = False) -> None:
        super().__init__(spec)
        require_positive("model", time_budget=time_budget)
        self.time_budget, self.refit = time_budget, refit
        self.set_extra_state({"recipes": [], "scores": []})
        self.register_buffer("weights", torch.empty(0))

    def fit(self, data: ForecastData) -> dict[str, float]:
        scores = super().fit(data)
        if self.refit and scores:
            self.estimate(data.up_to_the_test(), None)
        return scores

    def estimate(self, train: Windows, val: Windows | None) -> None:
        now = time.monotonic()
        if val is not None:
            sample = Sample.of(val)
            self._choose(search(train, sample, now + _SEARCH_SHARE * self.time_budget), sample)
        elif self.recipes:
            for member in self.roster:
                with own_random_numbers():
                    member.estimate(train, None, now + _REFIT_SHARE * self.time_budget)
        else:
            self.recipes, members = map(list, zip(*unchecked(train), strict=True))
            self.enlist(members)
            self.weights = torch.full((1, 1, len(members)), 1 / len(members))

    def forward(self, batch: Batch) -> Tensor:
        weights = self.weights[batch.series.clamp(max=len(self.weights) - 1), None]
        return (self.forecasts(batch) * weights).sum(-1)

    def candidates(self) -> pd.DataFrame:
        """The validation mse and mae of all that was tried, and each one's mean weight.

        The row "Auto" is the combination, whose weights were chosen on those same windows.
        """
        return pd.DataFrame(self.scores, columns=["name", "mse", "mae", "weight"])

    def get_extra_state(self) -> dict[str, Any]:
        """Which members there are; their own state follows it in the checkpoint."""
        return {"recipes": self.recipes, "scores": self.scores}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.recipes = state["recipes"]
        self.scores = state["scores"]
        self.enlist(Member(self.spec, recipe) for recipe in self.recipes)

    def _choose(self, trials: list[Trial], val: Windows) -> None:
        errors = torch.stack([trial.errors for trial in trials], -1)
        series, counts = zip(*((x.batch.series, x.mask.sum()) for x in val.batches()), strict=True)
        owners, count = torch.cat(series), sum(counts)
        horizons = float(np.median(val.rows[1] - val.rows[0])) / val.horizon
        weights = shrunk_weights(error_products(errors, owners, self.spec.n_series), horizons)

        def row(name: str, error: Tensor, weight: float) -> list[Any]:
            return [
                name,
                float(error.square().sum() / count),
                float(error.abs().sum() / count),
                weight,
            ]

        shares = weights[:-1].mean((0, 1)).tolist()
        self.scores = [row("Auto", (errors * weights[owners, None]).sum(-1), 1.0)]
        self.scores += [
            row(describe(x.recipe), x.errors, w) for x, w in zip(trials, shares, strict=True)
        ]
        kept = [index for index, share in enumerate(shares) if share > 0]
        self.recipes, self.weights = [trials[i].recipe for i in kept], weights[..., kept]
        self.enlist(trials[i].member for i in kept)
