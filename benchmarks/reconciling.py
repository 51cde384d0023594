"""The reconciliation alone: `python benchmarks/reconciling.py peer PYTHON`, or `... large`.

`peer` gives zoo and hierarchicalforecast, under that interpreter, the same forecasts and errors,
and compares their results and times. `large` times a hierarchy of 100,000 bottom series.
"""

import argparse
import logging
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from hierarchies import SETS, Set, read

import zoo
from zoo.core.reconciliation.covariance import Covariance
from zoo.core.reconciliation.projection import Projection
from zoo.data.ahead.future import read_like

COMPARED = {
    "tourism_fpp3": Set([["state", "region"], ["purpose"]], 8, np.nan),
    "tourism_large": SETS["tourism_large"],
}


def reconciled(method, sums, base, errors):
    """As `zoo.forecast` does it, but with the errors' own variances, which the peer takes."""
    variance = np.square(errors).mean(1)
    covariance = None
    if method == "wls":
        covariance = Covariance(variance, np.empty((len(variance), 0)))
    elif method == "mint_shrink":
        covariance = Covariance.correlation(errors).scaled(variance)
    projection = Projection(sums, covariance)
    return projection.with_totals(projection.bottom(base))


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def against_peer(python):
    """The forecast is the median of five seasons, and the errors are the seasonal naive's."""
    print("set,nodes,method,largest_relative_difference,zoo_cpu_seconds,peer_cpu_seconds")
    for name, (hierarchy, horizon, _) in COMPARED.items():
        table = zoo.data.OwnData(read(name), horizon=horizon, hierarchy=hierarchy).table
        y, season = table.frame["y"].to_numpy().reshape(len(table.ids), -1), table.season_length
        # Medians, so that the base forecasts do not add up already.
        cycles = y[:, -5 * season :].reshape(len(y), 5, season)
        base = np.tile(np.median(cycles, 1), horizon // season)
        errors = y[:, season:] - y[:, :-season]
        sums = table.nodes.sums
        with tempfile.TemporaryDirectory() as folder:
            whole = np.vstack([sums.toarray(), np.eye(sums.shape[1])])
            np.savez(Path(folder, "given.npz"), sums=whole, base=base, errors=errors)
            script = Path(__file__).with_name("contestant_hierarchicalforecast.py")
            subprocess.run([python, script, folder], check=True)
            peer = dict(np.load(Path(folder, "found.npz")))
        for method in ("bottom_up", "wls", "mint_shrink"):
            # The peer takes the errors' means out, for MinT only.
            own = errors - errors.mean(1, keepdims=True) * (method == "mint_shrink")
            runs = [timed(reconciled, method, sums, base, own) for _ in range(3)]
            difference = (np.abs(runs[0][0] - peer[method]) / y.mean(1, keepdims=True)).max()
            figures = difference, min(x for _, x in runs), peer[f"{method} seconds"]
            print(name, len(y), method, *(f"{x:.2g}" for x in figures), sep=",")


def large():
    """500 stores in 20 regions, crossed with 200 items in 10 categories; 36 months each."""
    rng, rows, horizon = np.random.default_rng(0), 36, 12
    store, item, month = np.indices((500, 200, rows), np.int16).reshape(3, -1)
    level = rng.lognormal(3, 1, 100_000).repeat(rows)
    frame = pd.DataFrame({"region": store // 25, "store": store, "category": item // 20})
    frame = frame.assign(item=item, ds=pd.date_range("2020", periods=rows, freq="MS")[month])
    frame["y"] = rng.poisson(level * rng.lognormal(0, 0.1, rows)[month])
    hierarchy = [["region", "store"], ["category", "item"]]
    print("work,cpu_seconds,peak_megabytes_so_far")

    def show(label, work, *arguments, **options):
        result, seconds = timed(work, *arguments, **options)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        print(label, f"{seconds:.1f}", peak, sep=",", flush=True)
        return result

    model = show("read and fit Naive", zoo.fit, frame, horizon, "Naive", hierarchy=hierarchy)
    table = show("read and add up", read_like, frame, model.spec, model.spec.columns)
    del frame
    y = table.frame["y"].to_numpy().reshape(len(table.ids), -1)
    base = np.median(y, 1, keepdims=True).repeat(horizon, 1)
    for method in ("wls", "mint_shrink"):
        show(f"{method} alone", reconciled, method, table.nodes.sums, base, np.diff(y))
    show("forecast with no intervals", model.forecast, table, levels=())
    show("forecast with intervals", model.forecast, table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["peer", "large"])
    parser.add_argument("python", nargs="?", default=".venv-peers/bin/python")
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)
    against_peer(given.python) if given.what == "peer" else large()
