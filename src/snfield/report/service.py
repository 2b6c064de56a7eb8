"""The service life under a spectrum, as a report gives it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from snfield.decisions.damage import Miner
from snfield.decisions.design import Basis
from snfield.errors import InputError
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.uniaxial import Posterior
from snfield.report import field_figures, series
from snfield.report.blocks import Section, basis_label, heard, interval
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
        posterior: Posterior | MultiaxialPosterior,
        bases: dict[str, Basis],
        spectrum: Any,
        below_limit: str,
        knee_cycles: float | None,
    ) -> Self | None:
        """None without a spectrum."""
        if spectrum is None:
            if below_limit != "original" or knee_cycles is not None:
                raise InputError("below_limit and knee_cycles are for a spectrum. Give one.")
            return None
        warned: dict[str, type[Warning]] = {}
        with heard(warned):
            miner = Miner.of(posterior, spectrum, below_limit, knee_cycles, {})
        return cls(miner, bases, warned)

    @cached_property
    def _repetitions(self) -> tuple[dict[str, float], bool]:
        """The safe repetitions of the spectrum on each basis, and whether they are extrapolated."""
        safe = {}
        for name, basis in self.bases.items():
            with np.errstate(divide="ignore"):
                sums = self.miner.damage(basis.failure_probability)
                safe[name] = float(quantiles(1 / sums.values.ravel(), 1 - basis.credibility))
        return safe, bool(sums["extrapolated"])

    def statement(self, name: str) -> str:
        """The sentence that follows a design value of this basis."""
        safe, beyond = self._repetitions
        return (
            f"On the same basis, the spectrum may be applied {grouped(safe[name])} times"
            f"{' (extrapolated)' * beyond}."
        )

    def section(self) -> Section:
        """The median and the safe repetitions, and the failures over the service life."""
        miner = self.miner
        with np.errstate(divide="ignore"):
            median = 1 / miner.damage(0.5).values.ravel()
            curve = miner.failure_probability(None, _CREDIBILITY)
        rows = [(basis_label(name), safe) for name, safe in self._repetitions[0].items()]
        figure, (ax,) = series.panels(1, "Failures over the service life")
        field_figures.service_life(curve, ax=ax)
        knee = f", from {grouped(miner.knee_cycles)} cycles on" if miner.knee_cycles else ""
        return Section(
            "Service life",
            [
                f"One repetition of the spectrum has {grouped(miner.blocks.cycles.sum())} cycles. "
                f"Damage adds up by Miner's rule to a sum of 1, with the {miner.below_limit} rule "
                f"below the knee{knee}. The median part lasts "
                f"{interval(*quantiles(median, band_levels(_CREDIBILITY)))} repetitions.",
                pd.DataFrame(rows, columns=["Basis", "Safe repetitions"]),
                figure,
            ],
        )
