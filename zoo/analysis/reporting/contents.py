"""What the page about a forecast shows of each series, and which series it shows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.analysis.reporting.unusual import unusual_rows
from zoo.analysis.request import Request
from zoo.core.explanation.parts import parts_frame
from zoo.core.explanation.references import References
from zoo.core.forecaster import Forecaster
from zoo.core.forecasting import forecast_frame
from zoo.core.latest import origins_of
from zoo.core.outlook import Outlook
from zoo.data.ahead.future import Source
from zoo.support.notes import muted_notes
from zoo.tables.table import Table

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
    model: Forecaster, history: Table, future: Source | None, request: Request
) -> Contents:
    """Collect the contents. Outside a hierarchy, only the shown series get totals and parts."""

    def outlook_on(table: Table) -> Outlook:
        options = request.horizon, request.point, None, request.reconciliation
        return Outlook(model, table, future, *options)

    outlook, spec = outlook_on(history), model.spec
    steps = forecast_frame(outlook, request.levels, seed=request.seed)
    groups = _chosen(steps, outlook.layout.units)
    labels, span = history.labels(spec.targets), (steps["ds"].min(), steps["ds"].max())
    series = np.concatenate(list(groups.values())) // spec.n_targets
    if history.nodes is None and len(history.lengths) > len(set(series)):
        outlook = outlook_on(history.keep(np.isin(history.series_of_rows, series)))
        steps = forecast_frame(outlook, request.levels)
    references = References(outlook.panel, request.reference)
    parts = parts_frame(outlook, references)
    if history.nodes and request.point == "median":  # whose totals would not add up
        outlook = Outlook(model, history, future, request.horizon, None, None, outlook.method)
    totals = forecast_frame(outlook, request.levels, "horizon", request.seed)
    periods = None
    if request.sum_over not in (None, "horizon"):
        periods = forecast_frame(outlook, request.levels, request.sum_over, request.seed)
    table = outlook.panel.table
    places = pd.Index(table.labels(spec.targets))
    given_ids = table.as_given(pd.Series(places))

    def shown(label: str) -> Shown:
        unit = places.get_loc(label)
        number, target = divmod(unit, spec.n_targets)

        def own(frame: pd.DataFrame) -> pd.DataFrame:
            return frame[frame["unique_id"] == given_ids[unit]].loc[:, "ds":].set_index("ds")

        rows = slice(table.bounds[number], origins_of(outlook.panel)[number])
        title = table.nodes.title(number) if table.nodes else label
        return Shown(
            label,
            f"{title}: {spec.targets[target]}" if table.nodes and spec.n_targets > 1 else title,
            table.frame[spec.targets[target]].iloc[rows],
            own(steps),
            own(parts).drop(columns="forecast"),
            own(totals).iloc[0],
            None if periods is None else own(periods),
            unusual_rows(outlook, unit),
        )

    found = {name: [shown(labels[x]) for x in units] for name, units in groups.items()}
    return Contents(found, len(labels), references.described(), span)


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
