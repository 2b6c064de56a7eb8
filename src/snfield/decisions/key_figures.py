"""The numbers that a review asks for: slope, knee, endurance strength, TN, TS and M.

Each is read off the quantile curves, so that it means the same for every model and for an average.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.arguments import one_ratio
from snfield.core import cycle
from snfield.errors import MethodWarning, NoSolutionError, choose
from snfield.model.effects import Condition
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.bands import BAND, band
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid, only_ratio
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import endurance_life
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import percent

NAMES = {
    "slope": "Slope k",
    "knee_cycles": "Knee ND",
    "endurance_strength": "Endurance strength SD",
    "scatter_life": "Scatter in life TN",
    "scatter_strength": "Scatter in strength TS",
    "mean_stress_sensitivity": "Mean-stress sensitivity M",
}
_SENSITIVITY = "mean_stress_sensitivity"
_SENSITIVITY_RATIOS = np.array([-1.0, 0.0])
_NO_SENSITIVITY = "It needs tests at two or more ratios, and a law that reaches R = -1 and R = 0."
#: A slope needs failures whose stresses differ by this much in logarithm, and a scatter so many.
_LEAST_SPAN, _FEWEST_FAILURES = 0.02, 5
#: A region's lives span at least this much either side of their middle, in logarithm.
_LEAST_SPREAD = 0.25
#: A knee counts if it lies before this share of the stated life, with this credibility.
_BEFORE, _SURE = 0.9, 0.9
#: Tests that lasted this share of a life still show the strength at that life.
_REACH = 0.5
#: A straight line that gives so many times the life of the curve is warned of.
_OVERRATED = 1.1


def _finite_life_regions(posterior: Posterior) -> pd.DataFrame:
    """For each tested ratio with failures, from compression to tension: its finite-life region."""
    tests, shown, rows = posterior.region.tests, shown_ratios(posterior.tests), []
    group = nearest_shown(posterior.tests, tests.stress_ratio)
    for place in np.unique(group[~tests.runout])[::-1]:
        here = tests.select(group == place)
        logs = np.log(here.stress_range)
        finite = ~here.runout & (logs > logs[here.runout].max(initial=-np.inf))
        if not finite.any() or np.ptp(logs[finite]) < _LEAST_SPAN:
            finite = ~here.runout
        lives = np.log(here.cycles[finite])
        rows.append(
            {
                "angle": cycle.haigh_angle(shown[place]),
                "middle": lives.mean(),
                "spread": max(lives.std(), _LEAST_SPREAD),
                "span": np.ptp(logs[finite]),
            }
        )
    return pd.DataFrame(rows, dtype=float)


@dataclass(frozen=True, eq=False)
class _Figures:
    """Draws run along the rows, and ratios along the columns."""

    posterior: Posterior
    ratios: Floats
    life: float

    @cached_property
    def region(self) -> dict[str, Floats]:
        tested, angles = _finite_life_regions(self.posterior), cycle.haigh_angle(self.ratios)
        found = {str(k): np.interp(angles, tested["angle"], v) for k, v in tested.items()}
        if not self.posterior.field.leading.structure.law.frees_ratios:
            found["span"] = np.full(len(angles), tested["span"].max())
        return found

    @property
    def longest(self) -> Floats:
        """ln of the longest life that the tests of this condition reach at each ratio."""
        region = self.posterior.region
        if self.posterior.field.leading.structure.law.frees_ratios:
            return region.span(self.ratios, "cycles")[1]
        reached = region.span(shown_ratios(self.posterior.tests), "cycles")[1].max()
        return np.full(len(self.ratios), reached)

    @property
    def one_level(self) -> np.ndarray:
        """Where the failures that give the slope are all at one stress."""
        values = self.posterior.condition.values if self.posterior.condition else {}
        # The levels of a factor may have slopes of their own.
        sloped = {t: value for t, value in values.items() if getattr(t, "slope", False)}
        own = self.posterior.tests.select(Condition(sloped).holds(self.posterior.tests))
        levels = pd.Series(np.log(own.stress_range[~own.runout]))
        spans = levels.groupby(nearest_shown(own)[~own.runout]).agg(np.ptp) if len(levels) else []
        return (self.region["span"] < _LEAST_SPAN) | (max(spans, default=0.0) < _LEAST_SPAN)

    def strength(self, cycles: Any, share: float = 0.5) -> Floats:
        return self.posterior.field.evaluate(Lives.strength, self.ratios, cycles, share)

    @cached_property
    def endurance(self) -> Floats:
        return self.strength(self.life)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        middle, spread = self.region["middle"], self.region["spread"]
        high, low = (self.strength(np.exp(middle + side * spread)) for side in (-1, 1))
        if (lost := ~np.isfinite(high + self.endurance).all(axis=0) | (high == low).all(0)).any():
            raise NoSolutionError(
                f"The model has no falling curve at {cycle.ratio_label(self.ratios[lost][0])}, "
                "because it calls such cycles harmless. So it has no key figures there. Choose "
                "another ratio, or fit with mean_stress 'smooth'."
            )
        centre = np.sqrt(high * low)
        early, late = (
            self.posterior.field.evaluate(Lives.life, self.ratios, centre, p) for p in (0.1, 0.9)
        )
        # A curve may lie flat along a static strength, where lives are zero.
        with np.errstate(all="ignore"):
            slope = 2 * spread / np.log(high / low)
            return {
                "slope": slope,
                "knee_cycles": np.exp(middle) * (centre / self.endurance) ** slope,
                "endurance_strength": self.endurance,
                "scatter_life": np.where(early > 0, late / early, np.inf),
                "scatter_strength": self.strength(self.life, 0.9) / self.strength(self.life, 0.1),
            }

    def _doubts(self) -> Iterator[tuple[Any, tuple[str, ...], str]]:
        """Reasons why a figure may be undetermined: where, which figures, and the text."""
        tests, structure, every = (
            self.posterior.tests,
            self.posterior.field.leading.structure,
            tuple(NAMES),
        )
        outside = self.posterior.region.outside(self.ratios)["ratios"]
        yield outside, every, "That ratio lies beyond the tested ones."
        for unseen in self.posterior.region.unseen:
            yield np.ones_like(outside), every, f"They are for {unseen} beyond the tested ones."
        yield structure.fixed_slope, ("slope",), "The slope was fixed."
        yield self.one_level, ("slope", "knee_cycles"), "Specimens broke at one stress level only."
        whose = "of this group and ratio" if self.posterior.terms else "at that ratio"
        too_short = self.longest < np.log(_REACH * self.life)
        at_end = "knee_cycles", "endurance_strength", "scatter_strength"
        yield too_short, at_end, f"No test {whose} ran nearly as long as the stated life."
        bends = np.mean(self.draws["knee_cycles"] < _BEFORE * self.life, axis=0) >= _SURE
        falls = "The curve does not clearly level out by the stated life. SD is no fatigue limit."
        yield ~bends, ("knee_cycles",), falls
        few = np.sum(~tests.runout) < _FEWEST_FAILURES
        yield few, ("scatter_life", "scatter_strength"), "Too few specimens broke to show scatter."
        shared = structure.scatter == "life" and structure.limit != "none"
        shared = shared and not structure.curve_class.limit_scatters
        yield (
            bends & shared,
            ("scatter_strength",),
            "Scatter in life gives all specimens one fatigue limit, which makes TS too small.",
        )

    @cached_property
    def reasons(self) -> dict[str, np.ndarray]:
        found = {name: np.full(len(self.ratios), "", dtype=object) for name in self.draws}
        for holds, names, reason in self._doubts():
            for name in set(names) & set(found):
                found[name][holds & (found[name] == "")] = reason
        return found


def _sensitivity(posterior: Posterior, life: float) -> tuple[Floats | None, str]:
    """Draws of M, if the model has one from its tests, and why the tests leave it open."""
    reaches = posterior.field.leading.structure.law.interpolates or set(posterior.tests.ratios) >= {
        -1.0,
        0.0,
    }
    given = posterior.model.specification.gives_sensitivity
    one_ratio = len(_finite_life_regions(posterior)) < 2
    if (one_ratio and not given) or not reaches:
        return None, _NO_SENSITIVITY
    both = _Figures(posterior, _SENSITIVITY_RATIOS, life)
    doubts = zip(_SENSITIVITY_RATIOS, both.reasons["endurance_strength"], strict=True)
    reason = next((f"It needs {cycle.ratio_label(r)}. {text}" for r, text in doubts if text), "")
    reason = "It follows from the sensitivity that was given." if one_ratio else reason
    return both.endurance[:, 0] / both.endurance[:, 1] - 1, reason


def key_figures(
    posterior: Posterior,
    *,
    stress_ratio: Any = None,
    cycles: Any = None,
    measure: str | None = None,
) -> xr.Dataset:
    """Draws of each figure. The coordinate `undetermined` says why the tests leave one open."""
    measure = posterior.tests.measure if measure is None else measure
    choose("measure", measure, cycle.MEASURES)
    life = endurance_life(posterior.tests) if cycles is None else cycles
    life = checks.one_positive("cycles", life)
    if stress_ratio is None:
        tested = shown_ratios(posterior.tests)
        stress_ratio = tested if len(tested) > 1 else tested[0]
    grid = Grid(posterior.shape, {"stress_ratio": stress_ratio})
    figures = _Figures(posterior, grid.shared("stress_ratio"), life)
    share = cycle.from_range(1.0, stress_ratio=figures.ratios, measure=measure)
    draws = figures.draws | {"endurance_strength": figures.endurance * share}
    result = xr.Dataset({name: grid.per_draw(values, name) for name, values in draws.items()})
    result["endurance_strength"].attrs = {"measure": measure, "units": posterior.unit or ""}
    result["knee_cycles"].attrs = {"units": "cycles"}
    sensitivity, doubt = _sensitivity(posterior, life)
    if sensitivity is not None:
        result[_SENSITIVITY] = ("chain", "draw"), sensitivity.reshape(posterior.shape)
    reasons = figures.reasons | {_SENSITIVITY: np.full(len(figures.ratios), doubt)}
    marks = [grid.per_point(reasons[name].astype(str)).variable for name in NAMES]
    result = result.assign_coords(
        figure=list(NAMES), undetermined=xr.Variable.concat(marks, "figure")
    )
    return result.assign_attrs(cycles=life, measure=measure, **posterior.queries.about)


def wohler_curve(posterior: Posterior, stress_ratio: Any, cycles: Any) -> pd.Series:
    """The medians of the key figures at one ratio, as pyLife's parameters in amplitudes."""
    ratio = one_ratio(only_ratio(posterior.tests, stress_ratio))
    figures = key_figures(posterior, stress_ratio=ratio, cycles=cycles, measure="amplitude")
    names = {
        "k_1": "slope",
        "SD": "endurance_strength",
        "ND": "knee_cycles",
        "TN": "scatter_life",
        "TS": "scatter_strength",
    }
    curve = {key: float(band(figures[name])["median"]) for key, name in names.items()}
    reasons = dict(zip(NAMES, figures["undetermined"].values.tolist(), strict=True))
    for reason in dict.fromkeys(
        filter(None, (reasons[k] for k in ("slope", "endurance_strength")))
    ):
        warnings.warn(
            f"The tests do not determine this curve. {reason}", MethodWarning, stacklevel=3
        )
    curve |= {"k_2": curve["k_1"] if reasons["knee_cycles"] else np.inf, "failure_probability": 0.5}
    region = _Figures(posterior, np.array([ratio]), figures.attrs["cycles"]).region
    lives = np.exp(region["middle"] + region["spread"] * np.linspace(-1, 1, 9))
    ranges = np.median(
        posterior.field.evaluate(Lives.strength, np.full(9, ratio), lives, 0.5), axis=0
    )
    misses = np.log(curve["ND"] * (2 * curve["SD"] / ranges) ** curve["k_1"] / lives)
    found = pd.Series(curve)[["k_1", "k_2", "SD", "ND", "TN", "TS", "failure_probability"]]
    found.attrs = {"stress_ratio": ratio, "unit": posterior.unit, **figures.attrs}
    found.attrs["max_life_error"] = error = float(np.expm1(np.abs(misses).max()))
    if misses.max() > np.log(_OVERRATED):
        warnings.warn(
            f"The fitted curve bends, so this straight line overrates its median life by up to "
            f"{percent(round(error, 2))}. A table (solver_table, or --to table) follows it "
            f"exactly.",
            MethodWarning,
            stacklevel=3,
        )
    return found


def key_table(figures: xr.Dataset, credibility: float) -> pd.DataFrame:
    """One row per figure and ratio, and one for M, whose values are None if it has none."""
    if "stress_ratio" not in figures.coords:
        return key_table(figures.assign_coords(stress_ratio=-1.0), credibility).drop(
            columns="stress_ratio"
        )
    figures = figures if "stress_ratio" in figures.dims else figures.expand_dims("stress_ratio", -1)
    marks = figures["undetermined"].broadcast_like(figures["stress_ratio"])
    rows: list[tuple[Any, ...]] = []
    for name in figures["figure"].values.tolist():
        reasons = marks.sel(figure=name).values
        if name not in figures:
            rows.append((name, None, None, None, None, "", reasons[0]))
            continue
        ends, unit = band(figures[name], credibility=credibility), figures[name].attrs.get("units")
        values = np.transpose([np.atleast_1d(ends[end]) for end in BAND]).tolist()
        ratios = [None] if name == _SENSITIVITY else figures["stress_ratio"].values.tolist()
        rows += [
            (name, ratio, *value, unit or "", reason)
            for ratio, value, reason in zip(ratios, values, reasons, strict=False)
        ]
    columns = ["figure", "stress_ratio", *BAND, "unit", "undetermined"]
    table = pd.DataFrame(rows, columns=columns, dtype=object).astype({"undetermined": str})
    return table.assign(**figures.attrs)
