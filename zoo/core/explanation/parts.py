"""A forecast as a table of parts that add up to it."""

import numpy as np
import pandas as pd

from zoo.core.context import ForecastContext
from zoo.core.explanation.effects import effects_of
from zoo.core.explanation.references import HOLIDAYS, References
from zoo.core.explanation.seasons import CYCLES, split_seasons
from zoo.core.latest import origins_of
from zoo.core.paths.past_errors import in_chunks
from zoo.data.spec import DataSpec
from zoo.support.spelling import get_logger
from zoo.tables.frequency import calendar_periods
from zoo.tables.table import Table

log = get_logger(__name__)

_ROUNDING = 1e-12  # of the forecast: what is left of a share of 0 after adding and subtracting


def parts_frame(context: ForecastContext) -> pd.DataFrame:
    """What `Forecaster.explain` returns. Its `attrs["reference"]` is `References.described`."""
    layout, spec, point = context.layout, context.panel.spec, context.request.point
    references, steps = References(context.panel, context.request.reference), context.steps(point)
    effects = effects_of(context, references)
    effects[np.abs(effects) <= _ROUNDING * np.abs(steps)] = 0
    _add_up(effects, context.panel.table)
    base = steps - effects.sum(0)
    seasons = _seasons(context, base)
    parts = {"forecast": steps, "trend": base - sum(seasons.values())} | seasons
    if spec.holidays:
        parts[HOLIDAYS] = effects[0] if spec.holiday_columns else np.zeros_like(base)
    frame = layout.keys()
    for name, effect in zip(spec.supplied, effects[bool(spec.holiday_columns) :], strict=True):
        parts[f"{name} (covariate)" if name in parts or name in frame else name] = effect
    if against := references.described():
        log.info(
            "Each effect is measured against a reference: %s. It describes the model, not a cause.",
            "; ".join(f"{name} against {value}" for name, value in against.items()),
        )
    frame = frame.join(pd.DataFrame({name: layout.values(x) for name, x in parts.items()}))
    frame.attrs["reference"] = against
    return frame


def season_lengths(spec: DataSpec) -> list[int]:
    """The main season and the calendar's next longer one, in rows."""
    return sorted({round(x) for x in calendar_periods(spec.freq, spec.season_length)} - {1})


def _seasons(context: ForecastContext, base: np.ndarray) -> dict[str, np.ndarray]:
    """The seasons of the forecast in which every covariate is at its reference."""
    panel, spec = context.panel, context.panel.spec
    if not (periods := season_lengths(spec)):
        return {}
    table, origins, rows = panel.table, origins_of(panel), CYCLES * periods[-1]
    values = panel.targets
    is_shown = (context.layout.weights.sum(0) > 0).reshape(base.shape)
    is_shown[:, context.request.horizon or spec.horizon :] = True  # steps that are only cut off
    shown = np.where(is_shown, base, np.nan).reshape(len(origins), -1, spec.horizon)
    parts = np.zeros((len(periods), *shown.shape))
    for series in in_chunks(np.arange(len(origins)), rows * spec.n_targets):
        wanted, first = origins[series, None] + np.arange(-rows, 0), table.bounds[series, None]
        history = np.where((wanted >= first)[..., None], values[wanted.clip(0)], np.nan)
        history = history.transpose(0, 2, 1).reshape(-1, rows)
        found = split_seasons(history, shown[series].reshape(-1, spec.horizon), periods)
        parts[:, series] = np.nan_to_num(found).reshape(len(periods), len(series), -1, spec.horizon)
    _add_up(parts, table)
    return {f"season_{n}": x.reshape(base.shape) for n, x in zip(periods, parts, strict=True)}


def _add_up(parts: np.ndarray, table: Table) -> None:
    """Make each group's part of [parts, series, ...] that of its series together, in place."""
    if nodes := table.nodes:
        for part in (x.reshape(len(table.lengths), -1) for x in parts):
            part[: nodes.n_aggregates] = nodes.sums @ part[nodes.n_aggregates :]
