"""What the heading of a column of strains says, and the units in which strain is written."""

import re

from snfield.data.cells import folded
from snfield.data.notation.headings import (
    LABEL_PREFIX,
    STRAIN_ROLES,
    Heading,
    name_and_unit,
    understand,
)

_POWER = r"[x×*·]? ?(?:10 ?\^?|1e) ?[-−]?0?"
_UNITS = {
    "percent": rf"%|per ?cent|pct|prozent|{_POWER}2",
    "permille": rf"‰|per ?mille|promille|mm ?/ ?m|milli ?strain|{_POWER}3",
    "microstrain": rf"[μu](?:m ?/ ?m|in ?/ ?in|ε|e|eps|strain)|micro ?strains?|ppm|{_POWER}6",
    "fraction": r"mm ?/ ?mm|m ?/ ?m|in ?/ ?in|fraction|[(\[] ?[-1] ?[)\]]",
}
_UNIT = re.compile(
    "|".join(rf"(?<![^\W\d_])(?P<{name}>{form})(?![^\W_])" for name, form in _UNITS.items())
)
_STRAIN = re.compile(r"(?<!re)(?<!con)strains?|dehnungs?|\b(?:epsilon|eps)|ε|^e(?=[_ ]?a\b)")
_TOTAL = re.compile(r"\b(?:total|tot|t|gesamt|true|mechanical|mech)\b|gesamt")
_SHEAR = re.compile(r"γ|gamma|(?:shear|torsion\w*)[ _]strain|schiebung|gleitung")
_NOTCH = re.compile(r"k ?_?[tf]|(?:stress |strain )?concentration(?: factor)?|formzahl")


def strain_unit(text: str) -> str | None:
    """The one unit of strain that a heading or the end of a cell names."""
    found = {m.lastgroup for m in _UNIT.finditer(folded(text).replace("%", " % "))}
    return found.pop() if len(found) == 1 else None


def is_shear_strain(name: str) -> bool:
    """Whether a heading names a shear strain."""
    return bool(_SHEAR.search(folded(name)))


def is_notch_factor(name: str) -> bool:
    """Whether a heading names the concentration factor of a notch."""
    return bool(_NOTCH.fullmatch(name_and_unit(name)[0]))


def understand_strain(name: str) -> Heading:
    """As `understand`, in a table of strains. An elastic or a plastic part alone has no role."""
    unit = strain_unit(name)
    text = _UNIT.sub(" ", folded(name).replace("%", " % ")).replace("_", " ")
    text = re.sub(r"^δ ?(?=ε|eps)", "delta ", text)
    text, named = _STRAIN.subn(" sigma ", text)
    if name.startswith(LABEL_PREFIX) or not (named or unit == "microstrain"):
        return understand(name)
    text = re.sub(r"sigma\s+(?:t ?a|a ?,? ?t)\b", "sigma a", text)
    as_stress = understand(_TOTAL.sub(" ", text if named else f"sigma {text}"))
    if as_stress.unit or as_stress.factor != 1 or "stress" in text:
        return understand(name)
    role = str(as_stress.role).replace("stress", "strain")
    if role == "strain_ratio":
        return Heading("stress_ratio")
    return Heading(role, unit) if role in STRAIN_ROLES else Heading()
