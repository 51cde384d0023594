"""Finding out, before any trial runs, which settings the model and the data accept."""

import json

import numpy as np
import torch

from zoo.analysis.backtesting.cutoffs import cutoffs
from zoo.analysis.backtesting.rolling import fitting_split
from zoo.core.direct import DirectForecaster
from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split
from zoo.data.spec import DataSpec
from zoo.experiments.search.default_space import default_space
from zoo.experiments.search.space import Range, Space, read_section
from zoo.experiments.search.trials import SearchTask
from zoo.experiments.settings import Settings
from zoo.support.errors import ZooError
from zoo.support.messages import without_warnings
from zoo.support.registry import create, find
from zoo.training.fitting import report_ignored_inputs, report_seen_validation
from zoo.training.trainer import require_trainer_values


class Validator:
    """Tries settings by building the model, so that no model's rules are written twice.

    Args:
        task: Its start must be valid.
        data: The start's data, whose table is used again.
    """

    def __init__(self, task: SearchTask, data: ForecastData) -> None:
        self.task, self.table, self.known = task, data.table, data.before_the_test()
        self.origins = self.known.windows("val").origins
        self._data: dict[str, ForecastData] = {}
        self._first_fold = None if task.folds is None else _first_fold(self.known, task.folds)
        if not task.folds and not len(self.origins):
            raise ZooError(
                "There is no validation window to score the trials on. Raise --data.val_size, or "
                "score by a backtest with --folds."
            )
        self.model = create("model", task.run({}).recipe("model"), spec=self._checked_spec({}))
        self.model.take_start()
        report_ignored_inputs(self.model)
        report_seen_validation(self.model, self.known)

    def refusal(self, changes: Settings) -> str | None:
        """Why the start cannot run with these changes, if it cannot."""
        try:
            self._build_on_meta(changes, self._checked_spec(changes))
        except ZooError as error:
            return str(error)
        return None

    def space(self, search: Settings) -> Space:
        """The valid part of the default space, under a `search:` section that is checked."""
        section, space = read_section(search, self.task.start), Space()
        if section.keeps_defaults:
            fitted = self._least_data(self.known)
            for option, values in default_space(self.task.start, self.model, fitted).items():
                if option in section.fixed or option in section.space:
                    continue
                if isinstance(values, Range):
                    space[option] = values
                elif len(valid := [x for x in values if not self.refusal({option: x})]) > 1:
                    space[option] = valid
        space |= section.space
        for option in section.space:
            self._require_usable(option, space)
        if not space:
            raise ZooError(
                f"There is nothing to tune in {type(self.model).__name__} as it is set up. "
                "Name the options to vary in a `search:` section of the config."
            )
        return space

    def _require_usable(self, option: str, space: Space) -> None:
        """A value must suit the start, or the start with one more change, as heads suit a width."""
        ends = {name: [x.low, x.high] if isinstance(x, Range) else x for name, x in space.items()}
        others = [{name: x} for name in ends if name != option for x in ends[name]]
        for value in ends[option]:
            refusal = self.refusal({option: value})
            if refusal and all(self.refusal({option: value} | other) for other in others):
                raise ZooError(f"In `search`, {option} cannot be {value!r}. {refusal}")

    def _build_on_meta(self, changes: Settings, spec: DataSpec) -> None:
        """Build it on the meta device, where weights take no memory. Only a refusal is raised."""
        try:
            with torch.device("meta"):
                model = create("model", self.task.run(changes).recipe("model"), spec=spec)
            with without_warnings(r".*to a meta parameter"):
                model.take_start()
        except ZooError:
            raise
        except Exception:  # the model may need real weights; if not, its trial records the error
            return

    def _checked_spec(self, changes: Settings) -> DataSpec:
        """The description of the data with these changes, if the data and the trainer take them."""
        run = self.task.run(changes)
        key = json.dumps(run.section("data") | {"batch_size": None}, sort_keys=True)
        data = create("data", run.recipe("data"))
        if key not in self._data:
            data.table = self.table
            # Only one is kept, as it may be large.
            self._data = {key: self._least_data(data.before_the_test())}
        known = self._data[key]
        if not issubclass(find("model", run.settings["model"]), DirectForecaster):
            known.windows("train").require()
            require_trainer_values(trainer := run.section("trainer"))
            if 0 in (trainer.get("max_epochs"), trainer.get("max_steps")):
                raise ZooError("With no epoch or no step, there would be no model to score.")
        if not self.task.folds and not torch.equal(known.windows("val").origins, self.origins):
            raise ZooError(
                "It would leave out validation windows that the starting config is scored on."
            )
        return known.spec

    def _least_data(self, known: ForecastData) -> ForecastData:
        """The least data that a trial is fitted to."""
        return known.resplit(self._first_fold) if self._first_fold else known


def _first_fold(known: ForecastData, folds: int) -> Split:
    if folds < 1:
        raise ZooError(f"--folds must be at least 1, but it is {folds}.")
    table, horizon = known.table, known.horizon
    end = table.ends(known.spec.targets)
    groups = cutoffs(table, end, horizon, folds, horizon, for_search=True)
    earliest = min((origins[0] for _, origins in groups), key=np.sum)
    return fitting_split(table.bounds[:-1], earliest, horizon)
