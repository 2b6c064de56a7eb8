"""How the curve depends on the stress ratio. A new law is one class and one line in `LAWS`."""

from snfield.core.mean_stress import Elliptic, Linear, Parabolic
from snfield.model.laws.haigh import EitherLine, LaminateLine, MetalLine
from snfield.model.laws.law import Law
from snfield.model.laws.one_curve import Psi, SmithWatsonTopper, StaticCriterion, WalkerLaw
from snfield.model.laws.per_ratio import Independent, RatioQuadratics, Smooth

LAWS: dict[str, Law] = {
    "smooth": Smooth(),
    "haigh": EitherLine(),
    "haigh-metal": MetalLine(),
    "haigh-laminate": LaminateLine(),
    "independent": Independent(),
    "psi": Psi(),
    "rsn": RatioQuadratics(),
    "walker": WalkerLaw(),
    "swt": SmithWatsonTopper(),
    "goodman": StaticCriterion(Linear, "ultimate_strength"),
    "gerber": StaticCriterion(Parabolic, "ultimate_strength"),
    "soderberg": StaticCriterion(Linear, "yield_strength"),
    "asme": StaticCriterion(Elliptic, "yield_strength"),
}
