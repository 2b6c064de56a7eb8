"""The model of multiaxial tests under one criterion."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.core.arrays import Array
from snfield.core.scatter import AboutCurve
from snfield.data import MultiaxialTests
from snfield.errors import InputError, choose
from snfield.model.base import Model, Observations, State, by_variable
from snfield.model.criteria import CRITERIA, Criterion
from snfield.model.criteria.criterion import CriterionConstants, in_standard_form
from snfield.model.specification import Specification, require_failures, stress_option, typical
from snfield.support.checks import Floats

DEFAULT_CRITERION = "mwcm"


def log_prior(criterion: Criterion, state: State, constants: CriterionConstants) -> Array:
    """Every prior, up to a constant."""
    offsets = {name: state[name] - constants.centres[name] for name in criterion.prior_sds}
    return sum((term for pair in offsets.items() for term in criterion.log_prior_terms(*pair)), 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class MultiaxialModel(Model[MultiaxialTests]):
    """A criterion of some tests. Its draws of strength are in the unit of the tests."""

    criterion: Criterion
    constants: CriterionConstants
    #: The largest tested size, which is the unit of the centres of the priors.
    scale: float

    kind = "multiaxial"

    @cached_property
    def loads(self) -> MultiaxialLoads:
        return MultiaxialLoads.of_tests(self.tests)

    @property
    def keywords(self) -> dict[str, Any]:
        return {"criterion": self.criterion.name} | self.criterion.options

    def describe(self) -> str:
        return self.criterion.describe()

    def saved(self) -> tuple[dict[str, Any], dict[str, Any]]:
        own = self.criterion.options
        numbers: dict[str, Any] = vars(self.constants) | {"scale": self.scale}
        numbers |= {f"centre_{name}": centre for name, centre in numbers.pop("centres").items()}
        settings = {"criterion": self.criterion.name, "distribution": own.pop("distribution")}
        return settings | {"method": own}, {k: v for k, v in numbers.items() if v is not None}

    @classmethod
    def restored(
        cls, tests: MultiaxialTests, settings: Mapping[str, Any], constants: State
    ) -> Self:
        # Files before format 3 name no criterion.
        kind = CRITERIA[settings.get("criterion", DEFAULT_CRITERION)]
        plain = {name: constants.get(name) for name in ("log_middle", "rho_low", "rho_high")}
        return cls(
            tests=tests,
            criterion=kind(**settings["method"], distribution=settings["distribution"]),
            constants=CriterionConstants(centres=by_variable(constants, "centre_"), **plain),
            scale=constants["scale"],
        )

    @property
    def observations(self) -> Observations:
        """The tests, in a form that row order and unit do not change."""
        return in_standard_form(self.tests, self.loads.size, self.features(self.loads))

    def features(self, loads: MultiaxialLoads) -> dict[str, Floats]:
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
        return self.criterion.lives(state, self.constants, features)

    def centre(self, name: str) -> Floats:
        """The centre of a variable's prior."""
        return self.constants.centres[name] + (np.log(self.scale) if name == "strength" else 0.0)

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


def prepare_multiaxial(tests: MultiaxialTests, options: dict[str, Any]) -> MultiaxialModel:
    """Check the tests against the options, and centre the priors."""
    criterion = criterion_of(tests, options)
    ultimate = stress_option("ultimate_strength", options.get("ultimate_strength"))
    tests.refuse(
        np.abs(tests.stress_mean) + tests.stress_amplitude > (typical(ultimate) or np.inf),
        "the peak stress is above the ultimate strength. Check the columns, or raise it.",
    )
    require_failures(tests)
    criterion, constants, notes = criterion.prepared(tests)
    scale = float(MultiaxialLoads.of_tests(tests).size.max())
    return MultiaxialModel(
        tests=tests, notes=tuple(notes), criterion=criterion, constants=constants, scale=scale
    )
