"""One long column of numbers among the rows of a source, with the text that describes it."""

import re
from collections.abc import Mapping, Sequence
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from snfield.data.cells import CellGrid, Row
from snfield.data.findings import Findings, listed, option, quoted
from snfield.data.layout.header import head, position, preferred, regularity
from snfield.data.notation.headings import understand
from snfield.data.notation.numbers import WrittenColumn, is_number, parse, settle
from snfield.data.notation.signals import Signal, of_heading, of_unit, with_titles
from snfield.data.options import Options
from snfield.support.checks import Floats

_TIME = re.compile(r"(?i)(t|time|timestamp|zeit|index|step|nr|no)(?![a-z])")
_VALUE = re.compile(r"(?i)[-+−]?(?:[.,]?\d|(?:nan|inf|#?n/?a|null)$)")
#: Of each other column, so many different cells are kept.
_MOST_KEPT = 20


class Series(NamedTuple):
    """The values of a column as they are written."""

    values: Floats
    #: What messages call the column.
    name: str
    signal: Signal
    #: Each value's own unit, or "", where cells or a column beside them state units.
    units: Sequence[str] = ()
    #: The first few different cells of each other column, by its heading.
    others: Mapping[str, list[str]] = {}


def choose_column(
    headings: list[list[str]], numeric: Sequence[int], column: str | None, findings: Findings
) -> int:
    """The column that the user named, else the only one beside the time, else the only stress."""
    names = [" ".join(parts) for parts in headings]
    if column:
        lowest = [parts[-1] if parts else "" for parts in headings]
        highest = [parts[0] if parts else "" for parts in headings]
        found = position(names, column) or position(lowest, column) or position(highest, column)
    else:
        found = [i for i in numeric if not _TIME.match(names[i])]
        signals = {i: of_heading(headings[i]) for i in found}
        found = [i for i in found if signals[i].quantity != "time"] or found
        if all(signals[i].is_other for i in found):
            found = found[:1]
        found = [i for i in found if signals[i].quantity == "stress"] or found
    if len(found) != 1:
        shown = [name or str(i) for i, name in enumerate(names, start=1)]
        raise findings.refusal(
            f"{f'{quoted(column)} is not' if column else 'the history must be'} one column of "
            f"{listed(shown)}. Choose by heading or position, as in "
            f"{option('column', shown[-1] if shown else 1)}; if a comma is the decimal mark, give "
            f"{option('decimal', 'comma')}."
        )
    return found[0]


def column_name(parts: Sequence[str], index: int) -> str:
    """What messages call a column with this heading, or without one."""
    return f"the column {quoted(' '.join(parts))}" if parts else f"column {index + 1}"


def _head(grid: CellGrid) -> list[Row]:
    """The first rows, in which a number with a unit stands as a plain number."""

    def bare(cell: str) -> str:
        number = parse(cell)
        return "0" if number and number.after and of_unit(number.after) else cell

    rows = head(grid)
    # "1000 psi" above plain numbers is a unit.
    if rows and all(bare(cell) == cell for cell in rows[-1][1]):
        return rows
    return [(line, list(map(bare, cells))) for line, cells in rows]


def _pick_grid(
    grids: list[CellGrid], options: Options, findings: Findings
) -> tuple[CellGrid, list[Row]]:
    grids = [grid for grid in grids if grid.separator != options.decimal or not options.decimal]
    heads = [(grid, _head(grid)) for grid in grids]
    heads = [(grid, rows) for grid, rows in heads if regularity(rows)]
    if not heads:
        raise findings.refusal("found no column of numbers. Give one value in each row.")
    if len(sheets := [grid.sheet for grid, _ in heads if grid.sheet]) > 1:
        raise findings.refusal(
            f"several sheets hold numbers: {listed(sheets)}. Choose {option('sheet', sheets[0])}."
        )
    # Under a heading without commas, "1,5" is one number. Without one, it may be two.
    fitting = [(g, rows) for g, rows in heads if _heading_fits(rows)] or heads
    return fitting[preferred([regularity(rows) for _, rows in fitting])]


def _first_data(rows: list[Row]) -> int:
    """The place of the first row that starts like those further down, even with a bad value."""
    kinds = [[bool(_VALUE.match(cell)) for cell in cells] for _, cells in rows]
    numeric = [i for i, (_, cells) in enumerate(rows) if any(map(is_number, cells))]
    usual = kinds[numeric[len(numeric) // 2]]
    reach = usual.index(True) + 1 if any(usual) else len(usual)
    return next(i for i, kind in enumerate(kinds) if kind[:reach] == usual[:reach])


def _heading_fits(rows: list[Row]) -> bool:
    start = _first_data(rows)
    widest = max(len(cells) for _, cells in rows[start:])
    return start > 0 and len(rows[start - 1][1]) == widest


def _header_rows(above: list[list[str]], width: int) -> list[list[str]]:
    """Of the rows above the values, those that name the columns, each with a cell for all."""
    if width == 1:
        texts = [" ".join(filter(None, cells)) for cells in above[-2:]]
        last = texts[-1] if texts else ""
        is_unit_row = last.startswith("[") or (len(last) > 1 and of_unit(last.strip("()")))
        return [[text] for text in (texts if is_unit_row else texts[-1:])]
    rows = [cells[:width] for cells in above if len(cells) >= width][-2:]
    return rows[-1:] if any(is_number(cell) for cells in rows for cell in cells) else rows


def _titles(above: list[list[str]], index: int, width: int) -> list[str]:
    """What the rows above the values may say about one column."""
    filled = [list(filter(None, cells)) for cells in above]
    return [
        cells[index] if len(words) == len(cells) == width > 1 else " ".join(words)
        for cells, words in zip(above, filled, strict=True)
        if not any(map(is_number, words))
    ]


def _unit_column(headings: list[list[str]], first: list[str], index: int) -> int | None:
    """The column of units: the next one if it holds a unit, or the one that is headed so."""
    if index + 1 < len(first) and len(first[index + 1]) > 1 and of_unit(first[index + 1]):
        return index + 1
    headed = [i for i, parts in enumerate(headings) if understand(" ".join(parts)).role == "unit"]
    return next((i for i in headed if i < len(first) and of_unit(first[i])), None)


def _numbers(
    written: WrittenColumn, decimal: str | None, separator: str | None
) -> tuple[Floats, dict[int, str]]:
    """The values, with NaN for any that is no number or is in doubt, and the units after them."""
    values, _ = settle(written, decimal=decimal, separator=separator)
    units = {}
    known = set(filter(of_unit, {number.after for number in written.annotated.values()}))
    for row, number in written.annotated.items():
        if number.before or number.after not in known:
            values[row] = np.nan
        else:
            units[row] = number.after
    return values, units


def _refuse_gaps(values: Floats, cells: list[str], lines: list[int], findings: Findings) -> None:
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        first = cells[wrong[0]]
        findings.problem(
            f"{quoted(first)} may have a decimal mark or a thousands separator. "
            f"Name the decimal mark with {option('decimal', 'point')} or comma."
            if (number := parse(first)) and number.ambiguous
            else f"a value is missing or no finite number, such as {quoted(first)}. Correct it.",
            [lines[row] for row in wrong],
        )


def read_series(
    grids: list[CellGrid], column: str | None, options: Options, findings: Findings
) -> Series:
    """The chosen column of the one grid that holds numbers."""
    grid, rows = _pick_grid(grids, options, findings)
    findings.notes.append(grid.note)
    start = _first_data(rows)
    width = max(len(cells) for _, cells in rows[start:])
    above = [cells for _, cells in rows[:start]]
    header = _header_rows(above, width)
    headings = [list(dict.fromkeys(c[i] for c in header if c[i])) for i in range(width)]
    numeric = [
        i for i in range(width) if any(is_number(c[i]) for _, c in rows[start:] if i < len(c))
    ]
    index = choose_column(headings, numeric, column, findings)
    beside = _unit_column(headings, rows[start][1], index)

    cells, lines, units, end = [], [], [], 0
    others: dict[int, dict[str, None]] = {i: {} for i in range(width) if i != index and headings[i]}
    unfilled = list(others)
    for line, row in dropwhile(lambda row: row[0] < rows[start][0], grid.rows()):
        if row:
            overfull = grid.separator and len(row) > width and any(row[width:])
            cells.append(
                " ".join(row) + " ?" if overfull else row[index] if index < len(row) else ""
            )
            lines.append(line)
            if beside is not None:
                units.append(row[beside] if beside < len(row) else "")
            end = len(cells) if any(row) else end
            for i in unfilled:
                if i < len(row) and row[i] and row[i] not in others[i]:
                    others[i][row[i]] = None
                    unfilled = [i for i in unfilled if len(others[i]) < _MOST_KEPT]
    del cells[end:], units[end:]
    values, in_cells = _numbers(WrittenColumn.of(cells), options.decimal, grid.separator)
    _refuse_gaps(values, cells, lines, findings)
    if in_cells:
        units = [in_cells.get(row, unit) for row, unit in enumerate(units or [""] * end)]
    titles = [*filter(None, [grid.sheet]), *_titles(above, index, width)]
    signal = with_titles(of_heading(headings[index]), titles)
    kept = {" ".join(headings[i]): list(found) for i, found in others.items()}
    return Series(values, column_name(headings[index], index), signal, units, kept)
