"""Consoles whose code page lacks the field's symbols, as redirected output does on Windows."""

import codecs
import io
import sys
import unicodedata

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
