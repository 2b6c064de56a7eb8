"""From a PyTensor graph to CasADi, for terms and curves that users wrote with PyTensor."""

from collections.abc import Callable, Mapping, Sequence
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
from snfield.sampling.tracing import OPERATIONS, axes_last
from snfield.support.trees import leaves, mapped

_ALIASES = {
    **{"EQ": "equal", "GE": "greater_equal", "GT": "greater", "LE": "less_equal", "LT": "less"},
    **{"ArcTan": "arctan", "Mul": "multiply", "Neg": "negative", "Pow": "power"},
    **{"Sub": "subtract", "Switch": "where", "TrueDiv": "divide"},
}
#: By the names of PyTensor's scalar operations.
_SCALAR_OPS: dict[str, Callable[..., Any]] = {
    **{name.capitalize(): operation for name, operation in OPERATIONS.items()},
    **{name: OPERATIONS[own] for name, own in _ALIASES.items()},
    "AND": ca.logic_and,
    "Cast": lambda x: x,
    "Identity": lambda x: x,
    "Log1mexp": lambda x: ca.log(-ca.expm1(x)),
    "NEQ": ca.ne,
    "OR": ca.logic_or,
    "Reciprocal": lambda x: 1 / x,
    "Sqr": lambda x: x * x,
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
        return distinct.weighted_sum(axes_last(first, op.axis), np.ones(1))
    if kind == "Max":
        return distinct.largest(axes_last(first, op.axis))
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


def _lowered(nodes: Sequence[Apply], inputs: Mapping[str, Value]) -> Any:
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


def translated_density(target: Target, position: Any, nodes: Sequence[Apply] | None) -> Any:
    """As `traced_density`. `nodes` are the steps of a graph, if that is not the target's own."""
    if nodes is None:
        prior, likelihood = density_graph(target)
        function = FunctionGraph(outputs=[prior.sum() + likelihood.sum()], clone=False)
        MergeOptimizer().rewrite(function)
        nodes = function.toposort()
    inputs: dict[str, Any] = {k: np.asarray(v, float) for k, v in leaves(target.data).items()}
    return _lowered(nodes, inputs | {"position": distinct.vector(position)})
