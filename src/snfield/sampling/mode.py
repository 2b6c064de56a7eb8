"""The posterior's mode and curvature, from which chains start and take their scale."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from snfield.sampling.gradient import Gradient, ValueAndGradient
from snfield.sampling.target import IMPOSSIBLE, Target, best_start
from snfield.support.checks import Floats

_CURVATURE_STEP = 5e-3
#: No direction is taken to be wider than this, whatever the curvature says.
_WIDEST = 2.0
_MOST_DRAWS = 1000
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates in which the posterior is near a standard normal: origin + axes @ z.

    The axes are a symmetric root of the covariance. That keeps each z close to one variable,
    which suits the sampler's diagonal metric.
    """

    origin: Floats
    axes: Floats

    def refined(self, density: Gradient, positions: Floats) -> "Frame":
        """The frame of earlier draws, which see skew that curvature at the mode does not.

        Its covariance is the geometric mean of the draws' covariance and the inverse of their
        gradients'. That is exact for a normal posterior, and otherwise heeds its steep sides.
        """
        flat = positions.reshape(-1, density.size)
        z = np.linalg.solve(self.axes, (flat[:: -(-len(flat) // _MOST_DRAWS)] - self.origin).T).T
        evaluate = density.evaluator(self.origin, self.axes)
        found = [(value, gradient.copy()) for value, gradient in map(evaluate, z)]
        values, gradients = map(np.array, zip(*found, strict=True))
        # One draw's worth of this frame keeps both matrices invertible.
        spread, steepness = (
            np.cov(x, rowvar=False) + np.eye(density.size) / len(z) for x in (z, gradients)
        )
        root, inverse_root = _power(steepness, 0.5), self.axes @ _power(steepness, -0.5)
        covariance = inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root.T
        return Frame(self.origin + self.axes @ z[values.argmax()], _power(covariance, 0.5))


def _power(symmetric: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.maximum(values, _ROUNDING * values[-1]) ** exponent) @ vectors.T


def _precision(evaluate: ValueAndGradient, mode: Floats) -> Floats:
    steps = _CURVATURE_STEP * np.eye(len(mode))
    up, down = (np.array([evaluate(mode + s)[1].copy() for s in side]) for side in (steps, -steps))
    with np.errstate(all="ignore"):
        curvature = (down - up) / (2 * _CURVATURE_STEP)
    # Beside a wall the differences are infinite; the sampler's own adaptation then takes over.
    curvature = np.where(np.abs(curvature) < IMPOSSIBLE, curvature, 100.0 * np.eye(len(mode)))
    return (curvature + curvature.T) / 2


def laplace(target: Target, density: Gradient) -> Frame:
    """The frame of the normal approximation at the mode.

    It only steers the sampler, so an optimiser that stops early costs time, not correctness.
    """
    start = best_start(target)
    evaluate = density.evaluator(np.zeros(len(start)), np.eye(len(start)))
    scale = 100.0 + 5.0 * len(target.data.tests.cycles)

    def objective(position: Floats) -> tuple[float, Floats]:
        value, gradient = evaluate(position)
        value, gradient = value + np.sum(target.tilt * position), gradient + target.tilt
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return IMPOSSIBLE, np.zeros_like(gradient)
        # The Weibull's exp(z) spans hundreds of decades; asinh tames it and keeps the minimum.
        return scale * np.arcsinh(-value / scale), -gradient / np.hypot(1, value / scale)

    result = optimize.minimize(
        objective,
        start,
        jac=True,
        method="BFGS",
        options={"gtol": 1e-2, "maxiter": 500, "hess_inv0": np.eye(len(start)) / scale},
    )
    curvatures, directions = np.linalg.eigh(_precision(evaluate, result.x))
    widths = np.maximum(np.abs(curvatures), _WIDEST**-2) ** -0.5
    return Frame(result.x, (directions * widths) @ directions.T)
