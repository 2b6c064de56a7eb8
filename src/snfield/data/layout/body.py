"""The rows under a header: which hold data, and which are remarks, totals or faults."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snfield.data.cells import (
    MAX_CELLS,
    MAX_COLUMNS,
    Block,
    FrameCells,
    Row,
    distinct,
    folded,
    is_blank,
    picked,
)
from snfield.data.findings import Findings
from snfield.data.layout.columns import Column, with_role
from snfield.data.layout.header import Header
from snfield.data.notation.flags import truth
from snfield.data.notation.headings import FLAG_ROLES, Heading, understand
from snfield.data.notation.numbers import is_number
from snfield.data.notation.remarks import Remark, stated_ratio
from snfield.data.options import Purpose

_TOTAL = re.compile(r"(?i)(totals?|sum|summe|gesamt)[.:]?")
_STATISTIC = re.compile(
    r"(?i)(mean|average|avg|median|st[d.]* ?dev|standard deviation|mittelwert|standardabweichung"
    r"|durchschnitt)( value| life)?[.:]?"
)
#: Words that also name specimens and batches, and so count only below another statistic.
_SHORT_STATISTIC = re.compile(r"(?i)(std|sd|cov|cv|min|max|minimum|maximum|count)[.:]?")
#: How the lines start that solvers print below a table of numbered nodes.
_SOLVER_SUMMARY = re.compile(r"(?i)(min|max|minimum|maximum|at|node|elem|element|value)\b")
#: A number, or a name such as N12. No remark or total starts so.
_NUMBERED = re.compile(r"[\w.+-]*\d")
_ALL_NUMBERED = re.compile(r"(?:[A-Za-z_.+-]*+\d.*\n)*+", re.ASCII)
_ALL_START_AS_NUMBERS = re.compile(r"(?:[-+]?\d.*\n)*+", re.ASCII)
#: So many single rows are turned into columns at a time.
_CHUNK = 20_000
_CUT_NUMBER = re.compile(r"\d{1,3} \d{3,}")
_RULE = re.compile(r"[-=_:+ ]*")
_UNQUOTED = "Put numbers or text that contain the separator in quotes, or use another separator."


@dataclass
class Body:
    """Columns of cells, with the line of each row and the text around the table."""

    columns: list[Column]
    line: NDArray[np.int64]
    separator: str | None
    remarks: list[Remark]
    #: The decimal marks that the numeric columns show, once they have been read.
    marks: set[str] = field(default_factory=set)

    def keep(self, rows: NDArray[np.bool_]) -> None:
        """Drop all other rows."""
        if rows.all():
            return
        self.line = self.line[rows]
        for column in self.columns:
            column.dropped |= distinct(picked(column.cells, np.flatnonzero(~rows)))
            column.cells = picked(column.cells, np.flatnonzero(rows))


def _text(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def _starts(cells: list[str], word: re.Pattern[str]) -> bool:
    return bool(word.fullmatch(next(filter(None, cells), "")))


def _is_flag(name: str) -> bool:
    return understand(name).role in FLAG_ROLES


def _is_aside(cells: list[str], numeric: list[int], header: Header, above: list[str]) -> bool:
    """Whether a row is no test: a total, a repeated header, or words without load or count.

    `above` is the row before it, if that is no test either.
    """
    first = next(filter(None, cells))
    if first[0].isalpha() and (
        _TOTAL.fullmatch(first)
        or _STATISTIC.fullmatch(first)
        or (
            _SHORT_STATISTIC.fullmatch(first)
            and (_starts(above, _STATISTIC) or _starts(above, _SHORT_STATISTIC))
        )
        or stated_ratio(_text(cells)) is not None
    ):
        return True
    filled = [i for i in numeric if i < len(cells) and not is_blank(cells[i])]
    if any(re.match(r"[-+>.,#]*\d", folded(cells[i])) for i in filled):
        # Split at spaces, a sentence spreads over the columns.
        return first == "#" and header.grid.separator == " "
    if _text(cells) in header.rows:
        return True
    margin = next((i for i, name in enumerate(header.names) if name), 0)
    # A test written with another separator arrives as one cell.
    words = re.findall(r"[^;,|\s]+", first)
    numbers = sum(map(is_number, words))
    if numbers >= 2 and 2 * numbers >= len(words):
        return False
    sentence = header.grid.separator in (" ", ",") and len(cells) != len(header.names)
    # In a table of lives, the outcome alone shows that a row is a test without its count.
    flags = (c for name, c in zip(header.names, cells, strict=False) if _is_flag(name))
    outcome = any(c and (c != _text(cells) or truth(c) is not None) for c in flags)
    if len(numeric) == 1 and not sentence and outcome:
        return False
    return filled in ([], [margin]) or (sentence and not any(map(is_number, cells[1:])))


def _is_aside_of_nodes(
    cells: list[str], numeric: list[int], header: Header, above: list[str], *, numbered: bool
) -> bool:
    """`_is_aside` for nodes, where a row that lacks its stresses is a fault and no remark.

    `numbered` says that the table's rows start with a number, and not with a name.
    """
    first, text = next(filter(None, cells)), _text(cells)
    if _NUMBERED.fullmatch(first):
        return False
    if _TOTAL.fullmatch(first) or _STATISTIC.fullmatch(first) or text in header.rows:
        return True
    if is_number(first) or all(map(is_blank, cells)):
        return False
    repeated_title = any(text == _text(title) for _, title in header.titles)
    if repeated_title or first.startswith("@") or (numbered and _SOLVER_SUMMARY.match(first)):
        return True
    if not numbered and (header.grid.sheet or len(cells) == len(header.names)):
        return stated_ratio(text) is not None
    return _is_aside(cells, numeric, header, above)


def _fewest_cells(rows: list[Row], columns: list[Column]) -> int:
    """How many cells a row that is split at spaces needs, for none to have moved left."""
    if len(with_role(columns, *FLAG_ROLES)) > 1:
        return len(columns)
    shortest = min((len(cells) for _, cells in rows), default=0)
    tails = (enumerate(cells[shortest : len(columns)], shortest + 1) for _, cells in rows)
    return max((count for tail in tails for count, cell in tail if is_number(cell)), default=0)


def _has_spilt(cells: list[str], columns: list[Column], separator: str, shortest: int) -> bool:
    """Whether a number was cut at the separator, as in 400,-1,61,200."""
    width, last = len(columns), columns[-1]
    if any(cells[width:]):
        return True
    if last.role or last.declared or separator not in (",", " ") or len(cells) < width:
        return False
    # Its second half may have filled an empty last column.
    longer = len(cells) > max(width, shortest) and cells[width - 1].isdigit()
    comment = last.heading.hint == "comment" and columns[-2].is_numeric
    return longer or (comment and bool(_CUT_NUMBER.fullmatch(_text(cells[width - 2 :]))))


def _aligned(rows: list[Row], separator: str, columns: list[Column], found: Findings) -> list[Row]:
    """The rows of a text whose cells are sure to stand under their headings."""
    last, shortest = len(columns) - 1, min((len(cells) for _, cells in rows), default=0)
    fewest = _fewest_cells(rows, columns) if separator in (" ", "  ") else 0
    ends_in_words = separator == " " and not columns[-1].role
    good = []
    for line, cells in rows:
        if ends_in_words and len(cells) > last and not is_number(cells[last]):
            cells = [*cells[:last], _text(cells[last:])]
        if _has_spilt(cells, columns, separator, shortest):
            found.problem(f"there are more cells than headings. {_UNQUOTED}", [line])
        elif len(cells) < fewest:
            found.problem(
                "a cell is missing, and spaces do not show which. Write - in empty cells.", [line]
            )
        else:
            good.append((line, cells))
    return good


def _limit_size(columns: int, cells: int, findings: Findings) -> None:
    if columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise findings.refusal(
            f"there are more than {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Keep only the columns that are needed."
        )


def _is_all_data(block: Block, columns: list[Column], numeric: list[int]) -> bool:
    """Whether no row of a block can be a remark or a total, or have spilt over its columns."""
    cells, width = block.columns, len(columns)
    if len(cells) < width or any(map(any, cells[width:])):
        return False
    if not columns[-1].role and columns[-1].heading.hint == "comment":
        return False
    names, numbers = ("\n".join(cells[index]) + "\n" for index in (0, numeric[0]))
    return bool(_ALL_NUMBERED.fullmatch(names) and _ALL_START_AS_NUMBERS.fullmatch(numbers))


def _data(
    header: Header, columns: list[Column], purpose: Purpose, asides: list[Row], findings: Findings
) -> Iterator[Block | list[Row]]:
    """The rows below the header that hold data. The others, unless empty, are added to `asides`."""
    numeric = [i for i, column in enumerate(columns) if column.is_numeric]
    rows: list[Row] = []
    size, numbered = 0, None
    for part in header.grid.parts():
        width, count = len(part[1]), len(part.columns[0]) if isinstance(part, Block) else 1
        size += count * max(width, len(columns))
        _limit_size(width, size, findings)
        # The first rows of data always get the closer look, which sets `numbered`.
        if (
            isinstance(part, Block)
            and numbered is not None
            and _is_all_data(part, columns, numeric)
        ):
            yield rows
            yield part
            rows = []
            continue
        for line, cells in part.rows() if isinstance(part, Block) else [part]:
            if line < header.body_start or all(map(_RULE.fullmatch, cells)):
                continue
            above = asides[-1][1] if asides and asides[-1][0] == line - 1 else []
            if purpose is Purpose.NODES:
                aside = _is_aside_of_nodes(cells, numeric, header, above, numbered=bool(numbered))
            else:
                aside = _is_aside(cells, numeric, header, above)
            (asides if aside else rows).append((line, cells))
            if numbered is None and not aside:
                numbered = is_number(next(filter(None, cells)))
        if len(rows) >= _CHUNK:
            yield rows
            rows = []
    yield rows


def _nodes_of_frame(frame: pd.DataFrame, columns: list[Column], findings: Findings) -> Body:
    """Every row of a DataFrame but its totals. Its numbers are not turned into text and back."""
    for column, (_, values) in zip(columns, frame.items(), strict=True):
        column.cells = FrameCells(values)
    body = Body(columns, np.arange(1, len(frame) + 1), None, [])
    totals = np.zeros(len(frame), dtype=bool)
    for names in (frame.index, frame.iloc[:, 0]):
        if not pd.api.types.is_numeric_dtype(names):
            texts = (name.strip() if isinstance(name, str) else "" for name in names)
            totals |= np.array(
                [bool(_TOTAL.fullmatch(t) or _STATISTIC.fullmatch(t)) for t in texts]
            )
    findings.left_out("row{s} of totals", body.line[totals])
    body.keep(~totals)
    return body


def read_body(header: Header, columns: list[Column], findings: Findings, purpose: Purpose) -> Body:
    """Fill the columns from the rows below the header, counting every row that is left out."""
    if purpose is Purpose.NODES and header.grid.frame is not None and header.body_start == 1:
        return _nodes_of_frame(header.grid.frame, columns, findings)
    asides: list[Row] = []
    lines = array("q")
    by_column: dict[int, list[str]] = {index: [] for index in range(len(columns))}
    for rows in _data(header, columns, purpose, asides, findings):
        if isinstance(rows, Block):
            parts: Sequence[Sequence[str]] = rows.columns
            numbers: Sequence[int] = range(rows.first_line, rows.first_line + len(parts[0]))
        else:
            if header.grid.separator:
                rows = _aligned(rows, header.grid.separator, columns, findings)
            parts = list(zip_longest(*(cells for _, cells in rows), fillvalue=""))
            numbers = [line for line, _ in rows]
        # Cells beyond the last heading make further columns.
        new = [index for index, part in enumerate(parts) if index not in by_column and any(part)]
        width = len(by_column) + len(new)
        _limit_size(width, width * (len(lines) + len(numbers)), findings)
        by_column |= {index: [""] * len(lines) for index in new}
        for index, texts in by_column.items():
            texts.extend(parts[index] if index < len(parts) else [""] * len(numbers))
        lines.extend(numbers)
    if purpose.is_blocks:
        findings.problem(
            "this may be a block or a statistic of the blocks. Rename or remove the row.",
            [line for line, cells in asides if _starts(cells, _STATISTIC)],
        )
    findings.left_out("row{s} above the header", [line for line, _ in header.titles])
    findings.left_out(f"row{{s}} without a {purpose.row}, such as remarks and totals", dict(asides))

    filled = []
    for index, texts in sorted(by_column.items()):
        unnamed = f"column {index + 1}"
        column = columns[index] if index < len(columns) else Column(unnamed, Heading(), None)
        column.cells = texts
        if any(texts) or column.role or column.name != unnamed:
            filled.append(column)
    remarks = [Remark(0, header.grid.sheet, True)] if header.grid.sheet else []
    remarks += [Remark(line, _text(cells), True) for line, cells in header.titles]
    remarks += [Remark(line, _text(cells), False) for line, cells in asides]
    return Body(filled, np.array(lines, dtype=np.int64), header.grid.separator, remarks)
