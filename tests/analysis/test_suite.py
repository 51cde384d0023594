from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from zoo.analysis.suite.scoring import published, score
from zoo.analysis.suite.tasks import SETS, Task
from zoo.data import Monash

HEADER = "@relation x\n@attribute series_name string\n@frequency yearly\n@data\n"


@pytest.fixture
def _made_up_archive(tmp_path, monkeypatch):
    """Lines of slope 1, 2 and 3, whose last 6 values are 100 higher."""
    lines = (slope * np.arange(30) + 100 * (np.arange(30) >= 24) for slope in (1, 2, 3))
    rows = [f"T{i}:{','.join(map(str, values))}" for i, values in enumerate(lines)]
    (tmp_path / "suite").mkdir()
    (tmp_path / "suite/m3_yearly_dataset.tsf").write_text(HEADER + "\n".join(rows))
    monkeypatch.setenv("ZOO_DATA_DIR", str(tmp_path))


@pytest.mark.parametrize("name", [x for x in SETS if x not in ("m4_yearly", "car_parts")])
def test_the_seasonal_naive_gets_its_published_scores(data_dir, name):
    if not (data_dir / "suite").exists():
        pytest.skip("ZOO_DATA_DIR does not hold the suite")
    task, expected = Task.named(name), published().loc["SeasonalNaive", name]
    scores = score(task, task.seasonal_naive, alone=False)
    assert [scores["mase"], scores["wql"]] == pytest.approx(list(expected), rel=1e-3)


@pytest.mark.usefixtures("_made_up_archive")
def test_the_command_scores_resumes_and_keeps_the_test_from_development(zoo_cli):
    command = "suite", "--model", "Drift", "--sets", "m3_yearly"
    assert "TiRex (published)" in zoo_cli(*command)[0]
    assert "TiRex" not in zoo_cli(*command, "--development", "--alone", "--every", 2)[0]
    assert "Scoring" not in zoo_cli(*command)[1]
    test, development = pd.read_csv("runs/suite.csv").itertuples()
    assert (test.series, test.mase) == (3, pytest.approx((100 + 50 + 100 / 3) / 3, rel=1e-4))
    assert (development.series, development.mase) == (2, pytest.approx(0, abs=1e-4))
    assert development.naive_mase == 3.5

    Path("mine.csv").write_text("a,b\n1,2\n")
    assert "not a file of these scores" in zoo_cli(*command, "--output", "mine.csv", status=2)[1]
    assert "'m3_yearly'?" in zoo_cli("suite", "--sets", "m3_yearl", status=2)[1]


@pytest.mark.usefixtures("_made_up_archive")
def test_a_collection_tests_on_each_series_last_horizon():
    data = Monash("m3_yearly")
    assert data.windows("test").origins.tolist() == [24, 54, 84]
    assert data.windows("val").origins.tolist() == [18, 48, 78]
