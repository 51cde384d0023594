"""Running a pipeline on many groups, in small batches of like length."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

import torch
from torch import Tensor

from zoo.metrics.interpolation import interpolate
from zoo.models.foundation.inputs import PATCH, Group
from zoo.models.foundation.loading import BOLT
from zoo.support.progress import shown

_TOKENS = {"cpu": 1024, "cuda": 8192}  # in a batch; on a CPU, its activations stay in the cache
_MOST_PADDING = 0.1  # of a batch's tokens
_ENDS_OF_95 = 0.025, 0.975

_drawing = threading.Lock()


def probabilities_of(own: list[float]) -> Tensor:
    """The network's, with the ends of the 95% interval if they lie within those."""
    return torch.tensor(sorted({*own, *(x for x in _ENDS_OF_95 if own[0] < x < own[-1])}))


def quantiles_of(
    pipeline: Any, groups: Iterable[Group], shape: tuple[int, int, int], **options: Any
) -> Tensor:
    """[windows, horizon, targets, probabilities], where `shape` gives the first three.

    Between its own quantiles the makers interpolate by probability, and so does this.
    """
    horizon, own = shape[1], torch.tensor(pipeline.quantiles)
    found, device = torch.empty(*shape, len(own)), pipeline.model.device.type
    batches = list(_batches(groups, horizon, _TOKENS.get(device, _TOKENS["cpu"])))
    for batch in shown(batches, "Chronos is forecasting", lambda _: "batch"):
        with torch.no_grad(), torch.autocast(device, enabled=False):
            answers = _predicted(pipeline, batch, horizon, options)
        for group, answer in zip(batch, answers, strict=True):
            found[group.window, :, group.targets] = answer.permute(2, 0, 1)
    return interpolate(probabilities_of(pipeline.quantiles), own, found).sort().values


def _predicted(pipeline: Any, batch: list[Group], horizon: int, options: dict[str, Any]) -> Any:
    """For each group, [targets, quantiles, horizon]."""
    if type(pipeline).__name__ == BOLT:
        return pipeline.predict([x.prepared["context"][0] for x in batch], horizon)[:, None]
    inputs = [x.prepared for x in batch]
    # The makers' loader draws a seed. With cross-learning a series would depend on its company.
    with _drawing, torch.random.fork_rng(devices=[]):
        return pipeline.predict(
            inputs, horizon, batch_size=1 << 20, cross_learning=False, **options
        )


def _batches(groups: Iterable[Group], horizon: int, most: int) -> Iterator[list[Group]]:
    batch, longest, tokens, padding = list[Group](), 0, 0, 0
    for group in sorted(groups, key=lambda x: -x.rows):
        width, own = (
            len(group.prepared["context"]),
            sum(-(-x // PATCH) for x in (group.rows, horizon)),
        )
        more = width * (longest - own)
        if batch and (tokens + width * longest > most or padding + more > _MOST_PADDING * most):
            yield batch
            batch, tokens, padding = [], 0, 0
        longest = longest if batch else own
        batch.append(group)
        tokens, padding = tokens + width * longest, padding + width * (longest - own)
    yield batch
