"""A user's own model, as small as can be."""

from torch import nn

from zoo.models import Forecaster


class Tiny(Forecaster):
    """One linear map.

    Args:
        dropout: Applied to the look-back.
    """

    def __init__(self, spec, dropout: float = 0.1, **kwargs):
        super().__init__(spec, **kwargs)
        self.net = nn.Sequential(nn.Dropout(dropout), nn.Linear(spec.lookback, spec.horizon))

    def forward(self, batch):
        return self.net(batch.past[..., : self.spec.n_targets].mT).mT
