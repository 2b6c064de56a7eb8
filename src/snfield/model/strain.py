"""The strain-life model: a uniaxial model whose load is a fully reversed strain range.

Its variables are the logarithms of the elastic and the plastic amplitude, each at a life where it
matters, and of the magnitudes of their exponents.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Curve
from snfield.core.curves.coffin_manson import CoffinManson, LevellingCoffinManson
from snfield.data.table import StrainTests, as_ranges
from snfield.errors import InputError, choose
from snfield.model import density, effects
from snfield.model.base import State, rounded
from snfield.model.centres import Centres
from snfield.model.density import log_student
from snfield.model.laws.law import Law
from snfield.model.learned import WEIBULL_SPREAD
from snfield.model.parameters import Constants, Parameters, Site
from snfield.model.preparation import priors_for, reference_lives
from snfield.model.priors import to_table
from snfield.model.specification import Specification, option, require_failures
from snfield.model.terms import from_tables
from snfield.model.uniaxial import UniaxialModel
from snfield.support import checks
from snfield.support.checks import Floats

#: ln of the reversals at which the elastic and the plastic amplitude are variables.
LOG_ELASTIC_AT, LOG_PLASTIC_AT = float(np.log(1e5)), float(np.log(1e3))
#: The medians of steels (Meggiolaro and Castro 2004): σ′f over the ultimate strength, b, ε′f and c.
_STRENGTH_RATIO, _B, _DUCTILITY, _C = 1.5, -0.09, 0.45, -0.59
#: The ultimate strength over the modulus where one of them is unknown, and where it can lie.
_USUAL_STRENGTH, _POSSIBLE_STRENGTHS = 0.003, (2e-4, 0.05)
#: The standard deviations of the priors about those estimates, and the Student-t priors of the
#: scatter. `benchmarks/strain.py` learns them from real series.
LEARNED: dict[str, Any] = {
    "elastic_strain": 0.53,
    "elastic_strain, given the strength": 0.7,
    "elastic_exponent": 0.52,
    "plastic_strain": 1.16,
    "plastic_exponent": 0.29,
    "scatter in strength": (-2.25, 0.37),
    "scatter in life": (-0.97, 0.41),
}
#: ln of the scatter of ln stress about the cyclic curve: 90 % of its prior lies from 1 to 13 %.
_STRESS_SCATTER = float(np.log(0.04)), 0.7
#: A measured stress over the modulus may exceed the total strain by this factor.
_MOST_ELASTIC = 1.15
CURVE_VARIABLES = ("elastic_strain", "elastic_exponent", "plastic_strain", "plastic_exponent")
STRAIN_CURVES: dict[str, type[Curve]] = {
    "coffin-manson": CoffinManson,
    "coffin-manson-limit": LevellingCoffinManson,
}
#: The keywords of `fit` that a strain-life model takes.
STRAIN_OPTIONS = (
    *("curve", "distribution", "scatter", "scatter_trend", "modulus", "ultimate_strength"),
    *("priors", "material", "factors", "slopes", "covariates", "batch"),
)


@dataclass(frozen=True)
class ReversedStrain(Law):
    """One strain-life curve, and no mean strain."""

    with_stresses: bool

    description = "All tests are fully reversed."
    chord_variables = ()

    @property
    def variables(self) -> dict[str, tuple[float, float]]:  # type: ignore[override]
        own = dict.fromkeys(CURVE_VARIABLES, (0.0, 1.0))
        return own | ({"stress_scatter": _STRESS_SCATTER} if self.with_stresses else {})

    @property
    def samples_its_map(self) -> bool:
        return False

    def curve(self, p: Parameters, site: Site) -> CoffinManson:
        b, c = (-xp.exp(p.state[f"{part}_exponent"]) for part in ("elastic", "plastic"))
        return p.structure.curve_class(
            log_elastic=p.state["elastic_strain"] - b * LOG_ELASTIC_AT,
            b=b,
            log_plastic=p.state["plastic_strain"] - c * LOG_PLASTIC_AT,
            c=c,
            **{f"log_{name}": p.state[name] for name in p.structure.curve_class.bends},
        )

    def assumptions(self, given: Collection[str], *, higher: bool) -> list[str]:
        return []

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        found = self.curve(p, p.constants.knots).coefficients()
        del found["cyclic_coefficient"]
        return found | ({"stress_scatter": p.value("stress_scatter")} if self.with_stresses else {})


@dataclass(frozen=True, kw_only=True)
class StrainSpecification(Specification):
    """The arguments of `snfield.fit` for tests in strain control."""

    curve: str = "coffin-manson"
    mean_stress: str = "reversed strain"
    modulus: float | None = None
    #: This is no keyword. It says whether the stabilised stresses are fitted too.
    with_stresses: bool = False

    curves = STRAIN_CURVES
    laws = {"reversed strain": ReversedStrain(False)}  # noqa: RUF012

    def __post_init__(self) -> None:
        for name in ("modulus", "ultimate_strength"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.one_positive(name, getattr(self, name)))
        choose("distribution", self.distribution, dict.fromkeys(("weibull", "lognormal")))
        choose("material", self.material or "metal", dict.fromkeys(("metal", "weld")))
        super().__post_init__()
        if self._curve.bends and self.scatter == "life":
            raise InputError(
                f"curve {self.curve!r} levels out, which specimens do at strains of their own. "
                "Use scatter 'strength'."
            )
        if (ultimate := self.typical("ultimate_strength")) is None:
            return
        low, high = _POSSIBLE_STRENGTHS
        if self.modulus is None or not low < ultimate / self.modulus < high:
            raise InputError(
                "The ultimate strength centres the prior of the elastic strain. So give the "
                f"{option('modulus')} with it, in the same unit, such as 208000 for steel in MPa."
            )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The specification of the keywords of `fit`, whose defaults for stresses do not count."""
        usual = Specification.defaults()
        given = {
            name: value
            for name, value in keywords.items()
            if value is not None and (name == "scatter" or value != usual.get(name))
        }
        if others := sorted(set(given) - set(STRAIN_OPTIONS)):
            raise InputError(
                f"{option(others[0])} is not for tests in strain control. Their curve is for fully "
                "reversed axial strain, without a mean, a notch or a size. Leave it out."
            )
        return cls(**given)

    @property
    def _law(self) -> Law:
        return ReversedStrain(self.with_stresses)

    @property
    def learns(self) -> bool:
        return True

    @property
    def guesses_strength(self) -> bool:
        return False

    @property
    def prior_names(self) -> tuple[str, ...]:
        return self._scatter_name, *CURVE_VARIABLES

    def describe(self) -> str:
        levelling = " that levels out" if self._curve.bends else ""
        scatter = "strain" if self.scatter == "strength" else "life"
        return (
            f"Coffin–Manson–Basquin curve{levelling}, {self.distribution} scatter in {scatter}"
            + self.describe_terms()
        )

    def to_table(self) -> dict[str, Any]:
        table = {name: getattr(self, name) for name in STRAIN_OPTIONS}
        table["priors"] = {name: to_table(prior) for name, prior in self.priors.items()}
        return {name: value for name, value in table.items() if value is not None}


@dataclass(frozen=True, kw_only=True, eq=False)
class StrainModel(UniaxialModel):
    """Its `tests` hold the strain ranges of `strain_tests`, in the form that the formulas take."""

    specification: StrainSpecification
    strain_tests: StrainTests

    kind = "strain"
    quantity = "strain"

    @property
    def recorded(self) -> StrainTests:
        return self.strain_tests

    @classmethod
    def restored(cls, tests: Any, settings: Mapping[str, Any], constants: State) -> Self:
        spec = _fitted(StrainSpecification(**settings["specification"]), tests)
        spec = replace(spec, terms=from_tables(settings.get("terms", ())))
        return cls._of(tests, spec, Constants.restored(constants))

    @classmethod
    def _of(cls, tests: StrainTests, spec: StrainSpecification, constants: Constants) -> Self:
        return cls(
            tests=as_ranges(tests),
            strain_tests=tests,
            specification=spec,
            scale=1.0,
            knots=np.array([-1.0]),
            constants=constants,
        )

    @property
    def responses(self) -> Floats | None:
        """ln of the total and the elastic strain, in two rows, of the tests with a stress."""
        tests, modulus = self.strain_tests, self.specification.modulus
        if tests.stress_amplitude is None or modulus is None:
            return None
        pairs = np.log(rounded([tests.strain_amplitude, tests.stress_amplitude / modulus]))
        pairs = pairs[:, ~np.isnan(pairs[1])]
        return pairs[:, np.lexsort(pairs)]

    @classmethod
    def prepared(cls, spec: StrainSpecification, tests: StrainTests) -> Self:
        """Check the tests against the specification, and centre the priors on the closed forms."""
        ranges = as_ranges(tests)
        require_failures(ranges)
        spec = replace(_fitted(spec, tests), terms=effects.terms_of(ranges, **spec.columns))
        if spec.terms:
            effects.require_separable(spec.terms, ranges, np.zeros(len(tests), int))
        log_cycles = np.sort(np.log(tests.cycles[~tests.runout]))
        constants = Constants(**reference_lives(log_cycles), knots=Site(np.zeros(1)))
        model, levels = cls._of(tests, spec, constants), _learned_priors(spec)
        centres = Centres(
            {name: centre for name, (centre, _) in levels.items()},
            {name: width for name, (_, width) in levels.items()},
        )
        # The lines' priors are normal. Heavier tails would let the two lines trade places.
        informed = "scatter" in density.described_variables(spec.structure)
        own = {} if informed else {"scatter": levels["scatter"]}
        constants = replace(constants, **priors_for(model, centres, own))
        return replace(model, constants=constants, notes=tuple(_assumptions(spec, tests)))


def _fitted(spec: StrainSpecification, tests: StrainTests) -> StrainSpecification:
    """The specification, with the stresses if the tests have them and the modulus is known."""
    if tests.stress_amplitude is None or spec.modulus is None:
        return replace(spec, one_knot=True)
    elastic = tests.stress_amplitude / spec.modulus
    tests.refuse(
        (elastic > _MOST_ELASTIC * tests.strain_amplitude)
        | (elastic < _POSSIBLE_STRENGTHS[0] / 10),
        f"the stress over the modulus {spec.modulus:g} is no possible elastic part of the strain. "
        "Give the modulus in the unit of the stresses, such as 208000 for steel in MPa, and check "
        "which columns are ranges and which are amplitudes.",
    )
    return replace(spec, one_knot=True, with_stresses=True)


def _assumptions(spec: StrainSpecification, tests: StrainTests) -> Iterator[str]:
    if tests.stress_amplitude is not None and spec.modulus is None:
        yield (
            "The stabilised stresses are not used, because the modulus is unknown. Give "
            f"{option('modulus')} to fit the elastic and the plastic part together."
        )
    if np.ptp(np.log(tests.strain_amplitude[~tests.runout])) < 0.02:
        yield (
            "The failures are at one strain only, so the shape of the curve comes from the prior. "
            "Do not rely on results at other strains."
        )


def _learned_priors(spec: StrainSpecification) -> dict[str, tuple[float, float]]:
    """The centre and the scale of each prior of the curve and its scatter."""
    strength, known = _USUAL_STRENGTH, ""
    if spec.modulus and (ultimate := spec.typical("ultimate_strength")):
        strength, known = float(rounded(ultimate / spec.modulus)), ", given the strength"
    elastic = np.log(_STRENGTH_RATIO * strength) + _B * LOG_ELASTIC_AT
    centre, scale = LEARNED[f"scatter in {spec.scatter}"]
    wider = np.log(WEIBULL_SPREAD) if spec.distribution == "lognormal" else 0.0
    return {
        "elastic_strain": (elastic, LEARNED[f"elastic_strain{known}"]),
        "elastic_exponent": (np.log(-_B), LEARNED["elastic_exponent"]),
        "plastic_strain": (np.log(_DUCTILITY) + _C * LOG_PLASTIC_AT, LEARNED["plastic_strain"]),
        "plastic_exponent": (np.log(-_C), LEARNED["plastic_exponent"]),
        "scatter": (centre + wider, scale),
    }


def log_elastic_strains(p: Parameters, log_amplitudes: Array) -> Array:
    """ln(σa / E) on the cyclic curve, which all groups of a model share."""
    return p.structure.law.curve(p, p.constants.knots).log_elastic_at(log_amplitudes)


def stress_log_likelihood(p: Parameters, responses: Array) -> Array:
    """That of all stabilised stresses, whose logarithms are Student's t about the cyclic curve."""
    residuals, log_sd = (
        responses[1] - log_elastic_strains(p, responses[0]),
        p.state["stress_scatter"],
    )
    return (log_student(residuals * xp.exp(-log_sd)) - log_sd).sum(axis=-1)
