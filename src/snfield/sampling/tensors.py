"""The array namespace of the formulas, in PyTensor."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from snfield.core.arrays import Array
from snfield.sampling.tracing import SymbolicBackend


class TensorBackend(SymbolicBackend):
    """`xp` for PyTensor's tensors."""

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
