"""The uniaxial model with its numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.model import effects, learned, terms, validation
from snfield.model.angles import AngleProcess
from snfield.model.quantities import shown_ratios
from snfield.model.registry import fingerprint, require_registered
from snfield.model.spec import Specification
from snfield.model.statement import State, Statement, rounded
from snfield.model.structure import Parameters
from snfield.model.values import LOG_STRESSES, STRESS_OPTIONS, Site
from snfield.support.checks import Floats

#: A fixed limit is lowered to this share of the ceiling at ratios where it would come closer.
LIMIT_CAP = 0.8


@dataclass(frozen=True, kw_only=True, eq=False)
class Setup:
    """A model with its numbers, without the tests.

    Attributes
    ----------
    scale
        The stress that is the unit of every stress in `constants` and in the sampled state.
    knots
        The stress ratios at which the varying variables are sampled.
    constants
        Reference lives, fixed stresses and prior settings.
    notes
        What had to be assumed, in words.
    stream
        A checksum of the tests. With the seed it picks the random numbers of untested ratios, so
        that two campaigns do not share them. Fits saved before format 3 have none.
    """

    specification: Specification
    scale: float
    knots: Floats
    constants: dict[str, Any]
    notes: tuple[str, ...] = ()
    stream: int | None = None

    @property
    def process(self) -> AngleProcess | None:
        """The prior that ties the knots together, if there is one."""
        spec = self.specification
        return spec.model.law.process(
            self.knots, stretch=spec.learns, pinned=spec.gives_sensitivity
        )

    def site(self, ratios: Floats) -> Site:
        if (process := self.process) is None:
            weights = self.specification.model.law.weights(self.knots, ratios)
            return Site(cycle.mean_ratio(ratios), weights)
        angles = cycle.haigh_angle(ratios)
        weights, at_knots = process.weights(angles), learned.courses(self.constants, process.knots)
        bulges = {
            name: course - at_knots[name] @ weights
            for name, course in learned.courses(self.constants, angles).items()
        }
        bulges = {name: bulge for name, bulge in bulges.items() if np.abs(bulge).max() > 1e-8}
        return Site(cycle.mean_ratio(ratios), weights, bulges=bulges)

    def test_site(self, ratios: Floats) -> Site:
        """The site of tests. Pooled ones take their knot's variables, but keep their own ratio."""
        site = self.site(ratios)
        if "pooled" not in self.constants:
            return site
        return Site(site.mean_ratio, np.eye(len(self.knots))[:, site.weights.argmax(axis=0)])

    def data(self, tests: FatigueTests) -> dict[str, Any]:
        """Every number of the posterior given these tests, which keep their order."""
        data = self.constants | site_arrays("test", self.test_site(rounded(tests.stress_ratio)))
        data |= {
            "stress_range": rounded(tests.stress_range / self.scale),
            "cycles": tests.cycles,
            "runout": tests.runout,
        }
        data |= effects.as_data(effects.design_of(self.specification.terms, tests))
        for name, (_, stress) in validation.demands(self.specification, tests).items():
            data[f"least_{name}"] = rounded(max(stress.max(), 0.0) / self.scale)
            if self.specification.terms:
                data[f"share_of_{name}"] = rounded(stress / tests.stress_range)
        return data

    def reported_ratios(self, tests: FatigueTests) -> Floats:
        """The tested ratios; or that of the reversed curve, for a law that has one."""
        model = self.specification.model
        if not model.law.interpolates:
            return tests.ratios + 0.0
        return shown_ratios(tests) if model.varying else self.knots

    def in_unit(self, state: State) -> Parameters:
        """Values of the variables, and the constants, in the unit of the tests."""
        spec = self.specification
        shifted = {
            name: value + np.log(self.scale) * (name in LOG_STRESSES)
            for name, value in state.items()
        }
        constants = dict(self.constants)
        for name in set(STRESS_OPTIONS) & set(constants):
            given = getattr(spec, name)
            constants[name] = constants[name] * self.scale if given is None else given
        return Parameters(spec.model, shifted, constants)


@dataclass(frozen=True, eq=False)
class Uniaxial(Statement[FatigueTests]):
    """A P-S-N field over the stress ratios."""

    kind = "uniaxial"

    def __post_init__(self) -> None:
        if saved := self.settings.get("own_curve"):
            require_registered(self.settings["specification"]["curve"], saved)

    @classmethod
    def of(cls, setup: Setup, tests: FatigueTests) -> Self:
        """These tests, under the model and the priors of `setup`."""
        settings: dict[str, Any] = {
            "specification": setup.specification.to_table(),
            "notes": list(setup.notes),
            "stream": setup.stream,
            "own_curve": fingerprint(setup.specification.curve),
        }
        if setup.specification.terms:
            settings["terms"] = terms.to_tables(setup.specification.terms)
        return cls(tests, settings, setup.constants | {"scale": setup.scale, "knots": setup.knots})

    @cached_property
    def setup(self) -> Setup:
        constants, own = dict(self.constants), terms.from_tables(self.settings.get("terms", ()))
        of_tests = {"terms": own, "one_knot": len(constants["knots"]) == 1}
        return Setup(
            specification=Specification.from_table(self.settings["specification"] | of_tests),
            scale=constants.pop("scale"),
            knots=constants.pop("knots"),
            constants=constants,
            stream=self.settings.get("stream"),
        )

    @property
    def specification(self) -> dict[str, Any]:
        return self.setup.specification.to_table()

    def describe(self) -> str:
        spec = self.setup.specification
        return spec.describe() + with_terms(spec)


def with_terms(spec: Specification) -> str:
    """The end of a model's description, which names its columns."""
    return "".join(f", {term.kind} {term.column}" for term in spec.terms)


def site_arrays(prefix: str, site: Site) -> dict[str, Any]:
    weights = {} if site.weights is None else {f"{prefix}_weights": site.weights}
    bulges = {f"{prefix}_bulge_{name}": bulge for name, bulge in site.bulges.items()}
    return {f"{prefix}_mean_ratio": site.mean_ratio, **weights, **bulges}


def in_standard_order(tests: FatigueTests, scale: float, spec: Specification) -> FatigueTests:
    tests = replace(tests, stress_ratio=rounded(tests.stress_ratio))
    keys = (tests.runout, tests.cycles, rounded(tests.stress_range / scale), tests.stress_ratio)
    return tests.select(np.lexsort([*effects.design_of(spec.terms, tests).values(), *keys]))


def informative(spec: Specification, tests: FatigueTests) -> FatigueTests:
    """The tests without the run-outs below a fixed, hard limit, whose likelihood is exactly 1."""
    model, limit = spec.model, spec.fatigue_limit
    if spec.terms:
        return tests
    if not (model.limit_is_hard and isinstance(limit, float) and model.law.skips_inert_runouts):
        return tests
    tensile = spec.ultimate_strength
    compressive = spec.compressive_strength or tensile
    if not (isinstance(tensile, float) and isinstance(compressive, float)):
        return tests
    ceiling = cycle.static_range(
        mean_ratio=cycle.mean_ratio(tests.stress_ratio), tensile=tensile, compressive=compressive
    )
    inert = tests.runout & (tests.stress_range <= np.minimum(limit, LIMIT_CAP * ceiling))
    return tests.select(~inert)
