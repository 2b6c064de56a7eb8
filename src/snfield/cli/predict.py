"""`snfield predict`."""

from typing import Any

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.errors import InputError


def _uniaxial(
    fit: Any, stress: dict[str, Any], ratios: Any, cycles: Any, shares: Any, measure: str
) -> Any:
    from snfield.model.quantities import shown_ratios
    from snfield.posterior.loads import Load

    ratios = ratios or (None if "stress_mean" in stress else shown_ratios(fit.tests))
    load = Load.if_any(**stress, stress_ratio=ratios)
    if load is None:
        return fit.queries.strength(cycles, ratios, shares, measure)
    return (
        fit.queries.failure_probability(load, cycles) if cycles else fit.queries.life(load, shares)
    )


def _multiaxial(queries: Any, loads: dict[str, Any], cycles: Any, shares: Any) -> Any:
    if set(loads) <= {"rho"}:
        if not (loads and cycles):
            raise InputError("The shear strength of a multiaxial fit needs --cycles and --rho.")
        return queries.strength(cycles, loads["rho"], shares)
    return queries.failure_probability(loads, cycles) if cycles else queries.life(loads, shares)


@shared.shear_and_rho_options
@shared.stress_options
def predict(
    file: shared.SavedFit,
    stress: dict[str, Any],
    shear: dict[str, Any],
    cycles: shared.Cycles = None,
    stress_ratio: shared.Ratios = None,
    failure_probability: shared.Shares = None,
    measure: shared.Measure = None,
    credibility: shared.Credibility = 0.9,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give the life at a stress, the strength at --cycles, or with both the failure probability."""
    from snfield.decisions.tables import tidy
    from snfield.facade.saved import load
    from snfield.posterior.multiaxial import multiaxial_posterior
    from snfield.posterior.sampled import any_posterior
    from snfield.posterior.uniaxial import uniaxial_posterior

    loads = stress | {name: value for name, value in shear.items() if name != "rho"}
    if not (loads or cycles):
        raise InputError(
            "Give a stress for the life, --cycles for the strength, or both for the failure "
            "probability; for example --stress-range 140 --stress-ratio 0."
        )
    if loads and cycles and failure_probability:
        raise InputError(
            "A stress and --cycles fix the failure probability. Drop one of the three."
        )
    fit, shares = any_posterior(load(file)), failure_probability or [0.05, 0.5]
    kind = fit.statement.kind
    if kind == "multiaxial" and not stress_ratio:
        shared.refuse_unused("is for a uniaxial fit", at=at, load_scatter=load_scatter or None)
        if measure not in (None, "range", "amplitude"):
            raise InputError("A multiaxial strength is a shear amplitude. Leave --measure out.")
        query = _multiaxial(multiaxial_posterior(fit).queries, stress | shear, cycles, shares)
    elif kind == "uniaxial" and not shear:
        query = _uniaxial(
            uniaxial_posterior(fit).at(shared.condition(at), load_scatter),
            stress,
            stress_ratio,
            cycles,
            shares,
            shared.shown_measure(fit, measure, stress_ratio, as_json=as_json),
        )
    else:
        raise InputError(
            f"{file} holds a {kind} fit. A uniaxial one takes --stress-ratio, and a "
            "multiaxial one takes the shear options and --rho."
        )
    table = tidy(query.band(credibility))
    query.beyond.warn()
    title = "Posterior median and credible interval" + f"; stresses in {fit.unit}" * bool(fit.unit)
    shared.answer(fit, {"predictions": (title, table)}, as_json)
