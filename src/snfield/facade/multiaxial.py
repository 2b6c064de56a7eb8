"""The fit of a multiaxial campaign."""

from __future__ import annotations

from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.classical.multiaxial.calibration import as_multiaxial
from snfield.data import MultiaxialTests
from snfield.facade.common import BaseFit, warned_of
from snfield.facade.fit_options import split_options
from snfield.model.multiaxial import prepare_multiaxial
from snfield.posterior.diagrams import QUANTILE_CURVES
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.route import sampled


class MultiaxialFit(BaseFit[MultiaxialPosterior]):
    """The posterior of the modified Wöhler curves, as `snfield.fit` returns it for shear tests.

    Loads are the keywords of `critical_plane`, and broadcast like the arguments of `Fit`'s
    queries. A `stress_history` with leading axes adds the dimension `case`.
    """

    @property
    def tests(self) -> MultiaxialTests:
        """The tests as they were understood."""
        return self._posterior.tests

    def life(self, *, failure_probability: ArrayLike = 0.5, **loads: Any) -> xr.DataArray:
        """The cycles by which this share of specimens has failed under each load, per draw."""
        return self._posterior.life(loads, failure_probability).draws()

    def failure_probability(self, *, cycles: ArrayLike, **loads: Any) -> xr.DataArray:
        """The share of specimens that fails within `cycles` under each load, per draw."""
        return self._posterior.failure_probability(loads, cycles).draws()

    def strength(
        self, *, cycles: ArrayLike, rho: ArrayLike, failure_probability: ArrayLike = 0.5
    ) -> xr.DataArray:
        """The shear amplitude on the critical plane at which this share fails, per draw."""
        return self._posterior.strength(cycles, rho, failure_probability).draws()

    def psn(
        self,
        *,
        cycles: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        credibility: float = 0.9,
    ) -> xr.Dataset:
        """τa–N curves: the `median`, `lower` and `upper` shear amplitude on the critical plane."""
        return self._posterior.psn(
            cycles=cycles, rho=rho, failure_probability=failure_probability, credibility=credibility
        )

    def predict(
        self, tests: Any = None, *, probability: float = 0.9, **reading: Any
    ) -> pd.DataFrame:
        """Tests (by default the fitted ones) beside the posterior predictive life of each.

        `predicted` is the median, and `lower` and `upper` hold a new specimen's life with this
        `probability`: scatter and uncertainty together.
        """
        return self._posterior.predict(tests, probability=probability, **reading)


def fit(tests: Any, *, progress: bool = True, **options: Any) -> MultiaxialFit:
    """Fit the modified Wöhler curves, with Weibull lives and run-outs.

    `snfield.fit` does the same for a table with shear columns; this takes uniaxial ones too.

    Parameters
    ----------
    **options
        Those of `calibrate`; `distribution` ("weibull" or "lognormal"); the sampler's keywords
        of `snfield.fit`, such as `seed`; and `ultimate_strength`, which only checks the tests.
    """
    reading, sampling, model = split_options(options)
    statement = prepare_multiaxial(as_multiaxial(tests, **reading), model)
    return MultiaxialFit(warned_of(sampled(statement, sampling, progress=progress)))
