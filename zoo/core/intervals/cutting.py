"""Cutting a distribution at a floor or a ceiling without moving its mean."""

from torch import Tensor

# A forecast at or beyond a limit keeps this share of the mean distance that a plain cut would give
# it, so that its paths still vary. Demand on one day in a hundred is not yet raised by that.
_LEAST_SHARE = 0.2


def cut_keeping_mean(table: Tensor, masses: Tensor, low: Tensor, high: Tensor) -> Tensor:
    """[..., values], ascending and with these probabilities -> the same within [..., 1] limits.

    A model that knows nothing of a floor spreads its errors below it. A plain cut would raise its
    mean, and so every total. To make up for that, the values nearest to the floor go down to it.
    The other quantiles stay as they are. A ceiling is the mirror image.
    """
    cut = table.clamp(low, high)
    excess = (cut - table) @ masses
    for sign, limit in ((1, low), (-1, high)):
        if not (rows := sign * excess > 0).any():
            continue
        edge = limit.expand(*excess.shape, 1)[rows]
        parts = sign * (cut[rows] - edge) * masses
        whole = parts.sum(-1, keepdim=True)
        wanted = (whole - sign * excess[rows][:, None]).maximum(_LEAST_SHARE * whole)
        farther = whole - parts.cumsum(-1) if sign > 0 else parts.cumsum(-1) - parts
        kept = (wanted - farther).clamp(min=0)
        cut[rows] = cut[rows].where(kept >= parts, edge + sign * kept / masses)
    return cut
