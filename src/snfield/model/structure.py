"""The structure of a uniaxial model: every choice that changes its formulas, and no number.

It says which variables there are, how lives follow from them, and which quantities users read.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from snfield.core.arrays import Array, xp
from snfield.core.curves import Curve, Stromeyer
from snfield.core.distributions import DISTRIBUTIONS, Residual
from snfield.core.equivalence import MappedLives
from snfield.core.random_limit import RandomLimit
from snfield.core.scatter import (
    AboutCurve,
    LifeDistribution,
    LifeScatter,
    ScatterTrend,
    StrengthScatter,
)
from snfield.errors import InputError
from snfield.model.effects import priors_of
from snfield.model.laws.law import Law
from snfield.model.parameters import STRESS_OPTIONS, Parameters, Site
from snfield.model.terms import BATCH_SD, Term

SCATTERS: dict[str, type[AboutCurve]] = {"life": LifeScatter, "strength": StrengthScatter}

#: Sigma stays within this share of its central value.
_LARGEST_TREND = 0.8
#: Sigma changes by at most this much per unit of ln N. Every Weibull quantile curve above a
#: failure probability of 3e-5 then falls with life.
_STEEPEST_TREND = 0.1


def with_threshold(sigma: Array, threshold_logit: Array) -> Residual:
    """Three-parameter Weibull scatter whose shape is above 1.

    Its spread is nearly that of `sigma` without a threshold, which keeps the two variables apart.
    """
    threshold = xp.sigmoid(threshold_logit)
    return Residual(DISTRIBUTIONS["weibull3"], sigma / (sigma + 1 - threshold), threshold)


@dataclass(frozen=True, kw_only=True)
class Structure:
    """A curve, a mean-stress law, a distribution and a kind of scatter, composed.

    Attributes
    ----------
    trend
        Whether sigma varies with the median life.
    limit
        "none", "fixed", "prior" (one uncertain value) or "free" (a share of long-life strength).
    uncertain
        The static strengths that are sampled.
    symmetric
        Whether the compressive strength is the ultimate strength.
    informed
        The quantities that have a user's prior, each with whether that is lognormal.
    anchored
        Whether there is a prior on points of the curve.
    terms
        The factors, covariates, batch and size.
    fixed
        The law's variables for which the user gave a number.
    one_knot
        Whether all tests share one curve's variables.
    fixed_slope
        Whether the user gave the slope, which is then a constant.
    """

    curve_class: type[Curve]
    mean_stress: str
    #: The law of that name, whatever the number of knots.
    named_law: Law
    distribution: str
    scatter: str
    trend: bool
    limit: Literal["none", "fixed", "prior", "free"]
    uncertain: tuple[str, ...]
    symmetric: bool
    informed: tuple[tuple[str, bool], ...]
    anchored: bool
    terms: tuple[Term, ...] = ()
    fixed: tuple[str, ...] = ()
    one_knot: bool = False
    fixed_slope: bool = False

    @cached_property
    def law(self) -> Law:
        return self.named_law.for_one_ratio() if self.one_knot else self.named_law

    @property
    def user_priors(self) -> list[str]:
        """The names of the priors that the user gave."""
        return [name for name, _ in self.informed] + (["curve"] if self.anchored else [])

    @property
    def limit_is_hard(self) -> bool:
        """Whether no specimen can fail below the fatigue limit."""
        return (
            self.limit != "none" and self.scatter == "life" and not self.curve_class.limit_scatters
        )

    @property
    def scatter_name(self) -> str:
        """The name under which the scatter is reported."""
        return "sigma" if self.distribution == "lognormal" else "shape"

    @property
    def scatter_description(self) -> str:
        """What a value of the scatter means; it does not carry over between descriptions."""
        extra = " with a random limit" if self.curve_class.limit_scatters else ""
        return f"{self.distribution} scatter in {self.scatter}{extra}"

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Every sampled variable."""
        optional = {
            "limit": self.limit == "free",
            "fatigue_limit": self.limit == "prior",
            "trend": self.trend,
            "threshold": self.distribution == "weibull3",
            "limit_sigma": self.curve_class.limit_scatters,
        }
        used = (name for name, present in optional.items() if present)
        of_law = (name for name in self.law.variables if name not in self.fixed)
        own = (*self.curve_class.bends, *of_law, *self.uncertain)
        line = ("strength",) if self.fixed_slope else self.law.chord_variables
        return (*line, "scatter", *used, *own, *priors_of(self.terms))

    @cached_property
    def varying(self) -> tuple[str, ...]:
        """The variables that have a value at each knot."""
        return tuple(name for name in self.variables if name in self.law.varying)

    @cached_property
    def single(self) -> tuple[str, ...]:
        """The variables that have one value."""
        return tuple(name for name in self.variables if name not in self.law.varying)

    def residual(self, p: Parameters, site: Site) -> Residual:
        """The scatter between specimens at the site."""
        sigma = xp.exp(p.at("scatter", site))
        if self.distribution != "weibull3":
            return Residual(DISTRIBUTIONS[self.distribution], sigma)
        return with_threshold(sigma, p.state["threshold"])

    def scatter_trend(self, p: Parameters, sigma: Array) -> ScatterTrend:
        """The change of `sigma` with the median life, within both bounds."""
        width = xp.maximum(p.constants.log_long - p.log_middle, 1.5)
        bound = (_LARGEST_TREND**-2 + (sigma / (_STEEPEST_TREND * width)) ** 2) ** -0.5
        return ScatterTrend(bound * xp.tanh(p.state["trend"]), p.log_middle, width)

    def lives(self, p: Parameters, site: Site) -> LifeDistribution:
        """The distribution of life at the site's ratios."""
        curve, residual = self.law.curve(p, site), self.residual(p, site)
        base: AboutCurve | RandomLimit
        if self.curve_class.limit_scatters:
            assert isinstance(curve, Stromeyer)
            base = RandomLimit(curve, residual, xp.exp(p.state["limit_sigma"]))
        elif self.trend:
            base = LifeScatter(curve, residual, self.scatter_trend(p, residual.sigma))
        else:
            base = SCATTERS[self.scatter](curve, residual)
        return MappedLives(base, self.law.stress_map(p, site))

    def scatter_value(self, p: Parameters, site: Site) -> Array:
        """The Weibull shape or the lognormal sigma, at the reference life."""
        sigma = self.residual(p, site).sigma
        return sigma if self.distribution == "lognormal" else 1 / sigma

    def slope(self, p: Parameters, site: Site) -> Array:
        """k of the straight log-log line through the median curve at the two reference lives."""
        curve = self.law.curve(p, site)
        short, long = p.constants.log_short, p.constants.log_long
        return (long - short) / (curve.log_strength(short) - curve.log_strength(long))


def bounded_variables(structure: Structure) -> list[str]:
    """The variables that the failures bound from above. A later one's bound needs the earlier."""
    limits = {"prior": ["fatigue_limit"], "free": ["limit"]} if structure.limit_is_hard else {}
    found = limits.get(structure.limit, [])
    return [*found, "threshold"] if "threshold" in structure.variables else found


def resistance(p: Parameters, name: str) -> Array:
    """How tightly each test bounds a variable: it can only fail if exp(variable) times this is < 1.

    No specimen breaks below a hard fatigue limit, or before the Weibull threshold.
    """
    structure, tests, site = p.structure, p.tests, p.tests.site
    stress, log_cycles = tests.stress, xp.log(tests.cycles)
    if name == "fatigue_limit":
        return 1 / structure.law.limit_stress(p, site, stress, log_cycles)
    if name == "limit":
        return structure.law.limit_resistance(p, site, stress, log_cycles)
    about = SCATTERS[structure.scatter](structure.law.curve(p, site), structure.residual(p, site))
    seen = structure.law.stress_map(p, site).equivalent_range(stress, log_cycles)
    return xp.expm1(-xp.where(tests.runout, 0.0, about.deviation(seen, log_cycles)))


DESCRIPTIONS = {
    "reference_strength": "median stress range at the reference life",
    "slope": "that of the straight line through the median curve over all the tested lives",
    "shape": "Weibull shape at the reference life",
    "sigma": "standard deviation of ln life or ln strength",
    "fatigue_limit": "the range at which the median curve levels out",
    "scatter_trend": "relative change of the scatter from the reference life to long lives",
    "threshold": "shortest possible life or lowest strength, as a share of the median",
    "mean_stress_sensitivity": "M of the usual Haigh line, from which the tested ratios depart",
    "branch_ratio": "strength of the compressive over that of the tensile branch, at R = -1",
    "compressive_exponent": "Walker's exponent of the compressive peak in that branch",
    "laminate_weight": "share of the laminates' Haigh line, beside that of metals",
    "critical_damage": "the Miner sum at which the specimens failed under spectra",
    "spectrum_scatter": "the scatter under spectra, over that under constant amplitude",
    "batch_sd": "standard deviation of ln strength between batches",
    "limit_sigma": "standard deviation of ln fatigue limit between specimens",
}


def quantities(p: Parameters, site: Site) -> tuple[dict[str, Array], dict[str, Array]]:
    """Those that vary over the site's ratios, and those whose last axis has length one."""
    structure = p.structure
    curve = structure.law.curve(p, site)
    coefficients = curve.coefficients()
    limit = coefficients.pop("limit", None)
    of_curve = {
        "reference_strength": xp.exp(curve.log_strength(p.log_middle)),
        "slope": structure.slope(p, site),
        **({"fatigue_limit": limit} if structure.limit == "free" else {}),
        **coefficients,
    }
    if not structure.law.chord_variables:
        of_curve = {}
    elif structure.fixed_slope:
        # Constants are no results, and their rounding errors would upset the diagnostics.
        del of_curve["slope"], of_curve["exponent"]
    single = {name: p.value(name) for name in STRESS_OPTIONS if name in p.state}
    single |= structure.law.coefficients(p)
    if shared := set(single) & set(of_curve):
        raise InputError(
            f"The curve and the mean-stress law both have a parameter {min(shared)!r}. Rename one."
        )
    residual = structure.residual(p, site)
    scatter = of_curve if "scatter" in structure.varying else single
    scatter[structure.scatter_name] = structure.scatter_value(p, site)
    if structure.trend:
        single["scatter_trend"] = structure.scatter_trend(p, residual.sigma).size.mean(-1)[
            ..., None
        ]
    for name in sorted({"threshold", "limit_sigma", BATCH_SD} & set(p.state)):
        single[name] = residual.threshold if name == "threshold" else xp.exp(p.state[name])

    return (of_curve, single) if structure.varying else ({}, of_curve | single)
