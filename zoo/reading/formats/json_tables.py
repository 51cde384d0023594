"""Finding the table in a JSON document: records, one of pandas' layouts, or either in a reply."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context, quoted
from zoo.reading.formats.json_series import rows_of_keyed_series, rows_of_listed_series
from zoo.reading.names import says_time
from zoo.reading.times.parts import format_of
from zoo.reading.times.stamps import holds_dates
from zoo.reading.values.numbers import is_number
from zoo.support.errors import ZooError, listing, suggest

_MOST_TABLES = 1000  # looked at, among which to choose
_SEVERAL_LEVELS = re.compile(r"\(('|\d+, |Timestamp\().*[')\d]\)")  # as Python prints a tuple


def find_table(document: Any, name: str, context: Context) -> pd.DataFrame:
    """The table that was asked for, or else the longest."""
    tables: dict[str, pd.DataFrame] = {}
    for path, table in _tables(document, "", context):
        tables[path] = table
        if len(tables) > _MOST_TABLES:
            raise ZooError(f"{name} holds over {_MOST_TABLES:,} tables. Save one list of records.")
    if not tables and isinstance(document, dict) and not _is_nested(document.values()):
        tables[""] = _records([document])  # JSON Lines with one line
    if not any(table.size and not _hides_its_rows(table) for table in tables.values()):
        raise ZooError(
            f"{name} holds no table in a layout that zoo knows. zoo reads a list of records, "
            "columns of one length, the layouts of pandas' to_json, and the whole reply to a "
            "Prometheus range query."
        )
    if (key := context.options.sheet) is not None and key not in tables:
        raise ZooError(f"--data.sheet {key!r} is not there. {suggest(key, filter(None, tables))}")
    if key is None and (key := context.remembered.get("sheet")) not in tables:
        key = max(tables, key=lambda each: tables[each].shape)
        if others := [each for each in tables if each != key and len(tables[each]) > 1]:
            context.note(
                f"Read the table {key!r}, not {listing(others)}. Choose with --data.sheet."
            )
    context.found["sheet"] = key or None
    return tables[str(key)]


def _hides_its_rows(table: pd.DataFrame) -> bool:
    """Whether its cells are lists, with only names beside them."""
    cells = [cell for _, column in table.items() for cell in column.dropna()[:1]]
    others = (str(x) for x in cells if not isinstance(x, list))
    return _is_nested(cells) and not any(x[:1].isdigit() or is_number(x) for x in others)


def table_of_list(items: Any, context: Context) -> pd.DataFrame | None:
    """Records, rows of values, or the values of one series."""
    kinds = set(map(type, items))
    if kinds - {type(None)} == {dict}:
        return _records(rows_of_listed_series([x or {} for x in items], context))
    if kinds != {list}:
        return None if not items or _is_nested(items) else _frame({"value": items})
    if {type(row) for page in items for row in page} == {dict}:  # pages of records
        return table_of_list([record for page in items for record in page], context)
    if any(map(_is_nested, items)):
        return None
    has_header = len(items) > 1 and all(
        isinstance(x, str) and not x[:1].isdigit() for x in items[0]
    )
    return _rows(items[1:], items[0]) if has_header else _rows(items, [""] * len(items[0]))


def _tables(node: Any, path: str, context: Context) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table under the keys that lead to it."""
    if not isinstance(node, dict | list):
        return
    table = (_table_of_object if isinstance(node, dict) else table_of_list)(node, context)
    # A list of one record with lists in it is a wrapper, not a table of one row.
    is_wrapper = table is not None and len(table) == 1 and _is_nested(table.iloc[0])
    if table is not None and not is_wrapper:
        yield path, table
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield from _tables(child, f"{path}.{key}" if path else str(key), context)
    if table is not None:
        yield path, table


def _table_of_object(node: Any, context: Context) -> pd.DataFrame | None:
    if isinstance(data := node.get("data"), list):
        if isinstance(node.get("schema"), dict):  # pandas' "table"
            return _in_stated_zones(table_of_list(data, context), node["schema"])
        if "columns" in node or {"name", "index"} <= set(node):
            return _split(node)
    if not node:
        return None
    values, keys = list(node.values()), _index(node)
    if not _is_nested(values):  # a series, if its keys are times or row numbers
        return None if keys.name == "index" else _indexed(_frame({"value": values}), keys)
    if all(isinstance(value, dict) for value in values):
        return _rows_or_columns(node, keys)
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    if not lists or any(map(_is_nested, lists.values())):
        rows = rows_of_keyed_series(node, "ds" if keys.name == "ds" else "unique_id", context)
        return _records(rows) if rows else None
    if len({len(column) for column in lists.values()}) == 1:
        # Beside other objects, lists that have no dates may be mere tags.
        is_dated = len(lists) > 1 and any(map(says_time, lists))
        return _frame(lists) if is_dated or dict not in map(type, values) else None
    if len(lists) == len(node):
        lengths = listing(f"{key}: {len(column)}" for key, column in lists.items())
        raise ZooError(f"The columns differ in length ({lengths}). Fill them up with null.")
    return None


def _in_stated_zones(table: pd.DataFrame | None, schema: dict[str, Any]) -> pd.DataFrame | None:
    """pandas writes zoned times in UTC, and the zone in the schema."""
    fields = schema.get("fields")
    for field in fields if isinstance(fields, list) else ():
        if table is not None and isinstance(field, dict) and (zone := field.get("tz")):
            try:
                times = pd.to_datetime(table[str(field["name"])], utc=True, format="ISO8601")
                table[str(field["name"])] = times.dt.tz_convert(zone)
            except (LookupError, TypeError, ValueError) as error:
                raise ZooError(
                    f"The schema puts {field.get('name')!r} in the zone {zone!r}, but its times "
                    f"cannot be read so ({error}). Correct the schema or the times."
                ) from error
    return table


def _split(node: dict[str, Any]) -> pd.DataFrame | None:
    """pandas' "split", of a frame or of a series."""
    data, index = node["data"], node.get("index")
    columns = node.get("columns", [node.get("name") or "value"])
    rows = data if "columns" in node else [[value] for value in data]
    if not isinstance(columns, list) or _is_nested(columns) or {type(x) for x in rows} != {list}:
        return None
    frame = _rows(rows, columns)
    if not isinstance(index, list):
        return frame
    if len(index) != len(rows):
        raise ZooError(f"The index has {len(index):,} entries, and the data {len(rows):,} rows.")
    if all(isinstance(entry, list) for entry in index):  # of several levels
        levels = _rows(index, [""] * len(index[0]))
        names = ["ds" if _index(x).name == "ds" else "" for _, x in levels.items()]
        return pd.concat([levels.set_axis(names, axis=1), frame], axis=1)
    return _indexed(frame, _index(index))


def _rows_or_columns(node: dict[str, dict[str, Any]], outer: pd.Series) -> pd.DataFrame | None:
    """pandas' "index" and "columns": the rows are on the side that has the times."""
    inner = _index(dict.fromkeys(key for each in node.values() for key in each))

    def rank(keys: pd.Series) -> tuple[bool, bool, int]:
        return keys.name == "ds", keys.name != "index", len(keys)

    if outer.name != "index" and rank(outer) > rank(inner):
        return _indexed(_records(list(node.values())), outer)
    is_alike = all(len(each) == len(inner) for each in node.values())
    is_flat = not any(_is_nested(each.values()) for each in node.values())
    if not (is_flat and is_alike if inner.name == "index" else is_flat or is_alike):
        return None
    limits.check_shape(len(inner), len(node))
    keys = inner.tolist()
    return _indexed(_frame({name: [*map(x.get, keys)] for name, x in node.items()}), inner)


def _index(keys: Iterable[Any]) -> pd.Series:
    """The keys, named "ds" if they are times, "index" if they are names, and else not at all."""
    index = pd.Series([str(key) for key in keys], dtype=object, name="ds")
    if len(index) and _SEVERAL_LEVELS.fullmatch(index[0]):
        raise ZooError(
            f"Keys such as {quoted(index[0])} come from an index of several levels. Call "
            "reset_index() before to_json(), or pass orient='table'."
        )
    if holds_dates(index) or (form := format_of(index)) not in (None, "steps", "excel"):
        return index
    if form and format_of(index.rename("")) == "%Y":
        return index.rename("column_1")  # years, or what is left of a frame's row numbers
    return index.rename(None if form else "index")


def _indexed(frame: pd.DataFrame, index: pd.Series) -> pd.DataFrame:
    return frame if index.name is None else pd.concat([index, frame], axis=1)


def record_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The pairs as a dict, in which no key hides another."""
    if len(record := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ZooError(f"A record has the key {twice!r} twice, so one value would be lost.")
    return record


def _records(records: list[dict[str, Any]]) -> pd.DataFrame:
    flat = [
        record_of(list(_fields(x, ""))) if dict in map(type, x.values()) else x for x in records
    ]
    names = dict.fromkeys(name for record in flat for name in record)
    limits.check_shape(len(flat), len(names))
    return _frame({name: [record.get(name) for record in flat] for name in names})


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """A record within a record gives columns such as `price.net`."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _rows(rows: list[list[Any]], names: list[Any]) -> pd.DataFrame:
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise ZooError(
                f"Record {number} has {len(row)} values, but the table has {len(names)} columns. "
                "Write null for a missing value."
            )
    return _frame(dict(enumerate(map(list, zip(*rows, strict=True))))).set_axis(names, axis=1)


def _frame(columns: Mapping[Any, list[Any]]) -> pd.DataFrame:
    def typed(cells: list[Any]) -> pd.Series:
        is_numeric = set(map(type, cells)) <= {int, float, type(None)}
        try:
            return pd.Series(cells, dtype=None if is_numeric else object)
        except OverflowError:  # a number too large for a float is refused later, by its place
            return pd.Series(cells, dtype=object)

    limits.check_shape(0, len(columns))
    return pd.DataFrame({name: typed(cells) for name, cells in columns.items()})


def _is_nested(values: Iterable[Any]) -> bool:
    return not {list, dict}.isdisjoint(map(type, values))
