"""What `Auto` tries, decided by the size and the shape of the data alone."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from zoo.data.spec import DataSpec
from zoo.models.ensembles.auto.opinions import INTERMITTENT
from zoo.models.ensembles.auto.shape import Shape

Recipe = dict[str, Any]

_RIDGE_EXAMPLES = 24576
_NETWORK_EXAMPLES = 4000  # with fewer, no RLinear is tried
_NETWORK_BATCH = 128  # single-channel examples in a step
_LONGEST_NETWORK_HORIZON = 64  # for the pooled network, unless there are covariates
_LEAST_EVIDENCE = 100  # separate examples, for the pooled network; for a ridge, a tenth of it
_LONG_SEASON, _LONG_SEASON_CELLS = 24, 20_000  # beyond both, ETS and ARIMA take too long
_FEW_SERIES = 200  # up to which Pretrained has been seen to help


class Candidate(NamedTuple):
    """A member that may be fitted."""

    recipe: Recipe
    prior: float = 0.0
    """Its weight with no evidence. The local models' median has the rest."""
    cost: float = 0.0
    """Of a local model: about how many times as long as Theta it takes."""
    needed: bool = False
    """Whether it is fitted whatever the time."""


def baselines(spec: DataSpec) -> list[Recipe]:
    """The naive forecasts."""
    seasonal = 1 < spec.season_length <= spec.lookback
    return [_recipe(name) for name in ("Naive", "SeasonalNaive")[: 1 + seasonal]]


def propose(shape: Shape, validated: bool) -> list[Candidate]:
    """The candidates, the most gain for the time first, each once."""
    local = list(_local(shape, shape.long))
    needed = [x for x in local if x.needed] + [
        Candidate(x, needed=True) for x in baselines(shape.spec)
    ]
    if not validated:
        return list(_local(shape, long=False))
    others = [x for x in local if not x.needed]
    pooled, simple = list(_pooled(shape)), [*_averages(shape), *_ridges(shape)]
    found = [*needed, *pooled, *others[:1], *simple, *others[1:], *_linear_networks(shape)]
    if shape.long and not shape.has_covariates:
        found = [*needed, *simple, *pooled, *_linear_networks(shape)]
    unique: dict[str, Candidate] = {}
    for candidate in found:
        unique.setdefault(describe(candidate.recipe), candidate)
    return list(unique.values())


def describe(recipe: Recipe) -> str:
    """A short name that tells a candidate from the others."""
    options = recipe.get("init_args", {})
    words = [str(recipe["lookback"])] if "lookback" in recipe else []
    words += [f"from {options['prior']}"] if "prior" in options else []
    words += [flag for flag in ("robust", "level", "hidden", "leading") if options.get(flag)]
    words += [flag for flag in ("log", "covariates") if recipe.get(flag)]
    words += [f"cycle {period:.0f}" for period in recipe.get("cycles", ())]
    return recipe["class_path"] + (f"({', '.join(words)})" if words else "")


def _local(shape: Shape, long: bool) -> Iterator[Candidate]:
    spec, m = shape.spec, shape.spec.season_length
    rows = {"max_rows": spec.lookback if long else shape.local_rows}
    yield Candidate(_recipe("Theta", rows, **shape.known), cost=1, needed=True)
    if long:
        return
    if shape.units <= _FEW_SERIES:
        yield Candidate(_recipe("Pretrained", **shape.known), prior=0.3, cost=0.5)
    if shape.plain and (shape.zeros > INTERMITTENT).any():
        yield Candidate(_recipe("Croston", rows | {"method": "tsb"}), cost=0.3, needed=True)
    costs = {"CES": 1.5} | ({"MSTL": 4} if m > 1 else {})
    if m < _LONG_SEASON or shape.rows * shape.units <= _LONG_SEASON_CELLS:
        costs |= {"ETS": 3 + m, "ARIMA": 6 + min(m, _LONG_SEASON)}
    for name, cost in costs.items():
        yield Candidate(_recipe(name, rows, **shape.known), cost=cost)


def _pooled(shape: Shape) -> Iterator[Candidate]:
    spec = shape.spec
    seasons = (7 if spec.season_length >= _LONG_SEASON else 4) * spec.season_length
    lookback = min(spec.lookback, max(min(seasons, 336), 2 * spec.horizon, 24))
    if spec.n_series > 1:  # among many series a short one is padded
        lookback = max(lookback, min(3 * spec.horizon, 24))
    examples = len(shape.train.with_lookback(lookback)) * spec.n_targets
    if (evidence := shape.evidence(lookback)) < _LEAST_EVIDENCE / 10:
        return
    share = _share(evidence)
    common = shape.known | {"lookback": lookback}
    yield Candidate(_recipe("PooledRidge", **common), 0.1 * share)
    if spec.past_covariates:
        yield Candidate(_recipe("PooledRidge", {"leading": True}, **common))
    if evidence >= _LEAST_EVIDENCE and (
        shape.has_covariates or spec.horizon <= _LONGEST_NETWORK_HORIZON
    ):
        size = max(int(np.clip(examples // 60, 8, _NETWORK_BATCH)) // spec.n_targets, 1)
        options = {"width": 256 if examples > 20_000 else 128}
        training = {"batch_size": size, "max_epochs": 12 if shape.has_covariates else 5}
        yield Candidate(_recipe("PooledNetwork", options, **common, **training), 0.5 * share)


def _averages(shape: Shape) -> Iterator[Candidate]:
    lookback, season, known = shape.spec.lookback, shape.season, shape.known
    if not shape.long:
        return
    if lookback > 1:
        yield Candidate(_recipe("Drift", **known))
        rows = min(max(shape.spec.horizon, 4), lookback)
        yield Candidate(_recipe("MovingAverage", lookback=rows, **known))
    for seasons in (3, 14) if season > 1 else ():
        if (held := min(seasons, lookback // season)) > 1:
            yield Candidate(_recipe("SeasonalMean", lookback=held * season, **known))


def _ridges(shape: Shape) -> Iterator[Candidate]:
    long, middle, short = shape.spec.lookback, shape.lookback(1 / 2), shape.lookback(1 / 8)
    known, year, cycles = (
        shape.known,
        shape.known | _cycles(shape.year),
        shape.known | _periodic(shape),
    )
    recent = "season" if shape.season > 1 else "last"
    variants: list[tuple[int, dict[str, Any], dict[str, Any]]] = [
        (long, {}, known),
        (short, {"level": True}, cycles),
        (middle, {"robust": True, "prior": "last"}, year),
        (short, {"robust": True}, cycles),
        (middle, {"robust": True, "prior": "last"}, cycles),
        (middle, {"robust": True, "prior": recent}, known),
        (short, {}, known),
        (long, {"robust": True}, cycles),
        (short, {"robust": True, "prior": "last"}, known),
        (shape.lookback(1 / 4), {"robust": True, "level": True}, year),
        (long, {}, year),
    ]
    if shape.positive:
        variants += [
            (long, {"robust": True, "prior": recent}, known | {"log": True}),
            (middle, {"robust": True}, cycles | {"log": True}),
        ]
    if not shape.long and shape.rows < 8 * shape.spec.horizon:  # too little to tell them apart
        variants = [
            x for x in variants if x[1].get("robust") and (x[2].get("log") or x[2].get("cycles"))
        ]
    for lookback, options, adjustments in variants:
        # A cycle is worth having for its own sake, however little is left to learn.
        if shape.evidence(lookback) >= (1 if "cycles" in adjustments else _LEAST_EVIDENCE / 10):
            options = options | {"max_examples": _RIDGE_EXAMPLES}
            yield Candidate(
                _recipe("Ridge", options, lookback=lookback, balance=True, **adjustments)
            )


def _linear_networks(shape: Shape) -> Iterator[Candidate]:
    spec = shape.spec
    worthwhile = shape.long or (shape.season >= _LONG_SEASON and shape.rows >= 16 * shape.season)
    if not worthwhile or len(shape.train) * spec.n_targets < _NETWORK_EXAMPLES:
        return
    long, middle, short = spec.lookback, shape.lookback(1 / 2), shape.lookback(1 / 8)
    linear = {"loss": "mae", "affine": False, "dropout": 0.3}
    deep = linear | {
        "hidden": [256, 256],
        "learning_rate": 2e-3,
        "schedule": "cosine",
        "dropout": 0.0,
    }
    common = shape.known | {"batch_size": max(_NETWORK_BATCH // spec.n_targets, 1), "balance": True}
    log = {"log": True} if shape.positive else {}
    prior = 0.1 * _share(shape.evidence(long))
    yield Candidate(_recipe("RLinear", linear, lookback=long, **common), prior)
    yield Candidate(_recipe("RLinear", deep, lookback=middle, **common), prior)
    yield Candidate(_recipe("RLinear", deep, lookback=short, **common, **_periodic(shape)), prior)
    yield Candidate(_recipe("RLinear", deep, lookback=long, **common, **log), prior)


def _share(evidence: float) -> float:
    """Of its full prior weight, for a model that has so many separate examples to learn from."""
    return evidence / (evidence + _LEAST_EVIDENCE)


def _periodic(shape: Shape) -> dict[str, Any]:
    return _cycles(shape.week + shape.year)


def _cycles(periods: list[float]) -> dict[str, Any]:
    return {"cycles": periods} if periods else {}


def _recipe(name: str, options: dict[str, Any] | None = None, **member: Any) -> Recipe:
    return {"class_path": name, "init_args": options or {}, **member}
