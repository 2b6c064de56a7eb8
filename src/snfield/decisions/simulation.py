"""Simulated campaigns, from a fit or from given parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from snfield.core import GAUSSIAN, SMALLEST_EXTREME, Curve, LifeDistribution, Residual, cycle
from snfield.data import FatigueTests
from snfield.errors import InputError, choose
from snfield.model.structure import SCATTERS
from snfield.posterior.lives import Lives
from snfield.posterior.loads import UniaxialLoad
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.sampling.draws import DRAW_DIMS, seed_or_fresh
from snfield.support import checks
from snfield.support.checks import Floats


def simulate(
    truth: Any,
    *,
    stress_range: ArrayLike | None = None,
    stress_amplitude: ArrayLike | None = None,
    stress_max: ArrayLike | None = None,
    stress_ratio: ArrayLike | None = None,
    stress_mean: ArrayLike | None = None,
    replicates: int = 1,
    runout_cycles: float | None = None,
    shape: float | None = None,
    sigma: float | None = None,
    scatter: str = "life",
    seed: int | None = None,
    at: At = None,
    return_draw: bool = False,
) -> FatigueTests | tuple[FatigueTests, dict[str, int]]:
    """Simulate a campaign. The table is labelled as simulated, in its source and its notes.

    Parameters
    ----------
    truth
        A `Fit`, of which one random draw is taken as the truth of the whole campaign. Or given
        parameters: a curve or a life distribution from `snfield.core`, or a dict of them by ratio.
    stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
        One of the stresses, and the ratio or the mean: numbers, or lists with one entry per level.
    replicates
        Specimens per level.
    runout_cycles
        Where tests are stopped.
    shape, sigma, scatter
        For a curve, which is the median: the Weibull shape or the lognormal sigma, and whether
        it is that of "life" or of "strength".
    at
        For a fit, as in its queries. Without a batch, each specimen is from a new one.
    return_draw
        For a fit: also return which of its draws was the truth, so that `query.isel(draw)` of any
        of its queries is the true value.
    """
    load = UniaxialLoad.of(stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean)
    ranges, ratios = _levels(load, checks.count("replicates", replicates))
    stop = np.inf
    if runout_cycles is not None:
        stop = checks.one_positive("runout_cycles", runout_cycles)
    seed = checks.count("seed", seed_or_fresh(seed), 0)
    random = np.random.default_rng(seed)
    shares = random.uniform(1e-16, 1, len(ranges))

    unit = None
    if isinstance(truth, Fitted | Posterior):
        _refuse_scatter(shape, sigma)
        posterior = posterior_of(truth, "uniaxial").at(at)
        unit, field = posterior.unit, posterior.field
        row = random.integers(len(field), size=1)
        field, draw = (
            field.select(row),
            dict(zip(DRAW_DIMS, divmod(row.item(), posterior.shape[1]), strict=True)),
        )
        field.warn_of_spared(ratios)
        lives = field.evaluate(Lives.life, ratios, ranges, shares)[0]
    elif at is not None or return_draw:
        raise InputError("at and return_draw are for a truth that is a fit. Drop them.")
    else:
        lives = np.empty(len(ranges))
        for ratio in np.unique(ratios):
            here = ratios == ratio
            given = _distribution(_at_ratio(truth, ratio), shape, sigma, scatter)
            lives[here] = Lives(given).life(ranges[here], shares[here])
    _require_testable(np.minimum(lives, stop), ranges, ratios)
    tests = FatigueTests(
        stress_range=ranges,
        stress_ratio=ratios,
        cycles=np.minimum(lives, stop),
        runout=lives > stop,
        line=np.arange(1, len(ranges) + 1),
        unit=unit,
        source="simulated tests",
        labels={"origin": np.full(len(ranges), "simulated", dtype=object)},
        notes=(f"These tests are simulated, with seed {seed}.",),
    )
    return (tests, draw) if return_draw else tests


def _levels(load: UniaxialLoad, replicates: int) -> tuple[Floats, Floats]:
    """The range and the ratio of each specimen."""
    _, (place, given) = load.arguments.items()
    if given is None:
        raise InputError("Give a stress_ratio or a stress_mean.")
    levels = checks.finite(load.name, load.value).ravel()
    places = checks.stress_ratio(given) if place == "stress_ratio" else checks.finite(place, given)
    if 1 not in (levels.size, places.size) and levels.size != places.size:
        raise InputError(f"Give one {place}, or one for each {load.name}.")
    levels, places = (np.repeat(a, replicates) for a in np.broadcast_arrays(levels, places.ravel()))
    (ranges,), ratios, idle, _ = load.cases(levels[None], places)
    if idle.any():
        raise InputError("A level has no amplitude, so it is no fatigue test. Leave it out.")
    return ranges, np.where(np.isinf(ratios), -np.inf, ratios)


def _at_ratio(truth: Any, ratio: float) -> Any:
    if not isinstance(truth, Mapping):
        return truth
    if ratio not in truth:
        raise InputError(f"truth has no curve for {cycle.ratio_label(ratio)}. Add one.")
    return truth[ratio]


def _refuse_scatter(shape: float | None, sigma: float | None) -> None:
    if (shape, sigma) != (None, None):
        raise InputError("shape and sigma go with a curve; this truth has a scatter of its own.")


def _distribution(
    truth: Any, shape: float | None, sigma: float | None, scatter: str
) -> LifeDistribution:
    if isinstance(truth, LifeDistribution):
        _refuse_scatter(shape, sigma)
        return truth
    if not isinstance(truth, Curve):
        raise InputError(
            "truth must be a uniaxial fit, or a curve or life distribution from snfield.core, "
            f"not a {type(truth).__name__}."
        )
    if (shape is None) == (sigma is None):
        raise InputError("A curve needs one of shape (Weibull) and sigma (lognormal).")
    if shape is None:
        residual = Residual(GAUSSIAN, checks.positive("sigma", sigma))
    else:
        residual = Residual(SMALLEST_EXTREME, 1 / checks.positive("shape", shape))
    return choose("scatter", scatter, SCATTERS)(truth, residual)


def _require_testable(cycles: Floats, ranges: Floats, ratios: Floats) -> None:
    for wrong, problem in (
        (np.isinf(cycles), "never fails. Give runout_cycles"),
        (~(cycles > 0), "breaks at once. Lower the stress"),
    ):
        if wrong.any():
            place = f"{cycle.ratio_label(ratios[wrong][0])}, stress range {ranges[wrong][0]:g}"
            raise InputError(f"At {place}, a specimen {problem}.")
