"""The lowest and the highest value that a forecast may take."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)


def checked_bounds(bounds: Sequence[float | None] | None) -> tuple[float | None, float | None]:
    """The `bounds` option as a pair, with None for an open end."""
    if bounds is None:
        return None, None
    if isinstance(bounds, Sequence) and all(isinstance(x, int | float | None) for x in bounds):
        ends = zip(bounds, (-math.inf, math.inf), strict=False)
        numbers = [infinite if x is None else float(x) for x, infinite in ends]
        if len(bounds) == 2 and numbers[0] < numbers[1]:
            low, high = (x if math.isfinite(x) else None for x in numbers)
            return low, high
    raise ZooError(
        "--data.bounds is the lowest and then the highest value, with null for an open end, "
        f"such as [0, 100] or [0, null]; not {bounds}."
    )


def note_values_outside(table: Table, spec: DataSpec) -> None:
    """Say so if the data itself breaks the bounds."""
    low, high = as_numbers(spec)
    for name in spec.targets if spec.bounds != (None, None) else ():
        outside = ((table.frame[name] < low) | (table.frame[name] > high)).to_numpy(copy=True)
        if table.nodes:  # the bounds are those of the bottom series
            outside[: table.bounds[table.nodes.n_aggregates]] = False
        if outside.any():
            row = int(outside.argmax())
            log.warning(
                "%r is %g at %s, outside --data.bounds (%d such rows). Forecasts stay inside.",
                *(name, table.frame[name].iloc[row], table.place(row), outside.sum()),
            )


def limits(spec: DataSpec, scaler: Scaler, batch: Batch) -> tuple[Tensor, Tensor] | None:
    """The floor and the ceiling in the data's units, each [batch, 1, targets], if there are any."""
    if spec.bounds == (None, None) and not spec.zero_floor:
        return None
    past = batch.past[..., : spec.n_targets].cpu()
    shift, scale = scaler.affine(batch.series, past.new_empty(0, dtype=torch.float64))
    low, high = (torch.full_like(shift, x) for x in as_numbers(spec))
    if spec.zero_floor:
        signed = scaler.signed[batch.series.cpu()][:, None]
        if spec.transform == "none" and not spec.differences:  # it may have gone below 0 since
            lowest = past.amin(1, keepdim=True).double() * scale + shift
            signed = signed | (lowest < -1e-6 * shift.abs())
        low = torch.where(signed, low, torch.zeros_like(low))
    return low, high


def as_numbers(spec: DataSpec) -> tuple[float, float]:
    """The declared bounds, with an infinity for an open end."""
    low, high = spec.bounds
    return -math.inf if low is None else low, math.inf if high is None else high
