"""The structure of a model: every choice that changes its formulas, and no number."""

from collections.abc import Mapping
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
from snfield.model.effects import priors_of
from snfield.model.laws import LAWS
from snfield.model.laws.law import Law
from snfield.model.terms import Term
from snfield.model.values import Site, Values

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
class Model:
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
    """

    curve_class: type[Curve]
    mean_stress: str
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

    @cached_property
    def law(self) -> Law:
        law = LAWS[self.mean_stress]
        return law.for_one_ratio() if self.one_knot else law

    @property
    def user_priors(self) -> list[str]:
        """The names of the priors that the user gave."""
        return [name for name, _ in self.informed] + ["curve"] * self.anchored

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
        extra = " with a random limit" * self.curve_class.limit_scatters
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
        return ("strength", "slope", "scatter", *used, *own, *priors_of(self.terms))

    @cached_property
    def varying(self) -> tuple[str, ...]:
        """The variables that have a value at each knot."""
        return tuple(name for name in self.variables if name in self.law.varying)

    @cached_property
    def single(self) -> tuple[str, ...]:
        """The variables that have one value."""
        return tuple(name for name in self.variables if name not in self.law.varying)

    def residual(self, p: Values, site: Site) -> Residual:
        """The scatter between specimens at the site."""
        sigma = xp.exp(p.at("scatter", site))
        if self.distribution != "weibull3":
            return Residual(DISTRIBUTIONS[self.distribution], sigma)
        return with_threshold(sigma, p.state["threshold"])

    def scatter_trend(self, p: Values, sigma: Array) -> ScatterTrend:
        """The change of `sigma` with the median life, within both bounds."""
        width = xp.maximum(p.constants["log_long"] - p.log_middle, 1.5)
        bound = (_LARGEST_TREND**-2 + (sigma / (_STEEPEST_TREND * width)) ** 2) ** -0.5
        return ScatterTrend(bound * xp.tanh(p.state["trend"]), p.log_middle, width)

    def lives(self, p: Values, site: Site) -> LifeDistribution:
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

    def scatter_value(self, p: Values, site: Site) -> Array:
        """The Weibull shape or the lognormal sigma, at the reference life."""
        sigma = self.residual(p, site).sigma
        return sigma if self.distribution == "lognormal" else 1 / sigma

    def slope(self, p: Values, site: Site) -> Array:
        """k of the straight log-log line through the median curve at the two reference lives."""
        curve = self.law.curve(p, site)
        short, long = p.constants["log_short"], p.constants["log_long"]
        return (long - short) / (curve.log_strength(short) - curve.log_strength(long))


@dataclass(frozen=True)
class Parameters(Values):
    """Values of the variables, with the whole model that they belong to."""

    model: Model


def unpack(model: Model, position: Array, constants: Mapping[str, Array]) -> Parameters:
    """Name the parts of a flat vector: the single variables, then each varying one by knot."""
    state = {name: position[..., i][..., None] for i, name in enumerate(model.single)}
    knots = constants["knot_mean_ratio"].shape[0]
    for i, name in enumerate(model.varying):
        first = len(model.single) + i * knots
        state[name] = position[..., first : first + knots]
    return Parameters(model, state, constants)
