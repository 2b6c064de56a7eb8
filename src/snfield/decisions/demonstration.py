"""Demonstration plans that hold a fit's doubt about its scatter and its slope."""

from typing import Any

import numpy as np
import scipy

from snfield.classical.demonstration import (
    DemonstrationPlan,
    fewest_specimens,
    more_than,
    pass_probability,
)
from snfield.errors import InputError, NoSolutionError
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid, Load, UniaxialLoad, UnitCycle
from snfield.posterior.posterior import Posterior
from snfield.support import checks, text
from snfield.support.checks import Floats

#: A life factor and a load factor are sought within these factors of 1.
_REACH = {"life_factor": 1e6, "load_factor": 20.0}


def _service_load(posterior: Posterior, load: Load) -> tuple[float, Floats]:
    """The size and the ray of the one load of a plan."""
    load = load.placed(posterior.tests)
    cases = load.on(Grid(posterior.shape, load.arguments))
    if cases.size.size != 1 or cases.idle.any():
        raise InputError("A plan is for one service load, which needs an amplitude. Give one.")
    return cases.size.item(), cases.rays


def demonstration_plan(
    posterior: Posterior,
    load: UniaxialLoad | None,
    *,
    cycles: float,
    stress_ratio: float | None,
    failure_probability: float,
    confidence: float,
    specimens: int | None,
    life_factor: float | None,
    load_factor: float | None,
    failures: int,
) -> DemonstrationPlan:
    """The plan that a design which only just meets the requirement passes with 1 − `confidence`.

    In each draw, that design is the fitted part under the stress at which `failure_probability`
    fails within `cycles`. The chance that it passes is averaged over the draws.
    """
    share = checks.one_probability("failure_probability", failure_probability)
    risk = 1 - checks.one_probability("confidence", confidence)
    cycles, failures = checks.one_positive("cycles", cycles), checks.count("failures", failures, 0)
    given = {"life_factor": life_factor, "load_factor": load_factor}
    factors = {k: 1.0 if v is None else checks.one_positive(k, v) for k, v in given.items()}
    size, rays = _service_load(posterior, load or UnitCycle(stress_ratio, "range"))
    field = posterior.field
    field.warn_of_spared(rays)
    borderline = field.evaluate(Lives.strength, rays, cycles, share)

    def failing(stress: Any, life_factor: float, load_factor: float) -> Floats:
        test = stress * load_factor, cycles * life_factor
        return field.evaluate(Lives.failure_probability, rays, *test)

    def passing(stress: Any, **factors: float) -> float:
        shares = failing(stress, **factors)
        return float(pass_probability(specimens=count, failures=failures, failing=shares).mean())

    if specimens is None:
        solved_for, shares = "specimens", failing(borderline, **factors)
        count = fewest_specimens(failures=failures, failing=shares, confidence=confidence)
    else:
        count = more_than(failures, specimens)
        if (solved_for := next((k for k, v in given.items() if v is None), "")) == "":
            raise InputError("Nothing is left to solve for. Leave out specimens, or one factor.")

        def excess(log_factor: float) -> float:
            return passing(borderline, **factors | {solved_for: np.exp(log_factor)}) - risk

        reach = np.log(_REACH[solved_for])
        if not excess(-reach) > 0 > excess(reach):
            raise NoSolutionError(
                f"No {solved_for} lets {count} specimens prove this, because the fitted curve may "
                "level out. Test more specimens, or raise the load."
            )
        factors[solved_for] = float(np.exp(scipy.optimize.brentq(excess, -reach, reach, xtol=1e-7)))
    lives = cycles * np.array([1.0, factors["life_factor"]])
    stresses = np.median(borderline) * np.array([1.0, factors["load_factor"]])
    posterior.region.beyond(np.repeat(rays, 2), size=stresses, cycles=lives).warn()
    if load:
        posterior.region.beyond(rays, size=np.array([size * factors["load_factor"]])).warn()
    remarks = [
        f"The required life is {text.grouped(cycles)} cycles. The plan holds the fit's doubt about "
        "the scatter and the shape of the curve. It takes the new parts to differ from the fitted "
        "ones in strength alone, and the load factor to scale amplitude and mean alike."
    ]
    chance = passing(size, **factors) if load else None
    if chance is not None:
        tested = f"{text.number(size * factors['load_factor'], 3)} {posterior.unit or ''}".rstrip()
        remarks.append(
            f"The test's stress range is {tested}. The chance that parts like the fitted ones pass "
            f"is {text.chance(chance)}."
        )
    return DemonstrationPlan(
        solved_for=solved_for,
        specimens=count,
        failures=failures,
        life_factor=factors["life_factor"],
        load_factor=factors["load_factor"],
        failure_probability=share,
        confidence=confidence,
        achieved_confidence=1 - passing(borderline, **factors),
        test_failure_probability=float(failing(borderline, **factors).mean()),
        shape=None,
        slope=posterior.model.specification.slope,
        remarks=tuple(remarks),
        pass_probability=chance,
    )
