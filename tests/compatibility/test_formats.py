"""Checkpoints and configs of every released format still open, and forecast what they did."""

from pathlib import Path

import pandas as pd
import pytest

import zoo
from zoo.core.checkpoint.migrations import FORMAT

HERE = Path(__file__).parent
CHECKPOINTS = sorted(HERE.glob("format_*/*.ckpt"))
# They now give the mean, with better effects of their covariates.
CORRECTED = [HERE / f"format_3/{name}.ckpt" for name in ("auto", "holidays", "zeroshot")]


def test_every_earlier_format_has_fixtures():
    assert {path.parent.name for path in CHECKPOINTS} >= {f"format_{n}" for n in range(1, FORMAT)}


@pytest.mark.parametrize("path", CHECKPOINTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.slow
def test_a_checkpoint_gives_its_forecast_and_its_config_parses(path, zoo_cli):
    forecast = zoo.load(path).forecast(path.with_name("history.csv"), path.with_name("future.csv"))
    expected = pd.read_csv(path.with_suffix(".csv"), parse_dates=["ds"])
    rtol = 0.02 if path in CORRECTED else 1e-4
    pd.testing.assert_frame_equal(forecast, expected, check_dtype=False, rtol=rtol)
    zoo_cli("fit", "--config", path.with_suffix(".yaml"), "--print_config")


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("format_*/linear.ckpt")), ids=lambda path: path.parent.name
)
def test_training_resumes(path, zoo_cli):
    config = ["--config", path.with_suffix(".yaml"), "--data.path", path.with_name("history.csv")]
    _, err = zoo_cli("fit", *config, "--ckpt_path", path, "--trainer.max_epochs", 2)
    assert "Epoch 2" in err
    assert "Epoch 1" not in err
