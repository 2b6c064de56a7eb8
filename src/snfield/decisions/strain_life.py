"""The constants of a strain-life curve: as draws, and as one set for a solver."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from snfield.classical.arguments import two_lives
from snfield.core.curves.coffin_manson import CoffinManson
from snfield.decisions.design import Basis, safe_bound
from snfield.errors import InputError
from snfield.model.strain import log_elastic_strains
from snfield.posterior.field import Field
from snfield.posterior.loads import Grid, StrainLoad, UnitStrain
from snfield.posterior.posterior import Posterior
from snfield.posterior.strain import curve_under_condition
from snfield.sampling.draws import labelled
from snfield.support.checks import Floats

#: The constants, as solvers name them.
STRAIN_NAMES = {
    "strength_coefficient": "Fatigue strength coefficient σ′f",
    "elastic_coefficient": "σ′f over the modulus",
    "strength_exponent": "Fatigue strength exponent b",
    "ductility_coefficient": "Fatigue ductility coefficient ε′f",
    "ductility_exponent": "Fatigue ductility exponent c",
    "cyclic_strength_coefficient": "Cyclic strength coefficient K′",
    "cyclic_hardening_exponent": "Cyclic hardening exponent n′",
    "transition_cycles": "Transition life",
}
#: Each stress among them, and the same as a multiple of the modulus.
_STRESSES = {
    "strength_coefficient": "elastic_coefficient",
    "cyclic_strength_coefficient": "cyclic_coefficient",
}
_CYCLIC = ("cyclic_coefficient", "cyclic_hardening_exponent")
#: The tests determine a constant if they leave its interval at most this share of its prior's.
_NARROWED = 0.6
_LIVES = 41
#: How strongly the constants of a solver's curve are drawn to their posterior medians.
_PULL = 2e-3


def _draws(field: Field) -> dict[str, Floats]:
    """Each constant's draws, with the modulus as the unit of stress."""

    def constants(draws: Any) -> dict[str, Floats]:
        p = draws.parameters
        shared = p.structure.law.curve(p, p.constants.knots).coefficients()
        return curve_under_condition(draws).coefficients() | {k: shared[k] for k in _CYCLIC}

    values = field.by_model(lambda draws: np.hstack(list(constants(draws).values())))
    return dict(zip(constants(field.leading), values.T, strict=True))


def _width(draws: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(np.ptp(np.log(np.quantile(np.abs(draws), [0.05, 0.95]))))


def strain_key_figures(posterior: Posterior) -> xr.Dataset:
    """Draws of each constant. The coordinate `undetermined` says why the tests leave one open."""
    spec, found, reasons = posterior.model.specification, {}, []
    with np.errstate(all="ignore"):
        draws, prior = _draws(posterior.field), _draws(posterior.prior_field)
    for name in STRAIN_NAMES:
        own = _STRESSES.get(name, name)
        if name in _STRESSES and spec.modulus is None:
            reasons.append("It needs the modulus.")
            continue
        found[name] = draws[own] * (spec.modulus if name in _STRESSES else 1)
        if own in _CYCLIC and not spec.with_stresses:
            reasons.append("It needs the stabilised stresses and the modulus.")
        elif _width(draws[own]) > _NARROWED * _width(prior[own]):
            reasons.append("Its interval is not much narrower than that of metals in general.")
        else:
            reasons.append("")
    result = labelled(found, posterior.shape)
    units = dict.fromkeys(_STRESSES, posterior.recorded.unit or "") | {
        "transition_cycles": "cycles"
    }
    for name in set(units) & set(found):
        result[name].attrs["units"] = units[name]
    result = result.assign_coords(figure=list(STRAIN_NAMES), undetermined=("figure", reasons))
    return result.assign_attrs(posterior.queries.about)


def cyclic_stress(posterior: Posterior, load: StrainLoad) -> xr.DataArray:
    """Draws of the stabilised stress amplitude under a strain."""
    spec = posterior.model.specification
    if not spec.with_stresses:
        raise InputError(
            "The cyclic stress–strain curve needs tests with their stabilised stresses, read with "
            "control='strain', and the modulus. Fit again with both."
        )
    grid = Grid(posterior.shape, load.arguments)
    cases = load.on(grid)
    logs = posterior.field.by_model(
        lambda draws, ranges: log_elastic_strains(draws.parameters, np.log(ranges / 2)), cases.size
    )
    stress = grid.per_draw(spec.modulus * np.exp(logs), "stress_amplitude")
    beyond = posterior.region.beyond(cases.rays, size=cases.size)
    return beyond.flagged(stress.assign_attrs(units=posterior.recorded.unit or ""), grid, warn=True)


def solver_curve(
    posterior: Posterior, basis: Basis, cycles: Any = None
) -> tuple[CoffinManson, dict[str, float]]:
    """The two lines that follow the curve of a basis between two lives, and how closely they do.

    The medians of the single constants would not give the median curve, since they depend on each
    other. For any curve but the median one, the lines are lowered until they nowhere lie above it.
    """
    tested = posterior.tests.cycles.min(), posterior.tests.cycles.max()
    first, last = (
        (tested[0], max(tested[1], 10 * tested[0]))
        if cycles is None
        else two_lives(cycles, "cycles")
    )
    log_cycles = np.linspace(np.log(first), np.log(last), _LIVES)
    query = posterior.queries.factor(
        UnitStrain("range"), np.exp(log_cycles), basis.failure_probability
    )
    wanted = np.log(safe_bound(posterior, query, basis, warn=cycles is not None).values)

    def logarithms(draws: Any) -> Floats:
        own = curve_under_condition(draws)
        return np.hstack([own.log_elastic, np.log(-own.b), own.log_plastic, np.log(-own.c)])

    def curve(at: Floats, lowered: float = 0.0) -> CoffinManson:
        elastic, plastic = at[::2] - lowered
        return CoffinManson(
            log_elastic=elastic, b=-np.exp(at[1]), log_plastic=plastic, c=-np.exp(at[3])
        )

    draws = posterior.field.by_model(logarithms)
    usual, spread = np.median(draws, axis=0), draws.std(axis=0)
    usual[::2] += np.mean(wanted - curve(usual).log_strength(log_cycles))

    def errors(at: Floats) -> Floats:
        return curve(at).log_strength(log_cycles) - wanted

    best = scipy.optimize.least_squares(
        lambda at: np.append(errors(at), _PULL * np.sqrt(_LIVES) * (at - usual) / spread), usual
    ).x
    lines = curve(best, 0.0 if basis[:2] == (0.5, 0.5) else errors(best).max())
    return lines, {
        "first_cycles": float(first),
        "last_cycles": float(last),
        "max_strain_error": float(np.expm1(np.abs(lines.log_strength(log_cycles) - wanted).max())),
        "max_life_error": float(
            np.expm1(np.abs(lines.log_life(np.exp(wanted)) - log_cycles).max())
        ),
    }


def solver_constants(posterior: Posterior, basis: Basis, cycles: Any = None) -> pd.Series:
    """One set of constants. The cyclic curve is the median one, whatever the basis."""
    spec, (lines, about) = (
        posterior.model.specification,
        solver_curve(posterior, basis.single(), cycles),
    )
    values = lines.coefficients()
    draws = _draws(posterior.field)
    # The cyclic curve is pinned where the tests are, and not at a plastic strain of 1.
    strain = np.median(posterior.recorded.strain_amplitude)
    hardening = np.median(draws["cyclic_hardening_exponent"])
    pinned = np.median(draws["cyclic_coefficient"] * strain ** draws["cyclic_hardening_exponent"])
    values |= dict(zip(_CYCLIC, (pinned / strain**hardening, hardening), strict=True))
    if spec.modulus is not None:
        values |= {name: spec.modulus * values[own] for name, own in _STRESSES.items()}
    names = [name for name in STRAIN_NAMES if name in values]
    if not spec.with_stresses:
        names = [name for name in names if _STRESSES.get(name, name) not in _CYCLIC]
    found = pd.Series(
        {name: float(values[name]) for name in names}
        | ({"modulus": spec.modulus} if spec.modulus else {})
    )
    found.attrs = (
        dict(zip(basis._fields[:2], basis[:2], strict=True)) | about | posterior.queries.about
    )
    found.attrs["stress_unit"] = posterior.recorded.unit or ""
    return found
