"""What the page about a forecast shows of each series, and which series it shows."""

import re
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.analysis.reporting.unusual import unusual_rows
from zoo.core.context import ForecastContext
from zoo.core.explanation.parts import parts_frame
from zoo.core.forecasting import forecast_frame
from zoo.core.latest import origins_of
from zoo.reading.names import says_amount, says_level
from zoo.support.notes import muted_notes

_LARGEST, _LEAST_CERTAIN = 6, 4


class Shown(NamedTuple):
    """One series. Its tables are indexed by time."""

    label: str
    title: str
    history: pd.Series
    forecast: pd.DataFrame
    parts: pd.DataFrame
    total: pd.Series
    """Over the horizon: forecast, then the intervals."""
    adds_up: bool
    """Whether the total means anything. That of temperatures or prices does not."""
    periods: pd.DataFrame | None
    """The totals that `sum_over` asked for, unless it asked for the horizon's."""
    unusual: pd.DataFrame


class Contents(NamedTuple):
    """The series to show, by heading, and the facts that they share."""

    groups: dict[str, list[Shown]]
    n_series: int
    references: dict[str, str]
    span: tuple[object, object]
    """The first and the last time of the forecast."""


@muted_notes()
def contents_of(
    context: ForecastContext, steps: pd.DataFrame, parts: pd.DataFrame | None
) -> Contents:
    """Collect the contents. Outside a hierarchy, only the shown series get totals and parts.

    Args:
        context: The forecast.
        steps: Its table, step by step.
        parts: Its `parts_frame`, if that is at hand.
    """
    table, spec, request = context.panel.table, context.panel.spec, context.request
    groups = _chosen(steps, context.layout.units)
    labels, span = table.labels(spec.targets), (steps["ds"].min(), steps["ds"].max())
    series = np.concatenate(list(groups.values())) // spec.n_targets
    if table.nodes is None and len(table.lengths) > len(set(series)):
        context = context.of_series(series)
    parts = parts_frame(context) if parts is None else parts
    point = None if table.nodes else request.point  # the medians of its totals would not add up
    totals = forecast_frame(context, sum_over="horizon", point=point)
    periods = None if request.sum_over in (None, "horizon") else forecast_frame(context)
    table, unusual = context.panel.table, cache(partial(unusual_rows, context))
    places = pd.Index(table.labels(spec.targets))
    given_ids = table.as_given(pd.Series(places))

    def shown(label: str) -> Shown:
        unit = places.get_loc(label)
        number, target = divmod(unit, spec.n_targets)

        def own(frame: pd.DataFrame) -> pd.DataFrame:
            return frame[frame["unique_id"] == given_ids[unit]].loc[:, "ds":].set_index("ds")

        rows = slice(table.bounds[number], origins_of(context.panel)[number])
        title = table.nodes.title(number) if table.nodes else label
        history = table.frame[spec.targets[target]].iloc[rows]
        return Shown(
            label,
            f"{title}: {spec.targets[target]}" if table.nodes and spec.n_targets > 1 else title,
            history,
            own(steps),
            own(parts).drop(columns="forecast"),
            own(totals).iloc[0],
            bool(table.nodes or request.sum_over) or _adds_up(history, label),
            None if periods is None else own(periods),
            unusual(number)[target],
        )

    found = {name: [shown(labels[x]) for x in units] for name, units in groups.items()}
    return Contents(found, len(labels), parts.attrs["reference"], span)


_ENERGY = re.compile(r"(?<![a-z])[kmg]wh(?![a-z])", re.IGNORECASE)


def _adds_up(history: pd.Series, label: str) -> bool:
    """Whether a series is of amounts. Where no name tells, only counts are taken to be."""
    for name in (str(history.name), label):
        if says_level(name) or says_amount(name):
            return not says_level(name)
        if _ENERGY.search(name):
            return True
    values = history.dropna()
    return bool(((values >= 0) & (values % 1 == 0)).all())


def _chosen(steps: pd.DataFrame, units: np.ndarray) -> dict[str, np.ndarray]:
    """The series to show: the largest, and those with the widest intervals for their size."""
    size = steps["forecast"].abs().groupby(units).mean()
    if len(size) <= _LARGEST + _LEAST_CERTAIN:
        return {"The forecast": size.index.to_numpy()}
    largest = size.nlargest(_LARGEST).index
    groups = {f"The {_LARGEST} largest series": largest.to_numpy()}
    if steps.columns[-1].startswith("hi-"):
        width = (steps.iloc[:, -1] - steps.iloc[:, -2]).groupby(units).mean()
        doubt = (width / (size.clip(lower=size.quantile(0.25)) + width)).fillna(0)
        ranked = pd.DataFrame({"doubt": doubt, "width": width}).drop(largest)
        least_certain = ranked.nlargest(_LEAST_CERTAIN, ["doubt", "width"]).index
        groups[f"The {_LEAST_CERTAIN} least certain of the others"] = least_certain.to_numpy()
    return groups
