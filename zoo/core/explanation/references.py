"""The values of the known-future covariates that their effects are measured against."""

import copy
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from zoo.core.latest import origins_of
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel, category_name
from zoo.support.errors import ZooError, suggest

HOLIDAYS = "holidays"
_OFTEN = 0.25  # a covariate that is 0 in this share of the history is something that is on or off


class References:
    """Each series' reference for each covariate. All holidays together count as one covariate.

    Args:
        panel: A `latest_panel`.
        given: The references that the user chose, by covariate.

    Attributes:
        groups: The columns that are put to their references together.
        owners: [n_known], the group of each channel.
        values: A row for each series and a column for each covariate that the user supplies.
    """

    def __init__(self, panel: Panel, given: Mapping[str, Any] | None = None) -> None:
        spec, table = panel.spec, panel.table
        given = checked_references(given or {}, spec)
        self.panel, origins = panel, origins_of(panel)
        self.groups: list[tuple[str, ...]] = [spec.holiday_columns] * bool(spec.holiday_columns)
        self.groups += [(name,) for name in spec.supplied]
        is_past = np.arange(len(table.frame)) < origins.repeat(table.lengths)
        self.values = pd.DataFrame(index=range(len(origins)))
        for name in spec.supplied:
            past, series = table.frame[name][is_past], table.series_of_rows[is_past]
            usual = _commonest if name in spec.categories else _usual_number
            self.values[name] = given[name] if name in given else usual(past, series)
        numbers = {name: number for number, group in enumerate(self.groups) for name in group}
        self.owners = np.array([numbers[name] for name in spec.channels(spec.future_covariates)])
        self._coming = origins[:, None] + np.arange(spec.horizon)
        self._encoded = self._encode()

    def planned(self) -> np.ndarray:
        """[series, horizon, n_known]: the plan, as the panel has it."""
        return self.panel.known.numpy()[self._coming]

    def replayed(self, rows: int) -> np.ndarray:
        """Another plan: the history's last rows again, and then the references."""
        wanted, start = self._coming[:, :rows] - rows, self.panel.table.bounds[:-1, None]
        plan = self._encoded.repeat(self.panel.spec.horizon, 1)
        past = self.panel.known.numpy()[wanted.clip(0)]
        plan[:, :rows] = np.where((wanted >= start)[..., None], past, self._encoded)
        return plan

    def moves(self, plan: np.ndarray) -> np.ndarray:
        """A plan less the references."""
        return plan - self._encoded

    def panel_with(self, plan: np.ndarray, groups: Collection[int]) -> Panel:
        """The panel with these groups as in a plan, and the others at their references.

        Only the horizon changes. The history stays as it was.
        """
        panel = copy.copy(self.panel)
        panel.known = panel.known.clone()
        is_planned = np.isin(self.owners, list(groups))
        panel.known.numpy()[self._coming] = np.where(is_planned, plan, self._encoded)
        return panel

    def described(self) -> dict[str, str]:
        """What each covariate's effect is measured against, in words."""
        words = {HOLIDAYS: "a day that is not near a holiday"} if self.panel.spec.holidays else {}
        for name, values in self.values.items():
            is_text = name in self.panel.spec.categories
            if values.nunique(dropna=False) > 1:
                words[name] = f"each series' {'commonest' if is_text else 'usual'} value"
            elif is_text:
                words[name] = repr(values.iloc[0]) if values.iloc[0] else "an empty cell"
            else:
                words[name] = f"{values.iloc[0]:,.4g}"
        return words

    def _encode(self) -> np.ndarray:
        """[series, 1, n_known], as the panel has them. No holiday is all zeros."""
        spec, scaler = self.panel.spec, self.panel.scaler
        channels = spec.channels(spec.future_covariates)
        encoded = np.zeros((len(self.values), len(channels)), np.float32)
        for name in spec.supplied:
            first, values = channels.index(name), self.values[name].to_numpy()
            if categories := spec.categories.get(name):
                is_that = values[:, None] == np.array(categories, object)
                encoded[:, first : first + len(categories)] = is_that
            else:
                place = self.panel.numbers, scaler.columns.index(name)
                scaled = (values - scaler.mean[place].numpy()) / scaler.std[place].numpy()
                encoded[:, first] = np.nan_to_num(scaled)
        return encoded[:, None]


def checked_references(given: Mapping[str, Any], spec: DataSpec) -> dict[str, str | float]:
    """The user's references, each as a number or as a category's name."""
    checked: dict[str, str | float] = {}
    for name, value in given.items():
        if name not in spec.supplied:
            raise ZooError(
                f"--reference names {name!r}, which is no known-future covariate. "
                + suggest(str(name), spec.supplied)
            )
        if categories := spec.categories.get(name):
            checked[name] = text = category_name("" if value is None else value)
            if text and text not in categories:
                hint = suggest(text, categories)
                raise ZooError(f"--reference: {name!r} is never {text!r}. {hint}")
        elif isinstance(value, Real) and np.isfinite(float(value)):
            checked[name] = float(value)
        else:
            raise ZooError(f"--reference for {name!r} must be a number, not {value!r}.")
    return checked


def _usual_number(past: pd.Series, series: np.ndarray) -> np.ndarray:
    """The default reference: 0 if often zero, 1 for a flag that is mostly on, else the mean."""
    seen = past.notna()
    marks = pd.DataFrame({"value": past, "zero": (past == 0).where(seen).astype(float)})
    means = marks.assign(flag=past.isin([0, 1]) | ~seen).groupby(series).mean()
    return np.select([means["zero"] >= _OFTEN, means["flag"] == 1], [0, 1], means["value"])


def _commonest(past: pd.Series, series: np.ndarray) -> np.ndarray:
    """Each series' commonest category, which may be an empty cell."""
    codes, values = pd.factorize(past)
    names = np.array([*map(category_name, values), ""], object)[codes]
    counts = pd.Series(names).groupby([series, names]).size()
    return np.array([name for _, name in counts.groupby(level=0).idxmax()], object)
