"""Taking a frame's cells, whatever its library and wherever it keeps its time and ids."""

from collections.abc import Hashable
from importlib.util import find_spec
from typing import Any, Protocol, TypeAlias

import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context
from zoo.reading.names import distinct_names
from zoo.reading.options import as_names
from zoo.reading.times.stamps import is_time_type
from zoo.support.errors import ZooError, listing


class ArrowStream(Protocol):
    """A table of another library, such as Polars or Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Frame: TypeAlias = pd.DataFrame | pd.Series | ArrowStream

_MOST_INT64 = 2.0**63


def as_pandas(source: object, context: Context) -> pd.DataFrame:
    """A pandas Series, or any table or column that narwhals knows, as a DataFrame."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        source = _converted(source, context)
    if isinstance(source, pd.Series) and source.name in (None, ""):
        named = list(context.named or ())
        return source.to_frame(named[0] if len(named) == 1 else "value")
    return pd.DataFrame(source)


def _converted(source: Any, context: Context) -> pd.DataFrame | pd.Series:
    import narwhals as nw

    table = nw.from_native(source, pass_through=True, allow_series=True)
    if isinstance(table, nw.Series):
        table = table.rename(table.name or "value").to_frame()
    elif isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        raise ZooError(
            "The data must be a path, a pandas DataFrame or Series, a Polars frame or an Arrow "
            f"table, not {type(source).__name__}."
        )
    limits.check_shape(*table.shape)
    nested = [n for n, dtype in table.schema.items() if dtype in (nw.List, nw.Array, nw.Struct)]
    table = table.drop(_left_out(nested, context))
    for name in [n for n, dtype in table.schema.items() if dtype in (nw.Int128, nw.UInt128)]:
        # NumPy has no such type. As text, an id keeps all its digits and an amount is still read.
        fits = (table[name].cast(nw.Float64).abs() < _MOST_INT64).all()
        table = table.with_columns(nw.col(name).cast(nw.Int64 if fits else nw.String))
    dates = [name for name, dtype in table.schema.items() if dtype == nw.Date]
    table = table.with_columns(nw.col(name).cast(nw.Datetime("us")) for name in dates)
    if find_spec("pyarrow"):
        return table.to_pandas()
    frame = pd.DataFrame({column.name: column.to_numpy() for column in table.iter_columns()})
    for name, dtype in table.schema.items():  # NumPy has no zones, and gave the times in UTC
        if zone := getattr(dtype, "time_zone", None):
            frame[name] = frame[name].dt.tz_localize("UTC").dt.tz_convert(zone)
    return frame


def frame_cells(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The frame with its index as leading columns, and rows numbered from 0 as for `iloc`."""
    limits.check_shape(*frame.shape)
    if frame.empty:
        raise ZooError(f"The data is empty: it has {len(frame)} rows of {frame.shape[1]} columns.")
    context.row_word, context.is_typed = "row", True
    names = [_name(label) for label in frame.columns]
    absent = [name for name in as_names(context.options.time_column) if name not in names]
    levels: dict[str, pd.Series] = {}
    for number, label in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        is_time = is_time_type(level)
        if label is not None:
            name = _name(label)
        elif level.dtype.kind in "iuf":
            if frame.index.nlevels == 1:
                continue  # an index left by filtering or concatenating is not a time
            name = "unique_id" if number == 0 else "ds"
            if any(map(is_time_type, frame.index.levels)) or number < frame.index.nlevels - 1:
                name = "unique_id"
        elif is_time or frame.index.nlevels == 1:
            name = absent[0] if len(absent) == 1 else "ds" if is_time else "index"
        else:
            name = "unique_id"
        if label is None and frame.index.nlevels > 1 and name in (*names, *levels):
            name = f"level_{number}"
        if name not in names:
            levels[name] = pd.Series(level)
    cells = frame.reset_index(drop=True)
    if levels:
        cells = pd.concat([*levels.values(), cells.set_axis(names, axis=1)], axis=1)
    cells = cells.set_axis(distinct_names([*levels, *names], context), axis=1)
    nested = [n for n, dtype in cells.dtypes.items() if dtype.kind == "O" and _is_nested(cells[n])]
    return cells.drop(columns=_left_out(nested, context)) if nested else cells


def _is_nested(column: pd.Series) -> bool:
    if pd.api.types.infer_dtype(column) not in ("mixed", "mixed-integer", "unknown-array"):
        return False
    return not all(isinstance(cell, Hashable) for cell in column)


def _left_out(nested: list[str], context: Context) -> list[str]:
    """Note the columns of lists or records, and refuse one that the user has named."""
    options = context.options
    declared = [
        *as_names(options.time_column),
        *as_names(options.id_column),
        *(options.where or ()),
    ]
    if used := [name for name in nested if context.is_named(name) or name in declared]:
        raise ZooError(
            f"Column {used[0]!r} holds lists or records, not single values. Give each value a row "
            "or a column of its own."
        )
    if nested:
        context.note(f"Left out {listing(nested)}, whose cells hold lists or records.")
    return nested


def _name(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return "/".join(str(part) for part in parts if part != "")
