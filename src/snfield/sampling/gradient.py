"""A target's log density and its gradient, as a CasADi function.

PyTensor's own backends take half a minute to compile one model structure. CasADi differentiates
and evaluates an expression without compiling anything.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from snfield.sampling.target import Target
from snfield.sampling.tracing import traced_density
from snfield.support.checks import Floats

ValueAndGradient = Callable[[Floats], tuple[float, Floats]]

#: CasADi runs a small density faster number by number than vector by vector.
_MOST_TESTS_TO_UNROLL = 100
_STEPS_PER_VECTOR_STEP = 7

_OVERHEAD, _PER_VECTOR, _PER_NUMBER = 12e-6, 15e-9, 4.5e-9


def _density(target: Target, position: Any, nodes: Any) -> Any:
    if nodes is None:
        # A curve that the user registered may use any of PyTensor's operations.
        with suppress(AttributeError, TypeError):
            return traced_density(target, position)
    from snfield.sampling.translation import translated_density

    return translated_density(target, position, nodes)


class Gradient:
    """The log density of a target and its gradient, as one CasADi function of the position."""

    def __init__(self, target: Target, nodes: Any = None) -> None:
        """`nodes` are the steps of a graph of the position, if that is not the target's own."""
        self.size = len(target.start)
        position = ca.MX.sym("position", self.size)
        value = _density(target, position, nodes)
        self._function = ca.Function("density", [position], [value, ca.gradient(value, position)])
        if len(target.data.tests.cycles) <= _MOST_TESTS_TO_UNROLL:
            unrolled = self._function.expand("density", {"cse": True})
            if unrolled.n_instructions() < _STEPS_PER_VECTOR_STEP * self._function.n_instructions():
                self._function = unrolled

    @property
    def cost(self) -> float:
        """The seconds that one step of the sampler takes on an ordinary machine.

        It is counted, not timed, so that a seed gives the same draws on any machine.
        """
        steps = self._function.n_instructions()
        if self._function.is_a("SXFunction"):
            return _OVERHEAD + _PER_NUMBER * steps
        return _OVERHEAD + _PER_VECTOR * steps + _PER_NUMBER * self._function.sz_w()

    @cached_property
    def _in_frame(self) -> Any:
        """The function of z, an origin and axes. It is built once, since that takes a while."""
        symbol = (ca.SX if self._function.is_a("SXFunction") else ca.MX).sym
        z, origin = symbol("z", self.size), symbol("origin", self.size)
        axes = symbol("axes", self.size, self.size)
        density, slope = self._function.call([origin + axes @ z], True)
        return ca.Function("framed", [z, origin, axes], [density, ca.densify(axes.T @ slope)])

    def evaluator(self, origin: Floats, axes: Floats) -> ValueAndGradient:
        """Value and gradient in z, at origin + axes @ z. Each call overwrites the last gradient."""
        buffer, run = self._in_frame.buffer()
        point, value, gradient = np.zeros(self.size), np.zeros(1), np.zeros(self.size)
        inputs = point, np.array(origin, float), np.array(axes, float).ravel("F")
        for place, numbers in enumerate(inputs):
            buffer.set_arg(place, numbers.data)
        buffer.set_res(0, value.data)
        buffer.set_res(1, gradient.data)

        # `run` points into the buffer and the inputs, which the default argument keeps alive.
        def evaluate(at: Floats, _kept: Any = (buffer, inputs)) -> tuple[float, Floats]:
            point[:] = at
            run()
            return value.item(), gradient

        return evaluate
