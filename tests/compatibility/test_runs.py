"""Run folders and study results that a release wrote still work."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import zoo

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent


@pytest.fixture(params=["format_1", "format_2", "format_3"])
def released(request, zoo_cli):
    """The working folder holds a copy of what that format's release left."""
    for name in ("runs", "study"):
        shutil.copytree(HERE / request.param / name, name)
    shutil.copy(HERE / request.param / "history.csv", ".")


@pytest.mark.parametrize("run", ["network", "direct", "forecast"])
def test_a_saved_config_runs(released, zoo_cli, run):
    zoo_cli("fit", "--config", f"runs/{run}/config.yaml", "--run_dir", "again")
    assert len(zoo.load("again/best.ckpt").forecast("history.csv")) == 6


def test_a_run_resumes_and_ends_where_the_release_ended(released, zoo_cli):
    zoo_cli("fit", "--ckpt_path", "runs/network/last.ckpt", "--trainer.max_epochs", 3)
    forecast = zoo.load("runs/network/last.ckpt").forecast("history.csv")
    expected = pd.read_csv("runs/network/after_3_epochs.csv", parse_dates=["ds"])
    pd.testing.assert_series_equal(forecast["forecast"], expected["forecast"], rtol=1e-3)
    # Conformal widths now follow the level.
    pd.testing.assert_frame_equal(forecast, expected, check_dtype=False, rtol=0.04)


def test_a_checkpoint_is_still_scored(released, zoo_cli):
    for command in ("validate", "test"):
        assert "Informer" in zoo_cli(command, "--ckpt_path", "runs/network/best.ckpt")[0]


def test_a_study_keeps_its_rows(released, zoo_cli):
    before = pd.read_csv("study/study.csv")
    _, err = zoo_cli("benchmark", "--config", "study/study.yaml", "--output", "study")
    assert f"{len(before)} of {len(before)} runs are finished" in err
    assert f"{len(before)} of them were made by another version" in err
    after = pd.read_csv("study/study.csv")[before.columns]
    before["key"] = before["key"].mask(before["model"] == "Pretrained", after["key"])  # migrated
    pd.testing.assert_frame_equal(after, before)


def test_a_search_goes_on(zoo_cli):
    shutil.copytree(HERE / "format_3/search", "search")
    shutil.copy(HERE / "format_3/history.csv", ".")
    before = pd.read_csv("search/trials.csv")
    zoo_cli("tune", "--config", "search/config.yaml", "--trials", 3, "--run_dir", "search")
    after = pd.read_csv("search/trials.csv")
    assert len(after) == 3
    assert len(after.merge(before)) == len(before)
