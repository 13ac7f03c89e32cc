"""What all plots share: colours, labels that stay text, and ticks in plain numbers."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from relfit.support.arrays import Array
from relfit.support.words import percent, visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, with dashes, so that curves can be told apart in grey and by the colour-blind.
BLUE, RED, GREEN, PINK, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#444b53"
LIGHT = "#a9b2bb"


def line_styles() -> Iterator[dict[str, Any]]:
    looks = zip(
        (BLUE, RED, GREEN, PINK, ORANGE), ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))), strict=True
    )
    return (
        {"color": colour, "linestyle": dashes, "linewidth": 1.7} for colour, dashes in itertools.cycle(looks)
    )


def literal(text: str, most: int = 70) -> str:
    """A label in which $ starts no formula."""
    text = " ".join(visible(text).split())
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def tick_text(value: float, _: object = None) -> str:
    if value == 0 or 1e-6 <= abs(value) < 1e9:
        return f"{value:,.12f}".rstrip("0").rstrip(".") if abs(value) < 1 else f"{value:,.10g}"
    mantissa, exponent = f"{value:.6e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def legend_columns(ax: "Axes") -> int:
    """As many as fit across the figure."""
    figure, labels = ax.get_figure(), ax.get_legend_handles_labels()[1]
    assert figure is not None
    return max(
        min(int((figure.bbox.width / figure.dpi - 0.6) / (0.63 + 0.074 * max(map(len, labels)))), 3), 1
    )


def finish(
    ax: "Axes", x: str, y: str, legend: bool = True, own_ticks: Literal["", "x", "y", "xy"] = ""
) -> None:
    from matplotlib import ticker

    ax.set_xlabel(literal(x))
    figure = ax.get_figure()
    assert figure is not None
    ax.set_ylabel(
        literal(y, 48),
        fontsize=min(10.5, 115 * (figure.bbox.height / figure.dpi - 0.5) / max(len(y[:48]), 1)),
    )
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if name not in own_ticks:
            axis.set_major_formatter(ticker.FuncFormatter(tick_text))
            axis.set_minor_locator(ticker.NullLocator())
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() == "log" and high < 300 * low:
                axis.set_major_locator(
                    ticker.LogLocator(subs=(1, 2, 5)) if high > 4 * low else ticker.MaxNLocator(5)
                )
    if figure.bbox.width < 5 * figure.dpi and isinstance(ax.xaxis.get_major_locator(), ticker.MaxNLocator):
        ax.locator_params(axis="x", nbins=4)
    ax.grid(color="#e6eaee", linewidth=0.7)
    ax.set_axisbelow(True)
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)
    if legend:
        legend_above(ax)


def legend_above(ax: "Axes", reverse: bool = False) -> None:
    (handles, labels), figure = ax.get_legend_handles_labels(), ax.get_figure()
    assert figure is not None
    if handles:
        ax.legend(
            handles,
            [textwrap.fill(label, int((figure.bbox.width / figure.dpi - 1.6) / 0.072)) for label in labels],
            loc="lower left",
            bbox_to_anchor=(0, 1.01),
            ncols=legend_columns(ax),
            frameon=False,
            fontsize=9.5,
            borderaxespad=0,
            reverse=reverse,
        )


def shade(ax: "Axes", times: Array, lower: Array, upper: Array, level: float) -> None:
    if not np.isnan(lower).all():
        ax.fill_between(
            times, lower, upper, color=BLUE, alpha=0.15, linewidth=0, label=f"{percent(level)} band"
        )


def name_rows(ax: "Axes", names: Sequence[str], most: int = 26) -> Array:
    """A row for each name, from the top down. Returns their places."""
    rows = np.arange(len(names))
    ax.set_yticks(rows, [literal(name, most) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    return rows
