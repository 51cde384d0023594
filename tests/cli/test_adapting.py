"""A config for a public data set, on a user's small file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from zoo.cli.experiment import ExperimentCLI
from zoo.support.bundled import bundled_configs

OWN = ("--data", "OwnData", "--data.path", "sales.csv")


@pytest.fixture
def sales(zoo_cli):
    def write(rows, freq):
        t = np.arange(rows)
        dates = pd.date_range("2015-01-01", periods=rows, freq=freq)
        pd.DataFrame({"date": dates, "sales": 50 + t / 9 + t % 7 + np.sin(t * t)}).to_csv(
            "sales.csv", index=False
        )

    return write


def test_a_small_file_is_fitted_with_a_note_and_the_run_records_what_was_used(sales, zoo_cli):
    sales(60, "MS")
    short = ("--run_dir", "run", "--trainer.max_steps", 1)
    _, err = zoo_cli("fit", "--config", "fedformer_etth1", *OWN, *short)
    assert "`--data.horizon 6` instead of 24" in err
    saved = yaml.safe_load(Path("run/config.yaml").read_text(encoding="utf-8"))
    data, model = (saved[kind]["init_args"] for kind in ("data", "model"))
    assert (data["horizon"], data["lookback"], data["calendar"]) == (6, "auto", ["month"])
    assert model["start_token"] is None


@pytest.mark.parametrize(
    ("rows", "freq", "flags", "expected"),
    [
        (1200, "h", (), (336, 96, ("hour", "weekday"))),
        (300, "D", (), (56, 28, ("weekday",))),
        (
            300,
            "D",
            ("--data.horizon=96", "--config", "{data: {lookback: 336}}"),
            (336, 96, ("weekday",)),
        ),
    ],
)
def test_only_what_nobody_chose_and_the_file_cannot_bear_changes(
    sales, rows, freq, flags, expected
):
    sales(rows, freq)
    spec = ExperimentCLI("fit", ["--config", "mole_etth1", *OWN, *flags]).datamodule.spec
    assert (spec.lookback, spec.horizon, spec.calendar) == expected


def test_a_few_batches_get_more_epochs_unless_their_number_was_chosen(sales):
    sales(300, "D")  # 139 windows, in 18 batches
    for flags, epochs in {(): 17, ("--trainer.max_epochs", "2"): 2}.items():
        cli = ExperimentCLI("fit", ["--config", "gru_etth1", *OWN, *flags])
        assert (cli.trainer_options["max_epochs"], cli.config.patience) == (epochs, 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [x for x in bundled_configs() if not x.startswith("studies/") and "_csv" not in x]
)
def test_every_config_fits_a_small_file(sales, zoo_cli, name):
    sales(60, "MS")
    out, _ = zoo_cli("fit", "--config", name, *OWN, "--trainer.max_steps", 1)
    assert "Validation MSE" in out


def test_a_data_file_in_place_of_the_data_class_gets_a_message(sales, zoo_cli):
    sales(60, "MS")
    assert (
        "--data.path" in zoo_cli("backtest", "--model", "Naive", "--data", "sales.csv", status=2)[1]
    )
