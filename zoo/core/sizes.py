"""The limits of a model's whole-number options, past which it would fill the memory or not end."""

from collections.abc import Mapping
from typing import Any

from zoo.support.errors import ZooError

# Each is far above what published models use.
_LIMITS = {
    1_000_000: ("season_length", "season_lengths", "window", "lags", "context", "replay"),
    100_000: (
        *("seasons", "moving_average", "start_token", "patch_length", "stride", "pooling"),
        *("downsampling", "trees", "paths", "modes"),
    ),
    16_384: (
        *("d_model", "d_ff", "d_head", "d_core", "hidden", "hidden_size", "n_features"),
        *("decoder_size", "temporal_size", "projection_size"),
    ),
    1_000: (
        *("encoder_layers", "decoder_layers", "head_layers", "layers", "blocks", "stacks"),
        *("experts", "origins", "kernel_size", "degree"),
        *("order", "p", "q", "routers", "periods", "halvings"),
    ),
    20: ("seasonal_order", "kernels"),  # a whole season of lags; a square of weights
}
_MOST = {name: most for most, names in _LIMITS.items() for name in names}
_ANY_OTHER = 2**63 - 1  # the largest whole number of a tensor


def require_sizes(cls: type, arguments: Mapping[str, Any]) -> None:
    """Refuse an option that is past its limit. A user's own class gives names its own meaning."""
    if cls.__module__.partition(".")[0] != "zoo":
        return
    for name, given in arguments.items():
        most = _MOST.get(name, _ANY_OTHER)
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, int) and abs(value) > most:
                raise ZooError(
                    f"--model.{name} is {value:,}, and the limit is {most:,}. Choose a "
                    "smaller value, or leave the option out."
                )
