"""The special cases of ARIMA, under their usual names."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.models.statistical.arima.arima import ARIMA
from zoo.support.arguments import require_known
from zoo.support.errors import require_not_negative


class ARMA(ARIMA):
    """An autoregression with moving-average errors, about a mean.

    Args:
        spec: The data's description.
        p: Past values. The default is to choose for each series.
        q: Past innovations. The default is to choose for each series.
        max_rows: Read at most this many of each series' last rows.
        constant: Whether there is a mean; if not, the series returns to zero.
    """

    def __init__(
        self,
        spec: DataSpec,
        p: int | None = None,
        q: int | None = None,
        max_rows: int | None = None,
        constant: bool = True,
    ) -> None:
        require_not_negative(p=p, q=q)
        super().__init__(spec, order=[p, 0, q], constant=constant, max_rows=max_rows)


class AR(ARMA):
    """An autoregression about a mean.

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        require_known(AR, kwargs)
        super().__init__(spec, q=0, **kwargs)


class MA(ARMA):
    """A moving average of past innovations, about a mean.

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        require_known(MA, kwargs)
        super().__init__(spec, p=0, **kwargs)


class SARIMA(ARIMA):
    """ARIMA that chooses seasonal orders even when its other orders are given.

    Args:
        spec: The data's description.
        seasonal_order: [P, D, Q]. An order that is null or not given is chosen for each series.
    """

    def __init__(
        self, spec: DataSpec, seasonal_order: list[int | None] | None = None, **kwargs: Any
    ) -> None:
        chosen: list[int | None] = [None] * 3 if seasonal_order is None else seasonal_order
        super().__init__(spec, seasonal_order=chosen, **kwargs)


class SARIMAX(SARIMA):
    """A regression on the known-future covariates, with SARIMA errors."""

    uses = frozenset({"future_covariates"})
