"""Series in the order of their names, so that a fit does not depend on the order of a file."""

from dataclasses import replace

import numpy as np

from zoo.data.preparing.splits import Split
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows


def sorted_by_name(train: Windows, val: Windows | None) -> tuple[Windows, Windows | None]:
    """The same windows, of a panel whose series are sorted."""
    table = train.panel.table
    order = np.argsort(np.array(table.ids or ("",), dtype=object), kind="stable")
    if (np.diff(order) > 0).all():
        return train, val
    bounds = np.append(0, table.lengths[order].cumsum())
    moves = bounds[:-1] - table.bounds[order]
    rows = np.arange(bounds[-1]) - moves.repeat(np.diff(bounds))
    ids = tuple(np.array(table.ids, dtype=object)[order])

    def sorted_panel(panel: Panel) -> Panel:
        frame = panel.table.frame.iloc[rows]
        moved = replace(
            panel.table, frame=frame, bounds=bounds, ids=ids, given_ids=None, nodes=None
        )
        return Panel(moved, panel.spec, panel.scaler)

    def of(windows: Windows, panel: Panel) -> Windows:
        shift = moves[order.argsort()][table.series_of_rows[windows.split.start]]
        places = (windows.split.start + shift).argsort()
        return replace(
            windows, panel=panel, split=Split(*((x + shift)[places] for x in windows.split))
        )

    panel = sorted_panel(train.panel)
    if val is None:
        return of(train, panel), None
    return of(train, panel), of(val, panel if val.panel is train.panel else sorted_panel(val.panel))
