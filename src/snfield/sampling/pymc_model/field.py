"""The uniaxial model in PyMC."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from scipy import special

from snfield.core.arrays import Array, NumPyBackend, using
from snfield.model import bounds, density, effects, prior_draws
from snfield.model.learned import FREEDOM
from snfield.model.quantities import quantities
from snfield.model.setup import Setup, Uniaxial
from snfield.model.statement import State, unshifted
from snfield.model.structure import Model, Parameters
from snfield.sampling.coordinates import positions
from snfield.sampling.labels import Label, labels_of
from snfield.sampling.pymc_model.variables import BelowFailures, observed_cycles, prior
from snfield.support.checks import Floats

_EVEN_SCORES = special.ndtri((np.arange(2000) + 0.5) / 2000)
#: How many draws of the user's prior are weighed by the default prior for each one that is kept.
_OFFERED = 50


def _own_user_prior(model: Model, name: str) -> bool:
    """Whether the user's prior of this name concerns one variable alone."""
    return name in model.user_priors and name in model.variables and name != "slope"


@dataclass(frozen=True)
class _Variable:
    """One variable's prior, as a density and draws of its labelled value."""

    setup: Setup
    data: State
    name: str
    label: Label

    @property
    def model(self) -> Model:
        return self.setup.specification.model

    @property
    def dim(self) -> str | None:
        return "knot" if self.name in self.model.varying else None

    def alone(self, value: Array) -> Parameters:
        """The parameters that hold nothing but this variable."""
        state = value - np.asarray(self.label.offset)
        return Parameters(self.model, {self.name: state if self.dim else state[None]}, self.data)

    def _labelled(self, value: Array) -> Array:
        return value if self.dim else value[0]

    def log_density(self, value: Array) -> Array:
        p, setup, name = self.alone(value), self.setup, self.name
        total = density.log_level(p, name)
        if density.drifts(self.model, self.data, name):
            total -= density.drift_penalty(p, name)
        if not _own_user_prior(self.model, name):
            return total + prior_draws.log_normaliser(setup, name)
        with using(NumPyBackend()):
            mass = prior_draws.informed_values(setup, name, _EVEN_SCORES)[1].mean()
        return total + density.log_user(p, name) - np.log(mass * self.data[f"user_sd_{name}"])

    @property
    def gives_way(self) -> bool:
        """Whether a Potential, which PyMC's forward sampling ignores, holds most of its prior."""
        return self.name in density.described_variables(self.model) and not _own_user_prior(
            self.model, self.name
        )

    @cached_property
    def _marginal(self) -> Floats:
        return prior_draws.prior_state(self.setup, np.random.default_rng(0))[self.name]

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        if self.gives_way:
            return random.choice(self._marginal, count) + self.label.offset
        if not _own_user_prior(self.model, self.name):
            return (
                prior_draws.default_draws(self.setup, self.name, random, count) + self.label.offset
            )
        scores = random.normal(size=_OFFERED * count)
        values, weights = prior_draws.informed_values(self.setup, self.name, scores)
        return random.choice(values, count, p=weights / weights.sum()) + self.label.offset

    def squeeze(self, value: Array, resistance: Array) -> tuple[Array, Array]:
        bounded, log_jacobian = positions.bounded(self.alone(value), self.name, resistance)
        return self._labelled(bounded) + np.asarray(self.label.offset), log_jacobian

    def pressure(self, value: Array, resistance: Array) -> Array:
        return self._labelled(positions.pressure(self.alone(value), self.name, resistance))

    def added(self, resistance: Array) -> Array:
        """Add the random variable, and give the variable of the statement."""
        data, name, (label, offset) = self.data, self.name, self.label
        drifts = density.drifts(self.model, data, name) and data["contrasts"] > 0
        informed = _own_user_prior(self.model, name)
        if not (drifts or informed or self.gives_way) and resistance is None:
            centre, scale = density.level_prior(data, name)
            family = (
                partial(pm.StudentT, nu=FREEDOM) if density.is_learned(data, name) else pm.Normal
            )
            value = family(
                label, mu=centre + offset, sigma=scale, dims=self.dim, shape=centre.shape
            )
            return self.alone(value).state[name]
        transform = None if resistance is None else BelowFailures(self.squeeze, self.pressure)
        if name in self.model.uncertain and data[f"least_{name}"] > 0:
            transform = Interval(float(np.log(data[f"least_{name}"]) + offset), None)
        plain = "Student" if density.is_learned(data, name) else "Gaussian"
        value = prior(
            label,
            "Drift" if drifts else "GivenPrior" if informed else plain,
            start=data[f"start_{name}" if self.dim else f"centre_{name}"] + offset,
            log_density=self.log_density,
            draw=self.draw,
            dim=self.dim,
            transform=transform,
            resistance=resistance,
        )
        return self.alone(value).state[name]


def _off_zero(mean_ratios: Floats) -> Floats:
    """The values moved by one rounding error, so that none of q, 1 + q and 1 − q is exactly zero.

    PyTensor 2 rewrites zeros over a tensor for ever. Hiding them in a shared variable would make
    PyMC's posterior predictive sampling draw every variable that depends on them from its prior.
    """
    return np.where(mean_ratios == 0, 1e-100, np.nextafter(mean_ratios, 0))


def add_field(statement: Uniaxial, shift: State) -> None:
    """Add the variables, the lives and the engineer's quantities to the open model."""
    setup, tests = statement.setup, statement.tests
    model, data = setup.specification.model, setup.data(tests)
    # PyTensor would take some Python numbers as single precision.
    data = {k: np.asarray(v, float) for k, v in (data | positions.membership(data)).items()}
    data |= {k: _off_zero(v) for k, v in data.items() if k.endswith("_mean_ratio")}
    data["stress_range"] = unshifted(data["stress_range"], shift)
    ratios, open_model = setup.reported_ratios(tests), pm.modelcontext(None)
    if model.varying:
        open_model.add_coords({"knot": setup.knots + 0.0, "stress_ratio": ratios})

    labels, hard = labels_of(statement), bounds.hard_bounded(model)
    p = Parameters(model, {}, data)
    for name in [name for name in model.variables if name not in hard] + hard:
        resistance = None
        if name in hard:
            # A bound does not depend on the variable that it bounds.
            others = p.updated("threshold", np.zeros(1))
            others = replace(others, constants=effects.reference_data(p))
            resistance = pt.as_tensor(bounds.resistance(others, name))
        p = p.updated(name, _Variable(setup, data, name, labels[name]).added(resistance))
    for name in model.user_priors:
        if not _own_user_prior(model, name):
            pm.Potential(f"{name}_prior", density.log_user(p, name))
    family = model.distribution.removesuffix("3")
    lives = effects.of_tests(model.lives(p, p.site("test")), p)
    observed_cycles(lives, data["stress_range"], tests, family)

    site = setup.site(ratios)
    site = replace(site, mean_ratio=_off_zero(site.mean_ratio))
    by_ratio, single = quantities(setup.in_unit(p.state), site)
    for name, value in by_ratio.items():
        pm.Deterministic(name, value * np.ones(len(ratios)), dims="stress_ratio")
    for name, value in single.items():
        if name not in [label.name for label in labels.values()]:
            pm.Deterministic(name, pt.as_tensor(value)[0])
