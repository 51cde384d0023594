"""`zoo forecast`"""

from dataclasses import replace
from pathlib import Path

from zoo.cli.asking import add_shared_options, job_of, uses_workers, write
from zoo.cli.main import COMMANDS
from zoo.cli.parsing import Parser, add_levels, take_model_options
from zoo.cli.summary import print_findings, print_first_rows
from zoo.data.own import OwnData
from zoo.pipeline.fitting import FitRequest
from zoo.pipeline.outputs import write_run
from zoo.support.arguments import defaults
from zoo.support.ledger import reads
from zoo.support.spelling import get_logger
from zoo.training.directory import BEST, new_run

log = get_logger(__name__)


def run(args: list[str]) -> None:
    args, model_options = take_model_options("forecast", args)
    given = _parser().parse_args([_without_section(arg) for arg in args])
    options = {name: given[name] for name in defaults(OwnData) if given.get(name) is not None}
    recipe = {"class_path": given.model, "init_args": model_options}
    fit = FitRequest(
        recipe,
        options.pop("horizon"),
        options,
        given.time_budget,
        given.seed,
        given.foundation,
        given.accelerator,
    )
    job, name = job_of(given, fit.seed), Path(given.file).name.split(".")[0] or "forecast"
    reads(given.file, given.future, model_options)
    if uses_workers(given):
        from zoo.cli import at_scale

        at_scale.forecast(given, fit, job, name)
        return
    outputs, prints = job.outputs.checked(), given.output != "-"
    with new_run(given.run_dir, name) as folder:
        job = replace(job, outputs=outputs.in_run(folder))
        outcome, answers = job.fit_and_answer(fit, given.file, shows_scores=prints)
        write_run(outcome.model, folder, fit.seed)
    if prints:
        print_findings(outcome, given.candidates)
        print_first_rows(answers.forecast, len(answers.forecast))
    outcome.warn()
    write(answers, job.outputs)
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
    text = "A downloaded model as one more member of Auto: Chronos, or the name of its weights."
    parser.add_argument("--foundation", type=str | None, help=text)
    text = "cpu or cuda. By default a card is used if there is one."
    parser.add_argument("--accelerator", type=str, default="auto", help=text)
    text = "Where the checkpoint goes. The default is runs/<file name>/version_<n>."
    parser.add_argument("--run_dir", type=str | None, help=text)
    add_levels(parser)
    add_shared_options(
        parser, "The defaults are forecast.csv and forecast.png in the run directory."
    )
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
