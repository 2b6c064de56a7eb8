"""The priors that users give: small, printable objects that are saved with a fit."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from snfield.errors import InputError, MethodWarning, unknown_name
from snfield.support import checks


class Bell(NamedTuple):
    """A normal distribution of a quantity, or of its logarithm."""

    logarithmic: bool
    centre: float
    sd: float

    @property
    def median(self) -> float:
        return float(np.exp(self.centre)) if self.logarithmic else self.centre


def _check_fields(prior: Any, **rules: Any) -> None:
    for name, rule in rules.items():
        label = f"{type(prior).__name__}'s {name}"
        object.__setattr__(prior, name, checks.single(label, rule(label, getattr(prior, name))))


@dataclass(frozen=True, kw_only=True)
class Normal:
    """A normal distribution, cut off where the quantity cannot be (below zero, say)."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _check_fields(self, mean=checks.finite, sd=checks.positive)

    @property
    def bell(self) -> Bell:
        return Bell(False, self.mean, self.sd)


@dataclass(frozen=True, kw_only=True)
class LogNormal:
    """A lognormal distribution; `sigma` is the standard deviation of the natural logarithm."""

    median: float
    sigma: float

    def __post_init__(self) -> None:
        _check_fields(self, median=checks.positive, sigma=checks.positive)

    @property
    def bell(self) -> Bell:
        return Bell(True, float(np.log(self.median)), self.sigma)


@dataclass(frozen=True)
class Between:
    """The quantity lies between `lower` and `upper` with this probability, with equal tails.

    The distribution is lognormal if `lower` is positive, and normal otherwise.
    """

    lower: float
    upper: float
    probability: float = 0.9

    def __post_init__(self) -> None:
        _check_fields(
            self, lower=checks.finite, upper=checks.finite, probability=checks.probability
        )
        if self.lower >= self.upper:
            raise InputError(
                f"A prior's lower end {self.lower:g} must be below its upper end {self.upper:g}."
            )

    @property
    def bell(self) -> Bell:
        logarithmic = self.lower > 0
        low, high = np.log([self.lower, self.upper]) if logarithmic else (self.lower, self.upper)
        sd = (high - low) / (2 * special.ndtri((1 + self.probability) / 2))
        return Bell(logarithmic, float(low + high) / 2, float(sd))


Prior = Normal | LogNormal | Between


@dataclass(frozen=True, kw_only=True, repr=False)
class CurvePrior:
    """A joint lognormal prior on the median strength at a few points.

    Make one with `published_curve` or `from_fit`.

    Attributes
    ----------
    cycles, stress_ratio, stress_range
        The points, with the prior's median range at each.
    covariance
        Of the logarithms of the ranges.
    unit
        The stress unit, if known.
    scatter_prior, scatter_model
        An earlier fit's Weibull shape or lognormal sigma, and the model in which it holds.
    """

    cycles: tuple[float, ...]
    stress_ratio: tuple[float, ...]
    stress_range: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    unit: str | None = None
    scatter_prior: LogNormal | None = None
    scatter_model: str | None = None

    def __post_init__(self) -> None:
        columns = {
            "cycles": checks.positive("cycles", self.cycles),
            "stress_ratio": checks.stress_ratio(self.stress_ratio),
            "stress_range": checks.positive("stress_range", self.stress_range),
        }
        covariance = checks.finite("covariance", self.covariance)
        size = columns["cycles"].size
        if {c.shape for c in columns.values()} != {(size,)} or covariance.shape != (size, size):
            raise InputError("A curve prior needs one life, ratio and range for each point.")
        if not np.allclose(covariance, covariance.T) or np.linalg.eigvalsh(covariance)[0] <= 0:
            raise InputError("A curve prior's covariance must be symmetric and positive definite.")
        for name, column in columns.items():
            object.__setattr__(self, name, tuple(column.tolist()))
        object.__setattr__(self, "covariance", tuple(map(tuple, covariance.tolist())))

    def __repr__(self) -> str:
        spread = np.sqrt(np.diag(self.covariance)).mean()
        return f"CurvePrior({len(self.cycles)} points of the median curve, ± {100 * spread:.2g} %)"


def published_curve(
    *,
    stress_range: Sequence[float],
    cycles: Sequence[float],
    stress_ratio: float | Sequence[float],
    spread: float = 0.15,
    unit: str | None = None,
) -> CurvePrior:
    """A prior from two or more points of a published **median** curve.

    Parameters
    ----------
    stress_range, cycles, stress_ratio
        The points. Design codes print low quantiles; raise those to the median first.
    spread
        How far your material may differ: the standard deviation of ln strength at each point.
        Half of its variance is common to all points, and half is each point's own.
    unit
        The unit of `stress_range`, if it may differ from that of the tests.
    """
    ranges = checks.positive("stress_range", stress_range)
    if ranges.size < 2 or np.shape(cycles) != ranges.shape:
        raise InputError("A published curve needs two or more points: a life for each range.")
    ratios = checks.stress_ratio(stress_ratio)
    variance = checks.one_positive("spread", spread) ** 2
    if variance > 1:
        warnings.warn(
            f"spread is a standard deviation of ln strength, so {spread:g} leaves the curve with "
            "no weight. For 15 %, give 0.15.",
            MethodWarning,
            stacklevel=2,
        )
    prior = CurvePrior(
        cycles=tuple(cycles),
        stress_ratio=tuple(ratios if ratios.ndim else np.full(ranges.shape, ratios)),
        stress_range=tuple(ranges),
        covariance=tuple(variance * (1 + np.eye(ranges.size)) / 2),
        unit=unit,
    )
    rises = np.greater.outer(ranges, ranges) & np.greater.outer(prior.cycles, prior.cycles)
    if np.any(rises & np.equal.outer(prior.stress_ratio, prior.stress_ratio)):
        raise InputError(
            "The published curve rises with life. Give stress_range and cycles in the same order."
        )
    return prior


def to_table(prior: Prior | CurvePrior) -> dict[str, Any]:
    """A prior as plain data, which `from_table` reads back."""
    return asdict(prior)


def from_table(name: str, table: Any) -> Prior | CurvePrior:
    """A prior from a TOML or JSON table, whose keys tell its kind. A prior passes through."""
    if isinstance(table, Prior | CurvePrior):
        return table
    forms = "{mean, sd}, {median, sigma} or {lower, upper, probability}"
    if name == "curve" and not isinstance(table, Mapping):
        raise InputError(
            f"The prior for curve is a {type(table).__name__}. Make it with published_curve(...) "
            "or from_fit(fit, widen=...), of snfield.priors."
        )
    if not isinstance(table, Mapping):
        raise InputError(
            f"The prior for {name} must come from snfield.priors or be a table with {forms}, "
            f"but is {table!r}."
        )
    if name == "curve":
        return _curve_from_table(dict(table))
    for kind in (Normal, LogNormal, Between):
        required = {field.name for field in fields(kind) if field.default is MISSING}
        if required <= set(table) <= {field.name for field in fields(kind)}:
            return kind(**table)
    raise InputError(f"The prior for {name} has the keys {sorted(table)}. Give {forms}.")


def _curve_from_table(table: dict[str, Any]) -> CurvePrior:
    points = ["stress_range", "cycles", "stress_ratio"]
    exact = "covariance" in table
    known = [field.name for field in fields(CurvePrior)] if exact else [*points, "spread", "unit"]
    for key in table:
        if key not in known:
            raise unknown_name("key of a curve prior", key, known)
    if not set(points) <= set(table):
        raise InputError(f"A curve prior needs {', '.join(points)}; or fit and widen.")
    if not exact:
        return published_curve(**table)
    if table.get("scatter_prior") is not None:
        table["scatter_prior"] = from_table("scatter", table["scatter_prior"])
    return CurvePrior(**table)
