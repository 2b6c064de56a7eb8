"""Design values: one-sided credible bounds on a low quantile of life or strength."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical import tolerance_life, tolerance_strength
from snfield.classical.groups import at_ratio
from snfield.classical.multiaxial.loads import COLUMNS, MultiaxialLoads
from snfield.core import cycle
from snfield.errors import InputError, MethodWarning, choose
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import quantiles
from snfield.posterior.loads import MultiaxialLoad, StrainLoad, UniaxialLoad, UnitStrain
from snfield.posterior.posterior import Posterior
from snfield.posterior.queries import Query
from snfield.posterior.region import haigh_cycles, warn_of_assumptions
from snfield.support import checks
from snfield.support.text import percent

#: With fewer effective draws beyond a bound, its credibility is off by a fifth of the tail or more.
_FEWEST_TAIL_DRAWS = 25


class Basis(NamedTuple):
    """What a design value promises."""

    failure_probability: Any
    credibility: Any
    cycles: float | None = None

    def single(self) -> "Basis":
        """This basis, which must have one failure probability and one credibility."""
        share, credibility = map(checks.one_probability, self._fields, self[:2])
        return Basis(share, credibility, self.cycles)

    @property
    def promise(self) -> str:
        """The definition without its life."""
        return self._replace(cycles=None).definition

    @property
    def definition(self) -> str:
        life = f" {self.cycles:,.0f} cycles" if self.cycles else ""
        return (
            f"with {percent(self.credibility)} credibility, at least "
            f"{percent(1 - self.failure_probability)} of specimens survive{life}"
        )


PRESETS = {
    "R90/C90": Basis(0.10, 0.90),
    "A-basis": Basis(0.01, 0.95),
    "B-basis": Basis(0.10, 0.95),
    "weld": Basis(0.05, 0.75, 2e6),
}


def basis_of(preset: str | None, failure_probability: Any, credibility: Any) -> Basis:
    """A preset, or the two probabilities. There is no default, since none suits every part."""
    given = [value is not None for value in (failure_probability, credibility)]
    if preset is None and all(given):
        return Basis(failure_probability, checks.probability("credibility", credibility))
    if preset is None or any(given):
        raise InputError(
            "Give either both failure_probability and credibility, or a preset: "
            f"{', '.join(PRESETS)}."
        )
    spellings = {name.lower().replace("/", ""): name for name in PRESETS}
    return choose("preset", spellings.get(str(preset).lower().replace("/", ""), preset), PRESETS)


def bases_of(preset: str | None, failure_probability: Any, credibility: Any) -> dict[str, Basis]:
    """The user's basis by name, or every preset if none is given."""
    if all(value is None for value in (preset, failure_probability, credibility)):
        return PRESETS
    return {preset or "given": basis_of(preset, failure_probability, credibility)}


def warn_of_thin_tail(posterior: Posterior, credibility: Any) -> None:
    """Warn if too few draws lie beyond a bound of this credibility."""
    effective = posterior.effective_draws
    tail = float(np.minimum(credibility, 1 - np.asarray(credibility)).min())
    if effective * tail < _FEWEST_TAIL_DRAWS:
        needed = _FEWEST_TAIL_DRAWS / max(effective * tail, 1e-3) * posterior.shape[1]
        warnings.warn(
            f"This bound rests on about {effective * tail:.0f} effective draws in the tail, so it "
            f"would change with the seed. Fit again with draws={1000 * np.ceil(needed / 500):.0f}.",
            MethodWarning,
            stacklevel=5,
        )


def safe_bound(
    posterior: Posterior, query: Query, basis: Basis, *, warn: bool = True
) -> xr.DataArray:
    """The value that the query's magnitude exceeds with the basis's credibility."""
    levels = np.atleast_1d(basis.credibility)
    # A compressive stress is negative, and its safe side is still the smaller magnitude.
    bounds = query.run(lambda draws: quantiles(np.abs(draws), 1 - levels) * np.sign(draws.sum(0)))
    if query.name not in ("life", "repetitions") and not np.isfinite(bounds).all():
        raise InputError(
            "The fitted curve has no finite strength at so short a life. Ask for a longer life, or "
            "fit with the ultimate strength."
        )
    return labelled_bound(posterior, query, basis, bounds, warn=warn)


def labelled_bound(
    posterior: Posterior, query: Query, basis: Basis, bounds: np.ndarray, *, warn: bool = True
) -> xr.DataArray:
    """The (credibility, point) values of a `safe_bound`, with their coordinates and flags."""
    levels = np.atleast_1d(basis.credibility)
    warn_of_thin_tail(posterior, levels)
    result = xr.concat(map(query.grid.per_point, bounds + 0.0), "credibility", coords="minimal")
    result = result.assign_coords(credibility=levels).transpose(..., "credibility")
    result = result if np.ndim(basis.credibility) else result.squeeze("credibility")
    result = result.rename(query.name).assign_attrs(query.attrs)
    return query.beyond.flagged(result, query.grid, warn=warn)


def _classical_bound(
    posterior: Posterior, ratio: float, basis: Basis, **point: float
) -> float | None:
    """The exact tolerance bound on a straight line, at a ratio and a point where it applies."""
    if posterior.condition is not None:
        return None
    bound = tolerance_strength if "cycles" in point else tolerance_life
    try:
        return float(
            bound(
                at_ratio(posterior.tests, ratio),
                **point,
                failure_probability=basis.failure_probability,
                confidence=basis.credibility,
                slope=posterior.model.specification.slope,
            )
        )
    except InputError:
        return None


def _design_rows(
    posterior: Posterior, query: Query, name: str, basis: Basis, *first: str
) -> pd.DataFrame:
    """A row for each point of the query, sorted by the dimensions `first`, with every column."""
    warn_of_assumptions(query.beyond.assumed)
    values = {
        "design_value": safe_bound(posterior, query, basis, warn=False),
        "posterior_median": query.band(0.5)["median"],
    }
    table = xr.Dataset(values).transpose(*first, ...).expand_dims(basis=[name]).to_dataframe()
    table = table.reset_index().assign(quantity=query.name, stress_unit=posterior.unit or "")
    opening, results = ["basis", *Basis._fields[:2]], [*values, "extrapolated"]
    order = [*opening, *(column for column in table if column not in opening + results), *results]
    return table[order].assign(definition=basis.promise, **posterior.queries.about)


def design_table(
    posterior: Posterior,
    bases: dict[str, Basis] = PRESETS,
    *,
    cycles: Any = None,
    load: UniaxialLoad | None = None,
    stress_ratio: Any = None,
    measure: str = "range",
) -> pd.DataFrame:
    """One row per basis, ratio and point: design lives if there is a load, else strengths."""
    if load and cycles is not None:
        raise InputError(
            "Give cycles for design strengths, or a stress for design lives; not both."
        )
    ratios = shown_ratios(posterior.tests) if stress_ratio is None else np.atleast_1d(stress_ratio)
    if load and load.stress_mean is None:
        load = replace(load, stress_ratio=ratios)
    elif load:
        load = replace(load, stress_mean=np.atleast_1d(load.stress_mean))
    point, place = load.arguments if load else ("cycles", "stress_ratio")
    tables = []
    for name, basis in bases.items():
        share = basis.single().failure_probability
        if load:
            query = posterior.queries.life(load, share, safe=True)
        else:
            usual = basis.cycles or haigh_cycles(posterior.region.tests.cycles)
            query = posterior.queries.strength(
                usual if cycles is None else cycles, ratios, share, measure, safe=True
            )
        table = _design_rows(posterior, query, name, basis, place)
        bounds = _classical(posterior, table, basis, load, measure)
        table = table.assign(
            classical_bound=pd.Series(bounds, dtype=object), unit=query.attrs["units"]
        )
        order = ["basis", "failure_probability", "credibility", place, point]
        order += ["stress_unit"] if load else []
        order += ["quantity", "unit", "design_value", "posterior_median", "classical_bound"]
        tables.append(table[[*order, "extrapolated", "definition", *posterior.queries.about]])
    return pd.concat(tables, ignore_index=True)


def _classical(
    posterior: Posterior, table: pd.DataFrame, basis: Basis, load: UniaxialLoad | None, measure: str
) -> list[float | None]:
    if load:
        values, places = (table[name].to_numpy() for name in load.arguments)
        (ranges,), ratios, idle, _ = load.cases(values[None], places)
        return [
            None if rests else _classical_bound(posterior, ratio, basis, stress_range=stress)
            for ratio, stress, rests in zip(ratios, ranges, idle, strict=True)
        ]
    ratios = table["stress_ratio"].to_numpy()
    shares = cycle.from_range(1.0, stress_ratio=ratios, measure=measure)
    points = zip(ratios, table["cycles"], strict=True)
    bounds = [_classical_bound(posterior, r, basis, cycles=n) for r, n in points]
    return [None if b is None else b * share for b, share in zip(bounds, shares, strict=True)]


def _under_loads(
    posterior: Posterior, name: str, basis: Basis, loads: dict[str, Any], cycles: Any
) -> pd.DataFrame:
    queries, share = posterior.queries, basis.single().failure_probability
    load = MultiaxialLoad(loads)
    query = queries.life(load, share) if cycles is None else queries.factor(load, cycles, share)
    return _design_rows(posterior, query, name, basis)


def strain_design_table(
    posterior: Posterior,
    bases: dict[str, Basis] = PRESETS,
    load: StrainLoad | None = None,
    cycles: Any = None,
    measure: str = "amplitude",
) -> pd.DataFrame:
    """One row per basis and point: design lives if there is a load, and else design strains."""
    if load and cycles is not None:
        raise InputError("Give cycles for design strains, or a strain for design lives; not both.")
    cycles = haigh_cycles(posterior.tests.cycles) if cycles is None else np.atleast_1d(cycles)
    queries, tables = posterior.queries, []
    for name, basis in bases.items():
        share = basis.single().failure_probability
        query = (
            queries.life(load, share)
            if load
            else queries.factor(UnitStrain(measure), cycles, share)
        )
        tables.append(_design_rows(posterior, query, name, basis).drop(columns="stress_unit"))
    return pd.concat(tables, ignore_index=True)


def _usual_loads(posterior: Posterior) -> MultiaxialLoads:
    """A typical test of each load path: the one with the middle share of axial stress."""
    loads, rows = posterior.model.loads, []
    paths, traits = loads.paths, loads.traits
    order = np.lexsort([traits[name].round(6) for name in ("phase", "mean", "axial")])
    for path in np.unique(paths):
        own = order[paths[order] == path]
        rows.append(own[len(own) // 2])
    return MultiaxialLoads(loads.values[rows])


def multiaxial_design_table(
    posterior: Posterior,
    bases: dict[str, Basis] = PRESETS,
    loads: dict[str, Any] | None = None,
    cycles: Any = None,
) -> pd.DataFrame:
    """One row per basis and point: design lives, or with `cycles` safety factors.

    Without loads, the rows hold the design load of each tested path.
    """
    if loads:
        tables = [_under_loads(posterior, *pair, loads, cycles) for pair in bases.items()]
        return pd.concat(tables, ignore_index=True)
    usual, tables = _usual_loads(posterior), []
    on_paths = {
        name: xr.DataArray(values, {"load_path": usual.paths.astype(str)})
        for name, values in usual.columns.items()
    }
    for name, basis in bases.items():
        lives = basis.cycles or haigh_cycles(posterior.tests.cycles) if cycles is None else cycles
        tables.append(_under_loads(posterior, name, basis, on_paths, lives))
    table = pd.concat(tables, ignore_index=True)
    carried = MultiaxialLoads.of({name: table[name] for name in COLUMNS}).scaled(
        table["design_value"]
    )
    order = ["basis", *Basis._fields[:2], "load_path", "cycles", *COLUMNS, "stress_unit"]
    return table.assign(**carried.columns)[
        [*order, "extrapolated", "definition", *posterior.queries.about]
    ]
