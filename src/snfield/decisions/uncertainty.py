"""Where the variance of a part's ln strength comes from."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from snfield.errors import InputError
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid, only_ratio
from snfield.posterior.posterior import Posterior
from snfield.posterior.uniaxial_draws import UniaxialDraws
from snfield.support.checks import Floats
from snfield.support.text import percent

SOURCES = ("specimens", "batches", "parameters", "ratio", "model")
_SCORES, _WEIGHTS = special.roots_hermitenorm(12)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_REMEDIES = {
    "parameters": "more tests near this life",
    "ratio": "tests at this stress ratio",
    "model": "tests at lives where the candidates differ, which is mostly at long ones",
}


def _moments(field: UniaxialDraws, ratios: Floats, cycles: Floats) -> Floats:
    """Of each draw and point: the mean and the variance between specimens of ln strength."""

    def moment(lives: Lives, cycles: Floats, central: bool) -> Floats:
        one = replace(lives, condition=field.of_one_part)
        with np.errstate(all="ignore"):
            logs = np.log([one.strength(cycles, special.ndtr(score)) for score in _SCORES])
            mean = np.tensordot(_WEIGHTS, logs, 1)
            found = np.tensordot(_WEIGHTS, (logs - mean) ** 2, 1) if central else mean
        if not np.isfinite(found).all():
            raise InputError(
                "The strength is zero or infinite in some draws here, so it has no variance. "
                "Choose a life and a ratio nearer to the tests."
            )
        return found

    parts = (lambda lives, n, c=c: moment(lives, n, c) for c in (False, True))
    return np.stack([field.evaluate(part, ratios, cycles) for part in parts], axis=1)


def _advice(shares: dict[str, float]) -> str:
    doubt = sum(shares[name] for name in _REMEDIES)
    largest = max(_REMEDIES, key=lambda name: shares[name])
    return (
        f"More tests could remove {percent(round(doubt, 2))} of the variance; the rest is scatter "
        f"between parts. The largest share of that is {largest!r}, which calls for "
        f"{_REMEDIES[largest]}."
    )


def uncertainty_shares(posterior: Posterior, cycles: Any, stress_ratio: Any) -> xr.DataArray:
    """The share of each source, by the law of total variance."""
    queries, field = posterior.queries, posterior.field
    grid = Grid(
        posterior.shape,
        {"cycles": cycles, "stress_ratio": only_ratio(posterior.tests, stress_ratio)},
    )
    ratios, lives = grid.shared("stress_ratio"), grid.shared("cycles")
    mean, variance = field.by_model(lambda model: _moments(model, ratios, lives)).swapaxes(0, 1)
    known = field.by_model(lambda m: _moments(replace(m, drifts=False), ratios, lives))[:, 0]
    owner = field.owner

    def within(values: Floats) -> Any:
        return sum(np.mean(owner == o) * values[owner == o].var(axis=0) for o in np.unique(owner))

    of_ratio = np.clip(within(mean) - within(known), 0, None)
    parts = np.broadcast_arrays(
        variance.mean(axis=0),
        np.mean(field.by_model(lambda model: model.spread) ** 2),
        within(mean) - of_ratio,
        of_ratio,
        np.clip(mean.var(axis=0) - within(mean), 0, None),
    )
    total = np.sum(parts, axis=0)
    shares = xr.concat([grid.per_point(part / total) for part in parts], "source", coords="minimal")
    shares = shares.assign_coords(source=list(SOURCES), sd=grid.per_point(np.sqrt(total)).variable)
    overall = {
        name: float(np.mean(part / total)) for name, part in zip(SOURCES, parts, strict=True)
    }
    shares = shares.rename("share").assign_attrs(advice=_advice(overall), **queries.about)
    return queries.region.beyond(ratios, cycles=lives).flagged(shares, grid, warn=False)
