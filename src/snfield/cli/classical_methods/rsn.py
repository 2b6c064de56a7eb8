"""The R-S-N models, as tables and figures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from snfield.classical import fit_rsn, rsn_from_coefficients
from snfield.classical.arguments import one_ratio
from snfield.cli.classical_methods.campaign import (
    LIVES,
    Campaign,
    add_curve_figures,
    grid,
    strengths,
)
from snfield.cli.classical_results import Results
from snfield.errors import InputError

_FORMULAS = {"amplitude": "lg N = a − b lg Sa", "max": "lg N = a − b lg(Smax − limit_max)"}


def rsn(
    campaign: Campaign,
    *,
    form: str = "amplitude",
    a: Sequence[float] = (),
    b: Sequence[float] = (),
    tested_ratios: Sequence[float] = (),
    limits_max: dict[str, float] | None = None,
    reversed_amplitude: float | None = None,
    ultimate_strength: float | None = None,
    at_ratio: Sequence[float] = (),
    cycles: Sequence[float] = LIVES,
    stress_amplitude: Sequence[float] = (),
) -> Results:
    """The model fitted to the tests, or built from the quadratics if they are given."""
    results, tests = Results(), None if campaign.tests is None else campaign.uniaxial()
    limit: dict[str, Any] = {
        "limits_max": limits_max,
        "reversed_amplitude": reversed_amplitude,
        "ultimate_strength": ultimate_strength,
    }
    if a and b and tested_ratios:
        model = rsn_from_coefficients(a=a, b=b, tested_ratios=tested_ratios, form=form, **limit)
    elif a or b or tested_ratios:
        raise InputError("Give all of a, b and tested_ratios, or none of them to fit the tests.")
    else:
        model = fit_rsn(campaign.uniaxial(), form=form, **limit)
        results.table("lines", "The regression at each tested ratio", model.lines)
    quadratics = pd.DataFrame(
        [("a", *model.a), ("b", *model.b)], columns=["coefficient", "square", "linear", "constant"]
    )
    results.table("quadratics", "Quadratics in R", quadratics)
    ratios = [one_ratio(ratio) for ratio in at_ratio or model.tested_ratios[::-1]]
    coefficients = [{"stress_ratio": r} | model.coefficients(stress_ratio=r) for r in ratios]
    results.table("coefficients", _FORMULAS[form], pd.DataFrame(coefficients))
    curves = {ratio: model.curve(stress_ratio=ratio) for ratio in ratios}
    results.table("strengths", "Median strengths", strengths({None: curves}, cycles, tests))
    if stress_amplitude:
        lives = grid(stress_ratio=ratios, stress_amplitude=stress_amplitude)
        lives["cycles"] = [float(model.life(**row)) for row in lives.to_dict("records")]
        results.table("lives", "Median lives", lives)
    add_curve_figures(results, campaign, {"curves": curves}, cycles=cycles)
    return results
