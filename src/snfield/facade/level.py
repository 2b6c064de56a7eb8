"""The fit of one stress level."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.classical.groups import by_level, by_ratio
from snfield.core import Weibull
from snfield.data import FatigueTests
from snfield.data.reading import read_lives
from snfield.errors import InputError
from snfield.facade.common import BaseFit, warned_of
from snfield.facade.fit_options import split_options
from snfield.model.level import LevelModel
from snfield.model.specification import require_failures
from snfield.posterior.fitting import sampled
from snfield.support import checks


class LevelFit(BaseFit):
    """The posterior of `location`, `scale` and `shape` at one level, as `fit_level` returns it.

    Its `summary` adds the 5 % and 50 % lives, and puts the PWM estimate beside each figure.
    """

    @property
    def tests(self) -> FatigueTests:
        """The tests as they were understood."""
        return self._posterior.tests

    @property
    def pwm(self) -> Weibull | None:
        """The estimate by probability-weighted moments, if there is one."""
        return None if isinstance(found := self._posterior.leading.pwm, str) else found

    def life(self, *, failure_probability: ArrayLike = 0.5) -> xr.DataArray:
        """The cycles by which this share of specimens has failed, for each draw."""
        return self._posterior.leading.life(failure_probability)

    def __repr__(self) -> str:
        return super().__repr__() + (f"\n{self._posterior.leading.pwm}" if self.pwm is None else "")


def is_lives(source: Any) -> bool:
    """Whether this is a bare list of lives, and no table."""
    return isinstance(source, list | tuple | np.ndarray | pd.Series)


def _one_level(source: Any, runout: Any, reading: dict[str, Any]) -> FatigueTests:
    if is_lives(source):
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


def level_model(
    source: Any, runout: Any, reading: dict[str, Any], keywords: dict[str, Any]
) -> LevelModel:
    """The model of the lives at one level, which takes none of the model `keywords` of `fit`."""
    if keywords:
        raise InputError(f"{min(keywords)} does not apply to one level. Leave it out, or use fit.")
    require_failures(tests := _one_level(source, runout, reading))
    return LevelModel(tests=tests)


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
    reading, sampling, keywords = split_options(options)
    model = level_model(tests, runout, reading, keywords)
    return LevelFit(warned_of(sampled(model, sampling, progress=progress)))
