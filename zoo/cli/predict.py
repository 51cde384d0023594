"""`zoo predict`"""

import re
from dataclasses import fields, replace
from pathlib import Path

from lightning.pytorch.cli import LightningArgumentParser

from zoo.cli.asking import add_shared_options, job_of, uses_workers, write
from zoo.cli.checkpoint import CheckpointCLI
from zoo.cli.parsing import add_fields
from zoo.core.request import Request
from zoo.core.seeding import checked_seed
from zoo.data.ahead.future import read_like
from zoo.reading import ReadOptions
from zoo.support.errors import ZooError
from zoo.support.ledger import reads
from zoo.support.notes import kept_notes
from zoo.support.spelling import get_logger
from zoo.tables.hierarchy.nests import Hierarchy
from zoo.tables.table import Table
from zoo.training.resuming import require_same
from zoo.training.trainer import placement

log = get_logger(__name__)


class PredictCLI(CheckpointCLI):
    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        super().add_arguments_to_parser(parser)
        text = "The history to forecast from. The default is the training data."
        parser.add_argument("--input", type=str | None, help=text)
        add_fields(parser, Request, ["horizon"])
        parser.add_argument(
            "--hierarchy",
            type=Hierarchy | None,
            help="Columns that group the series, if not those that the model was fitted with.",
        )
        add_shared_options(parser, "With no --output, the forecast goes to stdout.")


def run(args: list[str]) -> None:
    cli = PredictCLI("predict", [re.sub(r"^--seed(?==|$)", "--seed_everything", x) for x in args])
    config, model = cli.config, cli.model
    trained_on = cli.data_recipe()["init_args"].get("path") if model.data_recipe else None
    given = cli.given_options("data")
    if config.horizon is None and isinstance(given.get("horizon"), int):
        config.horizon = given["horizon"]
    job = job_of(config, checked_seed(int(config.seed_everything)), config.horizon)
    if isinstance(given.get("lookback"), int):
        require_same("data", {"lookback": model.spec.lookback}, {"lookback": given["lookback"]})
    reading = {f.name: given[f.name] for f in fields(ReadOptions) if given.get(f.name) is not None}
    if config.hierarchy is not None:
        reading["hierarchy"] = config.hierarchy
    model.spec = replace(model.spec, declared=model.spec.declared | reading)
    if config.trainer.precision not in (None, 32, "32", "32-true"):
        log.warning("A forecast is made in float32, whatever --trainer.precision says.")
    reads(config.input, config.future)
    if config.trainer.accelerator != "auto":
        model.on(str(placement(cli.trainer_options)[0]))
    if uses_workers(config):
        from zoo.cli import at_scale

        at_scale.predict(config, model, job, cli.path, trained_on)
        return
    outputs = replace(job.outputs.checked(), output=config.output or "-")
    with kept_notes() as notes:
        name = Path(config.input or trained_on or cli.path).name
        answers = job.answer(model, _history(cli), name, notes)
    write(answers, outputs)


def _history(cli: PredictCLI) -> Table:
    source = cli.config.input or cli.data_recipe()["init_args"].get("path")
    if source:
        return read_like(source, cli.model.spec, cli.model.spec.columns)
    if "path" in cli.data_recipe()["init_args"]:
        raise ZooError("The model was trained on a DataFrame. Give the history with --input.")
    return cli.data().table
