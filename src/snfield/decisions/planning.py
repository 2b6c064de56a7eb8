"""Which tests to run next, and how many a precision takes.

A plan reweights the draws. A test's outcome is the class that its life falls in, or a run-out.
Each outcome reweights the draws by its likelihood, and the target's spread is averaged over the
outcomes. A batch is built one test at a time, over simulated outcomes of the tests before it.

Reweighting fails after a dozen tests, so a sample size is found in another way. A test measures
the median and the scatter of ln strength at its own life, with the Fisher information of a censored
test. The best linear estimate of the target from such measurements gives the variance that is left.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from snfield.core import cycle
from snfield.core.distributions import DISTRIBUTIONS, Standard
from snfield.decisions.exports import for_reading
from snfield.decisions.spectrum import Blocks
from snfield.errors import InputError, MethodWarning
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Load
from snfield.posterior.posterior import Posterior
from snfield.posterior.queries import Query
from snfield.posterior.region import stop_life, warn_of_assumptions
from snfield.sampling.draws import even_shares, spread_out
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import as_html, number, percent, rounded_interval, table_text

_DRAWS = 4000
_LEVELS = 7
#: Outcome classes end at these predictive probabilities, which are finer in the tails.
_CLASS_ENDS = special.ndtr(np.linspace(-2.7, 2.7, 19))
_SCENARIOS = 150
#: A level is said to give run-outs from this chance on, and to be near a life within this factor.
_MAY_RUN_OUT, _NEAR_LIFE = 0.15, 4.0
#: With fewer effective draws after reweighting, the expected narrowing is overrated.
FEWEST_EFFECTIVE = 100


class Wording(NamedTuple):
    """How a plan is shown to a person: in the measure of its analysis, and with the unit."""

    measure: str = "range"
    unit: str | None = None
    #: The target in words, and its present interval with its unit.
    target: str = ""
    interval: str = ""

    @classmethod
    def of(cls, posterior: Posterior, query: Query, interval: tuple[float, float]) -> "Wording":
        name, unit, ends = query.name, "cycles", np.array(interval)
        if name != "life":
            measure = cycle.usable_measure(posterior.measure, query.rays)
            name, unit = f"stress_{measure}", posterior.unit or ""
            ends = cycle.from_range(ends, stress_ratio=query.rays[0], measure=measure)
        span = "{1} to {2} {unit}".format(*rounded_interval(ends[0], *ends), unit=unit).strip()
        return cls(posterior.measure, posterior.unit, describe(replace(query, name=name)), span)

    def table(self, tests: pd.DataFrame) -> pd.DataFrame:
        """Planned tests, whose levels are ranges, as a person reads them."""
        return for_reading(tests, self.measure, self.unit)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """Candidate tests, ranked, and a batch of them.

    The attributes hold stresses as ranges. A printed plan is in the measure of its analysis.

    Attributes
    ----------
    target, interval
        The target in words, and its present 90 % credible interval.
    candidates
        Best first. `narrowing` is the share by which one specimen is expected to narrow the
        interval, and `narrowing_per_million_cycles` the same per machine time.
    batch
        The proposed tests. `narrowing` is that of all tests up to this one.
    levels
        The batch by level, with the number of `specimens` and the `reason` for each level.
    """

    target: str
    interval: tuple[float, float]
    candidates: pd.DataFrame
    batch: pd.DataFrame
    levels: pd.DataFrame
    wording: Wording

    @property
    def title(self) -> str:
        """The target and its present interval, in one line."""
        return f"Target: {self.wording.target}, now {self.wording.interval} (90 % credible)"

    @property
    def gain(self) -> str:
        """What the batch is expected to bring, in one line."""
        narrowing = percent(round(self.batch["narrowing"].iloc[-1], 2))
        return f"These {len(self.batch)} tests are expected to narrow that interval by {narrowing}:"

    def __repr__(self) -> str:
        return f"{self.title}\n{self.gain}\n{table_text(self.wording.table(self.levels))}"

    def _repr_html_(self) -> str:
        return as_html(self.title, self.gain, self.wording.table(self.levels))


def planned_stop(posterior: Posterior, runout_cycles: Any) -> float:
    """Where new tests stop: as given, or where most of the campaign's did."""
    if runout_cycles is None:
        return stop_life(posterior.tests)
    return checks.one_positive("runout_cycles", runout_cycles)


def _usual_candidates(
    posterior: Posterior, field: Field, ratio: float, stop: float
) -> tuple[Floats, Floats]:
    """At the tested ratios and the target's: levels from the shortest tested life to run-out."""
    ratios = np.unique([*shown_ratios(posterior.tests), -np.inf if np.isinf(ratio) else ratio])
    shortest = min(np.quantile(posterior.tests.cycles, 0.05), stop / 10)
    lives, ratios = (a.ravel() for a in np.meshgrid(np.geomspace(shortest, stop, _LEVELS), ratios))
    ranges = np.median(field.evaluate(Lives.strength, ratios, lives, 0.5), axis=0)
    # Rounding down keeps a level below a static strength.
    step = 10 ** (np.floor(np.log10(ranges)) - 2)
    return tuple(np.unique([np.round(ranges // step * step, 12), ratios], axis=1))


def _outcomes(field: Field, stress_range: float, ratio: float, stop: float) -> tuple[Floats, float]:
    """(draw, outcome) probabilities, with the run-out last, and the expected cycles."""
    shares = even_shares(len(field))[:, None]
    lives = field.evaluate(Lives.life, np.array([ratio]), stress_range, shares)
    predicted = np.minimum(lives[:, 0], stop)
    ends = np.append(np.quantile(predicted, _CLASS_ENDS), stop).clip(1e-6)
    failed = np.maximum.accumulate(
        field.evaluate(Lives.failure_probability, np.full(len(ends), ratio), stress_range, ends),
        axis=1,
    )
    return np.diff(failed, prepend=0.0, append=1.0), float(predicted.mean())


def _expected_spread(weights: Floats, outcomes: Floats, target: Floats) -> Floats:
    """For each row of weights: the target's standard deviation, averaged over a test's outcomes."""
    powers = np.hstack([outcomes * target[:, None] ** power for power in range(3)])
    mass, first, second = np.split(weights @ powers, 3, axis=1)
    return np.sqrt(np.maximum(mass * second - first * first, 0)).sum(axis=1)


def _effective(weights: Floats) -> Floats:
    return weights.sum(axis=1) ** 2 / np.maximum((weights**2).sum(axis=1), 1e-300)


def _batch(
    choices: "Choices", costs: Floats, size: int, machine_cycles: float, random: np.random.Generator
) -> list[tuple[int, float, float]]:
    """For each test in turn: the candidate, the spread left, and the effective draws."""
    outcomes, target = choices.outcomes, choices.target
    truths = spread_out(len(target), _SCENARIOS)
    weights = np.ones((len(truths), len(target)))
    # The draw that plays the truth must not vouch for itself.
    weights[np.arange(len(truths)), truths] = 0
    chosen, left = [], 1.0
    for done in range(size):
        weights /= weights.sum(axis=1, keepdims=True)
        before = _expected_spread(weights, np.ones((len(target), 1)), target).mean()
        after = np.array([_expected_spread(weights, o, target).mean() for o in outcomes])
        # A test may take its even share of the machine time that is left.
        allowed = choices.cycles <= max(machine_cycles / (size - done), choices.cycles.min())
        best = int(np.argmax(np.where(allowed, (before - after) / costs, -np.inf)))
        machine_cycles -= choices.cycles[best]
        left *= after[best] / before
        seen = (
            outcomes[best][truths].cumsum(axis=1)[:, :-1] < random.random((len(truths), 1))
        ).sum(1)
        weights *= outcomes[best][:, seen].T + 1e-12
        chosen.append((best, left, float(np.median(_effective(weights)))))
    return chosen


def _log_target(query: Query, rows: np.ndarray) -> tuple[Floats, tuple[float, float]]:
    draws = query.run(lambda values: values)
    if draws.shape[1] != 1:
        raise InputError("A plan has one target. Give single numbers, not lists.")
    with np.errstate(divide="ignore"):
        logs = np.log(np.abs(draws[rows, 0]))
    if not np.isfinite(logs).all():
        raise InputError(
            "The target is zero or infinite in some draws, so its interval has no width to narrow. "
            "Plan for the strength (as a range) at a number of cycles instead."
        )
    _, low, high = quantiles(draws[:, 0], band_levels(0.9))
    if abs(high - low) <= 1e-9 * abs(high):
        raise InputError(
            f"The target is {number(high)} in nearly all draws, where a peak reaches the static "
            "strength, so no fatigue test can narrow it. Choose a longer life or another ratio."
        )
    return (logs - logs.mean()) / logs.std(), (float(low), float(high))


class Choices(NamedTuple):
    """The candidate tests for a target, with what each draw expects of them."""

    #: Each draw's ln target, standardised, and the target's 90 % interval.
    target: Floats
    interval: tuple[float, float]
    ranges: Floats
    ratios: Floats
    outcomes: list[Floats]
    cycles: Floats
    #: The draws in use.
    field: Field

    @classmethod
    def of(cls, posterior: Posterior, query: Query, candidates: Any, stop: float) -> "Choices":
        rows = spread_out(len(posterior.field), _DRAWS)
        field = posterior.field.select(rows)
        target, interval = _log_target(query, rows)
        warn_of_assumptions(query.beyond.assumed)
        if candidates is None:
            ranges, ratios = _usual_candidates(posterior, field, query.rays[0], stop)
        else:
            levels = Blocks.read(candidates, posterior.unit)
            ranges, ratios = levels.stress_range, levels.stress_ratio
        outcomes, cycles = zip(
            *(_outcomes(field, s, r, stop) for s, r in zip(ranges, ratios, strict=True)),
            strict=True,
        )
        return cls(target, interval, ranges, ratios, list(outcomes), np.array(cycles), field)


def _machine_time(total_cycles: Any, cycles: Floats, specimens: int) -> float:
    if total_cycles is None:
        return np.inf
    total = checks.one_positive("total_cycles", total_cycles)
    if specimens * cycles.min() > total:
        raise InputError(
            f"Even the shortest candidate takes about {number(cycles.min())} cycles, so "
            f"{specimens} tests exceed total_cycles. Plan fewer specimens, or allow more cycles."
        )
    return total


def plan(
    posterior: Posterior,
    query: Query,
    *,
    specimens: int,
    candidates: Any,
    runout_cycles: float | None,
    per_cycle: bool,
    total_cycles: float | None = None,
) -> Plan:
    """The plan that narrows the one point of `query`."""
    specimens = checks.count("specimens", specimens)
    choices = Choices.of(posterior, query, candidates, planned_stop(posterior, runout_cycles))
    target, interval, ranges, ratios, outcomes, cycles, _ = choices
    total = _machine_time(total_cycles, cycles, specimens)

    even = np.full((1, len(target)), 1 / len(target))
    narrowing = np.maximum([1 - _expected_spread(even, o, target)[0] for o in outcomes], 0)
    millions = np.maximum(cycles, 1) / 1e6
    table = pd.DataFrame(
        {
            "stress_range": ranges,
            "stress_ratio": ratios,
            "expected_cycles": cycles,
            "runout_probability": [o[:, -1].mean() for o in outcomes],
            "narrowing": narrowing,
            "narrowing_per_million_cycles": narrowing / millions,
            "effective_draws": [_effective(o.T) @ o.mean(axis=0) for o in outcomes],
            "extrapolated": posterior.region.beyond(ratios, size=ranges).points,
        }
    )
    costs = millions if per_cycle else np.ones_like(millions)
    steps = _batch(choices, costs, specimens, total, np.random.default_rng(posterior.seed))
    picks, left, effective = map(np.array, zip(*steps, strict=True))
    batch = table.iloc[picks].drop(columns="narrowing_per_million_cycles")
    batch = batch.assign(narrowing=1 - left, effective_draws=effective).reset_index(drop=True)
    _warn_of_few_draws(effective * min(posterior.effective_draws / len(target), 1))
    ranking = "narrowing_per_million_cycles" if per_cycle else "narrowing"
    return Plan(
        target=describe(query),
        interval=interval,
        candidates=table.sort_values(ranking, ascending=False, ignore_index=True),
        batch=batch,
        levels=_levels(batch, query, interval),
        wording=Wording.of(posterior, query, interval),
    )


def _reason(test: Any, target_ratio: float, target_life: float) -> str:
    """What a test at this level tells about the target."""
    elsewhere = np.ptp(cycle.haigh_angle([test.stress_ratio, target_ratio])) > 0.05
    if test.runout_probability > _MAY_RUN_OUT:
        chance = percent(round(test.runout_probability, 1))
        found = f"About {chance} run out here, which shows whether the curve levels out."
    elif test.expected_cycles < target_life / _NEAR_LIFE:
        found = "These tests are short and sure to break. They fix the scatter and the slope."
    elif test.expected_cycles > target_life * _NEAR_LIFE:
        found = "These tests outlast the target, so they fix the curve beyond it."
    else:
        found = "Specimens break near the target's life, so they measure its strength directly."
    return found + (" The Haigh line carries that to the target's ratio." if elsewhere else "")


def _levels(batch: pd.DataFrame, query: Query, interval: tuple[float, float]) -> pd.DataFrame:
    life = np.sqrt(np.prod(interval)) if query.name == "life" else query.grid.shared("cycles")[0]
    by_level = batch.groupby(["stress_range", "stress_ratio"], sort=False)
    levels = by_level[["expected_cycles", "runout_probability"]].first()
    levels = levels.assign(specimens=by_level.size()).reset_index()
    reasons = [_reason(test, query.rays[0], life) for test in levels.itertuples()]
    return levels[["specimens", "stress_range", "stress_ratio", "expected_cycles"]].assign(
        reason=reasons
    )


def _warn_of_few_draws(effective: Floats) -> None:
    if (few := np.flatnonzero(effective < FEWEST_EFFECTIVE)).size:
        warnings.warn(
            f"From test {few[0] + 1} of the batch on, reweighting leaves fewer than "
            f"{FEWEST_EFFECTIVE} effective draws, so the narrowing is overrated and the choice is "
            "rough. Run the tests before it, fit again, and plan the rest then.",
            MethodWarning,
            stacklevel=4,
        )


def describe(query: Query) -> str:
    """A target in words."""
    point = {k: float(v) for k, v in query.grid.per_point(np.zeros(1)).squeeze().coords.items()}
    share, ratio = point.pop("failure_probability"), query.rays[0]
    point.pop("stress_ratio", None)
    at = ", ".join(
        f"{number(value)} cycles" if name == "cycles" else f"{name} {number(value)}"
        for name, value in point.items()
    )
    return f"the {percent(share)} {query.name} at {at}, {cycle.ratio_label(ratio)}".replace(
        "_", " "
    )


#: No campaign is planned beyond so many further tests.
MOST_SPECIMENS = 300
_RUNOUT_QUANTILES = (np.arange(20) + 0.5) / 20
_CLASSES = np.linspace(0, 1, 201)[1:]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleSize:
    """The further tests that a precision takes.

    The attributes hold stresses as ranges. When printed, they are in the measure of the analysis.

    Attributes
    ----------
    specimens
        Their number; None if no number up to 300 will do.
    tests
        The `specimens` at each level; without a number, those that come nearest.
    precision, present, expected
        Half the width of the 90 % interval of ln target: as asked, as it is, and after `tests`.
    """

    target: str
    specimens: int | None
    tests: pd.DataFrame
    precision: float
    present: float
    expected: float
    wording: Wording

    @property
    def title(self) -> str:
        """The answer in words."""
        wanted, present, expected = (
            f"±{percent(float(number(x, 2)))}"
            for x in (self.precision, self.present, self.expected)
        )
        target = self.wording.target
        now = f"{target[0].upper()}{target[1:]} is known to {present}."
        if self.specimens is None:
            return (
                f"{now} No number of tests up to {MOST_SPECIMENS} gives {wanted}; that many give "
                f"{expected}. Allow longer tests or other levels, or ask for less."
            )
        if not self.specimens:
            return f"{now} That is within {wanted}, so no more tests are needed."
        return f"{now} About {self.specimens} more tests would bring it to {wanted}."

    def __repr__(self) -> str:
        if self.tests.empty:
            return self.title
        return f"{self.title}\n{table_text(self.wording.table(self.tests))}"

    def _repr_html_(self) -> str:
        return as_html(self.title, self.wording.table(self.tests))


def _information(standard: Standard, runout_probability: Any) -> Floats:
    """The Fisher information of one censored test about its location and ln of its scale."""
    ends = standard.quantile((1 - runout_probability).clip(1e-6, 1 - 1e-6) * _CLASSES)
    density = np.exp(standard.log_density(ends))
    shares = np.diff(-np.expm1(standard.log_survival(ends)), prepend=0, append=1)
    rates = np.diff([density, density * (ends - standard.median)], prepend=0, append=0)
    return rates / shares @ rates.T


def _measurements(choices: Choices, stop: float) -> Floats:
    """(candidate, draw, 2) quantities that one test measures with a variance of 1."""
    field, ratios = choices.field, choices.ratios
    lives = np.median(field.evaluate(Lives.life, ratios, choices.ranges, 0.5), axis=0).clip(1, stop)
    low, median = (np.log(field.evaluate(Lives.strength, ratios, lives, p)) for p in (0.1, 0.5))
    standard, found = DISTRIBUTIONS[field.leading.structure.distribution], []
    scales = np.maximum((median - low) / (standard.median - standard.quantile(0.1)), 1e-4)
    for centre, scale, outcomes in zip(median.T, scales.T, choices.outcomes, strict=True):
        # A level that may turn out too low to break anything is worth that much less.
        runouts = np.quantile(outcomes[:, -1], _RUNOUT_QUANTILES)
        values, axes = np.linalg.eigh(np.mean([_information(standard, q) for q in runouts], axis=0))
        own = np.column_stack([centre / np.sqrt(np.mean(scale**2)), np.log(scale)])
        found.append(own @ axes * np.sqrt(values.clip(0)))
    return np.array(found)


def specimens_needed(
    posterior: Posterior, query: Query, *, precision: Any, candidates: Any, runout_cycles: Any
) -> SampleSize:
    """Add the most telling test, one at a time, until the one point of `query` is that precise."""
    precision = checks.one_positive("precision", precision)
    if precision >= 1:
        raise InputError(f"precision is a share. For {precision:g} %, give {precision / 100:g}.")
    stop = planned_stop(posterior, runout_cycles)
    choices = Choices.of(posterior, query, candidates, stop)
    low, high = choices.interval
    present, measured = abs(np.log(high / low)) / 2, _measurements(choices, stop)
    covariance = np.cov(np.column_stack([choices.target, *measured]), rowvar=False, bias=True)
    count, _, each = measured.shape
    places = 1 + np.arange(count * each).reshape(count, each)
    chosen, expected = np.zeros(count, int), present
    while expected > precision and chosen.sum() < MOST_SPECIMENS:
        noisy = covariance[places[:, :, None], places[:, None, :]] + np.eye(each)
        shared = covariance[0, places]
        gains = np.sum(shared * np.linalg.solve(noisy, shared[..., None])[..., 0], axis=1)
        best = int(gains.argmax())
        rows = covariance[places[best]]
        covariance = covariance - rows.T @ np.linalg.solve(noisy[best], rows)
        chosen[best] += 1
        expected = present * np.sqrt(covariance[0, 0])
    levels = {"stress_range": choices.ranges, "stress_ratio": choices.ratios}
    table = pd.DataFrame(levels | {"specimens": chosen, "expected_cycles": choices.cycles})
    return SampleSize(
        target=describe(query),
        specimens=int(chosen.sum()) if expected <= precision else None,
        tests=table[chosen > 0].assign(runout_cycles=stop).reset_index(drop=True),
        precision=precision,
        present=float(present),
        expected=float(expected),
        wording=Wording.of(posterior, query, choices.interval),
    )


def target_query(
    posterior: Posterior, cycles: Any, load: Load | None, ratio: Any, share: Any
) -> Query:
    """The query of a plan's target: the strength at `cycles`, or the life under a load."""
    if (cycles is None) == (load is None):
        raise InputError(
            "The target is the strength at `cycles` or the life at a stress. Give one."
        )
    if load is not None:
        return posterior.queries.life(load, share)
    return posterior.queries.strength(cycles, ratio, share, "range")
