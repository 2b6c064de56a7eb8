"""Building the PyMC model of any statement, and knowing it again later."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from snfield.core.arrays import Array, using
from snfield.errors import InputError
from snfield.model import level
from snfield.model.level import Level
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Uniaxial
from snfield.model.statement import SHIFT, State, Statement, unshifted
from snfield.sampling.coordinates.positions import squeeze
from snfield.sampling.labels import labels_of
from snfield.sampling.pymc_model.field import add_field
from snfield.sampling.pymc_model.variables import BelowFailures, observed_cycles, prior
from snfield.sampling.tensors import CompiledBackend

_MARK = "snfield_part"


class Part(NamedTuple):
    """What `build` added to a PyMC model."""

    statement: Statement[Any]
    #: The name in the whole model of each variable that was added, by its own name.
    names: dict[str, str]


def _criterion_variable(statement: Multiaxial, name: str, label: str) -> Array:
    criterion, centre = statement.criterion, statement.centre(name)
    sds = criterion.prior_sds[name]
    if len(sds) == 1:
        return pm.Normal(label, centre[0], sds[0])[None]
    ends = [statement.constants[f"rho_{end}"] for end in ("low", "high")]
    pm.modelcontext(None).add_coord("rho", ends)
    return prior(
        label,
        "LinkedGaussians",
        start=centre,
        log_density=lambda v: sum(criterion.log_prior_terms(name, v - centre)) - np.log(sds).sum(),
        draw=partial(statement.prior_draws, name),
        dim="rho",
    )


def _add_multiaxial(statement: Multiaxial, shift: State) -> None:
    labels = {name: label.name for name, label in labels_of(statement).items()}
    state = {name: _criterion_variable(statement, name, label) for name, label in labels.items()}
    lives = statement.lives(state, statement.features(statement.loads))
    size = unshifted(statement.loads.size, shift)
    observed_cycles(lives, size, statement.tests, statement.criterion.distribution)
    quantities = statement.quantities(state)
    _add_quantities({name: v for name, v in quantities.items() if name not in labels.values()})


def _add_level(statement: Level, shift: State) -> None:
    if shift:
        raise InputError(f"One level has no strength, so {SHIFT} does not apply. Leave it out.")
    labels, data = labels_of(statement), statement.data
    priors = level.priors(data)
    centre, sd = priors.pop("threshold")
    state = {name: pm.Normal(labels[name].name, *pair)[None] for name, pair in priors.items()}

    def pressure(value: Array, resistance: Array) -> Array:
        return resistance[0] * pt.exp(value)

    state["threshold"] = prior(
        labels["threshold"].name,
        "Gaussian",
        start=np.asarray(centre),
        log_density=lambda value: pm.logp(pm.Normal.dist(centre, sd), value),
        draw=lambda random, count: random.normal(centre, sd, count),
        transform=BelowFailures(lambda z, c: squeeze(z, pressure(z, c)), pressure),
        resistance=level.resistance(state, data),
    )[None]
    observed_cycles(level.lives(state), np.ones(len(statement.tests)), statement.tests, "weibull")
    _add_quantities(statement.quantities(state))


def _add_quantities(values: State) -> None:
    for name, value in values.items():
        pm.Deterministic(name, value[0])


_BUILDERS: dict[type, Any] = {Uniaxial: add_field, Multiaxial: _add_multiaxial, Level: _add_level}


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


def build(
    statement: Statement[Any], shift: Any = None, *, into: pm.Model | None = None
) -> pm.Model:
    """The PyMC model of a statement: a new one, or the one that it is added `into`."""
    model = pm.Model(model=None) if into is None else into
    if hasattr(model.root, _MARK):
        raise InputError(
            "This PyMC model holds fatigue tests already. Build one model for each table."
        )
    before, count = set(model.named_vars), len(statement.tests)
    try:
        with model, using(CompiledBackend()):
            if "specimen" not in model.coords:
                model.add_coord("specimen", np.arange(count))
            state = {} if shift is None else {SHIFT: _checked_shift(shift, count)}
            _BUILDERS[type(statement)](statement, state)
    except ValueError as error:
        if not any(words in str(error) for words in ("already exists", "Duplicate", "conflicts")):
            raise
        raise InputError(f"{error} snfield needs that name, so give yours another.") from None
    names = {model.name_of(name): name for name in model.named_vars if name not in before}
    setattr(model.root, _MARK, Part(statement, names))
    return model


def part_of(model: Any) -> Part:
    """What `build` added to this model."""
    if not hasattr(getattr(model, "root", None), _MARK):
        raise InputError(
            "This is not a PyMC model from build_model. A copy, such as pm.do makes, does not "
            "count: change the model before you call build_model in it."
        )
    return getattr(model.root, _MARK)


def own_variables(model: pm.Model) -> list[Any]:
    """The user's unobserved random variables and Deterministics."""
    ours = part_of(model).names.values()
    return [v for v in (*model.root.free_RVs, *model.root.deterministics) if v.name not in ours]


def is_extended(model: pm.Model) -> bool:
    """Whether the user has added anything to the model."""
    names = part_of(model).names
    return SHIFT in names or set(model.root.named_vars) != set(names.values())
