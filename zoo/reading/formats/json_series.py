"""JSON that has a list of records for each series."""

import re
from typing import Any

from zoo.reading.context import Context, counted
from zoo.reading.names import says_id, says_party, says_time
from zoo.reading.options import as_names
from zoo.reading.times.dates import read_month
from zoo.support.errors import listing

Record = dict[str, Any]


def rows_of_keyed_series(node: Record, column: str, context: Context) -> list[Record]:
    """The rows of `{"north": [...], "south": [...]}`, with each key in `column`. Else none."""
    lists = {key: x for key, x in node.items() if isinstance(x, list | dict) and x}
    if len(lists) < 2 or not all(map(_holds_records, lists.values())):
        return []
    fields = [set(each[0]) for each in lists.values()]
    if column in fields[0] or set.intersection(*fields) not in fields:  # tables of different things
        return []
    _note_empty(sum(x == [] for x in node.values()), context)
    return [{column: key} | row for key, rows in lists.items() for row in rows]


def rows_of_listed_series(records: list[Record], context: Context) -> list[Record]:
    """The rows of `[{"shop": "north", "days": [...]}, ...]`. Other records stay as they are."""
    if _is_dated(next(filter(None, records), {})):
        return records
    for key in dict.fromkeys(k for x in records for k, value in x.items() if type(value) is list):
        filled = [record for record in records if record.get(key)]
        if filled and all(_holds_records(x[key]) for x in filled) and _is_dated(filled[0][key][0]):
            _note_empty(len(records) - len(filled), context)
            return _unpacked(filled, key, context)
    return records


def _unpacked(records: list[Record], key: str, context: Context) -> list[Record]:
    """A number beside the list, such as a page or a total, is left out unless it is needed."""
    asked = [*as_names(context.options.id_column), *(context.options.where or ())]
    numbers = dict.fromkeys(
        name
        for record in records
        for name, x in record.items()
        if type(x) in (int, float)
        and not (name in asked or context.is_named(name) or says_id(name) or says_party(name))
    )
    labels = {str([x for n, x in r.items() if n != key and n not in numbers]) for r in records}
    starts = {str([x for n, x in r[key][0].items() if says_time(n)]) for r in records}
    if max(len(labels), len(starts)) < len(records):  # they run side by side, so are no pages
        for name in [x for x in numbers if len({str(r.get(x)) for r in records}) > len(labels)][:1]:
            del numbers[name]
    if numbers:
        context.note(
            f"Left out {listing(numbers)}, beside the lists of {key!r}. If one names the series, "
            "give it in --data.id_column."
        )
    rows = []
    for record in records:
        own = {name: x for name, x in record.items() if name != key and name not in numbers}
        for row in record[key]:
            rows.append(own | {f"{key}.{n}" if n in own else n: x for n, x in row.items()})
    return rows


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) == {dict}


def _is_dated(record: Record) -> bool:
    """By a key's name, unless its value is a mere word, as a `time_zone` of "UTC" is."""
    times = (x for key, x in record.items() if says_time(key) and not isinstance(x, list | None))
    return any(map(_may_be_time, times))


def _may_be_time(value: Any) -> bool:
    return not isinstance(value, str) or bool(read_month(value) or re.search(r"\d", value))


def _note_empty(count: int, context: Context) -> None:
    if count:
        context.note(f"Left out {counted(count, 'list')} with no rows.")
