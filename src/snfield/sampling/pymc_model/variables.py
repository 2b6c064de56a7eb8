"""The kinds of random variable that the models are made of."""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor.variable import TensorVariable

from snfield.core import log_likelihood
from snfield.core.arrays import Array, using
from snfield.core.scatter import LifeDistribution
from snfield.data.table import AnyTests
from snfield.model.statement import as_recorded, stop_counts
from snfield.sampling.tensors import CompiledBackend
from snfield.support.checks import Floats

#: From an unbounded value and each test's resistance, to a bounded one and the log-Jacobian.
Squeeze = Callable[[Array, Array], tuple[Array, Array]]
#: How near a value is to its bound, given each test's resistance: it is there at 1.
Pressure = Callable[[Array, Array], Array]


def with_tensors(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function with `xp` as PyTensor, whenever PyMC may call it."""

    def call(*arguments: Any) -> Any:
        with using(CompiledBackend()):
            return function(*arguments)

    return call


class BelowFailures(Transform):
    """Moves the bound that the failures put on a variable infinitely far away.

    The prior itself is not truncated: it is the likelihood that is zero beyond the bound.
    """

    name = "bounded"

    def __init__(self, squeeze: Squeeze, pressure: Pressure) -> None:
        self._squeeze, self._pressure = with_tensors(squeeze), with_tensors(pressure)

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self._squeeze(value, _last_axis(inputs[-1]))[0]

    def forward(self, value: Array, *inputs: Array) -> Array:
        return value - pt.log1p(-pt.maximum(self._pressure(value, _last_axis(inputs[-1])), 0.0))

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return self._squeeze(value, _last_axis(inputs[-1]))[1]


def _last_axis(parameter: Array) -> Array:
    return parameter[(0,) * (parameter.ndim - 1)]


def prior(
    label: str,
    family: str,
    *,
    start: Floats,
    log_density: Callable[[Array], Array],
    draw: Callable[[np.random.Generator, int], Floats],
    dim: str | None = None,
    transform: Any = None,
    resistance: Array = None,
) -> TensorVariable:
    """A scalar, or a vector along `dim`, with one of the model's own densities.

    `draw` gives (draw, k) values. With a `resistance`, `transform` is a `BelowFailures`.
    """
    bound = [] if resistance is None else [resistance]
    core = "(k)" if dim else "()"

    def random(*_: Any, rng: np.random.Generator, size: Any) -> Floats:
        size = tuple(() if size is None else size)
        return draw(rng, int(np.prod(size))).reshape(size + np.shape(start))

    def support_point(_: Any, size: Any, first: Array, *rest: Array) -> Array:
        return transform.backward(first, *rest) if rest else first

    return pm.CustomDist(
        label,
        np.asarray(start, float),
        *bound,
        logp=with_tensors(lambda value, *_: log_density(value)),
        random=random,
        support_point=support_point,
        signature=f"{core}{',(n)' * len(bound)}->{core}",
        class_name=family,
        dims=dim,
        default_transform=transform,
    )


def _leaves(node: Any) -> Iterator[Array]:
    """The tensors and arrays in nested dataclasses."""
    if is_dataclass(node):
        for item in fields(node):
            yield from _leaves(getattr(node, item.name))
    elif isinstance(node, TensorVariable) or np.ndim(node) > 0:
        yield node


def _with_leaves(node: Any, leaves: Iterator[Array]) -> Any:
    """The nested dataclasses with other values in the places of their `_leaves`."""
    if is_dataclass(node) and not isinstance(node, type):
        parts = {item.name: _with_leaves(getattr(node, item.name), leaves) for item in fields(node)}
        return replace(node, **parts)
    return next(leaves) if isinstance(node, TensorVariable) or np.ndim(node) > 0 else node


def observed_cycles(lives: LifeDistribution, stress: Array, tests: AnyTests, family: str) -> None:
    """Add `cycles`: the lives at each test's stress, censored where the tests stop."""

    def log_density(cycles: Array, stress: Array, stop: Array, *leaves: Array) -> Array:
        stopped, cycles = pt.ge(cycles, stop), pt.minimum(cycles, stop)
        own = _with_leaves(lives, iter(leaves))
        of_log = log_likelihood(own, stress_range=stress, cycles=cycles, runout=stopped)
        return of_log - pt.switch(stopped, 0.0, pt.log(cycles))

    def random(stress: Floats, stop: Floats, *leaves: Floats, rng: Any, size: Any) -> Floats:
        shares = rng.uniform(1e-16, 1, stop.shape if size is None else size)
        with np.errstate(all="ignore"):
            log_life = _with_leaves(lives, iter(leaves)).log_life(stress, shares)
            return as_recorded(np.exp(log_life), stop)

    pm.CustomDist(
        "cycles",
        stress,
        stop_counts(tests),
        *_leaves(lives),
        logp=with_tensors(log_density),
        random=random,
        class_name=f"Censored{family.title()}",
        observed=tests.cycles,
        dims="specimen",
    )
