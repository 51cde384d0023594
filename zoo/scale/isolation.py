"""Doing some work on many series, and leaving out those on which it fails."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from zoo.reading.questions import Question
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.places import POSITION
from zoo.scale.sources.reading import Reading
from zoo.support.errors import SeriesError, ZooError

Result = TypeVar("Result")

# If so many series fail each on its own before any succeeds, the fault is not in the series.
_MOST_FAILURES_AT_FIRST = 10


class Isolated(NamedTuple, Generic[Result]):
    """What came of it.

    Attributes:
        results: For groups of series, which together are all that were not left out.
        causes: Why each of the others was, by its key.
        error: The first that was raised, if any was.
    """

    results: list[Result]
    causes: dict[int, str]
    error: Exception | None

    def require_some(self) -> None:
        """Raise the first error if the work failed on every series."""
        if self.error and not self.results:
            raise self.error


def isolating(
    work: Callable[[pd.DataFrame], Result], rows: pd.DataFrame, reading: Reading
) -> Isolated[Result]:
    """Try again without the series that an error names, or on each half if it names none."""
    results: list[Result] = []
    causes: dict[int, str] = {}
    first_error, lone_failures, pending = None, 0, [rows]
    while pending:
        if (rows := pending.pop()).empty:
            continue
        try:
            results.append(work(rows))
        except (MemoryError, Question):
            raise
        except Exception as error:  # a model may fail in any way on a strange series
            first_error = first_error or error
            keys = np.unique(rows[KEY])
            if blamed := _blamed(error, rows, reading):
                causes |= blamed
                pending.append(rows[~rows[KEY].isin(np.array(list(blamed), np.uint64))])
            elif len(keys) > 1:
                is_low = rows[KEY] < keys[len(keys) // 2]
                pending += [rows[~is_low], rows[is_low]]
            else:
                causes[int(keys[0])] = str(error) if isinstance(error, ZooError) else repr(error)
                if (lone_failures := lone_failures + 1) >= _MOST_FAILURES_AT_FIRST and not results:
                    raise first_error from None
    return Isolated(results, causes, first_error)


def _blamed(error: Exception, rows: pd.DataFrame, reading: Reading) -> dict[int, str]:
    if not isinstance(error, SeriesError):
        return {}
    if error.series:
        names = reading.names(rows)
        return dict.fromkeys(names.index[names.isin(error.series)].tolist(), f"{error.cause}.")
    bad = rows[rows[POSITION].isin(error.lines)].sort_values(POSITION).drop_duplicates(KEY)
    return {
        key: f"{error.cause}: {reading.places(position)}."
        for key, position in zip(bad[KEY].tolist(), bad[POSITION].tolist(), strict=True)
    }
