"""Results for other programs: tidy tables, and straight segments for pyLife and fatpack."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from snfield.classical.arguments import one_ratio
from snfield.core import cycle
from snfield.data.writing import write_csv, write_workbook
from snfield.decisions.design import (
    PRESETS,
    Basis,
    design_table,
    multiaxial_design_table,
    safe_bound,
    strain_design_table,
)
from snfield.decisions.key_figures import key_table
from snfield.decisions.strain_life import solver_constants, strain_key_figures
from snfield.errors import InputError, MethodWarning
from snfield.posterior.bands import tidy
from snfield.posterior.diagrams import (
    QUANTILE_CURVES,
    haigh_lines,
    predicted_lives,
    psn_curves,
    rho_curves,
    usual_lines,
)
from snfield.posterior.lives import Lives
from snfield.posterior.loads import UnitStrain, only_ratio
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import curve_cycles
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.files import PathLike
from snfield.support.text import number, percent


def for_reading(table: pd.DataFrame, measure: str, unit: str | None) -> pd.DataFrame:
    """The table with its `stress_range` in this measure, under a heading that has the unit."""
    if "stress_range" not in table:
        return table
    ranges, ratios = (table[name].to_numpy() for name in ("stress_range", "stress_ratio"))
    measure = cycle.usable_measure(measure, ratios)
    shown = table.assign(
        stress_range=cycle.from_range(ranges, stress_ratio=ratios, measure=measure)
    )
    heading = f"stress_{measure} [{unit}]" if unit else f"stress_{measure}"
    return shown.rename(columns={"stress_range": heading})


def _strain_tables(
    posterior: Posterior, measure: str, credibility: float
) -> dict[str, pd.DataFrame]:
    lives = curve_cycles(posterior.tests.cycles)
    curves = posterior.queries.factor(UnitStrain(measure), lives, QUANTILE_CURVES).band(credibility)
    sets = {"median": Basis(0.5, 0.5), **PRESETS}
    constants = {name: solver_constants(posterior, basis) for name, basis in sets.items()}
    return {
        "psn": tidy(curves),
        "design": strain_design_table(posterior, measure=measure),
        "key_figures": key_table(strain_key_figures(posterior), credibility),
        "solver": pd.DataFrame(
            [{"basis": name, **row, **row.attrs} for name, row in constants.items()]
        ),
    }


def result_tables(
    posterior: Posterior, *, measure: str = "range", credibility: float = 0.9
) -> dict[str, pd.DataFrame]:
    """The S-N curves, the lines of constant life and the design values of a fit."""
    if posterior.model.kind == "strain":
        return _strain_tables(posterior, measure, credibility)
    if posterior.model.kind == "uniaxial":
        return {
            "psn": tidy(psn_curves(posterior.queries, measure=measure, credibility=credibility)),
            "haigh": tidy(haigh_lines(posterior.queries, credibility=credibility)),
            "design": design_table(posterior, measure=measure),
        }
    if measure not in ("range", "amplitude"):
        raise InputError("Multiaxial results are amplitudes and means. Leave measure out.")
    bands: dict[str, Any] = {"failure_probability": QUANTILE_CURVES, "credibility": credibility}
    tables = {
        "psn": tidy(rho_curves(posterior, **bands)),
        "predicted": predicted_lives(posterior),
        "design": multiaxial_design_table(posterior),
    }
    found = usual_lines(posterior, **bands).values()
    if lines := [tidy(line) for line in found if not isinstance(line, str)]:
        tables["constant_life"] = pd.concat(lines)
    return tables


def export(posterior: Posterior, path: PathLike, *, measure: str, credibility: float) -> list[Path]:
    """Write the result tables as sheets of a workbook, or as CSV files in a folder."""
    path = Path(path)
    if path.suffix.lower() in (".csv", ".xls", ".txt"):
        raise InputError(f"{path} cannot hold several tables. Give an .xlsx file, or a folder.")
    tables = result_tables(posterior, measure=measure, credibility=credibility)
    if path.suffix.lower() == ".xlsx":
        about = {
            "model": posterior.describe(),
            "tests": posterior.tests.source,
            "seed": str(posterior.seed),
        }
        rows = [*about.items(), *(("finding", text) for text in posterior.diagnostics.findings)]
        write_workbook(tables | {"about": pd.DataFrame(rows, columns=["item", "text"])}, path)
        return [path]
    for name, table in tables.items():
        write_csv(table, path / f"{name}.csv")
    return [path / f"{name}.csv" for name in tables]


def solver_table(
    posterior: Posterior, stress_ratio: Any, basis: Basis, measure: str, cycles: Any
) -> pd.DataFrame:
    """The lives and the stresses of one curve, as magnitudes."""
    ratio, basis = one_ratio(only_ratio(posterior.tests, stress_ratio)), basis.single()
    lives = (
        curve_cycles(posterior.tests.cycles)
        if cycles is None
        else np.unique(checks.positive("cycles", cycles))
    )
    query = posterior.queries.strength(lives, ratio, basis.failure_probability, measure, safe=True)
    warn = cycles is not None or bool(query.beyond.kinds["ratios"].any())
    stresses = safe_bound(posterior, query, basis, warn=warn).values
    heading = query.name + (f" [{posterior.unit}]" if posterior.unit else "")
    table = pd.DataFrame({"cycles": lives, heading: np.abs(stresses)})
    tested = lives[~query.beyond.points]
    table.attrs = {"stress_ratio": ratio, **dict(zip(basis._fields[:2], basis[:2], strict=True))}
    table.attrs["tested_cycles"] = tested[[0, -1]].tolist() if len(tested) else []
    return table


#: The errors of segments are measured at so many times the lives at which they are fitted.
_FINER = 4
_POINTS = 41
_NARROWEST = 3.0
_STEEPEST, _FLATTEST = 0.1, 1000.0
#: One line is enough if it is within this share of the life, and two warn beyond the second.
_STRAIGHT, _ROUGH = 0.02, 0.10


@dataclass(frozen=True, kw_only=True)
class Segments:
    """Slopes k1 and k2 that meet at a knee, and their largest relative errors between two lives."""

    stress_ratio: float
    failure_probability: float
    credibility: float
    unit: str | None
    knee_range: float
    knee_cycles: float
    k1: float
    k2: float
    first_cycles: float
    last_cycles: float
    max_life_error: float
    max_strength_error: float

    @property
    def for_fatpack(self) -> dict[str, float]:
        """The attributes of fatpack's `BiLinearEnduranceCurve`."""
        knee = self.knee_cycles
        return {"Sc": self.knee_range, "Nc": knee, "Nd": knee, "m1": self.k1, "m2": self.k2}


def _minimax(beyond: Floats, log_range: Floats, *, straight: bool, highest: float | None) -> Floats:
    """ln range at the knee, 1/k1, 1/k2 and the least largest error, given ln(N / knee)."""
    design = np.column_stack([np.ones_like(beyond), -np.minimum(beyond, 0), -np.maximum(beyond, 0)])
    slack = -np.ones((len(beyond), 1))
    result = scipy.optimize.linprog(
        [0, 0, 0, 1],
        A_ub=np.block([[design, slack], [-design, slack]]),
        b_ub=np.concatenate([log_range, -log_range]),
        A_eq=[[0, straight, -straight, 0]],
        b_eq=[0],
        bounds=[(None, highest), *[(1 / _FLATTEST, 1 / _STEEPEST)] * 2, (0, None)],
    )
    if not result.success:
        raise ArithmeticError(f"The straight segments were not found: {result.message}")
    return result.x


def segments(
    posterior: Posterior,
    stress_ratio: Any,
    failure_probability: Any,
    credibility: Any,
    cycles: Any,
    *,
    endurance: bool = False,
) -> Segments:
    """The two lines with the least largest error in ln strength.

    With `endurance`, the knee may be read as an endurance limit, so it is not above the curve at
    the longest life that broke.
    """
    ratio = checks.single(
        "stress_ratio", checks.stress_ratio(only_ratio(posterior.tests, stress_ratio))
    )
    share, level = (
        checks.one_probability(name, value)
        for name, value in zip(Basis._fields, (failure_probability, credibility), strict=False)
    )
    lives = posterior.tests.cycles
    usual = lives.min(), max(lives.max(), 10 * lives.min())
    if endurance:
        # One line then has to serve all the failures, so it follows those of this ratio.
        first, last = np.exp(posterior.region.span(np.array([ratio]), "cycles"))[:, 0]
        usual = first, max(last, _NARROWEST * first)
    span = checks.positive("cycles", usual if cycles is None else cycles)
    if span.shape != (2,) or span[0] >= span[1]:
        raise InputError("cycles must be the shortest and the longest life, such as (1e4, 1e7).")
    log_cycles = np.linspace(np.log(span[0]), np.log(span[1]), _FINER * (_POINTS - 1) + 1)
    longest = np.log(lives[~posterior.tests.runout].max())
    query = posterior.queries.strength(
        np.exp([*log_cycles, longest]), ratio, share, "range", safe=True
    )
    warn = bool(query.beyond.kinds["ratios"].any())
    log_ranges = np.log(safe_bound(posterior, query, Basis(share, level), warn=warn).values)
    log_range, highest = log_ranges[:-1], log_ranges[-1] if endurance else np.inf

    def between(knee: float, straight: bool) -> Segments:
        at_knee, first, second, _ = _minimax(
            log_cycles[::_FINER] - knee,
            log_range[::_FINER],
            straight=straight,
            highest=None if straight else highest,
        )
        if at_knee > highest:
            # On one straight line, the knee can be anywhere.
            knee, at_knee = knee + (at_knee - highest) / first, highest
        drop = at_knee - log_range
        log_miss = knee + drop / np.where(drop < 0, first, second) - log_cycles
        error = np.abs(
            drop - (log_cycles - knee) * np.where(log_cycles < knee, first, second)
        ).max()
        return Segments(
            stress_ratio=ratio,
            failure_probability=share,
            credibility=level,
            unit=posterior.unit,
            knee_range=float(np.exp(at_knee)),
            knee_cycles=float(np.exp(knee)),
            k1=float(1 / first),
            k2=float(1 / second),
            first_cycles=float(span[0]),
            last_cycles=float(span[1]),
            max_life_error=float(np.expm1(np.abs(log_miss).max())),
            max_strength_error=float(np.expm1(error)),
        )

    best = between(log_cycles[-1], straight=True)
    if best.max_life_error > _STRAIGHT:
        knees = log_cycles[::_FINER][3:-3]
        bent = [
            between(knee, straight=False) for knee in knees[knees >= longest if endurance else ...]
        ]
        best = min([*bent, best], key=lambda option: option.max_strength_error)
    if best.max_life_error > _ROUGH:
        warnings.warn(
            f"Two straight segments miss this curve by up to "
            f"{percent(round(best.max_life_error, 2))} in life and "
            f"{percent(round(best.max_strength_error, 3))} in strength, between "
            f"{number(span[0])} and {number(span[1])} cycles. Narrow `cycles`, or export a table.",
            MethodWarning,
            stacklevel=3,
        )
    return best


def to_pylife(posterior: Posterior, lines: Segments) -> pd.Series:
    """pyLife's `WoehlerCurve` parameters, in amplitudes."""
    ratios, tails = np.full(2, lines.stress_ratio), np.array([0.1, 0.9])
    middle = np.sqrt(lines.first_cycles * lines.knee_cycles)
    finite, knee = (
        posterior.field.evaluate(Lives.safe_strength, ratios, cycles, tails)
        for cycles in (middle, lines.knee_cycles)
    )
    curve = pd.Series(
        {
            "k_1": lines.k1,
            "k_2": lines.k2,
            "SD": lines.knee_range / 2,
            "ND": lines.knee_cycles,
            "TN": np.median(finite[:, 1] / finite[:, 0]) ** lines.k1,
            "TS": np.median(knee[:, 1] / knee[:, 0]),
            "failure_probability": lines.failure_probability,
        }
    )
    curve.attrs = vars(lines) | {"measure": "amplitude"}
    return curve


def to_fatpack(lines: Segments) -> Any:
    """fatpack's `BiLinearEnduranceCurve`, in ranges."""
    try:
        import fatpack
    except ImportError:
        raise InputError("This export needs fatpack. Install it: pip install fatpack") from None
    curve = fatpack.BiLinearEnduranceCurve(lines.knee_range)
    vars(curve).update(lines.for_fatpack)
    curve.attrs = vars(lines) | {"measure": "range"}
    return curve
