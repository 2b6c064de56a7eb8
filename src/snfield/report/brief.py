"""What the reader of a report wants to know: the design bases, lives, ratios and spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.class_curves import ClassCurve
from snfield.core import cycle
from snfield.decisions.damage import Miner
from snfield.decisions.damage_rules import ORIGINAL
from snfield.decisions.design import PRESETS, Basis, safe_bound
from snfield.decisions.welds import is_weld
from snfield.errors import InputError, choose
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND
from snfield.posterior.effects import reference_levels
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import endurance_life, haigh_cycles
from snfield.report import field_figures, style
from snfield.report.blocks import (
    Aside,
    Block,
    Finding,
    Picture,
    Section,
    basis_label,
    heading,
    recorded_warnings,
)
from snfield.report.style import panels
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import grouped, interval, percent, safe_number

_CREDIBILITY, _MOST_BLOCKS = 0.9, 10


@dataclass(frozen=True, eq=False)
class Service:
    """A spectrum, and the design bases on which it is judged."""

    miner: Miner
    bases: dict[str, Basis]
    #: The name of the basis of the conclusion.
    leading: str
    #: How often the spectrum must be borne, if the user says.
    target: float | None
    #: What reading the spectrum warned of.
    warned: dict[str, type[Warning]]

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        bases: dict[str, Basis],
        leading: str,
        spectrum: Any,
        **options: Any,
    ) -> Self | None:
        """None without a spectrum. The options are `repetitions` and those of
        `design_repetitions`."""
        if spectrum is None:
            if given := [k for k, v in options.items() if v is not None and v is not ORIGINAL]:
                raise InputError(f"{given[0]} is for a spectrum. Give one.")
            return None
        if (target := options.pop("repetitions", None)) is not None:
            target = checks.one_positive("repetitions", target)
        warned: dict[str, type[Warning]] = {}
        with recorded_warnings(warned):
            miner = Miner.of(posterior, spectrum, design=True, **options)
        return cls(miner, bases, leading, target, warned)

    def _safe(self, name: str) -> xr.DataArray:
        basis = self.bases[name]
        return safe_bound(
            self.miner.posterior, self.miner.repetitions(basis.failure_probability), basis
        )

    def statement(self) -> str:
        """The safe life, and whether it meets the target."""
        safe = self._safe(self.leading)
        # Rounding must not take a life that meets the target below it.
        shown = safe_number(safe.item(), 2)
        if self.target and float(shown.replace(",", "").replace("∞", "inf")) < self.target <= safe:
            shown = grouped(self.target)
        text = (
            f"{self.bases[self.leading].promise.capitalize()} {shown} "
            f"repetitions of the load spectrum{' (extrapolated)' if safe['extrapolated'] else ''}."
        )
        if self.target is None:
            return text
        verdict = "meets" if safe >= self.target else "does not meet"
        return f"{text} That {verdict} the target of {grouped(self.target)}."

    def _blocks(self) -> list[Block]:
        """The spectrum, so that the client sees which loads are signed off."""
        table, unit = self.miner.shares(0.5, _CREDIBILITY), self.miner.posterior.recorded.unit
        loads = table.loc[:, :"cycles"]
        shown = loads.rename(columns=lambda name: heading(name, unit))
        if "Strain amplitude" in shown:
            shown["Strain amplitude"] = [*map(percent, loads["strain_amplitude"])]
        shown["Share of the damage"] = [percent(round(share, 2)) for share in table["share"]]
        if len(shown) <= _MOST_BLOCKS:
            return [shown]
        text = f"These are the {_MOST_BLOCKS} most damaging of {len(shown):,} classes of cycles."
        return [shown[:_MOST_BLOCKS], Aside(text)]

    def section(self) -> Section:
        """The median and the safe repetitions, and the failures over the service life."""
        miner, basis = self.miner, self.bases[self.leading]
        band = miner.repetitions(0.5).band(_CREDIBILITY)
        median, lower, upper = (band[end].item() for end in BAND)
        safe = {basis_label(name): safe_number(self._safe(name).item(), 2) for name in self.bases}
        figure, (left, right) = panels(2, height=3.8)
        field_figures.service_life(
            miner.failure_probability(None, _CREDIBILITY),
            target=self.target,
            failure_probability=basis.failure_probability,
            ax=left,
        )
        field_figures.draw_gassner(style.prepared(right), miner, basis)
        style.share_legend(figure, [left, right])
        caption = "Left: failures over the service life. Right: the life if all loads are scaled."
        return Section(
            "Service life",
            [
                f"One repetition of the spectrum has {miner.blocks.cycles.sum():,.10g} cycles. "
                f"{miner.assumptions()} The median part lasts "
                f"{interval(median, lower, upper, 'repetitions')}.",
                *self._blocks(),
                *map(Finding, miner.explained(basis.failure_probability).values()),
                pd.DataFrame([{"Basis": "Safe repetitions", **safe}]),
                Picture.of(figure, caption),
            ],
        )


def _leading(posterior: Posterior, bases: dict[str, Basis]) -> str:
    """The basis of the conclusion. Where all presets are shown, it suits the material."""
    usual = "weld" if is_weld(posterior) else "B-basis"
    return usual if usual in bases else next(iter(bases))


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
    #: The name of the basis of the conclusion and of the design curve.
    leading: str
    service: Service | None
    #: In a multiaxial report, None lets the lives follow the basis or the tests.
    cycles: Any
    measure: str = "amplitude"
    ratios: Any = None
    #: The life of the key figures, and of the conclusion if it is among `cycles`.
    endurance_cycles: Any = None
    #: The level of each factor that the others are set against.
    against: Mapping[str, Any] | None = None
    #: The class that a weld is required to reach.
    detail_class: ClassCurve | None = None
    #: Of the bands in the figures.
    credibility: float = _CREDIBILITY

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
        detail_class: float | None = None,
        **options: Any,
    ) -> Self:
        """The user's wishes, checked, with defaults that follow the tests."""
        tests, name, kind = posterior.tests, _leading(posterior, bases), posterior.model.kind
        bases = {
            key: basis.single()
            for key, basis in bases.items()
            # Of all presets, that for welds suits welds only.
            if key == name or (kind != "multiaxial" and (key != "weld" or bases != PRESETS))
        }
        service = Service.of(posterior, bases, name, spectrum, **options)
        reference_levels(posterior.terms, against)
        if detail_class is not None and not is_weld(posterior):
            raise InputError('detail_class is for an analysis of stresses with material "weld".')
        shared: dict[str, Any] = {
            "bases": bases,
            "leading": name,
            "service": service,
            "against": against,
            "detail_class": None if detail_class is None else ClassCurve(detail_class),
        }
        cycles = None if cycles is None else np.unique(checks.positive("cycles", cycles))
        if kind == "multiaxial":
            return cls(**shared, cycles=cycles)
        if kind == "strain":
            usual = haigh_cycles(tests.cycles) if cycles is None else cycles
            return cls(**shared, cycles=usual, measure=measure or posterior.measure)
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
            **shared,
            cycles=np.unique(checks.positive("cycles", cycles)),
            ratios=np.array(list(dict.fromkeys(ratios))),
            endurance_cycles=endurance_cycles,
        )

    def curved(self, posterior: Posterior) -> Floats:
        """The ratios at which the model has a curve; a law may call the others harmless."""
        return self.ratios[~posterior.field.spares(self.ratios)]

    @property
    def basis(self) -> Basis:
        """The basis of the conclusion and of the design curve."""
        return self.bases[self.leading]

    def service_section(self) -> Section | None:
        """The section on service life, if there is a spectrum."""
        return None if self.service is None else self.service.section()
