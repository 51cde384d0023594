"""Auto's members: which are planned for the data and the time, and fitting them."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.layers.effects.effects import ROWS as EFFECT_ROWS
from zoo.layers.mixer.history import REACH
from zoo.models.ensembles.auto.cleaning import cleaned_windows
from zoo.models.ensembles.member import Member
from zoo.support.errors import ZooError, listing
from zoo.support.progress import shown
from zoo.support.spelling import get_logger

_SHORT_LOOKBACK = 24, 336  # its least and its most
_HALF_TRUSTED = 200  # separate examples, with which a member that learns has half of its prior
_FEWEST_EXAMPLES = 10  # separate ones
_TUNING_EXAMPLES = 512, 4096
_TUNING_SHARE = 0.2  # of the time, for cutting the examples

log = get_logger(__name__)

_GRACE = 2.0  # times the budget, after which a machine slower than the plan's is stopped


class Candidate(NamedTuple):
    """A member that may be fitted."""

    name: str
    recipe: dict[str, Any]
    prior: float
    """Its weight with no evidence, over ZeroShot's."""
    seconds: float
    """About what it needs, on one core of a laptop, to be fitted, validated, refitted and run."""


ZERO_SHOT = Candidate("ZeroShot", {"class_path": "ZeroShot"}, 1.0, 0.0)


def affordable(
    train: Windows, val: Windows | None, seconds: float
) -> tuple[list[Candidate], list[Candidate]]:
    """ZeroShot and the others that fit into so many seconds; and those that do not.

    The times follow from the data's size, not from a clock, so that a fit repeats exactly.
    """
    rows, zero_shot = float(np.median(train.rows[1] - train.rows[0])), _anchor_seconds(train, val)
    others = [*_ridges(train), *_tuned(train, rows, seconds, zero_shot), *_network(train)]
    left, planned, left_out = seconds - zero_shot, [ZERO_SHOT], list[Candidate]()
    for candidate in others:
        fits = candidate.seconds < left
        (planned if fits else left_out).append(candidate)
        left -= candidate.seconds * fits
    return planned, left_out


def spare_seconds(
    train: Windows, val: Windows | None, planned: Sequence[Candidate], seconds: float
) -> float:
    """What the planned members leave of the time."""
    return max(seconds - _anchor_seconds(train, val) - sum(x.seconds for x in planned), 0)


def _anchor_seconds(train: Windows, val: Windows | None) -> float:
    spec, (begin, end) = train.panel.spec, train.rows
    forecasts = (len(end) + 1.5 * len(val or ())) * spec.n_targets
    covariates = len(spec.channels(spec.supplied))
    return forecasts * _zero_shot_seconds(float(np.median(end - begin)), spec.horizon, covariates)


def _zero_shot_seconds(rows: float, horizon: int, covariates: int) -> float:
    effects = (4e-6 + 3e-7 * covariates) * min(rows, EFFECT_ROWS) * bool(covariates)
    return 1e-4 + 3e-7 * min(rows, REACH) + effects + 5e-6 * horizon


def _share_of_prior(train: Windows, lookback: int) -> float:
    """From 0 to 1, as the training rows hold more examples whose horizons do not overlap."""
    spec, windows = train.panel.spec, len(train.with_lookback(lookback))
    separate = (windows / spec.horizon + min(windows, spec.n_series)) * spec.n_targets
    return max(separate - _FEWEST_EXAMPLES, 0) / (separate + _HALF_TRUSTED)


def _short_lookback(spec: DataSpec) -> int:
    """A few seasons, and two horizons. Among many series, a shorter history is padded."""
    seasons = (7 if spec.season_length > 12 else 4) * spec.season_length
    rows = min(int(np.clip(max(seasons, 2 * spec.horizon), *_SHORT_LOOKBACK)), spec.lookback)
    return max(rows, min(3 * spec.horizon, _SHORT_LOOKBACK[0]) * (spec.n_series > 1))


def _ridges(train: Windows) -> list[Candidate]:
    spec, short = train.panel.spec, _short_lookback(train.panel.spec)
    kinds = {"Ridge": (max(spec.lookback, short), False)}
    if spec.past_covariates:
        kinds["Ridge with past covariates"] = short, True
    recipe = {"class_path": "QuantileRidge", "covariates": bool(spec.n_known)}
    return [
        Candidate(
            name,
            recipe | {"init_args": {"leading": leading}, "lookback": lookback},
            0.15 * share,
            1e-5 * lookback * (spec.horizon + 100),
        )
        for name, (lookback, leading) in kinds.items()
        if (share := _share_of_prior(train, lookback))
    ]


def _tuned(train: Windows, rows: float, seconds: float, to_run: float) -> list[Candidate]:
    each = 2 * _zero_shot_seconds(rows / 2, 24, 0)  # it is fitted twice
    examples = int(np.clip(_TUNING_SHARE * seconds / each, *_TUNING_EXAMPLES))
    recipe = {"class_path": "TunedZeroShot", "init_args": {"examples": examples}}
    share = _share_of_prior(train, max(int(rows) // 3, 1))
    tuned = Candidate("Tuned ZeroShot", recipe, 0.6 * share, 3 + examples * each + to_run)
    return [tuned] if share else []


def _network(train: Windows) -> list[Candidate]:
    spec, short = train.panel.spec, _short_lookback(train.panel.spec)
    examples = len(train.with_lookback(short)) * spec.n_targets
    recipe = {
        "class_path": "PooledNetwork",
        "init_args": {"width": 256 if examples > 20_000 else 128},
        "covariates": bool(spec.n_known),
        "lookback": short,
        "batch_size": max(int(np.clip(examples // 60, 8, 128)) // spec.n_targets, 1),
        "max_epochs": 12 if spec.n_known else 6,
    }
    share = _share_of_prior(train, short)
    network = Candidate("Network", recipe, 0.4 * share, min(1 + examples / 10_000, 10))
    return [network] if share > 0.3 else []


class Budget:
    """Seconds to spend from now on.

    Time in which other programs have the processor does not count, so that a busy machine gives
    the forecast of an idle one.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds, self.started, self.cpu_before = seconds, time.monotonic(), time.process_time()

    @property
    def spent(self) -> float:
        return min(time.monotonic() - self.started, time.process_time() - self.cpu_before)

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    def deadline(self, reserved: float = 0.0) -> float:
        """On the monotonic clock: when only `reserved` will be left, at the pace so far."""
        now = time.monotonic()
        return now + (self.left - reserved) * max((now - self.started) / max(self.spent, 0.1), 1)


def fitted_members(
    planned: Sequence[Candidate],
    train: Windows,
    val: Windows | None,
    hardware: Mapping[str, Any],
    seconds: float,
) -> list[tuple[Candidate, Member]]:
    """The candidates that could be fitted, each with its member. The first one always is."""
    budget, members = Budget(_GRACE * seconds), []
    cleaned = cleaned_windows(train), val and cleaned_windows(val)
    for number, candidate in enumerate(shown(planned, "Auto is fitting", lambda x: x.name)):
        if number and budget.left < 0:
            warn_of_time(planned[number:])
            break
        try:
            member = Member(train.panel.spec, candidate.recipe)
            windows = (train, val) if member.handles_outliers else cleaned
            member.estimate(*windows, hardware, budget.deadline())
            members.append((candidate, member))
        except ZooError as error:
            if not number:
                raise
            log.warning("Auto leaves out its member %s. %s", candidate.name, error)
    return members


def refit_members(
    members: Sequence[Member], train: Windows, hardware: Mapping[str, Any], seconds: float
) -> None:
    """Fit them again, to more rows."""
    budget, cleaned = Budget(_GRACE * seconds), cleaned_windows(train)
    for member in members:
        windows = train if member.handles_outliers else cleaned
        member.estimate(windows, None, hardware, budget.deadline())


def warn_of_time(left_out: Sequence[Candidate]) -> None:
    """Name the members that there was no time for, if there are any."""
    if names := [x.name for x in left_out]:
        log.warning("Skipped %s: the time budget ran out. Raise --time_budget.", listing(names))


def warn_of_unread_inputs(
    spec: DataSpec, candidates: Sequence[Candidate], read: Collection[str]
) -> None:
    """Of the candidates, only those with a look-back read these roles. Some are `read` anyway."""
    unread = spec.past_covariates * ("past_covariates" not in read) + spec.static
    if unread and not any("lookback" in x.recipe for x in candidates):
        log.warning("There are too few rows for Auto to learn from %s.", listing(unread))
