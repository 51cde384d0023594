"""Forecasting every partition that is not yet done, and putting the results together."""

import sys
from collections import Counter
from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

import dask
import pandas as pd
from distributed import Client, Future, as_completed
from tqdm import tqdm

from zoo.scale.notes import Note, merged
from zoo.scale.running.output import Format, encoded
from zoo.scale.running.progress import Progress, Receipt
from zoo.scale.survey import Rows, Survey
from zoo.scale.task import LEFT_OUT, NAIVE, Fault, Task
from zoo.support.files import atomic_path, csv_text, remove, with_retries
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_SILENCE = 10  # seconds between two lines of progress, where no bar can be drawn


class Totals(NamedTuple):
    """The counts of a whole run. `series` were forecast, and `naive` is among them."""

    partitions: int
    series: int
    rows: int
    left_out: int
    naive: int
    notes: list[str]


def forecast_partitions(client: Client, task: Task, found: Survey, progress: Progress) -> int:
    """Keep each partition's forecast as it arrives. Returns the number of partitions."""
    partitions = found.partitions(task.forecast_rows)
    histories = partitions.history.to_delayed()
    count = len(histories)
    futures = [None] * count if partitions.future is None else partitions.future.to_delayed()
    numbers = [number for number in range(count) if not progress.is_done(number)]
    if len(numbers) < count:
        log.info("Going on: %d of %d partitions are done already.", count - len(numbers), count)
    shared, format = dask.delayed(task, traverse=False), progress.output.format
    work = [dask.delayed(_work)(n, histories[n], futures[n], shared, format) for n in numbers]
    # No future is held here once it is kept, so the cluster forgets its result.
    for future in _shown(as_completed(client.compute(work)), count - len(numbers), count):
        progress.keep(*future.result())
        future.release()
    return count


def publish(progress: Progress, partitions: int) -> Totals:
    """Write the list of faults, if there are any, and then the forecast."""
    output, series, rows = progress.output, 0, 0
    outcomes: Counter[str] = Counter()
    notes: list[Note] = []
    listed = progress.folder / output.faults.name
    with atomic_path(listed) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(Fault._fields) + "\n")
        for receipt in map(progress.receipt, range(partitions)):
            series, rows = series + receipt.series, rows + receipt.rows
            notes += receipt.notes
            outcomes.update(fault.outcome for fault in receipt.faults)
            if receipt.faults:
                file.write(csv_text(pd.DataFrame(receipt.faults)).partition("\n")[2])
    if outcomes:
        with_retries(output.faults, lambda: listed.replace(output.faults))
    else:
        remove(output.faults)  # it would be that of an earlier forecast
    output.publish([progress.part(number) for number in range(partitions)])
    return Totals(partitions, series, rows, outcomes[LEFT_OUT], outcomes[NAIVE], merged(notes))


def _work(
    number: int, history: pd.DataFrame, future: pd.DataFrame | None, task: Task, format: Format
) -> tuple[int, bytes, Receipt]:
    """The arguments of `Progress.keep`."""
    answer = task.answer(Rows(history, future))
    receipt = Receipt(answer.series, len(answer.forecast), answer.faults, answer.notes)
    return number, encoded(answer.forecast, format), receipt


def _shown(finished: as_completed, done: int, count: int) -> Iterator[Future]:
    """A bar on a terminal, and elsewhere a line now and then."""
    shown = -float(_SILENCE)
    with tqdm(
        None, "Forecasting", count, False, initial=done, unit="partition", disable=None
    ) as bar:
        for future in finished:
            yield future
            done += 1
            bar.update()
            if bar.disable and (monotonic() - shown >= _SILENCE or done == count):
                shown = monotonic()
                print(f"Forecast {done:,} of {count:,} partitions.", file=sys.stderr, flush=True)
