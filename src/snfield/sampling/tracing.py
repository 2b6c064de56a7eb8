"""Running the formulas on CasADi expressions in place of numbers.

`Traced` behaves like a NumPy array that depends on the sampler's position. Whatever depends on the
data alone stays a NumPy array, and so is computed once.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import casadi as ca
import numpy as np
from scipy import special

from snfield.core.arrays import Array, NumPyBackend, using
from snfield.sampling import distinct
from snfield.sampling.distinct import Tensor
from snfield.sampling.target import Target

#: Stands for zero inside a logarithm. True infinities would turn unused gradients into NaN.
_NEARLY_ZERO = 1e-100


def _erfc(x: Any) -> Any:
    """CasADi has only erf, whose complement loses its digits in the tail."""
    far = ca.fmax(x, 3.5)
    fraction = far
    for k in range(12, 0, -1):
        fraction = far + k / 2 / fraction
    return ca.if_else(x < 3.5, 1 - ca.erf(x), ca.exp(-far * far) / (np.sqrt(np.pi) * fraction))


def _softplus(x: Any) -> Any:
    return ca.fmax(x, 0) + ca.log1p(ca.exp(-ca.fabs(x)))


#: CasADi's form of each operation on single numbers, by its name in NumPy or in `xp`.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "abs": ca.fabs,
    "add": lambda *terms: reduce(ca.plus, terms),
    "arctan": ca.atan,
    "clip": lambda x, low, high: ca.fmin(ca.fmax(x, low), high),
    "cos": ca.cos,
    "divide": ca.rdivide,
    "equal": ca.eq,
    "erf": ca.erf,
    "erfc": _erfc,
    "exp": ca.exp,
    "expm1": ca.expm1,
    "greater": ca.gt,
    "greater_equal": ca.ge,
    "less": ca.lt,
    "less_equal": ca.le,
    "log": ca.log,
    "log1p": ca.log1p,
    "maximum": ca.fmax,
    "minimum": ca.fmin,
    "multiply": lambda *factors: reduce(ca.times, factors),
    "negative": lambda x: -x,
    "power": ca.power,
    "sigmoid": lambda x: ca.exp(-_softplus(-x)),
    "sign": ca.sign,
    "sin": ca.sin,
    "softplus": _softplus,
    "sqrt": ca.sqrt,
    "subtract": ca.minus,
    "tanh": ca.tanh,
    "where": ca.if_else,
}


def axes_last(tensor: Tensor, axes: Sequence[int] | None) -> Tensor:
    """The tensor with these axes joined into one, at the end."""
    axes = range(tensor.index.ndim) if axes is None else axes
    moved = np.moveaxis(tensor.index, axes, range(-len(axes), 0))
    return tensor.reindexed(moved.reshape(*moved.shape[: moved.ndim - len(axes)], -1))


def _applied(name: str, *values: Any) -> Any:
    """An operation of `OPERATIONS`, by NumPy if nothing is traced."""
    if not any(isinstance(value, Traced) for value in values):
        return getattr(special if name in ("erf", "erfc") else NumPyBackend(), name)(*values)
    known = [v.tensor if isinstance(v, Traced) else np.asarray(v) for v in values]
    if name == "where" and isinstance(known[0], np.ndarray):
        return Traced(distinct.chosen(*known))
    return Traced(distinct.elementwise(OPERATIONS[name], known))


def _operator(name: str, *, reflected: bool = False) -> Callable[..., Any]:
    return lambda *values: _applied(name, *(values[::-1] if reflected else values))


class Traced:
    """An array of CasADi expressions."""

    # NumPy then leaves `array + traced` to this class.
    __array_ufunc__ = None

    def __init__(self, tensor: Tensor) -> None:
        self.tensor, self.shape, self.ndim = tensor, tensor.index.shape, tensor.index.ndim

    def __getitem__(self, key: Any) -> "Traced":
        return Traced(self.tensor.reindexed(np.asarray(self.tensor.index[key])))

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on a variable. Use xp.where.")

    def sum(self, axis: int | None = None) -> "Traced":
        along = axes_last(self.tensor, None if axis is None else [axis])
        return Traced(distinct.weighted_sum(along, np.ones(1)))

    def mean(self, axis: int) -> "Traced":
        return self.sum(axis) / self.shape[axis]

    def __matmul__(self, matrix: Any) -> "Traced":
        return Traced(distinct.weighted_sum(self[..., None, :].tensor, np.asarray(matrix, float).T))

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __neg__, __abs__ = _operator("negative"), _operator("abs")


class SymbolicBackend:
    """The special functions of `NumPyBackend`, in forms whose gradients stay finite."""

    def __getattr__(self, name: str) -> Any:
        """The elementary operations, which a subclass supplies."""
        raise AttributeError(name)

    def log_positive(self, x: Array) -> Array:
        return self.log(self.maximum(x, np.float64(_NEARLY_ZERO)))

    def undefined_as_impossible(self, log_density: Array) -> Array:
        return log_density

    def logaddexp(self, x: Array, y: Array) -> Array:
        return self.where(x > y, x, y) + self.log1p(self.exp(-self.abs(x - y)))

    def logsumexp(self, x: Array, axis: int) -> Array:
        # The terms are log-probabilities, so they cannot overflow and need no shift.
        return self.log_positive(self.exp(x).sum(axis=axis))

    def log_ndtr(self, x: Array) -> Array:
        """ln Φ(x), by its asymptotic series where Φ underflows."""
        inner, outer = self.clip(x, -30.0, 30.0), self.clip(x, -1e8, -30.0)
        square = outer * outer
        series = self.log1p(-1 / square + 3 / square**2 - 15 / square**3)
        tail = -square / 2 - self.log(-outer * np.sqrt(2 * np.pi)) + series
        return self.where(x < -30, tail, self.log(self.erfc(-inner / np.sqrt(2)) / 2))

    def wright_omega(self, x: Array) -> Array:
        """The w with w + ln w = x, by Newton steps on ln w from an approximation within 2 %."""
        soft = self.softplus(self.maximum(x, -200.0))
        log_w = self.log(soft * (1 - self.log1p(soft) / (2 + soft)))
        for _ in range(2):
            w = self.exp(log_w)
            log_w = log_w - (w + log_w - x) / (1 + w)
        return self.exp(log_w)


class TracingBackend(SymbolicBackend):
    """`xp` for `Traced` arrays."""

    def __getattr__(self, name: str) -> Any:
        if name not in OPERATIONS:
            raise AttributeError(f"The operation {name} cannot be traced.")
        return partial(_applied, name)

    @staticmethod
    def asarray(x: Array) -> Array:
        return x if isinstance(x, Traced) else np.asarray(x)

    @staticmethod
    def zeros_like(x: Array) -> Array:
        return np.zeros(getattr(x, "shape", ()))

    @staticmethod
    def dot(vector: Array, matrix: Array) -> Array:
        return vector @ matrix

    @staticmethod
    def largest(x: Array) -> Array:
        return Traced(distinct.largest(x.tensor)) if isinstance(x, Traced) else np.max(x, axis=-1)


def traced_density(target: Target, position: Any) -> Any:
    """The target's log density as a CasADi expression of the position."""
    with using(TracingBackend()), np.errstate(all="ignore"):
        prior, likelihood = target.log_terms(
            target.structure, Traced(distinct.vector(position)), target.data
        )
        return distinct.expression((prior.sum() + likelihood.sum()).tensor)
