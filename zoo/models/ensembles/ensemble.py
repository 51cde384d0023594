"""Any models, combined."""

import copy
from collections.abc import Iterable
from typing import Any, Literal, cast

import torch
from torch import Tensor, nn

from zoo.core.direct import DirectForecaster
from zoo.core.origins import rewound
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.member import Member
from zoo.models.ensembles.stored import StoredWeights
from zoo.support.errors import ZooError, require_choice, require_positive

Combine = Literal["mean", "validation", "selection", "composition"]

_TINY = 1e-10  # keeps the inverse of a perfect member's error finite


class Combination(DirectForecaster):
    """A model whose forecast is made of its members'."""

    not_exportable = (
        "an ensemble's members have histories and adjustments of their own, and may be "
        "statistical models, which a fixed graph does not hold"
    )

    member_lookback: int | None = None
    """Of a member that names none. The default is the data's."""

    def set_members(self, members: Iterable[Member]) -> None:
        """Make these the members."""
        self.members = nn.ModuleList(members)
        self.per_series = any(member.model.per_series for member in self.member_list)
        self.needs_lookback = any(member.model.needs_lookback for member in self.member_list)

    @property
    def max_history(self) -> int:
        return max(self.spec.lookback, *(member.model.max_history for member in self.member_list))

    @property
    def member_list(self) -> list[Member]:
        """The members, with their type."""
        return cast(list[Member], list(self.members))

    def note_precision(self) -> None:
        """Record the precision of the networks among the members, if it was not float32."""
        used = {member.model.trained_precision for member in self.member_list} - {None, "32-true"}
        self.trained_precision = min(map(str, used), default="32-true")

    def get_extra_state(self) -> dict[str, Any]:
        return copy.deepcopy({"members": [member.full_recipe for member in self.member_list]})

    def set_extra_state(self, state: dict[str, Any]) -> None:
        members = (Member(self.spec, x, self.member_lookback) for x in state["members"])
        self.set_members(member.to(self.device).train(self.training) for member in members)

    def forecasts(self, batch: Batch) -> Tensor:
        """[batch, horizon, targets, members]"""
        scaler = getattr(self, "scaler", None)
        return torch.stack([member(batch, scaler) for member in self.members], -1)


class Ensemble(Combination):
    """Any zoo models, fitted together, combined, and saved as one checkpoint.

    Args:
        spec: The data's description.
        members: Each a model's name, or a class_path with init_args and perhaps a shorter
            lookback. The default is Ridge and SeasonalMean.
        combine: The plain mean; weights inverse to the validation error; adaptive selection of
            the member with the lowest recent error; or adaptive composition, with weights
            inverse to that error.
        origins: The earlier forecasts, inside each window, that give the recent error.
        smoothing: The recent error's smoothing weight: at 1 only the latest forecast counts.
    """

    weights: Tensor
    stored: StoredWeights | None
    """Weights that came with a checkpoint. They replace `combine` until the next validation."""

    def __init__(
        self,
        spec: DataSpec,
        members: list[str | dict[str, Any]] | None = None,
        combine: Combine = "mean",
        origins: int = 4,
        smoothing: float = 0.3,
    ) -> None:
        super().__init__(spec)
        require_positive("model", origins=origins)
        require_choice("combine", combine, Combine)
        if not 0 <= smoothing <= 1:
            raise ZooError(f"--model.smoothing must lie from 0 to 1, but it is {smoothing}.")
        if members is not None and not members:
            raise ZooError("--model.members is empty. Name at least one model.")
        self.combine, self.smoothing, self.stored = combine, smoothing, None
        self.adaptive = combine in ("selection", "composition")
        spare = min(origins * spec.horizon, spec.lookback // 2) if self.adaptive else 0
        recipes = members or ["Ridge", "SeasonalMean"]
        self.member_lookback = spec.lookback - spare
        self.set_members(Member(spec, recipe, self.member_lookback) for recipe in recipes)
        if (longest := max(x.spec.lookback for x in self.member_list)) > spec.lookback:
            raise ZooError(
                f"A member's look-back of {longest} is longer than the data's {spec.lookback}. "
                "Lower it, or raise --data.lookback."
            )
        self.needs_lookback |= self.adaptive
        limits = (member.model.most_validated for member in self.member_list)
        self.most_validated = min(filter(None, limits), default=None)
        self.uses = frozenset().union(*(member.uses for member in self.member_list))
        self.shifts = self._shifts(origins) if self.adaptive else range(0)
        self.register_buffer("weights", torch.full((len(recipes),), 1 / len(recipes)))

    def estimate(self, train: Windows, val: Windows | None) -> None:
        for member in self.member_list:
            member.estimate(train, val, self.hardware)
        self.note_precision()
        if self.combine == "validation" and val is not None:
            self.weights, self.stored = _inverse_to(self._squared_errors(val)), None

    def forward(self, batch: Batch) -> Tensor:
        if self.stored:
            return self.stored(self.member_list, batch, self.scaler)
        weights = self.weights
        if self.adaptive:
            errors = self._recent_errors(batch)[:, None]
            weights = _lowest(errors) if self.combine == "selection" else _inverse_to(errors)
        return (self.forecasts(batch) * weights).sum(-1)

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> tuple[Tensor, Tensor] | None:
        if self.stored is None:
            return None
        return self.stored.quantiles(self.member_list, batch, self.scaler, forecast)

    def get_extra_state(self) -> dict[str, Any]:
        return super().get_extra_state() | {"stored": self.stored is not None}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        super().set_extra_state(state)
        self.stored = StoredWeights(self.spec).to(self.device) if state["stored"] else None
        if self.stored:
            self.needs_lookback = False  # a member pads a short history
            for member in self.member_list:
                member.quieten()

    @torch.no_grad()
    def _squared_errors(self, val: Windows) -> Tensor:
        total = torch.zeros(len(self.members))
        for window in val.with_lookback(val.lookback, self.max_history).sample().batches():
            error = self.forecasts(window.batch) - window.target[..., None]
            total += error[window.mask].square().sum(0)
        return total

    def _recent_errors(self, batch: Batch) -> Tensor:
        """[batch, targets, members]: the exponentially smoothed squared error at the `shifts`."""
        errors, counts = [], []
        origins = rewound(batch, self.shifts, self.spec.n_targets)
        for age, (earlier, actual, seen) in enumerate(origins):
            steps = actual.shape[1]
            error = self.forecasts(earlier)[:, :steps] - actual[..., None]
            weight = seen[..., None] * (1 - self.smoothing) ** age / steps
            errors.append((weight * error.square()).sum(1))
            counts.append(weight.sum(1))
        return torch.stack(errors).sum(0) / torch.stack(counts).sum(0).clamp(min=1e-12)

    def _shifts(self, origins: int) -> range:
        longest = max(member.spec.lookback for member in self.member_list)
        if not (spare := self.spec.lookback - longest):
            raise ZooError(
                f"`--model.combine {self.combine}` judges the members on a window's last rows, "
                f"but a member's look-back takes all {longest}. Lower it, or raise --data.lookback."
            )
        stride = max(min(self.spec.horizon, spare // origins), 1)
        return range(stride, spare + 1, stride)[:origins]


def _inverse_to(errors: Tensor) -> Tensor:
    inverse = (errors + _TINY).reciprocal()
    return inverse / inverse.sum(-1, keepdim=True)


def _lowest(errors: Tensor) -> Tensor:
    """Members that tie, as all do when nothing recent was observed, share the weight."""
    best = (errors == errors.amin(-1, keepdim=True)).to(errors.dtype)
    return best / best.sum(-1, keepdim=True)
