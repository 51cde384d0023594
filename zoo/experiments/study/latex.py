"""A study's tables in LaTeX, with the paper's table first."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from zoo.experiments.study.plan import Study
from zoo.experiments.study.tables import MATHEMATICS, TextTable, number, score_name, score_title

_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "<": "$<$",
    ">": "$>$",
    "|": r"\textbar{}",
    "[": "{[}",  # after the end of a row, it would open an option
}
# Inside a document, LaTeX has given \documentclass and \usepackage the same meaning.
_BEGIN = r"""% Compile this file as it is, or \input it in a paper that uses booktabs and graphicx.
\ifx\documentclass\usepackage \def\EndOfStudy{}\else
\documentclass{article}\usepackage{booktabs,graphicx}
\def\EndOfStudy{\end{document}}\begin{document}\fi"""
_FITTED = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def document(study: Study, results: pd.DataFrame, tables: Sequence[TextTable]) -> str:
    """The whole file."""
    label = "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", study.path.stem)
    others = (_plain_table(x, f"{label}-{i}") for i, x in enumerate(tables, 2))
    parts = _BEGIN, _paper_table(study, results, label, tables[0].note), *others, r"\EndOfStudy"
    return "\n\n".join(parts) + "\n"


def escaped(text: str) -> str:
    """A user's text stays text, but for mathematics between dollar signs."""
    parts = MATHEMATICS.split(" ".join(text.split()))
    parts[::2] = (
        re.sub(r"[\\~^±<>|\[&%$#_{}]", lambda x: _SPECIAL.get(x[0], "\\" + x[0]), part)
        for part in parts[::2]
    )
    return "".join(parts)


def _paper_table(study: Study, results: pd.DataFrame, label: str, note: str) -> str:
    """A row for each setting and for each data set's mean, and each score under each model."""
    models, scores = list(study.models), study.scores
    columns, width = pd.MultiIndex.from_product([models, scores]), len(scores)
    head = [
        _row(["", "", *(rf"\multicolumn{{{width}}}{{c}}{{{escaped(x)}}}" for x in models)]),
        "".join(
            rf"\cmidrule(lr){{{3 + i * width}-{2 + (i + 1) * width}}}" for i in range(len(models))
        ),
        _row(["Data", "Setting", *[escaped(score_name(x)) for x in scores] * len(models)]),
    ]
    body = []
    for data, runs in results.groupby("data", sort=False):
        means = runs.groupby(["setting", "model"], sort=False)[scores].mean().astype(float)
        table = means.unstack().swaplevel(axis=1).reindex(runs["setting"].unique(), columns=columns)
        if len(table) > 1:  # a model that lacks a setting has no mean
            table.loc["Mean"] = table.mean(skipna=False)
        body.append(r"\midrule")
        for place, (setting, figures) in enumerate(table.iterrows()):
            cells = np.column_stack([_ranked(figures[:, x]) for x in scores]).ravel()
            name = escaped(str(setting).removeprefix("horizon="))
            body.append(_row([escaped(str(data)) * (place == 0), name, *cells]))
    if all(re.fullmatch(r"horizon=\d+", x) for x in results["setting"]):
        head[-1] = head[-1].replace("Setting", "Horizon", 1)
    seeds = results.groupby(["model", "column"]).size()
    count = f"{seeds.min()} to " * int(seeds.min() < seeds.max()) + str(seeds.max())
    caption = "; ".join(map(score_title, scores)) + f". Means over {count} seeds" * int(
        seeds.max() > 1
    )
    caption += f". The best is in bold, and the second underlined. {note}"
    return _table(caption, label, "ll" + "c" * len(columns), [*head, *body])


def _ranked(figures: pd.Series) -> list[str]:
    """Figures that print alike share their rank."""
    shown = [number(x) for x in figures]
    order = list(dict.fromkeys(number(x) for x in figures.dropna().sort_values()))
    marks = dict(zip(order, ["textbf", "underline"][: figures.count() - 1], strict=False))
    return [rf"\{marks[x]}{{{x}}}" if x in marks else x for x in shown]


def _plain_table(table: TextTable, label: str) -> str:
    head, *body = (_row(map(escaped, row)) for row in table.rows())
    columns = "l" + "r" * table.cells.shape[1]
    return _table(f"{table.title}. {table.note}", label, columns, [head, r"\midrule", *body])


def _table(caption: str, label: str, columns: str, lines: list[str]) -> str:
    begin = r"\begin{table}[htbp]", r"\centering", rf"\caption{{{escaped(caption)}}}"
    tabular = rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *lines, r"\bottomrule"
    end = r"\end{tabular}}", r"\end{table}"
    return "\n".join([*begin, rf"\label{{{label}}}", _FITTED, *tabular, *end])


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
