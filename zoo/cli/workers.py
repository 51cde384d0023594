"""`--jobs` and `--scheduler`, which `zoo forecast` and `zoo predict` share."""

from jsonargparse import ArgumentParser, Namespace

from zoo.core.outlook import require_count
from zoo.scale.extra import require_dask
from zoo.support.errors import ZooError
from zoo.support.memory import require_room_for_jobs

_IN_ONE_PROCESS = ("report", "explain", "simulate")


def add_worker_options(parser: ArgumentParser) -> None:
    """Add them."""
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
