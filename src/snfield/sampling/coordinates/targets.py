"""Each kind of model as a density over the sampler's position."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from snfield.classical.multiaxial.method import Method
from snfield.core.arrays import Array, xp
from snfield.core.distributions import GAUSSIAN
from snfield.model import density, level, multiaxial
from snfield.model.level import Level
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Uniaxial, in_standard_order, informative
from snfield.model.statement import State, Statement
from snfield.model.structure import Model, unpack
from snfield.sampling.coordinates import positions
from snfield.sampling.target import Target
from snfield.support.checks import Floats


@singledispatch
def target_of(statement: Statement[Any]) -> Target:
    """The posterior of a statement, in a form that row order and unit do not change."""
    raise NotImplementedError(f"A {statement.kind} model has no coordinates.")


def _uniaxial_terms(model: Model, position: Array, data: State) -> tuple[Array, Array]:
    p, log_jacobian = positions.constrain(unpack(model, position, data))
    return density.log_prior(p) + log_jacobian, density.pointwise_log_likelihood(p)


@target_of.register
def _uniaxial(statement: Uniaxial) -> Target:
    setup = statement.setup
    spec, model = setup.specification, setup.specification.model
    data = setup.data(in_standard_order(informative(spec, statement.tests), setup.scale))
    data |= positions.layout(model, data)
    start, tilt = positions.search_start(model, data)
    return Target(
        structure=model,
        log_terms=_uniaxial_terms,
        data=data,
        variables=lambda rows: positions.constrain(unpack(model, rows, data))[0].state,
        start=start,
        tilt=tilt,
    )


def _ends(position: Array) -> dict[str, Array]:
    return {name: position[..., 2 * i : 2 * i + 2] for i, name in enumerate(multiaxial.PRIOR_SDS)}


def _multiaxial_terms(
    structure: tuple[Method, str], position: Array, data: State
) -> tuple[Array, Array]:
    state = _ends(position)
    return multiaxial.log_prior(state, data), multiaxial.pointwise(structure, state, data)


@target_of.register
def _multiaxial(statement: Multiaxial) -> Target:
    method, constants = statement.method, statement.constants

    def variables(rows: Floats) -> State:
        state = _ends(rows)
        return state | {"strength": state["strength"] + np.log(constants["scale"])}

    # The limit and the sensitivity are in the tests' ρ already, and change no formula.
    formulas = replace(method, rho_limit=None, mean_stress_sensitivity=1.0)
    return Target(
        structure=(formulas, statement.distribution),
        log_terms=_multiaxial_terms,
        data=multiaxial.standard_columns(statement.tests, method, statement.plane) | constants,
        variables=variables,
        start=np.hstack([constants[f"centre_{name}"] for name in multiaxial.PRIOR_SDS]),
    )


def _level_state(position: Array, data: State) -> tuple[dict[str, Array], Array]:
    """The variables, with the threshold kept below the shortest failure, and the log-Jacobian."""
    median, scatter, free = (position[..., i][..., None] for i in range(3))
    pressure = xp.expm1(median - data["log_shortest"]) * xp.exp(free)
    threshold, shift = positions.squeeze(free, pressure)
    return {"median": median, "scatter": scatter, "threshold": threshold}, shift


def _level_terms(_: Any, position: Array, data: State) -> tuple[Array, Array]:
    state, log_prior = _level_state(position, data)
    for name, (centre, sd) in level.priors(data).items():
        log_prior = log_prior + GAUSSIAN.log_density((state[name] - centre) / sd)
    return log_prior.sum(axis=-1), level.log_likelihood(state, data["cycles"], data["runout"])


@target_of.register
def _level(statement: Level) -> Target:
    data = statement.data
    priors = level.priors(data)
    return Target(
        structure=statement.kind,
        log_terms=_level_terms,
        data=data,
        variables=lambda rows: _level_state(rows, data)[0],
        start=np.array([priors["median"][0], priors["scatter"][0], -1.0]),
    )
