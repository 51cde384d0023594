"""Whether `zoo tune` lowers the test error: `python benchmarks/tuning.py`.

Three networks' ETTh1 configs are tuned on three data sets at horizon 24. Only then are the config
and its best.yaml scored on the test rows. After a kill, the same command goes on where it stopped.
"""

import argparse
import sys
from contextlib import redirect_stdout
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from run import markdown

from zoo.cli.main import main as zoo
from zoo.support.files import write_csv, write_text

NETWORKS = ("DLinear", "NHITS", "Convformer")
DATA: dict[str, dict[str, Any]] = {  # what must differ from the ETTh1 config
    "Illness": {"data.calendar": [], "data.lookback": 104},
    "Exchange": {"data.calendar": []},
    "ETTh1": {},
}


def command(name: str, options: dict[str, Any]) -> None:
    with redirect_stdout(sys.stderr):
        if status := zoo([name, *(f"--{option}={value}" for option, value in options.items())]):
            raise SystemExit(status)


def measure(network: str, data: str, trials: int, folder: Path) -> dict[str, Any]:
    start = {"config": f"{network.lower()}_etth1", "data": data, "data.horizon": 24} | DATA[data]
    command("tune", start | {"trials": trials, "run_dir": folder})
    tried = pd.read_csv(folder / "trials.csv").set_index("trial")

    study = {"models": {"before": start, "after": "best.yaml"}, "reference": "before"}
    write_text(path := folder / "test.yaml", yaml.safe_dump(study, sort_keys=False))
    command("benchmark", {"config": path, "output": folder, "work_dir": folder / "jobs"})
    rows = pd.read_csv(folder / "test.csv").set_index("key")["standardized.mse"]
    test = pd.read_csv(folder / "test-tests.csv").iloc[0]
    after, before = (rows[run.partition("@")[0]] for run in test["runs"].split(" against "))
    return {
        "network": network,
        "data": data,
        "validation MSE before": tried["mse"][0],
        "validation MSE after": tried["mse"].min(),
        "test MSE before": before,
        "test MSE after": after,
        "p": test["p_value"],
        "trials": len(tried),
        "pruned": (tried["state"] == "pruned").sum(),
        "seconds": tried["seconds"].sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="for each network and data set")
    parser.add_argument("--networks", nargs="+", default=NETWORKS, help="any with an ETTh1 config")
    parser.add_argument("--data", nargs="+", default=list(DATA), choices=DATA)
    parser.add_argument("--work_dir", type=Path, default=Path("runs/tuning"))
    parser.add_argument("--output", type=Path, default=Path("docs/results/tuning.csv"))
    args, rows = parser.parse_args(), []
    for data, network in product(args.data, args.networks):
        rows.append(measure(network, data, args.trials, args.work_dir / f"{network}_{data}"))
        write_csv(args.output, pd.DataFrame(rows).round(6))
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
