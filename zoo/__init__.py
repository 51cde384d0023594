"""Time-series forecasting on PyTorch Lightning, from exponential smoothing to Convformer."""

from typing import TYPE_CHECKING

from zoo.lazy import lazy_exports
from zoo.version import __version__ as __version__

if TYPE_CHECKING:
    from zoo import analysis, data, layers, models, training
    from zoo.analysis.one_step import forecast
    from zoo.errors import ZooError
    from zoo.training.checkpoints import load

__all__ = ["ZooError", "analysis", "data", "forecast", "layers", "load", "models", "training"]
__getattr__, __dir__ = lazy_exports(__name__)
