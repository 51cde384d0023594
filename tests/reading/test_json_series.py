"""JSON with a list of records for each series, and replies that only look like Prometheus'."""

import json

import numpy as np
import pandas as pd
import pytest

from zoo import ZooError

DAYS = [{"date": f"2024-01-{day:02}", "y": day * 1.5} for day in range(1, 9)]
DOUBLED = [row | {"y": 2 * row["y"]} for row in DAYS]
SHOPS = [{"shop": "n", "days": DAYS}, {"shop": "s", "days": DOUBLED}]
BOTH = [row["y"] for row in DAYS + DOUBLED]


def lines(documents):
    return "\n".join(map(json.dumps, documents))


def reply(*series):
    result = [{"metric": {"job": job}, "values": values} for job, values in series]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (lines(SHOPS), ""),
        (json.dumps([{"shop": "w", "days": []}, *SHOPS]), "1 list with no rows"),
        (json.dumps([*SHOPS, {"shop": "w", "days": None}]), "1 list with no rows"),
        (json.dumps([x | {"total": len(x["shop"])} for x in SHOPS]), "Left out 'total'"),
        (json.dumps({"n": DAYS, "w": [], "s": DOUBLED}), "1 list with no rows"),
        (json.dumps({"n": DAYS, "unit": "EUR", "s": DOUBLED}), ""),
        (json.dumps({"n": [DAYS[0] | {"remark": "x"}, *DAYS[1:]], "s": DOUBLED}), ""),
        (json.dumps([x | {"days": [r | {"shop": "x"} for r in x["days"]]} for x in SHOPS]), ""),
        (json.dumps([x | {"time_zone": "UTC", "period": "daily"} for x in SHOPS]), ""),
    ],
    ids=range(9),
)
def test_each_series_is_read_whatever_stands_beside_it(read, text, note):
    table = read(text)
    assert (table.ids, list(table.value_columns)) == (("n", "s"), ["y"])
    assert table.frame["y"].tolist() == BOTH
    assert note in " ".join(table.notes)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([*DAYS[:3], None, *DAYS[3:]]),
        json.dumps({"errorType": None, "data": DAYS}),
        json.dumps({"resultType": "daily", "rows": DAYS}),
        json.dumps({name: [x[name] for x in DAYS] for name in DAYS[0]} | {"meta": {"unit": "kg"}}),
        lines([{"page": 1, "data": DAYS[:4]}, {"page": 2, "data": DAYS[4:]}]),
    ],
    ids=range(5),
)
def test_one_series_is_read_whatever_stands_beside_it(read, text):
    assert read(text).frame.to_dict("list") == {"y": [row["y"] for row in DAYS]}


def test_a_nested_key_hides_no_other(read):
    with pytest.raises(ZooError, match=r"'a\.b' twice"):
        read(json.dumps([row | {"a.b": 1, "a": {"b": 2}} for row in DAYS]))


@pytest.mark.filterwarnings("ignore:.*epoch")
def test_an_index_of_several_levels_is_read_or_refused(read):
    index = pd.MultiIndex.from_product([["n", "s"], pd.date_range("2024", periods=8)])
    frame = pd.DataFrame({"y": BOTH}, index)
    for dates in ("iso", "epoch"):
        table = read(frame.to_json(orient="split", date_format=dates))
        assert (table.ids, table.freq, table.frame["y"].tolist()) == (("n", "s"), "D", BOTH)
        for orient in ("index", "columns"):
            with pytest.raises(ZooError, match="reset_index"):
                read(frame.to_json(orient=orient, date_format=dates))


def test_prometheus_replies_are_joined_despite_empty_series_and_infinities(read):
    samples = [[1.7e9 + 60 * i, "+Inf" if i == 2 else str(i)] for i in range(8)]
    table = read(lines([reply(("api", samples[:4]), ("db", [])), reply(("api", samples[4:]))]))
    assert table.ids == ('{job="api"}',)
    np.testing.assert_array_equal(table.frame["value"], [0, 1, np.nan, 3, 4, 5, 6, 7])
    assert "1 infinite sample" in " ".join(table.notes)


def test_a_list_of_whole_prometheus_replies_is_read(read):
    samples = [[1.7e9 + 60 * i, str(i)] for i in range(8)]
    assert len(read(json.dumps([reply((job, samples)) for job in "ab"])).ids) == 2


def test_an_unknown_layout_is_refused_with_the_known_ones(read):
    points = [[5, 1704067200], [6, 1704153600], [7, 1704240000]]
    text = json.dumps([{"target": x, "datapoints": points} for x in "ab"])
    with pytest.raises(ZooError, match="zoo reads a list of records"):
        read(text)


def test_records_with_tags_may_begin_with_no_value(read):
    rows = [{"date": f"Jan {n + 1}, 2024", "y": n or None, "tags": ["a"]} for n in range(9)]
    assert read(json.dumps(rows)).frame["y"].sum() == 36
