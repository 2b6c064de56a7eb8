"""The columns of a table, and the role that each is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from snfield.data.findings import Findings, listed, option, quoted
from snfield.data.layout.header import headings_of, position
from snfield.data.notation.headings import (
    FLAG_ROLES,
    LOAD_ROLES,
    NUMBER_ROLES,
    STRAIN_ROLES,
    Heading,
    name_and_unit,
)
from snfield.data.options import CYCLE_UNITS, Options, Purpose

_MOST_QUANTITIES = 30
_CYCLIC = (*LOAD_ROLES, *STRAIN_ROLES)


@dataclass(eq=False)
class Column:
    """A column; one without a role is kept as a label."""

    name: str
    heading: Heading
    role: str | None
    #: Whether the user gave the role.
    declared: bool = False
    cells: Sequence[str] = field(default_factory=list)
    #: The distinct cells of the rows that were left out.
    dropped: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        return quoted(self.name)

    @property
    def is_numeric(self) -> bool:
        """Whether it holds loads, ratios, phases, cycles or volumes."""
        return self.role in NUMBER_ROLES


def with_role(columns: list[Column], *roles: str | None) -> list[Column]:
    """The columns that have one of these roles."""
    return [column for column in columns if column.role in roles]


def _declare(columns: list[Column], names: list[str], options: Options, findings: Findings) -> None:
    for role, name in options.columns:
        found = position(names, name)
        if len(found) != 1:
            raise findings.refusal(
                f"{'several columns are' if found else 'no column is'} called {quoted(name)}. "
                f"Give a position counted from 1, or one of: {listed(c.name for c in columns)}."
            )
        column = columns[found[0]]
        if column.declared:
            raise findings.refusal(f"the column {column} is given two roles. Give it one.")
        # Calling "fracture" or "censor" the run-out column does not say which way round it is.
        if role != "runout" or column.role not in FLAG_ROLES:
            column.role = None if role == "label" else role
        column.declared = True
    for chosen in [column for column in columns if column.declared and column.role]:
        for column in with_role(
            columns, *(FLAG_ROLES if chosen.role in FLAG_ROLES else [chosen.role])
        ):
            column.role = column.role if column.declared else None


def _give_way(columns: list[Column]) -> None:
    """Take the role from columns whose heading yields to a better one."""
    loads = with_role(columns, *LOAD_ROLES)
    stresses = [c for c in loads if c.declared or not c.heading.force]
    # A bare "max" or "amplitude" beside "mean load" is a load too.
    if any(c.heading.unit or c.heading.says_stress for c in stresses if not c.heading.force):
        for column in loads:
            named_force = column.heading.force and not column.declared
            column.role = None if named_force else column.role
    if not any(str(column.role).startswith("shear") for column in with_role(columns, *LOAD_ROLES)):
        for column in with_role(columns, "phase_deg", "shear_ratio"):
            column.role = None
    for column in [c for c in columns if c.heading.weak and not c.declared and c.role]:
        others = [c for c in with_role(columns, column.role) if not c.heading.weak]
        if column.role == "cycles":
            column.role = None if others else "cycles"
        elif column.role == "stress_min":
            # σu is the Unterspannung beside σo, and else may be the ultimate strength.
            upper = any("o" in c.name.lower() for c in with_role(columns, "stress_max"))
            column.role = column.role if upper and not others else None
        elif column.role == "stress_peak" and with_role(columns, "stress_min", "stress_mean"):
            column.role = "stress_max"


def which_measure(column: Column) -> str:
    """The question about a column that is called just "stress"."""
    return (
        f"the column {column} may hold ranges, amplitudes or maxima, and a wrong guess is a "
        f"factor of two. Name the measure: {option('measure', 'range')}, amplitude, max, min or "
        "peak (the largest magnitude)."
    )


def _apply_measure(
    columns: list[Column], options: Options, findings: Findings, purpose: Purpose
) -> None:
    measure, used = options.measure, False
    for part in ("stress", "shear", "strain"):
        named = [c for c in with_role(columns, *_CYCLIC) if str(c.role).startswith(f"{part}_")]
        sizes = [c for c in named if c.role != f"{part}_mean"]
        for column in with_role(columns, part):
            if measure:
                column.role, column.declared, used = f"{part}_{measure}", True, True
            elif purpose is Purpose.LIVES and part == "stress":
                # It tells the levels apart, unless a better column does.
                column.role = None if any(c.role != "stress_min" for c in sizes) else part
            elif sizes:
                column.role = None
            else:
                findings.problem(which_measure(column))
        for column in named:
            own = str(column.role).removeprefix(f"{part}_")
            if own == measure or ({own, measure} == {"max", "peak"} and len(sizes) == 1):
                column.role, column.declared, used = f"{part}_{measure}", True, True
    if not measure or used:
        return
    headings = listed(c.name for c in with_role(columns, *_CYCLIC))
    overrule = f"overrule a heading with {option('columns', f'stress_{measure}=HEADING')}."
    if options.measure_yields:
        findings.notes.append(
            f"The stresses are read as their headings say ({headings}), and the measure {measure} "
            f"is that of the results. If the file holds that measure, {overrule}"
        )
    else:
        findings.problem(
            f"the measure is given as {measure}, but the headings say otherwise: {headings}. "
            f"Leave the measure out, or {overrule}"
        )


def _for_nodes(columns: list[Column]) -> None:
    """Take the role from columns that mean something else in a table of nodes than among tests."""
    cylindrical = any(name_and_unit(c.name)[0] in ("theta", "θ", "phi", "φ") for c in columns)
    for column in columns:
        radius = cylindrical and column.name.lower() == "r" and not column.declared
        if radius or column.role in ("cycles", *FLAG_ROLES):
            column.role = None


def assign_roles(
    columns: list[Column], options: Options, findings: Findings, purpose: Purpose, *, pylife: bool
) -> None:
    """Settle what each column holds, from the options and from the other columns."""
    spectrum = purpose.is_blocks
    _declare(columns, [column.name for column in columns], options, findings)
    if purpose is Purpose.NODES:
        _for_nodes(columns)
    elif with_role(columns, "volume"):
        raise findings.refusal("only nodes have the role volume. Name the tests' size with --size.")
    for column in columns:
        if spectrum and column.role in FLAG_ROLES:
            column.role = None
        elif spectrum and column.heading.hint == "count" and not column.declared:
            taken = any(c.declared for c in with_role(columns, "cycles"))
            column.role = None if taken else "cycles"
        elif pylife and column.name == "load" and not (column.declared or options.measure):
            column.role = "stress_amplitude"
            findings.notes.append('These are pyLife\'s columns, where "load" is an amplitude.')
    if spectrum:
        # Here n is the applied count and N the life, so neither may pass unseen.
        for column in with_role(columns, "cycles"):
            column.heading = replace(column.heading, weak=False)
    if purpose.is_strain:
        # A force is no stabilised stress.
        for column in with_role(columns, *LOAD_ROLES):
            column.role = None if column.heading.force and not column.declared else column.role
    _give_way(columns)
    _apply_measure(columns, options, findings, purpose)
    if len(with_role(columns, *NUMBER_ROLES)) > _MOST_QUANTITIES:
        raise findings.refusal("too many columns hold loads or cycles. Give one test in each row.")
    if options.cycles_unit:
        factor, logarithm = CYCLE_UNITS[options.cycles_unit]
        for column in with_role(columns, "cycles"):
            column.heading = replace(column.heading, factor=factor, logarithm=logarithm)


def named_columns(names: list[str], purpose: Purpose) -> list[Column]:
    """Empty columns with the roles that their headings suggest."""
    columns = []
    for number, (name, heading) in enumerate(zip(names, headings_of(names, purpose), strict=True)):
        declared = heading.role == "label"
        role = None if declared else heading.role
        columns.append(Column(name or f"column {number + 1}", heading, role, declared))
    return columns
