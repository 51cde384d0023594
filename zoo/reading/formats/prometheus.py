"""The reply to a Prometheus range query: a series for each set of labels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context, counted, quoted
from zoo.support.errors import ZooError

_NAME = "__name__"


def is_prometheus(document: Any) -> bool:
    """Whether it is a reply of Prometheus' HTTP API, or the `data` or the `result` of one."""
    if not isinstance(document, dict):
        first = document[0] if isinstance(document, list) and document else None
        is_labelled = isinstance(first, dict) and isinstance(first.get("metric"), dict)
        return is_labelled and not {"values", "histograms"}.isdisjoint(first or ())
    data = document.get("data", document)
    is_error = document.get("status") == "error" and "errorType" in document
    return is_error or (isinstance(data, dict) and {"resultType", "result"} <= set(data))


def read_prometheus(replies: list[Any], name: str, context: Context) -> pd.DataFrame:
    """A row for each sample: `unique_id`, `ds`, `value`, and a column of text for each label.

    The options in `context` are then set to those columns.
    """
    try:
        found = [each for reply in replies for each in _result_of(reply, name, context)]
        if any(each.get("histograms") for each in found):
            raise ZooError(
                f"{name} holds native histograms, which are not read. Query histogram_quantile or "
                "histogram_sum of them."
            )
        if not (series := [each for each in found if each["values"]]):
            raise ZooError(f"The Prometheus query in {name} matched no series.")
        labels = [{key: str(x) for key, x in each["metric"].items()} for each in series]
        samples = [np.array(each["values"], float) for each in series]
        times, values = np.concatenate(samples).T
    except ZooError:  # which is a ValueError too
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ZooError(
            f"Each series in {name} needs a 'metric', and 'values' that are pairs of a time and a "
            "number."
        ) from error
    if len(series) < len(found):
        context.note(f"Left out {len(found) - len(series):,} series with no samples.")
    if infinite := np.isinf(values).sum():  # as Prometheus answers a division by 0
        context.note(f"Took {counted(infinite, 'infinite sample')} as missing.")
        values = np.where(np.isinf(values), np.nan, values)
    keys = sorted({key for each in labels for key in each})
    limits.check_shape(len(times), len(keys))
    lengths = [len(each) for each in samples]
    ids = pd.Categorical([_series_name(each) for each in labels]).repeat(lengths)
    columns = [pd.Series(ids, name="unique_id"), pd.Series(times, name="ds")]
    columns += [pd.Series(values, name="value")]
    for key in keys:
        text = pd.Categorical([each.get(key) for each in labels])
        columns.append(pd.Series(text.repeat(lengths), name=key))
    options = context.options
    id_column = options.id_column or "unique_id"
    context.options = replace(options, time_column="ds", time_format="epoch_s", id_column=id_column)
    return pd.concat(columns, axis=1)


def _result_of(reply: Any, name: str, context: Context) -> list[dict[str, Any]]:
    if isinstance(reply, list):
        return reply
    if reply.get("status") == "error":
        raise ZooError(
            f"{name} is an error from Prometheus: {quoted(str(reply.get('error')), 200)}."
        )
    data = reply.get("data", reply)
    if data["resultType"] != "matrix":
        raise ZooError(
            f"{name} is the reply to an instant query, with one time. Use /api/v1/query_range."
        )
    for warning in reply.get("warnings") or ():
        context.note(f"Prometheus warned: {quoted(str(warning), 200)}.")
    return data["result"] or []


def _series_name(labels: dict[str, str]) -> str:
    """As Prometheus writes it: `up{job="node"}`."""
    pairs = ", ".join(f'{key}="{labels[key]}"' for key in sorted(labels) if key != _NAME)
    return labels.get(_NAME, "") + (f"{{{pairs}}}" if pairs else "") or "value"
