"""What the reader of a report wants to know."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from snfield.core import cycle
from snfield.decisions.design import PRESETS, Basis
from snfield.errors import InputError, choose
from snfield.model.quantities import shown_ratios
from snfield.posterior.default_lives import endurance_life, haigh_cycles
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.uniaxial import Posterior
from snfield.report.service import Service
from snfield.support import checks
from snfield.support.checks import Floats

#: The preset that leads a report in which all are shown.
_USUAL = "B-basis"


def size_measure(measure: str, ratios: Floats) -> str:
    """The measure, if it gives the size of a cycle at each of these ratios."""
    choose("measure", measure, cycle.MEASURES)
    if (lost := cycle.from_range(1.0, stress_ratio=ratios, measure=measure) == 0).any():
        raise InputError(
            f"The {measure} stress is zero at {cycle.ratio_label(ratios[lost][0])}. Choose the "
            "measure range, amplitude or peak."
        )
    return measure


def _leading(bases: dict[str, Basis]) -> tuple[str, Basis]:
    name = _USUAL if _USUAL in bases else next(iter(bases))
    return name, bases[name]


@dataclass(frozen=True, kw_only=True, eq=False)
class Brief:
    """The measure, design bases, lives, ratios and spectrum of a uniaxial report."""

    measure: str
    bases: dict[str, Basis]
    cycles: Floats
    ratios: Floats
    #: The life of the key figures, and of the conclusion if it is among `cycles`.
    endurance_cycles: float
    service: Service | None

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        *,
        measure: str | None = None,
        bases: dict[str, Basis] = PRESETS,
        cycles: Any = None,
        stress_ratio: Any = None,
        endurance_cycles: float | None = None,
        spectrum: Any = None,
        below_limit: str = "original",
        knee_cycles: float | None = None,
    ) -> Self:
        """The user's wishes, checked, with defaults that follow the tests."""
        tests = posterior.tests
        if endurance_cycles is None:
            endurance_cycles = endurance_life(tests)
        endurance_cycles = checks.one_positive("endurance_cycles", endurance_cycles)
        if cycles is None:
            implied = [basis.cycles for basis in bases.values() if basis.cycles]
            spread = haigh_cycles(posterior.region.tests.cycles)
            usual = np.unique([*spread, *implied, endurance_cycles])
            cycles = implied if len(implied) == len(bases) else usual
        ratios = shown_ratios(tests) if stress_ratio is None else checks.stress_ratio(stress_ratio)
        ratios = np.ravel(ratios)
        every = np.append(ratios, shown_ratios(tests))
        return cls(
            measure=size_measure(posterior.measure if measure is None else measure, every),
            bases=bases,
            cycles=np.unique(checks.positive("cycles", cycles)),
            ratios=np.array(list(dict.fromkeys(ratios))),
            endurance_cycles=endurance_cycles,
            service=Service.of(posterior, bases, spectrum, below_limit, knee_cycles),
        )

    def curved(self, posterior: Posterior) -> Floats:
        """The ratios at which the model has a curve; a law may call the others harmless."""
        return self.ratios[~posterior.field.spares(self.ratios)]

    @property
    def leading(self) -> tuple[str, Basis]:
        """The basis of the conclusion and of the design curve, with its name."""
        return _leading(self.bases)


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadBrief:
    """The one design basis, the lives and the spectrum of a multiaxial report."""

    name: str = _USUAL
    basis: Basis = PRESETS[_USUAL]
    #: Without them, the lives follow the basis or the tests.
    cycles: Floats | None = None
    service: Service | None = None

    @classmethod
    def of(
        cls,
        posterior: MultiaxialPosterior,
        bases: dict[str, Basis],
        cycles: Any,
        spectrum: Any,
        below_limit: str,
        knee_cycles: float | None,
    ) -> Self:
        """The user's wishes, checked."""
        name, basis = _leading(bases)
        return cls(
            name=name,
            basis=basis.single(),
            cycles=None if cycles is None else np.unique(checks.positive("cycles", cycles)),
            service=Service.of(posterior, {name: basis}, spectrum, below_limit, knee_cycles),
        )
