"""Figures of what a file holds."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.ingest.columns.calendar import Calendar
from relfit.ingest.inspection import FileProfile
from relfit.report.axes import BLUE, finish, name_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_calendar(ax: "Axes", calendar: Calendar) -> None:
    periods, counts = calendar.periods
    ax.stairs(counts, np.arange(len(counts) + 1) - 0.5, fill=True, color=BLUE, alpha=0.7)
    figure = ax.get_figure()
    assert figure is not None
    room = int(figure.bbox.width / figure.dpi / (0.3 + 0.1 * len(str(periods[0]))))
    ticks = np.arange(0, len(counts), len(counts) // room + 1)
    ax.set_xticks(ticks, periods[ticks].astype(str))
    ax.set_xlim(-0.5, len(counts) - 0.5)
    finish(ax, "", "Rows", own_ticks="x")


def draw_filled(ax: "Axes", file: FileProfile, most: int) -> None:
    columns = sorted(file.columns, key=lambda column: column.role is None)[:most]
    rows = name_rows(ax, [column.name for column in columns])
    ax.barh(rows, [file.rows - column.missing for column in columns], 0.6, color=BLUE, alpha=0.7)
    finish(ax, "Rows with a value", "", own_ticks="y")
