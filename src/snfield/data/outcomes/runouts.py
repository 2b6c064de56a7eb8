"""Which tests are run-outs, from flags, comments, marks and the counts themselves."""

import re

import numpy as np

from snfield.data.cells import is_blank
from snfield.data.findings import Findings, listed, option, quoted
from snfield.data.layout.body import Body
from snfield.data.layout.columns import Column, with_role
from snfield.data.notation.flags import flag_key, outcome
from snfield.data.notation.headings import FLAG_ROLES
from snfield.data.notation.numbers import parse
from snfield.data.options import Options
from snfield.data.outcomes.claims import (
    Claims,
    blank_claim,
    comment_claims,
    flag_claims,
    is_mute,
    suspected_mark,
)
from snfield.data.outcomes.stops import (
    MISS,
    Mask,
    RecordedLives,
    look_reversed,
    unmarked_stop,
    usual_stop,
)
from snfield.data.table import describe_lines
from snfield.support.checks import Floats

_INVALID = re.compile(r"(?i)invalid|not valid|ung(ü|ue)ltig|exclude|outlier|ausrei(ß|ss)er")


def _free_columns(body: Body) -> list[Column]:
    """The labels that the user has not set aside."""
    return [column for column in with_role(body.columns, None) if not column.declared]


def _note_invalid(column: Column, body: Body, findings: Findings) -> None:
    if (lines := body.line[[bool(_INVALID.search(cell)) for cell in column.cells]]).size:
        findings.notes.append(
            f"The column {column} casts doubt on {describe_lines(lines)}. Such tests are kept, "
            "unless --where leaves them out."
        )


def _carrier(body: Body, values: list[str], marked: Mask, findings: Findings) -> Column | None:
    """The column that the user's run-out values belong to."""
    keys = set(map(flag_key, values))
    flags = with_role(body.columns, *FLAG_ROLES)
    free = _free_columns(body)
    hinted = [column for column in free if column.heading.hint == "flag"]
    for group in (with_role(flags, "status"), flags, hinted, [] if flags else free):
        holders = [c for c in group if not keys.isdisjoint(map(flag_key, set(c.cells)))]
        holders = holders or [c for c in group if not keys.isdisjoint(map(flag_key, c.dropped))]
        if len(holders) == 1:
            return holders[0]
        if holders:
            raise findings.refusal(
                f"the run-out value occurs in several columns: {listed(c.name for c in holders)}. "
                f"Choose one with {option('columns', f'runout={holders[0].name}')}."
            )
    if len(flags) == 1 and len({flag_key(cell) for cell in set(flags[0].cells)}) == 1:
        return flags[0]
    counts = (cell for column in with_role(body.columns, "cycles") for cell in column.dropped)
    if not marked.any() and not any((n := parse(c)) and flag_key(n.after) in keys for c in counts):
        seen = listed(cell for column in flags for cell in column.cells)
        raise findings.refusal(
            f"no test has the run-out value {listed(values)}. "
            + (f"Choose from: {seen}." if flags else "Leave the option out.")
        )
    return None


def _flags(body: Body, carrier: Column | None) -> list[Column]:
    """The columns of outcomes that say something."""
    headed = with_role(body.columns, *FLAG_ROLES)
    flags = [c for c in headed if c is carrier or not all(map(is_blank, c.cells))]
    if not flags:
        return [column for column in headed if blank_claim(column, [])][:1]
    # Beside a clear flag, a "Result" that holds "valid" or a "Status" of 1 is only a label.
    mute = [column for column in flags if column is not carrier and is_mute(column)]
    for column in mute if len(mute) < len(flags) else ():
        column.role = None
        flags.remove(column)
    return flags


def _ask_about_labels(lives: RecordedLives, body: Body, findings: Findings) -> bool:
    """Refuse a label that behaves like a column of outcomes, and say whether there is one."""
    suspects = {column: suspected_mark(column, lives) for column in _free_columns(body)}
    for column, mark in suspects.items():
        if mark is not None:
            findings.problem(
                f"the column {column} may hold the outcomes, because the longest tests have "
                f"{quoted(mark) if mark else 'a blank'} in it. If that marks a run-out, give "
                f"{option('runout_value', mark)}; if not, set the column aside with "
                f"{option('columns', f'label={column.name}')}."
            )
    return any(mark is not None for mark in suspects.values())


def _ask_about_stops(
    cycles: Floats, runout: Mask, open_: Mask, body: Body, found: Findings
) -> None:
    """Refuse where tests of unstated outcome look as if the rig had been stopped."""
    if not (open_ := open_ & ~np.isnan(cycles)).any():
        return
    if (there := unmarked_stop(cycles, runout, open_)) is not None:
        count = int(cycles[there].min())
        found.problem(
            f"several tests end at {'about ' if np.ptp(cycles[there]) else ''}{count} cycles, and "
            "nothing says whether these failed. Add a run-out column, or give "
            f"{option('runout_cycles', count)} if they are run-outs, "
            f"or {option('runout_cycles', 'none')} if they failed.",
            body.line[there & open_],
        )
        return
    if not runout.any():
        found.notes.append("Nothing marks a run-out, so every test counts as a failure.")
    largest = np.nanmax(cycles)
    if (lone := open_ & (cycles == largest)).any() and (stop := usual_stop(largest)):
        advice = (
            f"Line {body.line[lone][0]} ends at {largest:.0f} cycles, a usual limit. If it is a "
            f"run-out, give {option('runout_cycles', int(stop))}; if not, none."
        )
        stops = any(outcome(r.text, short=False) in ("runout", "unclear") for r in body.remarks)
        (found.problem if stops and not runout.any() else found.notes.append)(advice)


def _check_sense(
    lives: RecordedLives, runout: Mask, flag: Column, findings: Findings, *, confirmed: bool
) -> None:
    """Refuse a code under which the tests that broke survived, and the stopped ones failed."""
    in_words = any(outcome(cell, short=True) for cell in set(flag.cells))
    if in_words or np.isnan(lives.cycles).any() or not look_reversed(lives, runout):
        return
    doubt = (
        "there are no failures, only run-outs whose lives fall as the stress rises"
        if runout.all()
        else "the run-outs end as failures do, at scattered counts that the failures outlive"
    )
    doubt = f"the column {flag} is probably the wrong way round: by it, {doubt}."
    if confirmed:
        findings.notes.append(f"Check the run-out value, because {doubt}")
        return
    now = flag.cells[int(runout.argmax())]
    opposite = "1" if flag_key(now) == "false" else "0"
    other = opposite if runout.all() else flag.cells[int(runout.argmin())]
    findings.problem(
        f"{doubt} Say which value marks a run-out: {option('runout_value', other)} turns the "
        f"column round, and {option('runout_value', now)} keeps it."
    )


def _reaching(cycles: Floats, stop: float, others: list[Claims]) -> Claims:
    """Run-outs by their count. Just short of it, a test that is said to have failed did so."""
    failed = np.any([claims == "failed" for claims in others], axis=0)
    reached = cycles >= np.where(failed, stop, stop * (1 - MISS))
    return np.where(reached, "runout", "").astype(object)


def read_outcomes(
    body: Body, lives: RecordedLives, marked: Mask, options: Options, findings: Findings
) -> Mask:
    """Whether each test is a run-out. Everything that says so must agree."""
    values, cycles = options.runout_value, lives.cycles
    carrier = _carrier(body, values, marked, findings) if values else None
    if carrier:
        carrier.role = carrier.role or "status"
    flags = _flags(body, carrier)
    sources = {
        f"the column {column}": flag_claims(
            column, values if column is carrier else [], body, findings, alone=len(flags) == 1
        )
        for column in flags
    }
    for column in _free_columns(body):
        claims = comment_claims(column, lives, body, findings, flagged=bool(flags))
        _note_invalid(column, body, findings)
        sources[f"the column {column}"] = claims
    sources["the mark on the count"] = np.where(marked, "runout", "").astype(object)
    if stop := options.runout_cycles:
        sources[f"reaching {stop:g} cycles"] = _reaching(cycles, stop, list(sources.values()))

    runout, failed, unclear = (
        np.any([claims == claim for claims in sources.values()], axis=0)
        for claim in ("runout", "failed", "unclear")
    )
    for row in np.flatnonzero(runout & failed):
        one, other = (
            next(name for name, claims in sources.items() if claims[row] == claim)
            for claim in ("runout", "failed")
        )
        findings.problem(
            f"{one} says run-out, but {other} says failure. Correct the row.", [body.line[row]]
        )
    open_ = ~(runout | failed | unclear)
    if flags and not options.runout_cycles:
        findings.problem(
            f"the outcome is missing in {listed(column.name for column in flags)}. "
            "Say whether the specimen failed, or leave the row out with --where.",
            body.line[open_],
        )
    elif not options.runout_cycles and not unclear.any():
        asked = not runout.any() and _ask_about_labels(lives, body, findings)
        if not asked:
            _ask_about_stops(cycles, runout, open_, body, findings)
    if flags and not (open_ | unclear).any():
        _check_sense(lives, runout, carrier or flags[0], findings, confirmed=bool(values))
    for remark in body.remarks:
        heading = outcome(remark.text, short=False) == "runout" and len(remark.text.split()) <= 2
        if heading and not (remark.above_header or flags or runout.any() or options.runout_cycles):
            findings.problem(
                f"{quoted(remark.text)} stands between the tests. Mark run-outs in a column.",
                [remark.line],
            )
    if used := [name for name, claims in sources.items() if (claims == "runout").any()]:
        findings.notes.append(f"Run-outs are known by {' and '.join(used)}.")
    return np.asarray(runout)
