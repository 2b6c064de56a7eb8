"""From tests and a specification to every number that the uniaxial model needs."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from snfield.classical.regression import DEFAULT_SLOPE, common_slope
from snfield.core import cycle
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data.table import FatigueTests
from snfield.data.units import unit_factor
from snfield.errors import NoSolutionError
from snfield.model import centres as closed_forms
from snfield.model import density, effects, learned, validation
from snfield.model.centres import Centres, Points
from snfield.model.default_priors import DEFAULT_PRIORS
from snfield.model.laws.haigh import MetalLine
from snfield.model.quantities import nearest_shown
from snfield.model.setup import LIMIT_CAP, Setup, in_standard_order, informative, site_arrays
from snfield.model.spec import Specification
from snfield.model.statement import rounded
from snfield.model.structure import Parameters
from snfield.model.values import SENSITIVITY, STATIC_STRENGTHS, STRESS_OPTIONS, Site
from snfield.support.checks import Floats

#: Without a static strength, Haigh lines head for this multiple of the highest peak that broke.
_NOTIONAL_STRENGTH = 2.0
_LEAST_HALF_SPAN = 0.5
#: The strength is taken to exceed a given limit by at least this share.
_LEAST_EXCESS = 0.2
#: A default prior is this much wider where the user has given one of their own.
_GIVING_WAY = 10.0


def prepare(spec: Specification, tests: FatigueTests) -> Setup:
    """Check the tests against the specification, and centre the priors on the closed forms."""
    validation.require_failures(tests)
    validation.check_static_strengths(spec, tests)
    spec = replace(spec, terms=effects.terms_of(tests, **spec.columns))
    if spec.terms:
        effects.require_separable(spec.terms, tests, nearest_shown(tests))
    scale = float(tests.stress_range[~tests.runout].max())
    tests = in_standard_order(informative(spec, tests), scale, spec)
    anchors = _anchors(spec, tests.unit, scale)
    failed = tests.select(~tests.runout)
    failures = Points(
        rounded(failed.stress_range / scale), failed.stress_ratio, np.log(failed.cycles)
    )
    points = Points(*map(np.concatenate, zip(failures, anchors, strict=True)))
    ratios = np.concatenate([tests.stress_ratio, anchors.stress_ratio])
    knots = spec.model.law.knots(ratios)
    spec = replace(spec, one_knot=len(knots) == 1)
    model = spec.model

    constants = _reference_lives(points.log_cycles) | site_arrays(
        "knot", Site(cycle.mean_ratio(knots))
    )
    if model.law.pools(ratios):
        constants["pooled"] = 1.0
    if isinstance(model.law, MetalLine):
        constants |= learned.line_constants(model.law, spec.material, given=spec.gives_sensitivity)
        constants |= {name: getattr(spec, name) for name in model.fixed}
    elif spec.learns and model.law.process(knots) is not None:
        constants |= learned.haigh_constants(spec.material)
    setup = Setup(specification=spec, scale=scale, knots=knots, constants=constants)
    centres = Centres()
    _centre_stresses(setup, tests, points, centres)
    _centre_law(setup, points, centres)
    state = {name: np.atleast_1d(value) for name, value in centres.values.items()}
    p = Parameters(model, state, constants)
    _check_against_curve(setup, p, tests)
    if spec.terms:
        shifts = effects.rough_shifts(spec.terms, failed, nearest_shown(failed))
        factors = np.exp(np.append(shifts, np.zeros(len(anchors.stress_range))))
        points = points._replace(stress_range=points.stress_range / factors)
    _centre_curve(setup, p, points, len(failed), centres)

    constants |= _prior_settings(setup, centres)
    if spec.curve_prior is not None:
        if spec.curve_prior.unit and not tests.unit:
            centres.notes.append(
                f"The tests state no unit, so they are taken to be in {spec.curve_prior.unit}, "
                "like the curve prior. Give their unit to have the prior converted."
            )
        constants |= site_arrays("anchor", setup.site(anchors.stress_ratio)) | {
            "anchor_log_cycles": anchors.log_cycles,
            "anchor_log_range": np.log(anchors.stress_range),
            "anchor_whitening": np.linalg.cholesky(np.linalg.inv(spec.curve_prior.covariance)),
        }
    columns = (rounded(tests.stress_range / scale), tests.stress_ratio + 0.0, tests.cycles)
    stream = zlib.crc32(np.array(columns, "<f4").tobytes())
    return replace(setup, notes=tuple(centres.notes), stream=stream)


def _anchors(spec: Specification, unit: str | None, scale: float) -> Points:
    prior = spec.curve_prior
    if prior is None:
        return Points(np.empty(0), np.empty(0), np.empty(0))
    factor = unit_factor(prior.unit, unit) if prior.unit and unit and prior.unit != unit else 1.0
    ratios = np.where(np.isinf(prior.stress_ratio), -np.inf, rounded(prior.stress_ratio))
    ranges = rounded(np.array(prior.stress_range) * factor / scale)
    return Points(ranges, ratios, np.log(prior.cycles))


def _reference_lives(log_cycles: Floats) -> dict[str, Any]:
    """One standard deviation either side of the mean log life.

    The strengths there are fixed by the tests whatever the curve's bend.
    """
    middle, half_span = log_cycles.mean(), max(log_cycles.std(), _LEAST_HALF_SPAN)
    return {
        "log_short": middle - half_span,
        "log_long": middle + half_span,
        "log_first": min(log_cycles.min(), middle - half_span) - 1,
        "log_last": max(log_cycles.max(), middle + half_span) + 1,
    }


def _centre_stresses(setup: Setup, tests: FatigueTests, points: Points, centres: Centres) -> None:
    spec, scale = setup.specification, setup.scale
    demands = validation.demands(spec, tests)
    for name in STRESS_OPTIONS:
        if (value := spec.typical(name)) is None:
            continue
        if name not in spec.model.variables:
            setup.constants[name] = rounded(value / scale)
            continue
        least = 1.02 * demands[name][1].max() if name in STATIC_STRENGTHS else 0.0
        centres.values[name] = np.log(rounded(max(value, least) / scale))
    if spec.ultimate_strength is None:
        peaks = cycle.from_range(
            points.stress_range, stress_ratio=points.stress_ratio, measure="peak"
        )
        # A given limit must fit below the ceiling as well.
        highest = peaks.max() * max(1.0, (spec.typical("fatigue_limit") or 0.0) / scale)
        if spec.guesses_strength:
            centre, sd = learned.population(spec.material)["static margin"]
            highest = max(highest, demands["ultimate_strength"][1].max() / scale)
            centres.values["ultimate_strength"] = np.log(rounded(highest)) + centre
            centres.sds["ultimate_strength"] = sd
        else:
            setup.constants["ultimate_strength"] = rounded(_NOTIONAL_STRENGTH * highest)
    setup.constants["limit_cap"] = LIMIT_CAP


def _centre_law(setup: Setup, points: Points, centres: Centres) -> None:
    spec, constants = setup.specification, setup.constants
    law = spec.model.law
    centres.values |= {name: centre for name, (centre, _) in law.variables.items()}
    if isinstance(law, MetalLine):
        _centre_line(setup, law, points, centres)
    try:
        centres.values |= law.centres(
            points, np.array([constants["log_short"], constants["log_long"]])
        )
    except NoSolutionError as reason:
        centres.notes.append(
            f"The closed form of mean_stress {spec.mean_stress!r} has no solution, since {reason}. "
            "Its prior is a weak default."
        )


def _centre_line(setup: Setup, law: MetalLine, points: Points, centres: Centres) -> None:
    spec, constants = setup.specification, setup.constants
    tensile, compressive = map(spec.typical, ("ultimate_strength", "compressive_strength"))
    asymmetry = float(rounded(np.log(compressive / tensile))) if tensile and compressive else 0.0
    for name, (centre, sd) in learned.line_priors(law, spec.material, asymmetry).items():
        centres.values[name], centres.sds[name] = centre, sd
    if SENSITIVITY in spec.model.fixed:
        del centres.values[SENSITIVITY]
    elif sensitivity := spec.typical(SENSITIVITY):
        centres.values[SENSITIVITY] = np.log(sensitivity)
    # Above a given limit, the variables describe the excess over it, which changes more than the
    # whole strength does.
    limit = (spec.typical("fatigue_limit") or 0.0) / setup.scale
    share = rounded(max(1 - limit / np.median(points.stress_range), _LEAST_EXCESS))
    constants |= {"excess_share": share, "drift_strength": constants["drift_strength"] / share}


def _check_against_curve(setup: Setup, p: Parameters, tests: FatigueTests) -> None:
    law, site = p.model.law, setup.site(tests.stress_ratio)
    stress, log_cycles = tests.stress_range / setup.scale, np.log(tests.cycles)
    inverse_ceiling = np.broadcast_to(law.inverse_ceiling(p, site), stress.shape)
    with np.errstate(divide="ignore"):
        validation.check_seen_stresses(
            setup.specification,
            tests,
            seen=law.stress_map(p, site).equivalent_range(stress, log_cycles) * setup.scale,
            for_limit=law.limit_stress(p, site, stress, log_cycles) * setup.scale,
            ceiling=setup.scale / inverse_ceiling,
        )
    if p.model.limit == "fixed":
        tested_share = (p.stress("fatigue_limit") * inverse_ceiling[~tests.runout]).max()
        setup.constants["limit_cap"] = np.clip(tested_share * (1 + 1e-6), LIMIT_CAP, 1 - 1e-9)


def _centre_curve(
    setup: Setup, p: Parameters, points: Points, failures: int, centres: Centres
) -> None:
    model, law, site = p.model, p.model.law, setup.site(points.stress_ratio)
    inverse = law.inverse_ceiling(p, site)
    seen = law.stress_map(p, site).equivalent_range(points.stress_range, points.log_cycles)
    # The clips matter only for points that scatter in strength has put beyond an asymptote.
    stress = law.unbounded(seen / np.maximum(seen * inverse / 0.999, 1), inverse)
    if model.limit in ("fixed", "prior"):
        limit = law.unbounded(law.given_limit(p, site), inverse)
        stress = np.maximum(stress - limit, 0.02 * stress)
    log_stress = np.log(stress)
    group = np.zeros(len(stress), int) if site.weights is None else site.weights.argmax(axis=0)

    try:
        slope = common_slope(log_stress, points.log_cycles, group)
    except NoSolutionError:
        slope = DEFAULT_SLOPE
        centres.sds["slope"] = closed_forms.DEFAULT_SLOPE_SD
        one_level = all(np.ptp(log_stress[group == g]) < 1e-8 for g in np.unique(group))
        cause = (
            f"The failures are at one stress level only{' per ratio' * bool(group.any())}"
            if one_level
            else "Life does not fall with stress in these tests"
        )
        centres.notes.append(
            f"{cause}, so the slope comes from the prior, not from the data. Do not rely on "
            "results at other stresses; test at another level, or give a prior for the slope."
        )
    strength = log_stress + (points.log_cycles - p.log_middle) / slope
    by_knot = np.array(
        [
            strength[group == k].mean() if k in group else strength.mean()
            for k in range(len(setup.knots))
        ]
    )
    residuals = ((strength - by_knot[group]) * slope)[:failures]
    freedom = failures - len(np.unique(group[:failures])) - 1
    # Under a learned prior the closed form is only a start, and needs no note.
    noted = Centres() if "scatter" in _learned_levels(setup.specification) else centres
    sigma = closed_forms.life_sigma(residuals, freedom, DISTRIBUTIONS[model.distribution], noted)
    if model.scatter == "strength":
        # From the linearised stress back to the range itself.
        sigma *= np.mean(stress / seen * law.range_rate(np.minimum(seen * inverse, 0.999))) / slope
    if (usual := law.usual_strength(p)) is not None:
        by_knot = by_knot - usual
    centres.values |= {
        "strength": by_knot if model.varying else by_knot[0],
        "slope": np.log(slope),
        "scatter": np.log(sigma),
    }


def _learned_levels(spec: Specification) -> dict[str, Any]:
    """The learned priors that apply. The user's own come first."""
    if not spec.learns:
        return {}
    found = learned.level_priors(spec.model, spec.material, given_limit=bool(spec.fatigue_limit))
    return {k: v for k, v in found.items() if k not in density.described_variables(spec.model)}


def _prior_settings(setup: Setup, centres: Centres) -> dict[str, Any]:
    spec, count = setup.specification, len(setup.knots)
    model = spec.model
    settings: dict[str, Any] = {}
    if (process := setup.process) is not None:
        settings |= {"precision": process.precision, "contrasts": count - 1.0}
        usual = learned.courses(setup.constants, process.knots)
        settings |= {f"usual_{name}": course for name, course in usual.items()}
    if model.varying:
        settings["levels"] = np.eye(count) if process is None else np.full((count, 1), 1 / count)

    informed = density.described_variables(model)
    defaults = DEFAULT_PRIORS | model.curve_class.bends | model.law.variables
    defaults |= effects.priors_of(spec.terms)
    for name in model.variables:
        default, sd = defaults[name]
        centre: Any = centres.values.get(name, default)
        sd = centres.sds.get(name, sd)
        if name in model.varying:
            settings[f"start_{name}"] = np.full(count, centre)
            centre = settings[f"start_{name}"] @ settings["levels"]
        settings[f"centre_{name}"] = centre
        settings[f"sd_{name}"] = sd * _GIVING_WAY if name in informed else sd
    for name, (centre, sd) in _learned_levels(spec).items():
        settings[f"learned_centre_{name}"] = np.full_like(settings[f"centre_{name}"], centre)[()]
        settings[f"learned_sd_{name}"] = sd
    for name, prior in spec.scalar_priors.items():
        logarithmic, centre, sd = prior.bell
        if name in STRESS_OPTIONS and logarithmic:
            centre = np.log(rounded(np.exp(centre) / setup.scale))
        elif name in STRESS_OPTIONS:
            centre, sd = rounded([centre / setup.scale, sd / setup.scale])
        settings |= {f"user_centre_{name}": centre, f"user_sd_{name}": sd}
    return settings
