"""The folder of a study: one saved fit per finished group, so that a study can resume."""

import json
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snfield.data import AnyTests
from snfield.errors import InputError
from snfield.posterior.storage import tests_checksum
from snfield.support.files import PathLike, replacing


def digest(tests: AnyTests, settings: dict[str, Any]) -> str:
    """A name that changes with any number of the tests, their unit, or any setting."""
    return tests_checksum(tests, json.dumps([settings, tests.unit], sort_keys=True).encode())[:24]


@dataclass(frozen=True)
class Journal:
    """A fit's file is named after all that determines it, so a stale one is never reused."""

    folder: Path

    @classmethod
    def at(cls, folder: PathLike) -> "Journal":
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use the folder {folder}: {error.strerror}.") from None
        return cls(Path(folder))

    def seed(self) -> int:
        """The seed of a study that was given none, which a resumed run must share."""
        path = self.folder / "seed.txt"
        if not path.exists():
            with replacing(path) as temporary:
                temporary.write_text(f"{secrets.randbelow(2**31)}\n")
        try:
            return int(path.read_text())
        except ValueError:
            raise InputError(f"{path} is damaged. Give a seed, or delete the file.") from None

    def path(self, tests: AnyTests, settings: dict[str, Any]) -> Path:
        return self.folder / "fits" / f"{digest(tests, settings)}.nc"
