"""The random fatigue limit of Pascual and Meeker (1999), with the limit integrated out.

A specimen has failed by N when S > γ + e, where γ is its own lognormal limit and e is the
Stromeyer curve's excess over the limit at N, moved by its own scatter ε. One of the two variables
is integrated by Gauss–Hermite quadrature and the other in closed form. Quadrature is accurate
only over the variable that matters less, so both ways are computed and blended by that ratio.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from snfield.core.arrays import Array, xp
from snfield.core.curves import Stromeyer
from snfield.core.distributions import GAUSSIAN, Residual
from snfield.core.roots import solve_increasing
from snfield.core.scatter import LifeDistribution

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(28)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
_HANDOVER_SHARPNESS = 8.0
_LOG_LIFE_SPAN = 100.0


class _Mixture(NamedTuple):
    """Per quadrature node, along the last axis."""

    log_weight: Array
    log_density: Array
    log_survival: Array


@dataclass(frozen=True)
class RandomLimit(LifeDistribution):
    """ln N = b0 + b1 ln(S − γ) + σ ε, with ln γ normal.

    Attributes
    ----------
    curve
        The curve of a specimen with the median limit: intercept b0, exponent −b1.
    residual
        The scatter σ ε, about its median.
    limit_sigma
        The standard deviation of ln γ.
    """

    curve: Stromeyer
    residual: Residual
    limit_sigma: Array

    def _mixtures(self, stress_range: Array, log_cycles: Array) -> tuple[_Mixture, _Mixture]:
        values = (
            stress_range,
            self.curve.log_excess(log_cycles),
            self.curve.exponent,
            self.curve.limit,
            self.limit_sigma,
            self.residual.sigma,
        )
        stress, log_excess, exponent, limit, limit_sigma, sigma = (
            xp.asarray(value)[..., None] for value in values
        )
        residual = Residual(self.residual.standard, sigma)

        typical_excess = (xp.exp(log_excess) + xp.maximum(stress - limit, 0.0)) / 2
        dominance = _HANDOVER_SHARPNESS * xp.log(
            exponent * limit_sigma * limit / (sigma * typical_excess)
        )

        own_excess = xp.log_positive(stress - limit * xp.exp(limit_sigma * _NODES))
        r = exponent * (own_excess - log_excess)
        over_limit = _Mixture(
            _LOG_WEIGHTS - xp.softplus(dominance),
            residual.log_density(r),
            residual.log_survival(r),
        )

        standard = residual.standard
        # The largest node's probability rounds to one, which has no finite quantile.
        shares = np.minimum(special.ndtr(_NODES), 1 - 1e-16)
        own_excess = log_excess + sigma * (standard.quantile(shares) - standard.median) / exponent
        log_limit = xp.log_positive(stress - xp.exp(own_excess))
        v = (log_limit - xp.log(limit)) / limit_sigma
        # Tensors take ln 0 as a large finite number, which a wide limit would turn into a gain.
        log_rate = own_excess - xp.where(stress > xp.exp(own_excess), log_limit, 0.0)
        over_scatter = _Mixture(
            _LOG_WEIGHTS - xp.softplus(-dominance),
            GAUSSIAN.log_density(v) + log_rate - xp.log(limit_sigma * exponent),
            GAUSSIAN.log_survival(v),
        )
        return over_limit, over_scatter

    def log_density(self, stress_range: Array, log_cycles: Array) -> Array:
        with np.errstate(invalid="ignore"):
            first, second = (
                xp.logsumexp(m.log_weight + xp.undefined_as_impossible(m.log_density), axis=-1)
                for m in self._mixtures(stress_range, log_cycles)
            )
        return xp.logaddexp(first, second)

    def log_survival(self, stress_range: Array, log_cycles: Array) -> Array:
        with np.errstate(invalid="ignore"):
            first, second = (
                xp.logsumexp(m.log_weight + m.log_survival, axis=-1)
                for m in self._mixtures(stress_range, log_cycles)
            )
        return xp.minimum(xp.logaddexp(first, second), 0.0)

    def _probit(self, stress_range: Array, log_cycles: Array) -> Array:
        return -special.ndtri_exp(self.log_survival(stress_range, log_cycles))

    def _specimen(self, share: Array) -> tuple[Array, Array]:
        """The limit and the residual that are each at this quantile."""
        limit = self.curve.limit * np.exp(self.limit_sigma * GAUSSIAN.quantile(share))
        return limit, self.residual.quantile(share)

    @staticmethod
    def _bracketing_shares(failure_probability: Array) -> tuple[Array, Array]:
        # A quantile of a monotone function of two independent variables lies between its values
        # at these quantiles of both.
        share = np.asarray(failure_probability)
        return -np.expm1(np.log1p(-share) / 2), np.sqrt(share)

    def log_life(self, stress_range: Array, failure_probability: Array) -> Array:
        lower, upper = (
            Stromeyer(intercept=self.curve.intercept + r, exponent=self.curve.exponent, limit=limit)
            .log_life(stress_range)
            .clip(-_LOG_LIFE_SPAN, _LOG_LIFE_SPAN)
            for limit, r in map(self._specimen, self._bracketing_shares(failure_probability))
        )
        target = GAUSSIAN.quantile(failure_probability)
        never = stress_range <= self._specimen(failure_probability)[0]
        root = solve_increasing(
            lambda log_cycles: self._probit(stress_range, log_cycles) - target,
            lower,
            np.where(never, lower, upper),
        )
        return np.where(never, np.inf, root)

    def log_strength(self, log_cycles: Array, failure_probability: Array) -> Array:
        lower, upper = (
            np.log(limit + np.exp(self.curve.log_excess(log_cycles - r)))
            for limit, r in map(self._specimen, self._bracketing_shares(failure_probability))
        )
        target = GAUSSIAN.quantile(failure_probability)
        return solve_increasing(
            lambda log_stress: self._probit(np.exp(log_stress), log_cycles) - target, lower, upper
        )

    def log_median_strength(self, log_cycles: Array) -> Array:
        return self.curve.log_strength(log_cycles)
