"""The folder of results that `snfield fit` writes."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snfield.data.writing import write_csv
from snfield.decisions import load_design
from snfield.decisions.groups import effects
from snfield.decisions.tables import result_tables
from snfield.errors import InputError
from snfield.posterior.multiaxial import multiaxial_posterior
from snfield.posterior.sampled import Sampled
from snfield.posterior.uniaxial import Posterior
from snfield.report import sections, style
from snfield.report.brief import Brief, LoadBrief
from snfield.report.html import write_report


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` only if the block succeeds."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    try:
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".partial-") as scratch:
            yield Path(scratch)
            folder.mkdir(parents=True, exist_ok=True)
            files = list(Path(scratch).iterdir())
            if blocked := [file.name for file in files if (folder / file.name).is_dir()]:
                raise InputError(f"{folder / blocked[0]} is a folder. Move it, or change --out.")
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Give a folder that you can write to."
        ) from error


def write_results(posterior: Sampled[Any], folder: Path, *, credibility: float) -> list[str]:
    """Write the fit, its tables, figures and report, and give their names."""
    posterior.save(folder / "fit.nc")
    brief: Brief | LoadBrief
    if isinstance(posterior, Posterior):
        brief = Brief.of(posterior)
        tables = result_tables(posterior, measure=brief.measure, credibility=credibility)
        tables |= (
            {"effects": effects(posterior, credibility=credibility)} if posterior.terms else {}
        )
    else:
        brief = LoadBrief()
        tables = load_design.result_tables(multiaxial_posterior(posterior), credibility)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    figures = sections.main_figures(posterior, brief, credibility=credibility)
    for name, figure in figures.items():
        style.save(figure, folder / f"{name}.png")
    write_report(posterior, folder / "report.html", brief=brief, figures=figures)
    return sorted(file.name for file in folder.iterdir())
