"""A fitted model applied to one history: the state that forecasts, paths and parts share."""

import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral

import numpy as np

from zoo.core.intervals.prediction import Point
from zoo.core.latest import latest_panel
from zoo.core.paths.layout import Layout
from zoo.core.paths.points import Points
from zoo.core.paths.sampling import PATHS, Rows, separate_paths
from zoo.core.predictor import Predictor
from zoo.core.reconciliation.coherent import DEFAULT, Coherent, Reconciliation
from zoo.data.ahead.future import Source
from zoo.data.windowing.panel import Panel
from zoo.support.arguments import plain
from zoo.support.errors import ZooError, require_choice
from zoo.support.spelling import get_logger
from zoo.tables.hierarchy.nests import Hierarchy, nests_of

log = get_logger(__name__)


class Outlook:
    """Reads the history once. The arguments are those of `Forecaster.forecast`.

    Attributes:
        model: A shallow copy, since the horizon and the scaler change for this history only.
        panel: Its `latest_panel`.
    """

    def __init__(
        self,
        model: Predictor,
        history: Source,
        future: Source | None = None,
        horizon: int | None = None,
        point: Point | None = None,
        hierarchy: Hierarchy | None = None,
        reconciliation: Reconciliation | None = None,
    ) -> None:
        if horizon is not None:
            require_count("horizon", horizon)
        hierarchy = model.spec.declared.get("hierarchy") if hierarchy is None else plain(hierarchy)
        require_options(point, hierarchy, reconciliation)
        self.horizon, self.point, self.method = horizon, point, reconciliation or DEFAULT
        self.model = model = copy.copy(model)
        if hierarchy is not None:
            model.spec = replace(
                model.spec, declared=model.spec.declared | {"hierarchy": hierarchy}
            )
        if horizon and model.is_universal and not model.spec.differences:
            model.spec = replace(model.spec, horizon=horizon)
        if horizon and horizon > model.spec.horizon:
            raise ZooError(
                f"{type(model).__name__} was fitted for {model.spec.horizon} steps, and cannot "
                f"forecast {horizon}. Ask for fewer, or fit it again with that horizon."
            )
        self.panel = latest_panel(model, history, future, horizon)
        model.scaler, nodes = self.panel.scaler, self.panel.table.nodes
        if hierarchy is not None and (nodes and nodes.nests) != nests_of(hierarchy):
            raise ZooError("The table was read without this hierarchy. Give the file or the frame.")
        if nodes:  # a total may lie above the ceiling of its parts
            model.spec = replace(model.spec, bounds=(None, None))
        for remark in model.remarks(self.panel):
            log.warning("%s", remark)

    @cached_property
    def steps(self) -> np.ndarray:
        """[series × targets, horizon]: the point forecasts."""
        return self.steps_of(self.panel)

    @cached_property
    def layout(self) -> Layout:
        """The forecast's rows."""
        follows_points = self.panel.spec.wall_clock and not self.panel.table.nodes
        return Layout.of(self.panel, self.steps if follows_points else None, self.horizon)

    @cached_property
    def coherent(self) -> Coherent | None:
        """None without a hierarchy."""
        return Coherent(self.model, self.layout, self.method) if self.panel.table.nodes else None

    def steps_of(self, panel: Panel) -> np.ndarray:
        """`steps` for a copy of the panel with other known-future values."""
        return self.reconciled(self._points(panel))

    def reconciled(self, steps: np.ndarray) -> np.ndarray:
        """[series × targets, horizon] forecasts, made to add up if there is a hierarchy."""
        return self.coherent.points(steps) if self.coherent else steps

    def paths(self, layout: Layout, paths: int | None, seed: int) -> Rows:
        """The sample paths of a layout's rows; by default as many as intervals need."""
        if self.coherent:
            return self.coherent.paths(layout, paths or self.coherent.affordable_paths, seed)
        return separate_paths(self.model, layout, paths or PATHS, seed)

    @cached_property
    def _points(self) -> Points:
        if self.point is None and self.panel.table.nodes:
            return Points(self.model, self.panel, "summable")
        return Points(self.model, self.panel, self.point)


def require_count(option: str, value: int) -> None:
    """Refuse a number of steps or paths that cannot be given."""
    if not isinstance(value, Integral) or value < 1:
        raise ZooError(f"--{option} must be a whole number above zero, but it is {value!r}.")


def require_options(
    point: Point | None, hierarchy: Hierarchy | None, reconciliation: Reconciliation | None
) -> None:
    """Refuse wrong choices. It needs no model, so it can be called before a fit."""
    if point is not None:
        require_choice("point", point, Point, "")
    if reconciliation is not None:
        require_choice("reconciliation", reconciliation, Reconciliation, "")
        if hierarchy is None:
            raise ZooError("--reconciliation needs groups to add up. Name them in --hierarchy.")
