"""From a file to batches of windows: one LightningDataModule for each data set."""

from typing import TYPE_CHECKING

from zoo.lazy import lazy_exports

if TYPE_CHECKING:
    from zoo.data.batch import Batch
    from zoo.data.module import ForecastData
    from zoo.data.own import OwnData
    from zoo.data.spec import DataSpec

__all__ = ["Batch", "DataSpec", "ForecastData", "OwnData"]
__getattr__, __dir__ = lazy_exports(__name__)
