"""Units of stress, load and strain."""

import re
import unicodedata

from snfield.errors import InputError

_PSI = 4.4482216152605 / 25.4**2
#: In MPa.
STRESS_UNITS = {
    "MPa": 1.0,
    "GPa": 1e3,
    "kPa": 1e-3,
    "Pa": 1e-6,
    "psi": _PSI,
    "ksi": 1e3 * _PSI,
    "kgf/mm2": 9.80665,
}
#: In newtons.
LOAD_UNITS = {"N": 1.0, "kN": 1e3, "MN": 1e6, "lbf": 4.4482216152605, "kip": 4448.2216152605}
#: As fractions.
STRAIN_UNITS = {"fraction": 1.0, "percent": 1e-2, "permille": 1e-3, "microstrain": 1e-6}
#: In cubic millimetres.
VOLUME_UNITS = {"mm3": 1.0, "cm3": 1e3, "dm3": 1e6, "m3": 1e9, "in3": 25.4**3, "ft3": 304.8**3}
_SPELLINGS = {name.lower(): name for name in STRESS_UNITS | LOAD_UNITS} | {
    "n/mm2": "MPa",
    "nmm-2": "MPa",
    "mn/m2": "MPa",
    "kn/mm2": "GPa",
    "n/m2": "Pa",
    "kp/mm2": "kgf/mm2",
    "kg/mm2": "kgf/mm2",
    "kips": "kip",
    "lb": "lbf",
    "lbs": "lbf",
}


def known_unit(text: str) -> str | None:
    """The standard name of a unit of stress or load, however it is spelt."""
    spelling = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    return _SPELLINGS.get("".join(c for c in spelling if c not in " ^*·"))


def same_unit(one: str, other: str) -> bool:
    """Whether two units of any quantity, in lower case, differ at most as "°c" and "degc" do."""
    return len({re.sub(r"(°|deg|grad)(?=.)|elsius|elvin", "", unit) for unit in (one, other)}) == 1


def unit_note(unit: str | None, *, stated: bool) -> str:
    """The sentence that tells in which unit a source was read, and whether the source says so."""
    if not unit:
        return "No unit is stated (see --unit)."
    if not stated:
        return f"No unit is stated, so the values are taken to be in {unit}."
    kind = "These are loads, not stresses: the" if unit in LOAD_UNITS else "The"
    return f"{kind} unit is {unit}."


def unit_factor(from_unit: str, to_unit: str) -> float:
    """What a value in `from_unit` is multiplied by to be in `to_unit`."""
    if from_unit == to_unit:
        return 1.0
    source, target = known_unit(from_unit), known_unit(to_unit)
    for table in (STRESS_UNITS, LOAD_UNITS):
        if source in table and target in table:
            return table[source] / table[target]
    raise InputError(
        f"The unit {from_unit!r} cannot be converted to {to_unit!r}. Use one unit throughout; "
        f"known stresses are {', '.join(STRESS_UNITS)}, and loads {', '.join(LOAD_UNITS)}."
    )
