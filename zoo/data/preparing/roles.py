"""Which columns are targets, covariates and static attributes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import category_name
from zoo.support.errors import ZooError, listing, suggest
from zoo.support.spelling import get_logger
from zoo.tables.table import OUT_OF_STOCK, Table

log = get_logger(__name__)

MOST_CATEGORIES = 64


def assign_roles(
    table: Table,
    targets: Sequence[str] | None,
    past_covariates: Sequence[str] | None,
    future_covariates: Sequence[str],
    static: Sequence[str],
    training: np.ndarray,
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """(targets, past covariates): where not named, the numeric columns that have no other role.

    Args:
        table: The data.
        targets, past_covariates, future_covariates, static: What the user named.
        training: [rows], True for the training rows.
    """
    named = [*(targets or ()), *(past_covariates or ()), *future_covariates, *static]
    require_columns(table, named)
    if twice := [name for name, count in Counter(named).items() if count > 1]:
        raise ZooError(f"Column {twice[0]!r} is named twice. Give each column one role.")
    seen = table.frame.notna()[training].any()
    spare = [name for name in table.value_columns if name not in named and seen[name]]
    incidental = {name: what for name, what in table.incidental.items() if name not in named}
    if incidental and (targets is None or past_covariates is None):
        _note_incidental(incidental)
    if targets is None:
        targets, spare = spare, []
    if not targets:
        why = "".join(f" {message}" for message in list(table.unreadable.values())[:1])
        raise ZooError(
            f"There is no column of numbers to forecast. Name one in --data.targets.{why}"
        )
    require_numbers(table, targets)
    if empty := [name for name in targets if not seen[name]]:
        raise ZooError(f"Target {empty[0]!r} has no value in the training rows.")
    _require_constant(table, static)
    if past_covariates is None:
        past_covariates = spare
        used = {*named, *targets, *spare, *incidental, *(table.reading.get("where") or ())}
        if unused := [name for name in table.frame.columns if name not in used | {OUT_OF_STOCK}]:
            log.info(
                "Not used, being text or empty in the training rows: %s. Name a text column in "
                "--data.past_covariates, --data.future_covariates or --data.static to use it.",
                listing(unused),
            )
    return tuple(targets), tuple(past_covariates)


def find_categories(
    table: Table, covariates: Sequence[str], categorical: Sequence[str], training: np.ndarray
) -> dict[str, list[str]]:
    """The categories that each text covariate, or one declared categorical, has in training."""
    if stray := [name for name in categorical if name not in covariates]:
        raise ZooError(
            f"--data.categorical names {stray[0]!r}, which is no covariate or attribute."
        )
    numeric, categories = set(table.numeric_columns) - set(categorical), {}
    for name in covariates:
        if name in numeric:
            continue
        counts = table.frame[name][training].value_counts()
        names = [category_name(value) for value in counts.index[counts > 0]]
        if not names:
            raise ZooError(f"Column {name!r} has no value in the training rows.")
        if len(names) > MOST_CATEGORIES:
            log.warning(
                "%r has %d categories; all but the %d commonest count as one.",
                name,
                len(names),
                MOST_CATEGORIES,
            )
        categories[name] = sorted(names[:MOST_CATEGORIES])
    return categories


def require_match(table: Table, spec: DataSpec) -> None:
    """Refuse a table that a model with this description cannot read."""
    require_columns(table, spec.columns)
    require_numbers(table, [name for name in spec.columns if name not in spec.categories])
    if not _same_frequency(table.freq, spec.freq):
        found, trained = (f"frequency {f!r}" if f else "no dates" for f in (table.freq, spec.freq))
        raise ZooError(
            f"The data has {found}, but the model was trained on data with {trained}. "
            "Resample the data, or train a model on it."
        )


def require_columns(table: Table, names: Sequence[str]) -> None:
    """Refuse names that are not columns."""
    if absent := [name for name in names if name not in table.frame.columns]:
        others = [name for name in table.frame.columns if name not in names] or table.frame.columns
        raise ZooError(f"The data has no column {listing(absent)}. {suggest(absent[0], others)}")


def require_numbers(table: Table, names: Sequence[str]) -> None:
    """Refuse columns of text."""
    numeric = set(table.numeric_columns)
    for name in names:
        if name not in numeric:
            raise ZooError(table.unreadable.get(name, f"Column {name!r} holds text, not numbers."))


def _note_incidental(incidental: dict[str, str]) -> None:
    kinds = [
        f"{listing(name for name in incidental if incidental[name] == what)} ({what})"
        for what in dict.fromkeys(incidental.values())
    ]
    log.warning(
        "Not forecast or used: %s. Name a column in --data.targets, or as a covariate, to use it.",
        "; ".join(kinds),
    )


def _same_frequency(one: str | None, other: str | None) -> bool:
    """Whether the steps are as long: weeks may end on any day, and months start or end."""
    if one is None or other is None:
        return one == other
    units = {"MS": "ME", "QS": "QE", "YS": "YE"}
    stems = [freq.split("-")[0] for freq in (one, other)]
    return len({units.get(stem, stem) for stem in stems}) == 1


def _require_constant(table: Table, static: Sequence[str]) -> None:
    for name in static:
        varies = table.frame[name].groupby(table.series_of_rows).nunique().to_numpy() > 1
        if varies.any():
            where = f" within series {table.ids[int(varies.argmax())]!r}" if table.ids else ""
            raise ZooError(
                f"--data.static names {name!r}, but it changes{where}. Name it in "
                "--data.past_covariates or --data.future_covariates instead."
            )
