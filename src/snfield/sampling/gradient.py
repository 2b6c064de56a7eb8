"""A target's log density and its gradient: a PyTensor graph, translated into CasADi.

PyTensor's own backends take half a minute to compile one model structure. CasADi differentiates
and evaluates an expression without compiling anything. Every number is an input of the graph, so
one graph serves a structure. Whatever depends on data alone is computed once, in the translation.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from typing import Any

import casadi as ca
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer

from snfield.core.arrays import Array, using
from snfield.sampling import distinct
from snfield.sampling.distinct import Tensor, Value
from snfield.sampling.target import Target, UntranslatableError
from snfield.sampling.tensors import TensorBackend
from snfield.support.checks import Floats
from snfield.support.trees import leaves, mapped


def _erfc(x: Any) -> Any:
    """CasADi has only erf, whose complement loses its digits in the tail."""
    far = ca.fmax(x, 3.5)
    fraction = far
    for k in range(12, 0, -1):
        fraction = far + k / 2 / fraction
    return ca.if_else(x < 3.5, 1 - ca.erf(x), ca.exp(-far * far) / (np.sqrt(np.pi) * fraction))


def _softplus(x: Any) -> Any:
    return ca.fmax(x, 0) + ca.log1p(ca.exp(-ca.fabs(x)))


_SCALAR_OPS: dict[str, Callable[..., Any]] = {
    "AND": ca.logic_and,
    "Abs": ca.fabs,
    "Add": lambda *terms: reduce(ca.plus, terms),
    "ArcTan": ca.atan,
    "Cast": lambda x: x,
    "Cos": ca.cos,
    "EQ": ca.eq,
    "Erf": ca.erf,
    "GE": ca.ge,
    "Identity": lambda x: x,
    "LE": ca.le,
    "Log1mexp": lambda x: ca.log(-ca.expm1(x)),
    "NEQ": ca.ne,
    "OR": ca.logic_or,
    "Reciprocal": lambda x: 1 / x,
    "Sign": ca.sign,
    "Sin": ca.sin,
    "Sqr": lambda x: x * x,
    "Clip": lambda x, low, high: ca.fmin(ca.fmax(x, low), high),
    "Erfc": _erfc,
    "Exp": ca.exp,
    "Expm1": ca.expm1,
    "GT": ca.gt,
    "LT": ca.lt,
    "Log": ca.log,
    "Log1p": ca.log1p,
    "Maximum": ca.fmax,
    "Minimum": ca.fmin,
    "Mul": lambda *factors: reduce(ca.times, factors),
    "Neg": lambda x: -x,
    "Pow": ca.power,
    "Sigmoid": lambda x: ca.exp(-_softplus(-x)),
    "Softplus": _softplus,
    "Sqrt": ca.sqrt,
    "Sub": ca.minus,
    "Switch": ca.if_else,
    "Tanh": ca.tanh,
    "TrueDiv": ca.rdivide,
}
#: Operations that only move entries about, which they can do to the positions instead.
_REARRANGING = (
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
    "Alloc",
    "DimShuffle",
    "Reshape",
    "SpecifyShape",
    "Subtensor",
    "ViewOp",
)


def _axes_last(tensor: Tensor, axes: Sequence[int] | None) -> Tensor:
    """The tensor with these axes joined into one, at the end."""
    axes = range(tensor.index.ndim) if axes is None else axes
    moved = np.moveaxis(tensor.index, axes, range(-len(axes), 0))
    return tensor.reindexed(moved.reshape(*moved.shape[: moved.ndim - len(axes)], -1))


def _perform(node: Apply, values: Sequence[Any]) -> np.ndarray:
    result: list[list[Any]] = [[None]]
    node.op.perform(node, list(values), result)
    return np.asarray(result[0][0])


def _translate(node: Apply, values: list[Any]) -> Value:
    op: Any = node.op
    if type(op).__name__ == "Blockwise" and not op.batch_ndim(node):
        op = op.core_op
    kind = type(op).__name__
    if len(node.outputs) > 1:
        raise UntranslatableError(op)
    if not any(isinstance(value, Tensor) for value in values):
        return _perform(node, values)
    first = values[0]
    if kind == "Shape":
        return np.array(first.index.shape)
    if kind == "Shape_i":
        return np.array(first.index.shape[op.i])
    if kind in _REARRANGING and not any(isinstance(value, Tensor) for value in values[1:]):
        return first.reindexed(_perform(node, [first.index, *values[1:]]).astype(np.intp))
    if kind == "Sum":
        return distinct.weighted_sum(_axes_last(first, op.axis), np.ones(1))
    if kind == "Max":
        return distinct.largest(_axes_last(first, op.axis))
    if kind == "Dot" and not isinstance(values[1], Tensor):
        return distinct.weighted_sum(first.reindexed(first.index[:, None, :]), values[1].T)
    if kind == "Dot" and not isinstance(first, Tensor):
        return distinct.weighted_sum(values[1].reindexed(values[1].index.T), first[:, None, :])
    if kind == "Elemwise":
        kind = type(op.scalar_op).__name__
        if kind == "Second" and not isinstance(values[1], Tensor):
            return np.broadcast_arrays(first.index, values[1])[1]
        if kind == "Second":
            return values[1].reindexed(
                np.broadcast_arrays(getattr(first, "index", first), values[1].index)[1]
            )
        if kind == "Cast" and not node.outputs[0].type.dtype.startswith("float"):
            raise UntranslatableError(op)
        if kind == "Switch" and not isinstance(first, Tensor):
            return distinct.chosen(*values)
        if kind in _SCALAR_OPS:
            return distinct.elementwise(_SCALAR_OPS[kind], values)
    raise UntranslatableError(op)


def lower(nodes: Sequence[Apply], inputs: Mapping[str, Value]) -> Any:
    """The result of the last of `nodes`, with the graph's inputs given by name."""
    known: dict[Variable, Value] = {}

    def value_of(variable: Variable) -> Value:
        if variable.owner is not None:
            return known[variable]
        return variable.data if isinstance(variable, Constant) else inputs[str(variable.name)]

    with np.errstate(all="ignore"):
        for node in nodes:
            known[node.outputs[0]] = result = _translate(node, [value_of(v) for v in node.inputs])
    assert isinstance(result, Tensor)
    return distinct.expression(result)


def density_graph(target: Target) -> tuple[Array, Array]:
    """The log prior and each test's log-likelihood. The inputs are `position` and the data."""
    # Recording where each node was made takes a third of the time.
    with pytensor.config.change_flags(traceback__limit=0), using(TensorBackend()):
        data = mapped(
            lambda path, v: pt.tensor(path, dtype="float64", shape=(None,) * np.ndim(v)),
            target.data,
        )
        return target.log_terms(target.structure, pt.dvector("position"), data)


ValueAndGradient = Callable[[Floats], tuple[float, Floats]]

#: CasADi runs a small density faster number by number than vector by vector.
_MOST_TESTS_TO_UNROLL = 100
_STEPS_PER_VECTOR_STEP = 7

_OVERHEAD, _PER_VECTOR, _PER_NUMBER = 12e-6, 15e-9, 4.5e-9
_graphs: dict[Hashable, list[Apply]] = {}


def _operations(target: Target) -> list[Apply]:
    """The steps of the log density, built once per structure and process."""
    key = (
        target.structure,
        tuple((name, np.ndim(v)) for name, v in sorted(leaves(target.data).items())),
    )
    if key not in _graphs:
        prior, likelihood = density_graph(target)
        function = FunctionGraph(outputs=[prior.sum() + likelihood.sum()], clone=False)
        MergeOptimizer().rewrite(function)
        _graphs[key] = function.toposort()
    return _graphs[key]


class Gradient:
    """The log density of a target and its gradient, as one CasADi function of the position."""

    def __init__(self, target: Target, nodes: Sequence[Apply] | None = None) -> None:
        """`nodes` are the steps of a graph of the position, if that is not the target's own."""
        self.size = len(target.start)
        position = ca.MX.sym("position", self.size)
        inputs: dict[str, Any] = {
            name: np.asarray(v, float) for name, v in leaves(target.data).items()
        }
        inputs["position"] = distinct.vector(position)
        value = lower(nodes or _operations(target), inputs)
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
