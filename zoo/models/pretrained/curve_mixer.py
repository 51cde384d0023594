"""CurveMixer."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.core.optimization import Optimizer
from zoo.core.transfer import Start
from zoo.data.batch import Batch, Window
from zoo.data.spec import OWN_SEASONS, DataSpec
from zoo.layers.mixer.history import REACH, Series, by_length
from zoo.layers.mixer.inputs import Inputs, prepare
from zoo.layers.mixer.network import MixerNetwork, MixerSizes, padded_like
from zoo.layers.patches.network import STEPS_IN_A_LOSS, sample_of_steps
from zoo.models.pretrained.replay import Replay
from zoo.models.pretrained.trainable import Pretrainable, by_target
from zoo.models.pretrained.weights import build_network
from zoo.support.errors import ZooError, require_positive
from zoo.tables.frequency import calendar_periods

_POOL = 16  # times `replay`


class CurveMixer(Pretrainable):
    """ZeroShot's network: it finds the seasons, makes simple forecasts, and learns to blend them.

    Each target is forecast from itself, from any history and for any horizon, with quantiles. The
    defaults are those for fine-tuning the bundled weights, with `init_from="ZeroShot"`.

    Args:
        spec: The data's description.
        d_model: The width of the encoder, which reads a summary of the history.
        d_ff: The width of its feed-forward blocks.
        encoder_layers: The number of those.
        d_head: The width of the network that runs on each step ahead.
        head_layers: Its hidden layers.
        replay: Train each step on so many examples, drawn from those of the last batches. This
            mixes batches of several lengths, and uses an example more than once. With 0, a step
            trains on its own batch.
        optimizer: The optimiser.
        learning_rate: The highest learning rate. From scratch, take ten times the default.
    """

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 320,
        d_ff: int = 640,
        encoder_layers: int = 4,
        d_head: int = 160,
        head_layers: int = 3,
        replay: int = 0,
        optimizer: Optimizer = "muon",
        learning_rate: float = 3e-4,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, optimizer=optimizer, learning_rate=learning_rate, **kwargs)
        sizes = MixerSizes(d_model, d_ff, encoder_layers, d_head, head_layers)
        require_positive("model", **sizes._asdict())
        if replay < 0:
            raise ZooError(f"--model.replay cannot be negative, but it is {replay}.")
        self.network, self.reach = MixerNetwork(sizes), REACH
        self.replay, self._pool = replay, Replay(_POOL * replay)
        self.calendar = calendar_periods(spec.freq, spec.season_length)
        if spec.static == OWN_SEASONS and not set(OWN_SEASONS) & set(spec.categories):
            self.uses = frozenset({"static"})

    def read_start(self, source: str) -> Start:
        start = super().read_start(source)
        if start.model != "CurveMixer":
            return start
        network = build_network(start.arguments, start.weights)  # it pads older weights
        return start._replace(weights=start.weights | network.state_dict(prefix="network."))

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        weights = list(self.parameters())  # a run with fewer inputs resumes with all of them
        for optimizer in checkpoint.get("optimizer_states", ()):
            for number, state in optimizer["state"].items():
                state |= {
                    x: padded_like(y, weights[number]) for x, y in state.items() if y is not None
                }

    def on_train_epoch_end(self) -> None:
        self._pool = Replay(self._pool.size)  # so that a resumed run goes on in the same way

    def training_step(self, window: Window, index: int) -> Tensor:
        examples = self._examples(window, sample_of_steps(window.target.shape[1]))
        if self.replay:
            self._pool.add(examples)
            examples = self._pool.sample(self.replay)
        *inputs, actual, mask = examples
        return self.network.loss(Inputs(*inputs), actual, mask)

    def loss(self, forecast: Tensor, window: Window) -> Tensor:
        steps = sample_of_steps(window.target.shape[1], at_random=False)
        *inputs, actual, mask = self._examples(window, steps)
        return self.network.error(Inputs(*inputs), actual, mask)

    def quantiles_by_target(self, batch: Batch) -> Tensor:
        return self.network.forecast(self._series(batch), batch.future_calendar.shape[1]).quantiles

    def _examples(self, window: Window, steps: Tensor) -> list[Tensor]:
        """The `Inputs`, the answers and their mask, always at the same number of steps."""
        extra = STEPS_IN_A_LOSS - len(steps) if self.replay else 0
        steps = pad(steps, (0, extra), value=1).to(window.target.device)
        actual, mask = (by_target(x)[:, steps - 1] for x in (window.target, window.mask))
        mask[:, len(steps) - extra :] = False
        series = self._series(window.batch)
        mask &= series.observed.sum(1, keepdim=True) > 1
        parts = [
            [*prepare(part, steps), actual[rows], mask[rows]]
            for rows, part in by_length(series, len(steps))
        ]
        return [torch.cat(each) for each in zip(*parts, strict=True)]

    def _series(self, batch: Batch) -> Series:
        values, observed, zero = self.histories(batch)
        calendar = self.own_seasons(batch, self.calendar).to(values.dtype)
        return Series(values, observed, zero, calendar)
