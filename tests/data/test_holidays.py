"""Which holidays a model gets, and how it finds them again."""

from ast import literal_eval
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from zoo.data import DataSpec, OwnData
from zoo.data.calendars import holiday_dates, holidays
from zoo.data.reading import read_table


def days(start, end):
    times = pd.date_range(start, end)
    return pd.DataFrame({"y": np.random.default_rng(0).normal(100, 1, len(times))}, times)


def spec_until(end, place):
    spec = OwnData(days(pd.Timestamp(end) - pd.Timedelta("1100D"), end), horizon=7, holidays=place)
    return DataSpec.from_dict(spec.spec.to_dict())


def marks_on(day, spec):
    """The holiday columns that the model reads as set on a day."""
    table = read_table(days(pd.Timestamp(day) - pd.Timedelta("9D"), day))
    row = holidays.with_holidays(table, spec).frame.iloc[-1]
    named = (x for x in spec.holiday_columns if x != holidays.ANY_HOLIDAY)
    return {x: row[x] for x in named if row[x] in spec.categories[x]}


@pytest.mark.parametrize("year", [2021, 2022, 2023])  # in 2022 it is a Sunday
def test_christmas_is_marked_whatever_its_weekday(year):
    marks = marks_on(f"{year}-12-25", spec_until(f"{year}-12-01", "ES"))
    assert marks == {"holiday: Christmas Day": "on the day"}


def test_a_holiday_in_the_horizon_is_marked_though_the_next_year_has_none(monkeypatch, caplog):
    fair = np.array(["2021-12-05", "2022-12-05", "2023-12-05"], "M8[D]")
    calendar = {"Fair": fair, "New Year": np.arange("2020", "2035", dtype="M8[Y]").astype("M8[D]")}
    for module in (holidays, holiday_dates):
        monkeypatch.setattr(module, "calendar_of", lambda *_: calendar)
    assert marks_on("2023-12-05", spec_until("2023-12-01", "XX")) == {"holiday: Fair": "on the day"}
    assert "no date" not in caplog.text
    spec_until("2024-03-01", "XX")
    assert "no date for 'Fair' after 2024-03-01" in caplog.text


def test_a_working_saturday_is_marked_and_has_no_eve():
    spec, column = spec_until("2024-10-01", "RU"), "holiday: Working weekend day"
    assert marks_on("2024-11-02", spec)[column] == "on the day"
    assert spec.categories[column] == ["on the day"]
    assert column not in marks_on("2024-11-09", spec)


def test_a_renamed_holiday_is_found_by_its_dates(caplog):
    spec = spec_until("2024-03-01", "DE")
    old = {x: f"holiday: Old name {i}" for i, x in enumerate(spec.holiday_dates)}
    renamed = replace(
        spec,
        holiday_columns=tuple(old.values()),
        categories={old[x]: spec.categories[x] for x in old},
        holiday_dates={old[x]: spec.holiday_dates[x] for x in old},
    )
    for whit_monday in ("2024-05-20", "2040-05-21"):  # within the stored years, and after them
        (column,) = marks_on(whit_monday, spec)
        assert marks_on(whit_monday, renamed) == {old[column]: "on the day"}
    assert "no date" not in caplog.text
    assert not marks_on("2024-05-20", replace(renamed, holiday_dates={}))
    assert "no date for 'Old name 0'" in caplog.text


def test_a_holiday_that_the_library_has_dropped_keeps_its_stored_dates():
    column = "holiday: Town fair"
    spec = replace(
        spec_until("2024-03-01", "DE"),
        holiday_columns=(column,),
        categories={column: ["on the day"]},
        holiday_dates={column: ["2023-07-11", "2024-07-09"]},
    )
    assert marks_on("2024-07-09", spec) == {column: "on the day"}


def test_a_run_resumes_with_the_holidays_and_the_reading_that_it_began_with(zoo_cli):
    rows = days("2023-01-01", "2024-06-28")
    rows[(rows.index.day_of_week < 5) | (rows.index == "2024-04-27")].to_csv("rows.csv")
    data = "--data OwnData --data.path rows.csv --data.horizon 2 --data.holidays RU --data.freq D"
    run = "--model NLinear --run_dir run --trainer.max_epochs 1 --trainer.limit_train_batches 1"
    zoo_cli("fit", *run.split(), *data.split())
    # As format 2 wrote it: with a step of a day that was found, and under other names.
    checkpoint = torch.load("run/last.ckpt", weights_only=True)
    spec = checkpoint["hyper_parameters"]["spec"]
    del spec["found"]["where"], spec["holiday_dates"], spec["declared"]["freq"]
    checkpoint["hyper_parameters"]["spec"] = literal_eval(repr(spec).replace("y: ", "y: Old "))
    torch.save(checkpoint, "run/last.ckpt")
    more = "--ckpt_path run/last.ckpt --data.freq null --trainer.max_epochs 2"
    assert "Epoch 2" in zoo_cli("fit", *more.split())[1]
