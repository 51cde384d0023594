"""Fitting Auto's members within its time."""

from collections.abc import Mapping, Sequence
from typing import Any

from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.budget import Budget
from zoo.models.ensembles.auto.cleaning import cleaned_windows
from zoo.models.ensembles.auto.plan import Candidate
from zoo.models.ensembles.member import Member
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_GRACE = 2.0  # times the budget, after which a machine slower than the plan's is stopped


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
    for number, candidate in enumerate(budget.shown("fitting", planned, lambda x: x.name)):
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


def warn_of_unread_inputs(spec: DataSpec, candidates: Sequence[Candidate]) -> None:
    """Only the members with a look-back read past covariates and static attributes."""
    unread = spec.past_covariates + spec.static
    if unread and not any("lookback" in x.recipe for x in candidates):
        log.warning("There are too few rows for Auto to learn from %s.", listing(unread))
