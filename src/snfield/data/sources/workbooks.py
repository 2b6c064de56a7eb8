"""The sheets of an xlsx workbook as rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from snfield.data.cells import (
    MAX_COLUMNS,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    CellGrid,
    Row,
    as_cell,
    folded,
)
from snfield.data.findings import Findings, listed, quoted
from snfield.errors import InputError

_LAST_ROW = 1_048_576
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*><f(?:[^<>]*/>|[^<>]*>[^<]*</f>)'
    rb"(?:<v ?/>|<v></v>)?</c>"
)
_NO_VALUE = "a formula that was saved without its value"


@contextmanager
def _opening(findings: Findings) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions, which hold no values.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged file makes the zip and XML parsers raise any kind.
        raise findings.refusal(
            f"this is not a readable xlsx workbook ({quoted(str(error))}). "
            "Open it in a spreadsheet program and save it as xlsx or CSV."
        ) from error


def _rows(sheet: Any, findings: Findings, max_rows: int) -> Iterator[Row]:
    from openpyxl.utils import column_index_from_string

    def place(letters: bytes) -> int:
        return int(column_index_from_string(letters.decode())) - 1

    # Streaming openpyxl reports neither merged cells nor formulas that lack a value, and has no
    # public way to a sheet's XML.
    with _opening(findings), sheet._get_source() as stream:  # noqa: SLF001, RUF100
        xml = stream.read()
    if xml.count(b"<row ") > max_rows + 1 and xml.count(b"</row>") > max_rows + 1:
        raise findings.refusal(f"a sheet has more than {max_rows:,} rows. Split or shorten it.")
    if xml.count(b"</c>") + xml.count(b":c>") > MAX_SHEET_CELLS:
        raise findings.refusal(
            f"a sheet has more than {MAX_SHEET_CELLS:,} filled cells. Save it as CSV."
        )
    merged: dict[int, list[tuple[int, int]]] = {}
    for letters, top, bottom in _MERGED.findall(xml) if b"mergeCell" in xml else ():
        merged.setdefault(int(top), []).append((place(letters), int(bottom)))
    uncalculated: dict[int, list[int]] = {}
    for letters, line in _UNCALCULATED.findall(xml) if b"<f" in xml else ():
        uncalculated.setdefault(int(line), []).append(place(letters))
    del xml

    sheet.reset_dimensions()
    source = sheet.iter_rows(values_only=True)
    spanning: dict[int, tuple[int, str]] = {}
    for line in range(1, _LAST_ROW + 1):
        with _opening(findings):
            values = next(source, None)
        if values is None:
            return
        cells = {i: as_cell(v) for i, v in enumerate(values[: MAX_COLUMNS + 1]) if v is not None}
        cells |= dict.fromkeys(uncalculated.get(line, ()), _NO_VALUE)
        spanning = {i: span for i, span in spanning.items() if span[0] >= line}
        if cells:
            cells |= {i: text for i, (_, text) in spanning.items()}
            spanning |= {i: (end, cells.get(i, "")) for i, end in merged.get(line, ())}
            yield line, [cells.get(i, "") for i in range(max(cells) + 1)]


def sheet_grids(
    content: bytes, name: str | None, findings: Findings, max_rows: int
) -> list[CellGrid]:
    """The sheet with this name or number, or else every visible sheet."""
    with _opening(findings):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise findings.refusal(
                    f"the workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. "
                    "Save the sheet with the table on its own, or as CSV."
                )
        from openpyxl import load_workbook

        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets = book.worksheets
    if name is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    else:
        chosen = [sheet for sheet in sheets if folded(sheet.title) == folded(name)]
        chosen = chosen or [sheet for i, sheet in enumerate(sheets, start=1) if str(i) == name]
    if not chosen:
        raise findings.refusal(
            f"there is no {f'sheet {quoted(name)}' if name else 'visible sheet'}. "
            f"Choose --sheet from: {listed(sheet.title for sheet in sheets)}."
        )
    return [
        CellGrid(
            partial(_rows, sheet, findings, max_rows),
            f"Read the sheet {quoted(sheet.title)}, hidden rows included.",
            sheet=sheet.title,
        )
        for sheet in chosen
    ]
