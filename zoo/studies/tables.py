"""A study's tables, in Markdown and LaTeX."""

import re
from typing import NamedTuple

import pandas as pd

from zoo.studies.plan import Study

_BASELINES = ("Naive", "SeasonalNaive")
_MOST_COLUMNS = 7
_PERCENT = {"mape": "MAPE %", "mspe": "MSPE %", "smape": "sMAPE %", "wape": "WAPE %"}
MARK = "†"
FOOTNOTE = f"{MARK} Made by other or unknown code or weights, not by those that wrote this report."
_LATEX = {
    MARK: r"$\dagger$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "<": "$<$",
    ">": "$>$",
}


class TextTable(NamedTuple):
    """Text cells; the frame's index is the first column."""

    title: str
    cells: pd.DataFrame

    @property
    def notes(self) -> list[str]:
        """The footnote, if a cell has its mark."""
        return [FOOTNOTE] if any(str(x).endswith(MARK) for x in self.cells.to_numpy().flat) else []

    def markdown(self) -> str:
        rows = [[*map(_markdown, row)] for row in self._rows()]
        rows.insert(1, ["---", *["---:"] * self.cells.shape[1]])
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return "\n\n".join([f"{_markdown(self.title)}:", body, *self.notes])

    def latex(self) -> str:
        header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self._rows())
        begin = [
            r"\begin{table}",
            rf"\caption{{{_latex(self.title)}}}",
            rf"\begin{{tabular}}{{l{'r' * self.cells.shape[1]}}}",
        ]
        end = [r"\end{tabular}", *(rf"\par {_latex(x)}" for x in self.notes), r"\end{table}"]
        return "\n".join([*begin, header, r"\hline", *body, *end])

    def _rows(self) -> list[list[str]]:
        return [["", *self.cells.columns], *([*map(str, row)] for row in self.cells.itertuples())]


def study_tables(study: Study, results: pd.DataFrame, comparisons: pd.DataFrame) -> list[TextTable]:
    """A table for each score, then the choices, the tests against the reference, and the cost.

    A figure is marked if a row behind it is `outdated`.
    """
    columns = list(dict.fromkeys(study.column(*run.cell[1:]) for run in study.runs))

    cells, models, tables = results.groupby(["model", "column"], sort=False), list(study.models), []
    outdated = cells["outdated"].any()

    def spread(values: pd.Series, models: list[str], marks: pd.Series = outdated) -> pd.DataFrame:
        table = _marked(values, marks).unstack().reindex(index=models, columns=columns)
        return table.astype(object).fillna("not run")

    for position, score in enumerate(study.scores):
        table = spread(cells[score].agg(_mean_and_deviation), models)
        if (guess := f"FirstGuess.{score}") in results:
            guessed = results.dropna(subset=guess).groupby(["model", "column"], sort=False)[guess]
            guesses = _marked(guessed.mean().map(number), outdated)
            for name, row in guesses.groupby("model", sort=False):
                table.loc[f"{name}: FirstGuess"] = row[name].reindex(columns).fillna("-")
        for name in (x for x in _BASELINES if x not in models and f"{x}.{score}" in results):
            scored = results.sort_values("outdated", kind="stable").groupby("column")
            first = _marked(scored[f"{name}.{score}"].first().map(number), scored["outdated"].all())
            table.loc[name] = first.reindex(columns).fillna("-")
        for name, figures in study.published.items():
            shown = [figures.get(column, [])[position : position + 1] for column in columns]
            if any(shown):
                table.loc[f"{name} (published)"] = [f"{x[0]:.3f}" if x else "-" for x in shown]
        tables.append(TextTable(score_title(score), table))
    if study.select:
        chosen = cells["choice"].first().replace("", "-")
        tables.append(TextTable("Settings chosen on validation", spread(chosen, models)))
    if len(comparisons):
        text = [
            f"{x.difference:+.3f} (p {'< 0.001' if x.p_value < 1e-3 else f'= {x.p_value:.3f}'})"
            for x in comparisons.itertuples()
        ]
        tested = pd.Series(text, pd.MultiIndex.from_frame(comparisons[["model", "column"]]))
        either = [
            outdated[model, column] or outdated[study.reference, column]
            for model, column in tested.index
        ]
        others = [model for model in models if model != study.reference]
        tables.append(
            TextTable(
                f"MSE less {study.reference}'s, with the Diebold-Mariano test",
                spread(tested, others, pd.Series(either, tested.index)),
            )
        )
    # A resumed run's clock saw only its last part.
    timed = results.assign(cost=results["fit_cpu_seconds"].mask(results["resumed"].astype(bool)))
    cost = (
        timed.groupby(["model", "column"])["cost"]
        .mean()
        .map(lambda x: "-" if pd.isna(x) else f"{x:,.1f}")
    )
    tables.append(TextTable("CPU seconds to fit", spread(cost, models)))
    if len(columns) > max(len(models), _MOST_COLUMNS):
        return [TextTable(title, cells.T) for title, cells in tables]
    return _side_by_side(tables) if len(columns) == 1 else tables


def score_title(score: str) -> str:
    """What a column of the CSV holds, in words."""
    scale, _, name = score.partition(".")
    part = "Validation" if scale == "val" else "Test"
    units = "in original units" if scale == "original" else "standardised"
    return f"{part} {_PERCENT.get(name, name.upper())}, {units}"


def number(value: float) -> str:
    """Three decimals, or fewer for a large figure."""
    return "-" if pd.isna(value) else f"{value:,.{3 if abs(value) < 100 else 1}f}"


def _marked(texts: pd.Series, outdated: pd.Series) -> pd.Series:
    return texts.mask(outdated.reindex(texts.index) & (texts != "-"), texts + f" {MARK}")


def _mean_and_deviation(values: pd.Series) -> str:
    deviation = f" ± {number(values.std())} ({len(values)})" if values.count() > 1 else ""
    return number(values.mean()) + deviation


def _side_by_side(tables: list[TextTable]) -> list[TextTable]:
    """Tables of one column each, as one."""
    joined = pd.concat({table.title: table.cells.iloc[:, 0] for table in tables}, axis=1)
    return [TextTable(str(tables[0].cells.columns[0]), joined.fillna("-"))]


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~]|^#)", r"\\\1", " ".join(text.splitlines()))


def _latex(text: str) -> str:
    return re.sub(r"[\\~^±†<>&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), text)
