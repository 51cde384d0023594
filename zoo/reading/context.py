"""The state that is shared while one table is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from zoo.reading.excerpt import Excerpt, Offsets
from zoo.reading.options import ReadOptions, as_names
from zoo.support.errors import ZooError, suggest


@dataclass
class Context:
    """The user's options, and what has been found so far while reading.

    The cells pass from step to step as a DataFrame whose index is each row's line in the file.

    Attributes:
        options: What the user declared.
        named: The columns that have a role, or None if any column may be used.
        remembered: What an earlier reading found.
        found: The options as this reading found them.
        notes: What was changed or is doubtful.
        row_word: What the source calls its rows.
        targets: The columns to forecast, if they were named.
        path: The file, as the user wrote it.
        call: The user's other options, to repeat in a suggested command.
        is_typed: Whether the source, being a frame or Parquet, gives its columns types.
        log: What shows that the rows are events, if they are.
        excerpt: The source, if it is a part of a larger one.
        categories: Those that a fitted model has for each column.
        offsets: What was done with the times' UTC offsets.
        is_plan: Whether only the known-future covariates are being read.
        has_look_alikes: Whether some ids seem to be spellings of one name.
        doubtful_ids: Columns that would tell the rows apart, but were not taken for ids.
    """

    options: ReadOptions
    named: frozenset[str] | None = None
    remembered: Mapping[str, Any] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    row_word: str = "line"
    targets: tuple[str, ...] | None = None
    path: str | None = None
    call: Mapping[str, Any] = field(default_factory=dict)
    is_typed: bool = False
    log: str | None = None
    excerpt: Excerpt | None = None
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    offsets: Offsets | None = None
    is_plan: bool = False
    has_look_alikes: bool = False
    doubtful_ids: list[str] = field(default_factory=list)

    @property
    def has_events(self) -> bool:
        """Whether there are rows only where something happened."""
        return bool(self.log) or self.options.absent == "zero"

    def note(self, sentence: str) -> None:
        """Tell the user something, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def is_named(self, column: str) -> bool:
        """Whether the user gave the column a role."""
        return column in (self.named or ())

    def is_target(self, column: str) -> bool:
        """Whether the user named the column as one to forecast."""
        return column in (self.targets or ())

    def may_be_target(self, column: str) -> bool:
        """Whether it is a target, or has no other role when none was named."""
        return not self.is_named(column) if self.targets is None else self.is_target(column)

    def place(self, line: Any) -> str:
        """A row, for a message."""
        return self.excerpt.place(line) if self.excerpt else f"{self.row_word} {line}"

    def opening(self, line: Any) -> str:
        """A row, to begin a message."""
        place = self.place(line)
        return place[0].upper() + place[1:]

    def cell(self, column: pd.Series, position: int) -> str:
        """A cell's place and content, to begin a message."""
        value = column.iloc[position]
        shown = quoted(value) if isinstance(value, str) else value
        return f"{self.opening(column.index[position])}, column {column.name!r}: {shown}"

    def declared_columns(self, option: str, present: Iterable[str]) -> list[str]:
        """The columns that an option names, all of which must be present."""
        known, names = list(present), as_names(getattr(self.options, option))
        if absent := [name for name in names if name not in known]:
            raise ZooError(
                f"--data.{option} names {absent[0]!r}, which is no column. "
                + suggest(absent[0], known)
            )
        return names

    def remembered_columns(self, option: str, present: Iterable[str]) -> list[str]:
        """The columns that an earlier reading used for an option, if all are still present."""
        names = as_names(self.remembered.get(option))
        return names if set(names) <= set(present) else []


def quoted(text: str, most: int = 50) -> str:
    """The start of a user's text, in quotes."""
    return repr(text if len(text) <= most else text[:most] + "…")


def counted(count: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
