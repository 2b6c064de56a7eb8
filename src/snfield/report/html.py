"""One self-contained HTML page per fit."""

import base64
import io
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
from matplotlib.figure import Figure

from snfield.posterior.sampled import Sampled
from snfield.report import sections
from snfield.support.files import PathLike, replacing
from snfield.support.text import cell
from snfield.support.version import __version__


def _picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    return base64.b64encode(buffer.getvalue()).decode()


def write_report(
    posterior: Sampled[Any], path: PathLike, figures: Mapping[str, Figure] | None = None
) -> None:
    """Write the report of any kind of fit, with its main figures if they are drawn already."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"cell": cell, "picture": _picture}
    template = environment.from_string((files("snfield.report") / "page.html").read_text("utf-8"))
    unit = (
        f"Stresses are in {posterior.unit}."
        if posterior.unit
        else "Stresses are in the unit of the tests."
    )
    page = template.render(
        source=posterior.tests.source,
        subtitle=f"{posterior.tests.summary()}. Model: {posterior.describe()}. {unit} "
        f"Seed {posterior.seed}, snfield {__version__}.",
        diagnostics=posterior.diagnostics,
        sections=sections.of(
            posterior, sections.main_figures(posterior) if figures is None else figures
        ),
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
