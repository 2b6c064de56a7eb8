"""The methods of a fit for load spectra."""

from typing import Any, TypeVar

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.decisions.damage import Miner
from snfield.model.priors import Prior
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.sampled import Fitted
from snfield.posterior.uniaxial import At, Posterior

Loaded = TypeVar("Loaded", Posterior, MultiaxialPosterior)


class ServiceLife(Fitted[Loaded]):
    """Part of `Fit` and of `MultiaxialFit`."""

    def _miner(
        self,
        spectrum: Any,
        *,
        below_limit: str = "original",
        knee_cycles: float | None = None,
        at: At = None,
        load_scatter: float = 0.0,
        load_factor: float = 1.0,
        critical_damage: float | Prior = 1.0,
        **reading: Any,
    ) -> Miner:
        posterior = self._posterior.at(at, load_scatter)
        factors = {"load_factor": load_factor, "critical_damage": critical_damage}
        return Miner.of(posterior, spectrum, below_limit, knee_cycles, reading, **factors)

    def damage(
        self,
        spectrum: Any,
        *,
        failure_probability: ArrayLike = 0.5,
        below_limit: str = "original",
        knee_cycles: float | None = None,
        at: At = None,
        load_scatter: float = 0.0,
        load_factor: float = 1.0,
        critical_damage: float | Prior = 1.0,
        **reading: Any,
    ) -> xr.DataArray:
        """The Miner sum of one repetition of a spectrum, for each draw.

        Parameters
        ----------
        spectrum
            A table like the tests', whose `cycles` are those applied; or `count_cycles(history)`.
        failure_probability
            The quantile whose lives are used.
        below_limit
            "original" keeps the fitted curve, so that cycles below its limit do no damage.
            "elementary" continues with the slope k from the knee, and "haibach" with 2k − 1.
        knee_cycles
            Where the rule takes over from the fitted curve; "original" then cuts off there. The
            default is a bilinear curve's own knee, and for a curve with a limit the longest life
            at which a specimen broke. A straight line has no knee unless you give one.
        load_factor
            Multiplies every stress of the spectrum.
        critical_damage
            The Miner sum at which a part fails: a number, or a prior such as `LogNormal` if it is
            uncertain. The result is in units of it, so a part still fails at 1.
        **reading
            Keywords for `read_spectrum`.
        """
        rule: dict[str, Any] = {"below_limit": below_limit, "knee_cycles": knee_cycles, "at": at}
        loads: dict[str, Any] = {"load_scatter": load_scatter, "load_factor": load_factor}
        miner = self._miner(spectrum, critical_damage=critical_damage, **(rule | loads | reading))
        return miner.damage(failure_probability)

    def repetitions_to_failure(self, spectrum: Any, **options: Any) -> xr.DataArray:
        """How often a spectrum can be applied: one over `damage`, whose options it takes."""
        damage = self.damage(spectrum, **options)
        return (1 / damage).rename("repetitions").assign_attrs(damage.attrs)

    def service_failure_probability(
        self,
        spectrum: Any,
        *,
        repetitions: ArrayLike | None = None,
        credibility: float = 0.9,
        below_limit: str = "original",
        knee_cycles: float | None = None,
        **reading: Any,
    ) -> xr.Dataset:
        """The `median`, `lower` and `upper` share of parts failed after so many repetitions.

        The other options are those of `damage`. Shares below 1e-9 are given as about 1e-9.
        """
        miner = self._miner(spectrum, below_limit=below_limit, knee_cycles=knee_cycles, **reading)
        return miner.failure_probability(repetitions, credibility)

    def allowable_load_factor(
        self, spectrum: Any, *, repetitions: float, failure_probability: float, **options: Any
    ) -> xr.DataArray:
        """Draws of the factor on all loads at which this share fails within so many repetitions.

        Take a low quantile of them for design. The other options are those of `damage`.
        """
        return self._miner(spectrum, **options).allowable_factor(repetitions, failure_probability)

    def damage_shares(
        self,
        spectrum: Any,
        *,
        failure_probability: float = 0.5,
        credibility: float = 0.9,
        **options: Any,
    ) -> pd.DataFrame:
        """Each block's mean `share` of the `damage`, whose options it takes, with its interval."""
        return self._miner(spectrum, **options).shares(failure_probability, credibility)
