"""One self-contained HTML page per fit."""

import base64
import io
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from snfield.posterior.sampled import Sampled
from snfield.report import sections
from snfield.report.blocks import entry
from snfield.report.brief import Brief, LoadBrief
from snfield.support.files import PathLike, replacing


def _picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    return base64.b64encode(buffer.getvalue()).decode()


def _kind(block: Any) -> str:
    return type(block).__name__


def _is_wordy(column: pd.Series) -> bool:
    return any(isinstance(v, str) and v[:1].isalpha() and v not in ("yes", "no") for v in column)


def write_report(
    posterior: Sampled[Any],
    path: PathLike,
    *,
    brief: Brief | LoadBrief | None = None,
    figures: Mapping[str, Figure] | None = None,
) -> None:
    """Write the report of any kind of fit, with its main figures if they are drawn already."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"entry": entry, "picture": _picture, "kind": _kind}
    environment.tests["wordy"] = _is_wordy
    template = environment.from_string((files("snfield.report") / "page.html").read_text("utf-8"))
    unit = (
        f"Stresses are in {posterior.unit}."
        if posterior.unit
        else "Stresses are in the unit of the tests."
    )
    page = template.render(
        source=posterior.tests.source,
        subtitle=f"{posterior.tests.summary()}. Model: {posterior.describe()}. {unit}",
        sections=sections.of(posterior, brief, figures or sections.main_figures(posterior, brief)),
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
