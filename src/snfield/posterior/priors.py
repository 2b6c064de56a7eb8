"""Priors beside a posterior: how much it depends on them, and a fit as the prior of the next."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.errors import InputError
from snfield.model import density
from snfield.model.base import Model
from snfield.model.learned import FREEDOM, drift_of
from snfield.model.multiaxial import MultiaxialModel
from snfield.model.priors import CurvePrior, LogNormal
from snfield.model.uniaxial import UniaxialModel, shown_ratios
from snfield.posterior.effects import EFFECT_DIMS
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.posterior.uniaxial_draws import UniaxialDraws
from snfield.sampling.labels import labels_of
from snfield.sampling.statistics import ranks
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import grouped

#: A quantity depends on the prior if doubling its weight moves it by this many standard deviations.
SENSITIVE = 0.5
#: So does one that has more than this share of its variance from the prior between ratios.
_MOSTLY = 0.5
_USUAL_RATIOS = np.array([0.5, 0.0, -0.5, -1.0, -np.inf])
#: A ratio counts as tested if a test lies within this Haigh angle of it.
_NEAR = 0.05


_MEANINGS = {
    "log_strength": "ln range at the reference life, before the static strength lowers it",
    "log_slope": "ln k of that range, which is steeper than the actual curve",
    "log_scatter": "ln of 1 / Weibull shape, or of the lognormal sigma",
    "trend": "change of the scatter along the curve",
    "logit_limit": "fatigue limit as a share of the strength at a long life",
    "log_ultimate_strength": "ln ultimate strength; the tests rule out values below their peaks",
    "log_mean_stress_sensitivity": "ln M",
    "log_elastic_strain": "ln elastic amplitude at 100,000 reversals",
    "log_plastic_strain": "ln plastic amplitude at 1,000 reversals",
    "log_elastic_exponent": "ln(−b)",
    "log_plastic_exponent": "ln(−c)",
    "log_stress_scatter": "ln of the scatter of ln stress about the cyclic curve",
    "bend_knee": "ln of the life at the knee",
    "log_batch_sd": "ln of the standard deviation of ln strength between batches",
    "batch_mean": "mean of all batches less that of the tested ones, in standard errors",
}


def _untested_ratios(field: UniaxialDraws, tests: FatigueTests) -> Floats:
    """A few usual ratios that were not tested, if a prior says how the curve changes there."""
    if field.model.process is None:
        return np.empty(0)
    gaps = cycle.haigh_angle(_USUAL_RATIOS)[:, None] - cycle.haigh_angle(tests.stress_ratio)
    return _USUAL_RATIOS[np.abs(gaps).min(axis=1) > _NEAR]


def _shifts(log_prior: Floats, draws: Floats) -> Floats:
    scores = special.ndtri((ranks(draws.reshape(len(log_prior), -1)) - 0.5) / len(log_prior))
    return (log_prior - log_prior.mean()) @ scores / len(log_prior)


def _low_strengths(field: UniaxialDraws, ratios: Floats) -> Floats:
    return field.evaluate(Lives.strength, ratios, field.reference_cycles, 0.05)


def prior_sensitivity(posterior: Posterior) -> pd.DataFrame:
    """How far the 5 % strength, and each quantity, depend on the priors of the leading model.

    `shift` is the power-scaling sensitivity of Kallioinen et al. (2023), in its linear form.
    Raising a prior to the power 1 + ε moves a posterior mean by ε times its covariance with the
    log prior. Quantities enter as normal scores, so the shift is in standard deviations.

    At an untested ratio, the prior of the change between ratios widens the band and hardly moves
    its middle. `untested_share` is the share of the variance that comes from it.
    """
    model, field = posterior.model, posterior.at(posterior.model.first_tested).field.leading
    ratios = np.append(shown_ratios(model.tests), _untested_ratios(field, model.tests))
    quantities = posterior.leading.draws.posterior.drop_vars(model.users_variables or ())
    quantities = quantities.drop_dims(EFFECT_DIMS, errors="ignore")
    log_prior = density.log_prior(model.parameters(field.state))
    low, known = (_low_strengths(f, ratios) for f in (field, replace(field, drifts=False)))
    whole, rest = (np.log(draws).var(axis=0) for draws in (low, known))
    shares = np.where(whole > rest, 1 - rest / np.where(whole > 0, whole, 1), 0.0)
    columns = ratios.tolist(), _shifts(log_prior, low), shares
    rows: list[tuple[Any, ...]] = [
        ("reference_strength_5_percent", *row) for row in zip(*columns, strict=True)
    ]
    for name, draws in quantities.items():
        own = draws["stress_ratio"].values.tolist() if draws.ndim > 2 else [None]
        rows += [
            (name, *row, 0.0) for row in zip(own, _shifts(log_prior, draws.values), strict=True)
        ]
    names = ["quantity", "stress_ratio", "shift", "untested_share"]
    table = pd.DataFrame(rows, columns=names, dtype=object).astype(dict.fromkeys(names[2:], float))
    leans = (table["shift"].abs() > SENSITIVE) | (table["untested_share"] > _MOSTLY)
    return table.assign(sensitive=leans)[[*names[:3], "sensitive", "untested_share"]]


#: Scatter in ln strength added to every point of an earlier fit. Its points are tied exactly by
#: its own curve, which the new model may not be able to follow.
_FIT_SLACK = 0.005


def _landmarks(field: Field) -> tuple[Floats, Floats, Floats]:
    """Lives and ratios that pin the median curves down, and each draw's ln strength there."""
    model = field.leading.model
    knots = np.array([-1.0, 0.0]) if model.structure.law.samples_its_map else model.knots
    log_lives = np.linspace(model.constants.log_short, model.constants.log_long, 3)
    log_cycles, ratios = (a.ravel() for a in np.meshgrid(log_lives, knots))
    log_ranges = field.by_model(
        lambda structure: structure.lives(ratios).actual.log_median_strength(log_cycles)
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
    posterior = posterior_of(fit, "uniaxial").at(at)
    field = posterior.field.leading
    cycles, ratios, log_ranges = _landmarks(posterior.field)
    covariance = np.cov(log_ranges, rowvar=False) + _FIT_SLACK**2 * np.eye(len(cycles))
    # A new batch is stronger or weaker than the mean of all batches, at every point alike.
    covariance += np.mean(posterior.field.by_model(lambda structure: structure.spread) ** 2)
    structure = field.structure
    log_scatter = np.log(density.quantity(field.parameters, structure.scatter_name)[0])
    scatter = LogNormal(median=np.exp(log_scatter.mean()), sigma=factor * log_scatter.std())
    return CurvePrior(
        cycles=tuple(cycles),
        stress_ratio=tuple(ratios),
        stress_range=tuple(np.exp(log_ranges.mean(axis=0))),
        covariance=tuple(factor**2 * covariance),
        unit=posterior.unit,
        scatter_prior=scatter if include_scatter else None,
        scatter_model=structure.scatter_description if include_scatter else None,
    )


def _prior_rows(model: Model[Any]) -> Iterator[tuple[str, str, float, float, str]]:
    labels, constants = labels_of(model), model.constants  # type: ignore[attr-defined]
    if isinstance(model, MultiaxialModel):
        for name, sds in model.criterion.prior_sds.items():
            yield labels[name].name, "normal", float(np.mean(model.centre(name))), sds[0], "default"
    elif not isinstance(model, UniaxialModel):
        for name, (centre, sd) in constants.priors.items():
            yield labels[name].name, "normal", float(centre), sd, "default"
    else:
        yield from _uniaxial_rows(model)


def _uniaxial_rows(model: UniaxialModel) -> Iterator[tuple[str, str, float, float, str]]:
    constants, structure, spec = model.constants, model.structure, model.specification
    learned = (
        {*structure.law.variables} if spec.learns or constants.excess_share is not None else set()
    )
    learned |= {"ultimate_strength"} if spec.guesses_strength else set()
    for name, (label, offset) in labels_of(model).items():
        centre, scale = density.level_prior(constants, name)
        is_student = name in constants.learned_priors
        source = "learned" if is_student or name in learned else "default"
        source = "gives way to yours" if name in density.described_variables(structure) else source
        family = f"Student's t, ν = {FREEDOM:g}" if is_student else "normal"
        yield label, family, float(np.mean(centre) + offset), float(scale), source
        if density.drifts(structure, constants, name):
            scale, freedom = drift_of(constants, name)
            source = "learned" if name in constants.drift_scales else "default"
            yield (
                f"{label}, between ratios",
                f"Student's t, ν = {freedom:g}",
                0.0,
                float(scale),
                source,
            )
    for name, prior in spec.scalar_priors.items():
        logarithmic, centre, sd = prior.bell
        yield f"log({name})" if logarithmic else name, "normal", centre, sd, "yours"
    if (curve := spec.curve_prior) is not None:
        for ratio, life, stress, variance in zip(
            curve.stress_ratio,
            curve.cycles,
            curve.stress_range,
            np.diag(curve.covariance),
            strict=True,
        ):
            name = f"log(range at {grouped(life)} cycles, {cycle.ratio_label(ratio)})"
            yield name, "jointly normal", float(np.log(stress)), float(np.sqrt(variance)), "yours"


def prior_table(posterior: Posterior) -> pd.DataFrame:
    """One row for each prior of each candidate."""
    pairs = zip(posterior.weights, posterior.members, strict=True)
    rows: list[Any] = [(name, *row) for name, member in pairs for row in _prior_rows(member.model)]
    if (evidence := posterior.evidence) is not None:
        rows.append(
            ("all", "log(critical_damage)", "normal", *map(float, evidence.prior), "spectrum tests")
        )
    table = pd.DataFrame(
        rows, columns=["candidate", "variable", "distribution", "centre", "scale", "source"]
    )
    table["meaning"] = [
        "its change from R = −1 to 0" if ", between" in name else _MEANINGS.get(name, "")
        for name in table["variable"]
    ]
    return table if posterior.weighing else table.drop(columns="candidate")
