"""Reading tests that were made under spectra, and the spectra that they name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snfield.data import AnyTests
from snfield.data.findings import Findings, option
from snfield.data.layout.columns import with_role
from snfield.data.layout.header import counts_repetitions
from snfield.data.notation.headings import name_and_unit
from snfield.data.options import READING_OPTIONS, Purpose, checked_options
from snfield.data.outcomes.runouts import read_outcomes
from snfield.data.outcomes.stops import RecordedLives
from snfield.data.quantities.counts import read_counts
from snfield.data.quantities.labels import read_labels
from snfield.data.quantities.numeric import read_quantities
from snfield.data.quantities.selection import filter_values
from snfield.data.reading import open_table, read_spectrum, require_rows
from snfield.data.sources.opening import source_name
from snfield.data.table import SpectrumTests

_NAMES_OF_SPECTRUM = ("spectrum", "spectrum name", "load spectrum", "spektrum", "kollektiv")
_OPTIONS = tuple(
    name
    for name in READING_OPTIONS
    if name not in ("measure", "stress_ratio", "shear_ratio", "phase_deg", "unit")
)


def _spectrum_column(labels: Mapping[str, Any]) -> str | None:
    return next((name for name in labels if name_and_unit(name)[0] in _NAMES_OF_SPECTRUM), None)


def read_spectrum_tests(source: Any, **options: Any) -> SpectrumTests:
    """Read a table with `spectrum`, `load_factor`, `repetitions` or `cycles`, and `runout`.

    It takes the sources of `read_tests`, and its options except those about stresses. Without a
    column `spectrum`, every test's name is empty.
    """
    checked, purpose = checked_options(options, _OPTIONS), Purpose.SPECTRUM_TESTS
    findings = Findings(source_name(source))
    body, later = open_table(source, checked, findings, purpose)
    require_rows(body, findings, purpose)
    (count, *_), factors = (with_role(body.columns, role) for role in ("cycles", "stress_range"))
    if len(factors) != 1:
        raise findings.refusal(
            f"name the one load factor, as in {option('columns', 'load_factor=HEADING')}."
        )
    named = "repetitions" in str(options.get("columns"))
    repetitions = counts_repetitions(count.name) or (named and count.declared)
    quantities = read_quantities(body, checked, findings, whole_cycles=not repetitions)
    factor, lives = (next(q for q in quantities if q.column is c) for c in (factors[0], count))
    if repetitions:
        values: dict[str, Any] = {"cycles": lives.value}
        marked = lives.marked
    else:
        cycles, marked = read_counts(quantities, body, checked, findings, purpose)
        values = {"cycles": cycles}
    for quantity in (factor, lives):
        findings.problem(
            f"the column {quantity.column} needs a positive number. Correct or remove the row.",
            np.setdiff1d(body.line[~(quantity.value > 0)], findings.troubled_lines()),
        )
    recorded = RecordedLives(values["cycles"], factor.value, np.zeros(len(body.line)))
    values["runout"] = read_outcomes(body, recorded, marked, checked, findings)
    values = filter_values(
        later, values | {"stress_range": factor.value}, quantities, body, findings
    )
    require_rows(body, findings, purpose)
    findings.refuse_if_troubled()
    labels, _ = read_labels(body, checked, findings)
    column = _spectrum_column(labels)
    names = np.full(len(body.line), "", object) if column is None else labels.pop(column)
    return SpectrumTests(
        spectrum=names,
        load_factor=values.pop("stress_range"),
        **values,
        in_repetitions=repetitions,
        line=body.line,
        source=findings.source,
        labels=labels,
        notes=tuple(findings.notes),
    )


def read_spectra(spectra: Any) -> dict[str, AnyTests]:
    """Spectra by name: from a mapping, from one table with a column `spectrum`, or just one."""
    if isinstance(spectra, Mapping):
        return {str(name).strip(): read_spectrum(source) for name, source in spectra.items()}
    table = read_spectrum(spectra)
    if (column := _spectrum_column(table.labels)) is None:
        return {"": table}
    names = table.labels[column]
    return {name: table.select(names == name) for name in dict.fromkeys(names)}
