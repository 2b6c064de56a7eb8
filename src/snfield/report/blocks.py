"""The parts that a report is made of, and their words and numbers."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import pandas as pd

from snfield.errors import InputError, SnfieldWarning
from snfield.support.text import SaidOnce, cell, grouped, sentences

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The titles of the sections that others refer to.
LIMITS, WELD_TABLE, EFFECTS = (
    "Limits of these results",
    "Weld classes",
    "Differences between groups",
)
_DOTS_PER_INCH = 150
#: Marks a sentence that tells the user of the package what to do.
_ADVICE = re.compile(
    r"^(?:Use|Try|Give|Raise|Check|Fit|Centre|Add|Drop|Leave|Plan|Run)\b|`|\(--|\w="
)
_STRESSES = {"max": "maximum stress", "min": "minimum stress", "peak": "peak stress magnitude"}


class Cover(NamedTuple):
    """What the head of a report and its signature block say."""

    title: str | None = None
    author: str | None = None
    client: str | None = None

    def checked(self) -> Self:
        for name, value in self._asdict().items():
            if not isinstance(value, str | None):
                raise InputError(f"{name} must be text, but is {value!r}.")
        return self


class Notice(NamedTuple):
    """A sentence that stands out. Its tone is "plain", "caution" or "failed"."""

    text: str
    tone: str = "plain"


class Finding(str):
    """A finding of the package. The report's reader gets it `for_client`."""


class Aside(str):
    """Small print, such as a definition. The console leaves it out."""


class Picture(NamedTuple):
    """A figure as a PNG image, with its size in inches. One with a `name` is also a file."""

    png: bytes
    width: float
    height: float
    caption: str
    name: str = ""

    @classmethod
    def of(cls, figure: "Figure", caption: str, name: str = "") -> Self:
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        buffer = io.BytesIO()
        figure.set_dpi(_DOTS_PER_INCH)
        # `savefig` would draw it twice.
        FigureCanvasAgg(figure).print_png(buffer, pil_kwargs={"compress_level": 3})
        return cls(buffer.getvalue(), figure.get_figwidth(), figure.get_figheight(), caption, name)


Block: TypeAlias = str | Notice | Picture | pd.DataFrame


class Section(NamedTuple):
    """A heading, and paragraphs, notices, pictures and tables in their order."""

    title: str
    blocks: Sequence[Block]


#: Makes one section, or none if it would be empty. Parts do not depend on each other.
Part = Callable[[], Section | None]


class Outline(NamedTuple):
    """The parts of page one, of the evidence and of the appendix. The first is the conclusion."""

    front: Sequence[Part]
    evidence: Sequence[Part]
    appendix: Sequence[Part]


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that a report says, whatever it is written to."""

    title: str
    author: str | None
    client: str | None
    date: str
    #: The campaign in a few words.
    tests: str
    front: Sequence[Section]
    evidence: Sequence[Section]
    appendix: Sequence[Section]

    @property
    def head(self) -> str:
        """The line under the title."""
        named = (
            f"{role} {name}" for role, name in (("For", self.client), ("By", self.author)) if name
        )
        return "  ·  ".join([*named, self.date, self.tests])

    @property
    def signatures(self) -> pd.DataFrame:
        """The table in which the report is signed."""
        roles = {"Role": ["Prepared", "Checked", "Approved"], "Name": [self.author or "", "", ""]}
        return pd.DataFrame(roles | {"Date": "", "Signature": ""})

    def for_client(self) -> Self:
        """The report with each finding said once and `for_client`, and without empty sections."""
        once = SaidOnce()

        def worded(block: Block) -> Block:
            if isinstance(block, Notice) and block.tone == "caution":
                return block._replace(text=text) if (text := once(for_client(block.text))) else ""
            return once(for_client(block)) if isinstance(block, Finding) else block

        def chapter(sections: Sequence[Section]) -> list[Section]:
            found = (
                Section(title, [b for b in map(worded, blocks) if not isinstance(b, str) or b])
                for title, blocks in sections
            )
            return [section for section in found if section.blocks]

        front, evidence, appendix = map(chapter, (self.front, self.evidence, self.appendix))
        return replace(self, front=front, evidence=evidence, appendix=appendix)


def for_client(text: str) -> str:
    """A finding without its advice on options, and with internal names in words."""
    first, *rest = sentences(text)
    kept = " ".join([first, *(sentence for sentence in rest if not _ADVICE.search(sentence))])
    kept = re.sub(r"(?:;|, so|, or) (?:test|give|leave|use|try|fix)\b[^.]*\.", ".", kept)
    kept = re.sub(r"\bmean_stress '([\w-]+)'", r"the \1 mean-stress law", kept)
    kept = kept.replace("Unless `at` names", "Unless they name").replace(
        "This query goes", "Some results lie"
    )
    # Text in quotes is the user's own.
    kept = re.sub(r"'[^']*'(?!\w)|_|`", lambda m: {"_": " ", "`": ""}.get(m[0], m[0]), kept)
    return kept[:1].upper() + kept[1:]


def words(name: object) -> str:
    """A keyword or a variable's name, for reading."""
    return str(name).replace("_", " ")


def heading(name: str, unit: str | None = None) -> str:
    """The heading of a column of loads or tests, with the unit if it holds stresses."""
    known = {"runout": "Run-out", "phase_deg": "Phase in degrees", "stress_ratio": "R"}
    is_stress = name.startswith(("stress_", "shear_"))
    return known.get(name, words(name).capitalize() + (in_unit(unit) if is_stress else ""))


def is_wordy(column: pd.Series) -> bool:
    """Whether a column holds words, and so is aligned to the left."""
    return any(isinstance(v, str) and v[:1].isalpha() and v not in ("yes", "no") for v in column)


def cautions(texts: Iterable[str]) -> list[Notice]:
    """Sentences that stand out as cautions."""
    return [Notice(text, "caution") for text in texts]


def entry(value: Any) -> str:
    """One entry of a report's table."""
    return grouped(value) if isinstance(value, float) and not math.isnan(value) else cell(value)


def basis_label(name: str) -> str:
    """The heading of a design basis: a preset's name, or a plain one for the user's own."""
    return {"given": "Design value", "weld": "Weld basis"}.get(name, name)


def stress_name(measure: str) -> str:
    """A measure in words, such as "stress amplitude"."""
    return _STRESSES.get(measure, f"stress {measure}")


def in_unit(unit: str | None) -> str:
    """The words that follow a stress's name."""
    return f" in {unit}" if unit else ""


def headed(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """These columns of a table, under headings in words."""
    return table[[name for name in headings if name in table]].rename(columns=headings)


@contextmanager
def recorded_warnings(messages: dict[str, type[Warning]]) -> Iterator[None]:
    """Note each warning of the package with its kind, so that the report can print it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SnfieldWarning)
        yield
    messages |= {
        str(w.message): w.category for w in caught if issubclass(w.category, SnfieldWarning)
    }
