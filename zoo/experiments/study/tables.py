"""A study's tables, as text and in Markdown."""

import re
from typing import NamedTuple

import pandas as pd

from zoo.experiments.study.plan import Study

_CELL = ["model", "column"]
_BASELINES = ("Naive", "SeasonalNaive")
_MOST_COLUMNS = 7
_PERCENT = {"mape": "MAPE %", "mspe": "MSPE %", "smape": "sMAPE %", "wape": "WAPE %"}
MATHEMATICS = re.compile(r"(\$(?!\s)[^$%#]+(?<![\s\\])\$(?!\d))")
"""As pandoc finds it in a label, so that prices such as $5 to $6 stay text."""
_COSTS = {
    "parameters": "Parameters",
    "fit_cpu_seconds": "CPU seconds to fit",
    "fit_seconds": "Seconds to fit",
    "infer_ms": "Milliseconds to infer a window",
}


class TextTable(NamedTuple):
    """Text cells, whose index is the first column, and a line to put under them."""

    title: str
    cells: pd.DataFrame
    note: str

    def markdown(self) -> str:
        rows = [[*map(_markdown, row)] for row in self.rows()]
        rows.insert(1, ["---", *["---:"] * self.cells.shape[1]])
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return "\n\n".join([f"{_markdown(self.title)}:", body, self.note])

    def rows(self) -> list[list[str]]:
        """The header, and then each row."""
        return [["", *self.cells.columns], *([*map(str, row)] for row in self.cells.itertuples())]


def study_tables(study: Study, results: pd.DataFrame, comparisons: pd.DataFrame) -> list[TextTable]:
    """A table for each score, then the choices, the tests against the reference, and the cost."""
    models, columns = list(study.models), list(study.columns)
    tables = {score_title(score): _scores(study, results, score) for score in study.scores}
    if study.select:
        chosen = results.groupby(_CELL)["choice"].first().replace("", "-")
        tables["Settings chosen on validation"] = _spread(chosen, models, columns)
    if len(comparisons):
        tests = comparisons.set_index(_CELL).apply(_difference_and_p, axis=1)
        others = [model for model in models if model != study.reference]
        title = f"MSE less {study.reference}'s, with the Diebold-Mariano test"
        if results.duplicated(_CELL).any():
            title += " and the seeds' spread"
        tables[title] = _spread(tests, others, columns)
    for name, cost in _costs(results).items():
        digits = 0 if name == "parameters" else 3 if name == "infer_ms" else 1
        texts = cost.map(lambda x, n=digits: "-" if pd.isna(x) else f"{x:,.{n}f}")
        tables[_COSTS[name]] = _spread(texts, models, columns)

    if len(columns) > max(len(models), _MOST_COLUMNS):
        tables = {title: cells.T for title, cells in tables.items()}
    elif len(columns) == 1:  # they fit side by side
        joined = pd.concat({title: cells.iloc[:, 0] for title, cells in tables.items()}, axis=1)
        tables = {columns[0]: joined.fillna("-")}
    return [TextTable(title, cells, _versions_note(results)) for title, cells in tables.items()]


def score_title(score: str) -> str:
    """What a column of the CSV holds, in words."""
    scale = score.partition(".")[0]
    part = "Validation" if scale == "val" else "Test"
    units = "in original units" if scale == "original" else "standardised"
    return f"{part} {score_name(score)}, {units}"


def score_name(score: str) -> str:
    """Such as MSE."""
    name = score.partition(".")[2]
    return _PERCENT.get(name, name.upper())


def _costs(results: pd.DataFrame) -> dict[str, pd.Series]:
    """The means by model and column. On a card, the CPU's time says little."""
    on_card = (results.reindex(columns=["device"])["device"].fillna("cpu") != "cpu").any()
    fit = "fit_seconds" if on_card else "fit_cpu_seconds"
    # A resumed run's clock saw only its last part.
    timed = results.assign(**{fit: results[fit].mask(results["resumed"].astype(bool))})
    names = [x for x in ("parameters", fit, "infer_ms") if x in timed]
    return {name: timed.groupby(_CELL)[name].mean() for name in names}


def _scores(study: Study, results: pd.DataFrame, score: str) -> pd.DataFrame:
    """A row for each model, then for first guesses, baselines and published figures."""
    models, columns = list(study.models), list(study.columns)
    table = _spread(results.groupby(_CELL)[score].agg(_mean_and_deviation), models, columns)
    if (guess := f"FirstGuess.{score}") in results:
        for name, runs in results.dropna(subset=guess).groupby("model", sort=False):
            means = runs.groupby("column")[guess].mean()
            table.loc[f"{name}: FirstGuess"] = means.reindex(columns).map(number)
    for name in _BASELINES:
        if name not in models and f"{name}.{score}" in results:
            first = results.sort_values("outdated", kind="stable").groupby("column").first()
            table.loc[name] = first[f"{name}.{score}"].reindex(columns).map(number)
    position = study.scores.index(score)
    for name, figures in study.published.items():
        shown = [figures.get(column, [])[position : position + 1] for column in columns]
        if any(shown):
            table.loc[f"{name} (published)"] = [f"{x[0]:.3f}" if x else "-" for x in shown]
    return table


def _spread(cells: pd.Series, models: list[str], columns: list[str]) -> pd.DataFrame:
    """From texts by model and column to a table."""
    return cells.unstack().reindex(index=models, columns=columns).astype(object).fillna("not run")


def _versions_note(results: pd.DataFrame) -> str:
    """A sentence that names each version of zoo that made one of these rows."""
    found = results.reindex(columns=["versions"])["versions"].astype(str).str.extract("zoo ([^,]+)")
    versions = set(found[0].fillna("of an unknown version"))
    *others, last = sorted(versions, key=lambda x: [*map(int, re.findall(r"\d+", x))])
    return f"Measured with zoo {', '.join(others)}{' and ' * bool(others)}{last}."


def number(value: float) -> str:
    """Three decimals, or fewer for a large figure."""
    return "-" if pd.isna(value) else f"{value:,.{3 if abs(value) < 100 else 1}f}"


def _mean_and_deviation(values: pd.Series) -> str:
    deviation = f" ± {number(values.std())} ({len(values)})" if values.count() > 1 else ""
    return number(values.mean()) + deviation


def _difference_and_p(test: pd.Series) -> str:
    p_value = "< 0.001" if test["p_value"] < 1e-3 else f"= {test['p_value']:.3f}"
    return f"{test['difference']:+.3f} (p {p_value})"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~]|^#)", r"\\\1", " ".join(text.splitlines()))
