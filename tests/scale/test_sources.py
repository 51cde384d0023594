"""Files and folders, read in pieces, and the faults and notes of their series."""

import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from many import answered, assert_same, sales
from panels import panel
from pyarrow import parquet

import zoo
from zoo import ZooError
from zoo.reading import ReadOptions
from zoo.reading.context import Context
from zoo.scale import sampling
from zoo.scale.ids import id_columns_of
from zoo.scale.notes import Note, merged
from zoo.scale.sources import delimited
from zoo.scale.sources.keys import KEY, with_keys
from zoo.scale.sources.opening import open_source
from zoo.support.files import write_csv

pytestmark = pytest.mark.usefixtures("in_this_thread", "zoo_cli")


@pytest.fixture(scope="module")
def drift():
    """Its forecast shows a series' first value, its last and its length."""
    return zoo.fit(sales(), 2, "Drift")


def one_row_group(frame):
    frame.to_parquet("data")


def folder_of_parquet(frame):
    frame.to_parquet("data", partition_cols=["unique_id"])
    Path("data/_SUCCESS").touch()


def german_csv(frame):
    text = frame.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", index=False)
    Path("data").write_bytes(f"Umsätze\r\n\r\n{text}\n".encode("cp1252"))


def cells_of_two_lines(frame):
    frame.assign(remark='one\n"two"').to_csv("data", index=False)


def folder_of_csv(frame):
    Path("data").mkdir()
    frame[:700].to_csv("data/a.csv", index=False)
    frame[700:][["y", "ds", "unique_id"]].to_csv("data/b.csv", index=False)


def folder_with_links_and_an_empty_part(frame):
    folder_of_csv(frame)
    Path("elsewhere").mkdir()
    Path("data/b.csv").rename("elsewhere/b.csv")
    frame[:0].to_csv("data/c.csv", index=False)
    try:
        Path("data/linked").symlink_to(Path("elsewhere").absolute())
        Path("data/loop").symlink_to(Path("data").absolute())
    except OSError:
        pytest.skip("This system allows no links.")


FOLDERS = [folder_of_parquet, folder_of_csv, folder_with_links_and_an_empty_part]


@pytest.mark.parametrize("write", [one_row_group, german_csv, cells_of_two_lines, *FOLDERS])
def test_every_row_is_read_once(drift, write, caplog):
    write(sales())
    forecast, faults, notes = answered(drift, "data")
    assert ("Skipped 1 line above" in caplog.text) == (write is german_csv)
    assert (faults, notes) == ({}, [])
    assert_same(forecast, drift.forecast(sales(), levels=()))


def test_one_name_has_one_key_however_it_is_stored():
    def keys(*ids, dtype=None):
        return with_keys(pd.DataFrame({"id": pd.Series(ids, dtype=dtype)}), ["id"])[KEY].tolist()

    assert keys(7, 12) == keys(7.0, 12.0) == keys("7 ", "12") == keys(7, "12", dtype=object)
    assert keys("é") == keys("e\u0301")
    assert len(set(keys("ab", "ba", "a", "07", "7", None, *map(str, range(100, 5000))))) == 4906


def test_each_bad_series_is_listed_with_its_cause():
    model, frame = zoo.fit(sales(2), 2, "Croston"), sales().astype({"y": object, "ds": str})
    frame.loc[1203, "y"], frame.loc[1004, "ds"], frame.loc[6, "y"] = "12x4", "soon", -1
    frame.loc[frame["unique_id"] == "s005", "y"] = None
    frame.loc[1407, "ds"] = "2222-12-01"
    frame.to_csv("Data.csv", index=False)
    forecast, faults, _ = answered(model, "Data.csv")
    assert faults.pop("s007").startswith("left out: Line 1409 of Data.csv has the time 2222-12-01")
    assert faults == {
        "s003": "left out: A cell of 'y' is not a finite number: line 1205 of Data.csv.",
        "s004": "left out: A cell of 'ds' is not a date or time: line 1006 of Data.csv.",
        "s005": "left out: The series has no value to forecast from.",
        "s006": "naive forecast: Croston: a demand is negative. It repeats the last value.",
    }
    good = sales().query("unique_id < 's003' or unique_id > 's007'")
    assert_same(forecast.query("unique_id != 's006'"), model.forecast(good, levels=()))


def test_series_with_no_plan_or_with_no_logarithm_are_left_out():
    frame = sales(rows=38).assign(price=lambda x: x.index % 7.0)
    history, future = frame[frame["ds"] < "2023"].copy(), frame[frame["ds"] >= "2023"]
    model = zoo.fit(history, 2, "Ridge", future_covariates=["price"], transform="log")
    history.loc[1, "y"] = 0.0
    history.to_parquet("data.parquet")
    future.query("unique_id < 's020'").drop(columns="y").to_csv("plan.csv", index=False)
    forecast, faults, _ = answered(model, "data.parquet", "plan.csv")
    assert "needs positive values" in faults.pop("s001")
    assert sorted(faults) == [f"s0{n}" for n in range(20, 40)]
    assert "'price' has no value" in faults["s020"]
    assert forecast["unique_id"].nunique() == 19


def test_a_note_is_given_once_with_the_count_of_all_partitions(drift):
    frame = sales(50).drop(range(100, 130))
    frame.loc[200:216, "y"] = np.nan
    frame.to_parquet("data.parquet")
    counts = [note.rpartition("such notes, ")[2] for note in answered(drift, "data.parquet")[2]]
    assert sorted(counts) == [
        f"on {x} in all.)" for x in ("10 series", "17 cells", "30 absent times")
    ]


def test_unlike_notes_are_kept_apart():
    texts = ["Left out 1 empty row, first in line 4.", "Left out 2 rows with no time, first in x."]
    assert merged(Note.of(text, ()) for text in texts) == texts


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text + b"s1,2020-01-01,1,2\n", "Line 4002 of b.csv has 4 fields"),
        (lambda text: text + b"\xe9,2020-01-01,1\n", "Line 4002 of b.csv is not utf-8"),
        (lambda text: text.replace(b",y", b",z"), "Only one of a.csv and b.csv has the column 'y'"),
        (lambda text: b"\x1f\x8b" + text, "b.csv cannot be read in pieces"),
        (lambda text: b"PAR1" + text, "not parts of one table"),
    ],
)
def test_a_damaged_file_is_named(drift, damage, message):
    Path("data").mkdir()
    sales().to_csv("data/a.csv", index=False)
    Path("data/b.csv").write_bytes(damage(sales(100, 40).to_csv(index=False).encode()))
    with pytest.raises(ZooError, match=message):
        answered(drift, "data")


def test_a_quotation_mark_that_is_never_closed_stops_the_run(drift, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 2000)
    lines = sales().assign(remark="x").to_csv(index=False).splitlines()
    lines[-20] = lines[-20][:-1] + '"big'
    Path("data").write_text("\n".join(lines))
    with pytest.raises(ZooError, match=f"Line {len(lines) - 19} of data opens a quotation mark"):
        answered(drift, "data")


def test_every_partition_takes_the_same_decimal_mark(monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 2000)
    frame = sales().sort_values("ds").assign(y="7").reset_index(drop=True)
    frame.loc[frame["ds"] == frame["ds"].max(), "y"] = "1.250"
    frame.loc[len(frame) - 1, "y"] = "312,5"
    frame.to_csv("data", sep=";", index=False)
    with pytest.raises(ZooError, match="may have a decimal mark or a thousands mark"):
        answered(zoo.fit(sales(), 1, "Naive"), "data")  # the sample lacks the one that tells
    forecast, faults, _ = answered(zoo.fit(sales(), 1, "Naive", thousands="."), "data")
    assert (set(forecast["forecast"].round(1)) - {7}, faults) == ({1250, 312.5}, {})


def test_a_choice_that_is_settled_once_is_still_noted(drift, caplog):
    sales().to_csv("data", date_format="%d/%m/%Y", index=False)
    answered(drift, "data")
    assert "day first" in caplog.text


def test_ids_that_join_to_one_name_have_one_key():
    rows = with_keys(pd.DataFrame({"a": ["x/y", "x", "x"], "b": ["z", "y/z", "z"]}), ["a", "b"])
    assert rows[KEY].duplicated().tolist() == [False, True, False]


def test_a_row_with_no_id_is_listed_by_its_line(drift):
    frame = sales().reset_index(drop=True)
    frame.loc[100, "unique_id"] = None
    frame.to_csv("data", index=False)
    assert "line 102 of data" in answered(drift, "data")[1][""].lower()


def test_an_empty_target_is_listed_as_left_out():
    frame = sales().assign(z=lambda x: x["y"] + 1)
    model, name = zoo.fit(frame, 2, "Theta"), frame["unique_id"].iloc[0]
    forecast, faults, _ = answered(
        model, frame.assign(z=frame["z"].where(frame["unique_id"] != name))
    )
    assert faults == {f"{name}/z": "left out: The series has no value to forecast from."}
    assert f"{name}/z" not in set(forecast["unique_id"])


def ids_on_workers(source):
    return set(id_columns_of(open_source(source, Context(ReadOptions())), frozenset(), {}))


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_key_is_the_one_found_in_memory(seed, monkeypatch):
    made = panel(seed)
    if seed % 2:  # no sample holds it all
        monkeypatch.setattr(sampling, "MOST_ROWS", len(made.frame) // 3)
    monkeypatch.setattr(delimited, "SPAN_BYTES", 200_000)
    made.frame.to_csv("data.csv", index=False)
    rows = made.frame.groupby(list(ids_on_workers("data.csv")))["y"]
    assert sorted(map(sorted, made.series())) == sorted(sorted(values) for _, values in rows)


def test_a_key_that_no_sampled_series_needs_is_found(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_ROWS", 200)
    frame = sales().rename(columns={"unique_id": "shop"}).assign(till=1, kind="mall")
    for shop in ("s007", "s008"):
        pd.concat([frame, frame[frame["shop"] == shop].assign(till=2)]).to_parquet("data")
        assert ids_on_workers("data") == {"shop", "till"}


def test_a_question_stops_the_run_and_blames_no_series(drift):
    frame = sales()
    pd.concat([frame, frame[frame["unique_id"] == "s007"].assign(y=1.0)]).to_parquet("data")
    with pytest.raises(ZooError, match="duplicates='sum'"):
        answered(drift, "data")


@pytest.mark.parametrize("kind", ["uuid", "string_view"])
def test_other_kinds_of_text_in_parquet(kind):
    if not hasattr(pa, kind):
        pytest.skip("This pyarrow has no such type.")
    frame = sales(5)
    ids = [uuid.UUID(int=int(name[1:]) + 1) for name in frame["unique_id"]]
    cells = [x.bytes if kind == "uuid" else str(x) for x in ids]
    column = pa.array(cells, getattr(pa, kind)())
    parquet.write_table(pa.table(frame).set_column(0, "unique_id", column), "data")
    model = zoo.fit("data", 2, "Drift")
    forecast, _, _ = answered(model, "data")
    assert set(forecast["unique_id"]) == set(map(str, ids))
    assert_same(forecast, model.forecast("data", levels=()))


def test_a_folder_with_replaced_files_is_refused(drift):
    folder_of_parquet(sales())
    Path("data/_delta_log").mkdir()
    with pytest.raises(ZooError, match="_delta_log"):
        answered(drift, "data")


def test_a_guarded_id_is_read_back(drift):
    write_csv("data", sales().replace({"s001": "+47 Oslo"}))
    assert "+47 Oslo" in set(answered(drift, "data")[0]["unique_id"])
