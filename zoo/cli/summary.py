"""What `zoo forecast` prints: what a planner needs to know before using the forecast."""

from collections import Counter

import pandas as pd

from zoo.analysis.diagnostics import find_seasons
from zoo.analysis.holdout import NAIVES, series_table, wins
from zoo.analysis.levels import level_table
from zoo.cli.tables import print_table
from zoo.data.module import ForecastData
from zoo.data.windowing.sampling import spread_evenly
from zoo.models.ensembles.auto.findings import Findings
from zoo.models.ensembles.auto.model import Auto
from zoo.pipeline.fitting import Outcome
from zoo.support.spelling import get_logger
from zoo.support.wording import amounts, moment

log = get_logger(__name__)

_MOST_ROWS, _SERIES_SEARCHED, _ROWS_SEARCHED = 8, 12, 8192
_CHOSE = ".\nThese rows also chose its settings and intervals, so the real error may be larger"
_HELD_OUT = (
    "On held-out rows: the mean absolute error in the data's units, and the intervals' coverage"
)


def print_findings(outcome: Outcome, candidates: bool) -> None:
    """What was read and found, and the held-out errors."""
    model, data = outcome.model, outcome.data
    print(_read(data), _found(data), "", sep="\n")
    if not outcome.by_level.empty:
        table = level_table(outcome.by_level, type(model).__name__)
        print_table(f"{_HELD_OUT}, by level", list(table), table.to_numpy())
    elif not outcome.scores.empty:
        _print_held_out(type(model).__name__, outcome.scores, data)
    if candidates and isinstance(model, Auto):
        title = "Auto's candidates on the held-out rows, on the model's scale"
        print_table(title, ["", "MSE", "MAE", "Weight"], model.candidates().itertuples(index=False))


def print_first_rows(forecast: pd.DataFrame, total: int) -> None:
    """A few rows of a forecast that has `total` rows."""
    forecast = forecast[["unique_id", *forecast.loc[:, "ds":]]]
    steps = max(_MOST_ROWS // forecast["unique_id"].nunique(), 2)
    first = forecast.groupby("unique_id", sort=False).head(steps).head(_MOST_ROWS)
    largest = first.iloc[:, 2:].abs().max(axis=1).groupby(first["unique_id"]).transform("max")
    rows = [
        [x[0], moment(x[1]), *amounts(x[2:], size)]
        for x, size in zip(first.itertuples(index=False), largest, strict=True)
    ]
    print_table(
        "The forecast" + f": {len(rows)} of its {total:,} rows" * (len(rows) < total),
        list(forecast),
        rows,
    )


def _read(data: ForecastData) -> str:
    table, spec = data.table, data.spec
    shortest, longest, times = table.lengths.min(), table.lengths.max(), table.frame.index
    rows = f"{shortest:,} to " * int(shortest < longest) + f"{longest:,} rows"
    span = f", {moment(times.min())} to {moment(times.max())} (frequency {spec.freq})"
    inputs = ", ".join(spec.past_covariates + spec.future_covariates + spec.static)
    line = f"Read {spec.n_series * spec.n_targets:,} series of {rows}{span * bool(spec.freq)}."
    if table.nodes:
        line += f" {table.nodes.n_aggregates * spec.n_targets:,} of them are totals of the others."
    return line + f" Other columns that were read: {inputs}." * bool(inputs)


def _found(data: ForecastData) -> str:
    table, spec = data.table, data.spec
    some = spread_evenly(spec.n_series * spec.n_targets, _SERIES_SEARCHED).tolist()
    searched = [
        table.frame[spec.targets[target]].to_numpy(float)[table.bounds[i] : table.bounds[i + 1]]
        for i, target in (divmod(x, spec.n_targets) for x in some)
    ]
    seasons = Counter(
        length for x in searched for length in find_seasons(x[-_ROWS_SEARCHED:], spec.season_length)
    )
    common = [x for x in sorted(seasons) if seasons[x] >= len(searched) / 3]
    found = [f"a season of {' and '.join(map(str, common))} rows" if common else "no clear season"]
    before_plan = table.ends(spec.targets, also=table.out_of_stock)
    end = before_plan if spec.supplied else table.bounds[1:]
    found += Findings(data.panel, end).counts()
    return f"Found {', '.join(found)}{'' if found[1:] else ', and no outlier or recent jump'}."


def _print_held_out(name: str, scores: pd.DataFrame, data: ForecastData) -> None:
    is_long = len(scores) > _MOST_ROWS
    naives = [x for x in NAIVES[: 1 + (data.spec.season_length > 1)] if x != name]
    with_mean = is_long and data.spec.n_targets == 1  # columns may differ in their units
    table = series_table(scores, name, scores.index[:_MOST_ROWS], naives, with_mean)
    title = _HELD_OUT + _CHOSE * scores.attrs["chose"] + f".\n{wins(scores, name)}" * is_long
    print_table(title, list(table), table.to_numpy())
