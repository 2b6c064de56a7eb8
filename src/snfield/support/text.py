"""Numbers and tables as text for people."""

import html
import math
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 60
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


def safe_number(value: float, digits: int = 3) -> str:
    """A design value, rounded towards zero so that it never promises more than was computed."""
    if not math.isfinite(value) or value == 0:
        return grouped(value)
    step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return grouped(math.trunc(value / step * (1 + 1e-12)) * step)


def with_unit(design_value: float, unit: str | None) -> str:
    """A `safe_number` with its unit, if that is known."""
    return f"{safe_number(design_value)} {unit or ''}".rstrip()


def percent(share: float) -> str:
    """A probability as a percentage, such as "5 %"."""
    return f"{100 * share:.6g} %"


def cell(value: Any) -> str:
    """One entry of a table."""
    if isinstance(value, float):
        return "-" if math.isnan(value) else number(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else harmless(str(value))


def table_text(frame: "pd.DataFrame") -> str:
    """A DataFrame as aligned columns, without its index."""
    return str(
        frame.astype(object)
        .map(cell)
        .rename(columns=lambda name: harmless(str(name)))
        .to_string(index=False)
    )


def as_html(title: str, *parts: "str | pd.DataFrame") -> str:
    """A title, paragraphs and tables for a notebook. Users' text stays text, and no formula."""
    blocks = [f"<p><strong>{html.escape(title)}</strong></p>"]
    for part in parts:
        if isinstance(part, str):
            blocks.append(f"<p>{html.escape(part)}</p>")
        else:
            blocks.append(part.astype(object).map(cell).to_html(index=False, max_rows=_ROWS_SHOWN))
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def announcer(progress: bool) -> Callable[[str], None]:
    """A function that says what is being done, in plain lines that suit any console or notebook."""

    def announce(step: str) -> None:
        if progress:
            in_notebook = "ipykernel" in sys.modules
            # A notebook would show standard error in red, like a warning.
            print(f"{step} ...", file=sys.stdout if in_notebook else sys.stderr, flush=True)

    return announce
