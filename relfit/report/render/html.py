"""A document as one self-contained page."""

import base64
import io
import re
import warnings
from functools import cache
from typing import Any

import jinja2

from relfit.report.document import Document, Plot, capped
from relfit.support import parallel
from relfit.support.process_wide import own_settings
from relfit.support.words import visible
from relfit.version import __version__

_WIDTH = 7.6
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "relfit",
    "font.size": 10.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
}


def figure_address(plot: Plot) -> str:
    """The plot as an SVG data address. As an image it can run no script and clash with no other's ids."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with own_settings(), matplotlib.style.context(["default", _STYLE]):
        # The browser draws the text, with fonts that matplotlib's own may lack.
        warnings.filterwarnings("ignore", message=".*(Glyph|missing from|does not support).*")
        figure, svg = Figure((_WIDTH, plot.height), layout="constrained"), io.BytesIO()
        plot.draw(figure.add_subplot())
        figure.savefig(
            svg, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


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
    environment.globals.update(version=__version__, capped=capped, kind=lambda item: type(item).__name__)
    return environment


def render_page(document: Document, command: str | None) -> str:
    plots = list(document.plots())
    figures = {id(plot): figure_address(plot) for plot in parallel.tracked(plots, len(plots), "Figures")}
    return (
        templates()
        .get_template("page.html")
        .render(doc=document, command=command, figure=lambda plot: figures[id(plot)])
    )


def render_fragment(document: Document) -> str:
    """For a notebook: the findings and the tables, with no figures and no style of its own."""
    return templates().get_template("fragment.html").render(doc=document)
