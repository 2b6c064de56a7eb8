"""The columns without a role, which a fit may use as factors, covariates, a batch or a size."""

import re
from collections.abc import Collection, Sequence, Set
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import is_blank, picked
from snfield.data.findings import Findings, listed, quoted
from snfield.data.layout.body import Body
from snfield.data.layout.columns import Column, with_role
from snfield.data.layout.header import position
from snfield.data.notation.headings import LABEL_PREFIX, name_and_unit
from snfield.data.notation.numbers import WrittenColumn, as_number, settle, usual_spellings
from snfield.data.options import Options
from snfield.data.table import AnyTests
from snfield.errors import InputError, unknown_name

Texts = NDArray[np.object_]

#: Under these headings "1.050" is a name, and stays as it is written.
_NAMING = re.compile(
    r"(?:specimen|sample|proben?|test|versuchs?|node|knoten|element|batch|charge|heat|lot)?"
    r"[ .]*(?:id|nr|no|number|nummer|name|label|#)?\.?"
)
#: A column with more different cells than this names specimens, and no groups.
_MOST_SPELLINGS = 1000


def settled_cells(
    heading: str, cells: Sequence[str], decimal: str | None, shown: Set[str], separator: str | None
) -> tuple[list[str], set[str]]:
    """A label's cells as `as_number` reads them rightly, and those that are left in doubt.

    Only numbers that may have a thousands separator change: in a file with decimal commas,
    "1.050" becomes "1050". The other arguments are those of `settle`.
    """
    texts = [str(cell) for cell in cells]
    doubtful: set[str] = set()
    if not any(re.search(r"\d\D\d{3}", text) for text in set(texts)):
        return texts, doubtful
    written = WrittenColumn.of(cells)
    values, _ = settle(written, decimal=decimal, shown=shown, separator=separator)
    words = picked(texts, np.flatnonzero(~written.is_number))
    names = _NAMING.fullmatch(name_and_unit(heading)[0]) or not all(map(is_blank, words))
    for row in np.flatnonzero(written.grouped).tolist():
        if row in written.annotated or as_number(texts[row]) == values[row]:
            continue
        if names or np.isnan(values[row]):
            doubtful.add(texts[row])
        else:
            texts[row] = repr(values[row].item()).removesuffix(".0")
    return texts, doubtful


def spelling_note(heading: str, cells: Sequence[str] | Texts) -> str | None:
    """The sentence that tells which cells of a label count as one level, if any do."""
    if len(set(cells)) > _MOST_SPELLINGS:
        return None
    levels: dict[str, list[str]] = {}
    for cell, usual in usual_spellings(cells).items():
        levels.setdefault(usual, []).append(cell)
    if not (mixed := [listed(found, 4) for found in levels.values() if len(found) > 1]):
        return None
    more = "; and others" if len(mixed) > 4 else ""
    return f"In the column {quoted(heading)}, these count as one: {'; '.join(mixed[:4])}{more}."


def _label_name(column: Column, taken: Set[str]) -> str:
    """A name that a second reading will not take for anything else."""
    name = column.name
    meaningful = column.heading.role or column.heading.hint in ("shear", "count")
    if (meaningful or column.declared) and not name.startswith(LABEL_PREFIX):
        name = LABEL_PREFIX + name
    while name in taken:
        name += "'"
    return name


def read_labels(
    body: Body, options: Options, findings: Findings
) -> tuple[dict[str, Texts], dict[str, set[str]]]:
    """The cells of each label, and those whose decimal mark is in doubt."""
    labels: dict[str, Texts] = {}
    doubts = {}
    for column in with_role(body.columns, None):
        name = _label_name(column, labels.keys())
        # Rows that a filter left out still show how the column writes its numbers.
        cells = [*column.cells, *column.dropped]
        texts, doubtful = settled_cells(name, cells, options.decimal, body.marks, body.separator)
        labels[name] = np.array(texts[: len(body.line)], dtype=object)
        changed = ((old, new) for old, new in zip(cells, labels[name], strict=False) if old != new)
        if example := next(changed, None):
            findings.notes.append(f"In the column {column}, {quoted(example[0])} is {example[1]}.")
        if doubtful := doubtful.intersection(labels[name]):
            doubts[name] = doubtful
        if note := spelling_note(column.name, labels[name]):
            findings.notes.append(note)
    return labels, doubts


def label_named(tests: AnyTests, name: str) -> str:
    """The key of the label with this name, in any case, and with or without its unit."""
    if name in tests.labels:
        return name
    keys = list(tests.labels)
    shown = [key.removeprefix(LABEL_PREFIX) for key in keys]
    if name in shown:
        return keys[shown.index(name)]
    # A position would count the labels, and not the file's columns.
    found = [] if name.isdigit() else position(shown, name)
    if len(found) == 1:
        return keys[found[0]]
    if found:
        raise InputError(
            f"{tests.source} has several columns called {name!r}. "
            f"Choose from: {', '.join(repr(shown[i]) for i in found)}."
        )
    raise InputError(
        f"{tests.source} has no further column {name!r}. Beside its loads and lives, it has "
        f"{', '.join(map(repr, shown)) or 'none'}. A column that was read as a load can be set "
        "aside with --columns label=HEADING."
    )


def grouping_label(tests: AnyTests, what: str, name: object, others: Collection[str]) -> str:
    """The name itself if it is among the `others` that tests can be grouped by, or else a label."""
    if isinstance(name, str):
        if name in others:
            return name
        with suppress(InputError):
            return label_named(tests, name)
        if name.lower() in others:
            return name.lower()
    raise unknown_name(what, name, [*(k.removeprefix(LABEL_PREFIX) for k in tests.labels), *others])


def cells_of(tests: AnyTests, name: str) -> Texts:
    """Each test's cell in the label with this name."""
    cells = tests.labels[label_named(tests, name)]
    return np.array([str(cell).strip() for cell in cells], dtype=object)


def levels_of(tests: AnyTests, name: str) -> Texts:
    """`cells_of`, with one spelling for each level."""
    usual = usual_spellings(cells := cells_of(tests, name))
    return np.array([usual[cell] for cell in cells], dtype=object)
