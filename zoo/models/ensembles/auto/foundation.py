"""A large pretrained model as Auto's last member. It is too costly to ask on every window."""

from collections.abc import Sequence
from typing import cast

import torch

from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.blend import Blend, combined, fitted_weights
from zoo.models.ensembles.auto.validation import Validation
from zoo.models.ensembles.member import Member
from zoo.models.foundation.base import Foundation

_PRIOR = torch.tensor([0.5, 0.5])  # it errs about as much as the others together, but elsewhere
_WEIGHING = 0.6  # of its time; the rest is for the held-out scores


def foundation_member(name: str, train: Windows) -> Member:
    """With the weights of this name, which are downloaded if need be."""
    return Member(train.panel.spec, {"class_path": "Chronos", "init_args": {"weights": name}})


def asked_in_time(members: Sequence[Member], val: Windows, seconds: float) -> Validation | None:
    """All members' answers, on as many windows as the last one has time for."""
    model, spec = cast(Foundation, members[-1].model), val.panel.spec
    windows = seconds / model.seconds(float((val.rows[1] - val.split.start).mean()))
    model.most_validated = max(int((1 - _WEIGHING) * windows), 2) * spec.n_targets
    count = min(int(_WEIGHING * windows), len(val))
    return Validation.of(members, val.sample(count)) if count else None


def with_foundation(blend: Blend, few: Validation | None) -> Blend:
    """The other members' blend, weighed as one against the last member."""
    rest, own = _PRIOR
    if few:
        quantiles, trust, _ = few.answers
        others = combined(quantiles[..., :-1, :], trust[..., :-1], blend.weights)
        # Nothing fades here, or a model that is always far off would keep its prior weight.
        change = (quantiles[..., -1, :] - others).nan_to_num(0, 0, 0)
        changes = torch.stack([torch.zeros_like(change), change], -2)
        rest, own = fitted_weights(others, changes, few.actual, _PRIOR, few.evidence)
    return Blend(torch.cat([rest * blend.weights, own[None]]), rest * blend.factors + own)
