"""Each kind of model as a density over an unbounded position, which is all that a sampler needs."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.distributions import GAUSSIAN
from snfield.data import FatigueTests
from snfield.errors import InputError
from snfield.model import density, level, multiaxial
from snfield.model.base import Model, State
from snfield.model.criteria import Criterion
from snfield.model.level import LevelModel
from snfield.model.multiaxial import MultiaxialModel
from snfield.model.parameters import Parameters
from snfield.model.strain import StrainModel, stress_log_likelihood
from snfield.model.structure import Structure
from snfield.model.uniaxial import UniaxialModel, in_standard_order, informative
from snfield.sampling.coordinates import Layout, batch_error_of, constrain, search_start, squeeze
from snfield.sampling.strain_lines import place_strain_lines, strain_start
from snfield.support.checks import Floats

_MOST_VALUES_AT_ONCE = 100_000
_START_CANDIDATES = 200
#: Minus the log density of a position that rules a test out.
IMPOSSIBLE = 1e30


class Data(NamedTuple):
    """Every number of a posterior: the tests, the model's constants, and a uniaxial `Layout`.

    `responses` are the stabilised stresses of tests in strain control.
    """

    tests: Any
    constants: Any
    layout: Any = None
    responses: Any = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Target:
    """A posterior density over an unbounded position.

    Attributes
    ----------
    structure
        Every choice that changes the formulas. Targets of one structure share one graph.
    log_terms
        From the structure, a position and the data to the log prior and each test's
        log-likelihood. It is written against `xp`.
    place
        From a position and the data to the model's variables, with the log-Jacobian.
    start
        A position near the mode.
    tilt
        The search for the mode, and nothing else, adds tilt · position to the log density.
    """

    structure: Hashable
    log_terms: Callable[[Any, Array, Data], tuple[Array, Array]]
    data: Data
    place: Callable[[Array, Data], tuple[State, Array]]
    start: Floats
    tilt: Floats | float = 0.0

    def pieces(self, positions: Floats) -> list[Floats]:
        """Rows of positions, in pieces small enough to evaluate against every test."""
        count = -(-len(positions) * len(self.data.tests.cycles) // _MOST_VALUES_AT_ONCE)
        return np.array_split(positions, min(count, len(positions)))

    def state(self, positions: Floats) -> dict[str, Floats]:
        """The model's variables at (chain, draw, position) arrays, with one row per draw."""
        flat = positions.reshape(-1, positions.shape[-1])
        pieces = [self.place(piece, self.data)[0] for piece in self.pieces(flat)]
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    def log_density(self, positions: Floats) -> Floats:
        """The log posterior of each row, by NumPy; minus infinity where it is undefined."""
        values = []
        with np.errstate(all="ignore"):
            for piece in self.pieces(positions):
                prior, likelihood = self.log_terms(self.structure, piece, self.data)
                values.append(prior + likelihood.sum(axis=-1))
        total = np.concatenate(values)
        return np.where(np.isfinite(total), total, -np.inf)


class UntranslatableError(NotImplementedError):
    """The fast sampler has no translation of the PyTensor operation that is its argument."""


def best_start(target: Target) -> Floats:
    """The likeliest of some positions about the target's own start."""
    # The closed forms can lie where a curve's top or a threshold rules out a test.
    noise = np.random.default_rng(0).normal(size=(_START_CANDIDATES, len(target.start)))
    candidates = target.start + noise * np.linspace(0, 1.2, _START_CANDIDATES)[:, None] ** 2
    density = target.log_density(candidates)
    if density.max() < -IMPOSSIBLE:
        raise InputError(
            "No curve of this model can produce these tests: some failure lies beyond the "
            "curve's limit or top. Check the fatigue limit and static strengths, or choose "
            "another curve or mean-stress law."
        )
    return candidates[density.argmax()]


@singledispatch
def target_of(model: Model[Any]) -> Target:
    """The posterior of a model, in a form that row order and unit do not change."""
    raise NotImplementedError(f"A {model.kind} model has no coordinates.")


def _uniaxial_parameters(structure: Structure, position: Array, data: Data) -> tuple[Any, Array]:
    return constrain(
        Parameters.unpacked(structure, position, data.constants, data.tests), data.layout
    )


def _uniaxial_terms(structure: Structure, position: Array, data: Data) -> tuple[Array, Array]:
    p, log_jacobian = _uniaxial_parameters(structure, position, data)
    return density.log_prior(p) + log_jacobian, density.pointwise_log_likelihood(p)


@target_of.register
def _uniaxial(model: UniaxialModel) -> Target:
    tests = informative(model.specification, model.tests)
    return uniaxial_target(model, in_standard_order(tests, model.scale, model.specification))


def uniaxial_target(model: UniaxialModel, tests: FatigueTests) -> Target:
    """The posterior given these tests, in their order."""

    def place(position: Array, data: Data) -> tuple[State, Array]:
        p, log_jacobian = _uniaxial_parameters(model.structure, position, data)
        return p.state, log_jacobian

    p = Parameters(model.structure, {}, model.constants, model.observations(tests))
    start, tilt = search_start(p, layout := Layout.of(p))
    return Target(
        structure=model.structure,
        log_terms=_uniaxial_terms,
        data=Data(p.tests, p.constants, layout),
        place=place,
        start=start,
        tilt=tilt,
    )


def _strain_parameters(structure: Structure, position: Array, data: Data) -> tuple[Any, Array]:
    return place_strain_lines(
        Parameters.unpacked(structure, position, data.constants, data.tests), data.layout
    )


def _strain_terms(structure: Structure, position: Array, data: Data) -> tuple[Array, Array]:
    """The stresses count with the prior, so that each test's term is that of its life alone."""
    p, log_jacobian = _strain_parameters(structure, position, data)
    total = density.log_prior(p) + log_jacobian
    if data.responses is not None:
        total = total + stress_log_likelihood(p, data.responses)
    return total, density.pointwise_log_likelihood(p)


@target_of.register
def _strain(model: StrainModel) -> Target:
    def place(position: Array, data: Data) -> tuple[State, Array]:
        p, log_jacobian = _strain_parameters(model.structure, position, data)
        return p.state, log_jacobian

    tests = model.observations(in_standard_order(model.tests, model.scale, model.specification))
    p = Parameters(model.structure, {}, model.constants, tests)
    return Target(
        structure=model.structure,
        log_terms=_strain_terms,
        data=Data(
            tests,
            model.constants,
            replace(Layout.plain(tests), batch_error=batch_error_of(p)),
            model.responses,
        ),
        place=place,
        start=strain_start(p),
    )


def _criterion_state(criterion: Criterion, position: Array) -> dict[str, Array]:
    state, first = {}, 0
    for name, sds in criterion.prior_sds.items():
        state[name], first = position[..., first : first + len(sds)], first + len(sds)
    return state


def _multiaxial_terms(criterion: Criterion, position: Array, data: Data) -> tuple[Array, Array]:
    state = _criterion_state(criterion, position)
    prior = multiaxial.log_prior(criterion, state, data.constants)
    lives = criterion.lives(state, data.constants, data.tests.features)
    return prior, data.tests.log_likelihood(lives)


@target_of.register
def _multiaxial(model: MultiaxialModel) -> Target:
    def place(position: Array, _: Data) -> tuple[State, Array]:
        state = _criterion_state(model.criterion, position)
        return state | {"strength": state["strength"] + np.log(model.scale)}, 0.0

    return Target(
        structure=model.criterion,
        log_terms=_multiaxial_terms,
        data=Data(model.observations, model.constants),
        place=place,
        start=np.hstack([model.constants.centres[name] for name in model.criterion.prior_sds]),
    )


def _level_state(position: Array, data: Data) -> tuple[dict[str, Array], Array]:
    """The variables, with the threshold kept below the shortest failure, and the log-Jacobian."""
    median, scatter, free = (position[..., i][..., None] for i in range(3))
    nearness = level.resistance({"median": median}, data.constants) * xp.exp(free)
    threshold, shift = squeeze(free, nearness)
    return {"median": median, "scatter": scatter, "threshold": threshold}, shift


def _level_terms(_: Any, position: Array, data: Data) -> tuple[Array, Array]:
    state, log_prior = _level_state(position, data)
    for name, (centre, sd) in data.constants.priors.items():
        log_prior = log_prior + GAUSSIAN.log_density((state[name] - centre) / sd)
    return log_prior.sum(axis=-1), data.tests.log_likelihood(level.lives(state))


@target_of.register
def _level(model: LevelModel) -> Target:
    priors = model.constants.priors
    return Target(
        structure=model.kind,
        log_terms=_level_terms,
        data=Data(model.observations, model.constants),
        place=_level_state,
        start=np.array([priors["median"][0], priors["scatter"][0], -1.0]),
    )
