"""Deciding, for each column, between numbers and text."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted, quoted
from zoo.reading.names import says_code, says_event, says_id, says_number
from zoo.reading.questions import Question, question
from zoo.reading.values.annotations import REMARKS, Annotated, are_amounts, take_apart
from zoo.reading.values.numbers import (
    MISSING,
    MISSING_TEXT,
    SIGNS,
    TRUTH,
    evident_mark,
    is_ambiguous,
    is_number,
    read_number,
)
from zoo.support.errors import SeriesError, listing

_STRAY_SHARE = 0.02
_CODE = re.compile(r"\S*\d\S*")  # such as C536379, a cancelled invoice among plain numbers


class Columns:
    """The cells as floats and categories.

    Faults are held back until `finish`, since a column may yet turn out to be an id.

    Attributes:
        typed: Each column's values, with NaN for what is missing.
    """

    def __init__(self, cells: pd.DataFrame, context: Context) -> None:
        self.context = context
        self._is_borrowed = "encoding" not in context.found
        self._faults: dict[str, str] = {}
        self._mixed: dict[str, str] = {}
        self._questions: dict[str, Question] = {}
        self._bad_lines: dict[str, pd.Index] = {}
        self._remarks: dict[str, list[str]] = defaultdict(list)  # each with its columns
        marks = [str(mark).strip() for mark in context.options.missing_values or ()]
        self._marks = set(marks)
        self._numbers = [x for mark in marks if (x := read_number(mark, ".")) is not None]

        numbers = {name: self._plain_numbers(cells[name]) for name in cells}
        self._texts = texts = {
            name: _distinct(cells[name]) for name in cells if numbers[name] is None
        }
        self._annotated = {name: self._taken_apart(name, texts[name][1]) for name in texts}
        self._evident = {
            name: evident_mark(_few(self._bare(name, words))) for name, (_, words) in texts.items()
        }
        votes = [mark for mark in self._evident.values() if mark]
        if votes and "decimal" not in context.found:
            context.found["decimal"] = max(".,", key=votes.count)
        self.typed = {
            name: self._from_text(cells[name], *texts[name])
            if values is None
            else self._checked(cells[name], values)
            for name, values in numbers.items()
        }
        for name in filter(context.categories.__contains__, cells):
            self._match_categories(cells[name], context.categories[name])

    def finish(self, dropped: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
        """(the columns but the dropped ones, why each column with numbers in it is text)"""
        kept = {name: values for name, values in self.typed.items() if name not in dropped}
        for name, fault in self._faults.items():
            if name in kept and (self.context.named is None or self.context.is_named(name)):
                cause = f"A cell of {name!r} is not a finite number"
                error = SeriesError(fault, cause, lines=self._bad_lines.get(name, ()))
                raise self._questions.get(name, error)
        unreadable = {n: why for n, why in (self._faults | self._mixed).items() if n in kept}
        if unreadable:
            self.context.note(
                f"Kept as text, since not every cell is a number: {listing(unreadable, 12)}. "
                + next(iter(unreadable.values()))
            )
        for remark, columns in self._remarks.items():
            if names := [name for name in columns if name in kept]:
                self.context.note(remark.format(listing(names)))
        # Many columns are quicker to work with as one block; a few are not worth the copy.
        return pd.DataFrame(kept, copy=self._is_borrowed or len(kept) > 50), unreadable

    def spelt(self, column: pd.Series) -> tuple[np.ndarray, list[str]]:
        """(each row's code, or -1 if it is empty; the distinct cells as trimmed text)"""
        return self._texts.get(str(column.name)) or _distinct(column)

    def _plain_numbers(self, column: pd.Series) -> np.ndarray | None:
        """The column's numbers, if it has their type or pandas can read its text as it stands."""
        if column.dtype.kind in "biuf":
            return column.to_numpy(float, na_value=np.nan)
        if not isinstance(column.dtype, pd.StringDtype):
            return None
        few = column.iloc[:: max(1, len(column) // 100)].dropna().tolist()
        mark = self.context.options.decimal_mark or evident_mark(few)
        if mark != "." and column.str.contains(".", regex=False).any():  # 1.250 may be 1,250
            return None
        text = column.mask(column.isin([*MISSING, *self._marks]))
        try:
            pd.to_numeric(text.iloc[:100].str.replace(mark or ".", "."))  # words fail early
            text = text.str.replace(",", ".") if mark == "," else text
            is_arrow = column.dtype.storage == "pyarrow"
            numbers = text.astype("float64[pyarrow]") if is_arrow else pd.to_numeric(text)
        except ValueError:
            return None
        if mark:
            self.context.found.setdefault("decimal", mark)
        return numbers.to_numpy(float, na_value=np.nan)

    def _match_categories(self, column: pd.Series, known: Sequence[str]) -> None:
        """Read a column as a fitted model's categories, whatever its cells look like here.

        A code such as 01 may have become a number on its way, so it is also found by its value.
        """
        name, numbers = str(column.name), [read_number(word, ".") for word in known]
        if isinstance(self.typed[name], np.ndarray) and list(map(spelling, numbers)) == list(known):
            return  # numbers then, and numbers now
        pairs = zip(numbers, known, strict=True)
        by_value: dict[float | None, str] = {
            x: word for x, word in pairs if x is not None and numbers.count(x) == 1
        }
        codes, words = _distinct(column)
        words = [x if x in known else by_value.get(read_number(x, "."), x) for x in words]
        self.typed[name] = _as_text(codes, words, MISSING_TEXT | self._marks)
        self._faults.pop(name, None)
        self._mixed.pop(name, None)
        for remark, columns in self._remarks.items():
            self._remarks[remark] = [other for other in columns if other != name]

    def _taken_apart(self, name: str, words: list[str]) -> list[Annotated]:
        """The distinct cells of a column of annotated numbers; nothing for any other column."""
        if says_id(name) and not self.context.is_target(name):
            return []
        if not any(take_apart(word).number[-1:].isdigit() for word in _few(words)):
            return []
        cells = [Annotated(word) if word in self._marks else take_apart(word) for word in words]
        return cells if are_amounts(cells, name) else []

    def _bare(self, name: str, words: list[str]) -> list[str]:
        return [cell.number for cell in self._annotated[name]] or words

    def _checked(self, column: pd.Series, values: np.ndarray) -> np.ndarray | pd.Categorical:
        if self._numbers:
            values = np.where(np.isin(values, self._numbers), np.nan, values)
        if (infinite := np.isinf(values)).any():
            self._faults[str(column.name)] = self._complaint(column, infinite, "a finite number")
            return _as_text(*_distinct(column), MISSING_TEXT)
        return values

    def _from_text(
        self, column: pd.Series, codes: np.ndarray, words: list[str]
    ) -> np.ndarray | pd.Categorical:
        name, missing = str(column.name), MISSING | self._marks
        text = _as_text(codes, words, MISSING_TEXT | self._marks)
        annotated, words = self._annotated[name], self._bare(name, words)
        filled = [word for word in words if word not in missing]
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        if is_category or (filled and not any(map(is_number, _few(filled)))):
            return text
        decimal = self._decimal(column, codes, words)
        numbers = [np.nan if word in missing else read_number(word, decimal) for word in words]
        truths = [i for i, x in enumerate(words) if x.lower() in TRUTH and x not in missing]
        if truths and any(x != 1 and not np.isnan(x) for x in numbers if x):
            for i in truths:  # among amounts, false may stand for "no value"
                numbers[i] = None
        for i, cell in enumerate(annotated):
            if cell.factor != 1 and (number := numbers[i]) is not None:
                numbers[i] = cell.scale(number)
        bad = np.array([number is None for number in numbers] + [False])[codes]
        values = np.array([*numbers, np.nan], float)[codes]
        if bad.any():
            good = values[~np.isnan(values)]
            # A few letters among one or two distinct numbers are codes, such as 0, a and b.
            is_code = bad.sum() > 2 and len(np.unique(good)) <= 2
            is_stray = bad.sum() <= max(_STRAY_SHARE * len(good), min(2, len(good) / 2))
            # A mostly empty column that the user did not name must not cause an error.
            is_aside = len(good) < len(column) / 2 and not self.context.is_named(name)
            if says_code(name) or says_event(name) or says_number(name):
                odd = (word for word, number in zip(words, numbers, strict=True) if number is None)
                if not self.context.is_target(name) and all(map(_CODE.fullmatch, odd)):
                    return text
            kind = self._faults if is_stray and not (is_code or is_aside) else self._mixed
            if len(good) >= 0.02 * bad.sum():
                kind[name] = self._complaint(column, bad, "a number")
        if bad.any() or name in self._faults:
            return text
        if signs := sorted({sign for word in _few(filled) for sign in SIGNS.findall(word)}):
            remark = f"Dropped the sign {' and '.join(signs)} from the numbers in {{}}."
            self._remarks[remark].append(name)
        for annotation in sorted({cell.kind for cell in annotated} - {""}):
            self._remarks[REMARKS[annotation]].append(name)
        return self._checked(column, values)

    def _decimal(self, column: pd.Series, codes: np.ndarray, words: list[str]) -> str:
        """The column's mark: as declared, by its own evidence, by the file's, or as remembered."""
        name, context = str(column.name), self.context
        if mark := context.options.decimal_mark or self._evident[name] or evident_mark(words):
            return mark
        doubtful = np.array([is_ambiguous(word) for word in words] + [False])
        if not doubtful.any():
            return "."
        example = words[int(doubtful.argmax())]
        if mark := context.found.get("decimal") or context.remembered.get("decimal"):
            if mark not in example:
                self._remarks[
                    f"In {{}}, {',' if mark == '.' else '.'!r} was read as the mark between "
                    f"thousands, since {mark!r} is the decimal mark elsewhere. If it is not, set "
                    "--data.decimal."
                ].append(name)
            return mark
        if "." in example and context.found.get("separator", context.options.separator) != ";":
            return "."
        sign = "," if "," in example else "."
        self._questions[name] = question(
            f"{context.cell(column, int(doubtful[codes].argmax()))} may have a decimal mark or a "
            "thousands mark, and no other number settles it.",
            {
                f"If it is {read_number(example, sign):g}": {"decimal": sign},
                f"If it is {read_number(example, '.,'.strip(sign)):g}": {"thousands": sign},
            },
        )
        self._faults[name] = str(self._questions[name])
        return "."

    def _complaint(self, column: pd.Series, bad: np.ndarray, wanted: str) -> str:
        first, self._bad_lines[str(column.name)] = int(bad.argmax()), column.index[bad]
        more = f" (one of {counted(bad.sum(), 'such cell')})" if bad.sum() > 1 else ""
        word = str(column.iloc[first]).strip()
        is_spelled = is_number(word) and word.lower() not in TRUTH
        marks = ", or check --data.decimal" if is_spelled and wanted == "a number" else ""
        return (
            f"{self.context.cell(column, first)} is not {wanted}{more}. Correct it{marks}, or if "
            f'it stands for a missing value, set `--data.missing_values "[{quoted(word)}]"`.'
        )


def _distinct(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """(each row's code, or -1 if it is empty; the distinct cells as trimmed text)"""
    codes, cells = pd.factorize(column)
    return codes, [spelling(cell) for cell in cells.tolist()]


def spelling(cell: object) -> str:
    """A cell as text, the same whether it came as 3 or as 3.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _few(words: list[str]) -> list[str]:
    return words[:100] + words[100 :: max(1, len(words) // 100)]


def _as_text(codes: np.ndarray, words: list[str], missing: frozenset[str]) -> pd.Categorical:
    merged, categories = pd.factorize(
        np.array([None if w in missing else w for w in words], object)
    )
    return pd.Categorical.from_codes(np.append(merged, -1)[codes], categories)
