"""A document as one self-contained page."""

import base64
import io
import math
import re
import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from relfit.report.axes import legend_columns
from relfit.report.document import Document, Plot, Section
from relfit.report.notes import by_weight
from relfit.support import parallel
from relfit.support.process_wide import own_settings
from relfit.support.words import visible
from relfit.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _PHONE_WIDTH = 7.6, 4.4
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "relfit",
    "font.size": 10.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
}


def _set_margins(ax: "Axes") -> None:
    """From the labels' lengths. A layout engine would draw the whole figure once more to measure them."""
    figure, legend = ax.get_figure(), ax.get_legend()
    assert figure is not None
    width, height = figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi
    low, high = sorted(ax.get_ylim())
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    longest = max(map(len, ax.yaxis.get_major_formatter().format_ticks(ticks)), default=0)
    left = 0.15 + 0.09 * longest + 0.24 * bool(ax.get_ylabel())
    lines = sum(text.get_text().count("\n") + 1 for text in legend.get_texts()) if legend else 0
    rows = math.ceil(lines / legend_columns(ax)) if legend else 0
    inches = (min(left, width / 2), 0.55, 0.3, 0.12 + 0.215 * rows) if ax.axison else (0.02,) * 4
    ax.set_position(
        (
            inches[0] / width,
            inches[1] / height,
            1 - (inches[0] + inches[2]) / width,
            1 - (inches[1] + inches[3]) / height,
        )
    )


def figure_addresses(plot: Plot, prominent: bool = True) -> list[str]:
    """For a wide screen and for a narrow one. Drawing takes most of a page's time, so a plot that is folded
    away is drawn only for the narrow one, which reads on both.
    """
    return [_address(plot, width) for width in (*[_WIDTH] * prominent, _PHONE_WIDTH)]


def _address(plot: Plot, width: float) -> str:
    """The plot as an SVG data address. As an image it can run no script and clash with no other's ids."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with own_settings(), matplotlib.style.context(["default", _STYLE]):
        # The browser draws the text, with fonts that matplotlib's own may lack.
        warnings.filterwarnings("ignore", message=".*(Glyph|missing from|does not support).*")
        figure, svg = Figure((width, plot.height)), io.BytesIO()
        plot.draw(ax := figure.add_subplot())
        _set_margins(ax)
        figure.savefig(
            svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    # A hundredth of a point is finer than any screen or printer.
    short = re.sub(rb' d="[^"]*"', lambda path: re.sub(rb"(\.\d\d)\d+|\n", rb"\1", path[0]), svg.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(re.sub(rb">\n +<", b"><", short)).decode()


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("relfit.report.render"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    # A cell may break before its interval, but not inside it.
    environment.filters["unbroken"] = lambda cell: re.sub(r"(\(\S+) to (\S+\))", "\\1\u00a0to\u00a0\\2", cell)
    environment.globals.update(
        version=__version__, by_weight=by_weight, kind=lambda item: type(item).__name__
    )
    return environment


def render_page(document: Document, command: str | None, full: bool = False) -> str:
    sections: list[tuple[Section, list[Section]]] = []
    for section in [*document.details(full), *filter(None, [document.account])]:
        if section.nested:
            sections[-1][1].append(section)
        else:
            sections.append((section, []))
    plots = [(document.lead, True)] if document.lead else []
    plots += [
        (item, top.unfolded)
        for top, under in sections
        for part in (top, *under)
        for item in part.items
        if isinstance(item, Plot)
    ]
    figures = {id(own[0]): figure_addresses(*own) for own in parallel.tracked(plots, len(plots), "Figures")}
    page = templates().get_template("page.html")
    return page.render(
        doc=document, sections=sections, command=command, figure=lambda plot: figures[id(plot)]
    )


def render_fragment(document: Document) -> str:
    """For a notebook: the findings and the tables, with no figures and no style of its own."""
    return templates().get_template("fragment.html").render(doc=document)
