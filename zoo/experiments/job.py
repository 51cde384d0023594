"""What a study's run and a search's trial both do: note their code, read their data, and fit."""

import itertools
from pathlib import Path
from typing import Any

import lightning
from jsonargparse import ArgumentParser

from zoo.core.checkpoint.reading import read
from zoo.core.forecaster import Forecaster
from zoo.data.module import ForecastData
from zoo.experiments.run import Run
from zoo.support.errors import ZooError
from zoo.support.files import write_text
from zoo.support.messages import quiet_lightning
from zoo.support.registry import create
from zoo.support.spelling import get_logger
from zoo.training.directory import LAST
from zoo.training.fitting import fit
from zoo.training.loop import Fitted

log = get_logger(__name__)

_CODE = "code.txt"
_MIXED = "mixed"  # equals no hash, so such a run always counts as outdated


def can_resume(folder: Path) -> bool:
    """Whether the folder holds a network's training, to go on from."""
    return (folder / LAST).exists() and "optimizer_states" in read(folder / LAST)


def record_code(run: Run, folder: Path) -> None:
    """Record the current code in a run's folder, unless other code began the run."""
    mixed = _recorded(folder) != run.code and can_resume(folder)
    if mixed:
        log.warning(
            "%s was begun by another version of the code or the weights. It resumes from its last "
            "epoch, and its result will count as outdated.",
            run,
        )
    write_text(folder / _CODE, _MIXED if mixed else run.code)


def code_of_result(run: Run, folder: Path) -> str:
    """In the run's own process, which may have found newer files than the command began with."""
    if Run(run.labels, run.settings).code != run.code:
        write_text(folder / _CODE, _MIXED)
    return _recorded(folder)


def set_aside_if_outdated(run: Run, folder: Path) -> None:
    """Rename a folder of other code, so that the run starts afresh and no checkpoint is lost."""
    if folder.exists() and _recorded(folder) != run.code:
        names = (folder.with_name(f"{folder.name}.old-{n}") for n in itertools.count(1))
        folder.rename(next(name for name in names if not name.exists()))


def seeded_data(run: Run) -> ForecastData:
    """Seed the random numbers and read the run's data, as `zoo fit` does."""
    with quiet_lightning():
        lightning.seed_everything(run.settings["seed"], verbose=False)
    data = create("data", run.recipe("data"))
    data.spec  # noqa: B018  (it reads the file)
    # A new Run hashes the file again.
    if Run(run.labels, run.settings).key != run.key:
        raise ZooError(f"{run.settings['data.path']} has changed since the command began.")
    return data


def fit_options(run: Run) -> dict[str, Any]:
    """The run's arguments to `fit`, with all progress output turned off."""
    options = {name: run.settings[name] for name in ("patience", "compile")}
    given = {name: value for name, value in run.section("trainer").items() if value is not None}
    parser = ArgumentParser(exit_on_error=False)  # it builds the callbacks that a config names
    parser.add_class_arguments(lightning.Trainer)
    built = parser.instantiate(parser.parse_object(given))
    given = {name: built[name] for name in given}
    return options | {"enable_progress_bar": False, "logger": False} | given


def fit_or_resume(
    model: Forecaster, data: ForecastData, folder: Path, options: dict[str, Any]
) -> Fitted:
    """Fit in a job's folder, from its last epoch if it was killed."""
    resumes = can_resume(folder)
    for stale in () if resumes else folder.glob("*.ckpt"):
        stale.unlink()
    return fit(model, data, folder, ckpt_path=folder / LAST if resumes else None, **options)


def _recorded(folder: Path) -> str:
    return (folder / _CODE).read_text("utf-8") if (folder / _CODE).exists() else ""
