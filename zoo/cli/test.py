"""`zoo test`"""

import json
import math
from typing import Any, Literal

from zoo.cli.checkpoint import CheckpointCLI
from zoo.cli.tables import print_scores
from zoo.support.errors import ZooError
from zoo.support.files import write_text
from zoo.support.ledger import require_unread
from zoo.support.spelling import get_logger
from zoo.training.directory import is_first_process
from zoo.training.evaluation import evaluate

log = get_logger(__name__)


def run(args: list[str]) -> None:
    score(CheckpointCLI("test", args), "test", "metrics.json")


def score(cli: CheckpointCLI, part: Literal["val", "test"], file_name: str) -> None:
    """Print the scores, and write them beside the checkpoint."""
    path = cli.path.with_name(file_name)
    require_unread(path, "The scores go there, so give that input another name.")
    options = cli.trainer_options | {
        "enable_progress_bar": cli.trainer_options["enable_progress_bar"] is not False
    }
    report = evaluate(cli.model, cli.data(), part, cli.levels, **options)
    if not is_first_process():
        return
    print_scores(type(cli.model).__name__, part, report)
    report |= {"checkpoint": cli.path.name, "data": cli.data_recipe()}
    try:
        write_text(path, json.dumps(_without_nan(report), indent=2) + "\n")
        log.info("Wrote %s", path)
    except (
        ZooError
    ) as error:  # the scores are printed, and a checkpoint may lie in a read-only place
        log.warning("%s", error)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
