"""A column that was categories at the fit, in later data."""

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo.data.ahead.future import read_like, with_future
from zoo.data.own import OwnData


def history(codes):
    days = pd.date_range("2024-01-01", periods=60)
    return pd.DataFrame({"ds": days, "y": np.arange(60.0), "promo": np.resize(codes, 60)})


def spec_of(codes, **options):
    return OwnData(history(codes), horizon=3, future_covariates=["promo"], **options).spec


@pytest.mark.parametrize(
    ("fitted", "later", "read"),
    [
        (["00", "01", "XX"], ["01", "00"], ["01", "00"]),
        (["00", "01", "XX"], [1, 0], ["01", "00"]),
        (["1.10", "1.1", "XX"], ["1.10", "1.1"], ["1.10", "1.1"]),
        (["0", "a", "b"], ["a", *"0" * 59], ["a", "0"]),
        (["01", "02"], ["01", "XX"], ["1", "XX"]),
        (["01", "02"], ["01", "2.0"], [1, 2]),
    ],
)
def test_codes_match_whatever_else_the_data_holds(tmp_path, fitted, later, read):
    spec = spec_of(fitted, categorical=["promo"])
    history(later).to_csv(path := tmp_path / "later.csv", index=False)
    for source in (path, history(later)):
        assert read_like(source, spec, spec.columns).frame["promo"].tolist()[:2] == read


def test_data_that_adopts_a_model_reads_its_codes():
    model = zoo.fit(history(["00", "01", "XX"]), 3, "Naive", future_covariates=["promo"])
    data = OwnData(history(["01", "00"]), horizon=3, future_covariates=["promo"])
    data = model.attach(data)
    assert data.panel.known[0].tolist() == [0, 1, 0]


def test_an_unknown_category_is_noted_with_its_count(caplog):
    spec, days = spec_of(["no", "tv"]), pd.date_range("2024-03-01", periods=3)
    with_future(
        history(["no", "tv"]), pd.DataFrame({"ds": days, "promo": ["tv", None, "no"]}), spec
    )
    assert "categor" not in caplog.text
    later = history(["radio", *["no"] * 59])
    with_future(later, pd.DataFrame({"ds": days, "promo": ["flash", "flash", "no"]}), spec)
    assert "3 cells of 'promo'" in caplog.text
    assert "'radio', 'flash'" in caplog.text
