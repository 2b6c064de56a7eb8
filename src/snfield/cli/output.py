"""What reaches the console: tables, JSON and CSV, without control codes from users' files."""

import codecs
import io
import json
import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer
from rich.file_proxy import FileProxy

from snfield.support.text import SaidOnce, harmless

_HANDLER = "snfield.spell"
_SIGNS = {"−": "-", "∞": "inf", "≤": "<=", "≥": ">=", "→": "->", "√": "sqrt", "━": "-"}


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")):
        word = name.split()[3].replace("LAMDA", "LAMBDA")
        return word.lower() if "SMALL" in name else word.title()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SIGNS.get(character) or bare or character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def spell_out_symbols() -> None:
    """Make standard output and error print "rho" where they cannot print "ρ"."""
    codecs.register_error(_HANDLER, _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


class _Filtered(FileProxy):
    """A text stream that writes control characters out, so that no terminal obeys them.

    Rich sends its help and progress bars past a `FileProxy`, so they keep their colours.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    @property
    def rich_proxied_file(self) -> TextIO:
        return self._stream

    def write(self, text: str) -> int:
        self._stream.write(harmless(text))
        return len(text)

    def flush(self) -> None:
        if not self._stream.closed:
            self._stream.flush()

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def without_control_codes() -> Iterator[None]:
    """Keep labels, headings and file names from steering the terminal, whatever prints them."""
    out: Any = _Filtered(sys.stdout)
    err: Any = _Filtered(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        yield


if TYPE_CHECKING:
    import pandas as pd

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def _plain(value: Any) -> Any:
    """Lists, dicts and numbers that strict JSON can hold; infinity becomes "inf" or "-inf"."""
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(value: Any) -> None:
    """Print dicts, lists, arrays and DataFrames (as lists of rows) as strict JSON."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


_said = [SaidOnce()]


def once(text: str) -> str:
    """Those sentences of a warning or an assumption that this command has not said yet."""
    return _said[0](text)


def start_command() -> None:
    """Forget what an earlier command in this process has said."""
    _said[0] = SaidOnce()


def print_text(*paragraphs: str) -> None:
    """Print paragraphs, broken at the width of the console if they go to one."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 120)
    for paragraph in filter(None, paragraphs):
        lines = textwrap.fill(paragraph, width, break_long_words=False, break_on_hyphens=False)
        print(lines if sys.stdout.isatty() else paragraph)


def print_table(frame: "pd.DataFrame", title: str | None = None) -> None:
    """Print a DataFrame with its numbers rounded for reading."""
    from snfield.support.text import table_text

    assumed = dict.fromkeys(filter(None, frame.get("assumptions", ())))
    if "at" in frame and frame["at"].nunique() == 1:
        assumed[f"All rows are for {frame['at'].iloc[0]}."] = None
        frame = frame.drop(columns="at")
    text = table_text(frame.drop(columns="assumptions", errors="ignore"))
    print("\n".join(filter(None, [title, text, *map(once, assumed)])) + "\n")


def print_csv(frame: "pd.DataFrame") -> None:
    """Print CSV in UTF-8 whatever the console's code page, so that it reads back the same."""
    from snfield.data.writing import csv_text
    from snfield.support.text import harmless

    sys.stdout.flush()
    sys.stdout.buffer.write(harmless(csv_text(frame)).encode(errors="replace"))
    sys.stdout.flush()
