"""A release's model of an untidy file still forecasts that file, is scored on it, and resumes."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import zoo

FOLDERS = sorted(Path(__file__).parent.glob("format_*/exports/*"))


@pytest.fixture(params=FOLDERS, ids=lambda path: f"{path.parts[-3]}/{path.name}")
def export(request, zoo_cli):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return request.param.name


def test_the_model_gives_its_forecast(export, zoo_cli):
    zoo_cli("predict", "--ckpt_path", "last.ckpt", "--output", "again.csv")
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), pd.read_csv("forecast.csv"), rtol=1e-4)


def test_the_model_is_scored_and_resumes(export, zoo_cli):
    assert "NLinear" in zoo_cli("test", "--ckpt_path", "last.ckpt")[0]
    _, err = zoo_cli("fit", "--ckpt_path", "last.ckpt", "--trainer.max_epochs", 2)
    assert "Epoch 2" in err
    assert len(zoo.load("last.ckpt").forecast("data.csv"))
