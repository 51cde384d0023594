"""`zoo forecast` and `zoo predict` on workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from jsonargparse import Namespace
from matplotlib.figure import Figure

from zoo.analysis.plots import plot_forecast
from zoo.cli.summary import print_findings, print_first_rows
from zoo.core.checkpoint.writing import save
from zoo.core.forecaster import Forecaster
from zoo.core.loading import load
from zoo.core.request import Request
from zoo.pipeline.answers import ForecastJob
from zoo.pipeline.fitting import FitRequest
from zoo.pipeline.outputs import PLOT, Outputs, write_run
from zoo.scale.notes import unrepeated
from zoo.scale.running.cluster import Client, joined_cluster, local_workers
from zoo.scale.running.output import Output
from zoo.scale.running.progress import Progress
from zoo.scale.running.run import Totals, forecast_partitions, publish
from zoo.scale.sources.keys import KEY
from zoo.scale.survey import Expectation, Survey, refuse_hierarchy, survey
from zoo.scale.task import Task
from zoo.support import figures
from zoo.support.errors import ZooError
from zoo.support.fingerprint import fingerprint, of_files
from zoo.support.ledger import files_in
from zoo.support.notes import held_notes, muted_notes
from zoo.support.registry import unpack
from zoo.support.spelling import get_logger
from zoo.training.directory import BEST, new_run, require_free, upcoming

log = get_logger(__name__)


def forecast(given: Namespace, fit: FitRequest, job: ForecastJob, name: str) -> None:
    """Fit a model to a sample of the series, and forecast them all. `name` is the run's."""
    inputs, request = [given.file, given.future], job.request
    require_free(given.run_dir)
    output = _output(given, job.outputs, [*inputs, *files_in(fit.model)])
    _require_outside(output, "run_dir", given.run_dir)
    job.outputs.in_run(upcoming(given.run_dir, name))
    command = fingerprint(unpack("model", fit.model)[0]) + of_files(fit.model), fit, request
    with (progress := Progress(output)).held(command, inputs):
        with _workers(given, progress) as client:
            found = fit.survey(given.file, given.future)
            _say_what_was_found(found)
            outcome = None
            with held_notes() as of_the_fit:
                if not progress.checkpoint.exists():
                    outcome = fit.to_sample(found, request)
                    _keep(outcome.model, given.file, progress)
            model = load(progress.checkpoint)  # as a run that goes on will have it
            task, trial = Task.build_and_check(model, request, found, is_fitted_to_sample=True)
            for note in unrepeated(of_the_fit.notes, trial.notes):
                log.warning("%s", note)
            if outcome:
                print(f"{type(model).__name__} was fitted to a sample of the series.")
                print_findings(outcome, given.candidates)
                outcome.warn()
            partitions = forecast_partitions(client, task, found, progress)
        figure = _picture(model, found, request)
        totals = publish(progress, partitions)
        with new_run(given.run_dir, name) as folder:
            write_run(model, folder, given.seed)
    figures.save(figure, plot := given.plot or folder / PLOT)
    print_first_rows(trial.forecast, totals.rows)
    _say_what_was_done(totals, output, plot)
    log.info("Wrote %s, for zoo predict --ckpt_path ... --input NEW_FILE", folder / BEST)


def predict(
    given: Namespace, model: Forecaster, job: ForecastJob, checkpoint: Path, trained_on: str | None
) -> None:
    """Forecast every series with a fitted model."""
    if not (history := given.input or trained_on):
        raise ZooError("With workers, name the history's file or folder in --input.")
    if given.trainer.accelerator not in ("auto", "cpu"):
        log.warning("Workers forecast on the CPU, whatever --trainer.accelerator says.")
    inputs, request = [history, given.future, checkpoint], job.request
    output = _output(given, job.outputs, [*inputs, trained_on])
    command = fingerprint(type(model)), model.spec.declared, request
    with (progress := Progress(output)).held(command, inputs):
        with _workers(given, progress) as client:
            found = survey(history, given.future, Expectation.of_model(model.spec), request.seed)
            _say_what_was_found(found)
            task, _ = Task.build_and_check(model, request, found)
            partitions = forecast_partitions(client, task, found, progress)
        totals = publish(progress, partitions)
    if given.plot:
        figures.save(_picture(model, found, request), given.plot)
    _say_what_was_done(totals, output, given.plot)


def _output(given: Namespace, outputs: Outputs, inputs: list[Any]) -> Output:
    """The forecast's file or folder, once every name has been checked."""
    if given.hierarchy is not None:
        refuse_hierarchy()
    output = Output.named(outputs.output, inputs)
    _require_outside(output, "plot", outputs.plot)
    replace(outputs, output=None).checked()
    return output


def _require_outside(output: Output, option: str, path: str | Path | None) -> None:
    if path and output.holds(Path(path)):
        raise ZooError(
            f"--{option} is inside --output, which is for the forecast alone. Change one."
        )


@contextmanager
def _workers(given: Namespace, progress: Progress) -> Iterator[Client]:
    is_local = given.scheduler is None
    start = (
        local_workers(given.jobs, progress.scratch) if is_local else joined_cluster(given.scheduler)
    )
    with start as client:
        log.info("The workers are drawing a sample of the series.")
        yield client


def _keep(model: Forecaster, file: str, progress: Progress) -> None:
    """The model was given a sample, but its checkpoint should name the source."""
    assert model.data_recipe is not None
    model.data_recipe["init_args"]["path"] = str(Path(file).expanduser().absolute())
    save(model, progress.checkpoint)


@muted_notes()
def _picture(model: Forecaster, found: Survey, request: Request) -> Figure:
    """Of some sampled series, step by step."""
    _, steps = Task.build_and_check(model, replace(request, sum_over=None), found)
    history = found.tables.history(found.sample.history, model.spec)
    figure = plot_forecast(model, history, steps.forecast)
    figure.suptitle(f"{type(model).__name__}: the largest of {steps.series:,} sampled series")
    return figure


def _say_what_was_found(found: Survey) -> None:
    sampled = found.sample.history[KEY].nunique()
    log.info(f"The data has {found.source_rows:,} rows. The sample has {sampled:,} series.")


def _say_what_was_done(totals: Totals, output: Output, plot: str | Path | None) -> None:
    for note in totals.notes:
        log.warning("%s", note)
    print(f"Forecast {totals.series:,} series.")
    if totals.left_out or totals.naive:
        print(
            f"Left out: {totals.left_out:,}. Given a naive forecast: {totals.naive:,}. "
            f"{output.faults} lists them, with the causes."
        )
    for path in filter(None, (output.path, plot)):
        log.info("Wrote %s", path)
