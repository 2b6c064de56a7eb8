"""From tests to a posterior."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snfield.data import read_tests
from snfield.data.case import read_case
from snfield.errors import InputError
from snfield.facade.common import warned_of
from snfield.facade.fit_options import (
    MODEL_OPTIONS,
    MULTIAXIAL_OPTIONS,
    SAMPLING_OPTIONS,
    split_options,
    statement_of,
)
from snfield.facade.models import is_model, sampled_model
from snfield.facade.multiaxial import MultiaxialFit
from snfield.facade.saved import as_fit, load
from snfield.facade.uniaxial import Fit
from snfield.model.priors import Prior
from snfield.posterior.carry_over import from_fit
from snfield.posterior.route import sampled
from snfield.posterior.sampled import Sampled
from snfield.sampling.settings import Sampling
from snfield.support.files import PathLike


def fit(
    tests: Any,
    *,
    ultimate_strength: float | Prior | None = None,
    compressive_strength: float | Prior | None = None,
    yield_strength: float | Prior | None = None,
    fatigue_limit: float | Prior | None = None,
    curve: str = "stussi",
    mean_stress: str = "smooth",
    distribution: str = "weibull",
    scatter: str = "life",
    scatter_trend: bool | None = None,
    priors: Mapping[str, Any] | None = None,
    learned_priors: bool | None = None,
    material: str | None = None,
    factors: Sequence[str] | None = None,
    slopes: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    batch: str | None = None,
    size: str | None = None,
    seed: int | None = None,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retry: bool = Sampling.retry,
    progress: bool = True,
    **options: Any,
) -> Fit | MultiaxialFit:
    """Fit a Bayesian P-S-N field to fatigue tests at any number of stress ratios.

    Parameters
    ----------
    tests
        A table from `read_tests`, or anything that it takes. Or a PyMC model from `build_model`,
        whose added variables are kept in `Fit.posterior`.
    ultimate_strength, compressive_strength, yield_strength
        Static strengths as magnitudes, in the unit of the tests: numbers, or priors if they are
        uncertain. Stüssi, Goodman and Gerber need the first; Soderberg and ASME the last. The
        compressive strength defaults to the ultimate strength.
    fatigue_limit
        A stress **range**. A number fixes it, a prior describes it, and None estimates it.
    curve
        "stussi", "basquin", "stromeyer", "palmgren", "bastenaire", "kohout-vechet",
        "castillo-canteli", "bilinear" or "random-limit"; or a name from `register_curve`.
    mean_stress
        "smooth", "independent", "psi", "rsn", "walker", "swt", "goodman", "gerber", "soderberg"
        or "asme". Or one of the laws of `analyse`, which know the shape of a Haigh line:
        "haigh-metal", "haigh-laminate", or "haigh" for either.
    distribution
        "weibull", "weibull3" (with a threshold) or "lognormal".
    scatter
        "life": life at a stress scatters about the curve. "strength": strength at a life does,
        which suits levels that have both failures and run-outs.
    scatter_trend
        Whether scatter in life may change with stress. By default it may for Weibull lives on
        any curve but Basquin's.
    priors
        Priors from `snfield.priors`, by name.
    learned_priors, material
        Whether to use the priors learned from real campaigns, as `analyse` does. Naming a
        `material` ("metal", "weld" or "composite") turns them on. An ultimate strength that is not
        given is then uncertain.
    factors, slopes
        Columns whose levels each get a strength factor, and those of them that also get a slope.
    covariates
        Columns of numbers, such as a temperature, with a smooth effect on ln strength.
    batch
        The column of heats or laboratories, which are a sample of many.
    size
        The column of each specimen's stressed length, area or volume, for the weakest-link law.
    seed
        The same seed gives the same numbers. Without one, `Fit.seed` records the one drawn.
    draws, tune, chains, target_accept
        Kept and warm-up draws per chain, the number of chains, and NUTS's acceptance rate.
    retry
        Whether to sample again with a finer step or longer chains if a run does not converge.
    progress
        Whether to show a progress bar.
    **options
        `mean_stress_sensitivity`, as for `analyse`, under a "haigh" law. Keywords for
        `read_tests`; for tests with shear stress, those of `multiaxial.fit` too.

    Returns
    -------
    Fit
        Or a `multiaxial.MultiaxialFit`, if the tests have shear stresses.

    Warns
    -----
    ConvergenceWarning, MethodWarning
        If sampling did not converge, or with each of `Fit.diagnostics.cautions`.
    """
    posterior = fit_quietly(
        tests,
        progress=progress,
        ultimate_strength=ultimate_strength,
        compressive_strength=compressive_strength,
        yield_strength=yield_strength,
        fatigue_limit=fatigue_limit,
        curve=curve,
        mean_stress=mean_stress,
        distribution=distribution,
        scatter=scatter,
        scatter_trend=scatter_trend,
        priors={} if priors is None else priors,
        learned_priors=learned_priors,
        material=material,
        factors=factors,
        slopes=slopes,
        covariates=covariates,
        batch=batch,
        size=size,
        seed=seed,
        draws=draws,
        tune=tune,
        chains=chains,
        target_accept=target_accept,
        retry=retry,
        **options,
    )
    return as_fit(warned_of(posterior), tests if is_model(tests) else None)


def fit_quietly(source: Any, *, progress: bool = False, **options: Any) -> Sampled[Any]:
    """The posterior of `fit`, for callers that report the findings themselves."""
    if is_model(source):
        return sampled_model(source, options, progress=progress)
    reading, sampling, model = split_options(options)
    return sampled(statement_of(read_tests(source, **reading), model), sampling, progress=progress)


def read_specification(path: PathLike) -> dict[str, Any]:
    """A TOML specification as keywords: `snfield.fit(**read_specification("model.toml"))`.

    The key `tests` is there if the file names its data.
    """
    case = read_case(path, known=(*MODEL_OPTIONS, *SAMPLING_OPTIONS, *MULTIAXIAL_OPTIONS))
    priors = case.options.get("priors")
    if (
        isinstance(priors, dict)
        and isinstance(priors.get("curve"), dict)
        and "fit" in priors["curve"]
    ):
        settings = dict(priors["curve"])
        earlier = settings.pop("fit")
        if not isinstance(earlier, str) or set(settings) - {"include_scatter", "at"} != {"widen"}:
            raise InputError(
                f'{path}: an earlier fit as a prior takes fit = "earlier.nc", widen, and '
                "optionally include_scatter and at."
            )
        priors["curve"] = from_fit(load(Path(path).parent / earlier), **settings)
    return ({} if case.source is None else {"tests": case.source}) | case.reading | case.options
