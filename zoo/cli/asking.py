"""The options that `zoo forecast` and `zoo predict` share: what is asked, and who works."""

from dataclasses import fields

from jsonargparse import ArgumentParser, Namespace

from zoo.cli.parsing import add_fields
from zoo.core.request import Request, require_count
from zoo.pipeline.answers import Answers, ForecastJob
from zoo.pipeline.outputs import Outputs
from zoo.scale.extra import require_dask
from zoo.support.errors import ZooError
from zoo.support.memory import require_room_for_jobs
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_ASKED = ("point", "sum_over", "reconciliation", "reference", "paths")
_IN_ONE_PROCESS = ("report", "explain", "simulate")


def add_shared_options(parser: ArgumentParser, default_outputs: str) -> None:
    """Add them. `default_outputs` says what becomes of a forecast with no --output."""
    text = "A file with the known-future covariates over the horizon."
    parser.add_argument("--future", type=str | None, help=text)
    add_fields(parser, Request, _ASKED)
    add_fields(parser.add_argument_group("Results", default_outputs), Outputs)
    parser.add_argument(
        "--jobs",
        type=int | None,
        help="For very many series: share them out among this many processes. The input may "
        "then be a folder, and so may --output.",
    )
    parser.add_argument(
        "--scheduler",
        type=str | None,
        help="Share them out on a running Dask cluster instead, such as tcp://HOST:8786.",
    )


def job_of(given: Namespace, seed: int, horizon: int | None = None) -> ForecastJob:
    """What the options ask for. The names of the files are not checked yet."""
    asked = {name: given[name] for name in _ASKED if given[name] is not None}
    request = Request(given.levels, horizon, seed=seed, **asked)
    if given.paths is not None and not given.simulate:
        raise ZooError("--paths goes with --simulate, which names the file for them.")
    if given.reference and not (given.explain or given.report):
        raise ZooError("--reference goes with --explain or --report.")
    return ForecastJob(
        given.future, request, Outputs(**{x.name: given[x.name] for x in fields(Outputs)})
    )


def write(answers: Answers, outputs: Outputs) -> None:
    """Write the files, and name them."""
    for name in answers.write(outputs):
        log.info("Wrote %s", name)


def uses_workers(given: Namespace) -> bool:
    """Whether they ask for workers. If so, what cannot go with workers is refused."""
    if given.jobs is None and given.scheduler is None:
        return False
    if given.jobs is not None and given.scheduler is not None:
        raise ZooError("--jobs starts workers and --scheduler joins a cluster. Give only one.")
    if given.jobs is not None:
        require_count("jobs", given.jobs)
        require_room_for_jobs(given.jobs)
    for name in _IN_ONE_PROCESS:
        if given[name]:
            raise ZooError(
                f"--{name} cannot be used with workers. Forecast without it, and then ask "
                "`zoo predict` for it on a file with the series that you want to see."
            )
    require_dask()
    return True
