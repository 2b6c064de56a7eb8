"""The array namespace of the formulas, in PyTensor."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from snfield.core.arrays import Array

#: Stands for zero inside a logarithm. True infinities would turn unused gradients into NaN.
_NEARLY_ZERO = 1e-100


class TensorBackend:
    """PyTensor, and the special functions that `NumPyBackend` adds to NumPy."""

    def __getattr__(self, name: str) -> Any:
        return getattr(pt, name)

    @staticmethod
    def asarray(x: Array) -> Array:
        return pt.as_tensor(x)

    @staticmethod
    def log(x: Array) -> Array:
        # PyTensor would take a Python number such as 0.5 as single precision.
        return np.log(x) if isinstance(x, float) else pt.log(x)

    @staticmethod
    def log_positive(x: Array) -> Array:
        return pt.log(pt.maximum(x, np.float64(_NEARLY_ZERO)))

    @staticmethod
    def undefined_as_impossible(log_density: Array) -> Array:
        return log_density

    @staticmethod
    def logaddexp(x: Array, y: Array) -> Array:
        return pt.switch(x > y, x, y) + pt.log1p(pt.exp(-pt.abs(x - y)))

    @classmethod
    def logsumexp(cls, x: Array, axis: int) -> Array:
        # The terms are log-probabilities, so they cannot overflow and need no shift.
        return cls.log_positive(pt.sum(pt.exp(x), axis=axis))

    @staticmethod
    def log_ndtr(x: Array) -> Array:
        """ln Φ(x), by its asymptotic series where Φ underflows."""
        inner, outer = pt.clip(x, -30.0, 30.0), pt.clip(x, -1e8, -30.0)
        square = outer * outer
        series = pt.log1p(-1 / square + 3 / square**2 - 15 / square**3)
        tail = -square / 2 - pt.log(-outer * np.sqrt(2 * np.pi)) + series
        return pt.switch(x < -30, tail, pt.log(pt.erfc(-inner / np.sqrt(2)) / 2))

    @staticmethod
    def wright_omega(x: Array) -> Array:
        """The w with w + ln w = x, by Newton steps on ln w from an approximation within 2 %."""
        soft = pt.softplus(pt.maximum(x, -200.0))
        log_w = pt.log(soft * (1 - pt.log1p(soft) / (2 + soft)))
        for _ in range(2):
            w = pt.exp(log_w)
            log_w = log_w - (w + log_w - x) / (1 + w)
        return pt.exp(log_w)

    @staticmethod
    def largest(x: Array) -> Array:
        return pt.max(x, axis=-1)


class CompiledBackend(TensorBackend):
    """For graphs that PyTensor compiles. Without BLAS, its matrix products run in Python."""

    @staticmethod
    def dot(vector: Array, matrix: Array) -> Array:
        if (
            isinstance(matrix, np.ndarray)
            and np.isin(matrix, (0, 1)).all()
            and (matrix.sum(axis=0) == 1).all()
        ):
            return pt.as_tensor(vector)[matrix.argmax(axis=0)]
        return pt.sum(pt.as_tensor(vector)[:, None] * matrix, axis=0)

    @staticmethod
    def largest(x: Array) -> Array:
        # PyTensor gives the whole gradient to each of several equal maxima, as replicates have.
        return pt.max(x * (1 + np.float64(1e-14) * pt.arange(x.shape[-1])), axis=-1)
