"""The ways to a fit: from tests, from a PyMC model, from a specification and from a saved file."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snfield.data import MultiaxialTests, read_tests
from snfield.data.case import read_case
from snfield.data.reading import read_for_results, read_spectrum
from snfield.data.table import StrainTests
from snfield.decisions.damage_rules import Rule
from snfield.errors import InputError, MethodWarning, choose
from snfield.facade.common import warned_of
from snfield.facade.fit_options import (
    MODEL_OPTIONS,
    MULTIAXIAL_OPTIONS,
    SAMPLING_OPTIONS,
    model_of,
    split_options,
    uniaxial_specification,
)
from snfield.facade.level import LevelFit, is_lives, level_model
from snfield.facade.multiaxial import MultiaxialFit
from snfield.facade.strain import StrainFit
from snfield.facade.uniaxial import Fit
from snfield.model.base import Model
from snfield.model.candidates import candidates_of, criteria_of, strain_candidates_of
from snfield.model.learned import MATERIALS, law_for
from snfield.model.parameters import SENSITIVITY, STRESS_OPTIONS
from snfield.model.priors import Prior
from snfield.model.specification import Specification
from snfield.model.structure import SCATTERS
from snfield.posterior.analysis import fit_candidates, weighed
from snfield.posterior.fitting import sampled
from snfield.posterior.posterior import Posterior
from snfield.posterior.priors import from_fit
from snfield.posterior.storage import opened
from snfield.sampling.arviz_versions import quiet_import
from snfield.sampling.draws import Sampling
from snfield.support.files import PathLike
from snfield.support.text import announcer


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
    slope: float | None = None,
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
) -> Fit | StrainFit | MultiaxialFit:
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
    slope
        Fixes k at every ratio, as weld codes do. It needs `curve="basquin"`, since the other
        curves bend.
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
        Whether to say when sampling starts, and when it is repeated.
    **options
        `mean_stress_sensitivity`, as for `analyse`, under a "haigh" law. `modulus`, in the
        unit of the stresses, for tests in strain control. Their curve is "coffin-manson", or
        "coffin-manson-limit" if it levels out. Keywords for `read_tests`; for tests with shear
        stress, those of `multiaxial.fit` too.

    Returns
    -------
    Fit
        Or a `multiaxial.MultiaxialFit` if the tests have shear stresses, and a `StrainFit` if they
        are in strain control.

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
        slope=slope,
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


def fit_quietly(source: Any, *, progress: bool = False, **options: Any) -> Posterior:
    """The posterior of `fit`, for callers that report the findings themselves."""
    if is_model(source):
        return sampled_model(source, options, progress=progress)
    reading, sampling, model = split_options(options)
    return sampled(model_of(read_tests(source, **reading), model), sampling, progress=progress)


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


_OTHER_MATERIAL = (
    "The criteria's priors come from smooth metal specimens, whatever the material. Welds and "
    "composites can be far weaker under combined loads, above all out of phase, than these priors "
    "allow. Test under the load path that you design for."
)


def analyse(
    tests: Any,
    *,
    material: str | None = None,
    seed: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit | StrainFit | MultiaxialFit:
    """Fit a few Weibull models, weigh them by how well they predict, and give one fit of them all.

    Its bands include the doubt about the model. It needs nothing but the tests: the priors are
    learned from real campaigns, and an ultimate strength that is not given is uncertain.

    Parameters
    ----------
    tests
        A table from `read_tests`, or anything that it takes.
    material
        "metal", "weld" or "composite" picks the priors learned for that kind of material, and
        the shape of its Haigh line. Without it, the tests weigh the shapes.
    seed
        The same seed gives the same numbers. Without one, `Fit.seed` records the one drawn.
    progress
        Whether to say what is being fitted.
    **options
        The other keywords of `fit`. Those of the model hold for every candidate. `measure` is
        that of the key figures and the report, and of a column called just "stress".
        `mean_stress_sensitivity` is M from a handbook, as a number or a prior: the amplitude at
        R = −1 over that at R = 0, less 1. It carries tests at one ratio over to the others.
        A fixed `slope` makes every candidate a straight line.

    Returns
    -------
    Fit
        `weights` and `candidates` give each model by name, and `diagnostics` says what was chosen
        and why. Tests with shear stress give a `MultiaxialFit`, which averages the criteria.
        Tests in strain control give a `StrainFit`.

    Warns
    -----
    ConvergenceWarning, MethodWarning
        If no candidate converged, or with each of `Fit.diagnostics.cautions`.
    """
    posterior = analyse_quietly(tests, progress=progress, material=material, seed=seed, **options)
    return as_fit(warned_of(posterior))


def analysis_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The model keywords that hold for every candidate, checked and as plain data."""
    given = {"learned_priors": True} | {k: v for k, v in keywords.items() if v is not None}
    if (material := keywords.get("material")) is not None:
        choose("material", material, dict.fromkeys(MATERIALS))
    given.setdefault("mean_stress", law_for(material))
    if "slope" in given:
        given.setdefault("curve", "basquin")
    for scatter in SCATTERS:
        try:
            table = uniaxial_specification({"scatter": scatter} | given).to_table()
        except InputError as error:
            refusal = error
        else:
            # A stress option, or M, may have come among the priors.
            moved = (*STRESS_OPTIONS, SENSITIVITY)
            return given | {k: table[k] for k in table if k in given or (k in moved and table[k])}
    raise refusal


def analyse_quietly(source: Any, *, progress: bool = False, **options: Any) -> Posterior:
    """The posterior of `analyse`, for callers that report the findings themselves."""
    if is_model(source):
        raise InputError("analyse chooses its own models. Give it the tests, or give this to fit.")
    reading, sampling, given = split_options(options)
    tests = read_for_results(source, **reading)
    keywords = {name: value for name, value in given.items() if value is not None}
    if isinstance(tests, StrainTests):
        candidates, refused = strain_candidates_of(tests, keywords)
        keywords |= {k: v for k, v in candidates[0].model.keywords.items() if k in keywords}
    elif isinstance(tests, MultiaxialTests):
        candidates, refused = criteria_of(tests, keywords | {"material": None})
        if (material := keywords.get("material")) is not None:
            choose("material", material, dict.fromkeys(MATERIALS))
            refused += [] if material == "metal" else [_OTHER_MATERIAL]
    else:
        keywords = analysis_keywords(given)
        candidates, refused = candidates_of(tests, keywords)
    return weighed(fit_candidates(candidates, sampling, announcer(progress)), keywords, refused)


if TYPE_CHECKING:
    import pymc as pm


def build_model(tests: Any, *, log_strength_shift: Any = None, **options: Any) -> pm.Model:
    """The model that `fit` samples, as an ordinary PyMC model. Its observed variable is `cycles`.

    Inside an open `with pm.Model()`, it adds to that model.

    Parameters
    ----------
    tests
        As for `fit`; a table with shear gives the multiaxial model. A list of lives gives the
        model of `fit_level`.
    log_strength_shift
        A tensor with one value per test, in the table's order. Each test's strength, at every
        life, is multiplied by its exponential. Queries are at a shift of 0.
    **options
        The keywords of `fit` for the model and for reading.
    """
    with quiet_import():
        import pymc as pm

        from snfield.sampling.pymc_models import build

    if given := sorted(set(options) & set(SAMPLING_OPTIONS)):
        raise InputError(f"{given[0]} is for the sampler. Give it to fit or to pm.sample.")
    runout = options.pop("runout", None) if is_lives(tests) else None
    reading, _, keywords = split_options(options)
    if is_lives(tests):
        model: Model[Any] = level_model(tests, runout, reading, keywords)
    else:
        model = model_of(read_tests(tests, **reading), keywords)
    for note in model.notes:
        warnings.warn(note, MethodWarning, stacklevel=2)
    return build(model, log_strength_shift, into=pm.Model.get_context(error_if_none=False))


def from_trace(
    model: pm.Model, trace: Any, *, seed: int | None = None
) -> Fit | StrainFit | MultiaxialFit | LevelFit:
    """A full fit from draws of a model of `build_model`, by any of PyMC's samplers.

    Parameters
    ----------
    trace
        What `pm.sample` returned: two or more chains, with all the model's variables.
    seed
        For the draws at untested ratios. By default it follows from the trace.

    Warns
    -----
    ConvergenceWarning, MethodWarning
        As `fit` does.
    """
    from snfield.posterior.pymc_draws import of_trace

    return as_fit(warned_of(of_trace(model, trace, seed=seed)), model)


def is_model(source: Any) -> bool:
    """Whether this is a PyMC model, told without importing PyMC."""
    return hasattr(type(source), "unobserved_RVs")


def sampled_model(pymc_model: pm.Model, options: dict[str, Any], *, progress: bool) -> Posterior:
    """The posterior of a model of `build_model`, given the keywords of `fit`."""
    from snfield.posterior.pymc_draws import of_extended
    from snfield.sampling.pymc_models import is_extended, part_of

    reading, sampling, keywords = split_options(options)
    usual = Specification.defaults()
    if given := [k for k, v in (reading | keywords).items() if k not in usual or v != usual[k]]:
        raise InputError(f"The model is built already, so give {given[0]} to build_model.")
    if is_extended(pymc_model):
        return of_extended(pymc_model, sampling, progress=progress)
    return sampled(part_of(pymc_model).model, sampling, progress=progress)


def as_fit(posterior: Posterior, model: Any = None) -> Any:
    """What users hold of a posterior, with the PyMC model that it came from, if any."""
    kinds = {"uniaxial": Fit, "strain": StrainFit, "multiaxial": MultiaxialFit, "level": LevelFit}
    return kinds[posterior.model.kind](posterior, model)


def load(path: PathLike) -> Fit | StrainFit | MultiaxialFit | LevelFit:
    """Open a fit that `save` wrote. Neither this nor any query imports PyMC.

    Warns
    -----
    ConvergenceWarning
        If the fit's sampling did not converge.
    """
    return as_fit(opened(path))


def read_spectrum_case(path: PathLike) -> dict[str, Any]:
    """A TOML file of spectrum tests, as the keywords of `Fit.with_spectrum_tests`.

    Under `spectra`, a spectrum is the name of its file, or a table of `data` and reading options.
    """
    case = read_case(
        path, known=("spectra", "at", "material", "critical_damage", *Rule._fields[:4])
    )
    if case.source is None:
        raise InputError(f'{path} names no tests. Add data = "spectrum-tests.csv".')

    def spectrum(entry: Any) -> Any:
        own = dict(entry) if isinstance(entry, dict) else {"data": entry}
        if not isinstance(name := own.pop("data", None), str):
            raise InputError(f'{path}: write each spectrum as NAME = "blocks.csv" under [spectra].')
        return read_spectrum(Path(path).parent / name, **own)

    if isinstance(given := case.options.get("spectra"), dict):
        case.options["spectra"] = {name: spectrum(entry) for name, entry in given.items()}
    elif given is not None:
        case.options["spectra"] = spectrum(given)
    return {"tests": case.source} | case.reading | case.options
