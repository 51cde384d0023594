"""An option that takes several things takes any collection of them, from Python."""

import numpy as np
import pandas as pd
import pytest
import synthetic

import zoo
from zoo.analysis import backtest, diagnose
from zoo.reading import ReadOptions, read_table
from zoo.support.errors import ZooError
from zoo.training import evaluate

KINDS = [pd.Index, np.array, pd.Series, tuple, lambda x: dict.fromkeys(x).keys()]


def shops():
    frame = synthetic.long([60, 60]).assign(region="north", area=lambda x: x.unique_id == "s0")
    return frame.assign(area=frame.area * 2.0, price=np.arange(120) % 3, rain=np.arange(120) % 5)


@pytest.mark.parametrize("kind", KINDS)
def test_names_may_be_any_collection(kind, tmp_path):
    frame = shops()
    frame.loc[frame.ds > frame.ds[56], "y"] = np.nan
    lists = {
        **{"targets": ["y"], "past_covariates": ["rain"], "future_covariates": ["price"]},
        **{"static": ["area"], "categorical": ["price"], "calendar": ["hour", "weekday"]},
        **{"time_column": ["ds"], "id_column": ["region", "unique_id"], "bounds": [0, 1000]},
        **{"missing_values": [-1, -2]},
    }
    given = {name: kind(x) for name, x in lists.items()}
    zoo.fit(frame, 3, "Naive", **given).save(tmp_path / "a.ckpt")
    model, expected = zoo.load(tmp_path / "a.ckpt"), zoo.fit(frame, 3, "Naive", **lists)
    assert (model.spec, model.data_recipe) == (expected.spec, expected.data_recipe)
    assert synthetic.data(frame, **given).spec == synthetic.data(frame, **lists).spec


@pytest.mark.parametrize("kind", KINDS)
def test_so_may_those_for_reading_and_for_groups(kind):
    frame, keys = shops(), ["region", "unique_id"]
    assert len(read_table(frame, ReadOptions(id_column=kind(keys))).ids) == 2
    assert len(diagnose(frame[:60], targets=kind(["y", "rain"]))) == 2
    model = zoo.fit(frame, 3, "Naive", targets="y", hierarchy=kind(keys))
    assert model.forecast(frame, levels=[], hierarchy=kind(keys))["unique_id"].nunique() == 4


@pytest.mark.parametrize("levels", [80, np.int64(80), np.array([80, 95]), pd.Index([80.0, 95])])
def test_levels_may_be_one_number_or_any_collection(levels):
    frame, wanted = synthetic.wide(120, "a"), [f"lo-{x:g}" for x in np.ravel(levels)]
    model = zoo.fit(frame[:90], 6, "Naive")
    for table in (
        zoo.forecast(frame, 6, "Naive", levels=levels),
        model.forecast(frame, levels=levels, sum_over="horizon"),
        backtest("Naive", synthetic.data(frame), folds=1, levels=levels).forecasts,
    ):
        assert list(table.filter(like="lo-")) == wanted
    assert "80" in str(evaluate(model, synthetic.data(frame, lookback=None), levels=levels))


@pytest.mark.parametrize("levels", ["80", None, [[80]]])
def test_a_level_that_is_no_number_is_named(levels):
    with pytest.raises(ZooError, match="percentage"):
        zoo.forecast(synthetic.wide(), 3, "Naive", levels=levels)


@pytest.mark.parametrize("seed", [10**22, 1.5])
def test_a_seed_that_cannot_be_used_is_named(seed):
    for call in (zoo.forecast, zoo.fit):
        with pytest.raises(ZooError, match="`seed` must be a whole number"):
            call(synthetic.wide(), 3, "Naive", seed=seed)
    with pytest.raises(ZooError, match="`seed` must be a whole number"):
        backtest("Naive", synthetic.data(), seed=seed)
