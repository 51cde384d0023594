"""From a file to batches of windows: one LightningDataModule for each data set."""

from typing import TYPE_CHECKING

from zoo.support.lazy import lazy_exports

if TYPE_CHECKING:
    from zoo.data.batch import Batch
    from zoo.data.histories import Histories
    from zoo.data.module import ForecastData
    from zoo.data.own import OwnData
    from zoo.data.sets.benchmarks import (
        Electricity,
        ETTh1,
        ETTh2,
        ETTm1,
        ETTm2,
        Exchange,
        Illness,
        Traffic,
        Weather,
    )
    from zoo.data.sets.m4 import M4
    from zoo.data.sets.measurements import CO2, HouseholdPower, JenaClimate, MetroTraffic
    from zoo.data.sets.monash import Monash
    from zoo.data.sets.prices import ElectricityPrice
    from zoo.data.spec import DataSpec
    from zoo.data.synthetic.module import Synthetic

__all__ = [
    "CO2",
    "M4",
    "Batch",
    "DataSpec",
    "ETTh1",
    "ETTh2",
    "ETTm1",
    "ETTm2",
    "Electricity",
    "ElectricityPrice",
    "Exchange",
    "ForecastData",
    "Histories",
    "HouseholdPower",
    "Illness",
    "JenaClimate",
    "MetroTraffic",
    "Monash",
    "OwnData",
    "Synthetic",
    "Traffic",
    "Weather",
]
__getattr__, __dir__ = lazy_exports(__name__)
