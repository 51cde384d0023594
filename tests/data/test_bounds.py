import numpy as np
import pandas as pd
import pytest

import zoo
from zoo.support.errors import ZooError

FALL = pd.DataFrame({"y": 41.0 - np.arange(40) + np.resize([0, 0.3, 0.1], 40)})


def drift(frame, **options):
    return zoo.forecast(frame, 6, "Drift", **options).iloc[:, 2:]


def test_a_series_that_was_never_negative_stops_at_0_with_a_note(caplog):
    assert drift(FALL).min(axis=None) == 0
    assert "stop at 0 for 'y'" in caplog.text
    assert drift(FALL, bounds=[None, None])["forecast"].min() < -3


def test_each_series_has_its_own_floor_whenever_it_was_negative():
    for row in (0, 33):  # a training row, and a validation row
        frame = FALL.assign(z=FALL["y"].mask(FALL.index == row, -1))
        found = zoo.forecast(frame, 6, "Drift", lookback=4, time_column="none")
        lowest = found.groupby("unique_id")["forecast"].min()
        assert lowest["y"] == 0 > lowest["z"]


def test_a_later_history_lifts_the_floor():
    data = zoo.data.OwnData(FALL, horizon=6, lookback=4)
    model = zoo.training.fit(zoo.models.Drift(data.spec), data).model
    assert model.forecast(FALL)["forecast"].min() == 0
    assert model.forecast(FALL.assign(y=FALL["y"].mask(FALL.index == 0, -1)))["forecast"].min() < 0


def test_given_bounds_hold_and_are_checked(caplog):
    assert drift(100 - FALL, bounds=[None, 100]).max(axis=None) == 100
    assert drift(FALL, bounds=[5, 50]).min(axis=None) == 5
    assert "outside `bounds`" in caplog.text
    for wrong in ([0], [5, 1], [0, 1, 2], ["a", 1], 0):
        with pytest.raises(ZooError, match="lowest and then the highest"):
            drift(FALL, bounds=wrong)
