"""The strain amplitude of each row, and the stabilised stress that goes with it."""

import numpy as np

from snfield.data.findings import Findings, listed, option
from snfield.data.layout.body import Body
from snfield.data.layout.columns import with_role
from snfield.data.notation.headings import LOAD_ROLES, STRAIN_ROLES
from snfield.data.notation.numbers import WrittenColumn
from snfield.data.notation.signals import of_heading
from snfield.data.notation.strains import is_notch_factor, is_shear_strain, strain_unit
from snfield.data.options import Options, Purpose
from snfield.data.quantities.components import stated_ratios
from snfield.data.quantities.numeric import Quantity
from snfield.data.units import STRAIN_UNITS
from snfield.support.checks import Floats

#: Measured values may miss each other, or a zero mean, by this share of the amplitude.
_SLACK = 0.05
#: A test below the first of these is not in per cent, and no strain test reaches the second.
_LEAST_PERCENT, LARGEST_STRAIN = 0.02, 0.2
#: No campaign stays below this amplitude.
_SMALLEST_STRAIN = 2e-4
_REVERSED_ONLY = (
    "Strain-life curves are for fully reversed axial tests of smooth specimens, so {} is not "
    "supported. Leave these rows out with --where."
)


def _as_fractions(strain: Quantity, options: Options, findings: Findings) -> None:
    """Convert a column from the unit of its cells, its heading or the user; or ask for one."""
    column, stated = strain.column, strain_unit(strain.column.name)
    if of_heading([column.name]).quantity in ("stress", "force"):
        raise findings.refusal(f"the column {column} holds a stress, and not a strain.")
    named = {stated, *strain.units.values(), options.strain_unit} - {None}
    if len(named) > 1:
        raise findings.refusal(
            f"the strains in {column} are said to be in "
            f"{' and in '.join(sorted(map(str, named)))}. "
            "Keep one unit."
        )
    sizes = np.abs(strain.value[np.abs(strain.value) > 0])
    if (
        not named
        and sizes.size
        and (sizes.min() >= _LEAST_PERCENT or sizes.max() >= LARGEST_STRAIN)
    ):
        raise findings.refusal(
            f"the column {column} states no unit, and its values may be fractions, per cent or "
            f"microstrain. Add the unit to its heading, or give {option('strain_unit', 'percent')}."
        )
    unit = str(named.pop()) if named else "fraction"
    strain.scale(STRAIN_UNITS[unit])
    findings.notes.append(
        f"The strains in {column} are read as fractions."
        if unit == "fraction"
        else f"Converted {column} from {unit} to fractions."
    )


def _amplitudes(
    part: str, loads: list[Quantity], ratio_stated: bool, body: Body, findings: Findings
) -> tuple[Floats, Floats] | None:
    """The amplitude and the mean of the strain or the stress; None if no column gives them."""
    values: dict[str, Floats] = {}
    for load in loads:
        if (measure := str(load.column.role).removeprefix(f"{part}_")) in values:
            findings.problem(
                f"several columns hold the {part} {measure}. Set {load.column} aside with "
                f"{option('columns', f'label={load.column.name}')}."
            )
        values[measure] = load.value
    sizes = [values[name] / k for name, k in (("amplitude", 1), ("range", 2)) if name in values]
    mean = values.get("mean", np.zeros(len(body.line)))
    if "max" in values and "min" in values:
        sizes.append((values["max"] - values["min"]) / 2)
        mean = np.fmax(np.abs(mean), np.abs(values["max"] + values["min"]) / 2)
    elif "max" in values and sizes:
        mean = np.fmax(np.abs(mean), np.abs(values["max"] - sizes[0]))
    elif "max" in values and part == "strain" and (ratio_stated or "mean" in values):
        sizes.append(values["max"])
    elif "min" in values and sizes:
        mean = np.fmax(np.abs(mean), np.abs(values["min"] + sizes[0]))
    if not sizes:
        return None
    names = listed(load.column.name for load in loads)
    findings.problem(
        f"the columns {names} contradict each other. Correct the row, or set a column aside.",
        body.line[
            np.any([np.abs(size - sizes[0]) > _SLACK * np.abs(sizes[0]) for size in sizes], 0)
        ],
    )
    return sizes[0], mean


def _refuse_other_tests(body: Body, findings: Findings) -> None:
    """Refuse a column that shows shear or a notch, unless the user has set it aside."""
    for column in body.columns:
        if column.declared and not column.role:
            continue
        values = np.abs(WrittenColumn.of(column.cells, small=True).values(".", strict=False)[0])
        shear = is_shear_strain(column.name) or column.heading.hint == "shear"
        if shear or str(column.role).startswith("shear"):
            findings.problem(_REVERSED_ONLY.format(f"the shear in {column}"), body.line[values > 0])
        elif is_notch_factor(column.name):
            findings.problem(_REVERSED_ONLY.format(f"the notch in {column}"), body.line[values > 1])


def read_strains(
    quantities: list[Quantity], body: Body, options: Options, findings: Findings, purpose: Purpose
) -> dict[str, Floats]:
    """The load columns of a `StrainTests`."""
    strains, stresses, ratios = (
        [quantity for quantity in quantities if str(quantity.column.role) in roles]
        for roles in (
            STRAIN_ROLES,
            [r for r in LOAD_ROLES if r.startswith("stress_")],
            ["stress_ratio"],
        )
    )
    for strain in strains:
        _as_fractions(strain, options, findings)
    _refuse_other_tests(body, findings)
    if with_role(body.columns, "strain"):
        # Its measure has been asked for.
        findings.refuse_if_troubled()
    stated = [
        ratio.value
        for ratio in stated_ratios("stress", ratios, options.stress_ratio, body, findings)
    ]
    if (found := _amplitudes("strain", strains, bool(stated), body, findings)) is None:
        raise findings.refusal(
            "no column gives the size of the strain cycle. Add its amplitude or its range, or "
            f"give {option('stress_ratio', -1)} for a column of maxima."
        )
    amplitude, mean = found
    shifted = np.abs(mean) > _SLACK * np.abs(amplitude)
    shifted |= np.any([np.abs(ratio + 1) > 2 * _SLACK for ratio in stated], axis=0)
    findings.problem(_REVERSED_ONLY.format("a mean strain"), body.line[shifted])
    if not stated and not with_role(body.columns, "strain_mean", "strain_min"):
        findings.notes.append("No ratio is stated, so the strains are taken as fully reversed.")
    findings.problem(
        f"the strain amplitude is not below {LARGEST_STRAIN:g} as a fraction. Check its unit.",
        body.line[amplitude >= LARGEST_STRAIN],
    )
    missing = np.isnan(amplitude) & ~np.isin(body.line, findings.troubled_lines())
    # An empty bin of a spectrum is left out later.
    missing |= amplitude < 0 if purpose.is_blocks else amplitude <= 0
    findings.problem(
        "the strain is missing or not positive. Correct or remove the row.", body.line[missing]
    )
    if purpose.is_blocks:
        return {"strain_amplitude": amplitude}
    if 0 < np.nanmax(amplitude, initial=0) < _SMALLEST_STRAIN:
        findings.problem(
            f"every strain amplitude is below {_SMALLEST_STRAIN:g} as a fraction, which breaks no "
            "specimen. Check the unit of the strains."
        )
    stress = _amplitudes("stress", stresses, False, body, findings)
    if stress is None or np.isnan(stress[0]).all():
        for quantity in stresses:
            quantity.column.role = None
        return {"strain_amplitude": amplitude}
    findings.problem("the stress must be positive. Correct the row.", body.line[stress[0] <= 0])
    return {"strain_amplitude": amplitude, "stress_amplitude": stress[0]}
