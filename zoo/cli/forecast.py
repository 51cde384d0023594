"""`zoo forecast`"""

from pathlib import Path

from zoo.api import fit_to_all
from zoo.cli.answers import Answers, add_answer_options, request_of, size_check
from zoo.cli.main import COMMANDS
from zoo.cli.outputs import check_run, write_run
from zoo.cli.parsing import Parser, add_levels, take_model_options
from zoo.cli.summary import print_findings, print_first_rows
from zoo.cli.workers import add_worker_options, uses_workers
from zoo.data.own import OwnData
from zoo.support.arguments import defaults
from zoo.support.ledger import reads
from zoo.support.notes import kept_notes
from zoo.support.spelling import get_logger
from zoo.training.directory import BEST, new_run

log = get_logger(__name__)


def run(args: list[str]) -> None:
    args, model_options = take_model_options("forecast", args)
    given = _parser().parse_args([_without_section(arg) for arg in args])
    options = {name: given[name] for name in defaults(OwnData) if given.get(name) is not None}
    recipe = {"class_path": given.model, "init_args": model_options}
    horizon = options.pop("horizon")
    reads(given.file, given.future, model_options)
    if uses_workers(given):
        from zoo.cli import at_scale

        at_scale.forecast(given, recipe, horizon, options)
        return
    request, name = request_of(given, given.seed), Path(given.file).name
    with new_run(given.run_dir, name.split(".")[0] or "forecast") as folder, kept_notes() as notes:
        check_run(folder, given.output, given.plot)
        fitting = given.file, horizon, recipe, given.future, given.time_budget, given.seed, options
        is_read = given.output != "-" or bool(given.report)
        outcome = fit_to_all(
            *fitting, request=request, scores_levels=is_read, check_size=size_check(given)
        )
        model = outcome.model
        answers = Answers.of(model, outcome.data.table, given, request, plots=True)
        page = answers.page(
            name, given, outcome.checks, [*notes, *filter(None, [outcome.verdict()])]
        )
        write_run(model, folder, given.seed)
    if given.output != "-":
        print_findings(outcome, given.candidates)
        print_first_rows(answers.forecast, len(answers.forecast))
    if verdict := outcome.verdict():
        log.warning("%s", verdict)
    answers.write(given, page, folder)
    log.info("Saved the model as %s. `zoo predict` uses it on newer rows.", folder / BEST)


def _parser() -> Parser:
    parser = Parser("forecast", f"{COMMANDS['forecast']}.")
    parser.add_argument(
        "file", type=str, help="A CSV, TSV, JSON, Parquet or spreadsheet file, wide or long."
    )
    parser.add_argument("--horizon", type=int, required=True, help="Steps to forecast.")
    parser.add_argument(
        "--model",
        type=str,
        default="Auto",
        help="A model from `zoo list`; --model.NAME VALUE sets its options.",
    )
    for name, text in {
        "output": "The .csv, .xlsx or .parquet file for the forecast, or - for stdout. "
        "The default is forecast.csv in the run directory.",
        "plot": "The .png, .svg or .pdf file for its picture. The default is forecast.png there.",
        "future": "A file with the known-future covariates over the horizon.",
        "run_dir": "Where the checkpoint goes. The default is runs/<file name>/version_<n>.",
    }.items():
        parser.add_argument(f"--{name}", type=str | None, help=text)
    add_levels(parser)
    add_answer_options(parser)
    add_worker_options(parser)
    parser.add_argument(
        "--time_budget",
        type=float,
        default=60,
        help="About how many seconds Auto or a network may take.",
    )
    parser.add_argument(
        "--candidates", action="store_true", help="Also list what Auto tried, with the weights."
    )
    parser.add_argument("--seed", type=int, default=0, help="The random seed.")
    parser.add_class_arguments(OwnData, skip={"path", "horizon", "val_size", "test_size"})
    parser.add_argument(
        "--val_size",
        type=float,
        default=0.2,
        help="The rows held out: a share below 1, or a count.",
    )
    return parser


def _without_section(arg: str) -> str:
    """Messages spell options as `zoo fit` takes them, so `--data.targets` works here too."""
    return arg.replace("--data.", "--", 1) if arg.startswith("--data.") else arg
