"""A target's log density and its gradient, from its PyTensor graph."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer

from snfield.sampling.lowering import distinct, graph, translation
from snfield.sampling.target import Target
from snfield.support.checks import Floats

ValueAndGradient = Callable[[Floats], tuple[float, Floats]]

#: CasADi runs a small density faster number by number than vector by vector.
_MOST_TESTS_TO_UNROLL = 100
_STEPS_PER_VECTOR_STEP = 7

_OVERHEAD, _PER_VECTOR, _PER_NUMBER = 12e-6, 15e-9, 4.5e-9
_graphs: dict[Hashable, list[Apply]] = {}


def _operations(target: Target) -> list[Apply]:
    """The steps of the log density, built once per structure and process."""
    key = target.structure, tuple((name, np.ndim(v)) for name, v in sorted(target.data.items()))
    if key not in _graphs:
        prior, likelihood = graph.build(target)
        function = FunctionGraph(outputs=[prior.sum() + likelihood.sum()], clone=False)
        MergeOptimizer().rewrite(function)
        _graphs[key] = function.toposort()
    return _graphs[key]


class Density:
    """The log density of a target, with the target's data."""

    def __init__(self, target: Target, nodes: Sequence[Apply] | None = None) -> None:
        """`nodes` are the steps of a graph of the position, if that is not the target's own."""
        self.size = len(target.start)
        position = ca.MX.sym("position", self.size)
        inputs: dict[str, Any] = {name: np.asarray(v, float) for name, v in target.data.items()}
        inputs["position"] = distinct.vector(position)
        value = translation.lower(nodes or _operations(target), inputs)
        self._function = ca.Function("density", [position], [value, ca.gradient(value, position)])
        if len(target.data["cycles"]) <= _MOST_TESTS_TO_UNROLL:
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

    def evaluator(self, origin: Floats, axes: Floats) -> ValueAndGradient:
        """Value and gradient in z, at origin + axes @ z. Each call overwrites the last gradient."""
        z = (ca.SX if self._function.is_a("SXFunction") else ca.MX).sym("z", self.size)
        density, slope = self._function.call([origin + ca.DM(axes) @ z], True)
        outputs = [density, ca.densify(ca.DM(axes.T) @ slope)]
        buffer, run = ca.Function("framed", [z], outputs).buffer()
        point, value, gradient = np.zeros(self.size), np.zeros(1), np.zeros(self.size)
        buffer.set_arg(0, point.data)
        buffer.set_res(0, value.data)
        buffer.set_res(1, gradient.data)

        # `run` points into the buffer, which the default argument keeps alive.
        def evaluate(at: Floats, _buffer: Any = buffer) -> tuple[float, Floats]:
            point[:] = at
            run()
            return value.item(), gradient

        return evaluate
