"""Long and wide tables, and DataFrames."""

import numpy as np
import pandas as pd
import pytest
from panels import panel

from zoo.reading.options import as_names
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


@pytest.mark.parametrize("seed", range(48))
def test_the_key_is_found_among_covariates(read, seed):
    made = panel(seed)
    source = made.frame if seed % 4 else made.frame.to_csv(index=False)
    table = read(source, absent="missing", missing_values=[])
    found = sorted(tuple(x.dropna()) for _, x in table.frame["y"].groupby(table.series_of_rows))
    assert found == made.series()
    assert len(as_names(table.reading["id_column"])) <= len(made.keys)


def test_a_key_that_one_series_of_many_needs_is_found_from_a_sample(read, monkeypatch):
    monkeypatch.setattr("zoo.reading.structure.key._SAMPLED_CELLS", 100)
    rows = long(list("abcdef")).assign(
        size=1, noise=np.random.default_rng(0).integers(99, size=165)
    )
    table = read(pd.concat([rows, rows[-3:].assign(size=2)]))
    assert (table.reading["id_column"], len(table.ids)) == (["branch", "size"], 7)


def test_one_column_that_does_the_work_of_two_is_the_key(read):
    rows = pd.concat([long(list("abc")).assign(kind=kind)[n:] for n, kind in enumerate("xyz")])
    assert read(rows.assign(both=rows["branch"] + rows["kind"])).reading["id_column"] == "both"


@pytest.mark.parametrize("revised", [0, 1])
def test_rows_that_were_exported_twice_keep_their_series(read, revised):
    rows = long(["a", "b"])
    twice = pd.concat([rows, rows.assign(y=rows["y"] + revised)])
    table = read(twice, duplicates="last" if revised else None)
    assert table.frame["y"].tolist() == list(rows["y"] + revised)


def test_unique_id_is_only_a_part_of_the_key_if_it_must_be(read):
    rows = long(["a", "b"], "unique_id")
    assert read(pd.concat(rows.assign(kind=x) for x in "pq")).ids == ("a/p", "b/p", "a/q", "b/q")


def test_the_name_of_the_zone_does_not_split_a_series(read):
    times = pd.date_range("2024-09-01", "2024-12-01", freq="h", tz="Europe/Berlin")
    rows = pd.DataFrame({"time": times.tz_localize(None), "zone": times.strftime("%Z")})
    assert read(rows.assign(y=np.arange(len(rows)) / 2)).ids is None


@pytest.mark.parametrize("order", [["branch", "kind", "date"], ["date", "kind", "branch"]])
def test_every_nameless_level_of_an_index_is_read(read, order):
    rows = pd.concat(long([1, 2]).assign(kind=kind) for kind in "pq")
    assert len(read(rows.set_index(order).rename_axis([None] * 3)).ids) == 4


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


def sensors(name, seconds):
    """Three with a level each, at the times that `seconds` gives for each one's number."""
    rng, start = np.random.default_rng(0), pd.Timestamp("2024")
    parts = (pd.DataFrame({"ts": start + pd.to_timedelta(seconds(n), "s")}) for n in range(3))
    rows = (
        x.assign(**{name: f"s{n}"}, temp=rng.normal(9 * n, 1, len(x))) for n, x in enumerate(parts)
    )
    return pd.concat(rows).sort_values("ts")


@pytest.mark.parametrize("name", ["room", "entity_id"])
@pytest.mark.parametrize(
    "seconds",
    [
        lambda n: np.arange(200) * 600 + 17 * n,
        lambda n: np.arange(200) * 600 + 200 * n,
        lambda n: np.random.default_rng(n).uniform(0, 10**5, 200).round(3),
    ],
)
def test_series_that_share_no_time_are_not_averaged(read, name, seconds):
    assert sorted(read(sensors(name, seconds), freq="h", duplicates="mean").ids) == [
        "s0",
        "s1",
        "s2",
    ]


@pytest.mark.parametrize(("step", "freq"), [("D", "W"), ("10min", "h"), ("D", None)])
def test_a_state_of_one_series_is_no_id(read, step, freq):
    is_on = np.random.default_rng(0).random(420) < 0.3
    rows = pd.DataFrame(
        {"ts": pd.date_range("2024", periods=420, freq=step), "y": 9.5 + 80 * is_on}
    )
    rows = rows.assign(offer=np.where(is_on, "on", "off"), sky_code=is_on * 3)
    assert read(rows, freq=freq, duplicates="mean").ids is None


def test_a_new_series_of_two_rows_is_found(read):
    rows = long(["A", "B"]).assign(channel="shop")
    table = read(pd.concat([rows, rows[-2:].assign(channel="web", y=500)]))
    assert table.ids == ("A/shop", "B/shop", "B/web")


@pytest.mark.parametrize("ids", [["1.1", "1.10", "1.2", "1.20"], ["None", "web", "", "-", "N/A"]])
def test_ids_that_parse_alike_stay_apart(read, ids):
    rows = pd.concat(long(ids, "kind").assign(store=store) for store in "AB")
    assert len(read(rows.to_csv(index=False)).ids) == 2 * len(ids)


def test_an_hour_beside_the_date_is_a_part_of_the_time(read):
    rows = pd.concat(long(["a"]).assign(**{"Hour Beginning": hour}) for hour in range(24))
    assert read(rows).freq == "h"


def test_codes_that_never_change_or_grade_a_value_are_not_forecast(read):
    rows = long(["DE", "FR"], "geo")
    assert list(read(rows.assign(UNIT_MULT=6 * (rows["y"] > 99), DECIMALS=1)).incidental) == [
        *("UNIT_MULT", "DECIMALS")
    ]
    one = pd.DataFrame({"DATE": DAYS, "SOUID": 35381, "TG": np.arange(30) ** 2, "flat": 5})
    assert list(read(one.assign(Q_TG=[0] * 27 + [9] * 3)).incidental) == ["SOUID", "Q_TG"]


def test_weeks_after_a_dot_are_refused_as_times(read):
    with pytest.raises(ZooError, match="years and weeks"):
        read(["week,y", *(f"{float(f'2021.{week}')},{week % 7}" for week in range(1, 53))])


def test_sparse_sales_are_still_series(read):
    rows = long(list("abcdefgh")).sample(frac=0.35, random_state=0)
    assert sorted(read(rows).ids) == list("abcdefgh")


def test_ids_declared_remembered_refused_or_absent(read):
    rows = long(["a", "b"])
    assert read(rows, id_column="none", duplicates="mean").frame["y"].iloc[1] == 50.5
    assert read(rows[:5], remembered=read(rows).reading).ids == ("a",)
    assert read(
        rows.drop(columns="date")[["branch", "y"]], time_column="none"
    ).lengths.tolist() == [30, 29]
    with pytest.raises(ZooError, match=r"(?s)'branch'.*`id_column"):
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
