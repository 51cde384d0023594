"""Options past a limit are refused before any fit, and those that are merely large still work."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic

import zoo
from zoo.data import module
from zoo.support import workbooks
from zoo.support.errors import ZooError
from zoo.tables.hierarchy import summing
from zoo.tables.hierarchy.nests import nests_of
from zoo.training import fitting

HUGE = 10**22
FORECAST = "forecast a.csv --horizon 3 --model Naive"
BACKTEST = "backtest --model Naive --data OwnData --data.path a.csv --data.horizon 3"


@pytest.fixture(autouse=True)
def _data(zoo_cli):
    synthetic.wide(200, "a").to_csv("a.csv", index=False)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{FORECAST} --horizon 1000000", "the limit for this data is 100,000"),
        (f"{FORECAST} --season_length 1000000000", "more rows than a table can have"),
        (f"{FORECAST} --season_length 2000000", "the limit for this data is 1,000,000"),
        (f"{FORECAST} --lookback 2000000", "the limit for this data is 100,000"),
        (f"{FORECAST} --model ETS --model.season_length 2000000", "the limit is 1,000,000"),
        (f"{FORECAST} --model MSTL --model.season_lengths [7,2000000]", "the limit is 1,000,000"),
        (f"{FORECAST} --model GRU --model.encoder_layers 1001", "the limit is 1,000"),
        (f"{FORECAST} --model ETS --model.max_rows {HUGE}", "the limit is"),
        (f"{FORECAST} --simulate b.csv --paths {HUGE}", "Lower --paths"),
        (f"{FORECAST} --simulate b.xlsx --paths 400000", "a sheet holds"),
        (f"{FORECAST} --levels [{'50,' * 200}50]", "the limit is 200"),
        (f"{FORECAST} --seed {HUGE}", "at most 18 digits"),
        (f"{BACKTEST} --folds {HUGE}", "Lower --folds"),
        (f"{BACKTEST} --step {HUGE}", "Lower --folds"),
    ],
    ids=lambda text: text[-40:],
)
def test_an_absurd_option_is_refused_before_the_fit(zoo_cli, monkeypatch, command, message):
    monkeypatch.setattr(fitting, "fit", lambda *_, **__: pytest.fail("The fit began."))
    assert message in zoo_cli(*command.split(), status=2)[1]


def test_more_jobs_than_the_memory_holds_start_no_process(zoo_cli, monkeypatch):
    from zoo.cli import at_scale

    monkeypatch.setattr(at_scale, "local_workers", lambda *_: pytest.fail("The workers began."))
    _, err = zoo_cli(*FORECAST.split(), "--jobs", 10**6, "--output", "b.csv", status=2)
    assert "the memory holds at most" in err


@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 5000},
        {"season_length": 8760},
        {"val_size": 1e30},
        {"time_budget": np.inf, "model": "NLinear"},
    ],
    ids=str,
)
def test_a_large_option_works(options):
    options = {"horizon": 3, "model": "Naive"} | options
    assert len(zoo.forecast("a.csv", **options)) == options["horizon"]


def test_a_sheet_is_refused_by_the_rows_that_it_would_get(zoo_cli, monkeypatch):
    monkeypatch.setattr(workbooks, "_MOST_ROWS", 2)
    zoo_cli(*FORECAST.split(), "--output", "b.xlsx", "--sum_over", "horizon")
    monkeypatch.setattr(fitting, "fit", lambda *_, **__: pytest.fail("The fit began."))
    assert "there are 3" in zoo_cli(*FORECAST.split(), "--output", "b.xlsx", status=2)[1]


def test_a_hierarchy_that_is_too_large_is_refused(monkeypatch):
    assert len(nests_of([[f"c{i}"] for i in range(7)])) == 7
    with pytest.raises(ZooError, match="65,536 levels"):
        nests_of([[f"c{i}"] for i in range(16)])
    monkeypatch.setattr(summing, "_MOST_CELLS", 100, raising=False)
    with pytest.raises(ZooError, match="makes 4 series of 30 steps"):
        zoo.forecast(synthetic.long([30] * 3), 3, "Naive", hierarchy="unique_id")


def test_a_model_that_was_fitted_with_many_differences_still_works(zoo_cli, monkeypatch):
    fit = "fit --model NLinear --data OwnData --data.path a.csv --data.horizon 3 --run_dir r"
    with monkeypatch.context() as earlier:
        earlier.setattr(module, "_MOST_DIFFERENCES", 7)
        zoo_cli(*fit.split(), "--data.difference", 3, "--trainer.max_epochs", 1)
    zoo_cli("predict", "--ckpt_path", "r/best.ckpt", "--output", "b.csv")
    assert len(pd.read_csv("b.csv")) == 3
    zoo_cli("test", "--ckpt_path", "r/best.ckpt")
    zoo_cli("fit", "--ckpt_path", "r/last.ckpt", "--trainer.max_epochs", 2)
    assert Path("r/metrics.json").exists()
