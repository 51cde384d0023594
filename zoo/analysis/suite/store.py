"""A file of scores, from which a stopped benchmark resumes."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.support.errors import ZooError
from zoo.support.files import write_csv
from zoo.support.fingerprint import fingerprint, of_files
from zoo.support.registry import find
from zoo.support.spelling import get_logger

log = get_logger(__name__)

Row = dict[Any, Any]


class Store:
    """One model's rows in a CSV. A row is reused only if the current code and weights made it.

    Rows of other code stay in the file, and its column `code` tells them apart.

    Args:
        path: The file, which need not exist.
        model, options: The model's name and arguments.
        settings: Whatever else decides a score.
        column: The column that names each row's data set.
    """

    def __init__(
        self, path: Path, model: str, options: dict[str, Any], settings: Row, column: str
    ) -> None:
        self.path, self.column = path, column
        self.recipe = {"class_path": model, "init_args": options}
        self.settings = {"model": model, "options": json.dumps(options, sort_keys=True)} | settings
        self.code = fingerprint(find("model", model)) + of_files(options)
        self._read()  # a file of another kind is refused before any work

    def find(self, name: str) -> Row | None:
        """The scores on this data, if they are there."""
        key = self.settings | {self.column: name}
        rows = [row for row in self._read() if key.items() <= row.items()]
        current = next((row for row in rows if row.get("code") == self.code), None)
        if rows and not current:
            log.info(
                "The scores on %s in %s were made by another version of the code or the weights.",
                name,
                self.path,
            )
        return current

    def add(self, name: str, scores: Row) -> Row:
        """Save the scores on this data, and return their row."""
        row = self.settings | {self.column: name} | scores | {"code": self.code}
        write_csv(self.path, pd.DataFrame([*self._read(), row]).round(6))
        return row

    def _read(self) -> list[Row]:
        if not self.path.exists():
            return []
        try:
            table = pd.read_csv(self.path, dtype={"code": str})
        except (ValueError, OSError):
            table = pd.DataFrame()
        if not {*self.settings, self.column, "cpu_seconds"} <= set(table.columns):
            raise ZooError(
                f"{self.path} exists, but is not a file of these scores. Choose another --output."
            )
        return table.to_dict("records")
