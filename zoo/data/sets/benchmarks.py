"""The long-horizon benchmarks, under the protocol of the Informer and Autoformer papers."""

from typing import ClassVar

import numpy as np

from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split
from zoo.data.sets.download import Download
from zoo.reading import ReadOptions, read_frame
from zoo.support.errors import ZooError
from zoo.tables.frequency import season_length
from zoo.tables.table import Table

_ETT = "https://raw.githubusercontent.com/zhouhaoyi/ETDataset/1d16c8f4f943005d613b5bc962e9eeb06058cf07/ETT-small"
_TSL = "https://huggingface.co/datasets/thuml/Time-Series-Library/resolve/2b66e59ee19dac8f6f19fb5d4997f289fdfea357"


def _at(folder: str, name: str, sha256: str) -> Download:
    return Download(name, f"{folder}/{name}", sha256)


class _Benchmark(ForecastData):
    """Rows are taken as they stand. The first 70% train and the last 20% test."""

    file: ClassVar[Download]
    freq: ClassVar[str]
    default_lookback: ClassVar[int] = 96
    default_horizon = 96

    def read(self) -> Table:
        frame = read_frame(self.file.locate(), ReadOptions(time_column="date"))
        return Table(frame, np.array([0, len(frame)]), None, self.freq, season_length(self.freq))

    def divide(self, table: Table) -> Split:
        rows = table.bounds[1:]
        return Split(rows * 0, (rows * 0.7).astype(int), rows - (rows * 0.2).astype(int), rows)


class _ETTBenchmark(_Benchmark):
    """Twelve months of 30 days train, four validate and four test; later rows are unused."""

    def divide(self, table: Table) -> Split:
        ends = np.array([[0], [12], [16], [20]]) * 30 * table.season_length
        if len(table.frame) < ends[-1, 0]:
            raise ZooError(
                f"{self.file.name} has {len(table.frame):,} rows, but its benchmark needs "
                f"{ends[-1, 0]:,}. Download it again, or read it as OwnData, with --data.path."
            )
        return Split(*ends)


class ETTh1(_ETTBenchmark):
    """Hourly loads and oil temperature of an electricity transformer (Zhou et al., 2021)."""

    file = _at(
        _ETT, "ETTh1.csv", "f18de3ad269cef59bb07b5438d79bb3042d3be49bdeecf01c1cd6d29695ee066"
    )
    freq = "h"


class ETTh2(_ETTBenchmark):
    """Hourly loads and oil temperature of a second transformer (Zhou et al., 2021)."""

    file = _at(
        _ETT, "ETTh2.csv", "a3dc2c597b9218c7ce1cd55eb77b283fd459a1d09d753063f944967dd6b9218b"
    )
    freq = "h"


class ETTm1(_ETTBenchmark):
    """ETTh1's transformer, every 15 minutes (Zhou et al., 2021)."""

    file = _at(
        _ETT, "ETTm1.csv", "6ce1759b1a18e3328421d5d75fadcb316c449fcd7cec32820c8dafda71986c9e"
    )
    freq = "15min"


class ETTm2(_ETTBenchmark):
    """ETTh2's transformer, every 15 minutes (Zhou et al., 2021)."""

    file = _at(
        _ETT, "ETTm2.csv", "db973ca252c6410a30d0469b13d696cf919648d0f3fd588c60f03fdbdbadd1fd"
    )
    freq = "15min"


class Electricity(_Benchmark):
    """Hourly consumption of 321 electricity customers (Lai et al., 2018)."""

    file = _at(
        f"{_TSL}/electricity",
        "electricity.csv",
        "7e45845d54c5219bad0ae6bc1b5316cf8ff9cead5d33fa998a5a51c2e4a497ad",
    )
    freq = "h"


class Traffic(_Benchmark):
    """Hourly road occupancy at 862 sensors (Lai et al., 2018)."""

    file = _at(
        f"{_TSL}/traffic",
        "traffic.csv",
        "cb06463d56fa17d87f47027cd9389ceae82a69eddee51cdb61480e120dab0b16",
    )
    freq = "h"


class Weather(_Benchmark):
    """21 readings every 10 minutes in 2020 (Max Planck Institute for Biogeochemistry, Jena)."""

    file = _at(
        f"{_TSL}/weather",
        "weather.csv",
        "34ee981d07313e51da2a50bb600072c8ae4a69cb4b0651f4cb93a069d7a2ba63",
    )
    freq = "10min"


class Exchange(_Benchmark):
    """Daily exchange rates of eight countries (Lai et al., 2018)."""

    file = _at(
        f"{_TSL}/exchange_rate",
        "exchange_rate.csv",
        "48b4d9d3d508f5104162e85b9a6042e3557fde11aa9f2944eba8c0d0efc89842",
    )
    freq = "D"


class Illness(_Benchmark):
    """Weekly counts of influenza-like illness (US CDC)."""

    file = _at(
        f"{_TSL}/illness",
        "national_illness.csv",
        "93601f64d2566dc796ca4305adad8b8560c2db1a1ff04543c3bd813a7263570a",
    )
    freq = "W-TUE"
    default_lookback = 36
    default_horizon = 24
