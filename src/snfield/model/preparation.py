"""From tests and a specification to every number that the uniaxial model needs."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from snfield.classical.regression import DEFAULT_SLOPE, common_slope
from snfield.core import cycle
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data import FatigueTests
from snfield.data.units import unit_factor
from snfield.errors import NoSolutionError
from snfield.model import centres as closed_forms
from snfield.model import density, effects, learned
from snfield.model.base import rounded
from snfield.model.centres import Centres, Points
from snfield.model.laws.haigh import MetalLine
from snfield.model.learned import DEFAULT_PRIORS
from snfield.model.parameters import (
    LIMIT_CAP,
    SENSITIVITY,
    STATIC_STRENGTHS,
    STRESS_OPTIONS,
    Anchors,
    Constants,
    Parameters,
    Site,
    Spread,
)
from snfield.model.registry import fingerprint
from snfield.model.specification import (
    Specification,
    check_seen_stresses,
    check_static_strengths,
    demands,
    require_failures,
)
from snfield.model.uniaxial import UniaxialModel, in_standard_order, informative, nearest_shown
from snfield.support.checks import Floats

#: Without a static strength, Haigh lines head for this multiple of the highest peak that broke.
_NOTIONAL_STRENGTH = 2.0
_LEAST_HALF_SPAN = 0.5
#: The strength is taken to exceed a given limit by at least this share.
_LEAST_EXCESS = 0.2
#: A default prior is this much wider where the user has given one of their own.
_GIVING_WAY = 10.0


def prepare(spec: Specification, campaign: FatigueTests) -> UniaxialModel:
    """Check the tests against the specification, and centre the priors on the closed forms."""
    tests = campaign
    require_failures(tests)
    check_static_strengths(spec, tests)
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
    knots = spec.structure.law.knots(ratios)
    spec = replace(spec, one_knot=len(knots) == 1)
    constants = Constants(
        **reference_lives(points.log_cycles),
        knots=Site(cycle.mean_ratio(knots)),
        pooled=spec.structure.law.pools(ratios),
    )
    model = UniaxialModel(
        tests=campaign,
        specification=spec,
        scale=scale,
        knots=knots,
        constants=constants,
        own_curve=fingerprint(spec.curve),
    )
    centres = Centres()
    model = _with(model, fixed=_centre_stresses(model, tests, points, centres))
    model = _with(model, **_centre_law(model, points, centres))
    state = {name: np.atleast_1d(value) for name, value in centres.values.items()}
    model = _with(model, limit_cap=_checked_limit_cap(model, model.parameters(state), tests))
    if spec.terms:
        shifts = effects.rough_shifts(spec.terms, failed, nearest_shown(failed))
        factors = np.exp(np.append(shifts, np.zeros(len(anchors.stress_range))))
        points = points._replace(stress_range=points.stress_range / factors)
    _centre_curve(model, model.parameters(state), points, len(failed), centres)
    model = _with(model, **_ties_between_knots(model))
    model = _with(model, **priors_for(model, centres, _learned_levels(spec)))
    if spec.curve_prior is not None:
        if spec.curve_prior.unit and not tests.unit:
            centres.notes.append(
                f"The tests state no unit, so they are taken to be in {spec.curve_prior.unit}, "
                "like the curve prior. Give their unit to have the prior converted."
            )
        whitening = np.linalg.cholesky(np.linalg.inv(spec.curve_prior.covariance))
        site, log_range = model.site(anchors.stress_ratio), np.log(anchors.stress_range)
        model = _with(model, anchors=Anchors(site, anchors.log_cycles, log_range, whitening))
    columns = (rounded(tests.stress_range / scale), tests.stress_ratio + 0.0, tests.cycles)
    stream = zlib.crc32(np.array(columns, "<f4").tobytes())
    return replace(model, notes=tuple(centres.notes), stream=stream)


def _with(model: UniaxialModel, **constants: Any) -> UniaxialModel:
    return replace(model, constants=replace(model.constants, **constants))


def _anchors(spec: Specification, unit: str | None, scale: float) -> Points:
    prior = spec.curve_prior
    if prior is None:
        return Points(np.empty(0), np.empty(0), np.empty(0))
    factor = unit_factor(prior.unit, unit) if prior.unit and unit and prior.unit != unit else 1.0
    ratios = np.where(np.isinf(prior.stress_ratio), -np.inf, rounded(prior.stress_ratio))
    ranges = rounded(np.array(prior.stress_range) * factor / scale)
    return Points(ranges, ratios, np.log(prior.cycles))


def reference_lives(log_cycles: Floats) -> dict[str, Any]:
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


def _centre_stresses(
    model: UniaxialModel, tests: FatigueTests, points: Points, centres: Centres
) -> dict[str, Any]:
    """Centre the uncertain static strengths and limit, and give the numbers that are fixed."""
    spec, scale = model.specification, model.scale
    peaks_of = demands(spec, tests)
    fixed = {name: getattr(spec, name) for name in model.structure.fixed}
    if spec.slope is not None:
        fixed["slope"] = spec.slope
    for name in STRESS_OPTIONS:
        if (value := spec.typical(name)) is None:
            continue
        if name not in spec.structure.variables:
            fixed[name] = rounded(value / scale)
            continue
        least = 1.02 * peaks_of[name][1].max() if name in STATIC_STRENGTHS else 0.0
        centres.values[name] = np.log(rounded(max(value, least) / scale))
    if spec.ultimate_strength is None:
        peaks = cycle.from_range(
            points.stress_range, stress_ratio=points.stress_ratio, measure="peak"
        )
        # A given limit must fit below the ceiling as well.
        highest = peaks.max() * max(1.0, (spec.typical("fatigue_limit") or 0.0) / scale)
        if spec.guesses_strength:
            centre, sd = learned.population(spec.material)["static margin"]
            highest = max(highest, peaks_of["ultimate_strength"][1].max() / scale)
            centres.values["ultimate_strength"] = np.log(rounded(highest)) + centre
            centres.sds["ultimate_strength"] = sd
        else:
            fixed["ultimate_strength"] = rounded(_NOTIONAL_STRENGTH * highest)
    return fixed


def _centre_law(model: UniaxialModel, points: Points, centres: Centres) -> dict[str, Any]:
    """Centre the variables of the mean-stress law, and give its learned constants."""
    spec, constants, law = model.specification, model.constants, model.structure.law
    centres.values |= {name: centre for name, (centre, _) in law.variables.items()}
    found = {}
    if isinstance(law, MetalLine):
        found = _centre_line(model, law, points, centres)
    elif spec.learns and model.process is not None:
        found = learned.haigh_trends(spec.material)
    try:
        centres.values |= law.centres(points, np.array([constants.log_short, constants.log_long]))
    except NoSolutionError as reason:
        centres.notes.append(
            f"The closed form of mean_stress {spec.mean_stress!r} has no solution, since {reason}. "
            "Its prior is a weak default."
        )
    return found


def _centre_line(
    model: UniaxialModel, law: MetalLine, points: Points, centres: Centres
) -> dict[str, Any]:
    spec = model.specification
    tensile, compressive = map(spec.typical, ("ultimate_strength", "compressive_strength"))
    asymmetry = float(rounded(np.log(compressive / tensile))) if tensile and compressive else 0.0
    for name, (centre, sd) in learned.line_priors(law, spec.material, asymmetry).items():
        centres.values[name], centres.sds[name] = centre, sd
    if SENSITIVITY in spec.structure.fixed:
        del centres.values[SENSITIVITY]
    elif sensitivity := spec.typical(SENSITIVITY):
        centres.values[SENSITIVITY] = np.log(sensitivity)
    # Above a given limit, the variables describe the excess over it, which changes more than the
    # whole strength does.
    limit = (spec.typical("fatigue_limit") or 0.0) / model.scale
    share = rounded(max(1 - limit / np.median(points.stress_range), _LEAST_EXCESS))
    found = learned.line_trends(law, spec.material, given=spec.gives_sensitivity)
    found["drift_scales"]["strength"] /= share
    return found | {"excess_share": share}


def _checked_limit_cap(model: UniaxialModel, p: Parameters, tests: FatigueTests) -> float:
    """Refuse tests outside the curve, and give the cap that keeps a fixed limit whole at them."""
    law, site = p.structure.law, model.site(tests.stress_ratio)
    stress, log_cycles = tests.stress_range / model.scale, np.log(tests.cycles)
    inverse_ceiling = np.broadcast_to(law.inverse_ceiling(p, site), stress.shape)
    with np.errstate(divide="ignore"):
        check_seen_stresses(
            model.specification,
            tests,
            seen=law.stress_map(p, site).equivalent_range(stress, log_cycles) * model.scale,
            for_limit=law.limit_stress(p, site, stress, log_cycles) * model.scale,
            ceiling=model.scale / inverse_ceiling,
        )
    if p.structure.limit != "fixed":
        return LIMIT_CAP
    tested_share = (p.value("fatigue_limit") * inverse_ceiling[~tests.runout]).max()
    return np.clip(tested_share * (1 + 1e-6), LIMIT_CAP, 1 - 1e-9)


def _centre_curve(
    model: UniaxialModel, p: Parameters, points: Points, failures: int, centres: Centres
) -> None:
    structure, law, site = p.structure, p.structure.law, model.site(points.stress_ratio)
    inverse = law.inverse_ceiling(p, site)
    seen = law.stress_map(p, site).equivalent_range(points.stress_range, points.log_cycles)
    # The clips matter only for points that scatter in strength has put beyond an asymptote.
    stress = law.unbounded(seen / np.maximum(seen * inverse / 0.999, 1), inverse)
    if structure.limit in ("fixed", "prior"):
        limit = law.unbounded(law.given_limit(p, site), inverse)
        stress = np.maximum(stress - limit, 0.02 * stress)
    log_stress = np.log(stress)
    group = np.zeros(len(stress), int) if site.weights is None else site.weights.argmax(axis=0)

    try:
        slope = model.specification.slope or common_slope(log_stress, points.log_cycles, group)
    except NoSolutionError:
        slope = DEFAULT_SLOPE
        centres.sds["slope"] = closed_forms.DEFAULT_SLOPE_SD
        one_level = all(np.ptp(log_stress[group == g]) < 1e-8 for g in np.unique(group))
        cause = (
            f"The failures are at one stress level only{' per ratio' if group.any() else ''}"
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
            for k in range(len(model.knots))
        ]
    )
    residuals = ((strength - by_knot[group]) * slope)[:failures]
    freedom = failures - len(np.unique(group[:failures])) - int(not structure.fixed_slope)
    # Under a learned prior the closed form is only a start, and needs no note.
    noted = Centres() if "scatter" in _learned_levels(model.specification) else centres
    sigma = closed_forms.life_sigma(
        residuals, freedom, DISTRIBUTIONS[structure.distribution], noted
    )
    if structure.scatter == "strength":
        # From the linearised stress back to the range itself.
        sigma *= np.mean(stress / seen * law.range_rate(np.minimum(seen * inverse, 0.999))) / slope
    if (usual := law.usual_strength(p)) is not None:
        by_knot = by_knot - usual
    centres.values |= {
        "strength": by_knot if structure.varying else by_knot[0],
        "slope": np.log(slope),
        "scatter": np.log(sigma),
    }


def _learned_levels(spec: Specification) -> dict[str, Any]:
    """The learned priors that apply. The user's own come first."""
    if not spec.learns:
        return {}
    found = learned.level_priors(
        spec.structure, spec.material, given_limit=bool(spec.fatigue_limit)
    )
    open_ = set(spec.structure.variables) - density.described_variables(spec.structure)
    return {name: prior for name, prior in found.items() if name in open_}


def _ties_between_knots(model: UniaxialModel) -> dict[str, Any]:
    """As fields of `Constants`: how the priors of the varying variables join their knots."""
    count, process = len(model.knots), model.process
    if process is None:
        return {"levels": np.eye(count)} if model.structure.varying else {}
    return {
        "levels": np.full((count, 1), 1 / count),
        "precision": process.precision,
        "contrasts": count - 1.0,
        "trends_at_knots": learned.trends_at(model.constants, process.knots),
    }


def priors_for(model: UniaxialModel, centres: Centres, levels: Mapping[str, Any]) -> dict[str, Any]:
    """As fields of `Constants`: the default priors, the learned `levels`, and the user's."""
    spec, structure = model.specification, model.structure
    informed = density.described_variables(structure)
    defaults = DEFAULT_PRIORS | structure.curve_class.bends | structure.law.variables
    defaults |= effects.priors_of(spec.terms)
    priors, starts, users = {}, {}, {}
    for name in structure.variables:
        default, sd = defaults[name]
        centre: Any = centres.values.get(name, default)
        sd = centres.sds.get(name, sd)
        if name in structure.varying:
            starts[name] = np.full(len(model.knots), centre)
            centre = starts[name] @ model.constants.levels
        priors[name] = Spread(centre, sd * _GIVING_WAY if name in informed else sd)
    of_campaigns = {
        name: Spread(np.full_like(priors[name].centre, centre)[()], sd)
        for name, (centre, sd) in levels.items()
    }
    for name, prior in spec.scalar_priors.items():
        logarithmic, centre, sd = prior.bell
        if name in STRESS_OPTIONS and logarithmic:
            centre = np.log(rounded(np.exp(centre) / model.scale))
        elif name in STRESS_OPTIONS:
            centre, sd = rounded([centre / model.scale, sd / model.scale])
        users[name] = Spread(centre, sd)
    return {
        "priors": priors,
        "starts": starts,
        "learned_priors": of_campaigns,
        "user_priors": users,
    }
