"""From tests to a posterior."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from snfield import data
from snfield.case import read_case
from snfield.checks import Floats
from snfield.errors import InputError, unknown_name
from snfield.files import PathLike
from snfield.loading import load
from snfield.model.coordinates import constrain, unpack
from snfield.model.setup import Setup, prepare
from snfield.model.spec import Specification
from snfield.model.target import Sampling, seed_or_fresh
from snfield.posterior.base import warn_of_findings
from snfield.posterior.draws import Variables
from snfield.posterior.field import Field
from snfield.posterior.fit import Fit
from snfield.posterior.region import Region
from snfield.posterior.variables import report_variables
from snfield.priors import Prior, from_fit

MODEL_OPTIONS = tuple(item.name for item in fields(Specification))
SAMPLING_OPTIONS = tuple(item.name for item in fields(Sampling))
#: Options that only a multiaxial table takes.
MULTIAXIAL_OPTIONS = ("calibration", "reference_cycles", "rho_limit", "mean_stress_sensitivity")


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
    seed: int | None = None,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retry: bool = Sampling.retry,
    progress: bool = True,
    **options: Any,
) -> Any:
    """Fit a Bayesian P-S-N field to fatigue tests at any number of stress ratios.

    Parameters
    ----------
    tests
        A table from `read_tests`, or anything that it takes.
    ultimate_strength, compressive_strength, yield_strength
        Static strengths as magnitudes, in the unit of the tests: numbers, or priors if they are
        uncertain. Stüssi, Goodman and Gerber need the first; Soderberg and ASME the last. The
        compressive strength defaults to the ultimate strength.
    fatigue_limit
        A stress **range**. A number fixes it, a prior describes it, and None estimates it.
    curve
        "stussi", "basquin", "stromeyer", "palmgren", "bastenaire", "kohout-vechet",
        "castillo-canteli", "bilinear" or "random-limit".
    mean_stress
        "smooth", "independent", "psi", "rsn", "walker", "swt", "goodman", "gerber", "soderberg"
        or "asme".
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
    seed
        The same seed gives the same numbers. Without one, `Fit.seed` records the one drawn.
    draws, tune, chains, target_accept
        Kept and warm-up draws per chain, the number of chains, and NUTS's acceptance rate.
    retry
        Whether to sample again with a finer step or longer chains if a run does not converge.
    progress
        Whether to show a progress bar.
    **options
        Keywords for `read_tests`; for tests with shear stress, those of `multiaxial.fit` too.

    Returns
    -------
    Fit
        Or a `multiaxial.MultiaxialFit`, if the tests have shear stresses.

    Warns
    -----
    ConvergenceWarning, MethodWarning
        If sampling did not converge, or with each of `Fit.diagnostics.cautions`.
    """
    result = fit_quietly(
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
        seed=seed,
        draws=draws,
        tune=tune,
        chains=chains,
        target_accept=target_accept,
        retry=retry,
        **options,
    )
    warn_of_findings(result)
    return result


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], Sampling, dict[str, Any]]:
    """The keywords of `fit` as those for reading, the sampler's settings, and the model's."""
    known = (*MODEL_OPTIONS, *SAMPLING_OPTIONS, *MULTIAXIAL_OPTIONS, *data.READING_OPTIONS)
    for name in options:
        if name not in known:
            raise unknown_name("option", name, known)
    reading, settings, model = (
        {name: value for name, value in options.items() if name in group}
        for group in (data.READING_OPTIONS, SAMPLING_OPTIONS, MODEL_OPTIONS + MULTIAXIAL_OPTIONS)
    )
    settings["seed"] = seed_or_fresh(settings.get("seed"))
    return reading, Sampling(**settings), model


def uniaxial_specification(model: Mapping[str, Any]) -> Specification:
    """The specification of these keywords, which must not be multiaxial ones."""
    if extra := set(model) & set(MULTIAXIAL_OPTIONS):
        raise InputError(f"{min(extra)} is for tests with shear stresses, and these have none.")
    return Specification(**model)


def fit_quietly(source: Any, *, progress: bool = False, **options: Any) -> Any:
    """`fit`, for callers that report the findings themselves."""
    reading, sampling, model = split_options(options)
    tests = data.read_tests(source, **reading)
    if isinstance(tests, data.MultiaxialTests):
        from snfield.multiaxial.fitting import fit_with_options

        return fit_with_options(tests, model, sampling, progress=progress)
    return sample_setup(prepare(uniaxial_specification(model), tests), tests, sampling, progress)


def sample_setup(setup: Setup, tests: data.FatigueTests, sampling: Sampling, progress: bool) -> Fit:
    """The fit of these tests, under the priors of `setup`."""
    from snfield.bayes.sampler import sample

    target = setup.target(tests)

    def name(positions: Floats) -> Variables:
        flat = positions.reshape(-1, positions.shape[-1])
        pieces = [
            constrain(unpack(setup.specification.model, piece, target.data))[0].state
            for piece in target.pieces(flat)
        ]
        state = {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
        field = Field(setup, state, sampling.seed, Region(tests).highest_mean_ratio)
        return Variables(state, report_variables(field, tests, (sampling.chains, sampling.draws)))

    return Fit._of(setup, tests, sample(target, sampling, progress=progress, name=name))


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
        if not isinstance(earlier, str) or set(settings) - {"include_scatter"} != {"widen"}:
            raise InputError(
                f'{path}: an earlier fit as a prior takes fit = "earlier.nc", widen, and '
                "optionally include_scatter."
            )
        priors["curve"] = from_fit(load(Path(path).parent / earlier), **settings)
    return ({} if case.source is None else {"tests": case.source}) | case.reading | case.options
