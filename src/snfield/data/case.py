"""TOML files that name a table of tests, how to read it, and what to do with it."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from snfield.data import READING_OPTIONS, datasets
from snfield.errors import InputError, choose, unknown_name
from snfield.support.files import PathLike

_BUILTIN = "builtin:"


class Case(NamedTuple):
    """What `read_tests` takes (None if the file names no data), its keywords, and the rest."""

    source: Any
    reading: dict[str, Any]
    options: dict[str, Any]


def is_case(path: PathLike) -> bool:
    """Whether a command's file argument is a TOML file, not a table."""
    return Path(path).suffix.lower() == ".toml"


def read_case(path: PathLike, *, known: Iterable[str]) -> Case:
    """Read a TOML file whose keys, beside `data` and `reading`, are among `known`."""
    path = Path(path)
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}. Correct it.") from None
    _check_keys(f"key in {path.name}:", table, ["data", "reading", *known])
    name, reading = table.pop("data", None), table.pop("reading", {})
    if not isinstance(name, str | None) or not isinstance(reading, dict):
        raise InputError(f'{path.name}: write data = "tests.csv", and [reading] as a table.')
    if reading:
        _check_keys(f"key under [reading] in {path.name}:", reading, READING_OPTIONS)
    if name is None:
        return Case(None, reading, table)
    if name.startswith(_BUILTIN):
        bundled = {_BUILTIN + key: getattr(datasets, key) for key in datasets.__all__}
        return Case(choose("bundled data", name, bundled)(), reading, table)
    return Case(path.parent / name, reading, table)


def _check_keys(what: str, table: dict[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key not in known:
            raise unknown_name(what, key, known)
