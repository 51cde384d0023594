"""Public measurements with gaps and duplicates, which are read as a user's file would be."""

from typing import ClassVar

from zoo.data.module import ForecastData
from zoo.data.sets.download import Download
from zoo.reading import ReadOptions, read_table
from zoo.tables.table import Table

_UCI = "https://archive.ics.uci.edu/static/public"


class _Measurements(ForecastData):
    file: ClassVar[Download]
    options: ClassVar[ReadOptions] = ReadOptions()

    def read(self) -> Table:
        return read_table(self.file.locate(), self.options)


class MetroTraffic(_Measurements):
    """Hourly traffic on an interstate, with the weather (Hogue, UCI)."""

    file = Download(
        "Metro_Interstate_Traffic_Volume.csv", f"{_UCI}/492/metro+interstate+traffic+volume.zip"
    )
    default_targets = ("traffic_volume",)
    default_lookback = 168
    default_horizon = 24


class JenaClimate(_Measurements):
    """14 readings every 10 minutes, 2009-2016 (Max Planck Institute for Biogeochemistry, Jena)."""

    file = Download(
        "jena_climate_2009_2016.csv",
        "https://storage.googleapis.com/tensorflow/tf-keras-datasets/jena_climate_2009_2016.csv.zip",
    )
    options = ReadOptions(day_first=True, missing_values=[-9999])
    default_targets = ("T (degC)",)
    default_lookback = 432
    default_horizon = 72


class HouseholdPower(_Measurements):
    """One household's electricity use, minute by minute (Hebrail and Berard, UCI)."""

    file = Download(
        "household_power_consumption.txt",
        f"{_UCI}/235/individual+household+electric+power+consumption.zip",
        "9f84b46ade8a2d8e1286ec4b2b6c2987a45a755c59f263be3b3b3d10dfbda3ff",
    )
    options = ReadOptions(day_first=True, missing_values=["?"])
    default_targets = ("Global_active_power",)
    default_lookback = 360
    default_horizon = 60


class CO2(ForecastData):
    """Weekly CO2 at Mauna Loa, with gaps (Keeling and Whorf); statsmodels ships it."""

    default_lookback = 104
    default_horizon = 52

    def read(self) -> Table:
        from statsmodels.datasets import co2

        return read_table(co2.load_pandas().data)
