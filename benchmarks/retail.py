"""A retailer's export, made up: monthly sales of many series, sorted by date."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

ROWS, SEASON, HORIZON = 60, 12, 12
_STORES = 100


def write_sales(path: Path, series: int) -> None:
    """unique_id, ds, y: a level that wanders, a trend, a season and noise, a month at a time."""
    rng = np.random.default_rng(0)
    ids = pa.array([f"store{n % _STORES:02}_item{n // _STORES:05}" for n in range(series)])
    size, trend = rng.lognormal(4, 1, series), rng.normal(0, 0.005, series)
    swing, phase = rng.uniform(0, 0.4, series), rng.uniform(0, 2 * np.pi, series)
    level = np.zeros(series)
    schema = pa.schema({"unique_id": pa.string(), "ds": pa.timestamp("us"), "y": pa.float64()})
    scratch = path.with_suffix(".partial")
    with parquet.ParquetWriter(scratch, schema) as writer:
        for step, month in enumerate(pd.date_range("2020", periods=ROWS, freq="MS", unit="us")):
            level += trend + rng.normal(0, 0.02, series)
            season = swing * np.sin(2 * np.pi * step / SEASON + phase)
            sales = size * np.exp(level + season + rng.normal(0, 0.08, series))
            dates = np.full(series, month.to_datetime64())
            writer.write_table(pa.table([ids, dates, sales.round(2)], schema=schema))
    scratch.replace(path)
