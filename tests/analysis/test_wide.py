"""The wide benchmark's scorer, and the store that it shares with the suite."""

import bench
import numpy as np
import pytest

from zoo.analysis.suite import store


@pytest.mark.parametrize(
    "name", ["fev:ETT_1D", "fev:uci_air_quality_1D", "gift:saugeen/M/short", "fev:fred_md_2025/cee"]
)
def test_the_seasonal_naive_gets_its_published_mase(name, data_dir, monkeypatch):
    monkeypatch.setenv("ZOO_DATA_DIR", str(data_dir))
    wide_tasks = bench.module("wide_tasks")
    task = next(x for x in wide_tasks.Task.all() if x.task == name)
    parts = (np.stack([f(x) for x in task]) for f in (task.actual, task.scale, task.seasonal_naive))
    expected = wide_tasks.published().loc[("SeasonalNaive", name), "MASE"]
    assert task.score(*parts)["MASE"] == pytest.approx(expected, rel=1e-3)
    first_tested = next(iter(task)).future["ds"].min()
    assert max(x.future["ds"].max() for x in task.development()) < first_tested


def test_a_stored_row_counts_only_for_the_same_code_and_weights(tmp_path, monkeypatch):
    (weights := tmp_path / "own.ckpt").write_text("one")

    def opened():
        return store.Store(tmp_path / "s.csv", "ZeroShot", {"weights": str(weights)}, {}, "set")

    opened().add("a", {"mase": 0.5, "cpu_seconds": 1.0})
    assert opened().find("a")["mase"] == 0.5
    weights.write_text("two")
    assert opened().find("a") is None
    weights.write_text("one")
    monkeypatch.setattr(store, "fingerprint", lambda _: "later code")
    assert opened().find("a") is None
