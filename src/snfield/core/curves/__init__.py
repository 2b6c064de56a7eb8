"""S-N curves. A new one is one class and one line in `CURVES`."""

from snfield.core.curves.base import Chord, Curve
from snfield.core.curves.bastenaire import Bastenaire
from snfield.core.curves.bilinear import Bilinear
from snfield.core.curves.castillo_canteli import CastilloCanteli
from snfield.core.curves.kohout_vechet import KohoutVechet
from snfield.core.curves.power_laws import Basquin, Palmgren, ScatteredLimit, Stromeyer
from snfield.core.curves.stussi import Stussi

__all__ = [
    "CURVES",
    "Basquin",
    "Bastenaire",
    "Bilinear",
    "CastilloCanteli",
    "Chord",
    "Curve",
    "KohoutVechet",
    "Palmgren",
    "Stromeyer",
    "Stussi",
]

CURVES: dict[str, type[Curve]] = {
    "stussi": Stussi,
    "basquin": Basquin,
    "stromeyer": Stromeyer,
    "palmgren": Palmgren,
    "bastenaire": Bastenaire,
    "kohout-vechet": KohoutVechet,
    "castillo-canteli": CastilloCanteli,
    "bilinear": Bilinear,
    "random-limit": ScatteredLimit,
}
