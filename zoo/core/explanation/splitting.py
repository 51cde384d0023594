"""Splitting the joint effect of some covariates by how it follows each one's moves."""

import numpy as np

from zoo.core.paths.past_errors import in_chunks

_STEPS_AT_ONCE = 48  # the work grows with the cube of this
_ROUNDS = 6
_BENDS = 3  # a move upwards, one downwards, and the square
_MOST_PAIRED = 48  # channels, up to which the product of each two is tried
_LATER = 0.02  # at first, any other feature is thought to explain so much less than the move
_VARYING = 0.15  # the variance of a coefficient from step to step, over its square
_LEAST = 1e-9  # of the effect's variance: what follows no covariate is shared evenly


class Splitter:
    """A sparse regression of an effect on each covariate's moves, their lags, bends and products.

    The shares always add up. What it learns of a covariate in one split, it starts the next with.

    Args:
        owners: [channels], the number of the covariate that each belongs to.
        units: The number of targets of all series.
        lags: The longest lag.
    """

    def __init__(self, owners: np.ndarray, units: int, lags: int) -> None:
        self.owners, self.lags = owners, lags
        self.partners = len(owners) * (len(owners) <= _MOST_PAIRED)
        self.width = lags + 1 + _BENDS + self.partners
        self._squares = np.full((units, len(owners), self.width), np.nan, np.float32)

    def __call__(self, effect: np.ndarray, moves: np.ndarray, members: np.ndarray) -> np.ndarray:
        """[members, units, steps]

        Args:
            effect: [units, steps]
            moves: [units, steps, channels], each less its reference.
            members: The covariates that made the effect.
        """
        channels = np.flatnonzero(np.isin(self.owners, members))
        is_own = 1.0 * (self.owners[channels].repeat(self.width)[:, None] == members)
        shares, steps = np.zeros((len(members), *effect.shape)), effect.shape[1]
        parts = np.array_split(np.arange(steps), -(-steps // _STEPS_AT_ONCE))
        for some in in_chunks(np.flatnonzero(effect.any(1)), steps * len(is_own)):
            place = np.ix_(some, channels)
            features, known = self._features(moves[some], channels), self._squares[place]
            for part in reversed(parts):  # the first steps are the ones to learn from
                found, squares = _fit(effect[some][:, part], features[:, part], is_own, known)
                shares[:, some[:, None], part] = found
            self._squares[place] = squares
        return shares

    def _features(self, every: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """[units, steps, channels, features]"""
        moves = every[..., channels]
        products = moves[..., None] * every[:, :, None, : self.partners]
        padded = np.pad(moves.astype(float), ((0, 0), (self.lags, 0), (0, 0)))
        lagged = np.lib.stride_tricks.sliding_window_view(padded, self.lags + 1, 1)[..., ::-1]
        bends = np.stack([moves.clip(0), moves.clip(max=0), np.square(moves)], 3)
        return np.concatenate([lagged, bends, products], 3)


def _fit(
    effect: np.ndarray, features: np.ndarray, is_own: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """([members, units, steps] of shares, the squared coefficients), by reweighted least norms.

    Args:
        effect: [units, steps]
        features: [units, steps, channels, features]
        is_own: [channels × features, members]
        known: [units, channels, features], earlier squared coefficients, or NaN.
    """
    energy = np.square(effect).sum(1, keepdims=True).clip(1e-100)
    x = features.reshape(*effect.shape, -1)
    norms = np.square(x).sum(1)
    x = x / np.sqrt(norms.clip(1e-100))[:, None]
    usual = np.resize(np.append(1, np.full(known.shape[2] - 1, _LATER)), len(is_own))
    alone = np.square((x * effect[..., None]).sum(1)) / energy  # the share that each could explain
    usual = usual / (1.001 - alone)
    learnt = known.reshape(len(x), -1) * norms / energy
    weights, squared = np.where(np.isnan(learnt), usual, learnt + _LEAST * usual), np.square(x)
    steps = np.arange(effect.shape[1])
    for _ in range(_ROUNDS):
        free = _VARYING * (squared * weights[:, None]) @ is_own + _LEAST
        kernel = (x * weights[:, None]) @ x.transpose(0, 2, 1)
        kernel[:, steps, steps] += free.sum(2)
        solved = np.linalg.solve(kernel, (effect / np.sqrt(energy))[..., None])
        coefficients = weights * (x * solved).sum(1)
        found = abs(coefficients) * (np.sqrt(np.square(coefficients) @ is_own) @ is_own.T)
        weights = np.where(np.isnan(learnt), found, weights)
    shares = ((x * coefficients[:, None]) @ is_own + free * solved) * np.sqrt(energy)[..., None]
    squares = np.square(coefficients) * energy / np.where(norms > 0, norms, np.nan)
    return shares.transpose(2, 0, 1), squares.reshape(known.shape)
