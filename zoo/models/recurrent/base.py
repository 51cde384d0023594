"""The shared arguments of the models that read the look-back as a sequence of rows."""

from typing import Any

from zoo.core.forecaster import Forecaster
from zoo.data.spec import DataSpec
from zoo.models.recurrent.separation import Separation
from zoo.support.errors import require_rate


class SequenceForecaster(Forecaster):
    """A network that is built for `separation.spec`, and reads `separation.windows(batch)`.

    Args:
        spec: The data's description.
        joint: Read and forecast all targets together. By default each goes through the same
            weights alone, which overfits less but repeats the work for each target.
        dropout: The dropout rate.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
        learning_rate: The highest learning rate.
    """

    uses = frozenset({"past_covariates", "future_covariates", "static", "calendar"})

    def __init__(
        self,
        spec: DataSpec,
        joint: bool = False,
        dropout: float = 0.05,
        instance_norm: bool = True,
        learning_rate: float = 5e-3,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, learning_rate=learning_rate, **kwargs)
        require_rate(dropout=dropout)
        self.separation, self.dropout_rate = Separation(spec, joint), dropout
