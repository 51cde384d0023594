"""Time-series forecasting on PyTorch Lightning, from exponential smoothing to Convformer."""

from typing import TYPE_CHECKING

from zoo.support.lazy import lazy_exports
from zoo.support.version import __version__ as __version__

if TYPE_CHECKING:
    from zoo import analysis, data, layers, models, training
    from zoo.analysis.checking import check
    from zoo.api import fit, forecast
    from zoo.core.loading import load
    from zoo.support.errors import ZooError

__all__ = [
    "ZooError",
    "analysis",
    "check",
    "data",
    "fit",
    "forecast",
    "layers",
    "load",
    "models",
    "training",
]
__getattr__, __dir__ = lazy_exports(__name__)
