"""Numeric columns that are not forecast by default: codes, flags, and copies of the date."""

import re

import numpy as np
import pandas as pd

from zoo.reading import names
from zoo.reading.context import Context

_SAMPLE = 400
_FEW_ROWS = 14
IDENTIFIER, DATE, RATE = "an identifier", "the date again", "a price or rate, which has no total"
CODE, FLAG, CHOSEN = "a code", "a flag of 0 or 1", "used only to filter the rows"
BALANCE, READING = "a balance, which has no total", "a reading, which has no total"
_FEW_SOLD = 5  # a median up to which a column is a small count, as a slow seller's is
_CODES = 1000, 10**6  # from four digits to six
_PRICE_ENDINGS = 0, 5, 9


def find_incidental(
    frame: pd.DataFrame, times: pd.Index, series: np.ndarray, context: Context
) -> dict[str, str]:
    """Each such column of the sorted rows that is not a named target, with what it is."""
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind == "f"]
    rows = np.arange(len(frame))
    if len(rows) > _SAMPLE:  # at random, since a stride could fall in step with a cycle
        rows = np.random.default_rng(0).integers(len(rows), size=_SAMPLE)
    sample = frame.take(rows)[numeric].to_numpy(float)
    is_whole = ~(sample % 1 > 0).any(0) & ~np.isnan(sample).all(0)
    restates = np.zeros(len(numeric), np.int8)
    # A fraction may be of a year, of a spreadsheet's day or of an epoch's second.
    able = is_whole | ((sample > 1000) | np.isnan(sample)).all(0)
    if isinstance(times, pd.DatetimeIndex) and able.any():
        restates[able] = _restating(sample[:, able], times[rows])

    found, unnamed = {}, {}
    for i, name in enumerate(numeric):
        if restates[i] and names.says_calendar(name):
            found[name] = DATE
        elif restates[i] > 1:
            unnamed[name] = DATE
        elif is_whole[i] and _is_identifier(name, frame[name], series, context):
            found[name] = IDENTIFIER
        elif is_whole[i] and names.says_calendar(name) and _counts(frame[name], times, series):
            found[name] = DATE
    # With no name to go by, the only column there is must be the one that is meant.
    found |= unnamed if len(found) + len(unnamed) < len(numeric) else {}
    found |= {name: CHOSEN for name in context.options.where or () if name in numeric}
    places = [i for i, name in enumerate(numeric) if name not in found]
    columns = pd.DataFrame(sample[:, places], columns=[numeric[i] for i in places])
    found |= _codes_and_flags(columns, is_whole[places], frame, context)
    rest = [name for name in numeric if name not in found]
    if context.targets is None and len(frame) >= _FEW_ROWS * (series[-1] + 1):
        whole = {name for name, is_so in zip(numeric, is_whole, strict=True) if is_so}
        found |= dict.fromkeys(_attributes(frame, rest, whole, series, context), CODE)
        rest = [name for name in rest if name not in found]
    if context.options.duplicates == "sum":
        levels = {name: RATE for name in rest if names.says_rate(name)}
        levels |= {x: BALANCE for x in rest if names.says_balance(x) and context.log}
        levels |= {x: READING for x in rest if names.says_reading(x) and x not in levels}
        found |= levels if len(levels) < len(rest) or context.targets else {}
    return {name: found[name] for name in numeric if name in found and not context.is_target(name)}


def _codes_and_flags(
    sample: pd.DataFrame, is_whole: np.ndarray, frame: pd.DataFrame, context: Context
) -> dict[str, str]:
    """Those among the sampled columns, if that leaves another to forecast."""
    whole = sample.loc[:, is_whole]
    highest = whole.max()
    # Beside other small counts, a column of 0 and 1 is a product that seldom sells.
    has_counts = ((highest > 1) & (whole.median() <= _FEW_SOLD) & (whole.min() == 0)).any()
    found = {}
    for name in whole:
        if context.is_named(name) or names.says_amount(name):
            continue
        if highest[name] <= 1 and context.targets is None:  # with targets, it is a covariate
            values, is_called_so = set(frame[name].dropna().unique()), names.says_flag(name)
            if values <= {0, 1} if is_called_so else values == {0, 1} and not has_counts:
                found[name] = FLAG
        elif _is_code(name, whole[name].dropna(), context) or _grades_another(name, frame):
            found[name] = CODE
    left = [name for name in sample if name not in found and not context.is_named(name)]
    return found if left or context.targets else {}


def _attributes(
    frame: pd.DataFrame, able: list[str], whole: set[str], series: np.ndarray, context: Context
) -> list[str]:
    """Whole numbers that no series changes, beside values that do.

    In a wide table they may be series, so a name must tell: their own, or one such as OBS_VALUE.
    """
    is_long = series.any() or any(re.search("(?i)^obs_|^value$", name) for name in able)
    is_inner = series[1:] == series[:-1]

    def is_fixed(name: str) -> bool:
        steps = (np.diff(frame[name].to_numpy()[:n])[is_inner[: n - 1]] for n in (99, len(frame)))
        return not any((abs(x) > 0).any() for x in steps)

    likely = (x for x in able if x in whole and (is_long or x.casefold().endswith("id")))
    fixed = [x for x in likely if not (context.is_named(x) or names.says_value(x)) and is_fixed(x)]
    has_others = fixed and any(not (context.is_named(x) or is_fixed(x)) for x in able)
    return fixed if has_others else []


def _grades_another(name: str, frame: pd.DataFrame) -> bool:
    """As Q_TG does TG."""
    other = re.sub(r"(?i)^q_|_(q|flag)$", "", name)
    return other != name and other in frame and frame[name].nunique() <= _FEW_ROWS


def _is_code(name: str, values: pd.Series, context: Context) -> bool:
    """By name; in a log also by a few numbers of one length, which are not round as prices are."""
    if not context.log:  # where MCC may be a share's ticker
        is_named = names.says_classification(name) or names.says_quality(name)
        return is_named and values.nunique() <= len(values) / 4
    is_uniform = _CODES[0] <= values.min() <= values.max() < min(10 * values.min(), _CODES[1])
    is_few = 1 < values.nunique() <= len(values) / 4
    is_priced = names.says_rate(name) or (values % 10).isin(_PRICE_ENDINGS).mean() > 0.5
    return names.says_classification(name) or (is_uniform and is_few and not is_priced)


def _restating(values: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
    """[rows, columns] -> for each column 0 if it is no part of the time, 2 if it is, 1 if maybe."""
    wall = times.tz_localize(None)
    year, month, day, weekday = (
        getattr(wall, part).to_numpy(float) for part in ("year", "month", "day", "day_of_week")
    )
    cyclic = [wall.quarter, month, day, wall.day_of_year, wall.hour, wall.minute, weekday > 4]
    cyclic += [wall.isocalendar()["week"], weekday, weekday + 1, (weekday + 1) % 7]
    cyclic += [(weekday + 1) % 7 + 1]
    verdict = np.zeros(values.shape[1], np.int8)
    order, is_long = wall.argsort(), len(np.unique(wall.asi8)) >= _FEW_ROWS
    is_empty = np.isnan(values) & (np.isnan(values).mean(0) < 0.5)  # a few may be

    def within(time: np.ndarray, slack: float) -> np.ndarray:
        """The first row rules out most columns, which keeps a wide table quick."""
        able = ~(abs(values[0] - time[0]) > slack)
        able[able] = ((abs(values[:, able] - time[:, None]) <= slack) | is_empty[:, able]).all(0)
        return able

    for part in (np.asarray(each, float) for each in cyclic):
        # A part of the date must repeat, or it could be a counter or a constant.
        is_sure = is_long and (np.diff(part[order]) < 0).any()
        verdict = np.maximum(verdict, within(part, 0) * (1 + is_sure))

    days = (wall.to_numpy() - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    # (the time in some unit, how far it may be off: by a time zone, or by the time of day)
    counts = [(year, 0.0), (100 * year + month, 0.0), (10_000 * year + 100 * month + day, 0.0)]
    counts += [(days * 86_400 * 1000**n, 86_400.0 * 1000**n) for n in range(4)]
    counts += [(days + 25_569, 1.0), (1970 + days / 365.2425, 0.1 + 0.9 * (month == 1).all())]
    for count, slack in counts:
        verdict[within(count, slack)] = 2
    return verdict


def _is_identifier(name: str, column: pd.Series, series: np.ndarray, context: Context) -> bool:
    """By a name such as 'Customer ID'; by one such as 'store' only if the values agree."""
    if names.says_code(name):
        return True
    if context.log and names.says_party(name):
        return True
    if not (names.says_id(name) or names.says_number(name) or names.says_event(name)):
        return False
    if context.log:
        return not names.says_amount(name) or names.says_number(name)
    values = column.to_numpy()
    steps = np.diff(values)[series[1:] == series[:-1]]
    steps = steps[~np.isnan(steps)]
    is_serial = (names.says_event(name) or name.casefold() == "id") and (steps > 0).all()
    return len(steps) > 1 and bool(is_serial or not steps.any())


def _counts(column: pd.Series, times: pd.Index, series: np.ndarray) -> bool:
    """Whether a column goes up by one at a time and starts again, as a fiscal week does."""
    within = series[1:] == series[:-1]
    steps, is_same_time = np.diff(column.to_numpy())[within], (times[1:] == times[:-1])[within]
    moves = steps[steps != 0]
    is_counter = 3 * (moves == 1).sum() >= 2 * len(moves) > 0 and (moves > 1).mean() < 0.1
    return bool(is_counter and not steps[is_same_time].any())
