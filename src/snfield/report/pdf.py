"""A report as a PDF on A4 pages, by ReportLab."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib as mpl
import numpy as np
import pandas as pd
from reportlab import platypus
from reportlab.lib import colors, enums
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch, mm
from reportlab.pdfbase import cidfonts, pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from snfield.errors import MethodWarning
from snfield.report.blocks import Aside, Block, Notice, Picture, Report, Section, entry, is_wordy
from snfield.support.checks import Floats
from snfield.support.text import harmless

_MARGIN = 18 * mm
_WIDTH, _HEIGHT = A4[0] - 2 * _MARGIN, A4[1] - 2 * _MARGIN
_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
#: Fonts that every PDF viewer supplies, each with a code page that shows which characters it has.
_EAST_ASIAN = {"STSong-Light": "gbk", "HYSMyeongJo-Medium": "euc_kr", "HeiseiMin-W3": "cp932"}
_BLUE, _GREY, _RULE = map(colors.HexColor, ("#14456b", "#56616c", "#ccd3da"))
_TONES = {
    "plain": ("#14456b", "#eaf1f7"),
    "caution": ("#b37700", "#fdf6e5"),
    "failed": ("#c0392b", "#fbeceb"),
}
_TEXT = ParagraphStyle("text", fontName=_FONT, fontSize=8.8, leading=12.2, spaceAfter=4)
_LEAD = ParagraphStyle("lead", _TEXT, fontSize=10, leading=14, spaceAfter=0)
_SMALL = ParagraphStyle("small", _TEXT, fontSize=7.8, leading=10.5, textColor=_GREY, spaceAfter=6)
_TITLE = ParagraphStyle("title", _TEXT, fontName=_BOLD, fontSize=16, leading=20, textColor=_BLUE)
_HEADING = ParagraphStyle("heading", _TITLE, fontSize=11, leading=14, spaceBefore=9)
#: The size of a table's text, and the space beside it.
_CELL, _PADDING = 7.5, 4.0
_MOST_COLUMNS = 11
#: A narrow table with more rows than this stands in several blocks side by side.
_LONG = 24
#: A table ends after so many lines, which fill two pages.
_MOST_LINES = 130


@cache
def _glyphs() -> set[int]:
    """Register the fonts, which come with matplotlib, and give the characters that they have."""
    for name in (_FONT, _BOLD):
        pdfmetrics.registerFont(
            ttfonts.TTFont(name, Path(mpl.get_data_path(), "fonts/ttf", f"{name}.ttf"))
        )
    return set(pdfmetrics.getFont(_FONT).face.charToGlyph)


def _character(character: str) -> str:
    if ord(character) in _glyphs() or character.isspace():
        return escape(character)
    for font, code_page in _EAST_ASIAN.items():
        if character.encode(code_page, "ignore"):
            if font not in pdfmetrics.getRegisteredFontNames():
                pdfmetrics.registerFont(cidfonts.UnicodeCIDFont(font))
            return f'<font name="{font}">{character}</font>'
    warnings.warn(
        "The PDF's fonts lack some characters of your text, so they are written as codes such as "
        "[U+0915]. The HTML report shows them all.",
        MethodWarning,
        stacklevel=2,
    )
    return f"[U+{ord(character):04X}]"


def _paragraph(text: str, style: ParagraphStyle = _TEXT) -> platypus.Paragraph:
    """Text that is never read as markup."""
    text = re.sub(r"(?<=\d) %|(?<=\bR) = ", lambda m: m[0].replace(" ", "\u00a0"), harmless(text))
    return platypus.Paragraph("".join(map(_character, text)), style)


def _notice(notice: Notice) -> platypus.Table:
    edge, ground = map(colors.HexColor, _TONES[notice.tone])
    text = _paragraph(notice.text, _TEXT if notice.tone == "caution" else _LEAD)
    look = [("BACKGROUND", (0, 0), (0, 0), ground), ("LINEBEFORE", (0, 0), (0, 0), 3, edge)]
    look += [(side, (0, 0), (0, 0), 5) for side in ("TOPPADDING", "BOTTOMPADDING")]
    return platypus.Table([[text]], [_WIDTH], style=look, spaceAfter=5, splitInRow=1)


def _picture(picture: Picture) -> list[Any]:
    scale = min(_WIDTH / picture.width, 0.6 * _HEIGHT / picture.height, inch)
    image = platypus.Image(io.BytesIO(picture.png), scale * picture.width, scale * picture.height)
    return [image, _paragraph(picture.caption, _SMALL)]


def _width_of(text: str, font: str = _FONT) -> float:
    return pdfmetrics.stringWidth(text, font, _CELL) + 2 * _PADDING + 1


def _shared_out(least: Floats, wanted: Floats) -> Floats:
    """Widths of columns that fit on the page. Only those with long text give up any."""
    if wanted.sum() <= _WIDTH:
        return wanted
    least = np.minimum(least, wanted) * min(1, _WIDTH / np.minimum(least, wanted).sum())
    return least + (wanted - least) * (_WIDTH - least.sum()) / (wanted - least).sum()


def _table(frame: pd.DataFrame) -> list[Any]:
    if frame.shape[1] > _MOST_COLUMNS:
        # The first column names the row, so each part has it.
        first, rest = (
            frame.iloc[:, :_MOST_COLUMNS],
            frame.iloc[:, [0, *range(_MOST_COLUMNS, frame.shape[1])]],
        )
        return _table(first) + _table(rest)
    names, rows = (
        list(map(str, frame.columns)),
        [list(map(entry, row)) for row in frame.astype(object).to_numpy()],
    )
    wordy = [is_wordy(column) for _, column in frame.items()]
    words_of_names = [
        max(_width_of(word, _BOLD) for word in name.split() or [""]) for name in names
    ]
    cells = np.maximum(
        [max(map(_width_of, column)) for column in zip(*rows, strict=True)], words_of_names
    )
    count = int(np.clip(_WIDTH // cells.sum(), 1, 4))
    if len(rows) > (most := count * _MOST_LINES):
        note = f"These are the first {most} of {len(rows):,} rows. The HTML report lists them all."
        return [*_table(frame[:most]), _paragraph(note, _SMALL)]
    if len(rows) > _LONG and count > 1:
        length = -(-len(rows) // count)
        rows += [[""] * len(names)] * (length * count - len(rows))
        rows = [list(chain(*rows[first::length])) for first in range(length)]
        names, wordy, widths = (
            names * count,
            wordy * count,
            np.tile(cells, count) * _WIDTH / (count * cells.sum()),
        )
    else:
        whole = np.maximum(cells, [_width_of(name, _BOLD) for name in names])
        widths = (
            whole
            if whole.sum() <= _WIDTH
            else _shared_out(np.minimum(cells, 95), np.maximum(cells, whole / 1.8))
        )

    def laid(text: str, column: int, font: str) -> Any:
        if font == _FONT and text.isascii() and _width_of(text) <= widths[column]:
            return text
        side = enums.TA_LEFT if wordy[column] else enums.TA_RIGHT
        return _paragraph(
            text, ParagraphStyle("cell", fontName=font, fontSize=_CELL, leading=9, alignment=side)
        )

    data = [
        [laid(text, i, _FONT if row is not names else _BOLD) for i, text in enumerate(row)]
        for row in [names, *rows]
    ]
    every, padding = ((0, 0), (-1, -1)), 0.3 if len(rows) > _LONG else 2
    look: list[Any] = [
        ("FONT", *every, _FONT, _CELL, 9),
        ("VALIGN", *every, "MIDDLE"),
        ("BACKGROUND", (0, 0), (-1, 0), colors.HexColor("#eef1f4")),
        ("LINEBELOW", *every, 0.3, _RULE),
        *((f"{side}PADDING", *every, _PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *every, padding) for side in ("TOP", "BOTTOM")),
        *(("ALIGN", (i, 0), (i, -1), "LEFT" if left else "RIGHT") for i, left in enumerate(wordy)),
        *(
            ("LINEBEFORE", (i, 0), (i, -1), 0.8, _GREY)
            for i in range(frame.shape[1], len(names), frame.shape[1])
        ),
    ]
    return [
        platypus.Table(
            data, list(widths), style=look, repeatRows=1, hAlign="LEFT", spaceAfter=6, splitInRow=1
        )
    ]


def _flowables(block: Block) -> list[Any]:
    if isinstance(block, pd.DataFrame):
        return _table(block)
    if isinstance(block, Picture):
        return _picture(block)
    if isinstance(block, Notice):
        return [_notice(block)]
    return [_paragraph(block, _SMALL if isinstance(block, Aside) else _TEXT)]


def _section(section: Section) -> list[list[Any]]:
    """The runs of a section that stay on one page. Its opening stays with what follows."""
    runs = [*map(_flowables, section.blocks)]
    opening = 2 if isinstance(section.blocks[0], str) else 1
    heading = [_paragraph(section.title, _HEADING)] if section.title else []
    return [[*heading, *chain(*runs[:opening])], *runs[opening:]]


def _flowing(sections: Sequence[Section]) -> Iterator[Any]:
    for run in chain.from_iterable(map(_section, sections)):
        if any(len(getattr(part, "_cellvalues", ())) > _LONG for part in run):
            yield from [platypus.CondPageBreak(_HEIGHT / 5), *run]
        else:
            yield platypus.KeepTogether(run)


def _signatures(report: Report) -> platypus.KeepTogether:
    frame = report.signatures
    rows = [[_paragraph(text) for text in row] for row in [frame.columns, *frame.to_numpy()]]
    look = [("GRID", (0, 0), (-1, -1), 0.4, _RULE), ("VALIGN", (0, 0), (-1, -1), "MIDDLE")]
    widths = list(_WIDTH * np.array([0.14, 0.3, 0.18, 0.38]))
    table = platypus.Table(rows, widths, style=look, minRowHeights=[0, *[9 * mm] * len(frame)])
    return platypus.KeepTogether([_paragraph("Signatures", _HEADING), table])


def _numbered(title: str) -> type[Canvas]:
    """A canvas that ends each page with the title and the page's number among all."""

    class Numbered(Canvas):
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            super().__init__(*arguments, **keywords)
            self.pages: list[dict[str, Any]] = []

        def showPage(self) -> None:
            self.pages.append(dict(vars(self)))
            self._startPage()

        def save(self) -> None:
            for page_number, page in enumerate(self.pages, start=1):
                self.__dict__ |= page
                footer = _paragraph(textwrap.shorten(title, 80, placeholder="…"), _SMALL)
                footer.wrapOn(self, _WIDTH, _MARGIN)
                footer.drawOn(self, _MARGIN, 9 * mm)
                self.setFont(_FONT, _SMALL.fontSize)
                self.drawRightString(
                    _MARGIN + _WIDTH, 10 * mm, f"Page {page_number} of {len(self.pages)}"
                )
                super().showPage()
            super().save()

    return Numbered


def write_pdf(report: Report, path: Path) -> None:
    """Write the report. Page one shrinks if it must, so that it holds all of its sections."""
    _glyphs()
    front = [_paragraph(report.title, _TITLE), _paragraph(report.head, _SMALL)]
    front += [part for section in report.front for run in _section(section) for part in run]
    story = [
        platypus.KeepInFrame(_WIDTH, _HEIGHT, front, mode="shrink"),
        platypus.PageBreak(),
        *_flowing(report.evidence),
        _signatures(report),
        platypus.CondPageBreak(_HEIGHT / 3),
        _paragraph("Appendix", ParagraphStyle("appendix", _TITLE, spaceBefore=16)),
        *_flowing(report.appendix),
    ]
    frame = platypus.Frame(_MARGIN, _MARGIN, _WIDTH, _HEIGHT, 0, 0, 0, 0)
    document = platypus.BaseDocTemplate(
        str(path),
        pagesize=A4,
        pageTemplates=[platypus.PageTemplate(frames=[frame])],
        title=report.title,
        author=report.author or "",
        creator="snfield",
    )
    document.build(story, canvasmaker=_numbered(report.title))
