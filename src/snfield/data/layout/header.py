"""Finding the header among title rows, and the sheet or separator that holds the table."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice, pairwise

from snfield.data.cells import MAX_COLUMNS, CellGrid, Row, folded
from snfield.data.findings import Findings, listed, option
from snfield.data.notation.headings import (
    BARE_ROLES,
    FLAG_ROLES,
    LOAD_ROLES,
    NUMBER_ROLES,
    RATIO_ROLES,
    STRAIN_ROLES,
    Heading,
    name_and_unit,
    understand,
)
from snfield.data.notation.numbers import is_number, parse
from snfield.data.notation.strains import understand_strain
from snfield.data.options import Purpose
from snfield.data.units import known_unit
from snfield.errors import InputError

ROWS_SEARCHED = 200
_DEEPEST = 4
_WORD = re.compile(r"[^\W_]|%")
#: Above a bare "amplitude" or "mean", these change what it is.
_QUALIFIER = re.compile(
    r"(?i)strain|dehnung|displacement|double|doppel|shear|schub|tors|torque|moment"
)
#: Below a load's heading, these are a unit, be it known or not.
_UNIT = re.compile(r"(?i)[(\[].{1,12}[)\]]|%.{0,5}|[mµμ]m(/mm?)?|[µμ]ε|k?nm|bar")
_FACTOR = re.compile(r"1|1000|10\^\d|1e\+?0?\d")

_DIGIT = re.compile(r"\d")
_VOLUME = re.compile(
    r"(?:(?:element|elem|nodal|node|knoten|stressed|cell|e|i) ?)?(?:volumen?|volu?)"
)
_FROM = re.compile(r"(?:stress |load |spannung )?(?:from|von)(?: stress| load| level)?")
_TO = re.compile(r"(?:stress |load |spannung )?(?:to|nach)(?: stress| load| level)?")
_LOAD_FACTOR = re.compile(r"(?:load |stress |scale |scaling |last ?)?fa[ck]tor|scale|skalierung")
_REPETITIONS = re.compile(
    r"(?:number of )?(?:repetitions?|passes|blocks|flights|wiederholungen|teilfolgen)"
    r"(?: to failure| bis bruch)?"
)
#: The columns that a message proposes for a table without a header.
_ORDERS = {
    Purpose.LIVES: "cycles",
    Purpose.STRAIN_TESTS: "strain_amplitude,cycles",
    Purpose.STRAIN_SPECTRUM: "strain_amplitude,cycles",
    Purpose.STAIRCASE: "stress_amplitude,runout",
    Purpose.NODES: "node,stress_amplitude,stress_mean",
    Purpose.SPECTRUM_TESTS: "load_factor,repetitions,runout",
}

Mapped = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Header:
    """The names of a grid's columns, and the rows around them."""

    grid: CellGrid
    names: list[str]
    #: The rows above the header, and the first line below it.
    titles: list[Row]
    body_start: int
    #: How much the rows below look like a table of numbers under these names.
    fit: float
    #: The text of the header's own rows, by which a repeat is known.
    rows: tuple[str, ...] = ()


def position(names: Sequence[str], name: str) -> list[int]:
    """The columns with this heading; else with it before a unit; else at this position from 1."""
    wanted = folded(name)
    for key, heading in (
        (name, lambda text: text),
        (wanted, folded),
        (wanted, lambda text: re.split(r" ?[(\[,]", folded(text))[0]),
        (re.sub(r"[_-]", " ", wanted), lambda text: name_and_unit(text)[0]),
    ):
        if found := [i for i, text in enumerate(names) if heading(text) == key]:
            return found
    return (
        [int(name) - 1] if re.fullmatch(r"[1-9]\d{0,3}", name) and int(name) <= len(names) else []
    )


def head(grid: CellGrid) -> list[Row]:
    """The first rows that are not empty or a ruled line."""
    rows = ((line, cells[:MAX_COLUMNS]) for line, cells in grid.rows())
    return list(islice((row for row in rows if any(map(_WORD.search, row[1]))), ROWS_SEARCHED))


def regularity(rows: Sequence[Row]) -> float:
    """How much rows look like a table of numbers, to compare separators."""
    counts = Counter(len(cells) for _, cells in rows)
    width, count = counts.most_common(1)[0] if rows else (1, 0)
    regular = [cells for _, cells in rows if len(cells) == width]
    return count * sum(is_number(c) for cells in regular for c in cells) / max(1, count * width)


def _qualifies(above: str, name: str) -> bool:
    heading = understand(name)
    bare = heading.role in LOAD_ROLES and not (heading.says_stress or heading.unit)
    return bare and len(above.split()) <= 4 and bool(_QUALIFIER.search(above))


def _is_cut(names: list[str], above: list[str], below: list[str]) -> bool:
    """Whether the row above or below these names belongs to them, and changes their meaning."""
    groups: Iterable[str] = accumulate(above + [""] * len(names), lambda last, cell: cell or last)
    return any(map(_qualifies, groups, names)) or any(
        understand(name).role in LOAD_ROLES and _UNIT.fullmatch(cell) and not _DIGIT.search(cell)
        for name, cell in zip(names, below, strict=False)
    )


def _is_unit_row(names: list[str], cells: list[str]) -> bool:
    """Whether a row such as "MPa, 1, 10^3" holds units, in spite of its numbers."""
    return all(_FACTOR.fullmatch(folded(cell)) for cell in cells if is_number(cell)) and any(
        understand(name).role in LOAD_ROLES and known_unit(cell.strip("[]()"))
        for name, cell in zip(names, cells, strict=False)
    )


def _continues(upper: list[str], lower: list[str]) -> bool:
    """Whether a row repeats a heading of the row above, as cells merged downwards do."""
    return any(
        one == two and understand(one).role in NUMBER_ROLES and not _DIGIT.match(one)
        for one, two in zip(upper, lower, strict=False)
    )


def _joined(rows: Sequence[Row]) -> list[str]:
    """One name per column from several rows, such as a name above a unit."""
    width = max(len(cells) for _, cells in rows)
    names, group = [], ""
    for parts in zip(*(cells + [""] * (width - len(cells)) for _, cells in rows), strict=True):
        own = " ".join(dict.fromkeys(part for part in parts if _WORD.search(part) and part != "1"))
        group = parts[0] or group
        # A heading such as "Stress [MPa]" may span the "max" and "min" below it.
        spanned = f"{group} {own}"
        if own and not parts[0] and understand(own).role in LOAD_ROLES:
            own = spanned if understand(spanned).role or _qualifies(group, own) else own
        elif parts[0] and not understand(own).role and len(parts) > 1:
            below = " ".join(dict.fromkeys(filter(None, parts[1:])))
            own = below if _is_group_title(parts[0]) and understand(below).role else own
        names.append(" ".join(own.split()))
    return names


def _is_group_title(text: str) -> bool:
    return bool(
        re.fullmatch(r"(test )?(results?|conditions?|loading|data)|ergebnis(se)?", folded(text))
    )


def _of_nodes(name: str) -> Heading:
    """As `understand`, with the volume, and with units that only a fit may know."""
    heading, (bare, unit) = understand(name), name_and_unit(name)
    if heading.role:
        return heading
    if _VOLUME.fullmatch(bare):
        return Heading("volume", unit)
    bracketed = re.search(r"[(\[](.+)[)\]]$", name)
    if bracketed and understand(bare).role in ("stress_amplitude", "stress_mean"):
        return replace(understand(bare), unit=bracketed[1].strip())
    return heading


def _turning_points(names: Sequence[str]) -> dict[int, Heading]:
    """The columns "from" and "to" of a rainflow matrix by position, as a maximum and a minimum."""
    found = {}
    for role, pattern in (("stress_max", _FROM), ("stress_min", _TO)):
        for index, name in enumerate(names):
            if pattern.fullmatch(name_and_unit(name)[0]):
                rest = re.sub(r"(?i)from|von|to|nach", "stress", name, count=1)
                found[index] = replace(understand(rest), role=role, unordered=True)
    roles = [heading.role for heading in found.values()]
    return found if roles == ["stress_max", "stress_min"] else {}


def counts_repetitions(name: str) -> bool:
    """Whether a heading is that of the repetitions of a spectrum, and not of single cycles."""
    return bool(_REPETITIONS.fullmatch(name_and_unit(name)[0]))


def _of_spectrum_tests(names: Sequence[str]) -> list[Heading]:
    """The load factor takes the role of a stress, and repetitions go before cycles."""
    unused = (
        *LOAD_ROLES,
        *RATIO_ROLES,
        "unit",
        *(["cycles"] if any(map(counts_repetitions, names)) else []),
    )

    def heading(name: str) -> Heading:
        if _LOAD_FACTOR.fullmatch(name_and_unit(name)[0]):
            return Heading("stress_range")
        if counts_repetitions(name):
            return Heading("cycles")
        return Heading() if understand(name).role in unused else understand(name)

    return list(map(heading, names))


def headings_of(names: Sequence[str], purpose: Purpose) -> list[Heading]:
    """What each name says in a table of this kind."""
    if purpose is Purpose.SPECTRUM_TESTS:
        return _of_spectrum_tests(names)
    if purpose.is_strain:
        return list(map(understand_strain, names))
    headings = [_of_nodes(n) if purpose is Purpose.NODES else understand(n) for n in names]
    if purpose.is_blocks and (ends := _turning_points(names)):
        loads = [i for i, heading in enumerate(headings) if heading.role in LOAD_ROLES]
        if set(loads) <= set(ends):
            return [ends.get(i, heading) for i, heading in enumerate(headings)]
    return headings


def lacking(roles: set[str | None], purpose: Purpose) -> list[tuple[str, str]]:
    """What a table with these roles lacks, each in a word and as a role that would serve."""
    found = []
    if purpose.is_strain:
        found += [("strain", "strain_amplitude")] if roles.isdisjoint(STRAIN_ROLES) else []
    elif purpose is not Purpose.LIVES and roles.isdisjoint(LOAD_ROLES):
        spectra = purpose is Purpose.SPECTRUM_TESTS
        found.append(("load factor", "load_factor") if spectra else ("stress", "stress_amplitude"))
    if purpose.needs_cycles and "cycles" not in roles:
        found.append(("cycles", "cycles"))
    if purpose is Purpose.STAIRCASE and roles.isdisjoint(("cycles", *FLAG_ROLES)):
        found.append(("outcome", "runout"))
    return found


def _roles(headings: list[Heading], purpose: Purpose) -> set[str | None]:
    return {"cycles" if purpose.is_blocks and h.hint == "count" else h.role for h in headings}


def _score(names: list[str], mapped: Mapped, purpose: Purpose) -> int:
    """How much of these names is understood; zero unless the columns that are needed are."""
    headings = headings_of(names, purpose)
    named = [role for role, name in mapped if any(names[i] for i in position(names, name))]
    if lacking({*_roles(headings, purpose), *named}, purpose):
        return 0
    return sum(heading.information for heading in headings) + 3 * len(named)


def _is_torn(names: list[str], body: list[Row]) -> bool:
    """Whether splitting at spaces has cut a heading in two, which would shift the columns."""
    roles = [understand(name).role for name in names]
    joined = [understand(f"{one} {two}").role for one, two in pairwise(names)]
    return len(names) > max((len(cells) for _, cells in body), default=len(names)) or any(
        both in LOAD_ROLES and {"stress", "shear"} & {one, two} and both in (one, two)
        for both, (one, two) in zip(joined, pairwise(roles), strict=True)
    )


def _fit(names: list[str], body: list[Row], *, tabs: bool) -> float:
    """The share of rows that have digits in several cells, the cycles among them."""
    digits = [[i for i, cell in enumerate(cells) if _DIGIT.search(cell)] for _, cells in body]
    cycles = {i for i, name in enumerate(names) if understand(name).role == "cycles"}
    good = [len(row) > 1 and (not cycles or not cycles.isdisjoint(row)) for row in digits]
    # Runs of tabs that only align the columns push numbers beyond the last heading.
    good = (
        [fits and row[-1] < len(names) for fits, row in zip(good, digits, strict=True)]
        if tabs
        else good
    )
    return sum(good) / max(1, len(body))


def _fit_of_one(names: list[str], body: list[Row]) -> float:
    """The share of rows that have a number, and no more cells than there are names."""

    def holds_one(cell: str) -> bool:
        number = parse(cell)
        return number is not None and not _DIGIT.search(number.after)

    good = [any(map(holds_one, cells)) and not any(cells[len(names) :]) for _, cells in body]
    return sum(good) / max(1, len(body))


def preferred(fits: Sequence[float]) -> int:
    """Of separators in order of preference, the first that fits nearly as well as any."""
    return next(i for i, fit in enumerate(fits) if 2 * fit >= max(fits))


def _is_data(numbers: list[bool], *, lives: bool) -> bool:
    """Whether a row with numbers in these cells is a test, and no title such as "Rm, 600"."""
    return sum(numbers) > 1 or (lives and any(numbers) and (numbers[0] or len(numbers) > 2))


def _may_be_title(names: list[str], purpose: Purpose) -> bool:
    """Whether the only thing that makes these names a header is one word such as "stress".

    Solvers print lines such as "NODAL STRESS LISTING" and "LOAD STEP= 1" above their tables.
    """
    roles = {understand(name).role for name in names} & set(LOAD_ROLES)
    return purpose is Purpose.NODES and bool(roles) and roles <= set(BARE_ROLES)


def _find(grid: CellGrid, rows: list[Row], mapped: Mapped, purpose: Purpose) -> Header | None:
    lives = purpose is Purpose.LIVES
    places = [name for role, name in mapped if role in NUMBER_ROLES and name.isdigit()]
    numbers = [[is_number(cell) for cell in cells] for _, cells in rows]
    merged = [False, *(_continues(one, two) for (_, one), (_, two) in pairwise(rows)), False]
    best: tuple[tuple[int, ...], list[str], int, int] | None = None
    for start in range(len(rows)):
        # A title such as "Stress life data" gives way to a better header, until numbers begin.
        settled = best and not _may_be_title(best[1], purpose)
        if best and settled and start >= best[3] and _is_data(numbers[start], lives=lives):
            break
        blank = [""] * len(rows[start][1])
        found = [numbers[start][i] for name in places for i in position(blank, name)]
        if any(found) and len(found) == len(places) and not settled:
            # A last column of run-out marks may be empty, and so absent, in most rows.
            if any(role in FLAG_ROLES and name == str(len(blank) + 1) for role, name in mapped):
                blank.append("")
            return Header(grid, blank, rows[:start], rows[start][0], regularity(rows[start:]))
        for end in range(start + 1, min(start + _DEEPEST, len(rows)) + 1):
            window = rows[start:end]
            data = any(numbers[end - 1]) and not _is_unit_row(window[0][1], window[-1][1])
            if end > start + 1 and (data or any(numbers[start])) and not merged[end - 1]:
                break
            if not purpose.needs_cycles and any(numbers[start]):
                break
            score = _score(names := _joined(window), mapped, purpose)
            above, below = (rows[i][1] if 0 <= i < len(rows) else [] for i in (start - 1, end))
            if score and _is_cut(names, above, below):
                continue
            # Of equal readings take the one with fewest rows, so that no title joins a name.
            # Yet merged cells stay whole, and "Fatigue life" above a table of lives is a title.
            rank = (score, -merged[start] - merged[end], start - end, start * lives)
            if score and (not best or rank > best[0]):
                best = rank, names, start, end
    if not best:
        return None
    _, names, start, end = best
    if grid.separator in (" ", "  ") and _is_torn(names, rows[end:]):
        rest = _find(grid, rows[end:], mapped, purpose) if places else None
        return rest and replace(rest, titles=rows[:end] + rest.titles)
    own = tuple(" ".join(filter(None, cells)) for _, cells in rows[start:end])
    body_start = rows[end - 1][0] + 1
    body, tabs = rows[end:], grid.separator == "\t"
    counted = purpose.needs_cycles or any(understand(name).role == "cycles" for name in names)
    if lives or not counted or purpose is Purpose.NODES:
        fit = _fit_of_one(names, body)
    else:
        fit = _fit(names, body, tabs=tabs)
    return Header(grid, names, rows[:start], body_start, fit, own)


def _no_header(heads: list[list[Row]], findings: Findings, purpose: Purpose) -> InputError:
    rows = max(heads, key=regularity, default=[])
    if not any(heads):
        return findings.refusal(f"it is empty. Give a table with one {purpose.row} in each row.")
    rows = rows or next(filter(None, heads))
    cells = max(
        (cells for _, cells in rows),
        key=lambda cells: (sum(understand(c).information for c in cells), sum(map(bool, cells))),
    )
    order = _ORDERS.get(purpose, "stress_range,stress_ratio,cycles")
    if purpose in (Purpose.TESTS, Purpose.LIVES) and len(cells) > 1:
        order += ",runout"
    if all(is_number(cell) for cell in cells if cell) or sum(map(is_number, cells)) > 1:
        return findings.refusal(
            "there is no header row. Add one, or name the columns in their order, as in "
            f"{option('columns', order)}."
        )
    if not (missing := lacking(_roles(headings_of(cells, purpose), purpose), purpose)):
        return findings.refusal(
            f"the headings {listed(filter(None, cells))} are cut by spaces, or the row above or "
            "below them makes them something other than a stress. Write one heading for each "
            "column between tabs or commas, or name the columns in their order, as in "
            f"{option('columns', order)}."
        )
    return findings.refusal(
        f"found no column for the {' or the '.join(word for word, _ in missing)} among "
        f"{listed(filter(None, cells))}. Say which column holds what, as in "
        f"{option('columns', f'{missing[0][1]}=HEADING')}."
    )


def find_header(
    grids: list[CellGrid], mapped: Mapped, findings: Findings, purpose: Purpose
) -> Header:
    """The header of the one sheet with a table, or under the separator that reads best."""
    heads, failures = [], []
    for grid in grids:
        try:
            heads.append((grid, head(grid)))
        except InputError as error:
            if grid.sheet:
                raise
            failures.append(error)
    found = [h for grid, rows in heads if (h := _find(grid, rows, mapped, purpose))]
    if not found:
        raise (
            failures[0] if failures else _no_header([rows for _, rows in heads], findings, purpose)
        )
    filled = [header for header in found if header.fit] or found[:1]
    if len(sheets := [h.grid.sheet for h in filled if h.grid.sheet]) > 1:
        raise findings.refusal(
            f"several sheets hold {purpose.row}s: {listed(sheets)}. "
            f"Choose one, as in {option('sheet', sheets[0])}."
        )
    best = filled[preferred([header.fit for header in filled])]
    if failures and not best.fit:
        raise failures[0]
    if others := [grid.sheet for grid, rows in heads if grid.sheet and grid != best.grid and rows]:
        findings.notes.append(f"Found no {purpose.row}s on the other sheets: {listed(others)}.")
    return best
