"""Score a model's default forecast in the generated situations, for steps and for totals.

    python benchmarks/everyday.py Auto --output docs/results/situations.csv
    python benchmarks/everyday.py ZeroShot --development --situations launch holiday

Error and bias are in percent of the true expected values. Where those are smaller than a tenth of
the history's mean, as for a product that has ended, they are in percent of that mean. Coverage is
that of the 80% intervals.
"""

import argparse
import json
import logging
import time
from pathlib import Path

import pandas as pd
from situations import SITUATIONS, Case, case_of

import zoo
from zoo.analysis.suite.store import Store

_DEVELOPMENT_SEEDS = 1000  # and on


def score(case: Case, model: str | dict) -> dict[str, float]:
    fitted = zoo.fit(case.history, case.horizon, model, **case.options)
    steps, total = (
        fitted.forecast(case.history, case.future, sum_over=x) for x in (None, "horizon")
    )
    usual, size = case.history["y"].abs().mean(), abs(case.truth).mean()
    errors = (
        100 * (steps["forecast"].to_numpy() - case.truth) / (size if size > usual / 10 else usual)
    )

    def coverage(table: pd.DataFrame, actual) -> float:
        low, high = table[["lo-80", "hi-80"]].to_numpy().T
        slack = 1e-3 * usual
        return 100 * ((low - slack <= actual) & (actual <= high + slack)).mean()

    return {
        "error": abs(errors).mean(),
        "bias": errors.mean(),
        "coverage": coverage(steps, case.futures),
        "total_error": abs(errors.mean()),
        "total_coverage": coverage(total, case.futures.sum(1)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("model", help="A model from `zoo list`.")
    parser.add_argument("--options", type=json.loads, default={}, help="Its arguments, as JSON.")
    parser.add_argument("--situations", nargs="+", choices=SITUATIONS, default=list(SITUATIONS))
    parser.add_argument("--cases", type=int, default=8, help="Of each situation.")
    parser.add_argument("--development", action="store_true", help="Other cases, to design on.")
    parser.add_argument("--output", type=Path, default=Path("runs/situations.csv"))
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)

    settings = {x: getattr(given, x) for x in ("cases", "development")}
    store, rows = Store(given.output, given.model, given.options, settings, "situation"), {}
    first = _DEVELOPMENT_SEEDS * given.development
    for name in given.situations:
        if not (row := store.find(name)):
            start = time.process_time()
            scores = [score(case_of(name, first + x), store.recipe) for x in range(given.cases)]
            seconds = {"cpu_seconds": round(time.process_time() - start, 1)}
            row = store.add(name, pd.DataFrame(scores).mean().to_dict() | seconds)
        rows[name] = row
    columns = ["error", "bias", "coverage", "total_error", "total_coverage"]
    print(pd.DataFrame.from_dict(rows, orient="index")[columns].round(1).to_string())


if __name__ == "__main__":
    main()
