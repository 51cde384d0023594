"""Keeping some rows."""

import io

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import ZooError
from zoo.reading.conditions import conditions_of

SUMMED = {"freq": "D", "duplicates": "sum", "absent": "zero"}


def orders(seed=0, count=400):
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.integers(40 * 24 * 60, size=count))
    return pd.DataFrame(
        {
            "Date": pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min"),
            "Status": rng.choice(["paid", "refunded", "on hold, unpaid", ""], count),
            "Country": rng.choice(["NO", "NA", "007"], count),
            "Till": rng.integers(1, 4, count),
            "Amount": rng.integers(1, 90, count) + 0.5,
        }
    )


@pytest.mark.parametrize("seed", range(6))
def test_it_reads_as_a_file_of_those_rows_alone(read, seed):
    rng, rows = np.random.default_rng(seed), orders(seed)
    names = rng.permutation(["Status", "Country", "Till"])[: 1 + seed % 3].tolist()
    where = {name: rng.permutation(rows[name].unique())[:2].tolist() for name in names}
    chosen = rows[rows[names].isin(where).all(axis=1)]
    options = SUMMED | {"id_column": "none"}
    expected = read(chosen.to_csv(index=False), **options).frame["Amount"]
    for source in (rows, rows.to_csv(index=False)):
        table = read(source, where=where, **options)
        pd.testing.assert_series_equal(table.frame["Amount"], expected)
        assert f"Kept {len(chosen)} of 400 rows" in table.notes[0]
        assert "Till" not in set(table.value_columns) & set(names)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("Order Status = on hold, unpaid", {"Order Status": ["on hold, unpaid"]}),
        ("Country=[NO, 007, 'a, b']", {"Country": ["NO", "007", "a, b"]}),
        ("{Country: NO, Till: [1, 2]}", {"Country": ["NO"], "Till": ["1", "2"]}),
        (["a=1", "b=", "a=x=y"], {"a": ["1", "x=y"], "b": [""]}),
        ({"a": np.arange(2), "b": None}, {"a": ["0", "1"], "b": [""]}),
        ("a=__import__('os').getcwd()", {"a": ["__import__('os').getcwd()"]}),
    ],
)
def test_its_spellings(where, expected):
    assert conditions_of(where) == expected


def test_values_match_whatever_type_they_were_parsed_as(read):
    days = [f"2024-01-{day:02}" for day in range(1, 13)]
    lines = ["date,rate,live,y", *(f"{x},{i % 2}.50,{i < 8},{i}" for i, x in enumerate(days))]
    assert len(read(lines, where={"rate": "1.50", "live": "true"}).frame) == 4
    assert len(read(lines, where={"date": [pd.Timestamp(days[0]), *days[1:5]]}).frame) == 5


def test_a_name_may_differ_in_case_and_a_near_miss_of_a_value_is_noted(read):
    rows = orders().replace({"Status": {"refunded": "Paid."}})
    table = read(rows, where="STATUS=paid", **SUMMED)
    assert "Rows with 'Paid.' in column 'STATUS' were left out" in table.notes[0]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Status=Paid", r"No row has 'Paid' in column 'Status'. Its values are .*'refunded'"),
        ("Status=[paid, lost]", "No row has 'lost'"),
        ("Status=paid,refunded", "in brackets"),
        ("Stats=paid", "Did you mean 'Status'"),
        ({"Till": 1, "Date": str(orders().query("Till > 1")["Date"].iloc[0])}, "There is no row"),
        *(
            (x, "Only equality")
            for x in ("Amount>5", "Status!=paid", "a=[[1]]", "{a", {"a": []}, 3)
        ),
    ],
)
def test_a_refusal_names_its_cause(read, where, message):
    with pytest.raises(ZooError, match=message):
        read(orders(), where=where, **SUMMED)


def test_a_checkpoint_remembers_it_and_the_flag_may_be_repeated(zoo_cli):
    orders().to_csv("old.csv", index=False)
    flags = ["--where", "Status=[paid, refunded]", "--where=Country=NO"]
    _, err = zoo_cli("forecast", "old.csv", "--horizon", 2, *flags, status=2)
    assert "--horizon 2 --where" in err
    assert "--freq D --duplicates sum --absent zero`" in err
    options = "--horizon 2 --model Naive --freq D --duplicates sum --id_column none --run_dir run"
    zoo_cli("forecast", "old.csv", *options.split(), "--targets", "Amount", *flags)

    new = pd.DataFrame({"Date": pd.date_range("2024-03", periods=30).repeat(3), "Till": 1})
    new["Status"], new["Country"] = ["paid", "paid", "lost"] * 30, ["NO", "SE", "NO"] * 30
    new.assign(Amount=[1, 10, 100] * 30).to_csv("new.csv", index=False)
    predict = "predict", "--ckpt_path", "run/best.ckpt", "--input", "new.csv"
    out, err = zoo_cli(*predict)
    assert pd.read_csv(io.StringIO(out))["forecast"].tolist() == [1, 1]
    assert "No row has 'refunded'" in err
    out, _ = zoo_cli(*predict, "--where", "Country=NO")
    assert pd.read_csv(io.StringIO(out))["forecast"].tolist() == [101, 101]


def test_the_future_rows_are_filtered_by_the_columns_that_they_have():
    days = pd.date_range("2024", periods=40).repeat(2)
    rows = pd.DataFrame({"ds": days, "kind": ["a", "b"] * 40, "price": np.arange(80.0) % 7})
    history, plan = rows[:-6].assign(y=lambda x: 2 * x["price"]), rows[-6:]
    model = zoo.fit(history, 3, "LagRegression", future_covariates="price", where={"kind": "a"})
    expected = model.forecast(history, plan[::2].drop(columns="kind"))
    pd.testing.assert_frame_equal(model.forecast(history, plan), expected)


def test_a_number_in_a_file_is_compared_as_it_is_written(read):
    rows = [f"2024-01-0{day},{x},{len(x)}" for day in range(1, 9) for x in ("3.1", "3.10")]
    assert set(read(["date,ver,y", *rows], where="ver=3.10").frame["y"]) == {4}


def test_a_model_forecasts_rows_that_were_chosen_already():
    rows = orders()
    model = zoo.fit(rows, 3, "Naive", where="Status=paid", targets=["Amount"], **SUMMED)
    chosen = rows[rows["Status"] == "paid"].drop(columns="Status")
    with pytest.raises(ZooError, match="chosen the rows already"):
        model.forecast(chosen)
    pd.testing.assert_frame_equal(model.forecast(chosen, where={}), model.forecast(rows))


@pytest.mark.parametrize("model", ["ETS", "Theta", "Ridge"])
@pytest.mark.parametrize("shops", [["a"], ["a", "b"]])
def test_other_rows_are_new_series_and_the_same_rows_are_not(model, shops, caplog):
    keys = [pd.date_range("2024", periods=120), shops, ["small", "big"]]
    rows = pd.MultiIndex.from_product(keys, names=["ds", "shop", "item"]).to_frame(index=False)
    level = np.where(rows["item"] == "big", 20_000, 20)
    rows = rows.assign(y=np.random.default_rng(0).normal(level, level / 5), region="north")
    fitted = zoo.fit(rows, 3, model, where="item=small")
    same = fitted.forecast(rows, where={"item": "small", "region": "north"})
    pd.testing.assert_frame_equal(same, fitted.forecast(rows))
    assert "new series" not in caplog.text
    big = fitted.forecast(rows, where="item=big")
    assert ((big["hi-80"] - big["lo-80"]) / (2 * 1.28 * 4000)).between(0.6, 2).all()
    assert "new series" in caplog.text


def test_a_long_number_is_compared_exactly(read):
    rows = pd.DataFrame({"ds": pd.date_range("2024", periods=9), "account": 10**18 + 1, "y": 1.5})
    assert len(read(rows, where={"account": 10**18 + 1}).frame) == 9
    with pytest.raises(ZooError, match="No row has"):
        read(rows, where={"account": 10**18 + 2})


def test_with_later_rows_alone_the_conditions_tell_whether_the_series_is_new(caplog):
    keys = [pd.date_range("2024", periods=120), ["a", "b"], ["small", "big"]]
    rows = pd.MultiIndex.from_product(keys, names=["ds", "shop", "item"]).to_frame(index=False)
    rows["y"] = np.random.default_rng(0).normal(20, 2, len(rows))
    fitted, later = zoo.fit(rows[:240], 3, "Theta", where="item=small"), rows[240:]
    fitted.forecast(later, where={"item": "small", "shop": "a"})
    fitted.forecast(later[later["item"] == "small"], where={})
    assert "new series" not in caplog.text
    fitted.forecast(later, where="item=big")
    assert "new series" in caplog.text


def test_later_rows_with_a_condition_removed_are_a_new_series(caplog):
    keys = [pd.date_range("2024", periods=240), ["small", "big"]]
    rows = pd.MultiIndex.from_product(keys, names=["ds", "item"]).to_frame(index=False)
    size = np.where(rows["item"] == "big", 1000, 20)
    rows["y"] = np.random.default_rng(3).normal(size, size / 10)
    options = {"duplicates": "sum", "id_column": "none", "freq": "D"}
    fitted = zoo.fit(rows[:240], 3, "Theta", where="item=small", **options)
    found = fitted.forecast(rows[240:], where={})
    np.testing.assert_allclose(found["hi-95"] - found["lo-95"], 2 * 1.96 * 100, rtol=0.3)
    assert "new series" in caplog.text
