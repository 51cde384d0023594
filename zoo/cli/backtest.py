"""`zoo backtest`"""

from typing import Literal

from lightning.pytorch.cli import LightningArgumentParser

from zoo.analysis.backtesting.rolling import backtest
from zoo.cli.experiment import ExperimentCLI
from zoo.cli.parsing import add_fields, add_levels, levels_of, with_data_hierarchy
from zoo.cli.tables import print_table
from zoo.core.request import Request
from zoo.support import figures
from zoo.support.errors import ZooError
from zoo.support.files import write_csv, write_text
from zoo.support.ledger import writes
from zoo.support.messages import quiet_lightning
from zoo.support.spelling import get_logger
from zoo.training.directory import CONFIG, new_run
from zoo.training.trainer import placement

log = get_logger(__name__)

_MOST_ROWS = 12  # of a printed table
_TABLES, _PLOT = ("forecasts", "scores", "folds", "series", "steps", "residuals"), "backtest.png"
_OPTIONS = {
    "folds": (int, 5, "The number of origins."),
    "step": (int | None, None, "Rows between origins. The default is the horizon."),
    "window": (
        Literal["expanding", "sliding"],
        "expanding",
        "Fit on every earlier row, or on a fixed number.",
    ),
    "window_size": (
        int | None,
        None,
        "Rows in a sliding window. The default is the rows before the first origin.",
    ),
    "refit": (int, 1, "Fit again at every k-th origin; 0 fits only at the first."),
}


class BacktestCLI(ExperimentCLI):
    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        for name, (kind, default, text) in _OPTIONS.items():
            parser.add_argument(f"--{name}", type=kind, default=default, help=text)
        add_levels(parser)
        add_fields(parser, Request, ["reconciliation"])
        parser.add_argument(
            "--run_dir",
            type=str | None,
            help="Where the tables go. The default is runs/<config name>_backtest/version_<n>.",
        )


def run(args: list[str]) -> None:
    cli = BacktestCLI("backtest", with_data_hierarchy(args))
    config = cli.config
    options = {name: config[name] for name in (*_OPTIONS, "patience", "compile", "reconciliation")}
    options |= {name: value for name, value in cli.trainer_options.items() if value is not None}
    with quiet_lightning():
        if placement(options)[1] > 1:
            raise ZooError("A backtest needs one process. Set --trainer.devices 1.")
    with new_run(config.run_dir, f"{cli.name}_backtest") as folder:
        tables_written = [*_TABLES, *["levels"] * bool(cli.datamodule.declared.get("hierarchy"))]
        writes(folder / CONFIG, folder / _PLOT, *(folder / f"{x}.csv" for x in tables_written))
        seed = int(config.seed_everything)
        result = backtest(
            cli.recipe("model"), cli.datamodule, levels=levels_of(config), seed=seed, **options
        )
    write_text(folder / CONFIG, cli.config_text())
    write_csv(folder / "forecasts.csv", result.forecasts)
    tables = {
        "scores": ("Scores in original units", result.scores().rename_axis("rows")),
        "folds": ("By fold", result.scores("fold")),
        "series": ("By series", result.scores("unique_id")),
        "steps": ("By step", result.scores("step")),
        "residuals": ("One-step residuals", result.diagnostics()),
    }
    if "level" in result.forecasts:
        tables["levels"] = "By level of the hierarchy", result.scores("level")
    for name, (title, table) in tables.items():
        write_csv(folder / f"{name}.csv", table.reset_index())
        part = f" (the first {_MOST_ROWS} of {len(table)})" * (len(table) > _MOST_ROWS)
        print_table(title + part, ["", *table.columns], table[:_MOST_ROWS].itertuples())
    figures.save(result.plot(), folder / _PLOT)
    log.info("Wrote the tables, every forecast and a plot to %s", folder)
