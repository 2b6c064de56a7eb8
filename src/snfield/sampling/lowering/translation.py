"""Translating a PyTensor graph, with its data, into a CasADi expression.

PyTensor's own backends take half a minute to compile one model structure. CasADi differentiates
and evaluates an expression without compiling anything. Whatever depends on data alone is computed
here, once.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import casadi as ca
import numpy as np
from pytensor.graph.basic import Apply, Constant, Variable

from snfield.sampling.lowering import distinct
from snfield.sampling.lowering.distinct import Tensor, Value
from snfield.sampling.target import UntranslatableError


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
