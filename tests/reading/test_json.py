"""JSON, JSON Lines and Prometheus."""

import gzip
import json
import warnings

import numpy as np
import pandas as pd
import pytest

from zoo import ZooError
from zoo.reading import limits, read_table

RECORDS = [{"date": f"2024-01-{day:02}", "y": day * 1.5} for day in range(1, 9)]
COLUMNS = {name: [record[name] for record in RECORDS] for name in ("date", "y")}
FREQUENCIES = ["D", "B", "h", "MS", "W-MON"]


def frame_of(seed):
    rng = np.random.default_rng(seed)
    start, freq = str(rng.choice(["1949-01-01", "2024-03-01"])), FREQUENCIES[seed]
    times = pd.date_range("2024" if freq == "h" else start, periods=rng.integers(12, 40), freq=freq)
    frame = pd.DataFrame(rng.normal(50, 9, (len(times), 2)).round(3), times, ["a", "é"])
    frame.iloc[3, 1] = np.nan
    return frame.rename_axis("date")


def as_json(frame, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas is to drop its epoch dates, but files keep them
        return frame.to_json(**options)


@pytest.mark.parametrize("seed", range(len(FREQUENCIES)))
def test_each_layout_of_pandas_reads_as_its_frame(read, seed):
    frame = frame_of(seed)
    flat, expected = frame.reset_index(), read_table(frame)
    texts = [as_json(frame, orient="table"), as_json(flat, orient="table", indent=2)]
    for dates in ("iso", "epoch"):
        for orient in ("columns", "index", "split"):
            texts += [as_json(x, orient=orient, date_format=dates) for x in (frame, flat)]
        texts += [
            as_json(flat, orient="records", lines=x, date_format=dates) for x in (True, False)
        ]
    for text in texts:
        table = read(text)
        assert table.freq == expected.freq, text
        assert table.frame.index.tolist() == frame.index.tolist(), text
        assert table.frame.columns.tolist() == ["a", "é"], text
        np.testing.assert_array_equal(table.frame, frame, text)


@pytest.mark.parametrize(
    "document",
    [
        COLUMNS,
        COLUMNS | {"symbol": "X"},
        dict(zip(*COLUMNS.values(), strict=True)),
        [list(record.values()) for record in RECORDS],
        [["date", "y"], *(list(record.values()) for record in RECORDS)],
        {"name": "y", "index": COLUMNS["date"], "data": COLUMNS["y"]},
        {"count": 8, "observations": RECORDS, "tags": ["a", "b"]},
        {"units": {"date": "iso", "y": "kg"}, "latitude": 1.0, "daily": COLUMNS},
        {"About": {"Symbol": "X"}, "Daily": {x["date"]: {"y": str(x["y"])} for x in RECORDS}},
        [{"page": 1}, RECORDS],
        [{"updated date": "2024-02-01", "rows": RECORDS}],
        [{"date": x["date"], "price": {"net": x["y"]}, "tags": [1, 2]} for x in RECORDS],
    ],
    ids=lambda _: "",
)
def test_the_table_is_found_in_other_layouts(read, document):
    table = read(json.dumps(document))
    assert table.frame.index.tolist() == list(pd.to_datetime(COLUMNS["date"]))
    assert table.frame.to_numpy().tolist() == [[y] for y in COLUMNS["y"]]


def test_packing_and_encoding_are_as_for_any_text(read):
    lines = "\r\n\r\n".join(map(json.dumps, RECORDS))
    for content in (gzip.compress(lines.encode()), lines.encode("utf-16"), "\ufeff" + lines):
        assert read(content).frame["y"].tolist() == COLUMNS["y"]


def test_keys_name_series_or_tables(read):
    assert read(json.dumps({"north": RECORDS, "south": RECORDS[2:]})).ids == ("north", "south")
    shops = [{"shop": name, "days": RECORDS} for name in ("north", "south")]
    assert read(json.dumps(shops)).ids == ("north", "south")
    text = json.dumps({"daily": {x: COLUMNS[x][:4] for x in COLUMNS}, "more": {"rows": RECORDS}})
    table = read(text)
    assert "Read the table 'more.rows', not 'daily'" in table.notes[0]
    assert len(read(text, sheet="daily").frame) == 4


@pytest.mark.parametrize("header", ["[date],[y]", "[1] Sales\ndate,y", "{date},y"])
def test_delimited_text_may_begin_with_a_bracket(read, header):
    assert len(read([header, *(f"{x['date']},{x['y']}" for x in RECORDS)]).frame) == 8


def reply(*series, kind="matrix"):
    return json.dumps({"status": "success", "data": {"resultType": kind, "result": series}})


def test_a_range_query_gives_a_series_for_each_set_of_labels(read):
    values = [[1704067200.781 + 15 * i, "NaN" if i == 2 else f"{i}.125"] for i in range(9)]
    series = [
        {"metric": {"__name__": "up", "job": "api", "code": code}, "values": values[start:]}
        for code, start in (("200", 0), ("500", 4))
    ]
    table = read(reply(*series))
    assert table.ids == ('up{code="200", job="api"}', 'up{code="500", job="api"}')
    assert (table.freq, table.value_columns, table.lengths.tolist()) == ("15s", ["value"], [9, 5])
    assert table.frame.index[0] == pd.Timestamp("2024-01-01 00:00:00.781")
    np.testing.assert_array_equal(table.frame["value"][:4], [0.125, 1.125, np.nan, 3.125])
    assert read(reply(*series), where="code=500").ids == table.ids[1:]
    assert read(reply({"metric": {}, "values": values})).ids == ("value",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS, indent=1)[:-30], "not valid JSON at line 3"),
        ('// exported\n{"y": 1}\n{"y": 2}', "not valid JSON at line 1"),
        ("{'date': 1}", "not valid JSON at line 1"),
        ("[" * 100_000 + "]" * 100_000, "nested too deep"),
        ('{"2024-01-01": 1, "2024-01-01": 2}', "key '2024-01-01' twice"),
        ('[{"id": "\\ud800", "y": 1}]', "Cannot read the JSON"),
        ('{"date": ["2024-01-01"], "y": [1, 2]}', "differ in length"),
        ("[[1, 2], [3]]", "Record 2 has 1 values"),
        ('{"y": 1}\n[1]', "not all records"),
        *((text, "holds no table") for text in ("[]", "{}", "[{}]", '{"data": []}')),
        ("\n\n".join(map(json.dumps, RECORDS)).replace("4.5", '"x"'), "Line 5, column 'y'"),
        (json.dumps(RECORDS).replace("4.5", "9" * 400), "Record 3, column 'y'"),
        (reply(kind="vector"), "query_range"),
        (reply(), "matched no series"),
        (reply({"metric": {}, "histograms": [[1, {}]]}), "native histograms"),
        (reply({"metric": {}}), "needs a 'metric'"),
        ('{"status": "error", "errorType": "bad_data", "error": "no step"}', "'no step'"),
    ],
    ids=lambda x: x[:20] if isinstance(x, str) else "",
)
def test_a_refusal_names_its_cause(read, text, message):
    with pytest.raises(ZooError, match=message):
        read(text)


def test_size_is_limited_and_brackets_in_text_are_no_nesting(read, monkeypatch):
    text = json.dumps([record | {"note": '\\"' + "[" * 30} for record in RECORDS])
    assert len(read(text).frame) == 8
    monkeypatch.setattr(limits, "MOST_JSON_BYTES", 100)
    with pytest.raises(ZooError, match="more than the limit"):
        read(text)


def random_document(rng, depth):
    keys = ["data", "index", "columns", "name", "schema", "y", "ds", "0", "1", "2024-01-01", ""]
    kind = rng.integers(3) if depth else 0
    if kind == 0:
        return [None, True, 1, 2.5, "a", "2024-01-01", "2024-01-02", 10**30][rng.integers(8)]
    child = rng.integers(2**32)  # like children, as a table has
    children = [
        random_document(np.random.default_rng(child) if rng.random() < 0.6 else rng, depth - 1)
        for _ in range(rng.integers(4))
    ]
    return children if kind == 1 else dict(zip(rng.permutation(keys), children, strict=False))


def test_any_document_is_read_or_refused_with_a_message(read):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        try:
            outcomes.add(len(read(json.dumps(random_document(rng, 3))).frame) > 0)
        except ZooError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_pages_of_records_are_joined(read):
    records = [{"date": f"2024-01-{day:02}", "y": day} for day in range(1, 21)]
    assert read(json.dumps([records[:12], records[12:]])).frame["y"].tolist() == [*range(1, 21)]


def test_a_number_beside_each_list_names_its_series(read):
    days = [{"date": f"2024-01-{day:02}", "y": day} for day in range(1, 21)]
    assert read(json.dumps([{"plant": n, "days": days} for n in (4, 9)])).ids == ("4", "9")


def test_the_zone_of_a_table_schema_is_followed(read):
    months = pd.date_range("2024-01", periods=12, freq="MS", tz="Europe/Berlin", name="date")
    table = read(pd.DataFrame({"y": np.arange(12.0)}, months).to_json(orient="table"))
    assert list(table.frame.index) == list(months)
    assert table.frame.index.day.unique().tolist() == [1]


def test_the_bare_result_of_prometheus_is_read_unless_it_has_histograms(read):
    values = [[1_700_000_000 + 60 * n, str(n)] for n in range(9)]
    result = [{"metric": {"job": job}, "values": values} for job in "ab"]
    assert read(json.dumps(result)).ids == ('{job="a"}', '{job="b"}')
    result[1]["histograms"] = [[1_700_000_600, {"count": "2"}]]
    with pytest.raises(ZooError, match="native histograms"):
        read(json.dumps({"resultType": "matrix", "result": result}))
