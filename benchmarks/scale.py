"""Time `zoo forecast --jobs` and statsforecast from file to file, and measure their memory.

Each run is a command of its own, so its imports and the start of its workers count. A row is added
to the CSV as soon as it is measured, and a row that is there already is not measured again.
It needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pyarrow import parquet
from retail import HORIZON, SEASON, write_sales
from turns import ONE_THREAD

MODELS = ["Theta", "ETS", "ZeroShot", "Auto"]
PEERS = {"Theta": "DynamicOptimizedTheta", "ETS": "AutoETS"}  # the same methods, as in local.py
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Run(NamedTuple):
    library: str
    model: str
    series: int
    jobs: int


def forecast_as_peer(model: str, jobs: str, source: str, output: str) -> None:
    """In the peer's own process, with the same intervals as zoo's."""
    from statsforecast import StatsForecast, models

    peer = getattr(models, PEERS[model])(season_length=SEASON)
    forecaster = StatsForecast([peer], freq="MS", n_jobs=int(jobs))
    forecast = forecaster.forecast(df=pd.read_parquet(source), h=HORIZON, level=[80, 95])
    forecast.to_parquet(output, index=False)


def command(run: Run, source: Path, output: Path, peers: str) -> list[object]:
    if run.library == "statsforecast":
        return [peers, __file__, "--as_peer", run.model, run.jobs, source, output]
    options = ["--horizon", HORIZON, "--model", run.model, "--jobs", run.jobs]
    files = ["--output", output, "--run_dir", output.with_name("run")]
    return [sys.executable, "-m", "zoo", "forecast", source, *options, *files]


def measure(run: Run, data: Path, peers: str) -> dict[str, object]:
    """The CPU time is that of all the run's processes, and the memory that of the largest."""
    if not (source := data / f"sales_{run.series}.parquet").exists():
        write_sales(source, run.series)
    with tempfile.TemporaryDirectory(dir=data) as folder:
        output, load, began = Path(folder, "forecast.parquet"), os.getloadavg()[0], time.monotonic()
        words = list(map(str, command(run, source, output, peers)))
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - began
        if status or parquet.read_metadata(output).num_rows != run.series * HORIZON:
            sys.exit(f"{run} failed, or left out some series.")
    return run._asdict() | {
        "seconds": round(seconds, 1),
        "CPU seconds": round(usage.ru_utime + usage.ru_stime, 1),
        "peak (GB)": round(usage.ru_maxrss * RSS_UNIT / 1e9, 2),
        "load before": round(load, 1),
    }


def compared(table: pd.DataFrame) -> pd.DataFrame:
    """With each of zoo's rates over its own on one job, and over the peer's on its most series."""
    table = table.assign(**{"series a second": table["series"] / table["seconds"]})
    ours, theirs = (table[table["library"] == name] for name in ("zoo", "statsforecast"))
    references = {
        "times one job": (ours[ours["jobs"] == 1], ["model", "series"]),
        "times statsforecast": (theirs.sort_values("series"), ["model", "jobs"]),
    }
    for name, (rows, keys) in references.items():
        rates = rows.groupby(keys)["series a second"].last().rename("reference")
        table[name] = ours["series a second"] / ours.join(rates, on=keys)["reference"]
    return table.drop(columns="hardware").round(2)


def main() -> None:
    from run import hardware, markdown

    from zoo.support.files import write_csv

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=MODELS)
    parser.add_argument("--series", nargs="+", type=int, default=[100_000, 1_000_000])
    parser.add_argument("--jobs", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--peers", help="the Python of an environment that has peers.txt installed")
    parser.add_argument("--peer_series", type=int, default=20_000, help="how many it is given")
    parser.add_argument(
        "--data", type=Path, default=Path("runs/scale"), help="for the made-up files"
    )
    parser.add_argument("--results", type=Path, default=Path("docs/results/scale.csv"))
    args = parser.parse_args()

    runs = [Run("zoo", x, n, jobs) for n in args.series for x in args.models for jobs in args.jobs]
    shared = [model for model in args.models if model in PEERS and args.peers]
    runs += [Run("statsforecast", x, args.peer_series, jobs) for x in shared for jobs in args.jobs]
    rows = pd.read_csv(args.results).to_dict("records") if args.results.exists() else []
    done = {Run(*(row[name] for name in Run._fields)) for row in rows}
    args.data.mkdir(parents=True, exist_ok=True)
    for run in (run for run in runs if run not in done):
        print(run, file=sys.stderr)
        rows.append(measure(run, args.data, args.peers) | {"hardware": hardware()})
        write_csv(args.results, pd.DataFrame(rows))
    print(markdown(compared(pd.DataFrame(rows))))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--as_peer"]:
        forecast_as_peer(*sys.argv[2:])
    else:
        main()
