"""The posterior of the lives at one stress level, beside the PWM estimate."""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.pwm import fit_weibull_pwm
from snfield.core import Weibull
from snfield.errors import MethodWarning, NoSolutionError
from snfield.model import level
from snfield.model.density import PRIOR_DRAWS
from snfield.model.level import LevelModel
from snfield.posterior.bands import parameter_table
from snfield.posterior.field import Field, ModelDraws, Rays
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid
from snfield.posterior.member import Member
from snfield.posterior.predictive import beyond_threshold_weibull
from snfield.support.checks import Floats


class LevelDraws(ModelDraws):
    """Draws of the lives at one level, as a field whose only stress is 1."""

    def steps(self, rays: Rays) -> Iterator[tuple[np.ndarray, Lives]]:
        yield np.arange(len(rays)), Lives(level.lives(self.own_state))

    def at_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        return self.evaluate(function, self.model.tests.stress_ratio, 1.0, *points)


class LevelMember(Member):
    """A three-parameter Weibull distribution."""

    model: LevelModel

    @staticmethod
    def draws_of(model: Any, state: dict[str, Floats], seed: int) -> LevelDraws:
        return LevelDraws(model=model, state=state, seed=seed)

    def prior_state(self, random: np.random.Generator) -> dict[str, Floats]:
        priors = self.model.constants.priors
        return {name: random.normal(*pair, (PRIOR_DRAWS, 1)) for name, pair in priors.items()}

    def misfits(self, field: Field, *, weighed: bool) -> list[str]:
        return beyond_threshold_weibull(np.log(self.model.tests.cycles), self.model.tests.runout)

    @cached_property
    def pwm(self) -> Weibull | str:
        """The PWM estimate, or why there is none."""
        if self.model.tests.runout.any():
            return "PWM cannot use run-outs, so it has no estimate to show here."
        try:
            with warnings.catch_warnings():
                # The table shows the threshold itself.
                warnings.simplefilter("ignore", MethodWarning)
                return fit_weibull_pwm(self.model.tests.cycles)
        except NoSolutionError:
            return "PWM has no solution for these lives."

    def life(self, failure_probability: Any) -> xr.DataArray:
        grid = Grid(self.draws.shape, {"failure_probability": failure_probability})
        lives = level.weibull(self.draws.state).quantile(grid["failure_probability"])
        return grid.per_draw(lives, "life")

    def summary(self, variables: xr.Dataset, credibility: float) -> pd.DataFrame:
        shares = {"life_5_percent": 0.05, "median_life": 0.5}
        lives = {name: self.life(share).reset_coords(drop=True) for name, share in shares.items()}
        table = parameter_table(variables.assign(lives), credibility)
        if isinstance(pwm := self.pwm, str):
            return table.assign(pwm=None)
        return table.assign(
            pwm=[pwm.location, pwm.scale, pwm.shape, *map(pwm.quantile, shares.values())]
        )
