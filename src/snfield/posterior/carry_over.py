"""An earlier fit as the prior of a new campaign."""

import numpy as np

from snfield.errors import InputError
from snfield.model import density
from snfield.model.priors import CurvePrior, LogNormal
from snfield.posterior.field import Field
from snfield.posterior.sampled import Fitted
from snfield.posterior.uniaxial import At, uniaxial_posterior
from snfield.support import checks
from snfield.support.checks import Floats

#: Scatter in ln strength added to every point of an earlier fit. Its points are tied exactly by
#: its own curve, which the new model may not be able to follow.
_FIT_SLACK = 0.005


def _landmarks(field: Field) -> tuple[Floats, Floats, Floats]:
    """Lives and ratios that pin the median curves down, and each draw's ln strength there."""
    setup = field.leading.setup
    knots = np.array([-1.0, 0.0]) if field.law.samples_its_map else setup.knots
    log_lives = np.linspace(setup.constants["log_short"], setup.constants["log_long"], 3)
    log_cycles, ratios = (a.ravel() for a in np.meshgrid(log_lives, knots))
    log_ranges = field.by_model(
        lambda model: model.lives(ratios).actual.log_median_strength(log_cycles)
    )
    return np.exp(log_cycles), ratios, log_ranges


def from_fit(
    fit: Fitted, *, widen: float, include_scatter: bool = True, at: At = None
) -> CurvePrior:
    """An earlier fit as the prior of a new campaign.

    It carries the joint posterior of the median strength at three lives and each tested ratio.
    Do not include the earlier tests in the new campaign, or they count twice.

    Parameters
    ----------
    widen
        The factor on every standard deviation: 1 for the same material. Take more for another
        batch, unless the earlier fit has a `batch` of its own.
    include_scatter
        Whether the scatter between specimens carries over too. That of an analysis is its
        leading candidate's.
    at
        The group of an earlier fit with factors, covariates, a batch or a size. Unless it names a
        batch, the prior is for a new one, and includes the variation between batches.
    """
    factor = checks.one_positive("widen", widen)
    if factor < 1:
        raise InputError(f"widen must be 1 or more, but is {factor:g}: it would invent certainty.")
    posterior = uniaxial_posterior(fit).at(at)
    field = posterior.field.leading
    cycles, ratios, log_ranges = _landmarks(posterior.field)
    covariance = np.cov(log_ranges, rowvar=False) + _FIT_SLACK**2 * np.eye(len(cycles))
    # A new batch is stronger or weaker than the mean of all batches, at every point alike.
    covariance += np.mean(posterior.field.by_model(lambda model: model.spread) ** 2)
    model = field.model
    log_scatter = np.log(density.quantity(field.parameters, model.scatter_name)[0])
    scatter = LogNormal(median=np.exp(log_scatter.mean()), sigma=factor * log_scatter.std())
    return CurvePrior(
        cycles=tuple(cycles),
        stress_ratio=tuple(ratios),
        stress_range=tuple(np.exp(log_ranges.mean(axis=0))),
        covariance=tuple(factor**2 * covariance),
        unit=posterior.unit,
        scatter_prior=scatter if include_scatter else None,
        scatter_model=model.scatter_description if include_scatter else None,
    )
