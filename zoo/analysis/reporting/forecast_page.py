"""The page about a forecast, for a reader who will never run zoo."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from zoo.analysis.holdout import NAIVES, series_table, wins
from zoo.analysis.levels import level_table
from zoo.analysis.reporting import html
from zoo.analysis.reporting.contents import Contents, Shown
from zoo.analysis.reporting.pictures import part_name, series_picture
from zoo.core.context import ForecastContext
from zoo.core.predictor import Predictor
from zoo.data.spec import DataSpec
from zoo.support.spelling import spelled
from zoo.support.wording import amounts, moment
from zoo.tables.table import Table

_MOST_UNUSUAL = 5  # rows of each series


_SAME_ROWS = " The same rows tuned the model, so expect slightly larger errors in future."


class Checks(NamedTuple):
    """How a model did on held-out rows: `held_out_scores` and `held_out_levels`. May be empty."""

    by_series: pd.DataFrame
    by_level: pd.DataFrame


def forecast_page(
    name: str,
    context: ForecastContext,
    contents: Contents,
    checks: Checks | None,
    notes: Sequence[str],
) -> str:
    """The HTML. `checks` is None for a model that was loaded, and not fitted just now."""
    model, history, request = context.model, context.panel.table, context.request
    shown = [each for group in contents.groups.values() for each in group]
    parts = [
        html.facts_table(_facts(model, history, contents, len(shown))),
        *_totals(shown, is_median=request.point == "median" and not history.nodes),
        *_series(contents, model.spec),
        *_checks(checks, shown, type(model).__name__),
        *_unusual(shown),
        html.notes_section(dict.fromkeys([*map(spelled, history.notes), *notes])),
    ]
    return html.page(f"Forecast of {name}", parts)


def _facts(model: Predictor, history: Table, contents: Contents, shown: int) -> dict[str, str]:
    times = history.frame.index[history.frame[list(model.spec.targets)].notna().any(axis=1)]
    series = f"{contents.n_series:,}"
    if history.nodes:
        series += f", in groups that add up: {'; '.join(history.nodes.levels.cat.categories)}"
    return {
        "Forecast": "{} to {}".format(*map(moment, contents.span)),
        "History": f"{moment(times.min())} to {moment(times.max())}",
        "Series": series + f". This page shows {shown}." * (shown < contents.n_series),
        "Model": type(model).__name__,
    }


def _totals(shown: list[Shown], is_median: bool) -> Iterator[str]:
    """Totals of the series that add up, and averages of the others."""
    for word, adds_up in (("total", True), ("average", False)):
        if not (some := [x for x in shown if x.adds_up == adds_up]):
            continue
        yield html.element("h2", f"{word.capitalize()}s over the whole forecast")
        text = f"Each {word} is the {'middle' if is_median else 'mean'} of the possible outcomes."
        if len(some[0].total) > 1:
            level = some[0].total.index[1].removeprefix("lo-")
            text += (
                f" The true {word} should fall inside its {level}% interval {level} times in 100."
            )
        yield html.element("p", text)
        rows = [x.total.rename(x.title) / (1 if adds_up else len(x.forecast)) for x in some]
        yield _forecast_table("Series", pd.DataFrame(rows))


def _parts_table(shown: Shown, spec: DataSpec) -> str:
    """The parts are summed only where that gives the total above, and no second one."""
    name, parts = "Sum over the steps", shown.parts.sum()
    if not (shown.adds_up and math.isclose(parts.sum(), shown.total["forecast"], rel_tol=1e-5)):
        name, parts = "Average step", shown.parts.mean()
    header = ["", *(part_name(x, spec) for x in parts.index), "together"]
    row = [name, *amounts([*parts, parts.sum()], parts.abs().max())]
    return html.table(header, [row]) if len(parts) > 1 else ""


def _series(contents: Contents, spec: DataSpec) -> Iterator[str]:
    text = "A forecast is a trend, plus patterns that repeat"
    if contents.references:
        against = "; ".join(f"{name} against {x}" for name, x in contents.references.items())
        text += (
            f", plus the effects of what is known in advance. Each effect is measured against a "
            f"reference: {against}. The effects show what the model learnt from the past. They do "
            "not prove a cause"
        )
    for number, (heading, group) in enumerate(contents.groups.items()):
        yield html.element("h2", heading)
        yield "" if number else html.element("p", text + ".")
        for each in group:
            yield html.element("h3", each.title)
            description = f"{each.title}: the history, the forecast and its parts"
            yield html.picture(series_picture(each, spec), description)
            yield _parts_table(each, spec)
            if each.periods is not None:
                yield _forecast_table("Total of the period dated", each.periods.rename(moment))
            steps = _forecast_table("Time", each.forecast.rename(moment))
            yield f"<details><summary>Every step in numbers</summary>{steps}</details>"


def _forecast_table(first: str, frame: pd.DataFrame) -> str:
    """From the columns forecast, lo-80, hi-80 and so on."""
    rows = []
    for name, values in zip(frame.index, frame.to_numpy(float), strict=True):
        point, *ends = amounts(values, abs(values).max())
        rows.append([name, point, *map("{} to {}".format, ends[::2], ends[1::2])])
    intervals = (f"{x.removeprefix('lo-')}% interval" for x in frame.columns[1::2])
    return html.table([first, "Forecast", *intervals], rows)


def _checks(checks: Checks | None, shown: list[Shown], name: str) -> Iterator[str]:
    yield html.element("h2", "How the model did on rows that it had not seen")
    if checks is None or checks.by_series.empty:
        why = "The history is too short" if checks else "This forecast comes from a saved model"
        yield html.element("p", f"{why}, so no rows were held out to check it.")
        return
    yield html.element(
        "p",
        "The newest rows were held out and forecast. The numbers are the average error of one "
        "step, beside those of simple rules: Naive repeats the last value, and SeasonalNaive the "
        "last season."
        + _SAME_ROWS
        * (not checks.by_level.empty or checks.by_series.attrs.get("chose", True)),
    )
    if not checks.by_level.empty:
        yield html.element("p", "Unreconciled is the error before the groups were made to add up.")
        table = level_table(checks.by_level, name)
        yield html.table(table.columns, table.to_numpy())
        return
    scores = checks.by_series
    if len(scores) > 1:
        yield html.element("p", wins(scores, name) + ".")
    labels = [x.label for x in shown if x.label in scores.index]
    table = series_table(scores, name, labels, NAIVES, with_mean=len(labels) < len(scores))
    yield html.table(table.columns, table.to_numpy())


def _unusual(shown: list[Shown]) -> Iterator[str]:
    yield html.element("h2", "Unusual rows")
    rows = [
        [each.title, moment(time), *amounts(values, max(map(abs, values)))]
        for each in shown
        for time, *values in each.unusual[:_MOST_UNUSUAL].sort_values("ds").itertuples(index=False)
    ]
    if not rows:
        yield html.element("p", "None was found in the series above.")
        return
    yield html.element(
        "p",
        "These values lay far from what the model expected just before them. Each may be an error "
        f"in the data or a real event. At most {_MOST_UNUSUAL} are listed for each series above.",
    )
    yield html.table(["Series", "Time", "Actual", "Expected"], rows)
