"""Starting a network from the weights of another."""

from typing import Any, NamedTuple

from torch import Tensor

from zoo.core.checkpoint.reading import read
from zoo.core.fitted_rows import Record
from zoo.core.predictor import Predictor
from zoo.support.errors import ZooError, listing
from zoo.support.registry import class_name
from zoo.support.spelling import get_logger

log = get_logger(__name__)

# The options that say how a network is trained, and not what it is.
_TRAINING = {
    *("spec", "init_from", "loss", "quantiles", "optimizer", "learning_rate", "weight_decay"),
    *("schedule", "dropout", "attention_dropout", "redraw_every", "teacher_forcing", "mask_ratio"),
    *("reversion", "context", "replay"),
}


class Start(NamedTuple):
    """The weights that a network starts from, with their origin."""

    model: str
    arguments: dict[str, Any]
    weights: dict[str, Tensor]
    fitted_rows: list[Record]


def read_start(path: str) -> Start:
    """Read the starting weights from a checkpoint."""
    checkpoint = read(path)
    own, weights = checkpoint["zoo"], checkpoint["state_dict"]
    return Start(own["model"], checkpoint["hyper_parameters"], weights, list(own["fitted_rows"]))


def start_from(model: Predictor, start: Start, source: str) -> None:
    """Copy every layer but those whose shapes the data has changed, which stay new."""
    if start.model != (name := class_name(type(model))):
        raise ZooError(
            f"--model.init_from {source} holds a {start.model}, but the model is a {name}."
        )
    for option, value in model.hparams.items():
        if option not in _TRAINING and start.arguments.get(option, value) != value:
            raise ZooError(
                f"--model.{option} is {value!r}, but the weights in {source} were trained with "
                f"{start.arguments[option]!r}. Use that setting, or leave out --model.init_from."
            )
    own = {key: x for key, x in model.state_dict().items() if isinstance(x, Tensor)}
    changed = (x for x in own if x not in start.weights or start.weights[x].shape != own[x].shape)
    new = dict.fromkeys(map(_layer, changed))
    if model.hparams.get("quantiles") != start.arguments.get("quantiles"):
        new |= dict.fromkeys(_layer(key) for key in own if key.startswith("quantile_head."))
    kept = {key: start.weights[key] for key in own if _layer(key) not in new}
    if not any(key in kept for key, _ in model.named_parameters()):
        raise ZooError(
            f"No weight in {source} has the shape that this data needs. Use its look-back and "
            "horizon, or leave out --model.init_from."
        )
    model.load_state_dict(kept, strict=False)
    inherit_rows(model, start)
    log.info(
        "Starting from %s%s.", source, f", with new weights in {listing(list(new))}" * bool(new)
    )


def inherit_rows(model: Predictor, start: Start) -> None:
    """Record the rows that the starting weights have seen, so that they are never scored."""
    known = [x | {"inherited": True} for x in start.fitted_rows if "ids" in x]
    if len(known) < len(start.fitted_rows):
        log.warning(
            "The weights are from a checkpoint of format 1, which does not record the rows that "
            "they were fitted to. Scores on those rows are not refused, and would be too good."
        )
    model.fitted_rows = [*known, *model.fitted_rows]


def inherited_rows(model: Predictor) -> list[Record]:
    """The fitted rows that came with the starting weights of the model or its members."""
    parts = (x for x in model.modules() if isinstance(x, Predictor))
    records = (x for part in parts for x in part.fitted_rows if "inherited" in x)
    return list({id(x): x for x in records}.values())


def _layer(key: str) -> str:
    return key.rpartition(".")[0] or key
