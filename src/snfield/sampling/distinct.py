"""Tensors that compute each distinct value once, and only if the result needs it.

A tensor is a column of distinct values and an array of positions in that column. Replicate tests
thus share their work, and a failure never evaluates the branch that is meant for run-outs.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from itertools import count
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Rows = NDArray[np.intp]
#: A CasADi function, and the rows of other columns that are its arguments.
Recipe = tuple[Callable[..., Any], list[tuple["Deferred", Rows]]]


@dataclass(frozen=True, eq=False)
class Deferred:
    """Values that are not computed yet. `recipe` says how to compute some of their rows."""

    size: int
    recipe: Callable[[Rows], Recipe]
    #: Every column is younger than those that it is made from.
    age: int = field(default_factory=count().__next__)
    #: The results of operations on this column, so that none is built twice.
    results: dict[Any, "Tensor"] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Tensor:
    """`column[index]`."""

    column: Deferred
    index: Rows

    def reindexed(self, index: Rows) -> "Tensor":
        return Tensor(self.column, index)


Value = Tensor | np.ndarray


def _key(value: Any) -> Any:
    if isinstance(value, Tensor):
        return value.column, _key(value.index)
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    return tuple(map(_key, value)) if isinstance(value, list) else value


def _built_once(operation: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """The operation, which gives the very same tensor for equal arguments."""

    @wraps(operation)
    def remembering(*arguments: Any) -> Tensor:
        values = (v for given in arguments for v in (given if isinstance(given, list) else [given]))
        if (first := next((v for v in values if isinstance(v, Tensor)), None)) is None:
            return operation(*arguments)
        if (key := (operation, *map(_key, arguments))) not in first.column.results:
            first.column.results[key] = operation(*arguments)
        return first.column.results[key]

    return remembering


def _take(values: Any, rows: Rows) -> Any:
    whole = np.array_equal(rows, np.arange(values.shape[0]))
    return values if whole else values[rows.tolist()]


def vector(values: Any) -> Tensor:
    """A CasADi column as a tensor."""
    size = values.shape[0]
    return Tensor(Deferred(size, lambda rows: (lambda: _take(values, rows), [])), np.arange(size))


def _as_tensor(value: Value) -> Tensor:
    if isinstance(value, Tensor):
        return value
    distinct, index = np.unique(value, return_inverse=True)
    return vector(ca.DM(distinct.astype(float))).reindexed(index.reshape(np.shape(value)))


def _distinct_rows(table: np.ndarray) -> tuple[np.ndarray, Rows]:
    """The distinct rows along the last axis, and the position of each row among them."""
    flat = np.ascontiguousarray(table.reshape(-1, table.shape[-1]))
    keys = flat.view(f"V{flat.itemsize * flat.shape[1]}").ravel()
    _, first, position = np.unique(keys, return_index=True, return_inverse=True)
    # The order of first appearance lets most arguments be used whole, without a copy.
    order = np.argsort(first)
    return flat[first[order]], np.argsort(order)[position].reshape(table.shape[:-1])


@_built_once
def elementwise(function: Callable[..., Any], values: Sequence[Value]) -> Tensor:
    """A function of each entry, with NumPy's broadcasting."""
    tensors = [_as_tensor(value) for value in values]
    table, index = _distinct_rows(np.stack(np.broadcast_arrays(*(t.index for t in tensors)), -1))

    def recipe(rows: Rows) -> Recipe:
        # CasADi broadcasts a single value faster than it copies one.
        picks = [pick if np.ptp(pick) else pick[:1] for pick in table[rows].T]
        return function, [(t.column, pick) for t, pick in zip(tensors, picks, strict=True)]

    return Tensor(Deferred(len(table), recipe), index)


@_built_once
def chosen(condition: np.ndarray, when_true: Value, when_false: Value) -> Tensor:
    """`where`, for a condition that is known."""
    first, second = _as_tensor(when_true), _as_tensor(when_false)
    split = first.column.size

    def recipe(rows: Rows) -> Recipe:
        parts = (first.column, rows[rows < split]), (second.column, rows[rows >= split] - split)
        return ca.vertcat, [part for part in parts if len(part[1])]

    index = np.where(condition, first.index, second.index + split)
    return Tensor(Deferred(split + second.column.size, recipe), index)


@_built_once
def weighted_sum(tensor: Tensor, weights: np.ndarray) -> Tensor:
    """The sum along the last axis of the tensor times known weights."""
    table, index = _distinct_rows(np.concatenate(np.broadcast_arrays(tensor.index, weights), -1))

    def recipe(rows: Rows) -> Recipe:
        terms, factors = np.split(table[rows], 2, axis=1)
        used, places = np.unique(terms.ravel().astype(np.intp), return_inverse=True)
        sums = np.repeat(np.arange(len(rows)), terms.shape[1])
        matrix = sparse.csc_matrix((factors.ravel(), (sums, places)))
        matrix.eliminate_zeros()
        return lambda values: ca.densify(ca.DM(matrix) @ values), [(tensor.column, used)]

    return Tensor(Deferred(len(table), recipe), index)


@_built_once
def largest(tensor: Tensor) -> Tensor:
    """The maximum along the last axis."""
    flat = tensor.index.reshape(-1, tensor.index.shape[-1])

    def recipe(rows: Rows) -> Recipe:
        arguments = [(tensor.column, np.unique(flat[row])) for row in rows]
        return lambda *groups: ca.vertcat(*map(ca.mmax, groups)), arguments

    return Tensor(
        Deferred(len(flat), recipe), np.arange(len(flat)).reshape(tensor.index.shape[:-1])
    )


def expression(tensor: Tensor) -> Any:
    """The entries of a tensor as a CasADi column."""
    requests: dict[Deferred, list[Rows]] = defaultdict(
        list, {tensor.column: [tensor.index.ravel()]}
    )
    plans: dict[Deferred, tuple[Rows, Recipe]] = {}
    while requests:
        column = max(requests, key=lambda waiting: waiting.age)
        rows = np.unique(np.concatenate(requests.pop(column)))
        plans[column] = rows, column.recipe(rows)
        for source, wanted in plans[column][1][1]:
            requests[source].append(wanted)

    computed: dict[Deferred, Any] = {}

    def fetch(column: Deferred, rows: Rows) -> Any:
        return _take(computed[column], np.searchsorted(plans[column][0], rows))

    for column, (_, (function, arguments)) in reversed(plans.items()):
        computed[column] = function(*(fetch(*argument) for argument in arguments))
    return fetch(tensor.column, tensor.index.ravel())
