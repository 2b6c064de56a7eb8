"""A Bayesian three-parameter Weibull distribution for one stress level, beside PWM."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield import checks
from snfield.checks import Floats
from snfield.classical.groups import by_level, by_ratio
from snfield.classical.pwm import fit_weibull_pwm
from snfield.core import GAUSSIAN, SMALLEST_EXTREME, Residual, Weibull
from snfield.core.arrays import Array, xp
from snfield.core.likelihood import censored
from snfield.data import FatigueTests
from snfield.data.reading import read_lives
from snfield.errors import InputError, MethodWarning, NoSolutionError
from snfield.fitting import split_options
from snfield.model import validation
from snfield.model.coordinates import squeeze
from snfield.model.setup import DEFAULT_PRIORS
from snfield.model.structure import with_threshold
from snfield.model.target import Target
from snfield.posterior.base import BaseFit, parameter_table, warn_of_findings
from snfield.posterior.draws import Variables, labelled
from snfield.posterior.grid import Grid
from snfield.posterior.lack_of_fit import beyond_threshold_weibull
from snfield.posterior.storage import Contents

#: Standard deviation of the prior of ln median life; centre and that of ln sigma.
_MEDIAN_SD = 3.0
_SCATTER = (-1.0, 1.0)


def _state(position: Array, data: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
    """The variables, with the threshold kept below the shortest failure, and the log-Jacobian."""
    median, scatter, free = (position[..., i][..., None] for i in range(3))
    threshold, shift = squeeze(free, xp.expm1(median - data["log_shortest"]) * xp.exp(free))
    return {"median": median, "scatter": scatter, "threshold": threshold}, shift


def _residual(state: Mapping[str, Array]) -> Residual:
    return with_threshold(xp.exp(state["scatter"]), state["threshold"])


def _log_likelihood(state: Mapping[str, Array], cycles: Array, runout: Array) -> Array:
    residual, r = _residual(state), xp.log(cycles) - state["median"]
    with np.errstate(invalid="ignore"):
        density, survival = residual.log_density(r), residual.log_survival(r)
    return censored(log_density=density, log_survival=survival, runout=runout)


def _log_terms(_: Any, position: Array, data: Mapping[str, Array]) -> tuple[Array, Array]:
    state, log_prior = _state(position, data)
    priors = (data["log_centre"], _MEDIAN_SD), _SCATTER, DEFAULT_PRIORS["threshold"]
    for value, (centre, sd) in zip(state.values(), priors, strict=True):
        log_prior = log_prior + GAUSSIAN.log_density((value - centre) / sd)
    return log_prior.sum(axis=-1), _log_likelihood(state, data["cycles"], data["runout"])


def _weibull(state: Mapping[str, Floats]) -> Weibull:
    residual, median = _residual(state), np.exp(state["median"])
    above = median * (1 - residual.threshold) * np.exp(-residual.sigma * SMALLEST_EXTREME.median)
    return Weibull(location=median * residual.threshold, scale=above, shape=1 / residual.sigma)


class LevelFit(BaseFit[FatigueTests]):
    """The posterior of `location`, `scale` and `shape` at one level, as `fit_level` returns it."""

    _kind = "level"

    def describe(self) -> str:
        return "three-parameter Weibull at one stress level"

    def _log_likelihood(self) -> Floats:
        return _log_likelihood(self._draws.state, self.tests.cycles, self.tests.runout)

    def _cautions(self) -> list[str]:
        return beyond_threshold_weibull(np.log(self.tests.cycles), self.tests.runout)

    @cached_property
    def _pwm(self) -> Weibull | str:
        if self.tests.runout.any():
            return "PWM cannot use run-outs, so it has no estimate to show here."
        try:
            with warnings.catch_warnings():
                # The table shows the threshold itself.
                warnings.simplefilter("ignore", MethodWarning)
                return fit_weibull_pwm(self.tests.cycles)
        except NoSolutionError:
            return "PWM has no solution for these lives."

    @property
    def pwm(self) -> Weibull | None:
        """The estimate by probability-weighted moments, if there is one."""
        return None if isinstance(self._pwm, str) else self._pwm

    def life(self, *, failure_probability: ArrayLike = 0.5) -> xr.DataArray:
        """The cycles by which this share of specimens has failed, for each draw."""
        grid = Grid(self._draws.shape, {"failure_probability": failure_probability})
        lives = _weibull(self._draws.state).quantile(grid["failure_probability"])
        return grid.per_draw(lives, "life")

    def summary(self, *, credibility: float = 0.9) -> pd.DataFrame:
        """The parameters and the 5 % and 50 % lives, each beside its PWM estimate."""
        shares = {"life_5_percent": 0.05, "median_life": 0.5}
        lives = {
            k: self.life(failure_probability=v).reset_coords(drop=True) for k, v in shares.items()
        }
        table = parameter_table(self.posterior.assign(lives), credibility)
        if (pwm := self.pwm) is None:
            return table.assign(pwm=None)
        return table.assign(
            pwm=[pwm.location, pwm.scale, pwm.shape, *map(pwm.quantile, shares.values())]
        )

    def __repr__(self) -> str:
        return super().__repr__() + (f"\n{self._pwm}" if self.pwm is None else "")


def _one_level(source: Any, runout: Any, reading: dict[str, Any]) -> FatigueTests:
    if isinstance(source, list | tuple | np.ndarray | pd.Series):
        lives = checks.positive("lives", source).ravel()
        flags = np.zeros(len(lives), bool) if runout is None else np.asarray(runout)
        if flags.shape != lives.shape or not np.isin(flags, (0, 1)).all():
            raise InputError("runout must hold True or False for each life.")
        # Bare lives have no stress, and the model uses none.
        ones = np.ones(len(lives))
        if reading:
            marks = {} if runout is None else {"runout": flags.astype(bool)}
            return read_lives(pd.DataFrame({"cycles": lives} | marks), **reading)
        return FatigueTests(
            stress_range=ones,
            stress_ratio=-ones,
            cycles=lives,
            runout=flags.astype(bool),
            line=np.arange(1, len(lives) + 1),
            source="lives",
        )
    if runout is not None:
        raise InputError("runout goes with a list of lives; a table marks its own run-outs.")
    tests = read_lives(source, **reading)
    if (count := sum(len(by_level(group)) for group in by_ratio(tests).values())) > 1:
        raise InputError(
            f"{tests.source} has {count} stress levels, and this fit takes one. Keep one with the "
            "filter `where`, or fit them all with distribution 'weibull3'."
        )
    return tests


def fit_level(
    tests: Any, *, runout: ArrayLike | None = None, progress: bool = True, **options: Any
) -> LevelFit:
    """Fit a three-parameter Weibull distribution to the lives at one stress level.

    Unlike PWM it always has a solution, uses run-outs, and keeps the threshold between zero and
    the shortest failure and the shape above 1. It warns if the lives scatter more than that allows.

    Parameters
    ----------
    tests
        A list of lives, or a table with one level, which needs no stress or ratio.
    runout
        For a list of lives: which of them are run-outs.
    **options
        The sampler's keywords of `snfield.fit`, such as `seed`, and those of `read_tests`.
    """
    from snfield.bayes.sampler import sample

    reading, sampling, model = split_options(options)
    if model:
        raise InputError(f"{min(model)} does not apply to one level. Leave it out, or use fit.")
    tests = _one_level(tests, runout, reading)
    validation.require_failures(tests)
    order = np.lexsort([tests.runout, tests.cycles])
    failures = np.sort(np.log(tests.cycles[~tests.runout]))
    data = {
        "cycles": tests.cycles[order],
        "runout": tests.runout[order],
        "log_shortest": failures[0],
        "log_centre": np.median(failures),
    }
    start = np.array([data["log_centre"], _SCATTER[0], -1.0])

    def name(positions: Floats) -> Variables:
        state = _state(positions.reshape(-1, 3), data)[0]
        values = {k: getattr(_weibull(state), k)[:, 0] for k in ("location", "scale", "shape")}
        return Variables(state, labelled(values, positions.shape[:2]))

    target = Target(structure="level", log_terms=_log_terms, data=data, start=start)
    draws = sample(target, sampling, progress=progress, name=name)
    contents = Contents(
        kind="level", tests=tests, draws=draws, settings={"notes": []}, constants={}
    )
    fit = LevelFit(contents)
    warn_of_findings(fit)
    return fit
