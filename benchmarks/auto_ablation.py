"""What each of Auto's members and rules is worth, on the development windows.

    python benchmarks/auto_ablation.py [TASK ...]

The members are fitted once to each task of the suite and the wide benchmark, and to three long
data sets, as `zoo.forecast` fits them. Their answers are kept in --cache, and each variant combines
those answers.
"""

import argparse
import logging
from dataclasses import replace
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch
import wide_tasks

import zoo
from zoo.analysis.suite import tasks
from zoo.data.preparing.splits import Split, split_from_the_end
from zoo.layers.mixer.history import REACH
from zoo.layers.outputs.quantile_grid import MEDIAN, PROBABILITIES
from zoo.models.ensembles.auto.blend import Answers, Blend, widening
from zoo.models.ensembles.auto.members import Candidate, affordable, fitted_members, refit_members
from zoo.models.ensembles.auto.validation import Validation, halves, sample_of
from zoo.support.files import write_csv

SECONDS, MOST_SERIES, MOST_FORECASTS, SERIES_ALONE = 30, 400, 400, 8
LONG_SETS = "ETTh", "exchange_rate"
STUDIED = "ETTh1", "ETTh2", "Exchange"
RESULTS = Path("docs/results/auto_ablation.csv")
NOT_MEMBERS = [
    Candidate(name, {"class_path": name, "init_args": {"max_rows": 400}, "fresh": True}, 0.1, 0)
    for name in ("Theta", "ETS", "ARIMA")
]


def of_wide(task):
    task = task.development().thinned(MOST_SERIES // 2)
    frame, rows = task.frame, task.windows * task.horizon
    frame = frame[frame.groupby("id").cumcount(ascending=False) >= task.skipped * task.horizon]
    frame = frame[frame.groupby("id")["id"].transform("size") > rows + 8]
    history = frame[frame.groupby("id").cumcount(ascending=False) >= rows + task.horizon // 2]
    known = [x for x in task.known if history[x].nunique() > 1]
    roles = {"targets": task.targets, "future_covariates": known, "past_covariates": task.past}
    layout = {"id_column": "id", "time_column": "ds", "freq": task.freq}
    return frame, task.horizon, rows, task.season, roles | layout


def of_suite(task):
    frame, options = task.history()  # all but the test, so its last horizon is for development
    frame = frame[frame.groupby("unique_id")["y"].transform("size") > task.horizon + 4]
    return frame, task.horizon, task.horizon, task.lag, options


def each_alone(task):
    questions = map(of_suite, task.per_series())
    return [x for x in questions if x[0]["y"].tail(task.horizon).notna().any()]


def of_long(name, horizon):
    """The validation rows of a data set of the studies are its development rows."""
    data = getattr(zoo.data, name)(horizon=horizon)
    split, frame = data.split, data.table.frame[list(data.spec.targets)]
    rows = int(split.val_end[0] - split.train_end[0])
    return frame[: split.val_end[0]], horizon, rows, data.spec.season_length, {}


def every_task():
    """(group, name, source, the arguments of `answers`)"""
    for task in wide_tasks.Task.all():
        yield "wide", task.task, task.source, lambda task=task: [of_wide(task)]
    for name in tasks.SETS:

        def some(most, name=name):
            task = tasks.Task.named(name)
            return task.thinned(-(-len(task.series) // most))

        yield "suite", name, name, lambda: [of_suite(some(MOST_SERIES))]
        if name not in LONG_SETS:
            yield "alone", name, name, lambda: each_alone(some(SERIES_ALONE))
    for name, horizon in product(STUDIED, (96, 720)):
        yield "long", f"{name} {horizon}", name, lambda x=(name, horizon): [of_long(*x)]


def widened_unless_local(member, batch, scaler):
    """A local model is fitted to each history, so its widths follow the errors already."""
    if member.recipe["fresh"]:
        return torch.ones(len(batch.past), member.spec.n_targets)
    return widening(member, batch, scaler)


@patch("zoo.models.ensembles.auto.blend.widening", widened_unless_local)
def answers(frame, horizon, rows, lag, options):
    """The members' answers on the validation windows and, refitted, on the last `rows` rows."""
    torch.manual_seed(0)
    data = zoo.data.OwnData(frame, horizon=horizon, lookback="long", test_size=0, **options)
    start, end = data.table.bounds[:-1], data.table.bounds[1:]
    before = split_from_the_end(np.r_[0, (end - rows - start).cumsum()], 0.2, 0, horizon)
    data = data.resplit(Split(start, before.train_end - before.start + start, end - rows, end))
    known = data.before_the_test()
    train, val = known.windows("train"), known.windows("val")
    val = sample_of(val) if len(val) else None
    planned = affordable(train, val, SECONDS)[0]
    if not data.spec.n_known:
        planned += NOT_MEMBERS if data.spec.season_length <= 12 else NOT_MEMBERS[:1]
    fitted = fitted_members(planned, train, val and (halves(val) or [val])[0], {}, np.inf)
    candidates, members = zip(*fitted, strict=True)
    validation = val and Validation.of(members, val)
    refit_members(members, replace(train, split=train.split.merged()), {}, np.inf)

    windows = data.windows("test").sample(max(MOST_FORECASTS // data.spec.n_targets, 16))
    scored = Validation.of(members, windows.with_lookback(windows.lookback, REACH))

    values = data.panel.values[:, : data.spec.n_targets].where(
        data.panel.observed[:, : data.spec.n_targets], torch.nan
    )
    pasts = (values[a:b] for a, b in zip(start, end - rows, strict=True))
    scales = torch.stack([(x[lag:] - x[:-lag]).abs().nanmean(0) for x in pasts])
    series = start.searchsorted(windows.origins.numpy()) - 1
    zero = -torch.div(*data.scaler.affine(torch.from_numpy(series), values))
    return {
        "names": [x.name for x in candidates],
        "priors": torch.tensor([x.prior for x in candidates]),
        "validation": validation
        and (*validation.answers[:2], validation.actual, validation.evidence),
        "scored": (*scored.answers[:2], scored.actual),
        "floor": zero.masked_fill(data.scaler.signed[series, None], -torch.inf),
        "scale": scales.where(scales > 0, torch.nan)[series, None],
    }


def forecast(kept, without=(), extra=(), fits=True, calibrates=True, trusts=True):
    """[windows, horizon, targets, probabilities], as a variant of Auto combines the answers."""
    without = {*without, *(x.name for x in NOT_MEMBERS)} - set(extra)
    which = torch.tensor([x not in without for x in kept["names"]])

    def heard(quantiles, trust):
        quantiles, trust = quantiles[..., which, :], trust[..., which]
        return Answers(
            quantiles, trust if trusts else torch.ones_like(trust), 0 * quantiles[..., 0]
        )

    prior = kept["priors"][which] / kept["priors"][which].sum()
    blend = Blend(prior, torch.ones(2))
    if kept["validation"] and fits:
        quantiles, trust, actual, count = kept["validation"]
        blend = Blend.fitted(heard(quantiles, trust), actual, prior, count)
    blend = blend if calibrates else blend._replace(factors=torch.ones(2))
    return blend(heard(*kept["scored"][:2])).quantiles


def patched(name, value):
    def variant(kept):
        with patch(f"zoo.models.ensembles.auto.blend.{name}", value):
            return forecast(kept)

    return variant


RIDGES = "Ridge", "Ridge with past covariates"
VARIANTS = {
    "ZeroShot alone": lambda x: x["scored"][0][..., 0, :],
    "Auto": forecast,
    "Without the tuned ZeroShot": lambda x: forecast(x, ["Tuned ZeroShot"]),
    "Without the ridges": lambda x: forecast(x, RIDGES),
    "Without the network": lambda x: forecast(x, ["Network"]),
    "With Theta": lambda x: forecast(x, extra=["Theta"]),
    "With ETS and ARIMA": lambda x: forecast(x, extra=["ETS", "ARIMA"]),
    "The prior weights, not validated": lambda x: forecast(x, fits=False),
    "No pull towards the prior": patched("_STRENGTH", 1e-3),
    "No calibration": lambda x: forecast(x, calibrates=False),
    "Far members do not fade": patched("_FAR", 1e6),
    "Unsure members do not fade": patched("_FAR_WIDER", 1e6),
    "Plain members are always trusted": lambda x: forecast(x, trusts=False),
}


def losses(kept, quantiles):
    """The scaled error of the median, the scaled quantile loss of the deciles, and coverage."""
    actual, deciles = kept["scored"][2], quantiles.maximum(kept["floor"][..., None])[..., 1:-1]
    error, p = actual[..., None] - deciles, torch.tensor(PROBABILITIES[1:-1])
    pinball = torch.maximum(p * error, (p - 1) * error).mean(-1)
    inside = (error[..., 0] >= -1e-5) & (error[..., -1] <= 1e-5)
    scaled = (x / kept["scale"] for x in (error[..., MEDIAN - 1].abs(), pinball))
    return [*(float(x.nanmean()) for x in scaled), float(inside[actual.isfinite()].float().mean())]


def collected(cache, wanted):
    """(group, name, source, the answers of each of its fits)"""
    cache.mkdir(parents=True, exist_ok=True)
    for group, name, source, questions in every_task():
        if any(x in f"{group} {name}" for x in wanted):
            if not (
                file := cache / f"{group} {name.replace('/', ' ').replace(':', ' ')}.pt"
            ).exists():
                torch.save([answers(*x) for x in questions()], file)
            yield group, name, source, torch.load(file)


def ablate(collection, variants):
    """A row for each task and variant, with its losses over ZeroShot's."""
    rows = []
    for group, name, source, fits in collection:
        found = {
            label: np.nanmean([losses(x, variant(x)) for x in fits], 0)
            for label, variant in variants.items()
        }
        unit = np.r_[found["ZeroShot alone"][:2], 0.01]
        rows += [(group, name, source, label, *x / unit) for label, x in found.items()]
    return pd.DataFrame(
        rows, columns=["group", "task", "source", "variant", "MASE", "Q", "coverage"]
    )


def summary(rows):
    """Geometric means within each source, and then across the sources."""
    logs = rows.assign(MASE=np.log(rows["MASE"]), Q=np.log(rows["Q"])).drop(columns="task")
    by_source = logs.groupby(["variant", "group", "source"], sort=False).mean()
    means = by_source.groupby(["variant", "group"], sort=False).mean()
    means[["MASE", "Q"]] = np.exp(means[["MASE", "Q"]])
    table = means.unstack("group", sort=False).round(3)
    table["Q", "worst task"] = rows.groupby("variant")["Q"].max().round(3)
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tasks", nargs="*", help="Those whose names hold any of these.")
    parser.add_argument("--cache", type=Path, default=Path("runs/auto_ablation"))
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)
    rows = ablate(collected(given.cache, given.tasks or [""]), VARIANTS)
    if not given.tasks:
        write_csv(RESULTS, rows.round(4))
    print(summary(rows).to_string())
