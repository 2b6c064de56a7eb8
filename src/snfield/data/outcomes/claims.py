"""What one column claims about the outcome of each test."""

import re
from collections.abc import Set

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import folded, is_blank
from snfield.data.findings import Findings, listed, option
from snfield.data.layout.body import Body
from snfield.data.layout.columns import Column
from snfield.data.notation.flags import flag_key, is_verdict, outcome, truth
from snfield.data.notation.numbers import is_number
from snfield.data.outcomes.stops import MOSTLY, RecordedLives, look_stopped, outliving

#: For each row "runout", "failed", "unclear" (refused already), or "" if nothing is said.
Claims = NDArray[np.object_]

_OPPOSITE = {"runout": "failed", "failed": "runout"}
_INITIALS = ({"f", "s"}, {"f", "r"}, {"f", "c"}, {"b", "d"})
#: Headings of what is settled before a test, and so may well go with long lives.
_FACTOR = re.compile(
    r"batch|charge|\b(?:lot|heat|lab|rig|ort)\b|serie|reihe|material|werkstoff|alloy|machine"
    r"|maschine|pruefstand|freq|temp|orient|richtung|direction|surface|oberfl|treat|behandl|coat"
    r"|environ|geometr|notch|kerb|thick|dicke|diam|level|horizont|stufe|regime|operator|source"
    r"|quelle|labor|date|datum"
)
_MOST_VALUES = 8


def _per_row(column: Column, meaning: dict[str, str]) -> Claims:
    return np.array([meaning.get(cell, "") for cell in column.cells], dtype=object)


def _filled(cells: Set[str]) -> set[str]:
    return {cell for cell in cells if not is_blank(cell)}


def _declared_meaning(column: Column, cells: Set[str], values: list[str]) -> dict[str, str]:
    """The meaning of each cell, given the values that mark a run-out."""
    keys = set(map(flag_key, values))

    def marks(cell: str) -> bool:
        return flag_key(cell) in keys or (is_blank(cell) and "" in keys)

    meaning = dict.fromkeys(filter(marks, cells), "runout")
    others = _filled(cells - set(meaning))
    unknown = {flag_key(cell) for cell in others if not outcome(cell, short=True)}
    # One other code is the failure; several may hide a second kind of run-out.
    found = bool(meaning) or any(map(marks, column.dropped))
    for cell in others:
        alone = len(unknown) == 1 or (found and not is_number(cell))
        meaning[cell] = outcome(cell, short=True) or ("failed" if alone else "unclear")
    return meaning


def _in_words(cell: str) -> str | None:
    return outcome(cell, short=True)


def _own_meaning(column: Column, cells: Set[str]) -> dict[str, str]:
    """The meaning of each cell that is not blank, from its words and from the heading."""
    legend = {flag_key(value): role for value, role in column.heading.legend}
    if len(legend) == 1 and (key := next(iter(legend))) in ("true", "false"):
        legend["false" if key == "true" else "true"] = _OPPOSITE[legend[key]]
    if column.role in _OPPOSITE:
        legend |= {"true": str(column.role), "false": _OPPOSITE[str(column.role)]}
    cells = _filled(cells)
    # The rows that a filter left out show which letters the column is written in.
    letters = {folded(cell) for cell in cells | column.dropped} & {"t", "f"}
    if {folded(cell) for cell in cells} <= letters and "true" in legend:
        legend |= {"t": legend["true"], "f": legend["false"]} if len(letters) == 2 else {}
    elif column.role == "status" and "f" in letters:
        legend = {"f": "failed", "s": "runout", "r": "runout", "c": "runout"} | legend
        legend = {} if "t" in letters else legend
    if letters == {"f"} and "runout" in map(_in_words, cells | column.dropped):
        # Beside "RO", an F is a failure whether it stands for "failed" or for "false".
        legend = {"f": "failed"} | legend
    if column.role != "failed":
        # The kinds of censoring, as statistics programs name them.
        legend = {"right": "runout", "exact": "failed"} | legend
    keys = {c: flag_key(c) if truth(c) is None else str(truth(c)).lower() for c in cells}
    return {c: legend.get(keys[c]) or outcome(c, short=True) or "unclear" for c in cells}


def _meaning(column: Column, cells: Set[str], values: list[str]) -> dict[str, str]:
    return _declared_meaning(column, cells, values) if values else _own_meaning(column, cells)


def is_mute(column: Column) -> bool:
    """Whether none of a flag's cells has a clear meaning by itself."""
    return set(_own_meaning(column, set(column.cells)).values()) == {"unclear"}


def blank_claim(column: Column, values: list[str]) -> str:
    """What a blank means in the only flag of a table, or "" if that is open."""
    # Where a filter has left only blanks, the rows that it left out show what a mark is.
    meaning = _meaning(column, _filled(set(column.cells)) or _filled(column.dropped), values)
    said = set(meaning.values())
    if values and said <= {"runout"}:
        return "failed"
    # A blank is the opposite of a mark, but "no" beside a blank leaves the blank open.
    marks = all(truth(cell) is not False for cell in meaning)
    # Nor does it say anything beside "failed at the grip", or where False would be written.
    brief = all(len(c.split()) == 1 and folded(c) not in ("1", "true") for c in meaning)
    if said == {"runout"} and marks:
        return "failed"
    return "runout" if said == {"failed"} and column.role == "failed" and marks and brief else ""


def flag_claims(
    column: Column, values: list[str], body: Body, findings: Findings, *, alone: bool
) -> Claims:
    """The claims of a column of outcomes; `values` are those that the user says mark a run-out."""
    meaning = _meaning(column, set(column.cells), values)
    claims = _per_row(column, meaning)
    if unclear := sorted(cell for cell, claim in meaning.items() if claim == "unclear"):
        either = all(truth(cell) is not None for cell in unclear) and not values
        # Beside a plain "run-out", the one other code is most likely the failure.
        plain = sorted(cell for cell in meaning if _in_words(cell) == "runout")
        proposed = plain if plain and "failed" not in meaning.values() else unclear
        choice = " or ".join(option("runout_value", cell) for cell in proposed[:2])
        findings.problem(
            f"the column {column} holds {listed(unclear)}, which "
            + ("laboratories use both ways round" if either else "may mark a failure or a run-out")
            + f". Say which value marks a run-out, as in {choice}, "
            f"or set the column aside with {option('columns', f'label={column.name}')}.",
            None if either else body.line[claims == "unclear"],
        )
    keys = set(map(flag_key, values))
    unnamed = [c for c in meaning if _in_words(c) == "runout" and flag_key(c) not in keys]
    named = [c for c in meaning if flag_key(c) in keys and _in_words(c) != "runout"]
    if named and unnamed and (claims == "runout").all():
        findings.problem(
            f"with the run-out value {listed(values)}, every test is a run-out, because the column "
            f"{column} also holds {listed(unnamed)}. If only that marks one, give "
            f"{option('runout_value', unnamed[0])}; if all ran out, give both values."
        )
    if values and column.heading.hint == "comment":
        claims[claims == ""] = "failed"
    elif alone:
        claims[claims == ""] = blank_claim(column, values)
    return claims


def _looks_like_a_flag(column: Column, lives: RecordedLives) -> bool:
    """Whether a column of marks has a telling heading, or singles out the longest tests."""
    marks = set(map(folded, _filled(set(column.cells))))
    if not marks or not (all(truth(mark) is not None for mark in marks) or marks in _INITIALS):
        return False
    cycles = lives.cycles
    longest = np.array(column.cells) == column.cells[int(np.argmax(cycles))]
    apart = not longest.all() and cycles[longest].min() > cycles[~longest].max()
    return column.heading.hint == "flag" or bool(apart)


def comment_claims(
    column: Column, lives: RecordedLives, body: Body, findings: Findings, *, flagged: bool
) -> Claims:
    """The claims of a column that has no role; `flagged` says that another holds the outcomes."""
    short = column.heading.hint in ("comment", "flag")
    cells = set(column.cells)
    meaning = {cell: outcome(cell, short=short) or "" for cell in cells if not cell.isdigit()}
    if flagged:
        # Beside a flag, only a plain "run-out" is sure enough to contradict it.
        meaning = {c: "runout" for c in meaning if meaning[c] == "runout" and len(c.split()) <= 2}
    elif _looks_like_a_flag(column, lives):
        meaning = dict.fromkeys(_filled(cells), "unclear")
    claims = _per_row(column, meaning)
    findings.problem(
        f"the column {column} may mark run-outs with "
        f"{listed(cell for cell in sorted(meaning) if meaning[cell] == 'unclear')}. Name the value "
        f"that does with {option('runout_value', 'VALUE')}, or set the column aside with "
        f"{option('columns', f'label={column.name}')}.",
        body.line[claims == "unclear"],
    )
    return claims


def suspected_mark(column: Column, lives: RecordedLives) -> str | None:
    """The value that seems to mark run-outs in a column whose heading and words do not say so."""
    keys = {cell: "" if is_blank(cell) else flag_key(cell) for cell in set(column.cells)}
    values = set(keys.values())
    if not 2 <= len(values) <= _MOST_VALUES or np.isnan(lives.cycles).any():
        return None
    failing = {keys[cell] for cell in keys if outcome(cell, short=True) == "failed"}
    verdicts = set(filter(is_verdict, values))
    measured = any(is_number(cell) and not re.fullmatch(r"-?\d([.,]0+)?", cell) for cell in keys)
    names = len(values) == len(column.cells)
    if not (failing or verdicts) and (measured or names or _FACTOR.search(folded(column.name))):
        return None
    by_row = np.array([keys[cell] for cell in column.cells], dtype=object)
    # Among many values, such as the places of fracture, a run-out has none or a verdict.
    suspects = values if len(values) == 2 else verdicts | (values & {""})
    for value in sorted(suspects - failing):
        group = by_row == value
        telling = value in verdicts and len(failing | verdicts) > 1
        if look_stopped(lives, group) or (telling and outliving(lives.cycles, group) >= MOSTLY):
            return value and column.cells[int(group.argmax())]
    return None
