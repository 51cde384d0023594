"""Day-ahead electricity prices, with forecasts that were published before each auction."""

from typing import Any, Literal

from zoo.data.module import Columns, ForecastData
from zoo.data.sets.download import Download
from zoo.reading import ReadOptions, read_table
from zoo.support.errors import require_choice
from zoo.tables.table import Table

Market = Literal["DE", "BE", "NP"]

_FOLDER = "https://raw.githubusercontent.com/thuml/TimeXer/76011909357972bd55a27adba2e1be994d81b327/dataset/EPF"
_SHA256 = {
    "DE": "8cdf1e3f52a9c3530bb36432d5f956a287f951cff696f20478e5be069505388c",
    "BE": "93ca5ab6614adef1e93e561d5fd6868588c035ea68a676c9423462113303e8ab",
    "NP": "cbba6af8cf505d6d1fcadf87e86b6651abdae4a1adf616ee4956f6c1cd039fb8",
}
_FORECASTS = {
    "DE": ("Wind power forecast", "Ampirion zonal load forecast"),
    "BE": ("Generation forecast", "System load forecast"),
    "NP": ("Grid load forecast", "Wind power forecast"),
}


class ElectricityPrice(ForecastData):
    """Six years of a market's hourly price, with two day-ahead forecasts (Lago et al., 2021).

    Args:
        market: Germany, Belgium or Nord Pool.
        future_covariates: Columns whose values are known over the horizon. The default is both
            forecasts.
    """

    default_targets = ("OT",)
    default_lookback = 168
    default_horizon = 24

    def __init__(
        self, market: Market = "DE", future_covariates: Columns | None = None, **kwargs: Any
    ) -> None:
        require_choice("market", market, Market, "data")
        known = list[str | int](_FORECASTS[market])
        super().__init__(
            future_covariates=known if future_covariates is None else future_covariates, **kwargs
        )
        url = f"{_FOLDER}/{market}.csv"
        self.file = Download(f"covariates/epf_{market}.csv", url, _SHA256[market])

    def read(self) -> Table:
        return read_table(self.file.locate(), ReadOptions(time_column="date", missing_values=[]))
