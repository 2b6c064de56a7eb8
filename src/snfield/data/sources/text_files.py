"""Text files as rows: their encoding and their separators."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice, repeat
from typing import Any

from snfield.data.cells import MAX_COLUMNS, MAX_LINE, Block, CellGrid, Row, trimmed
from snfield.data.findings import Findings, option
from snfield.data.notation.headings import understand
from snfield.data.notation.numbers import is_number
from snfield.data.notation.signals import of_heading
from snfield.data.options import SEPARATORS, Options
from snfield.data.writing import unguarded

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 65_536
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp1253", "cp437", "cp932", "gb18030", "cp949")
# Statistics cannot tell code pages apart on a few letters, but the field's own words can.
_TELLING = re.compile(r"mm²|läuf|hält|rüf|°C|Δ[στS]|\b[στ]_?(?:a|m|max|min)\b|\d\xa0\d{3}|[−–]\d")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_LINE_END = re.compile(r"[\r\n]")
_DECLARED = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*(?=[\r\n])', re.IGNORECASE)
# As `numpy.savetxt` puts before a header.
_HEADER_MARK = re.compile(r"^# +(?=\D*$|[^\W\d])")
_FIELDS = {
    " ": re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^()\[\]]*[)\]])?)'),
    "  ": re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
}
_COMMENT_LINE = re.compile(r"[ \t]*(?:#|%|!|//)+ *")
#: In columns of fixed width, a number with an exponent may touch its neighbour, or nearly.
_NARROW_GAP = re.compile(r"(?<=\d)(?:(?<=[eE][+-]\d\d)(?: |(?=-))(?=-?\d*\.\d)| (?=-?\d\.\d+[eE]))")
#: So many lines are split at a time.
_CHUNK = 2000
#: The characters that neither quote a cell nor need cleaning, and those of numbers.
_ORDINARY = bytes(c for c in range(32, 127) if c not in b"\"'") + b"\t\n"
_NUMERIC = b"0123456789+-.eE \t\n"
_AS_ZEROS = bytes.maketrans(b"123456789+.", b"0" * 11)


def _code_page(sample: bytes) -> str:
    texts = {name: sample.decode(name, errors="replace") for name in _CODE_PAGES}
    best = max(texts, key=lambda name: len(_TELLING.findall(texts[name])))
    if _TELLING.search(texts[best]) or not re.search(r"[^\x00-\x7f]{3}|\ufffd", texts[best]):
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(sample).best()
    return guess.encoding if guess else "latin-1"


def _encoding(content: bytes) -> tuple[str, bool]:
    """The encoding of a file, and whether it is a guess."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name, False
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le"), False
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        start = max(0, error.start - _SAMPLE // 2)
        return _code_page(content[start : start + _SAMPLE]), True
    return "utf-8", False


def _decode(content: bytes, encoding: str | None, findings: Findings) -> tuple[str, str]:
    name, guessed = (encoding, False) if encoding else _encoding(content)
    try:
        text = content.decode(name).lstrip("\ufeff").rstrip("\0")
    except UnicodeError:
        text = "\0"
    if _CONTROL.search(text):
        raise findings.refusal(
            f"this is not a text file in {name}, nor an xlsx workbook. Save the table as CSV in "
            f"UTF-8 or as xlsx, or name its encoding, as in {option('encoding', 'cp1252')}."
        )
    return text, f"{name} (a guess, which --encoding overrides)" if guessed else name


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines has swallowed rows through a stray quotation mark."""
    lines = cell.splitlines()[1:]
    return any(sum(is_number(part) for part in line.split(separator)) > 1 for line in lines)


def _at_spaces(line: str, separator: str) -> list[str]:
    if "  " in line and ("E" in line or "e" in line):
        line = _NARROW_GAP.sub("  ", line)
    found = _FIELDS[separator].findall(_HEADER_MARK.sub("", line.rstrip("\n")))
    return [trimmed(inside or bare) for inside, bare in found]


def _are_headings(names: list[str]) -> bool:
    """Whether words name at least two quantities, as those of a sentence hardly do."""
    roles = {understand(name).role or of_heading([name]).quantity for name in names}
    return len(roles - {None}) > 1 and not any(map(is_number, names))


def _with_comments_split(lines: Iterator[str], separator: str) -> Iterator[str]:
    """The lines, with any header among the opening comments split as the rows below it are.

    Programs write "# stress, cycles" above columns that tabs or spaces separate.
    """

    def split(line: str, mark: str) -> list[str]:
        return _at_spaces(line, mark) if mark in _FIELDS else line.split(mark)

    opening = []
    for line in lines:
        opening.append(line)
        if line.strip() and not _COMMENT_LINE.match(line):
            break
    first_row = split(opening[-1], separator) if opening else []
    if len(first_row) > 1 and any(is_number(cell.strip()) for cell in first_row):
        for index, line in enumerate(opening[:-1]):
            text = _COMMENT_LINE.sub("", line, count=1)
            for mark in dict.fromkeys((separator, "\t", ";", ",", "|", "  ", " ")):
                names = [name.strip().strip('"') for name in split(text, mark)]
                if len(names) == len(first_row) and _are_headings(names):
                    if mark != separator:
                        opening[index] = separator.join(f'"{name}"' for name in names) + "\n"
                    break
    return chain(opening, lines)


def _in_one_go(lines: list[str], separator: str) -> list[list[str]] | None:
    """The columns of lines that all have as many cells and need no care; None for other lines."""
    text = "".join(lines).removesuffix("\n")
    if separator in _FIELDS:
        shape = text.encode().translate(_AS_ZEROS)
        gaps = [b"0-"] if separator == " " else [b"0-", b"0 0", b"0 -"]
        if text.encode().translate(None, _NUMERIC) or any(gap in shape for gap in gaps):
            return None
        widths, cells = set(map(len, map(str.split, lines))), text.split()
    else:
        if text.encode().translate(None, _ORDINARY) or max(map(len, lines)) > _SAMPLE:
            return None
        widths = {count + 1 for count in set(map(str.count, lines, repeat(separator)))}
        cells = text.replace("\n", separator).split(separator)
        if " " in text or (separator != "\t" and "\t" in text):
            cells = list(map(str.strip, cells))
    width = widths.pop()
    if widths or not 1 < width <= MAX_COLUMNS:
        return None
    return [cells[index::width] for index in range(width)]


def _parts(content: bytes, separator: str, findings: Findings) -> Iterator[Row | Block]:
    lines = _with_comments_split(io.TextIOWrapper(io.BytesIO(content), encoding="utf-8"), separator)
    start = 1
    while chunk := list(islice(lines, _CHUNK)):
        first = start
        if columns := _in_one_go(chunk, separator):
            yield Block(first, columns)
            start += len(chunk)
        elif separator in _FIELDS:
            yield from enumerate((_at_spaces(line, separator) for line in chunk), first)
            start += len(chunk)
        else:
            # A quoted cell may go on beyond the last of these lines.
            reader = csv.reader(chain(chunk, lines), delimiter=separator, skipinitialspace=True)
            while reader.line_num < len(chunk):
                yield start, _next_cells(reader, start, findings)
                start = first + reader.line_num


def _next_cells(reader: Any, line: int, findings: Findings) -> list[str]:
    """The cells of a CSV reader's next row, which starts on this line."""
    before = reader.line_num
    with suppress(csv.Error):
        cells, separator = next(reader), reader.dialect.delimiter
        if reader.line_num == before + 1 or not any(_holds_rows(c, separator) for c in cells):
            return [unguarded(trimmed(cell)) for cell in cells]
    failure = Findings(findings.source)
    failure.problem(
        "a cell is too long, or opens a quotation mark that it does not close. Correct it.", [line]
    )
    raise failure.refusal()


def text_grids(
    content: bytes, options: Options, findings: Findings, max_rows: int
) -> list[CellGrid]:
    """The text split at each separator that it may have, in order of preference."""
    text, encoding = _decode(content, options.encoding, findings)
    if max(text.count("\n"), text.count("\r")) > max_rows + 1:
        raise findings.refusal(f"the file has more than {max_rows:,} rows. Split or shorten it.")
    starts = range(0, len(text) - MAX_LINE, MAX_LINE // 2)
    if any(not _LINE_END.search(text, start, start + MAX_LINE) for start in starts):
        raise findings.refusal(
            f"a line has more than {MAX_LINE:,} characters. Give each row a line of its own."
        )
    chosen = options.separator
    if declared := _DECLARED.match(text):
        chosen, text = chosen or declared[1], text[declared.end() :]
    sample, content = text[:_SAMPLE], text.encode()
    return [
        CellGrid(
            partial(_parts, content, separator, findings),
            f"Read as text in {encoding}, with the separator {name}.",
            separator=separator,
        )
        for name, separator in SEPARATORS.items()
        if separator == chosen or (not chosen and (separator in sample or separator in _FIELDS))
    ]
