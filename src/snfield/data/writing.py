"""Writing tables so that no text in them can run as a spreadsheet formula."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from snfield.errors import InputError
from snfield.support.files import PathLike, replacing

__all__ = ["csv_text", "unguarded", "write_csv", "write_workbook"]

# Leading apostrophes count too, so that guarding and `unguarded` undo each other exactly.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|inf)|-", re.ASCII)
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_SHEET_NAME = re.compile(r"[\[\]:*?/\\]")
_SHEET_NAME_LENGTH = 31
_SHEET_ROWS = 1_048_576
#: The endings of formats that are neither text nor an xlsx workbook.
_UNWRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".parquet", ".nc", ".npy")


def _guarded(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def unguarded(text: str) -> str:
    """Text without the apostrophe that `csv_text` puts before what looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(frame: pd.DataFrame) -> str:
    """A table as CSV, without its index and with every digit of its numbers.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_guarded))
    header = [_guarded(str(name)) for name in frame.columns]
    # With this terminator a lone carriage return in a cell is quoted, and cannot start a row.
    text: str = safe.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.replace("\r\n", "\n")


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write `csv_text` to a UTF-8 file, which is replaced whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(csv_text(frame), encoding="utf-8", errors="replace")


def _cell_value(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if pd.isna(value) is True:
        return None
    if isinstance(value, int | float) and math.isfinite(value):
        return value
    return _NOT_IN_XML.sub("\ufffd", str(value))


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write tables to an xlsx file, one per sheet, which is replaced whole or not at all.

    Text is stored as text and never as a formula. Infinities, which a workbook cannot hold as
    numbers, become the text "inf" and "-inf".
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def stored(sheet: Any, value: Any) -> Any:
        if not isinstance(value := _cell_value(value), str):
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"
        if _FORMULA.match(value):
            cell.quotePrefix = True
        return cell

    if any(len(frame) >= _SHEET_ROWS for frame in sheets.values()):
        raise InputError(f"A sheet of {path} would pass its {_SHEET_ROWS:,} rows. Write CSV.")
    with replacing(path) as temporary, temporary.open("wb") as file:
        book = Workbook(write_only=True)
        for name, frame in sheets.items():
            title = _NOT_IN_SHEET_NAME.sub("_", _cell_value(name))[:_SHEET_NAME_LENGTH]
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in chain([map(str, frame.columns)], frame.itertuples(index=False, name=None)):
                sheet.append([stored(sheet, value) for value in row])
        book.save(file)


def table_writer(path: PathLike, sheet: str) -> Callable[[pd.DataFrame], None]:
    """What writes a table to this path: as a workbook if it ends in .xlsx, and else as CSV."""
    if (suffix := Path(path).suffix.lower()) in _UNWRITTEN:
        raise InputError(f"Cannot write {suffix} files. End {path} in .csv or .xlsx.")
    if suffix == ".xlsx":
        return lambda frame: write_workbook({sheet: frame}, path)
    return lambda frame: write_csv(frame, path)
