"""Checks on the options and the data that several statistical models share."""

import numpy as np

from zoo.core.local import LocalForecaster
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.support.errors import ZooError, listing, require_positive


def season_or_default(spec: DataSpec, season_length: int | None) -> int:
    """The given season, or else the data's."""
    require_positive("model", season_length=season_length)
    return season_length or spec.season_length


def is_transformed(spec: DataSpec) -> bool:
    """Whether a model's values have lost the data's zero."""
    return spec.transform != "none" or bool(spec.differences)


def require_untransformed(spec: DataSpec, subject: str) -> None:
    """Refuse a transform under a model that needs the data's own values."""
    if is_transformed(spec):
        raise ZooError(
            f"{subject} needs the original values. Leave out --data.transform, "
            "--data.difference and --data.seasonal_difference."
        )


def require_positive_values(model: LocalForecaster, histories: Histories) -> None:
    """Refuse the series that a multiplicative model cannot take."""
    if (wrong := (histories.observed & (histories.values <= 0)).any(1)).any():
        raise ZooError(
            f"A multiplicative {type(model).__name__} needs positive values, but there are zero or "
            f"negative ones in {listing(model.labels(np.unique(histories.number[wrong])))}. Use an "
            "additive model, or list marks for missing values in --data.missing_values."
        )
