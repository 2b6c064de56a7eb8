"""Files, standard input and DataFrames as grids of cells."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from snfield.data.cells import MAX_FILE_BYTES, CellGrid, FrameCells, Row, as_cell
from snfield.data.findings import Findings
from snfield.data.options import Options
from snfield.data.sources.text_files import text_grids
from snfield.data.sources.workbooks import sheet_grids
from snfield.errors import InputError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def source_name(source: Any) -> str:
    """What messages call a source: a file's name without its folder."""
    if isinstance(source, pd.DataFrame):
        return "table"
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f'Give the path of a file, "-" for standard input, or a DataFrame; '
            f"not {type(source).__name__}."
        )
    return "standard input" if str(source) == "-" else Path(source).name


def file_content(source: Any, findings: Findings) -> bytes:
    """The bytes of a file or of standard input, within the limit on size."""
    try:
        if str(source) == "-":
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with Path(source).expanduser().open("rb") as file:
                # Pipes and devices report no size, so the read is bounded too.
                size = os.fstat(file.fileno()).st_size
                if size > MAX_FILE_BYTES:
                    raise _too_large(findings)
                content = file.read((size or MAX_FILE_BYTES) + 1)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {reason}. Check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise _too_large(findings)
    return content


def _too_large(findings: Findings) -> InputError:
    limit = MAX_FILE_BYTES // 10**6
    return findings.refusal(f"the file is larger than {limit} MB. Split or shorten it.")


def limit_rows(count: int, most: int, findings: Findings) -> None:
    """Refuse a DataFrame or an array that is too long."""
    if count > most:
        raise findings.refusal(f"there are more than {most:,} rows. Split or shorten it.")


def _frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    if not pd.api.types.is_integer_dtype(frame.columns):
        names = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
        yield 0, [" ".join(as_cell(part) for part in name).strip() for name in names]
    columns = [FrameCells(column) for _, column in frame.items()]
    for line, cells in enumerate(zip(*columns, strict=True), start=1):
        yield line, list(cells)


def _refuse_unused(options: Options, kind: str, findings: Findings, *names: str) -> None:
    for name in names:
        if getattr(options, name):
            raise findings.refusal(f"the option {name} does not apply to {kind}. Leave it out.")


def open_grids(
    source: pd.DataFrame | bytes, options: Options, findings: Findings, max_rows: int
) -> list[CellGrid]:
    """Every way to see a DataFrame or a file's content as rows. A file's name plays no part."""
    if isinstance(source, pd.DataFrame):
        _refuse_unused(options, "a DataFrame", findings, "sheet", "separator", "encoding")
        limit_rows(len(source), max_rows, findings)
        index = [name for name in source.index.names if name is not None and name not in source]
        frame = source.reset_index(index) if index else source
        note = "Read a DataFrame; lines are its rows from 1."
        return [CellGrid(partial(_frame_rows, frame), note, frame=frame)]
    if source.startswith(_OLD_EXCEL):
        raise findings.refusal(
            "this is an old xls workbook, or one with a password. Save it as plain xlsx or as CSV."
        )
    if source.startswith(b"PK\x03\x04"):
        _refuse_unused(options, "a workbook", findings, "separator", "encoding")
        return sheet_grids(source, options.sheet, findings, max_rows)
    _refuse_unused(options, "a text file", findings, "sheet")
    return text_grids(source, options, findings, max_rows)
