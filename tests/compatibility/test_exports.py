"""A release's model of an untidy file still forecasts that file, is scored on it, and resumes."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

FOLDERS = sorted(Path(__file__).parent.glob("format_*/exports/*"))
ANSWERS = {"sale_days": ["--data.absent", "missing"]}  # to what the releases did not ask


@pytest.fixture(params=FOLDERS, ids=lambda path: f"{path.parts[-3]}/{path.name}")
def export(request, zoo_cli):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return request.param.name


def test_the_model_gives_its_forecast(export, zoo_cli):
    command = ["predict", "--ckpt_path", "last.ckpt", "--output", "again.csv"]
    if answer := ANSWERS.get(export):
        assert " ".join(answer) in zoo_cli(*command, status=2)[1]
    zoo_cli(*command, *answer or ())
    found, expected = pd.read_csv("again.csv"), pd.read_csv("forecast.csv")
    if export == "steps_across":  # formats 1 and 2 counted the steps from 0, not as the header does
        expected["ds"] = [91, 92, 93] * 2
    if export == "marked":  # -9999 was read as a value, and is in the model's scaling
        found, expected = (frame[["unique_id", "ds"]] for frame in (found, expected))
    if export == "hierarchy":  # its intervals come from paths, which now keep the steps' means
        pd.testing.assert_frame_equal(*(x.filter(like="hi-") for x in (found, expected)), rtol=0.05)
        assert (found["lo-95"][::3] == 0).all()
        found, expected = (frame.loc[:, :"forecast"] for frame in (found, expected))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4)


@pytest.mark.slow
def test_the_model_is_scored_and_resumes(export, zoo_cli):
    given = ["--ckpt_path", "last.ckpt", *ANSWERS.get(export, ())]
    assert "NLinear" in zoo_cli("test", *given)[0]
    assert "Epoch 2" in zoo_cli("fit", *given, "--trainer.max_epochs", 2)[1]
