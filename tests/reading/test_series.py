"""Long and wide tables, and DataFrames."""

import numpy as np
import pandas as pd
import pytest

from zoo.support.errors import ZooError

DAYS = pd.date_range("2024-01-01", periods=30)


def long(ids, name="branch"):
    """Series `i` starts on day `i` and counts up from 100 i."""
    parts = [
        pd.DataFrame({"date": DAYS[i:], name: id_, "y": 100 * i + np.arange(30 - i)})
        for i, id_ in enumerate(ids)
    ]
    return pd.concat(parts)


@pytest.mark.parametrize(
    "ids", [["b", "a", "c"], [7, 3, 11], ["007", "07", "7"], ["NA", "EU", "AS"]]
)
@pytest.mark.parametrize("by", ["y", "date"])
def test_ids_are_found_and_keep_their_spelling(read, ids, by):
    rows = long(ids).sort_values(by, kind="stable").assign(promotion=np.arange(87) % 2)
    for table in (read(rows), read(rows.to_csv(index=False))):
        assert table.ids == tuple(map(str, ids))
        assert list(table.bounds) == [0, 30, 59, 87]
        assert list(table.frame["y"]) == list(long(ids)["y"])
        assert not table.notes


def test_two_id_columns_and_an_attribute(read):
    rows = pd.concat([long([1, 2, 3], "store").assign(item=item) for item in ("tea", "rye")])
    table = read(rows.assign(region=np.where(rows["store"] == 1, "north", "south")))
    assert table.ids == ("1/tea", "2/tea", "3/tea", "1/rye", "2/rye", "3/rye")
    assert list(table.frame) == ["y", "region"]


def test_a_covariate_that_parts_duplicates_is_no_id(read):
    rng = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=300, freq="h")
    rows = pd.DataFrame({"time": hours, "sky": rng.choice(list("abcdef"), 300), "y": 1.5})
    rows = pd.concat([rows, rows.sample(60, random_state=0).assign(sky="mist")])
    table = read(rows)
    assert (table.ids, len(table.frame)) == (None, 300)


def test_sparse_sales_are_still_series(read):
    rows = long(list("abcdefgh")).sample(frac=0.35, random_state=0)
    assert sorted(read(rows).ids) == list("abcdefgh")


def test_ids_declared_remembered_refused_or_absent(read):
    rows = long(["a", "b"])
    assert read(rows, id_column="none").frame["y"].iloc[1] == 50.5
    assert read(rows[:5], remembered=read(rows).reading).ids == ("a",)
    assert read(rows.drop(columns="date")[["branch", "y"]]).lengths.tolist() == [30, 29]
    with pytest.raises(ZooError, match=r"'branch'.*`id_column"):
        read(rows, columns=["branch"])
    assert "branch" in read(rows, columns=["branch"], id_column="branch").frame
    with pytest.raises(ZooError, match="Row 30, column 'branch' is empty"):
        read(rows.replace({"b": None}), id_column="branch")


def test_each_series_keeps_its_own_weekday(read):
    weeks = [pd.date_range("2024-01-01", periods=5, freq=day) for day in ("W-MON", "W-THU")]
    rows = pd.DataFrame(
        {"unique_id": np.repeat([1, 2], 5), "ds": weeks[0].append(weeks[1]), "y": 1}
    )
    assert list(read(rows).frame.index) == list(rows["ds"])


@pytest.mark.parametrize(
    "shaped",
    [
        lambda rows: rows.rename(columns={"date": "ds", "branch": "unique_id"}),
        lambda rows: rows.set_index(["branch", "date"]),
        lambda rows: rows.set_index(["branch", "date"]).rename_axis([None, None]),
        lambda rows: rows.set_index(["date", "branch"]).rename_axis([None, None]),
        lambda rows: rows.set_index("date").to_period("D"),
        lambda rows: rows.assign(date=rows["date"].dt.date),
        lambda rows: rows.astype({"date": str, "branch": "category", "y": "Int64"}),
        lambda rows: rows.astype(object),
    ],
)
def test_frames_of_every_shape_are_read_and_left_alone(read, shaped):
    rows = shaped(long([1, 2]))
    before = rows.copy()
    table = read(rows)
    assert table.ids == ("1", "2")
    assert list(table.frame.index) == list(DAYS.append(DAYS[1:]))
    assert list(table.frame["y"]) == list(long([1, 2])["y"])
    table.frame.iloc[0, 0] = -1
    pd.testing.assert_frame_equal(rows, before)


def test_a_declared_time_may_be_the_index_and_file_options_are_ignored(read):
    rows = pd.DataFrame({0: np.arange(30.0)}, DAYS)
    table = read(rows, time_column="Datum", time_format="%d.%m.%Y", separator=";", skip_rows=3)
    assert list(table.frame.index) == list(DAYS)
    assert list(table.frame) == ["0"]


def test_integer_steps_and_named_columns(read):
    rows = pd.DataFrame({"unique_id": "a", "ds": np.arange(2000, 2009), "No": np.arange(9), "y": 1})
    table = read(rows)
    assert (table.freq, table.frame.index[0], list(table.frame)) == (None, 2000, ["y"])
    assert list(read(rows, columns=["No"]).frame) == ["No", "y"]


def test_an_id_with_empty_cells_gives_way_to_a_full_one(read):
    rows = long(["Chad", "World"], "entity")
    assert read(rows.assign(code=rows["entity"].map({"Chad": "TCD"}))).ids == ("Chad", "World")


@pytest.mark.parametrize("typed", ["NORTH", "North.", "Nörth", "Nor\u200bth", "Nroth", "Ｎorth"])
def test_a_look_alike_id_is_named(read, typed):
    rows = long(["North", "South"], "region").reset_index(drop=True)
    rows.loc[9, "region"] = typed
    table = read(rows.to_csv(index=False))
    assert f"{typed!r} (1 row, first line 11) looks like 'North'" in table.notes[0]


def test_ids_that_differ_on_purpose_are_not_noted_and_equivalent_unicode_is_one(read):
    assert not read(long(["C", "C++", "A-1-11", "A-11-1", "1.1", "11", "s1", "s2"])).notes
    rows = long(["K\u00f6ln", "Bonn"]).reset_index(drop=True)
    rows.loc[9, "branch"] = "Ko\u0308ln"
    assert (read(rows).ids, read(rows).notes) == (("K\u00f6ln", "Bonn"), ())


@pytest.mark.parametrize("kind", ["arrow", "polars", "lazy", "polars without arrow"])
def test_frames_of_other_libraries(read, kind, monkeypatch):
    library = pytest.importorskip("pyarrow" if kind == "arrow" else "polars")
    if "without" in kind:
        monkeypatch.setattr("zoo.reading.formats.frames.find_spec", lambda _: None)
    rows = long([7, 3])
    for times in (rows["date"].dt.date, rows["date"].dt.tz_localize("Europe/Berlin")):
        columns = {"date": list(times), "branch": list(rows["branch"]), "y": list(rows["y"])}
        frame = library.table(columns) if kind == "arrow" else library.DataFrame(columns)
        table = read(frame.lazy() if kind == "lazy" else frame)
        assert table.given_ids.tolist() == [7, 3]
        assert list(table.frame.index) == list(pd.to_datetime(times))
        assert table.frame["y"].tolist() == list(rows["y"])


def test_a_series_and_what_is_no_frame(read):
    series = pd.Series(np.arange(30.0) ** 2, DAYS)
    assert list(read(series).frame) == ["value"]
    assert list(read(series, columns=["y"]).frame) == list(read(series.rename("y")).frame) == ["y"]
    with pytest.raises(ZooError, match="a Polars frame or an Arrow table, not dict"):
        read({"y": [1, 2]})


def test_a_declared_zone(read):
    times = pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Berlin")
    for stamps in (times.astype(str), times.as_unit("s").asi8):
        table = read(pd.DataFrame({"time": stamps, "y": 1.5}), timezone="Europe/Berlin")
        assert list(table.frame.index) == list(times)
    with pytest.raises(ZooError, match="such as Europe/Berlin"):
        read(table.frame, timezone="Berlin")
