"""The posterior of the lives at one stress level, beside the PWM estimate."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.pwm import fit_weibull_pwm
from snfield.core import Weibull
from snfield.errors import MethodWarning, NoSolutionError
from snfield.model import level
from snfield.model.level import Level
from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.posterior.grid import Grid
from snfield.posterior.lack_of_fit import beyond_threshold_weibull
from snfield.posterior.sampled import Sampled, parameter_table
from snfield.support.checks import Floats


class LevelPosterior(Sampled[Level]):
    """Draws of a three-parameter Weibull distribution."""

    def log_likelihood(self) -> Floats:
        return level.pointwise(self.draws.state, self.tests.cycles, self.tests.runout)

    def prior_variables(self) -> xr.Dataset:
        return self.variables(self.statement, self._prior_state(), self.seed, (1, PRIOR_DRAWS))

    def _prior_state(self) -> dict[str, Floats]:
        random, priors = np.random.default_rng(self.seed), level.priors(self.statement.data)
        return {name: random.normal(*pair, (PRIOR_DRAWS, 1)) for name, pair in priors.items()}

    def lives_of_tests(self, shares: Floats, *, prior: bool) -> Floats:
        return level.weibull(self._prior_state() if prior else self.draws.state).quantile(shares)

    def cautions(self) -> list[str]:
        return beyond_threshold_weibull(np.log(self.tests.cycles), self.tests.runout)

    @cached_property
    def pwm(self) -> Weibull | str:
        """The PWM estimate, or why there is none."""
        if self.tests.runout.any():
            return "PWM cannot use run-outs, so it has no estimate to show here."
        try:
            with warnings.catch_warnings():
                # The table shows the threshold itself.
                warnings.simplefilter("ignore", MethodWarning)
                return fit_weibull_pwm(self.tests.cycles)
        except NoSolutionError:
            return "PWM has no solution for these lives."

    def life(self, failure_probability: Any) -> xr.DataArray:
        grid = Grid(self.shape, {"failure_probability": failure_probability})
        lives = level.weibull(self.draws.state).quantile(grid["failure_probability"])
        return grid.per_draw(lives, "life")

    def summary(self, credibility: float) -> pd.DataFrame:
        shares = {"life_5_percent": 0.05, "median_life": 0.5}
        lives = {name: self.life(share).reset_coords(drop=True) for name, share in shares.items()}
        table = parameter_table(self.draws.posterior.assign(lives), credibility)
        if isinstance(pwm := self.pwm, str):
            return table.assign(pwm=None)
        return table.assign(
            pwm=[pwm.location, pwm.scale, pwm.shape, *map(pwm.quantile, shares.values())]
        )
