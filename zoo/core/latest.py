"""Running a fitted model on the last rows of a user's history."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch
from torch import nn

from zoo.core.cold_start.blending import ColdStart, peers_state
from zoo.core.fitted_rows import change_of_units, has_other_values, training_ends
from zoo.core.predictor import Predictor
from zoo.data.ahead.future import (
    Source,
    read_like,
    read_plan,
    scaler_for,
    scaler_of_history,
    with_future,
)
from zoo.data.ahead.launches import with_launches
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.reading.conditions import conditions_of
from zoo.reading.options import as_names
from zoo.support.errors import listing
from zoo.support.spelling import get_logger
from zoo.tables.hierarchy.plans import with_ended_nodes, without_new_nodes
from zoo.tables.table import Table

log = get_logger(__name__)

_FAR = 2.0  # deviations


def latest_panel(
    model: Predictor, history: Source, future: Source | None, asked: int | None = None
) -> Panel:
    """The history on the model's scale, each series followed by the rows to forecast.

    If fewer steps are `asked` for, only those need known-future covariates.
    """
    model.require_fitted()
    table = _with_new_series(model, history, future, asked)
    if model.is_universal:
        scaler = scaler_of_history(table, model.spec, model.scaler)
    else:
        others = _other_series(model, table)
        scaler = scaler_for(table, model.spec, model.scaler, model.per_series, others)
        if model.scales_targets_by_history:
            scaler = _following(model, table, scaler)
    panel = Panel(table, model.spec, scaler.noting_signs(table, model.spec, table.bounds[1:]))
    _note_young_series(model, panel)
    return panel


def _with_new_series(
    model: Predictor, history: Source, future: Source | None, asked: int | None
) -> Table:
    """`planned`, with the series that have future rows and no history."""
    spec = model.spec
    history = read_like(history, spec, spec.columns)
    plan = None if future is None else read_plan(future, spec, history)
    table = planned(history, plan if spec.supplied else None, spec, model.needs_lookback, asked)
    whole = table
    for rows in filter(None, (plan, history.unstarted)):
        whole = with_launches(whole, rows, spec, model.scaler.ids or ())
    if future is not None and not (spec.supplied or whole.launches):
        log.warning("The future rows are not used: the model has no known-future covariates.")
    if whole.launches and (model.per_series or not len(peers_state(model).get("target", ()))):
        log.warning(
            "Left out %s, with no history: this model has no other series to start them from.",
            listing(whole.launches),
        )
        return table
    return whole


def _note_young_series(model: Predictor, panel: Panel) -> None:
    if (is_young := ColdStart(model, panel).weights(origins_of(panel)).ravel() > 0).any():
        has_peers = len(peers_state(model)["target"])
        log.warning(
            "With few values or none so far, these %s: %s.",
            "start from the series most like them" if has_peers else "get a simple forecast",
            listing(np.array(panel.table.labels(panel.spec.targets), object)[is_young]),
        )


def _following(model: Predictor, table: Table, scaler: Scaler) -> Scaler:
    """With the history's levels. If the training rows have other values, their units change too."""
    spec, records, keeps_unit = model.spec, model.fitted_rows, model.keeps_units
    if keeps_unit and (changed := has_other_values(records, table, spec.targets)).any():
        end = training_ends(records, table)
        again = Scaler.fit(table, spec, table.bounds[:-1], end)
        # A typo would change the deviation, but not the units.
        if spec.transform == "none" and "changes" in records[-1]:
            saved = model.scaler.target_std[model.scaler.locate(table.ids)]
            unit = saved * change_of_units(records[-1], table, spec.targets, end)
            again = replace(again, target_std=again.target_std.where(unit.isnan(), unit))
        scaler = scaler.extended(again, np.flatnonzero(changed))
    return scaler.following(scaler_of_history(table, spec, scaler), table, spec, keeps_unit)


def _other_series(model: Predictor, table: Table) -> np.ndarray | bool:
    """[series]: those that another `where` has made of other rows, though their names are known."""
    now, then = (conditions_of(x.get("where") or {}) for x in (table.reading, model.spec.found))
    if now == then:
        return False
    ids = as_names(table.reading.get("id_column"))
    # A condition that is gone, or is on an id, may leave the same series. Then the level tells.
    is_changed = any(now[name] != then.get(name) for name in now if name not in ids)
    seems_other = is_changed or _has_moved(model, table)
    others = has_other_values(model.fitted_rows, table, model.spec.targets, seems_other)
    if others.any():
        log.warning(
            "--data.where chooses other rows than the model was fitted to. They are forecast as "
            "new series, and a new fit to them may be more accurate."
        )
    return others


def _has_moved(model: Predictor, table: Table) -> np.ndarray:
    """[series]: whether a target's mean is far from that of the training rows."""
    saved, rows = model.scaler, model.scaler.locate(table.ids)
    now = Scaler.fit(table, model.spec, table.bounds[:-1], table.bounds[1:])
    distance = ((now.mean - saved.mean[rows]) / saved.std[rows])[:, : model.spec.n_targets]
    return (distance.abs() > _FAR).any(1).numpy() & (rows >= 0)


def planned(
    history: Source,
    future: Source | None,
    spec: DataSpec,
    needs_lookback: bool,
    asked: int | None = None,
) -> Table:
    """`with_future`, which in a hierarchy asks for no plan for the series that have ended."""
    history = read_like(history, spec, spec.columns)
    if history.nodes and future is not None and spec.supplied:
        plan = without_new_nodes(read_like(future, spec, spec.supplied), history)
        future = with_ended_nodes(plan, history)
    return with_future(history, future, spec, needs_lookback, asked)


def origins_of(panel: Panel) -> np.ndarray:
    """[series]: the row of each first step in a `latest_panel`."""
    return panel.table.bounds[1:] - panel.spec.horizon


def latest_batch(model: Predictor, panel: Panel, series: int) -> Batch:
    """The window from which one series of a `latest_panel` is forecast, as a batch of one."""
    spec = model.spec
    window = panel.cut(panel.bounds[series + 1, None] - spec.horizon, spec.lookback, spec.horizon)
    return model.place(window).batch


@contextmanager
def evaluating(model: nn.Module) -> Iterator[None]:
    """Switch to evaluation mode with no gradients, and restore each module's mode afterwards."""
    modes = {module: module.training for module in model.modules()}
    model.eval()
    try:
        with torch.no_grad():
            yield
    finally:
        for module, training in modes.items():
            module.training = training
