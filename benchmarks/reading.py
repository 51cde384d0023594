"""Time and memory of reading a clean file, against `pandas.read_csv` with date parsing.

Each reading has a process of its own, so that its peak memory is its own (Linux only).
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path


def write(path: Path, rows: int, columns: int) -> None:
    import numpy as np
    import pandas as pd

    values = np.random.default_rng(0).normal(50, 10, (rows, columns)).round(4)
    times = pd.date_range("2016-07-01", periods=rows, freq="min", name="date")
    pd.DataFrame(values, times).add_prefix("x").to_csv(path)


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def read_once(reader: str, path: str, arrow: str) -> None:
    if arrow == "without":
        sys.modules["pyarrow"] = None
    import pandas as pd

    from zoo.data.reading import read_table

    before, started = megabytes("VmRSS"), time.perf_counter()
    if reader == "zoo":
        read_table(path)
    else:
        pd.read_csv(path, parse_dates=["date"])
    print(json.dumps([time.perf_counter() - started, megabytes("VmHWM") - before]))


def measure(path: Path, arrow: str, repeats: int) -> list[list[float]]:
    """The least (seconds, megabytes) of zoo and of pandas, which take turns."""
    runs = {"zoo": [], "pandas": []}
    for _ in range(repeats):
        for reader, results in runs.items():
            command = [sys.executable, __file__, reader, str(path), arrow]
            results.append(json.loads(subprocess.check_output(command)))
    return [list(map(min, zip(*results, strict=True))) for results in runs.values()]


def compare(most_rows: int = 2_000_000, repeats: int = 2) -> Iterator[dict[str, object]]:
    """A row for each size of file, with and without pyarrow."""
    with tempfile.TemporaryDirectory() as folder:
        for rows, columns in ((most_rows // 10, 7), (most_rows, 7), (17_544, 862)):
            write(path := Path(folder, "clean.csv"), rows, columns)
            for arrow in ("with", "without"):
                (ours, our_mb), (theirs, their_mb) = measure(path, arrow, repeats)
                yield {
                    "rows × columns": f"{rows:,} × {columns + 1}",
                    "pyarrow": arrow,
                    "zoo (s)": ours,
                    "pandas (s)": theirs,
                    "ratio": ours / theirs,
                    "zoo (MB)": our_mb,
                    "pandas (MB)": their_mb,
                }


if __name__ == "__main__":
    read_once(*sys.argv[1:])
