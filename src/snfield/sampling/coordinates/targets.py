"""Each kind of model as a density over the sampler's position."""

from functools import singledispatch
from typing import Any

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.distributions import GAUSSIAN
from snfield.data.table import FatigueTests
from snfield.model import density, level, multiaxial
from snfield.model.criteria import Criterion
from snfield.model.level import Level
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Setup, Uniaxial, in_standard_order, informative
from snfield.model.statement import State, Statement
from snfield.model.structure import Model, unpack
from snfield.sampling.coordinates import positions
from snfield.sampling.target import Target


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
    tests = informative(setup.specification, statement.tests)
    return uniaxial_target(setup, in_standard_order(tests, setup.scale, setup.specification))


def uniaxial_target(setup: Setup, tests: FatigueTests) -> Target:
    """The posterior given these tests, in their order."""
    model, data = setup.specification.model, setup.data(tests)

    def place(position: Array, data: State) -> tuple[State, Array]:
        p, log_jacobian = positions.constrain(unpack(model, position, data))
        return p.state, log_jacobian

    data |= positions.layout(model, data)
    start, tilt = positions.search_start(model, data)
    return Target(
        structure=model,
        log_terms=_uniaxial_terms,
        data=data,
        place=place,
        start=start,
        tilt=tilt,
    )


def _criterion_state(criterion: Criterion, position: Array) -> dict[str, Array]:
    state, first = {}, 0
    for name, sds in criterion.prior_sds.items():
        state[name], first = position[..., first : first + len(sds)], first + len(sds)
    return state


def _multiaxial_terms(criterion: Criterion, position: Array, data: State) -> tuple[Array, Array]:
    arguments = criterion, _criterion_state(criterion, position), data
    return multiaxial.log_prior(*arguments), multiaxial.pointwise(*arguments)


@target_of.register
def _multiaxial(statement: Multiaxial) -> Target:
    criterion, constants = statement.criterion, statement.constants

    def place(position: Array, _: State) -> tuple[State, Array]:
        state = _criterion_state(criterion, position)
        return state | {"strength": state["strength"] + np.log(constants["scale"])}, 0.0

    return Target(
        structure=criterion,
        log_terms=_multiaxial_terms,
        data=statement.data,
        place=place,
        start=np.hstack([constants[f"centre_{name}"] for name in criterion.prior_sds]),
    )


def _level_state(position: Array, data: State) -> tuple[dict[str, Array], Array]:
    """The variables, with the threshold kept below the shortest failure, and the log-Jacobian."""
    median, scatter, free = (position[..., i][..., None] for i in range(3))
    pressure = level.resistance({"median": median}, data) * xp.exp(free)
    threshold, shift = positions.squeeze(free, pressure)
    return {"median": median, "scatter": scatter, "threshold": threshold}, shift


def _level_terms(_: Any, position: Array, data: State) -> tuple[Array, Array]:
    state, log_prior = _level_state(position, data)
    for name, (centre, sd) in level.priors(data).items():
        log_prior = log_prior + GAUSSIAN.log_density((state[name] - centre) / sd)
    return log_prior.sum(axis=-1), level.pointwise(state, data["cycles"], data["runout"])


@target_of.register
def _level(statement: Level) -> Target:
    data = statement.data
    priors = level.priors(data)
    return Target(
        structure=statement.kind,
        log_terms=_level_terms,
        data=data,
        place=_level_state,
        start=np.array([priors["median"][0], priors["scatter"][0], -1.0]),
    )
