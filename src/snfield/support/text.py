"""Numbers and tables as text for people."""

import html
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 12
#: Columns of estimates without an interval, and the digits that they support.
_ESTIMATES = {
    "posterior_median": 3,
    **dict.fromkeys(("expected_cycles", "runout_probability", "effective_draws", "narrowing"), 2),
    "narrowing_per_million_cycles": 2,
}
#: Characters that a terminal obeys, and those that turn the direction of the text.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def harmless(text: str) -> str:
    """Text in which control characters, except tabs and new lines, are written out as codes."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def number(value: float, digits: int = 4) -> str:
    """A number to a few significant digits, without an exponent where it is of ordinary size."""
    if math.isfinite(value) and 10**digits <= abs(value) < 1e7:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return f"{value + 0.0:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def grouped(value: float) -> str:
    """As `number`, with commas between thousands: the one format of a report."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 1e3 <= abs(value) < 1e12:
        return f"{float(f'{value:.4g}'):,.0f}"
    return number(value)


def roughly(value: float, digits: int = 2) -> str:
    """As `grouped`, for an estimate that supports only so many digits."""
    return grouped(float(f"{value:.{digits}g}"))


def in_a_row(texts: Sequence[str]) -> str:
    """Texts joined as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def safe_number(value: float, digits: int = 3) -> str:
    """A design value, rounded towards zero so that it never promises more than was computed."""
    if not math.isfinite(value) or value == 0:
        return grouped(value)
    step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return grouped(math.trunc(value / step * (1 + 1e-12)) * step)


def with_unit(design_value: float, unit: str | None) -> str:
    """A `safe_number` with its unit, if that is known."""
    return f"{safe_number(design_value)} {unit or ''}".rstrip()


def rounded_interval(median: float, lower: float, upper: float) -> list[str]:
    """The three numbers, each to a fifth of the interval or to two digits, whichever is finer."""
    width = abs(upper - lower) if math.isfinite(lower) and math.isfinite(upper) else math.inf

    def rounded(value: float) -> str:
        if not math.isfinite(value) or width < 1e-9 * abs(value) or width == 0:
            return grouped(value)
        # Where the interval holds zero, a small value has no more digits than its ends.
        sizes = [width / 5, *([abs(value) / 10] if value and lower * upper >= 0 else [])]
        if math.isinf(min(sizes)):
            return grouped(value)
        place = math.floor(math.log10(min(sizes)))
        value = round(value, -place) + 0.0
        if place < -8 or abs(value) >= 1e12:
            return number(value, 3)
        return f"{value:,.{max(-place, 0)}f}"

    return [rounded(value) for value in (median, lower, upper)]


def interval(median: float, lower: float, upper: float, unit: str | None = "") -> str:
    """A posterior median with its credible interval, rounded to what that supports."""
    middle, low, high = rounded_interval(median, lower, upper)
    middle = f"{middle} {unit or ''}".rstrip()
    return middle if low == high else f"{middle} ({low} to {high})"


def sentences(text: str) -> list[str]:
    """A text cut at the ends of its sentences."""
    return re.split(r"(?<=[.?]) (?=[A-Z'`])", text)


class SaidOnce:
    """Passes each sentence on only the first time."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, text: str) -> str:
        new = [sentence for sentence in sentences(text) if sentence not in self._said]
        self._said.update(new)
        return " ".join(new)


def percent(share: float) -> str:
    """A probability as a percentage, such as "5 %"."""
    return f"{100 * share:.6g} %"


def chance(probability: float) -> str:
    """An estimated probability in whole per cent, which never claims certainty."""
    if 0.01 <= probability <= 0.99:
        return percent(round(probability, 2))
    return "under 1 %" if probability < 0.01 else "over 99 %"


def cell(value: Any) -> str:
    """One entry of a table."""
    if isinstance(value, float):
        return "-" if math.isnan(value) else number(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else harmless(str(value))


def for_people(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A table whose medians stand with their intervals and units, and whose results are rounded."""
    frame = frame.copy()
    for name in frame.columns.intersection(["design_value", "design_life", "classical_bound"]):
        frame[name] = [v if isinstance(v, str | None) else safe_number(v) for v in frame[name]]
    for name in frame.columns.intersection(list(_ESTIMATES)):
        frame[name] = [
            v if isinstance(v, str) else roughly(v, _ESTIMATES[name]) for v in frame[name]
        ]
    if not {"median", "lower", "upper"} <= set(frame.columns):
        return frame
    units = frame["unit"] if "unit" in frame else [""] * len(frame)
    rows = zip(frame["median"], frame["lower"], frame["upper"], units, strict=True)
    frame["median"] = [
        "-" if row[0] is None or math.isnan(row[0]) else interval(*row) for row in rows
    ]
    level = (
        f"{percent(frame['credibility'].iloc[0])} " if "credibility" in frame and len(frame) else ""
    )
    frame = frame.drop(
        columns=["lower", "upper", "unit", "measure", "credibility"], errors="ignore"
    )
    return frame.rename(columns={"median": f"median ({level}interval)"})


def table_text(frame: "pd.DataFrame") -> str:
    """A DataFrame as aligned columns, without its index."""
    shown = for_people(frame).astype(object).map(cell)
    reasons = shown.pop("reason") if "reason" in shown and len(shown) else None
    text = str(shown.rename(columns=lambda name: harmless(str(name))).to_string(index=False))
    if reasons is None:
        return text
    # Sentences would make the table too wide, so each stands under its row.
    head, *rows = text.splitlines()
    return "\n".join([head, *map("{}\n    {}".format, rows, reasons)])


def as_html(title: str, *parts: "str | pd.DataFrame") -> str:
    """A title, paragraphs and tables for a notebook. Users' text stays text, and no formula."""
    blocks = [f"<p><strong>{html.escape(title)}</strong></p>"]
    for part in parts:
        if isinstance(part, str):
            blocks.append(f"<p>{html.escape(part)}</p>")
        else:
            blocks.append(
                for_people(part).astype(object).map(cell).to_html(index=False, max_rows=_ROWS_SHOWN)
            )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def announcer(progress: bool) -> Callable[[str], None]:
    """A function that says what is being done, in plain lines that suit any console or notebook."""

    def announce(step: str) -> None:
        if progress:
            in_notebook = "ipykernel" in sys.modules
            # A notebook would show standard error in red, like a warning.
            print(f"{step} ...", file=sys.stdout if in_notebook else sys.stderr, flush=True)

    return announce


class Readable:
    """A result whose sentences are also what a notebook shows."""

    def _repr_html_(self) -> str:
        return as_html(*str(self).splitlines())
