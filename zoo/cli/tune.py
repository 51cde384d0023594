"""`zoo tune`"""

from collections import Counter
from pathlib import Path
from typing import Any

import yaml
from lightning.pytorch.cli import LightningArgumentParser

from zoo.cli.experiment import BEST_CONFIG, ExperimentCLI
from zoo.cli.tables import print_table
from zoo.experiments.pool import Pool
from zoo.experiments.search.report import as_yaml, best_config, plot_search, trial_table, verdict
from zoo.experiments.search.runner import Search, search_folder
from zoo.experiments.search.sampling import require_optuna
from zoo.experiments.search.space import Space, as_section
from zoo.experiments.search.trials import Metric, SearchTask, Trial, ranked
from zoo.experiments.search.validity import Validator
from zoo.experiments.settings import flatten, resolve
from zoo.support.errors import ZooError
from zoo.support.files import write_csv, write_text
from zoo.support.ledger import is_input, require_unread, writes
from zoo.support.memory import require_room_for_jobs
from zoo.support.shell import quote
from zoo.support.spelling import get_logger
from zoo.training.directory import CONFIG
from zoo.training.hardware import bf16_note
from zoo.training.trainer import placement

log = get_logger(__name__)

_TABLE, _PLOT = "trials.csv", "importance.png"
_RESULTS = (BEST_CONFIG, _TABLE, _PLOT)
_MOST_ROWS = 10  # of the printed table
_OBJECTS = ("accelerator", "callbacks", "plugins", "profiler", "strategy")
_OPTIONS = {
    "trials": (int, 30, "How many settings to try. The first is the config as it stands."),
    "metric": (Metric, "mse", "The standardised error that scores every trial."),
    "folds": (
        int | None,
        None,
        "Score by a backtest with this many origins, before the test rows.",
    ),
    "jobs": (int, 1, "Trials at a time."),
    "time_budget": (float | None, None, "Stop after this many seconds, once the first trial ends."),
    "run_dir": (
        str | None,
        None,
        "Where the search goes, or resumes. The default is runs/<config name>_tune/version_<n>.",
    ),
}


class TuneCLI(ExperimentCLI):
    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        for name, (kind, default, text) in _OPTIONS.items():
            parser.add_argument(f"--{name}", type=kind, default=default, help=text)
        parser.add_argument(
            "--dry_run", action="store_true", help="Print the search space, and stop."
        )


def run(args: list[str]) -> None:
    cli = TuneCLI("tune", args)
    given, pool = cli.config, Pool[Trial](cli.config.jobs)
    for name in ("trials", "time_budget"):
        if given[name] is not None and not given[name] > 0:
            raise ZooError(f"--{name} must be above zero, but it is {given[name]}.")
    require_room_for_jobs(min(given.jobs, given.trials))
    whole = yaml.safe_load(cli.config_text())
    config = {key: x for key, x in whole.items() if key not in (*_OPTIONS, "dry_run")}
    device, processes = placement(cli.trainer_options)
    if processes > 1:
        raise ZooError("A trial needs one process. Set --trainer.devices 1, and use --jobs.")
    task = _task(cli, config)
    validator = Validator(task, cli.datamodule)
    space = validator.space(given.search or {})
    if given.dry_run:
        print(_section(space), end="")
        return
    require_optuna()
    in_float32 = device.type == "cpu" and not cli.trainer_options.get("precision")
    if in_float32 and (note := bf16_note(validator.model)):
        log.warning("%s", note)  # a trial's own notes go only to its folder
    name, root = f"{cli.name.removesuffix('_tune')}_tune", given.trainer.default_root_dir or "runs"
    for result in _RESULTS if given.run_dir else ():  # before it is claimed
        require_unread(Path(given.run_dir, result))
    with search_folder(given.run_dir, name, root, task, space, given.trials) as folder:
        writes(*(folder / result for result in _RESULTS))
        own = {option: given[option] for option in ("trials", "metric", "folds")}
        if not is_input(folder / CONFIG):  # a search may be resumed from its own config
            text = yaml.safe_dump(config | own, sort_keys=False) + _section(space)
            write_text(folder / CONFIG, text)
        search = Search(validator, space, folder)
        log.info("Searching %s by the %s, in %s.", ", ".join(space), task.score_name, folder)
        for trial in search.run(given.trials, pool, given.time_budget):
            _announce(trial, search, given.trials)
            _save(search, config)
        _save(search, config)
        if (best := ranked(search.trials)[0]).score is None:
            raise ZooError(f"Every trial failed. The first: {best.failure}")
        plot_search(search.trials, space, task, folder / _PLOT)
    _print_ranking(search)
    print(verdict(search.trials, task, cli.datamodule.horizon))
    print(_next_steps(folder))


def _task(cli: TuneCLI, config: dict[str, Any]) -> SearchTask:
    if cli.trainer_options.get("fast_dev_run"):
        raise ZooError("--trainer.fast_dev_run trains no model to score. Try `--trials 2`.")
    settings = resolve(flatten(config), {}, ())
    start = {k: v for k, v in settings.items() if v is not None or not k.startswith("trainer.")}
    objects = {name: x for name in _OBJECTS if (x := cli.trainer_options.get(name)) is not None}
    seed = int(cli.config.seed_everything)
    return SearchTask(start | {"seed": seed}, cli.config.metric, cli.config.folds, objects)


def _section(space: Space) -> str:
    return yaml.safe_dump({"search": as_section(space)}, sort_keys=False, default_flow_style=None)


def _announce(trial: Trial, search: Search, count: int) -> None:
    ended = ranked(search.trials)
    head = f"[{len(ended)}/{count}] Trial {trial.number}"
    if trial.state == "failed":
        log.warning("%s failed. %s", head, trial.failure)
        return
    outcome = "pruned" if trial.score is None else f"{search.task.score_name} {trial.score:.4g}"
    mark = ", the best so far" if trial is ended[0] and trial.number else ""
    log.info("%s: %s after %.0f s%s", head, outcome, trial.seconds, mark)


def _save(search: Search, config: dict[str, Any]) -> None:
    """Write the results after every trial, so that a killed search keeps them."""
    write_csv(search.folder / _TABLE, trial_table(search.trials, search.task))
    if (best := ranked(search.trials)[0]).score is not None:
        write_text(search.folder / BEST_CONFIG, best_config(config, best, search.task))


def _print_ranking(search: Search) -> None:
    ended = ranked(search.trials)
    rows = [
        [rank, x.number or "0 (start)", x.score, *(str(as_yaml(v)) for v in x.values.values())]
        for rank, x in enumerate(ended, 1)
        if x.score is not None and (rank <= _MOST_ROWS or not x.number)
    ]
    states = ", ".join(f"{n} {state}" for state, n in Counter(x.state for x in ended).items())
    names = [option.partition(".")[2] for option in ended[0].values]
    title = f"The best trials by {search.task.score_name}, standardised ({states})"
    print_table(title, ["rank", "trial", search.task.metric.upper(), *names], rows)


def _next_steps(folder: Path) -> str:
    return (
        f"Wrote {BEST_CONFIG}, {_TABLE} and {_PLOT} to {folder}\nNext:\n"
        f"  zoo fit --config {quote(folder / BEST_CONFIG)}\n"
        f"  tensorboard --logdir {quote(folder)}"
    )
