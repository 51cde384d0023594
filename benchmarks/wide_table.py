"""Peak memory of DLinear at horizon 720 on a generated table of Traffic's size (17,544 x 862)."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

ROWS, COLUMNS = 17_544, 862
FIT = "fit --model DLinear --data OwnData --data.path wide.csv --run_dir run"
COMMANDS = {
    # Every step takes the same memory, so a few are enough.
    "fit": f"{FIT} --data.lookback 336 --data.horizon 720 --trainer.max_epochs 1 "
    "--trainer.limit_train_batches 5",
    "test": "test --ckpt_path run/best.ckpt",
}


def write_table(path: Path) -> None:
    rng, hours = np.random.default_rng(0), np.arange(ROWS)[:, None]
    values = 2 + np.sin(2 * np.pi * hours / 24 + rng.uniform(0, 6, COLUMNS))
    values += rng.normal(0, 0.2, values.shape)
    times = pd.date_range("2016-07-01", periods=ROWS, freq="h", name="date")
    pd.DataFrame(values.round(4), times).add_prefix("sensor ").to_csv(path)


def peaks() -> Iterator[dict[str, object]]:
    with tempfile.TemporaryDirectory() as folder:
        write_table(Path(folder, "wide.csv"))
        for name, command in COMMANDS.items():
            arguments = [sys.executable, "-m", "zoo", *command.split()]
            process = subprocess.Popen(arguments, cwd=folder, stdout=sys.stderr)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"zoo {name} failed")
            kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
            yield {"command": f"zoo {name}", "peak memory (GB)": kilobytes * 1024 / 1e9}
