"""What reaches the console: symbols that its code page lacks, and no codes from users' files."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from rich.file_proxy import FileProxy

from snfield.support.text import harmless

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
