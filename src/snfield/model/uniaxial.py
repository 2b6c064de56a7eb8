"""The uniaxial model: a P-S-N field over the stress ratios."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.model import effects, learned
from snfield.model.angles import MAX_KNOTS, AngleProcess
from snfield.model.base import Model, State, rounded
from snfield.model.laws.per_ratio import Smooth
from snfield.model.parameters import (
    LIMIT_CAP,
    LOG_STRESSES,
    STRESS_OPTIONS,
    Constants,
    Parameters,
    Site,
    UniaxialObservations,
)
from snfield.model.registry import require_registered
from snfield.model.specification import Specification, demands
from snfield.model.structure import Structure
from snfield.model.terms import Term, from_tables, to_tables
from snfield.support.checks import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class UniaxialModel(Model[FatigueTests]):
    """A specification with the numbers that `prepare` worked out from the tests.

    Attributes
    ----------
    scale
        The stress that is the unit of every stress in `constants` and in the sampled state.
    knots
        The stress ratios at which the varying variables are sampled.
    stream
        A checksum of the tests. With the seed it picks the random numbers of untested ratios, so
        that two campaigns do not share them. Fits saved before format 3 have none.
    own_curve
        The `fingerprint` of a curve that the user registered.
    """

    specification: Specification
    scale: float
    knots: Floats
    constants: Constants
    stream: int | None = None
    own_curve: dict[str, Any] | None = None

    kind = "uniaxial"
    #: What the size of a load is.
    quantity: ClassVar[str] = "stress"

    @cached_property
    def structure(self) -> Structure:
        return self.specification.structure

    @property
    def keywords(self) -> dict[str, Any]:
        return self.specification.to_table()

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.specification.terms

    @property
    def first_tested(self) -> dict[str, Any]:
        """The first test's value of each term, for answers that any condition serves."""
        return {term.column: term.read(self.tests)[0] for term in self.terms}

    def describe(self) -> str:
        return self.specification.describe()

    def saved(self) -> tuple[dict[str, Any], dict[str, Any]]:
        settings: dict[str, Any] = {
            "specification": self.keywords,
            "stream": self.stream,
            "own_curve": self.own_curve,
        }
        if self.specification.terms:
            settings["terms"] = to_tables(self.specification.terms)
        return settings, self.constants.saved() | {"scale": self.scale, "knots": self.knots}

    @classmethod
    def restored(cls, tests: FatigueTests, settings: Mapping[str, Any], constants: State) -> Self:
        if own_curve := settings.get("own_curve"):
            require_registered(settings["specification"]["curve"], own_curve)
        specification = Specification(
            **settings["specification"],
            terms=from_tables(settings.get("terms", ())),
            one_knot=len(constants["knots"]) == 1,
        )
        return cls(
            tests=tests,
            specification=specification,
            scale=constants["scale"],
            knots=constants["knots"],
            constants=Constants.restored(constants),
            stream=settings.get("stream"),
            own_curve=own_curve,
        )

    @cached_property
    def process(self) -> AngleProcess | None:
        """The prior that ties the knots together, if there is one."""
        spec = self.specification
        return self.structure.law.process(
            self.knots, stretch=spec.learns, pinned=spec.gives_sensitivity
        )

    def site(self, ratios: Floats) -> Site:
        """Where these ratios lie among the knots."""
        if (process := self.process) is None:
            return Site(cycle.mean_ratio(ratios), self.structure.law.weights(self.knots, ratios))
        angles = cycle.haigh_angle(ratios)
        weights, at_knots = (
            process.weights(angles),
            learned.trends_at(self.constants, process.knots),
        )
        offsets = {
            name: trend - at_knots[name] @ weights
            for name, trend in learned.trends_at(self.constants, angles).items()
        }
        offsets = {name: offset for name, offset in offsets.items() if np.abs(offset).max() > 1e-8}
        return Site(cycle.mean_ratio(ratios), weights, offsets)

    def test_site(self, ratios: Floats) -> Site:
        """The site of tests. Pooled ones take their knot's variables, but keep their own ratio."""
        site = self.site(ratios)
        if not self.constants.pooled:
            return site
        return Site(site.mean_ratio, np.eye(len(self.knots))[:, site.weights.argmax(axis=0)])

    def observations(self, tests: FatigueTests) -> UniaxialObservations:
        """Some of the tests, in their order and in units of `scale`."""
        spec = self.specification
        peaks = {name: stress for name, (_, stress) in demands(spec, tests).items()}
        shares = {name: rounded(stress / tests.stress_range) for name, stress in peaks.items()}
        return UniaxialObservations(
            stress=rounded(tests.stress_range / self.scale),
            cycles=tests.cycles,
            runout=tests.runout,
            site=self.test_site(rounded(tests.stress_ratio)),
            design=effects.design_of(spec.terms, tests),
            least_strengths={k: rounded(max(v.max(), 0.0) / self.scale) for k, v in peaks.items()},
            peak_shares=shares if spec.terms else {},
        )

    @property
    def reported_ratios(self) -> Floats:
        """The tested ratios; or that of the reversed curve, for a law that has one."""
        if not self.structure.law.interpolates:
            return self.tests.ratios + 0.0
        return shown_ratios(self.tests) if self.structure.varying else self.knots

    def parameters(self, state: State) -> Parameters:
        """Values of the variables as they are sampled, in units of `scale`."""
        return Parameters(self.structure, state, self.constants)

    def in_unit(self, state: State) -> Parameters:
        """Values of the variables, and the constants, in the unit of the tests."""
        shifted = {
            name: value + np.log(self.scale) if name in LOG_STRESSES else value
            for name, value in state.items()
        }
        fixed = dict(self.constants.fixed)
        for name in set(STRESS_OPTIONS) & set(fixed):
            given = getattr(self.specification, name)
            fixed[name] = fixed[name] * self.scale if given is None else given
        return Parameters(self.structure, shifted, replace(self.constants, fixed=fixed))


def shown_ratios(tests: FatigueTests) -> Floats:
    """The tested ratios, or a few that span them where each specimen has its own."""
    if len(tests.ratios) <= MAX_KNOTS:
        return tests.ratios + 0.0
    knots = Smooth().knots(tests.stress_ratio)[::-1]
    inner = np.array([float(f"{ratio:.2g}") for ratio in knots[1:-1]])
    inner = np.where(inner == 1, knots[1:-1], inner)
    ratios = np.unique([*tests.ratios[[0, -1]], *inner]) + 0.0
    return ratios[np.argsort(-cycle.haigh_angle(ratios))]


def nearest_shown(tests: FatigueTests, ratios: Floats | None = None) -> np.ndarray:
    """For each test, or each of these ratios, the position of the nearest of `shown_ratios`."""
    angles = cycle.haigh_angle(tests.stress_ratio if ratios is None else ratios)
    distance = cycle.haigh_angle(shown_ratios(tests))[:, None] - angles
    return np.abs(distance).argmin(axis=0)


def in_standard_order(tests: FatigueTests, scale: float, spec: Specification) -> FatigueTests:
    """The tests in an order that does not depend on that of the rows, nor on the unit."""
    tests = replace(tests, stress_ratio=rounded(tests.stress_ratio))
    keys = (tests.runout, tests.cycles, rounded(tests.stress_range / scale), tests.stress_ratio)
    return tests.select(np.lexsort([*effects.design_of(spec.terms, tests).values(), *keys]))


def informative(spec: Specification, tests: FatigueTests) -> FatigueTests:
    """The tests without the run-outs below a fixed, hard limit, whose likelihood is exactly 1."""
    structure, limit = spec.structure, spec.fatigue_limit
    if spec.terms:
        return tests
    if not (
        structure.limit_is_hard and isinstance(limit, float) and structure.law.skips_inert_runouts
    ):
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
