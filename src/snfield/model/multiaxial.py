"""The model of multiaxial tests under one criterion."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from snfield.classical.multiaxial.loads import Loads
from snfield.core import log_likelihood
from snfield.core.arrays import Array
from snfield.core.scatter import AboutCurve
from snfield.data.table import MultiaxialTests
from snfield.errors import InputError, choose
from snfield.model import validation
from snfield.model.criteria import CRITERIA, Criterion
from snfield.model.criteria.criterion import standard_columns
from snfield.model.spec import Specification, stress_option, typical
from snfield.model.statement import State, Statement
from snfield.support.checks import Floats

DEFAULT_CRITERION = "mwcm"


def pointwise(criterion: Criterion, state: State, data: State) -> Array:
    """The log-likelihood of each test."""
    lives = criterion.lives(state, data)
    return log_likelihood(
        lives, stress_range=data["size"], cycles=data["cycles"], runout=data["runout"]
    )


def log_prior(criterion: Criterion, state: State, constants: State) -> Array:
    """Every prior, up to a constant."""
    offsets = {name: state[name] - constants[f"centre_{name}"] for name in criterion.prior_sds}
    return sum((term for pair in offsets.items() for term in criterion.log_prior_terms(*pair)), 0.0)


@dataclass(frozen=True, eq=False)
class Multiaxial(Statement[MultiaxialTests]):
    """A criterion of some tests. Saved strengths are in the unit of the tests."""

    kind = "multiaxial"

    @cached_property
    def criterion(self) -> Criterion:
        # Files before format 3 name no criterion.
        kind = CRITERIA[self.settings.get("criterion", DEFAULT_CRITERION)]
        return kind(**self.settings["method"], distribution=self.settings["distribution"])

    @cached_property
    def loads(self) -> Loads:
        return Loads.of_tests(self.tests)

    @property
    def specification(self) -> dict[str, Any]:
        return {"criterion": self.criterion.name} | self.criterion.options

    def describe(self) -> str:
        return self.criterion.describe()

    @property
    def data(self) -> dict[str, Any]:
        """Every number of the posterior, in a form that row order and unit do not change."""
        features = self.features(self.loads)
        return standard_columns(self.tests, self.loads.size, features) | self.constants

    def features(self, loads: Loads) -> dict[str, Floats]:
        """What the criterion needs of these loads."""
        criterion = self.criterion
        if loads.is_history and not criterion.takes_history:
            raise InputError(
                f"The criterion {criterion.name!r} takes sinusoidal normal and shear stress, and "
                "no general stress_history. Give amplitudes, means and phase_deg, or use the "
                "criterion 'findley' or 'mwcm'; an analysis has both in its candidates."
            )
        return loads.remembered(self, lambda own: criterion.features(own, self.constants))

    def lives(self, state: State, features: State) -> AboutCurve:
        """The distribution of life against the size of each load."""
        return self.criterion.lives(state, {**self.constants, **features})

    def centre(self, name: str) -> Floats:
        """The centre of a variable's prior."""
        unit = np.log(self.constants["scale"]) * (name == "strength")
        return self.constants[f"centre_{name}"] + unit

    def prior_draws(self, name: str, random: np.random.Generator, count: int) -> Floats:
        """(draw, k) values of one variable under its prior."""
        sds = self.criterion.prior_sds[name]
        level, *apart = random.normal(0.0, sds, (count, len(sds))).T
        return self.centre(name) + level[:, None] + sum(np.outer(d, [-0.5, 0.5]) for d in apart)

    def quantities(self, state: State) -> dict[str, Array]:
        """What users read, each with a last axis of length one."""
        return self.criterion.quantities(state, self.constants)


def criterion_of(tests: MultiaxialTests, options: dict[str, Any]) -> Criterion:
    """The criterion of these options, which are checked."""
    kind = choose("criterion", options.get("criterion", DEFAULT_CRITERION), CRITERIA)
    own, usual = kind.option_names(), Specification.defaults()
    for name, value in options.items():
        if name not in (*own, "criterion", "ultimate_strength") and value != usual.get(name):
            raise InputError(
                f"{name} does not apply to {tests.source}, which has shear stresses and is fitted "
                f"by the criterion {kind.name!r}. Leave it out."
            )
    return kind(**{name: value for name, value in options.items() if name in own})


def prepare_multiaxial(tests: MultiaxialTests, options: dict[str, Any]) -> Multiaxial:
    """Check the tests against the options, and centre the priors."""
    criterion = criterion_of(tests, options)
    ultimate = stress_option("ultimate_strength", options.get("ultimate_strength"))
    tests.refuse(
        np.abs(tests.stress_mean) + tests.stress_amplitude > (typical(ultimate) or np.inf),
        "the peak stress is above the ultimate strength. Check the columns, or raise it.",
    )
    validation.require_failures(tests)
    criterion, constants, notes = criterion.prepared(tests)
    own = criterion.options
    settings = {"criterion": criterion.name, "distribution": own.pop("distribution"), "method": own}
    scale = float(Loads.of_tests(tests).size.max())
    return Multiaxial(tests, settings | {"notes": notes}, constants | {"scale": scale})
