"""Each model as an ordinary PyMC model, with named variables and observed lives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import Transform
from pytensor.tensor.variable import TensorVariable
from scipy import special

from snfield.core import log_likelihood
from snfield.core.arrays import Array, NumPyBackend, using
from snfield.core.scatter import LifeDistribution
from snfield.data import AnyTests
from snfield.errors import InputError
from snfield.model import density, effects, level
from snfield.model.base import SHIFT, Model, State, as_recorded, stop_counts, unshifted
from snfield.model.density import default_draws, informed_values, log_normaliser, prior_state
from snfield.model.learned import FREEDOM
from snfield.model.level import LevelModel
from snfield.model.multiaxial import MultiaxialModel
from snfield.model.parameters import Parameters
from snfield.model.strain import StrainModel, log_elastic_strains
from snfield.model.structure import Structure, bounded_variables, quantities, resistance
from snfield.model.uniaxial import UniaxialModel
from snfield.sampling.coordinates import Layout, bounded, nearness, squeeze
from snfield.sampling.labels import Label, labels_of
from snfield.sampling.target import Data
from snfield.sampling.tensors import CompiledBackend
from snfield.support.checks import Floats
from snfield.support.trees import mapped

#: From an unbounded value and each test's `resistance`, to a bounded one and the log-Jacobian.
Squeeze = Callable[[Array, Array], tuple[Array, Array]]
#: How near a value is to its bound, given each test's resistance: it is there at 1.
Nearness = Callable[[Array, Array], Array]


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

    def __init__(self, squeeze: Squeeze, nearness: Nearness) -> None:
        self._squeeze, self._pressure = with_tensors(squeeze), with_tensors(nearness)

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
        signature=f"{core}{',(n)' if bound else ''}->{core}",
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


_EVEN_SCORES = special.ndtri((np.arange(2000) + 0.5) / 2000)
#: How many draws of the user's prior are weighed by the default prior for each one that is kept.
_OFFERED = 50


def _own_user_prior(structure: Structure, name: str) -> bool:
    """Whether the user's prior of this name concerns one variable alone."""
    return name in structure.user_priors and name in structure.variables and name != "slope"


@dataclass(frozen=True)
class _Variable:
    """One variable's prior, as a density and draws of its labelled value."""

    model: UniaxialModel
    #: The constants and the tests, without any variable.
    numbers: Parameters
    layout: Layout
    name: str
    label: Label

    @property
    def structure(self) -> Structure:
        return self.model.structure

    @property
    def dim(self) -> str | None:
        return "knot" if self.name in self.structure.varying else None

    def alone(self, value: Array) -> Parameters:
        """The parameters that hold nothing but this variable."""
        state = value - np.asarray(self.label.offset)
        return replace(self.numbers, state={self.name: state if self.dim else state[None]})

    def _labelled(self, value: Array) -> Array:
        return value if self.dim else value[0]

    def log_density(self, value: Array) -> Array:
        p, model, name = self.alone(value), self.model, self.name
        total = density.log_level(p, name)
        if density.drifts(self.structure, p.constants, name):
            total -= density.drift_penalty(p, name)
        if not _own_user_prior(self.structure, name):
            return total + log_normaliser(model, name)
        with using(NumPyBackend()):
            mass = informed_values(model, name, _EVEN_SCORES)[1].mean()
        return total + density.log_user(p, name) - np.log(mass * p.constants.user_priors[name].sd)

    @property
    def gives_way(self) -> bool:
        """Whether a Potential, which PyMC's forward sampling ignores, holds most of its prior."""
        return self.name in density.described_variables(self.structure) and not _own_user_prior(
            self.structure, self.name
        )

    @cached_property
    def _marginal(self) -> Floats:
        return prior_state(self.model, np.random.default_rng(0))[self.name]

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        if self.gives_way:
            return random.choice(self._marginal, count) + self.label.offset
        if not _own_user_prior(self.structure, self.name):
            return default_draws(self.model, self.name, random, count) + self.label.offset
        scores = random.normal(size=_OFFERED * count)
        values, weights = informed_values(self.model, self.name, scores)
        return random.choice(values, count, p=weights / weights.sum()) + self.label.offset

    def squeeze(self, value: Array, resistance: Array) -> tuple[Array, Array]:
        inside, log_jacobian = bounded(self.alone(value), self.layout, self.name, resistance)
        return self._labelled(inside) + np.asarray(self.label.offset), log_jacobian

    def nearness(self, value: Array, resistance: Array) -> Array:
        return self._labelled(nearness(self.alone(value), self.layout, self.name, resistance))

    def added(self, resistance: Array) -> Array:
        """Add the random variable, and give the variable of the model."""
        data, name, (label, offset) = self.numbers.constants, self.name, self.label
        drifts = density.drifts(self.structure, data, name) and data.contrasts > 0
        informed = _own_user_prior(self.structure, name)
        if not (drifts or informed or self.gives_way) and resistance is None:
            centre, scale = density.level_prior(data, name)
            family = partial(pm.StudentT, nu=FREEDOM) if name in data.learned_priors else pm.Normal
            value = family(
                label, mu=centre + offset, sigma=scale, dims=self.dim, shape=centre.shape
            )
            return self.alone(value).state[name]
        transform = None if resistance is None else BelowFailures(self.squeeze, self.nearness)
        if name in self.structure.uncertain and (least := self.numbers.tests.least_strengths[name]):
            transform = Interval(float(np.log(least) + offset), None)
        plain = "Student" if name in data.learned_priors else "Gaussian"
        value = prior(
            label,
            "Drift" if drifts else "GivenPrior" if informed else plain,
            start=(data.starts[name] if self.dim else data.priors[name].centre) + offset,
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


def add_field(model: UniaxialModel, shift: State) -> Parameters:
    """Add the variables, the lives and the engineer's quantities to the open model."""

    def as_double(path: str, value: Any) -> Floats:
        # PyTensor would take some Python numbers as single precision.
        value = np.asarray(value, float)
        return _off_zero(value) if path.endswith(".mean_ratio") else value

    structure, tests = model.structure, model.observations(model.tests)
    tests, constants, layout, _ = mapped(
        as_double, Data(tests, model.constants, Layout.plain(tests))
    )
    tests = replace(tests, stress=unshifted(tests.stress, shift))
    ratios, open_model = model.reported_ratios, pm.modelcontext(None)
    if structure.varying:
        open_model.add_coords({"knot": model.knots + 0.0, "stress_ratio": ratios})

    labels, hard = labels_of(model), bounded_variables(structure)
    p = numbers = Parameters(structure, {}, constants, tests)
    for name in [name for name in structure.variables if name not in hard] + hard:
        bound = None
        if name in hard:
            # A bound does not depend on the variable that it bounds.
            others = effects.on_reference_curve(p).updated("threshold", np.zeros(1))
            bound = pt.as_tensor(resistance(others, name))
        p = p.updated(name, _Variable(model, numbers, layout, name, labels[name]).added(bound))
    for name in structure.user_priors:
        if not _own_user_prior(structure, name):
            pm.Potential(f"{name}_prior", density.log_user(p, name))
    family = structure.distribution.removesuffix("3")
    lives = effects.of_tests(structure.lives(p, tests.site), p)
    observed_cycles(lives, tests.stress, model.tests, family)

    site = model.site(ratios)
    site = replace(site, mean_ratio=_off_zero(site.mean_ratio))
    by_ratio, single = quantities(model.in_unit(p.state), site)
    for name, value in by_ratio.items():
        pm.Deterministic(name, value * np.ones(len(ratios)), dims="stress_ratio")
    for name, value in single.items():
        if name not in [label.name for label in labels.values()]:
            pm.Deterministic(name, pt.as_tensor(value)[0])
    return p


def _add_strain_field(model: StrainModel, shift: State) -> None:
    p = add_field(model, shift)
    if (responses := model.responses) is not None:
        centre, sd = log_elastic_strains(p, responses[0]), p.value("stress_scatter")[0]
        pm.StudentT(
            "log_stress_over_modulus", nu=FREEDOM, mu=centre, sigma=sd, observed=responses[1]
        )


_MARK = "snfield_part"


class Part(NamedTuple):
    """What `build` added to a PyMC model."""

    model: Model[Any]
    #: The name in the whole model of each variable that was added, by its own name.
    names: dict[str, str]


def _criterion_variable(model: MultiaxialModel, name: str, label: str) -> Array:
    criterion, centre = model.criterion, model.centre(name)
    sds = criterion.prior_sds[name]
    if len(sds) == 1:
        return pm.Normal(label, centre[0], sds[0])[None]
    ends = [model.constants.rho_low, model.constants.rho_high]
    pm.modelcontext(None).add_coord("rho", ends)
    return prior(
        label,
        "LinkedGaussians",
        start=centre,
        log_density=lambda v: sum(criterion.log_prior_terms(name, v - centre)) - np.log(sds).sum(),
        draw=partial(model.prior_draws, name),
        dim="rho",
    )


def _add_multiaxial(model: MultiaxialModel, shift: State) -> None:
    labels = {name: label.name for name, label in labels_of(model).items()}
    state = {name: _criterion_variable(model, name, label) for name, label in labels.items()}
    lives = model.lives(state, model.features(model.loads))
    size = unshifted(model.loads.size, shift)
    observed_cycles(lives, size, model.tests, model.criterion.distribution)
    quantities = model.quantities(state)
    _add_quantities({name: v for name, v in quantities.items() if name not in labels.values()})


def _add_level(model: LevelModel, shift: State) -> None:
    if shift:
        raise InputError(f"One level has no strength, so {SHIFT} does not apply. Leave it out.")
    labels, priors = labels_of(model), model.constants.priors
    centre, sd = priors.pop("threshold")
    state = {name: pm.Normal(labels[name].name, *pair)[None] for name, pair in priors.items()}

    def nearness(value: Array, resistance: Array) -> Array:
        return resistance[0] * pt.exp(value)

    state["threshold"] = prior(
        labels["threshold"].name,
        "Gaussian",
        start=np.asarray(centre),
        log_density=lambda value: pm.logp(pm.Normal.dist(centre, sd), value),
        draw=lambda random, count: random.normal(centre, sd, count),
        transform=BelowFailures(lambda z, c: squeeze(z, nearness(z, c)), nearness),
        resistance=level.resistance(state, model.constants),
    )[None]
    observed_cycles(level.lives(state), np.ones(len(model.tests)), model.tests, "weibull")
    _add_quantities(model.quantities(state))


def _add_quantities(values: State) -> None:
    for name, value in values.items():
        pm.Deterministic(name, value[0])


_BUILDERS: dict[type, Any] = {
    UniaxialModel: add_field,
    StrainModel: _add_strain_field,
    MultiaxialModel: _add_multiaxial,
    LevelModel: _add_level,
}


def _checked_shift(shift: Any, count: int) -> Array:
    rule = f"{SHIFT} must be a tensor with one value for each of the {count} tests, or one for all"
    try:
        tensor = pt.as_tensor(shift)
        value = np.asarray(pm.draw(tensor.shape, mode="FAST_COMPILE"))
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"{rule}. {error}") from None
    if value.tolist() not in ([], [1], [count]):
        raise InputError(f"{rule}, but has the shape {tuple(value.tolist())}.")
    return pm.Deterministic(SHIFT, pt.broadcast_to(tensor, (count,)), dims="specimen")


def build(model: Model[Any], shift: Any = None, *, into: pm.Model | None = None) -> pm.Model:
    """The PyMC model of a model: a new one, or the one that it is added `into`."""
    pymc_model = pm.Model(model=None) if into is None else into
    if hasattr(pymc_model.root, _MARK):
        raise InputError(
            "This PyMC model holds fatigue tests already. Build one model for each table."
        )
    before, count = set(pymc_model.named_vars), len(model.tests)
    try:
        with pymc_model, using(CompiledBackend()):
            if "specimen" not in pymc_model.coords:
                pymc_model.add_coord("specimen", np.arange(count))
            state = {} if shift is None else {SHIFT: _checked_shift(shift, count)}
            _BUILDERS[type(model)](model, state)
    except ValueError as error:
        if not any(words in str(error) for words in ("already exists", "Duplicate", "conflicts")):
            raise
        raise InputError(f"{error} snfield needs that name, so give yours another.") from None
    names = {pymc_model.name_of(name): name for name in pymc_model.named_vars if name not in before}
    setattr(pymc_model.root, _MARK, Part(model, names))
    return pymc_model


def part_of(pymc_model: Any) -> Part:
    """What `build` added to this model."""
    if not hasattr(getattr(pymc_model, "root", None), _MARK):
        raise InputError(
            "This is not a PyMC model from build_model. A copy, such as pm.do makes, does not "
            "count: change the model before you call build_model in it."
        )
    return getattr(pymc_model.root, _MARK)


def own_variables(pymc_model: pm.Model) -> list[Any]:
    """The user's unobserved random variables and Deterministics."""
    ours = part_of(pymc_model).names.values()
    return [
        v
        for v in (*pymc_model.root.free_RVs, *pymc_model.root.deterministics)
        if v.name not in ours
    ]


def is_extended(pymc_model: pm.Model) -> bool:
    """Whether the user has added anything to the model."""
    names = part_of(pymc_model).names
    return SHIFT in names or set(pymc_model.root.named_vars) != set(names.values())
