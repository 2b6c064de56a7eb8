"""Maximum-likelihood fits and pearl chains of every ratio, as tables and figures."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from snfield.classical import (
    LikelihoodFit,
    fit_castillo_canteli,
    fit_maximum_likelihood,
    fit_pearl_chain,
)
from snfield.classical.coverage import bear_on_curve
from snfield.classical.groups import by_ratio
from snfield.classical.likelihood.estimates import BOUNDS
from snfield.cli.classical_methods.campaign import (
    LIVES,
    Campaign,
    Families,
    add_curve_figures,
    grid,
    labelled,
    strengths,
)
from snfield.cli.classical_results import Results
from snfield.errors import InputError, MethodWarning, choose
from snfield.support.text import percent

_SHARES = (0.05, 0.5)
#: With fewer failures at a ratio, Wald bounds fall well short of their confidence.
_FEW_FAILURES = 100


def likelihood(
    campaign: Campaign,
    *,
    curve: str = "stussi",
    distribution: str = "weibull",
    scatter: str = "life",
    varying_scatter: bool = False,
    ultimate_strength: float | None = None,
    compressive_strength: float | None = None,
    fatigue_limit: float | None = None,
    failure_probability: Sequence[float] = _SHARES,
    cycles: Sequence[float] = LIVES,
    stress_range: Sequence[float] = (),
    confidence: float | None = None,
    bounds: str | None = None,
    slope: float | None = None,
) -> Results:
    """Censored maximum likelihood for any curve."""
    if bounds is not None:
        choose("bounds", bounds, BOUNDS)
        if confidence is None:
            raise InputError("--bounds needs --confidence, such as 0.9. Give it too.")
    fits = {
        ratio: fit_maximum_likelihood(
            tests,
            curve=curve,
            distribution=distribution,
            scatter=scatter,
            varying_scatter=varying_scatter,
            fatigue_limit=fatigue_limit,
            ultimate_strength=ultimate_strength,
            compressive_strength=compressive_strength,
            slope=slope,
        )
        for ratio, tests in by_ratio(campaign.uniaxial()).items()
    }
    return _results(
        campaign, fits, failure_probability, cycles, stress_range, confidence, bounds or "wald"
    )


def castillo_canteli(
    campaign: Campaign,
    *,
    failure_probability: Sequence[float] = _SHARES,
    cycles: Sequence[float] = LIVES,
    stress_range: Sequence[float] = (),
) -> Results:
    """The Castillo–Canteli Weibull field."""
    fits = {r: fit_castillo_canteli(tests) for r, tests in by_ratio(campaign.uniaxial()).items()}
    return _results(campaign, fits, failure_probability, cycles, stress_range, None)


def pearl_chain(
    campaign: Campaign,
    *,
    failure_probability: Sequence[float] = _SHARES,
    cycles: Sequence[float] = LIVES,
) -> Results:
    """The least-squares line of the finite-life region, with its scatter."""
    tests, results = campaign.uniaxial(), Results()
    chains = {ratio: fit_pearl_chain(group) for ratio, group in by_ratio(tests).items()}
    names = ("stress_ratio", "slope", "log_standard_deviation", "scatter_life", "scatter_strength")
    coefficients = pd.DataFrame(
        {name: getattr(chain, name) for name in names}
        | {"intercept": chain.curve.intercept, "count": len(chain.tests)}
        for chain in chains.values()
    )
    results.table("coefficients", "Pearl chain: ln N = intercept − slope · ln range", coefficients)
    families: Families = {
        share: {r: chain.quantile_curve(failure_probability=share) for r, chain in chains.items()}
        for share in failure_probability
    }
    used = np.zeros(len(tests), bool)
    for ratio, chain in chains.items():
        used |= (tests.stress_ratio == ratio) & (
            tests.stress_range >= chain.tests.stress_range.min()
        )
    results.table("strengths", "Strengths", strengths(families, cycles, tests.select(used)))
    add_curve_figures(results, campaign, labelled(families), cycles=cycles)
    return results


def _results(
    campaign: Campaign,
    fits: dict[float, LikelihoodFit],
    shares: Sequence[float],
    cycles: Sequence[float],
    stress_range: Sequence[float],
    confidence: float | None,
    bounds: str = "wald",
) -> Results:
    results, tests = Results(), campaign.uniaxial()
    coefficients = pd.DataFrame(
        {"stress_ratio": ratio}
        | {name: float(value) for name, value in fit.curve.coefficients().items()}
        | fit.scatter
        | {"log_likelihood": fit.log_likelihood, "parameter_count": fit.parameter_count}
        for ratio, fit in fits.items()
    )
    results.table("coefficients", "Maximum-likelihood estimates, for stress ranges", coefficients)
    families: Families = {
        share: {ratio: fit.quantile_curve(failure_probability=share) for ratio, fit in fits.items()}
        for share in shares
    }
    table, note = strengths(families, cycles, tests), ""
    if confidence is not None:
        note = f", with lower {BOUNDS[bounds]} bounds at {percent(confidence)} confidence"
        fewest = min(int((~group.runout).sum()) for group in by_ratio(tests).values())
        if bounds == "wald" and fewest < _FEW_FAILURES:
            warnings.warn(
                f"With only {fewest} failures at a ratio, Wald bounds hold less often than their "
                "confidence says. Add --bounds profile, or use the Bayesian fit.",
                MethodWarning,
                stacklevel=2,
            )
        table["range_bound"] = [
            fits[row.stress_ratio].strength_bound(
                cycles=row.cycles,
                failure_probability=row.failure_probability,
                confidence=confidence,
                method=bounds,
            )
            for row in table.itertuples()
        ]
    results.table("strengths", f"Strengths{note}", table)
    if stress_range:
        queries, lives = grid(failure_probability=shares, stress_range=stress_range), []
        for ratio, group in by_ratio(tests).items():
            rows = queries.assign(cycles=fits[ratio].life(**queries))
            telling = group.stress_range[
                bear_on_curve(
                    stress=group.stress_range,
                    cycles=group.cycles,
                    runout=group.runout,
                    group=np.zeros(len(group)),
                )
            ]
            tested = telling.min(), telling.max()
            rows["extrapolated"] = ~rows["stress_range"].between(*tested)
            if confidence is not None:
                rows["cycles_bound"] = fits[ratio].life_bound(
                    **queries, confidence=confidence, method=bounds
                )
            rows.insert(0, "stress_ratio", ratio)
            lives.append(rows)
        results.table("lives", f"Lives{note}", pd.concat(lives))
    add_curve_figures(results, campaign, labelled(families), cycles=cycles)
    return results
