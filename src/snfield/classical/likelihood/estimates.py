"""A maximum-likelihood estimate, its quantile curves and their confidence bounds."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from snfield.classical.groups import ratio_of
from snfield.classical.likelihood.optimiser import STEP, Objective, maximise
from snfield.classical.likelihood.profile import critical_root, profile_bound
from snfield.classical.likelihood.space import Parameters
from snfield.core import Curve, LifeDistribution, log_likelihood
from snfield.core.arrays import Array, xp
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests
from snfield.errors import MethodWarning, NoSolutionError, choose
from snfield.support import checks
from snfield.support.checks import Floats, one_probability

#: The methods of confidence bounds, with their names in sentences.
BOUNDS = {"wald": "Wald", "profile": "profile-likelihood"}
#: A log quantile with a smaller standard error no longer depends on the tests.
_LEAST_ERROR = 1e-8
#: Picks a field's `log_life` or its `log_strength`.
Quantile = Callable[[LifeDistribution], Callable[[Array, Array], Array]]


@dataclass(frozen=True, kw_only=True)
class Model:
    """A family of P-S-N fields over named, unbounded parameters."""

    starts: list[Parameters]
    build: Callable[[Parameters], LifeDistribution]
    #: The coefficients of a field's scatter, by name.
    scatter: Callable[[Array], dict[str, float]]

    @property
    def names(self) -> list[str]:
        return list(self.starts[0])

    @property
    def start_positions(self) -> list[Floats]:
        return [np.array([start[name] for name in self.names]) for start in self.starts]

    def objective(self, tests: FatigueTests) -> Objective:
        """The censored log-likelihood of these tests, as a function of parameter vectors."""
        return lambda positions: log_likelihood(
            self.at(positions[:, None, :]),
            stress_range=tests.stress_range,
            cycles=tests.cycles,
            runout=tests.runout,
        ).sum(axis=-1)

    def at(self, position: Floats) -> LifeDistribution:
        """The field at one parameter vector, or at many along the last axis."""
        return self.build(dict(zip(self.names, np.moveaxis(position, -1, 0), strict=True)))


@dataclass(frozen=True)
class QuantileCurve:
    """The S-N curve of a fit at one failure probability."""

    fit: LikelihoodFit
    failure_probability: float

    def strength(self, *, cycles: ArrayLike) -> Array:
        """The stress range at these lives."""
        return self.fit.strength(cycles=cycles, failure_probability=self.failure_probability)


@dataclass(frozen=True, kw_only=True, eq=False)
class LikelihoodFit:
    """The maximum-likelihood P-S-N field of one stress ratio.

    Attributes
    ----------
    curve
        The median curve; for the random limit, that of a specimen with the median limit.
    scatter
        Coefficients of the scatter. `sigma` is the scale of ln N, or of ln Δσ under scatter in
        strength: one over the Weibull shape, or the lognormal standard deviation.
    log_likelihood
        With the density of ln N for failures, so that all curves and scatters compare.
    parameter_count
        The number of estimated parameters.
    undetermined
        The parameters whose estimate lies on a flat ridge or at the edge of its range.
    lives
        The whole field, as `snfield.core` describes it.
    """

    stress_ratio: float
    curve: Curve
    scatter: dict[str, float]
    log_likelihood: float
    parameter_count: int
    undetermined: tuple[str, ...]
    lives: LifeDistribution = field(repr=False)
    _model: Model = field(repr=False)
    _position: Floats = field(repr=False)
    _information: Floats = field(repr=False)
    _tests: FatigueTests | None = field(default=None, repr=False)

    def life(self, *, stress_range: ArrayLike, failure_probability: ArrayLike) -> Array:
        """The life by which this share has failed; infinite where it never does."""
        stress = checks.positive("stress_range", stress_range)
        return xp.exp(self.lives.log_life(stress, _share(failure_probability)))

    def strength(self, *, cycles: ArrayLike, failure_probability: ArrayLike) -> Array:
        """The stress range at which this share fails within `cycles`."""
        log_cycles = np.log(checks.positive("cycles", cycles))
        return xp.exp(self.lives.log_strength(log_cycles, _share(failure_probability)))

    def quantile_curve(self, *, failure_probability: float) -> QuantileCurve:
        """The curve of one failure probability, for `haigh_table` and the figures."""
        return QuantileCurve(self, one_probability("failure_probability", failure_probability))

    def life_bound(
        self,
        *,
        stress_range: ArrayLike,
        failure_probability: ArrayLike,
        confidence: ArrayLike,
        method: str = "wald",
    ) -> Array:
        """The bound that the quantile life exceeds with this one-sided confidence.

        A confidence below 0.5 gives an upper bound, so 0.95 and 0.05 enclose a 90 % interval.

        Parameters
        ----------
        method
            "profile" is recommended. It follows the likelihood itself, allows for the number of
            failures, and is the exact tolerance bound for a lognormal line without run-outs.
            "wald" is symmetric in ln N, and with few tests lies too close to the estimate.

        Raises
        ------
        NoSolutionError
            If a parameter is undetermined, the life is infinite or zero, or the tests set no
            profile bound.
        """
        stress, share = checks.positive("stress_range", stress_range), _share(failure_probability)
        return self._bound(lambda lives: lives.log_life, stress, share, confidence, method)

    def strength_bound(
        self,
        *,
        cycles: ArrayLike,
        failure_probability: ArrayLike,
        confidence: ArrayLike,
        method: str = "wald",
    ) -> Array:
        """As `life_bound`, for the quantile stress range.

        On a lognormal line, the profile bound is exact for a fixed slope, and close for a free one.
        """
        log_cycles, share = np.log(checks.positive("cycles", cycles)), _share(failure_probability)
        return self._bound(lambda lives: lives.log_strength, log_cycles, share, confidence, method)

    def _no_bound(self, method: str, reason: str) -> NoSolutionError:
        place = ratio_label(self.stress_ratio)
        return NoSolutionError(f"{place}: there is no {BOUNDS[method]} bound, because {reason}")

    def _bound(
        self,
        quantile: Quantile,
        argument: Floats,
        share: Floats,
        confidence: ArrayLike,
        method: str,
    ) -> Array:
        choose("method of the bounds", method, BOUNDS)
        confidence = checks.probability("confidence", confidence)
        if self.undetermined:
            raise self._no_bound(
                method,
                f"the Hessian is singular in the {' and the '.join(self.undetermined)}. "
                "Fix the fatigue limit, choose a simpler curve, or use the Bayesian fit.",
            )
        if method == "profile":
            points = np.broadcast(argument, share, confidence)
            bounds = [self._profile(quantile, *map(np.asarray, point)) for point in points]
            return xp.exp(np.reshape(bounds, points.shape))
        value, error, _ = self._linearised(quantile, argument, share, method)
        return xp.exp(value - ndtri(confidence) * error)

    def _linearised(
        self, quantile: Quantile, argument: Floats, share: Floats, method: str
    ) -> tuple[Floats, Floats, Floats]:
        """A log quantile, its standard error, and its covariance with each parameter."""
        steps = STEP * np.eye(self.parameter_count)
        positions = self._position + np.vstack([0 * self._position, steps, -steps])
        values = quantile(self._model.at(positions))(argument[..., None], share[..., None])
        if not np.isfinite(values).all():
            raise self._no_bound(
                method,
                "the point lies at or beyond an asymptote of the fitted curve. "
                "Near the fatigue limit, bound the strength instead of the life.",
            )
        up, down = np.split(values[..., 1:], 2, axis=-1)
        gradient = (up - down) / (2 * STEP)
        covariance = gradient @ np.linalg.inv(self._information)
        return values[..., 0], np.sqrt(np.sum(covariance * gradient, axis=-1)), covariance

    def _profile(
        self, quantile: Quantile, argument: Floats, share: Floats, confidence: Floats
    ) -> float:
        """The profile-likelihood bound on one log quantile."""
        _, error, covariance = self._linearised(quantile, argument, share, "profile")
        if error < _LEAST_ERROR:
            raise self._no_bound(
                "profile", "the point lies on a fixed asymptote. Stay nearer to the tests."
            )
        correlation = covariance / (error * np.sqrt(np.diag(np.linalg.inv(self._information))))
        scatters = [i for i, name in enumerate(self._model.names) if name.startswith("scatter")]
        if self._tests is None or not scatters:
            raise self._no_bound("profile", "only fit_maximum_likelihood gives one. Use that.")
        failures = int((~self._tests.runout).sum())
        if failures < self.parameter_count:
            raise self._no_bound(
                "profile", "there are fewer failures than parameters. Choose a simpler model."
            )
        root = critical_root(
            confidence=float(confidence),
            failures=failures,
            freedom=failures - self.parameter_count + 1,
            # Of the random limit's two scatters, the one that governs this quantile counts.
            correlation=max(correlation[scatters], key=abs),
        )
        bound = profile_bound(
            self._model.objective(self._tests),
            lambda positions: quantile(self._model.at(positions))(argument, share),
            estimate=self._position,
            error=float(error),
            root=root,
            starts=self._model.start_positions,
        )
        if bound is None:
            raise self._no_bound(
                "profile",
                "the search found none. The tests may allow almost any value here. Stay nearer "
                "to them, lower the confidence, choose a simpler curve, or use the Bayesian fit.",
            )
        return bound


def _share(failure_probability: ArrayLike) -> Floats:
    return checks.probability("failure_probability", failure_probability)


def estimate(model: Model, tests: FatigueTests) -> LikelihoodFit:
    """Maximise the censored likelihood of tests at one ratio."""
    maximum = maximise(model.objective(tests), model.start_positions)
    if maximum is None:
        raise NoSolutionError(
            f"{ratio_label(ratio_of(tests))}: the search for the maximum likelihood did not "
            "converge. The tests may be too few for this curve, or lie exactly on it. Fix the "
            "fatigue limit, choose a simpler curve, or use the Bayesian fit."
        )
    lives: Array = model.at(maximum.position)
    return LikelihoodFit(
        stress_ratio=ratio_of(tests),
        curve=lives.curve,
        scatter={name: float(value) for name, value in model.scatter(lives).items()},
        log_likelihood=maximum.value,
        parameter_count=len(model.names),
        undetermined=tuple(model.names[i] for i in maximum.flat_parameters()),
        lives=lives,
        _model=model,
        _position=maximum.position,
        _information=maximum.information,
        _tests=tests,
    )


def warn_of_undetermined(fit: LikelihoodFit) -> None:
    """Warn if the maximum lies on a ridge or an edge."""
    if fit.undetermined:
        warnings.warn(
            f"{ratio_label(fit.stress_ratio)}: the tests do not determine the "
            f"{' and the '.join(fit.undetermined)}: the likelihood is flat there, or highest at "
            "the edge of the possible values. Do not extrapolate this curve.",
            MethodWarning,
            stacklevel=3,
        )
