"""Where each series' training, validation and test rows lie."""

from typing import NamedTuple

import numpy as np

from zoo.support.errors import ZooError


class Split(NamedTuple):
    """Rows of the table, one entry for each series. Each part ends where the next begins."""

    start: np.ndarray
    train_end: np.ndarray
    val_end: np.ndarray
    test_end: np.ndarray

    def merged(self) -> "Split":
        """The split in which the validation rows are training rows too."""
        return self._replace(train_end=self.val_end)


def split_from_the_end(
    bounds: np.ndarray, val_size: float, test_size: float, horizon: int
) -> Split:
    """Hold out each series' last rows for testing, and those before them for validation.

    A size below 1 is a share of the series, widened to a whole horizon; a larger one counts rows.
    A series that would be left with no more than a horizon for training gives up its test rows,
    and then its validation rows.
    """
    start, end = bounds[:-1], bounds[1:]
    val = _count("val_size", val_size, end - start, horizon)
    test = _count("test_size", test_size, end - start, horizon)
    test = np.where(end - start - val - test > horizon, test, 0)
    val = np.where(end - start - val - test > horizon, val, 0)
    return Split(start, end - test - val, end - test, end)


def _count(option: str, size: float, lengths: np.ndarray, horizon: int) -> np.ndarray:
    if size < 0 or (size >= 1 and size % 1):
        raise ZooError(f"--data.{option} is a share below 1 or a whole number of rows, not {size}.")
    if 1 <= size < horizon:
        raise ZooError(f"--data.{option} is {size:g} rows, fewer than the horizon of {horizon}.")
    if 0 < size < 1:
        return np.maximum((lengths * size).astype(np.int64), horizon)
    return np.full_like(lengths, min(size, lengths.max()))
