"""ZeroShot, fine-tuned for a second or two."""

import copy
from typing import Any

import torch
from torch import Tensor
from torch.nn.utils import clip_grad_norm_

from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Windows
from zoo.layers.mixer.history import CONTEXT, REACH, Series, by_length
from zoo.layers.mixer.inputs import Inputs, prepare
from zoo.layers.mixer.network import MixerNetwork
from zoo.layers.patches.network import sample_of_steps
from zoo.layers.seasons.finder import lengths
from zoo.layers.series import masked
from zoo.models.ensembles.pooled.units import is_dead
from zoo.models.pretrained.covariates import Covariates
from zoo.models.pretrained.zero_shot import ZeroShot
from zoo.support.errors import ZooError

_MOST_CELLS = 1 << 21  # of the series that examples are cut from
_FEWEST_ROWS = 8  # of an example's history
_CUT_AT_ONCE = 256
_BATCH, _STEPS_AHEAD = 64, 12  # examples in an update, and the steps of each that it scores
_PASSES, _MOST_UPDATES, _LEARNING_RATE = 4, 160, 7e-4  # with more it learns the examples by heart


class TunedZeroShot(ZeroShot):
    """`ZeroShot` with a head of its own. The encoder stays as it is, and is not saved.

    Args:
        spec: The data's description.
        weights: As in `ZeroShot`.
        examples: The most windows to learn from.
    """

    def __init__(self, spec: DataSpec, weights: str | None = None, examples: int = 2048) -> None:
        super().__init__(spec, weights)
        self.examples = examples

    @property
    def network(self) -> Any:
        return self._own.get("tuned") or super().network

    def estimate(self, train: Windows, val: Windows | None) -> None:
        super().estimate(train, val)
        network = self._copy_of_network()
        if examples := self._examples(self._training_series(train), network):
            _train_head(network, examples)

    def get_extra_state(self) -> dict[str, Any]:
        weights = self.network.state_dict().items()
        head = {name: x for name, x in weights if not name.startswith("encoder.")}
        return super().get_extra_state() | {"head": head}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        super().set_extra_state(state)
        self._copy_of_network().load_state_dict(state["head"], strict=False)

    def _copy_of_network(self) -> MixerNetwork:
        """Start again from ZeroShot's head. The encoder is shared with it."""
        if not isinstance(start := super().network, MixerNetwork):
            raise ZooError(f"TunedZeroShot tunes a CurveMixer, and {self.weights} is none.")
        self._own["tuned"] = network = copy.deepcopy(start, {id(start.encoder): start.encoder})
        return network

    def _training_series(self, train: Windows) -> Series:
        """A sample of the series, without the effects of their covariates."""
        sizes = (train.rows[1] - train.split.start).clip(max=2 * REACH)
        most = max(_MOST_CELLS // int(sizes.max()) // self.spec.n_targets, 1)
        sample = train.of_series(spread_evenly(len(sizes), min(most, self.examples)).numpy())
        histories = Histories.of(sample.history(2 * REACH), self.spec, train.panel.scaler)
        series = self.series_of(histories)
        covariates = Covariates(self.spec, train.panel.scaler, self.shared)
        size = max(_MOST_CELLS // (series.values.shape[1] * (1 + covariates.cost)), 1)
        parts = []
        for rows in torch.arange(len(series.values)).split(size):
            part = Series(*(x[rows] for x in series))
            effects = covariates.effects(histories.take(rows.numpy()), part, horizon=0)
            parts.append(effects.adjusted if effects else part)
        return Series(*map(torch.cat, zip(*parts, strict=True)))

    @torch.no_grad()
    def _examples(self, series: Series, network: MixerNetwork) -> list[Tensor]:
        """The `Inputs` of random windows, with the summary encoded; their answers; and a mask."""
        rows, ages = series.values.shape[1], masked.ages(series.values)
        length = lengths(series.observed)
        # The first third of a series is history only: a short history is unlike a forecast's.
        is_origin = series.observed & (ages < length - (length // 3).clamp(_FEWEST_ROWS, CONTEXT))
        origins = is_origin.nonzero()
        origins = origins[torch.randperm(len(origins))[: self.examples]]
        past, parts = torch.arange(-min(rows, 2 * CONTEXT), 0), []
        for chunk in origins.split(_CUT_AT_ONCE) if len(origins) else ():
            which, origin = chunk.T[..., None]
            steps = sample_of_steps(self.spec.horizon)
            at = origin + torch.cat([past, steps - 1])
            cells = which, at.clamp(0, rows - 1)
            values, seen = series.values[cells], series.observed[cells] & (at >= 0) & (at < rows)
            (values, actual), (seen, mask) = (
                x.split([len(past), len(steps)], 1) for x in (values, seen)
            )
            mask = mask & ~is_dead(values, seen)
            cut = Series(values, seen, series.zero[which[:, 0]], series.calendar[which[:, 0]])
            for taken, part in by_length(cut, len(steps)):
                inputs = prepare(part, steps)
                inputs = inputs._replace(summary=network.encoder(inputs.summary))
                parts.append([*inputs, actual[taken], mask[taken]])
        return [torch.cat(each) for each in zip(*parts, strict=True)]


@torch.enable_grad()
def _train_head(network: MixerNetwork, examples: list[Tensor]) -> None:
    head = copy.copy(network)
    head._modules = network._modules | {"encoder": torch.nn.Identity()}
    encoded, *by_step = examples
    count, steps = by_step[0].shape[:2]
    updates = min(-(-_PASSES * count // _BATCH), _MOST_UPDATES)
    weights = head.requires_grad_().parameters()
    optimizer = torch.optim.Adam(weights, _LEARNING_RATE, (0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda done: min((done + 1) / 10, 1 - done / updates)
    )
    for _ in range(updates):
        rows, some = torch.randint(count, (_BATCH,)), torch.randperm(steps)[:_STEPS_AHEAD]
        *inputs, actual, mask = (x[rows[:, None], some] for x in by_step)
        head.loss(Inputs(encoded[rows], *inputs), actual, mask).backward()
        clip_grad_norm_(head.parameters(), 1.0)
        optimizer.step()
        optimizer.zero_grad()
        schedule.step()
    head.requires_grad_(False)
