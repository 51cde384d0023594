"""hierarchicalforecast's side of `reconciling.py`: reads arrays from a folder, and adds its own."""

import sys
import time
from pathlib import Path

import numpy as np
from hierarchicalforecast.methods import BottomUp, MinTrace

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    given, found = np.load(folder / "given.npz"), {}
    methods = {
        "bottom_up": BottomUp(),
        "wls": MinTrace("wls_var"),
        "mint_shrink": MinTrace("mint_shrink"),
    }
    arrays = {"S": given["sums"], "y_hat": given["base"]}
    past = {"y_insample": given["errors"], "y_hat_insample": np.zeros_like(given["errors"])}
    for name, method in methods.items():
        seconds = []
        for _ in range(3):
            start = time.process_time()
            found[name] = method.fit_predict(**arrays, **({} if name == "bottom_up" else past))[
                "mean"
            ]
            seconds.append(time.process_time() - start)
        found[f"{name} seconds"] = min(seconds)
    np.savez(folder / "found.npz", **found)
