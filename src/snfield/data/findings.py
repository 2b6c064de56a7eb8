"""What a reading has to tell the user: problems, which refuse the file, and notes."""

import json
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from snfield.data.table import describe_lines
from snfield.errors import InputError

_PROBLEMS_SHOWN = 40
_TEXT_SHOWN = 60


def option(name: str, value: Any) -> str:
    """An option with its value, as the command line and as Python or TOML spell it."""
    keyword = json.dumps(value, ensure_ascii=False)
    return f"--{name.replace('_', '-')} {shlex.quote(str(value))} ({name}={keyword})"


def quoted(text: str) -> str:
    """Text from a file, cut short and without control characters, for a message."""
    shown = "".join(c if c.isprintable() else " " for c in text[:_TEXT_SHOWN])
    return f'"{shown}{("..." if len(text) > _TEXT_SHOWN else "")}"'


def listed(texts: Iterable[str], most: int = 12) -> str:
    """The distinct texts, quoted, and cut short where there are many."""
    distinct = list(dict.fromkeys(texts))
    return ", ".join(map(quoted, distinct[:most])) + (", ..." if len(distinct) > most else "")


@dataclass
class Findings:
    """Collects every problem of one source, so that a refusal can report them all at once."""

    source: str
    notes: list[str] = field(default_factory=list)
    #: What messages call a place in the source.
    place: str = "line"
    _problems: dict[str, list[int] | None] = field(default_factory=dict)

    def problem(self, text: str, lines: Iterable[int] | None = None) -> None:
        """Record a problem of these lines, if there are any, or else of the whole table."""
        if lines is None:
            self._problems[text] = None
        elif found := list(lines):
            known = self._problems.get(text) or []
            known.extend(found)
            self._problems[text] = known

    def left_out(self, what: str, lines: Iterable[int]) -> None:
        """Note rows that are not among the tests; "{s}" in `what` marks the plural."""
        if found := list(lines):
            kind = what.replace("{s}", "s" if len(found) > 1 else "")
            self.notes.append(f"Left out {len(found)} {kind}: {self._places(found)}.")

    def _places(self, lines: Iterable[int]) -> str:
        return describe_lines(lines).replace("line", self.place)

    def forget(self, lines: Iterable[int]) -> None:
        """Drop the problems of rows that turned out not to be wanted."""
        gone = set(lines)
        for text, found in list(self._problems.items()):
            if found is not None:
                self._problems[text] = [line for line in found if line not in gone]
                if not self._problems[text]:
                    del self._problems[text]

    @property
    def troubled(self) -> bool:
        """Whether there is any problem."""
        return bool(self._problems)

    def troubled_lines(self) -> list[int]:
        """The lines that have a problem already."""
        return [line for lines in self._problems.values() for line in lines or ()]

    def refusal(self, text: str | None = None) -> InputError:
        """The error that reports all problems so far, and this last one."""
        if text:
            self.problem(text)
        ordered = sorted(self._problems.items(), key=lambda item: min(item[1] or [0]))
        shown = [
            f"{self._places(lines)}: {text}" if lines else text
            for text, lines in ordered[:_PROBLEMS_SHOWN]
        ]
        if len(ordered) == 1:
            return InputError(f"{self.source}{',' if ordered[0][1] else ':'} {shown[0]}")
        if rest := [line for _, lines in ordered[_PROBLEMS_SHOWN:] for line in lines or ()]:
            shown.append(f"further problems on {self._places(rest)}.")
        return InputError("\n  - ".join([f"{self.source} has {len(ordered)} problems:", *shown]))

    def refuse_if_troubled(self) -> None:
        """Raise the refusal, if there is any problem."""
        if self._problems:
            raise self.refusal()
