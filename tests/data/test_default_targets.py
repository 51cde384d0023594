"""Which columns and series are forecast when the user names none."""

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import ZooError
from zoo.data import OwnData
from zoo.data.reading import ReadOptions, read_table

DAYS = pd.date_range("2024-01-01", periods=200, name="date")
SUMMED = {"freq": "D", "duplicates": "sum", "absent": "zero"}


def wide(**more):
    rng = np.random.default_rng(0)
    return pd.DataFrame({"a": rng.normal(100, 5, 200), "b": rng.normal(900, 9, 200)} | more, DAYS)


def long(frame):
    return frame.reset_index().melt("date", var_name="unique_id", value_name="y")


def test_a_series_with_no_value_is_left_out_with_a_note(caplog):
    rows = long(wide(b=np.nan, c=1.0))
    model = zoo.fit(rows, 3, "Naive")
    assert model.forecast(rows)["unique_id"].unique().tolist() == ["a", "c"]
    assert "Left out series 'b', with no value of 'y'" in caplog.text
    with pytest.raises(ZooError, match="no value"):
        model.forecast(rows.assign(y=np.nan))


def test_so_is_one_target_of_a_series(zoo_cli):
    pd.concat([wide(shop="x"), wide(shop="y", b=np.nan)]).to_csv("shops.csv")
    options = "--horizon 2 --model Naive --output f.csv --explain parts.csv"
    _, err = zoo_cli("forecast", "shops.csv", *options.split())
    assert pd.read_csv("f.csv")["unique_id"].unique().tolist() == ["x/a", "x/b", "y/a"]
    assert "Left out 'y/b', with no value in the history" in err


@pytest.mark.parametrize("targets", [None, ["b"]])
def test_a_late_column_is_forecast_as_in_a_long_table(targets, tmp_path):
    frame = wide().assign(b=lambda x: x["b"][-35:])
    rows = long(frame[targets or ["a", "b"]]).dropna()
    expected = zoo.forecast(rows, 7, "Theta")
    model = zoo.fit(frame, 7, "Theta", targets=targets)
    pd.testing.assert_frame_equal(model.forecast(frame), expected, check_dtype=False)
    padded = zoo.forecast(long(frame[targets or ["a", "b"]]), 7, "Theta")
    pd.testing.assert_frame_equal(padded, expected)


def test_a_model_of_a_late_column_is_tested_and_given_a_plan(zoo_cli):
    frame = wide(price=np.arange(200.0) % 5).assign(b=lambda x: x["b"][-35:])
    frame[:-3].to_csv("wide.csv"), frame[["price"]][-3:].to_csv("plan.csv")
    data = "--data OwnData --data.path wide.csv --data.horizon 3 --data.future_covariates price"
    zoo_cli("fit", "--model", "Naive", *data.split(), "--data.targets", "[a, b]", "--run_dir", "r")
    zoo_cli("test", "--ckpt_path", "r/best.ckpt")
    zoo_cli("predict", "--ckpt_path", "r/best.ckpt", "--future", "plan.csv", "--output", "f.csv")
    last = pd.read_csv("f.csv").groupby("unique_id")["forecast"].last()
    np.testing.assert_allclose(
        last[["a", "b"]], frame[["a", "b"]].iloc[-4], rtol=1e-2
    )  # b is young


def test_a_model_that_was_fitted_without_the_late_column_reads_the_table_as_wide():
    model = zoo.fit(wide()[["a"]], 7, "Naive")
    data = OwnData(wide().assign(b=lambda x: x["b"][-35:]), horizon=7)
    assert data.table.ids == ("a", "b")
    data = model.attach(data)
    assert data.table.ids is None


@pytest.mark.parametrize("name", ["holiday", "x"])
@pytest.mark.parametrize("kind", [int, bool])
def test_a_flag_is_no_default_target_but_still_a_covariate(name, kind, caplog):
    frame = wide(**{name: (np.arange(200) % 20 == 0).astype(kind)})
    assert OwnData(frame, horizon=7).spec.targets == ("a", "b")
    assert f"'{name}' (a flag of 0 or 1)" in caplog.text
    assert OwnData(frame, horizon=7, targets="a").spec.past_covariates == ("b", name)
    assert OwnData(frame[[name]], horizon=7).spec.targets == (name,)


def test_a_slow_seller_among_others_is_no_flag():
    rng = np.random.default_rng(0)
    frame = wide(
        c=rng.poisson(1, 200), d=rng.integers(2, size=200), promo=rng.integers(2, size=200)
    )
    assert OwnData(frame, horizon=7).spec.targets == ("a", "b", "c", "d")


def log_of(**columns):
    rng = np.random.default_rng(0)
    times = DAYS[0] + pd.to_timedelta(np.sort(rng.integers(40 * 86_400, size=300)), "s")
    drawn = {name: rng.choice(values, 300) for name, values in columns.items()}
    return pd.DataFrame({"Created at": times, "Amount": rng.normal(50, 9, 300).round(2)} | drawn)


@pytest.mark.parametrize(
    ("name", "values", "is_code"),
    [
        ("MCC", [742, 5411, 5814], True),
        ("Код категории", [1, 2, 3], True),
        ("Merchant category", [4121, 5411, 5814, 5912], True),
        ("Guests", [1, 2, 3, 4], False),
        ("Fee", [1500, 2990, 4999], False),
    ],
)
def test_codes_in_a_log_are_not_added_up(name, values, is_code):
    table = read_table(log_of(**{name: values}), ReadOptions(**SUMMED))
    assert table.value_columns == ["Amount"] + [name] * (not is_code)


@pytest.mark.parametrize("blanks", [1, 60])
def test_the_whole_date_column_is_preferred(blanks, tmp_path):
    rows = log_of()
    rows.insert(0, "Paid at", rows["Created at"].mask(rows.index.isin(range(9, 9 + blanks))))
    rows.to_csv(tmp_path / "orders.csv", index=False)
    for source in (rows, tmp_path / "orders.csv"):
        assert read_table(source, ReadOptions(**SUMMED)).reading["time_column"] == "Created at"


def test_columns_of_lists_and_records_are_left_out_and_wide_integers_are_read(tmp_path):
    pl, _ = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    plain = pl.DataFrame({"date": DAYS.to_numpy(), "y": np.arange(200) % 7})
    nested = plain.with_columns(tags=pl.concat_list("y", "y"), more=pl.struct("y"))
    nested.write_parquet(tmp_path / "nested.parquet")
    wide_integers = nested.with_columns(pl.col("y").cast(pl.Int128))
    for source in (
        wide_integers,
        nested.to_arrow(),
        nested.to_pandas(),
        tmp_path / "nested.parquet",
    ):
        table = read_table(source)
        pd.testing.assert_frame_equal(table.frame, read_table(plain).frame)
        assert "Left out 'tags', 'more', whose cells hold lists or records." in table.notes
        with pytest.raises(ZooError, match="'tags' holds lists"):
            read_table(source, columns=["tags"])
    huge = plain.with_columns(unique_id=pl.lit(10**30 + 1, pl.Int128))
    assert read_table(huge).ids == (str(10**30 + 1),)
