"""Whole jobs on real business data, with default settings.

    python benchmarks/business.py sums | holidays | costs [--model Auto] [--development]

`sums` adds up the default forecasts of juice and M5 sales, and divides by what was sold. `holidays`
forecasts Victoria's electricity demand a day ahead on weekday holidays. `costs` times --holidays
and `explain`. The files are read from the folder `business` in ZOO_DATA_DIR.
"""

import argparse
import logging
import time
from collections.abc import Callable

import holidays
import numpy as np
import pandas as pd
from wide_tasks import folder

import zoo

ORIGINS, MOST_M5_SERIES = 4, 300


def juice() -> tuple[pd.DataFrame, int, list[str]]:
    frame = pd.read_csv(folder("business") / "orange_juice.csv.gz", parse_dates=["week"])
    frame = frame.assign(id=frame.pop("store") + "/" + frame.pop("brand"))
    return frame.rename(columns={"week": "ds", "units": "y"}), 8, ["price", "deal", "feat"]


def m5() -> tuple[pd.DataFrame, int, list[str]]:
    """The file has rows only for the days with sales."""
    frame = pd.read_csv(folder("business") / "m5_sample.csv.gz", parse_dates=["date"])
    frame["id"] = frame["store"] + "/" + frame["item"]
    sales = frame.pivot_table("quantity_sold", "date", "id", "sum").asfreq("D").fillna(0)
    sales = sales.iloc[:, :: -(-sales.shape[1] // MOST_M5_SERIES)]
    sales = sales.where(sales.cummax() > 0).rename_axis(index="ds")
    return sales.stack().dropna().rename("y").reset_index(), 28, []


def sums(model: str, development: bool) -> pd.DataFrame:
    """For each of the last horizons, the forecasts' sum over that of the sales."""
    found = {}
    for name, (frame, horizon, known) in {"juice": juice(), "M5": m5()}.items():
        times, totals = np.sort(frame["ds"].unique()), []
        for back in range(ORIGINS * (1 + development), ORIGINS * development, -1):
            steps = times[-back * horizon :][:horizon]
            history, actual = frame[frame["ds"] < steps[0]], frame[frame["ds"].isin(steps)]
            grid = pd.MultiIndex.from_product(
                [history["id"].unique(), times], names=["id", "ds"]
            )  # the plan also covers weeks that have no row
            plan = frame.set_index(["id", "ds"])[known].reindex(grid).groupby("id").ffill()
            options = {"future": plan.reset_index(), "future_covariates": known} if known else {}
            forecast = zoo.forecast(
                history, horizon, model, id_column="id", targets="y", absent="missing", **options
            )
            both = actual.merge(forecast, left_on=["id", "ds"], right_on=["unique_id", "ds"])
            totals.append(both[["forecast", "y"]].sum())
        totals.append(sum(totals))
        found[name] = [x["forecast"] / x["y"] for x in totals]
    return pd.DataFrame(found, [*(f"origin {x + 1}" for x in range(ORIGINS)), "all"])


def victoria() -> pd.DataFrame:
    frame = pd.read_csv(folder("business") / "victoria_half_hourly.csv.gz", parse_dates=["Time"])
    hourly = frame.set_index("Time").resample("h").mean().tz_convert("Australia/Melbourne")
    return hourly.reset_index()


def holiday_errors(model: str, development: bool) -> pd.DataFrame:
    """The MAPE on each weekday holiday of 2014, or 2013, of a model fitted before that year."""
    frame, year = victoria(), 2013 if development else 2014
    days = [x for x in sorted(holidays.AU(subdiv="VIC", years=year)) if x.weekday() < 5]
    dates, found = frame["Time"].dt.date, {}
    for name, region in {"without --holidays": None, "with": "AU-VIC"}.items():
        options = {"targets": "Demand", "future_covariates": "Temperature", "holidays": region}
        fitted = zoo.fit(frame[frame["Time"].dt.year < year], 24, model, **options)
        found[name] = []
        for day in days:
            actual = frame[dates == day]
            forecast = fitted.forecast(frame[dates < day], actual.drop(columns="Demand"))
            errors = forecast["forecast"].to_numpy() / actual["Demand"].to_numpy() - 1
            found[name].append(100 * abs(errors).mean())
    table = pd.DataFrame(found, days)
    table.loc["mean"] = table.mean()
    return table


def seconds(job: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def costs(model: str, development: bool) -> pd.DataFrame:
    """CPU seconds, and their ratio."""
    demand = victoria()[["Time", "Demand"]][: 2 * 365 * 24]
    without, with_holidays = (
        seconds(lambda x=region: zoo.forecast(demand, 24, model, holidays=x), 2)
        for region in (None, "AU-VIC")
    )
    rng, names = np.random.default_rng(0), [f"x{i}" for i in range(20)]
    frame = pd.DataFrame(rng.normal(size=(20 * 528, len(names))), columns=names)
    frame["id"] = np.arange(20).repeat(528).astype(str)
    frame["ds"] = np.tile(pd.date_range("2023", periods=528), 20)
    frame["y"] = 100 + frame[names] @ rng.normal(0, 3, len(names)) + rng.normal(size=len(frame))
    is_past = frame.groupby("id").cumcount() < 500
    given = frame[is_past], frame[~is_past].drop(columns="y")
    fitted = zoo.fit(given[0], 28, model, id_column="id", future_covariates=names)
    forecast, explain = (
        seconds(lambda job=job: job(*given), 3) for job in (fitted.forecast, fitted.explain)
    )
    table = pd.DataFrame(
        [[without, with_holidays], [forecast, explain]],
        ["--holidays on two years of hours", "explain, with 20 covariates"],
        ["plain forecast", "with it"],
    )
    return table.assign(ratio=table["with it"] / table["plain forecast"])


JOBS = {"sums": sums, "holidays": holiday_errors, "costs": costs}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("--model", default="Auto")
    parser.add_argument("--development", action="store_true", help="Earlier rows, to design on.")
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)
    print(JOBS[given.job](given.model, given.development).round(3).to_string())
