"""Fitting candidates one after another, until they or the time run out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from zoo.core.direct import DirectForecaster
from zoo.data.batch import Window
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.blend import Blend
from zoo.models.ensembles.auto.budget import Budget
from zoo.models.ensembles.auto.candidates import Candidate, describe
from zoo.models.ensembles.auto.opinions import ask, is_local
from zoo.models.ensembles.auto.repairs import of_series
from zoo.models.ensembles.member import Member
from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger

log = get_logger(__name__)


class Trial(NamedTuple):
    """A fitted candidate."""

    candidate: Candidate
    member: Member
    answers: list[Tensor]
    """To `ask`, for each batch of validation windows."""
    seconds: float
    later: float
    """The seconds that a local model will need to be fitted to, and to forecast, every series."""


@dataclass
class Search:
    """One round of trials.

    Attributes:
        blend: Its repairs are settled.
        train: The training windows, as they came.
        val: The validation windows, perhaps of only some series.
        hardware: The Trainer's options for a network.
        budget: For the trials, and for what the local models will need later.
    """

    blend: Blend
    train: Windows
    val: Windows | None
    hardware: dict[str, Any]
    budget: Budget

    def run(self, candidates: list[Candidate]) -> list[Trial]:
        """The candidates that are needed, and every other that there is time for."""
        trials: list[Trial] = []
        skipped = 0
        for candidate in self.budget.shown("trying", candidates, lambda x: describe(x.recipe)):
            reserved = sum(x.later for x in trials)
            if (
                not candidate.needed
                and _expected_seconds(candidate, trials) > self.budget.left - reserved
            ):
                skipped += 1
                continue
            try:
                trial = self._try(candidate, reserved)
            except ZooError as error:
                if candidate.needed:
                    raise
                log.info("Auto leaves out %s. %s", describe(candidate.recipe), error)
                continue
            if not candidate.needed and trial.later > max(self.budget.left - reserved, 1):
                skipped += 1
            elif is_local(trial.member) or all(x.isfinite().all() for x in trial.answers):
                trials.append(trial)
            else:
                log.info(
                    "Auto leaves out %s. Its forecasts are not finite.", describe(candidate.recipe)
                )
        if skipped:
            log.info("The time budget ran out with %d of Auto's candidates untried.", skipped)
        return trials

    @cached_property
    def windows(self) -> list[Window]:
        """The validation batches. Each history is repaired on its own, and the targets are not."""
        scaler, batches = self.train.panel.scaler, self.val.batches() if self.val else ()
        return [x._replace(batch=self.blend.repairs.apply_to(x.batch, scaler)) for x in batches]

    @cached_property
    def _repaired(self) -> tuple[Windows, Windows | None]:
        repairs = self.blend.repairs
        return repairs.apply_to_all(self.train), self.val and repairs.apply_to_all(self.val)

    def _try(self, candidate: Candidate, reserved: float) -> Trial:
        (train, val), windows, long = self._repaired, self.windows, self.blend.long
        start, scaler, later = self.budget.spent, train.panel.scaler, 0.0
        with own_random_numbers():
            member = Member(train.panel.spec, candidate.recipe)
            if not is_local(member):
                deadline = self.budget.deadline(reserved)
                member.estimate(train, val, self.hardware, deadline)
            else:
                member.quieten()
            if is_local(member) and not long:
                tried = np.isin(train.split.start, (val or train).split.start)
                member.estimate(of_series(train, tried), None, self.hardware)
                later = 1.5 * (self.budget.spent - start) / tried.mean()
        with torch.no_grad():
            answers = [ask(member, x.batch, scaler, long) for x in windows]
        return Trial(candidate, member, answers, self.budget.spent - start, later)


def least_seconds(member: Member, seconds: float) -> float:
    """What a like fit must be allowed: a network can stop early, a direct fit cannot."""
    return seconds / (1 if isinstance(member.model, DirectForecaster) else 4)


@contextmanager
def own_random_numbers() -> Iterator[None]:
    """Make a fit the same whatever ran before it."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        yield


def _expected_seconds(candidate: Candidate, trials: list[Trial]) -> float:
    if candidate.cost:
        known = (x for x in trials if x.candidate.cost >= 1)
        return candidate.cost * min((x.seconds + x.later) / x.candidate.cost for x in known)
    alike = [
        x for x in trials if x.candidate.recipe["class_path"] == candidate.recipe["class_path"]
    ]
    return min((least_seconds(x.member, x.seconds) for x in alike), default=0)
