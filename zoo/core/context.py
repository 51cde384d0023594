"""The one forecast that the steps, totals, paths, parts and report are all views of."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import torch

from zoo.core.intervals.prediction import Point, Prediction
from zoo.core.latest import latest_panel, origins_of
from zoo.core.origins import predictions_at, values_of
from zoo.core.paths.layout import Layout
from zoo.core.paths.sampling import PATHS, Rows, SeparatePaths
from zoo.core.predictor import Predictor
from zoo.core.reconciliation.coherent import DEFAULT, Coherent
from zoo.core.reconciliation.trust import with_usual_plan
from zoo.core.request import Request
from zoo.data.ahead.future import Source
from zoo.data.windowing.panel import Panel
from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger
from zoo.tables.hierarchy.nests import nests_of

log = get_logger(__name__)

_MOST_KEPT = 1 << 22  # steps of all series, which take about 300 MB with their quantiles


class ForecastContext:
    """A fitted model applied to one history. Each thing is worked out when it is first read.

    Args:
        model: It has the panel's scaler.
        panel: A `latest_panel`.
        request: What is asked.
    """

    def __init__(self, model: Predictor, panel: Panel, request: Request) -> None:
        self.model, self.panel, self.request = model, panel, request
        self._kept: list[Prediction] | None = None
        self._corrections: dict[Point, np.ndarray] = {}
        self._steps: dict[Point | None, np.ndarray] = {}

    @classmethod
    def of(cls, model: Predictor, history: Source, future: Source | None, request: Request) -> Self:
        """Read the history. The model is not changed: a copy takes this history's scaling."""
        model, horizon = copy.copy(model), request.horizon
        if horizon and model.is_universal and not model.spec.differences:
            model.spec = replace(model.spec, horizon=horizon)
        if horizon and horizon > model.spec.horizon:
            raise ZooError(
                f"{type(model).__name__} was fitted for {model.spec.horizon} steps, and cannot "
                f"forecast {horizon}. Ask for fewer, or fit it again with that horizon."
            )
        panel = latest_panel(model, history, future, horizon)
        nodes, hierarchy = panel.table.nodes, model.spec.declared.get("hierarchy")
        if hierarchy is not None and (nodes and nodes.nests) != nests_of(hierarchy):
            raise ZooError("The table was read without this hierarchy. Give the file or the frame.")
        request.check(panel.table, model.spec)
        model.scaler = panel.scaler
        if nodes:  # a total may lie above the ceiling of its parts
            model.spec = replace(model.spec, bounds=(None, None))
        for remark in model.remarks(panel):
            log.warning("%s", remark)
        return cls(model, panel, request)

    def of_series(self, series: np.ndarray) -> Self:
        """The same forecast of only these series, which must be no part of a hierarchy."""
        table, spec = self.panel.table, self.panel.spec
        is_kept = np.isin(table.series_of_rows, series)
        other = type(self)(
            self.model, Panel(table.keep(is_kept), spec, self.panel.scaler), self.request
        )
        if self._kept is not None:
            rows, new_rows = torch.from_numpy(is_kept), torch.from_numpy(is_kept.cumsum() - 1)
            taken = [x.take(rows[x.origin]) for x in self._kept]
            other._kept = [replace(x, origin=new_rows[x.origin]) for x in taken if len(x.origin)]
        return other

    def predictions(self) -> Iterable[Prediction]:
        """The forecast of each series in turn. Only one that is too large to keep is made again."""
        spec, origins = self.panel.spec, origins_of(self.panel)
        found = predictions_at(self.model, self.panel, origins)
        if self._kept is None and len(origins) * spec.n_targets * spec.horizon <= _MOST_KEPT:
            self._kept = list(found)
        return found if self._kept is None else self._kept

    def steps(self, point: Point | None) -> np.ndarray:
        """[series × targets, horizon]: the point forecasts. In a hierarchy they add up."""
        if point not in self._steps:
            self._steps[point] = self._steps_from(self.predictions(), point)
        return self._steps[point]

    def steps_with(self, panel: Panel, point: Point | None) -> np.ndarray:
        """`steps` for a copy of the panel with other known-future values."""
        return self._steps_from(self._predictions_with(panel, point), point)

    @cached_property
    def layout(self) -> Layout:
        """The forecast's rows."""
        follows_points = self.panel.spec.wall_clock and not self.panel.table.nodes
        points = self.steps(self.request.point) if follows_points else None
        return Layout.of(self.panel, points, self.request.horizon)

    def paths(self, layout: Layout, paths: int | None = None) -> Rows:
        """The sample paths of a layout's rows; by default as many as intervals need."""
        if coherent := self._coherent:
            paths = paths or coherent.affordable_paths
            return coherent.paths(self.steps("mean"), layout, paths, self.request.seed)
        return self._separate.paths(self.predictions(), layout, paths or PATHS, self.request.seed)

    def _predictions_with(self, panel: Panel, point: Point | None) -> Iterable[Prediction]:
        intervals = bool(point or panel.table.nodes)
        return predictions_at(self.model, panel, origins_of(panel), intervals=intervals)

    def _steps_from(self, predictions: Iterable[Prediction], point: Point | None) -> np.ndarray:
        if not self.panel.table.nodes:
            return values_of(predictions, self.panel, point)[..., 0]
        point = point or "mean"  # only means add up
        base = values_of(predictions, self.panel, point)[..., 0]
        assert self._coherent is not None
        if point not in self._corrections:
            self._corrections[point] = self._coherent.corrections(self._unplanned(point))
        return self._coherent.points(base + self._corrections[point])

    def _unplanned(self, point: Point) -> np.ndarray:
        """The points to reconcile. A group cannot see which of its series a plan is for."""
        if self.panel.spec.supplied and "future_covariates" in self.model.uses:
            predictions = self._predictions_with(with_usual_plan(self.panel), point)
        else:
            predictions = self.predictions()
        return values_of(predictions, self.panel, point)[..., 0]

    @cached_property
    def _coherent(self) -> Coherent | None:
        if not self.panel.table.nodes:
            return None
        method = self.request.reconciliation or self.model.reconciliation or DEFAULT
        return Coherent(self.model, self.predictions(), self.layout, method)

    @cached_property
    def _separate(self) -> SeparatePaths:
        return SeparatePaths(self.model, self.panel)
