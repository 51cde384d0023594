"""Showing how far long work has come."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from tqdm import tqdm

from zoo.support.spelling import get_logger

log = get_logger(__name__)

Item = TypeVar("Item")

_PATIENCE = 5.0  # seconds, after which the user is shown what is going on


def shown(items: Sequence[Item], title: str, name: Callable[[Item], str]) -> Iterator[Item]:
    """The items, with a bar on a terminal, or else a line now and then."""
    said = time.monotonic()
    with tqdm(items, title, leave=False, disable=None, delay=_PATIENCE) as bar:
        for number, item in enumerate(bar, 1):
            bar.set_postfix_str(name(item), refresh=time.monotonic() > said + _PATIENCE)
            if bar.disable and time.monotonic() > said + _PATIENCE:
                log.info("%s %s (%d of %d).", title, name(item), number, len(items))
                said = time.monotonic()
            yield item
