"""What the reader of a report wants to know: the design bases, lives, ratios and spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from snfield.core import cycle
from snfield.decisions.damage import Miner
from snfield.decisions.damage_rules import ORIGINAL
from snfield.decisions.design import PRESETS, Basis, safe_bound
from snfield.errors import InputError, choose
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import endurance_life, haigh_cycles
from snfield.report import field_figures, style
from snfield.report.blocks import Section, basis_label, interval, recorded_warnings
from snfield.report.style import panels
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import grouped

_CREDIBILITY = 0.9


@dataclass(frozen=True, eq=False)
class Service:
    """A spectrum, and the design bases on which it is judged."""

    miner: Miner
    bases: dict[str, Basis]
    #: What reading the spectrum warned of.
    warned: dict[str, type[Warning]]

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        bases: dict[str, Basis],
        spectrum: Any,
        **options: Any,
    ) -> Self | None:
        """None without a spectrum. The options are those of `design_repetitions`."""
        if spectrum is None:
            if given := [k for k, v in options.items() if v is not None and v is not ORIGINAL]:
                raise InputError(f"{given[0]} is for a spectrum. Give one.")
            return None
        warned: dict[str, type[Warning]] = {}
        with recorded_warnings(warned):
            miner = Miner.of(posterior, spectrum, design=True, **options)
        return cls(miner, bases, warned)

    @cached_property
    def _repetitions(self) -> tuple[dict[str, float], bool]:
        """The safe repetitions of the spectrum on each basis, and whether they are extrapolated."""
        safe = {}
        for name, basis in self.bases.items():
            query = self.miner.repetitions(basis.failure_probability)
            safe[name] = safe_bound(self.miner.posterior, query, basis).item()
        return safe, bool(query.beyond.points.any())

    def statement(self, name: str) -> str:
        """The sentence that follows a design value of this basis."""
        safe, beyond = self._repetitions
        return (
            f"On the same basis, the spectrum may be applied {grouped(safe[name])} times"
            f"{' (extrapolated)' if beyond else ''}."
        )

    def section(self) -> Section:
        """The median and the safe repetitions, and the failures over the service life."""
        miner, basis = self.miner, self.bases[_leading(self.bases)]
        median = miner.repetitions(0.5).band(_CREDIBILITY)
        curve = miner.failure_probability(None, _CREDIBILITY)
        rows = [(basis_label(name), safe) for name, safe in self._repetitions[0].items()]
        figure, (ax,) = panels(1, "Failures over the service life")
        field_figures.service_life(curve, ax=ax)
        gassner, (ax,) = panels(1, "Life against the factor on all loads")
        field_figures.draw_gassner(style.prepared(ax), miner, basis)
        return Section(
            "Service life",
            [
                f"One repetition of the spectrum has {grouped(miner.blocks.cycles.sum())} cycles. "
                f"{miner.assumptions()} The median part lasts "
                f"{interval(*(median[end].item() for end in BAND))} repetitions.",
                *miner.explained(basis.failure_probability).values(),
                pd.DataFrame(rows, columns=["Basis", "Safe repetitions"]),
                figure,
                gassner,
            ],
        )


#: The preset that leads a report in which all are shown.
_USUAL = "B-basis"


def _leading(bases: dict[str, Basis]) -> str:
    return _USUAL if _USUAL in bases else next(iter(bases))


def size_measure(measure: str, ratios: Floats) -> str:
    """The measure, if it gives the size of a cycle at each of these ratios."""
    choose("measure", measure, cycle.MEASURES)
    if (lost := cycle.from_range(1.0, stress_ratio=ratios, measure=measure) == 0).any():
        raise InputError(
            f"The {measure} stress is zero at {cycle.ratio_label(ratios[lost][0])}. Choose the "
            "measure range, amplitude or peak."
        )
    return measure


@dataclass(frozen=True, kw_only=True, eq=False)
class Brief:
    """The measure, design bases, lives, ratios and spectrum of a report."""

    bases: dict[str, Basis]
    service: Service | None
    #: In a multiaxial report, None lets the lives follow the basis or the tests.
    cycles: Any
    measure: str = "amplitude"
    ratios: Any = None
    #: The life of the key figures, and of the conclusion if it is among `cycles`.
    endurance_cycles: Any = None
    #: The level of each factor that the others are set against.
    against: Mapping[str, Any] | None = None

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
        against: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Self:
        """The user's wishes, checked, with defaults that follow the tests."""
        tests = posterior.tests
        if posterior.model.kind == "multiaxial":
            name = _leading(bases)
            bases = {name: bases[name].single()}
            cycles = None if cycles is None else np.unique(checks.positive("cycles", cycles))
            service = Service.of(posterior, bases, spectrum, **options)
            return cls(bases=bases, service=service, cycles=cycles)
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
            against=against,
            service=Service.of(posterior, bases, spectrum, **options),
        )

    def curved(self, posterior: Posterior) -> Floats:
        """The ratios at which the model has a curve; a law may call the others harmless."""
        return self.ratios[~posterior.field.spares(self.ratios)]

    @property
    def leading(self) -> tuple[str, Basis]:
        """The basis of the conclusion and of the design curve, with its name."""
        return (name := _leading(self.bases)), self.bases[name]
