"""Parquet files, whole or in part."""

from typing import Any

import pandas as pd

from zoo.reading import limits
from zoo.support.errors import ZooError
from zoo.support.extras import require

MAGIC = b"PAR1"


def read_parquet(data: bytes, name: str) -> pd.DataFrame:
    """The file as a frame."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        return with_plain_text(file.read()).to_pandas(date_as_object=False)
    except (arrow.ArrowException, OSError) as error:
        raise ZooError(
            f"Cannot read {name}: it is damaged or cut short, or has a type of column that "
            f"pyarrow does not know ({error})."
        ) from error


def with_plain_text(table: Any) -> Any:
    """The Arrow table, with its UUIDs and its other kinds of text as ordinary strings."""
    arrow = require("pyarrow", "parquet")
    for number, field in enumerate(table.schema):
        if getattr(field.type, "extension_name", None) == "arrow.uuid":
            text = [cell and str(cell) for cell in table[number].to_pylist()]
            table = table.set_column(number, field.name, arrow.array(text, arrow.string()))
        elif arrow.types.is_string_view(field.type):
            table = table.set_column(number, field.name, table[number].cast(arrow.string()))
    return table
