"""One column as times, whether it holds dates, epoch numbers, serials or steps."""

import re
import warnings
from datetime import datetime

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import says_step, says_time
from zoo.reading.times.cadence import DAY, share_on_grid
from zoo.reading.times.date_column import read_dates, unreadable_time, with_offsets
from zoo.reading.times.dates import is_date
from zoo.reading.values.numbers import is_number, read_number
from zoo.support.errors import ZooError

# For each way to count time: its zero, and microseconds in its unit.
_COUNTS = {
    "epoch_s": ("1970-01-01", 1e6),
    "epoch_ms": ("1970-01-01", 1e3),
    "epoch_us": ("1970-01-01", 1.0),
    "epoch_ns": ("1970-01-01", 1e-3),
    "excel": ("1899-12-30", 86_400e6),
}
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
DOTTED = "%Y.%m"
_DOTTED_WEEKS = (*range(1, 54), 60, 70, 80, 90)  # as hundredths


def spread(column: pd.Series, count: int = 24) -> pd.Series:
    """A few filled cells from all along the column."""
    few = column.iloc[:: max(1, len(column) // count)].dropna()
    return few if len(few) else column.dropna().iloc[:count]


def is_time_type(column: pd.Series | pd.Index) -> bool:
    """Whether the column has a type for times or periods."""
    return column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)


def holds_dates(column: pd.Series) -> bool:
    """Whether most of the column is dates, other than bare numbers."""
    if is_time_type(column):
        return True
    if column.dtype.kind != "O":
        return False
    texts = [str(cell).strip() for cell in spread(column)]
    if texts and says_time(str(column.name)) and all("." in t and is_date(t) for t in texts):
        return True  # 2024.01
    return 2 * sum(is_date(text) and not is_number(text) for text in texts) > len(texts)


def as_numbers(column: pd.Series) -> np.ndarray:
    """The column as floats, with NaN for what is no number."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    codes, cells = pd.factorize(column)
    texts = [str(cell).strip() for cell in cells]
    numbers = [read_number(text, "," if "," in text else ".") for text in texts]
    return np.array([*numbers, None], float)[codes]


def number_format(name: str, values: np.ndarray) -> str:
    """The `time_format` that these numbers are most likely in."""
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    is_whole = bool((values % 1 == 0).all())
    pattern = _PACKED.get(len(f"{low:.0f}"))
    if is_whole and pattern and "1800" < f"{low:.0f}"[:4] < "2200":
        few = pd.Series(values[:: max(1, len(values) // 200)]).map("{:.0f}".format)
        if pd.to_datetime(few, format=pattern, errors="coerce").notna().mean() > 0.95:
            return pattern
    for unit, (_, size) in list(_COUNTS.items())[:4]:
        if low * size > 1e14 and high * size < 5e15:  # 1973 to 2128
            return unit
    for unit, (_, size) in reversed(list(_COUNTS.items())[:4]):  # midnights, in any year
        if says_time(name) and low < high and not (values % (DAY / size)).any():
            return unit
    if low >= 1800 and high < 2200 and _has_dotted_months(values):
        return DOTTED
    if says_step(name) and name != "period":
        return "steps"
    if low >= 1000 and high <= 2200 and (is_whole or _is_months(values)):
        return "%Y" if is_whole else "years"
    return "excel" if low >= 10_000 and high <= 80_000 else "steps"


def read_stamps(column: pd.Series, context: Context) -> pd.Index:
    """The times, or integer steps, of a column that has no empty cell."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.dtype.categories.dtype)
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column).to_timestamp()
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.astype(str)
    form = context.options.time_format or ""
    if form in ("", DOTTED) and _is_dotted(column, form):
        context.found["time_format"] = DOTTED
        return _dotted_periods(column, context)
    if form in ("", "year_first"):
        if column.dtype.kind == "O" and (holds_dates(column) or _has_words(column)):
            return read_dates(column, context)
        form = _found_format(column, context)
    context.found["time_format"] = form
    if "%" in form:
        return _read_pattern(column, form, context)
    if form not in (*_COUNTS, "steps", "years"):
        raise ZooError(
            f"--data.time_format must be a pattern such as %d/%m/%Y, or one of "
            f"{', '.join(_COUNTS)}, years, steps or year_first; not {form!r}."
        )
    if holds_dates(column):  # declared for a file of numbers, and now given dates
        return read_dates(column, context)
    values = _finite(column, context)
    return (
        _steps(values, column, context)
        if form == "steps"
        else _count(values, form, column, context)
    )


def _has_dotted_months(values: np.ndarray) -> bool:
    """Whether the numbers are like 2020.01 to 2020.12, rather than fractions of years."""
    months = values % 1 * 100
    is_month = (abs(months - months.round()) < 0.02) & (months > 0.5) & (months < 12.5)
    is_digit = (abs(months / 10 - (months / 10).round()) < 0.002) & (months > 5)  # 2020.3
    return bool((is_month | is_digit).all())


def _is_dotted(column: pd.Series, form: str) -> bool:
    is_dotted = all(re.fullmatch(r"\d{4}\.\d\d?", f"{cell}".strip()) for cell in spread(column))
    return is_dotted and (bool(form) or _has_dotted_months(as_numbers(spread(column, 200))))


def _dotted_periods(column: pd.Series, context: Context) -> pd.DatetimeIndex:
    """2020.01 or 2020.1 as a month. A spreadsheet saves October's 2020.10 as 2020.1 too."""
    values = _finite(column, context)
    years, hundredths = np.divmod((values * 100).round().astype(np.int64), 100)
    if (hundredths % 10 == 0).all() and set(hundredths) == {10, 20, 30, 40}:
        months = hundredths // 10 * 3 - 2  # quarters
    elif (hundredths < 10).any() or (hundredths <= 12).all():
        months = hundredths
    else:  # months with no 0 in front, among which the neighbours tell January from October
        months = np.where(hundredths % 10 == 0, hundredths // 10, hundredths)
        others = pd.Series(np.where(months == 1, np.nan, months)).groupby(years)
        before, after = others.ffill(), others.bfill()
        is_between = before.isin([9, 11]) & ~after.isin([2]) | after.isin([9, 11]) & before.isna()
        is_spelt = column.astype(str).str.strip().str.endswith(".10").to_numpy()
        months[is_spelt if is_spelt.any() else (months == 1) & is_between] = 10
    if (bad := (months < 1) | (months > 12)).any():
        raise unreadable_time(column, bad, context, " as a year and a month")
    return pd.DatetimeIndex(((years - 1970) * 12 + months - 1).astype("M8[M]").astype("M8[us]"))


def _has_words(column: pd.Series) -> bool:
    return bool(np.isnan(as_numbers(spread(column))).mean() > 0.5)


def _is_months(years: np.ndarray) -> bool:
    return bool((abs(years * 12 - (years * 12).round()) < 0.07).all())


def _finite(column: pd.Series, context: Context) -> np.ndarray:
    values = as_numbers(column)
    if (bad := ~(abs(values) < 2.0**63)).any():
        raise unreadable_time(column, bad, context)
    return values


def _found_format(column: pd.Series, context: Context) -> str:
    if context.remembered.get("time_format") == "steps":
        return "steps"
    form = number_format(str(column.name), _finite(column, context))
    if form in _COUNTS and form != context.remembered.get("time_format"):
        what = "spreadsheet serials" if form == "excel" else f"{form[6:]} since 1970 (UTC)"
        context.note(
            f"Column {column.name!r} was read as {what}. If it is not, set --data.time_format."
        )
    return form


def _count(values: np.ndarray, form: str, column: pd.Series, context: Context) -> pd.DatetimeIndex:
    if form == "years":
        if (bad := (values < 1) | (values >= 9999)).any():
            raise unreadable_time(column, bad, context, " as a year")
        months = np.floor((values - 1970) * 12 + 0.1).astype(np.int64)
        return pd.DatetimeIndex(months.astype("M8[M]").astype("M8[us]"))
    zero, size = _COUNTS[form]
    if (bad := ~((values * size > -6e16) & (values * size < 2.5e17))).any():
        raise unreadable_time(column, bad, context, f" as {form}")
    micro = values * size
    if form == "excel":  # a serial is often saved with five decimals, which is about a second
        gaps = np.diff(np.unique(micro))
        usual = np.median(gaps) if len(gaps) else np.inf
        near_minute = abs(micro - (micro / 60e6).round() * 60e6).max() < 5e6
        grain = 60e6 if usual > 50e6 and near_minute else 1e6 if usual > 0.8e6 else 1e3
        micro = (micro / grain).round() * grain
    return pd.DatetimeIndex(np.datetime64(zero, "us") + micro.round().astype("m8[us]"))


def _steps(values: np.ndarray, column: pd.Series, context: Context) -> pd.Index:
    gaps = np.diff(np.unique(values))
    usual = np.quantile(gaps, 0.5, method="lower") if len(gaps) else 1
    is_whole = (values % 1 == 0).all()
    weeks = np.unique((values % 1 * 100).round(3))
    if 1800 < values.min() < 2200 and len(weeks) > 12 and np.isin(weeks, _DOTTED_WEEKS).all():
        raise ZooError(
            f"The times in {column.name!r} seem to be years and weeks, in which 2021.1 may be "
            "week 1 or 10. Write them as 2021-W01, or give the year and the week a column each."
        )
    if usual != 1 and (len(gaps) > 2 or not is_whole) and share_on_grid(gaps, usual) >= 0.8:
        usual = gaps[abs(gaps / usual - 1) <= 0.25].mean()
        context.note(f"Column {column.name!r} rises by {usual:g} a row; time is counted in rows.")
        values = ((values - values.min()) / usual).round() + values.min() // usual
    elif not is_whole:
        raise ZooError(
            f"The numbers in the time column {column.name!r} are not evenly spaced. Say what they "
            "are in --data.time_format, or take the rows in order with `--data.time_column none`."
        )
    return pd.Index(values.astype(np.int64))


def _read_pattern(column: pd.Series, pattern: str, context: Context) -> pd.DatetimeIndex:
    codes, cells = pd.factorize(column)
    is_float = column.dtype.kind == "f"
    texts = [f"{cell:.15g}" if is_float else str(cell).strip() for cell in cells]
    has_offset = "%z" in pattern
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about patterns with a day and no year
            read = pd.to_datetime(texts, format=pattern, errors="coerce", utc=has_offset)
    except (ValueError, re.error) as error:
        raise ZooError(f"--data.time_format {pattern!r} is not a pattern: {error}.") from error
    if (bad := read.isna()[codes]).any():
        raise unreadable_time(column, bad, context, f" of the form {pattern}")
    if not has_offset:
        return read[codes]
    offsets = np.array([datetime.strptime(text, pattern).utcoffset() for text in texts], "m8[us]")
    wall = read.tz_localize(None).to_numpy() + offsets
    return with_offsets(wall[codes], offsets[codes], column, context)
