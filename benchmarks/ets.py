"""Time ETS(A,A,A) on the M4 Hourly series against statsmodels and statsforecast.

Every library gets the same standardised training rows and one thread. Times are CPU seconds,
without imports or compilation. zoo fits all the series. So that the run stays short, a peer fits
every seventh; it fits one series at a time, so its time is scaled up by the rows.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from local import ask_peer

SEASON = 24
MARGIN = 0.1  # log-likelihoods nearer than this count as equal


def statsmodels_errors(y: np.ndarray) -> np.ndarray:
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    return ETSModel(y, trend="add", seasonal="add", seasonal_periods=SEASON).fit(disp=False).resid


def statsforecast_errors(y: np.ndarray) -> np.ndarray:
    from statsforecast.models import AutoETS

    return AutoETS(season_length=SEASON, model="AAA", damped=False).fit(y).model_["residuals"]


PEERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "statsmodels": statsmodels_errors,
    "statsforecast": statsforecast_errors,
}


def serve(peer: str) -> None:
    """In the peer's own process: series on stdin, the time and the variances on stdout."""
    series = [np.array(y) for y in json.load(sys.stdin)]
    with warnings.catch_warnings(record=True):
        PEERS[peer](series[0][: 5 * SEASON])
        began = time.process_time()
        variances = [float(np.mean(PEERS[peer](y) ** 2)) for y in series]
    json.dump([time.process_time() - began, variances], sys.stdout)


def time_zoo() -> tuple[float, np.ndarray, list[np.ndarray]]:
    """The time, each series' innovation variance, and the series themselves."""
    from zoo.data import M4
    from zoo.models import ETS

    data = M4(frequency="Hourly")
    data = data.resplit(data.split._replace(train_end=data.split.val_end))  # the organisers' rows
    model, train = (
        ETS(data.spec, trend="linear", season="additive", error="additive"),
        data.windows("train"),
    )
    model.attach(data)
    began = time.process_time()
    model.estimate(train, None)
    seconds = time.process_time() - began
    history = train.history()
    series = [y[seen].numpy() for y, seen in zip(history.past, history.observed, strict=True)]
    return seconds, model.fitted.read()["variance"], series


def compare(peers: str | None, every: int = 7) -> Iterator[dict[str, object]]:
    """A row for each library; statsforecast's only if `peers` names a Python that has it."""
    ours, variances, series = time_zoo()
    rows = np.array([len(y) for y in series])
    results = {"zoo": (1, ours, variances)}
    for peer, python in (("statsmodels", sys.executable), ("statsforecast", peers)):
        if python:
            results[peer] = every, *ask_peer(__file__, peer, python, series[::every])
    for library, (stride, seconds, theirs) in results.items():
        lead = rows[::stride] / 2 * np.log(theirs / variances[::stride])
        total = seconds * rows.sum() / rows[::stride].sum()
        yield {
            "library": library,
            "series timed": len(theirs),
            "seconds": seconds,
            f"seconds for all {len(series)}": float(total),
            "times zoo's": float(total / ours),
            "zoo's likelihood higher": int((lead > MARGIN).sum()),
            "equal": int((abs(lead) <= MARGIN).sum()),
            "lower": int((lead < -MARGIN).sum()),
            "largest shortfall": float(max(0.0, -lead.min())),
        }


if __name__ == "__main__":
    serve(sys.argv[1])
