"""Text files as rows: their encoding and their separators."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from snfield.data.cells import Grid, Row, trimmed
from snfield.data.findings import Findings, option
from snfield.data.notation.numbers import is_number
from snfield.data.request.keywords import SEPARATORS, Options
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
#: Without these, a line is split at its spaces and nothing else.
_HOLDS_TOGETHER = re.compile(r'[^ -~\t\n]|["#(\[]')
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")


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
    if not _HOLDS_TOGETHER.search(line):
        return line.split() if separator == " " or line.isspace() else _WIDE_GAP.split(line.strip())
    found = _FIELDS[separator].findall(_HEADER_MARK.sub("", line.rstrip("\n")))
    return [trimmed(inside or bare) for inside, bare in found]


def _with_comments_split(lines: Iterator[str], separator: str) -> Iterable[str]:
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
                names = [name.strip() for name in split(text, mark)]
                if len(names) == len(first_row) and not any(map(is_number, names)):
                    if mark != separator:
                        opening[index] = separator.join(f'"{name}"' for name in names) + "\n"
                    break
    return chain(opening, lines)


def _rows(content: bytes, separator: str, findings: Findings) -> Iterator[Row]:
    lines = _with_comments_split(io.TextIOWrapper(io.BytesIO(content), encoding="utf-8"), separator)
    if separator in _FIELDS:
        for number, line in enumerate(lines, start=1):
            yield number, _at_spaces(line, separator)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error
            text = "".join(cells)
            if text.isascii() and text.isprintable() and "'" not in text:
                yield start, list(map(str.strip, cells))
            else:
                yield start, [unguarded(trimmed(cell)) for cell in cells]
            start = reader.line_num + 1
    except csv.Error:
        failure = Findings(findings.source)
        failure.problem(
            "a cell is too long, or opens a quotation mark that it does not close. Correct it.",
            [start],
        )
        raise failure.refusal() from None


def text_grids(content: bytes, options: Options, findings: Findings, max_rows: int) -> list[Grid]:
    """The text split at each separator that it may have, in order of preference."""
    text, encoding = _decode(content, options.encoding, findings)
    if max(text.count("\n"), text.count("\r")) > max_rows + 1:
        raise findings.refusal(f"the file has more than {max_rows:,} rows. Split or shorten it.")
    chosen = options.separator
    if declared := _DECLARED.match(text):
        chosen, text = chosen or declared[1], text[declared.end() :]
    sample, content = text[:_SAMPLE], text.encode()
    return [
        Grid(
            partial(_rows, content, separator, findings),
            f"Read as text in {encoding}, with the separator {name}.",
            separator=separator,
        )
        for name, separator in SEPARATORS.items()
        if separator == chosen or (not chosen and (separator in sample or separator in _FIELDS))
    ]
