"""`zoo suite`"""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.analysis.suite.scoring import COVERAGES, METRICS, published, relative, score
from zoo.analysis.suite.store import Store
from zoo.analysis.suite.tasks import SETS, Task
from zoo.api import forecast
from zoo.cli.main import COMMANDS
from zoo.cli.parsing import Parser, take_model_options
from zoo.cli.tables import print_table
from zoo.support.errors import ZooError, suggest
from zoo.support.ledger import reads, require_unread, require_writable
from zoo.support.notes import muted_notes
from zoo.support.registry import find
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_NAIVE = "SeasonalNaive"


def run(args: list[str]) -> None:
    args, options = take_model_options("suite", args)
    given = _parser().parse_args(args)
    find("model", given.model)
    sets = [given.sets] if isinstance(given.sets, str) else list(dict.fromkeys(given.sets))
    for name in set(sets) - set(SETS):
        raise ZooError(f"The suite has no set {name!r}. {suggest(name, SETS)}")
    if given.every < 1 or not sets:
        raise ZooError("There is nothing to score. Name --sets, and let --every be 1 or more.")
    settings = {x: given[x] for x in ("time_budget", "development", "alone", "every")}
    reads(options)
    require_unread(given.output)
    store, scores = Store(Path(given.output), given.model, options, settings, "set"), {}
    model = partial(forecast, model=store.recipe, time_budget=given.time_budget)
    for name in sets:
        if not (row := store.find(name)):
            require_writable(store.path)
            log.info("Scoring %s on %s.", given.model, name)
            row = store.add(name, _score(Task.named(name), model, given))
        scores[name] = row
    whole = not given.development and given.every == 1
    _print(given.model, pd.DataFrame.from_dict(scores, orient="index"), whole)
    log.info("The scores are in %s.", given.output)


def _score(task: Task, model: partial[pd.DataFrame], given: Any) -> dict[str, float]:
    task = task.thinned(given.every)
    task = task.earlier() if given.development else task
    with muted_notes():
        scores = score(task, model, given.alone)
    naive = score(task, task.seasonal_naive, alone=False)
    return scores | {f"naive_{name}": naive[name] for name in METRICS}


def _print(name: str, scores: pd.DataFrame, whole: bool) -> None:
    naive = scores[[f"naive_{x}" for x in METRICS]].set_axis(METRICS, axis=1)
    table = relative(scores, naive).rename(columns=str.upper)
    for column in COVERAGES:
        shares = [*scores[column], scores[column].mean()]
        table[f"In {column[-2:]}%"] = [f"{x:.1f}" for x in shares]
    table["CPU s"] = [f"{x:.0f}" for x in (*scores["cpu_seconds"], scores["cpu_seconds"].mean())]
    title = f"{name}: MASE and WQL over the seasonal naive's, lower is better"
    print_table(title, ["", *table.columns], table.itertuples())
    if whole:
        others = published()
        means = {
            f"{x} (published)": relative(each.loc[x].loc[scores.index], others.loc[_NAIVE])
            for x, each in others.drop(index=_NAIVE, level="model").groupby("model")
        } | {name: relative(scores, naive)}
        rows = sorted(([x, *each.loc["mean"]] for x, each in means.items()), key=lambda x: x[1])
        title = "Geometric means over these sets. TiRex and Chronos were not fitted to them"
        print_table(title, ["", "MASE", "WQL"], rows)


def _parser() -> Parser:
    parser = Parser("suite", f"{COMMANDS['suite']}.")
    text = "A model from `zoo list`; --model.NAME VALUE sets its options."
    parser.add_argument("--model", type=str, default="Auto", help=text)
    text = "Some of the sets, such as '[m3_yearly, nn5]'."
    parser.add_argument("--sets", type=list[str] | str, default=list(SETS), help=text)
    parser.add_argument(
        "--every", type=int, default=1, help="Score only every N-th series of a set."
    )
    for name, text in {
        "development": "Cut off the test windows, and score the horizon before them.",
        "alone": "Fit and forecast each series separately.",
    }.items():
        parser.add_argument(f"--{name}", action="store_true", help=text)
    parser.add_argument("--time_budget", type=float, default=60.0, help="Seconds for each fit.")
    text = (
        "The scores' file. Sets that it holds for the same settings and code are not scored again."
    )
    parser.add_argument("--output", type=str, default="runs/suite.csv", help=text)
    return parser
