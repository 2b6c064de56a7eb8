"""From multiaxial tests to a posterior."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from snfield.checks import Floats
from snfield.classical.regression import DEFAULT_SLOPE, SLOPES
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data import MultiaxialTests
from snfield.errors import InputError, NoSolutionError, choose
from snfield.fitting import split_options
from snfield.model import centres as closed_forms
from snfield.model import validation
from snfield.model.spec import Specification
from snfield.model.target import Sampling, Target, rounded
from snfield.multiaxial import density
from snfield.multiaxial.calibration import as_multiaxial, calibrated, lines_by_rho
from snfield.multiaxial.method import CALIBRATIONS, Method
from snfield.multiaxial.planes import plane_of_tests
from snfield.multiaxial.posterior import MultiaxialFit
from snfield.posterior.base import warn_of_findings
from snfield.posterior.draws import Variables, labelled
from snfield.posterior.storage import Contents

_LEAST_RHO_SPAN = 0.05


def fit(tests: Any, *, progress: bool = True, **options: Any) -> MultiaxialFit:
    """Fit the modified Wöhler curves, with Weibull lives and run-outs.

    `snfield.fit` does the same for a table with shear columns; this takes uniaxial ones too.

    Parameters
    ----------
    **options
        Those of `calibrate`; `distribution` ("weibull" or "lognormal"); the sampler's keywords
        of `snfield.fit`, such as `seed`; and `ultimate_strength`, which only checks the tests.
    """
    reading, sampling, model = split_options(options)
    result = fit_with_options(as_multiaxial(tests, **reading), model, sampling, progress=progress)
    warn_of_findings(result)
    return result


def _method(tests: MultiaxialTests, options: dict[str, Any]) -> tuple[Method, str]:
    own = {item.name for item in fields(Method)}
    usual = Specification.defaults()
    for name, value in options.items():
        if name not in (*own, "distribution", "ultimate_strength") and value != usual[name]:
            raise InputError(
                f"{name} does not apply to {tests.source}, which has shear stresses and is fitted "
                "by the Modified Wöhler Curve Method. Leave it out."
            )
    distribution = options.get("distribution", "weibull")
    choose("multiaxial distribution", distribution, dict.fromkeys(("weibull", "lognormal")))
    ultimate = Specification(curve="basquin", ultimate_strength=options.get("ultimate_strength"))
    tests.refuse(
        np.abs(tests.stress_mean) + tests.stress_amplitude
        > (ultimate.typical("ultimate_strength") or np.inf),
        "the peak stress is above the ultimate strength. Check the columns, or raise it.",
    )
    return Method(**{name: v for name, v in options.items() if name in own}), distribution


def _centres(
    tests: MultiaxialTests, method: Method, distribution: str, data: dict[str, Any], scale: float
) -> closed_forms.Centres:
    """The classical calibration at both ends, or one line for all ρ if it has no solution."""
    centres, failed = closed_forms.Centres(), ~data["runout"]
    log_shear, log_cycles = np.log(data["shear_amplitude"][failed]), np.log(data["cycles"][failed])
    ends = np.array([data["rho_low"], data["rho_high"]])
    try:
        curve = calibrated(*lines_by_rho(tests, method)[:2], method)._curve(ends)
        slope = curve.exponent.clip(*SLOPES)
        strength = curve.log_strength(data["log_middle"]) - np.log(scale)
    except InputError:
        centres.notes.append(
            "The classical calibration has no solution over the tested ρ, so the priors are "
            "centred on one line with a default slope. Where a ρ has failures at one level only, "
            "its slope comes from the prior and from the other tests."
        )
        slope, strength = np.full(2, DEFAULT_SLOPE), np.full(2, log_shear.mean())
    k, log_strength = (np.interp(data["rho"][failed], ends, v) for v in (slope, strength))
    residuals = log_cycles - data["log_middle"] - k * (log_strength - log_shear)
    sigma = closed_forms.life_sigma(residuals, len(k) - 4, DISTRIBUTIONS[distribution], centres)
    values = {"strength": strength, "slope": np.log(slope), "scatter": np.full(2, np.log(sigma))}
    centres.values = {name: np.round(value, 6) for name, value in values.items()}
    return centres


def fit_with_options(
    tests: MultiaxialTests, options: dict[str, Any], sampling: Sampling, *, progress: bool
) -> MultiaxialFit:
    """`fit`, once the tests are read."""
    from snfield.bayes.sampler import sample

    method, distribution = _method(tests, options)
    validation.require_failures(tests)
    if method.rho_limit == "susmel":
        method = calibrated(*lines_by_rho(tests, method)[:2], method).method
    plane = plane_of_tests(tests)
    scale = float(plane.shear_amplitude.max())
    rho, shear = np.round(method.rho(plane), 9), rounded(plane.shear_amplitude / scale)
    if np.ptp(rho) < _LEAST_RHO_SPAN:
        raise NoSolutionError(
            f"{tests.source} has one value of ρ only ({rho[0]:.3g}), so it cannot show how the "
            "curve changes with ρ. Add tests of another kind, such as torsion beside tension."
        )
    order = np.lexsort([tests.runout, tests.cycles, shear, rho])
    columns = {"rho": rho, "shear_amplitude": shear, "cycles": tests.cycles, "runout": tests.runout}
    data: dict[str, Any] = {name: values[order] for name, values in columns.items()}
    log_middle = np.log(data["cycles"][~data["runout"]]).mean()
    constants = {"rho_low": rho.min(), "rho_high": rho.max(), "log_middle": log_middle}
    centres = _centres(tests, method, distribution, data | constants, scale)
    if tests.shear_mean.any():
        centres.notes.append(
            "Some tests have a mean shear stress. The method ignores it on the critical plane, "
            "so where it shortens lives, the scatter widens and predictions can be far too long."
        )
    constants |= {f"centre_{name}": value for name, value in centres.values.items()}

    def name(positions: Floats) -> Variables:
        state = density.unpack(positions.reshape(-1, positions.shape[-1]))
        state["strength"] = state["strength"] + np.log(scale)
        lines = density.coefficients(method, state, constants, np.array([0.0, 1.0]))
        values: dict[str, Floats] = {}
        for label, line in zip(CALIBRATIONS[method.calibration], lines, strict=True):
            values |= {f"{label}_at_rho_0": line[:, 0], f"{label}_per_rho": line[:, 1] - line[:, 0]}
        label, power = ("shape", -1) if distribution == "weibull" else ("sigma", 1)
        ends = np.exp(power * state["scatter"]).T
        values |= {f"{label}_at_lowest_rho": ends[0], f"{label}_at_highest_rho": ends[1]}
        return Variables(state, labelled(values, positions.shape[:2]))

    # The limit and the sensitivity are in the tests' ρ already, and change no formula.
    formulas = replace(method, rho_limit=None, mean_stress_sensitivity=1.0)
    target = Target(
        structure=(formulas, distribution),
        log_terms=density.log_terms,
        data=data | constants,
        start=np.hstack(list(centres.values.values())),
    )
    return MultiaxialFit(
        Contents(
            kind=MultiaxialFit._kind,
            tests=tests,
            draws=sample(target, sampling, progress=progress, name=name),
            settings={
                "method": asdict(method),
                "distribution": distribution,
                "notes": centres.notes,
            },
            constants=constants | {"scale": scale},
        )
    )
