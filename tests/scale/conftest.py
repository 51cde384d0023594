import dask
import pytest

from zoo.scale import sampling, survey
from zoo.scale.sources import delimited, parquet


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    """So that 40 series make a sample, several pieces and three partitions."""
    monkeypatch.setattr(sampling, "MOST_SERIES", 12)
    monkeypatch.setattr(survey, "PARTITION_ROWS", 600)
    monkeypatch.setattr(parquet, "SPAN_ROWS", 500)
    monkeypatch.setattr(delimited, "SPAN_BYTES", 12_000)


@pytest.fixture
def in_this_thread():
    with dask.config.set(scheduler="synchronous", **{"dataframe.shuffle.method": "tasks"}):
        yield
