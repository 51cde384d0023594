"""Notes on forecasts that go further than the history can tell."""

import numpy as np

from zoo.data.windowing.panel import Panel
from zoo.layers.effects.known import BEYOND
from zoo.layers.mixer.curves import LEAST_REACH
from zoo.layers.mixer.scenarios import FURTHEST
from zoo.support.errors import listing


def cautions(panel: Panel) -> list[str]:
    """For a panel in which each series is followed by the rows to forecast."""
    spec, table = panel.spec, panel.table
    reach = np.maximum(FURTHEST[0] * (table.lengths - spec.horizon), LEAST_REACH)
    is_far = (spec.horizon > reach).repeat(spec.n_targets)
    far = [table.labels(spec.targets)[x] for x in np.flatnonzero(is_far)[:1]]
    notes = [
        f"The horizon is over {FURTHEST[0]:g} times as long as the history of {name!r}"
        + f" and {is_far.sum() - 1:,} more" * int(is_far.sum() > 1)
        + ". So far ahead, the forecast only assumes that the series keeps its course."
        for name in far
    ]
    if outside := _outside_their_range(panel):
        notes.append(
            f"The future values of {listing(outside)} lie far outside those of the history. The "
            "forecast takes them as only a little outside, and its intervals allow for more."
        )
    if new := _with_new_categories(panel):
        notes.append(
            f"The future values of {listing(new)} hold a category that the history lacks. It is "
            "taken to have an average effect."
        )
    return notes


def _past_and_future(panel: Panel, function: np.ufunc, values: np.ndarray) -> list[np.ndarray]:
    """[series, channels] twice: the function over each series' history, and over its future."""
    bounds = panel.table.bounds
    found = function.reduceat(values, np.c_[bounds[:-1], bounds[1:] - panel.spec.horizon].ravel())
    return [found[::2], found[1::2]]


def _outside_their_range(panel: Panel) -> list[str]:
    known, spec = panel.known.numpy(), panel.spec
    (low, lowest), (high, highest) = (_past_and_future(panel, f, known) for f in (np.fmin, np.fmax))
    margin = 2 * BEYOND * (high - low)
    is_outside = ((lowest < low - margin) | (highest > high + margin)) & (margin > 0)
    groups = panel.table.nodes.n_aggregates if panel.table.nodes else 0  # their plans are not used
    is_outside = is_outside[groups:].any(0)
    channels = spec.channels(spec.future_covariates)
    return [x for x, outside in zip(channels, is_outside, strict=True) if outside]


def _with_new_categories(panel: Panel) -> list[str]:
    spec, names = panel.spec, []
    channels = np.array(spec.channels(spec.future_covariates))
    for name in (x for x in spec.supplied if x in spec.categories):
        is_known = panel.known[:, channels == name].any(1).numpy()
        before, ahead = _past_and_future(panel, np.logical_and, is_known)
        names += [name] * bool((before & ~ahead).any())
    return names
