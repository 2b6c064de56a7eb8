"""The count of cycles of each test, and the static tests that have none."""

import re

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import folded, is_blank
from snfield.data.findings import Findings, option
from snfield.data.layout.body import Body
from snfield.data.layout.columns import with_role
from snfield.data.notation.headings import FLAG_ROLES, LOAD_ROLES, RATIO_ROLES
from snfield.data.notation.numbers import single_number
from snfield.data.notation.remarks import scales_cycles
from snfield.data.options import Options, Purpose
from snfield.data.quantities.numeric import Quantity
from snfield.support.checks import Floats

_STATIC = re.compile(
    r"(quasi.?)?(static|statisch)( \w+)?|monotonic|zugversuch|tensile test|uts|ucs"
)
_ONE_CYCLE = re.compile(r"1([.,]0{1,2})?|0[.,](5|25)0?|1/[24]")
#: Below this, a column of fractions looks like logarithms or millions.
_LARGEST_LOGARITHM = 25
#: A "log" above this is more likely a natural one than a life beyond 3e10 cycles.
_LARGEST_LOG10 = 10.5
_LONGEST_LIFE = 1e100


def drop_static_tests(body: Body, findings: Findings) -> None:
    """Leave out tests of one cycle, and those called static that have no count."""
    if not (counts := with_role(body.columns, "cycles")):
        return
    column = counts[0]
    plain = column.heading.factor <= 1 and not column.heading.logarithm
    once = {c for c in set(column.cells) if plain and _ONE_CYCLE.fullmatch(c)}
    static = np.array([cell in once for cell in column.cells], dtype=bool)
    called = np.zeros_like(static)
    for other in body.columns:
        words = {cell for cell in set(other.cells) if _STATIC.fullmatch(folded(cell))}
        called |= np.array([cell in words for cell in other.cells], dtype=bool)
    for row in np.flatnonzero(called).tolist():
        count = single_number(cell := column.cells[row])
        uncounted = is_blank(cell) or bool(_STATIC.fullmatch(folded(cell)))
        static[row] |= uncounted or (count is not None and 0 <= count <= 1)
    findings.left_out("static test{s}", body.line[static])
    body.keep(~static)


def empty_bins(
    quantities: list[Quantity], cycles: Floats, peaks: Floats, body: Body
) -> NDArray[np.int64]:
    """The lines of a spectrum's blocks that have no range, and so can do no damage.

    `peaks` are the largest stresses of the other blocks. A steady stress that is applied and
    exceeds them all may break the part, so it does not count as empty. Nor does one that may be
    a slip: an applied maximum equal to its minimum, or a mean beside a ratio that contradicts it.
    """
    loads = {str(q.column.role): q.value for q in quantities if q.column.role in LOAD_ROLES}
    empty = np.ones(len(cycles), dtype=bool)
    for part in {role.partition("_")[0] for role in loads}:
        sizes = [loads[role] for role in (f"{part}_range", f"{part}_amplitude") if role in loads]
        if {f"{part}_max", f"{part}_min"} <= set(loads):
            sizes.append(loads[f"{part}_max"] - loads[f"{part}_min"])
        sizes = sizes or [value for role, value in loads.items() if role.startswith(part)]
        empty &= np.all(np.equal(sizes, 0), axis=0)
    steady = np.fmax.reduce([np.abs(value) for value in loads.values()])
    harmless = steady <= np.nanmax(peaks[~empty & (cycles > 0)], initial=0)
    for quantity in quantities:
        role = str(quantity.column.role)
        if role in RATIO_ROLES:
            harmless &= (steady == 0) | (quantity.value == 1) | np.isnan(quantity.value)
        elif role.endswith("_max") and not quantity.column.heading.unordered:
            harmless &= steady == 0
    return body.line[empty & ((cycles == 0) | ((cycles > 0) & harmless))]


def _check_scale(count: Quantity, body: Body, findings: Findings) -> None:
    """Refuse counts that are probably thousands, millions or logarithms."""
    column, cycles = count.column, count.value[~np.isnan(count.value)]
    if not cycles.size:
        return
    if column.heading.logarithm == "log" and cycles.max() > 10**_LARGEST_LOG10:
        findings.problem(
            f"the column {column} may hold natural or decimal logarithms. "
            f"Say which with {option('cycles_unit', 'ln')} or log10."
        )
    if len(cycles) > 2 and (np.diff(cycles) == 1).all() and cycles[0] < 1000:
        findings.problem(
            f"the column {column} counts up by one, as specimen numbers do. "
            f"Name the column of cycles with {option('columns', 'cycles=HEADING')}."
        )
    if column.heading.factor == 1 and not column.heading.logarithm:
        findings.problem(
            f"this remark gives the cycles a unit that the heading {column} lacks. Confirm it "
            f"with {option('cycles_unit', 'thousands')}, millions or cycles.",
            [remark.line for remark in body.remarks if scales_cycles(remark.text)],
        )
    fractions = cycles[(cycles % 0.5 != 0) & (cycles > 0)]
    typed = (fractions < 1000) & (np.round(fractions, 3) == fractions)
    small = fractions.size and cycles.max() < _LARGEST_LOGARITHM
    if column.heading.factor == 1 and not column.heading.logarithm and (typed.any() or small):
        findings.problem(
            f"the column {column} has fractions of a cycle, such as {fractions.min():g}. Check the "
            f"decimal mark (--decimal), or say what it counts with "
            f"{option('cycles_unit', 'thousands')}, millions, log10, ln, reversals or cycles."
        )


def read_counts(
    quantities: list[Quantity], body: Body, options: Options, findings: Findings, purpose: Purpose
) -> tuple[Floats, NDArray[np.bool_]]:
    """The cycles of each row, and which of them carry a run-out mark.

    A staircase with a column of outcomes may lack counts, which are then NaN. Levels count once.
    """
    spectrum = purpose.is_blocks
    counts = [quantity for quantity in quantities if quantity.column.role == "cycles"]
    if not counts:
        rows = len(body.line)
        return np.full(rows, 1.0 if spectrum else np.nan), np.zeros(rows, dtype=bool)
    counts.sort(key=lambda c: (bool(c.column.heading.logarithm), c.column.heading.factor > 1))
    cycles, rounding = counts[0].value.copy(), counts[0].rounding
    marked = np.any([count.marked for count in counts], axis=0)
    for other in counts[1:]:
        findings.problem(
            f"the columns {counts[0].column} and {other.column} give different cycles. Correct the "
            f"row, or choose one with {option('columns', f'cycles={counts[0].column.name}')}.",
            body.line[np.abs(cycles - other.value) > 1.001 * (rounding + other.rounding)],
        )
    if purpose is not Purpose.STAIRCASE or not with_role(body.columns, *FLAG_ROLES):
        findings.problem(
            f"the count of cycles is missing in {counts[0].column}. Fill it in, or remove the row.",
            body.line[[is_blank(cell) for cell in counts[0].column.cells]],
        )
    least = 0 if spectrum else 1
    findings.problem(
        f"the count of cycles must be {'zero or more' if spectrum else 'positive (at least 1)'} "
        "and finite. Correct or remove the row.",
        body.line[(cycles < least) | (cycles > _LONGEST_LIFE)],
    )
    if spectrum:
        findings.problem(
            "a block of a spectrum needs an exact count, not a run-out. Remove the mark.",
            body.line[marked],
        )
    elif not options.cycles_unit:
        _check_scale(counts[0], body, findings)
    return cycles, marked
