"""What the appendix of every report holds: parameters and priors, the tests, and the record."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from snfield.core.cycle import ratio_label
from snfield.decisions.damage_rules import Rule
from snfield.model.parameters import SENSITIVITY
from snfield.model.structure import DESCRIPTIONS
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND, parameter_table
from snfield.posterior.posterior import Posterior
from snfield.posterior.priors import SENSITIVE, prior_sensitivity
from snfield.posterior.storage import tests_checksum
from snfield.report import field_figures, style
from snfield.report.blocks import (
    Aside,
    Block,
    Picture,
    Section,
    headed,
    heading,
    in_unit,
    stress_name,
    words,
)
from snfield.report.style import panels
from snfield.support.text import interval, roughly
from snfield.support.version import __version__

_MEANINGS = DESCRIPTIONS | {
    "axial_strength": "median amplitude S under fully reversed axial load",
    "torsion_strength": "median amplitude T under fully reversed torsion",
    "mean_sensitivity": "Mσ",
    "mean_shear_sensitivity": "Mτ",
    "interaction": "g",
    "phase_effect": "p",
    "findley_k": "at the middle of the tested lives",
}
#: How the notes of the reader start that a client must know of.
_BEARING = ("Left out", "Converted", "No unit", "No ratio", "Grouped")
#: Coefficients that follow from the other parameters, and mean little alone.
_DERIVED = ("alpha", "beta", "intercept", "exponent")
_OF_MEAN_STRESS = (SENSITIVITY, "branch_ratio", "compressive_exponent", "laminate_weight")


def _intervals(table: pd.DataFrame, unit: str | None) -> pd.Series:
    rows = table[["parameter", *BAND]].itertuples(index=False)
    texts = [
        interval(median, lower, upper, unit if name.endswith(("strength", "limit")) else "")
        for name, median, lower, upper in rows
    ]
    return pd.Series(
        texts, pd.MultiIndex.from_frame(table[table.columns.difference(BAND)[:2]].astype(str))
    )


def _lean_on_priors(posterior: Posterior, listed: pd.Series) -> str:
    table = prior_sensitivity(posterior)
    moved = (table["shift"].abs() > SENSITIVE) & table["quantity"].isin(listed)
    names = ", ".join(map(words, table["quantity"][moved].unique()))
    if not names:
        return "No median here would move much if the priors counted twice."
    return f"These results also depend noticeably on their priors: {names}."


def parameters(posterior: Posterior) -> Section:
    """Each parameter before and after the tests."""
    after, unit, kind = posterior.summary(0.9), posterior.recorded.unit, posterior.model.kind
    after = after[
        ~after["parameter"].isin(_DERIVED)
        & ~after["parameter"].str.contains("_factor[", regex=False)
    ]
    if kind == "uniaxial" and len(shown_ratios(posterior.tests)) == 1:
        after = after[~after["parameter"].isin(_OF_MEAN_STRESS)]
    with np.errstate(all="ignore"):
        before = _intervals(parameter_table(posterior.prior_variables(), 0.9), unit)
    values = _intervals(after[after.columns.difference(["pwm"])], unit)
    table = headed(after, {"parameter": "Parameter", "stress_ratio": "R"}).assign(
        **{
            "Before the tests (prior)": before.reindex(values.index).to_numpy(),
            "After the tests": values.to_numpy(),
        }
    )
    table["Parameter"] = [
        re.sub(r"^\w+", lambda m: heading(m[0]), name) for name in after["parameter"]
    ]
    if "R" in table and table["R"].nunique() < 2:
        table = table.drop(columns="R")
    text = "Medians with 90 % intervals. Where the two columns are alike, the tests say little."
    if kind in ("uniaxial", "strain"):
        learned = posterior.model.specification.learns
        text += f" The priors are {'learned from other real campaigns' if learned else 'wide'}."
    if kind == "uniaxial":
        text += (
            f" {_lean_on_priors(posterior, after['parameter'])} Strengths here are stress ranges."
        )
    if posterior.terms:
        text += " They describe a curve midway between the groups."
    if kind in ("uniaxial", "multiaxial"):
        holder = posterior.field.leading if kind == "uniaxial" else posterior.model.criterion
        text += f" The reference life is {roughly(holder.reference_cycles)} cycles."
    known = dict.fromkeys(name for name in after["parameter"] if name in _MEANINGS)
    meanings = Aside(" ".join(f"{heading(name)}: {_MEANINGS[name]}." for name in known))
    return Section("Parameters", [text, table, *filter(None, [meanings])])


def listed_tests(posterior: Posterior, measure: str | None) -> Section:
    """The tests as they were understood. A column with one value throughout is said in words."""
    tests = posterior.recorded
    table, unit = tests.to_frame(), in_unit(tests.unit)
    own = [name for name in table if name not in tests.labels]
    headings = {name: heading(name, tests.unit) for name in own}
    if "strain_amplitude" in own:
        table["strain_amplitude"] *= 100
        headings["strain_amplitude"] += " in %"
    if "stress_range" in own:
        table["stress_range"] = tests.stress(measure or "range")
        headings["stress_range"] = stress_name(measure or "range").capitalize() + unit
    # Text keeps every digit of the user's own numbers.
    table = table.astype(object).map(
        lambda v: f"{v:,.10g}" if isinstance(v, float) and np.isfinite(v) else v
    )
    alike = [
        name for name in ("stress_ratio", "runout") if name in own and table[name].nunique() == 1
    ]
    text = "The first column is the line of each test in the source table."
    if "stress_ratio" in alike and posterior.model.kind != "level":
        text += f" All tests are at {ratio_label(tests.stress_ratio[0])}."
    if "runout" in alike:
        text += " All specimens broke."
    table = table.drop(columns=alike).rename(columns=headings)
    table.insert(0, "Line", tests.line, allow_duplicates=True)
    notes = [note for note in tests.notes if note.startswith(_BEARING)]
    return Section(
        "The tests",
        [
            " ".join([text, *(note.partition(" (see --")[0].rstrip(".") + "." for note in notes)]),
            table,
        ],
    )


def spectrum_tests(posterior: Posterior, drawn: Collection[str]) -> Section | None:
    """The tests under spectra, if there are any, with the figures that are not yet `drawn`."""
    if (tested := posterior.evidence) is None:
        return None
    pictures: list[Block] = []
    for name in (name for name in tested.spectra if name not in drawn):
        figure, axes = panels(1, height=3.4)
        field_figures.gassner(posterior, name, ax=axes[0])
        style.share_legend(figure, axes)
        pictures.append(Picture.of(figure, f"Life under the spectrum {name}".strip() + "."))
    table = tested.tests.to_frame().rename(columns=heading)
    return Section("Tests under spectra", [table, str(Rule(**tested.rule)), *pictures])


def record(posterior: Posterior) -> Section:
    """What is needed to repeat the analysis."""
    run = posterior.draws.runs[-1]
    rows = {
        "Software": f"snfield {__version__}, with the seed {posterior.seed}",
        "Computation": (
            f"Markov chain Monte Carlo, {'converged' if run.ok else 'NOT converged'}: "
            f"{run.divergences} divergences, R-hat {run.max_rhat:.3f}, {run.min_ess:,.0f} "
            f"effective draws"
        ),
        "SHA-256 of the constant-amplitude tests": tests_checksum(posterior.recorded),
    }
    return Section("Record", [pd.DataFrame(rows.items(), columns=["Item", "Value"])])
