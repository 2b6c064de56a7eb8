"""What reaches the console: symbols that its code page lacks, and no codes from users' files."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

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


class _Filtered:
    """A text stream that writes control characters out, so that no terminal obeys them."""

    def __init__(self, stream: TextIO) -> None:
        # Rich looks for this name, and sends the colours of help and progress bars straight there.
        self.rich_proxied_file = stream

    def write(self, text: str) -> int:
        self.rich_proxied_file.write(harmless(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.rich_proxied_file, name)


@contextmanager
def without_control_codes() -> Iterator[None]:
    """Keep labels, headings and file names from steering the terminal, whatever prints them."""
    out: Any = _Filtered(sys.stdout)
    err: Any = _Filtered(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        yield
