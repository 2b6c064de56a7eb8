"""The hand calculation beside the posterior, at each tested level."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical import fit_stussi, fit_weibull_pwm
from snfield.classical.basquin import basquin_line
from snfield.classical.groups import by_level, by_ratio, failures_by_ratio
from snfield.core import Curve
from snfield.data import FatigueTests
from snfield.errors import InputError, MethodWarning
from snfield.posterior.bands import BAND
from snfield.posterior.loads import Load
from snfield.posterior.uniaxial import Posterior

_BELOW_FAILURES = 0.95


def _closed_form(posterior: Posterior, tests: FatigueTests, ratio: float) -> tuple[str, Curve]:
    """The Stüssi linearisation for a curve from the static strength, and else a straight line."""
    field = posterior.field.leading
    spec = field.setup.specification
    if not spec.model.curve_class.has_ceiling:
        return "Basquin line", basquin_line(failures_by_ratio(tests, "The line")[ratio])
    curve = field.model.law.curve(field.parameters, field.site(np.array([ratio])))
    limit = np.median(curve.coefficients()["limit"])
    strengths: Any = {
        name: spec.typical(name) for name in ("ultimate_strength", "compressive_strength")
    }
    if spec.guesses_strength:
        strengths["ultimate_strength"] = np.median(field.parameters.stress("ultimate_strength"))
    # Other laws state their limit for reversed stress, which does not hold at this ratio.
    limit = float(limit) if field.model.varying else 0.0
    # With scatter in strength, some specimens break below the median curve's limit.
    lowest = tests.stress_range[~tests.runout].min(initial=np.inf)
    limit = limit if limit < lowest else _BELOW_FAILURES * lowest
    return "Stüssi line", fit_stussi(tests, fatigue_limit=limit, **strengths)[ratio]


def point_check(posterior: Posterior) -> tuple[pd.DataFrame, list[str]]:
    """Median lives by the closed forms and by the posterior, and why any is missing."""
    rows, reasons = [], []
    with warnings.catch_warnings():
        # The table counts the run-outs, and uses medians only, which a threshold does not harm.
        warnings.simplefilter("ignore", MethodWarning)
        for ratio, tests in by_ratio(posterior.tests).items():
            try:
                name, curve = _closed_form(posterior, tests, ratio)
            except InputError as error:
                name, curve = None, None
                reasons.append(str(error))
            for level, at_level in by_level(tests).items():
                try:
                    pwm = (
                        None
                        if at_level.runout.any()
                        else fit_weibull_pwm(at_level.cycles).quantile(0.5)
                    )
                except InputError:
                    pwm = None
                life = curve and curve.life(stress_range=level)
                rows.append(
                    (ratio, level, len(at_level), int(at_level.runout.sum()), pwm, name, life)
                )
    names = ["stress_ratio", "stress_range", "tests", "runouts", "pwm", "line", "line_life"]
    table = pd.DataFrame(rows, columns=names)
    at = table.rename_axis("level")[names[:2]].to_xarray()
    band = posterior.queries.life(
        Load("stress_range", at["stress_range"], at["stress_ratio"]), 0.5
    ).band(0.9)
    return table.assign(**{end: band[end] for end in BAND}), reasons
