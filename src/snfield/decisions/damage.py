"""Miner sums and service life under a load spectrum.

A specimen is taken to sit at the same quantile in every block, so the sum with the lives of one
failure probability reaches 1 when that share of parts has failed.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from snfield.core.roots import solve_increasing
from snfield.decisions.spectrum import blocks_for
from snfield.errors import InputError, MethodWarning, choose
from snfield.model.priors import Prior
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid
from snfield.posterior.posterior import Posterior
from snfield.sampling.draws import spread_out
from snfield.support import checks
from snfield.support.checks import Floats

#: Each rule's slope beyond the knee, from the slope k before it.
RULES = {"original": lambda k: np.inf, "elementary": lambda k: k, "haibach": lambda k: 2 * k - 1}
_FOREVER = 1e30
#: A load factor is looked for within the first of these of 1, in logarithm, and then the second.
_REACHES = (9.0, 90.0)
#: Merged blocks may lose this share of the damage, as judged in so many draws.
_MERGING_LOSS, _MERGING_DRAWS = 0.01, 12
#: Normal scores of the quantiles between which a failure probability is interpolated.
_SCORES = np.sinh(np.linspace(-2.1, 1.7, 39)) * 1.5
#: Draws times blocks for which the failure probability over time is worked out. It takes at least
#: so many draws, and enough to leave so many beyond each end of its band.
_MOST_WORK, _FEWEST_DRAWS, _TAIL_DRAWS = 1_500_000, 500, 25


def _critical_sums(given: Any, count: int) -> Floats:
    """A prior is spread evenly over the draws, so that it counts as doubt and not as scatter."""
    if not isinstance(given, Prior):
        return np.full((count, 1), checks.one_positive("critical_damage", given))
    logarithmic, centre, sd = given.bell
    # The golden ratio has shared the draws out between candidates, so this takes another step.
    shares = (np.arange(count) * np.sqrt(2) + 0.5) % 1
    if logarithmic:
        return np.exp(centre + sd * special.ndtri(shares))[:, None]
    if centre <= 0:
        raise InputError(f"critical_damage is positive, but its prior is centred on {centre:g}.")
    return (centre - sd * special.ndtri(shares * special.ndtr(centre / sd)))[:, None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Miner:
    """A spectrum on a fitted field, with a rule for cycles below the knee."""

    posterior: Posterior
    #: `Blocks` or `ShearBlocks`, as the posterior takes them.
    blocks: Any
    below_limit: str
    knee_cycles: float | None
    #: Each draw's Miner sum at which a part fails.
    critical: Floats

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        spectrum: Any,
        below_limit: str,
        knee_cycles: Any,
        reading: dict[str, Any],
        *,
        load_factor: Any = 1.0,
        critical_damage: Any = 1.0,
    ) -> "Miner":
        choose("below_limit", below_limit, RULES)
        if knee_cycles is not None:
            knee_cycles = checks.one_positive("knee_cycles", knee_cycles)
        load_factor = checks.one_positive("load_factor", load_factor)
        return cls(
            posterior=posterior,
            blocks=blocks_for(posterior, spectrum, load_factor, **reading),
            below_limit=below_limit,
            knee_cycles=knee_cycles,
            critical=_critical_sums(critical_damage, len(posterior.field)),
        )

    def _life(self, lives: Lives, stress_range: Floats, share: Any) -> Floats:
        """Unless the user placed the knee, a rule never credits more than the fitted curve."""
        fitted, rule = lives.life(stress_range, share), RULES[self.below_limit]
        if self.knee_cycles is not None:
            return self._from_knee(lives, stress_range, share, self.knee_cycles, fitted)
        if self.below_limit == "original":
            return fitted
        if (bent := lives.curve.beyond_knee(rule)) is not None:
            return np.minimum(lives.about(bent).life(stress_range, share), fitted)
        if lives.curve.has_limit:
            tests = self.posterior.tests
            knee = tests.cycles[~tests.runout].max()
            return np.minimum(self._from_knee(lives, stress_range, share, knee, fitted), fitted)
        if self.below_limit == "haibach":
            warnings.warn(
                "The fitted curve has no knee, so below_limit 'haibach' gives the same sum as "
                "'elementary'. Give knee_cycles to place one.",
                MethodWarning,
                stacklevel=6,
            )
        return fitted

    def _from_knee(
        self, lives: Lives, stress_range: Floats, share: Any, knee: float, fitted: Floats
    ) -> Floats:
        """The fitted lives up to the knee, and those of the rule's straight line beyond it."""
        short, long = lives.span
        high, low = (lives.actual.log_strength(end, share) for end in (short, long))
        with np.errstate(all="ignore"):
            slope = RULES[self.below_limit](np.fmax((long - short) / (high - low), 1))
            extended = knee * (lives.strength(knee, share) / stress_range) ** slope
        return np.where((fitted > knee) & ~(lives.spared(knee) | lives.steady), extended, fitted)

    def _sums(self, field: Field, blocks: Any, shares: Floats, factor: Any = 1.0) -> Floats:
        """The Miner sum of each draw, for each column of `shares`, with loads times `factor`."""

        def sums(model: Any, shares: Floats, factor: Any) -> Floats:
            total = np.zeros((len(model), shares.shape[1]))
            for column, _, used in self._used(model, blocks, shares, factor):
                total[:, column] += used.sum(axis=-1)
            return total

        return field.by_model(sums, shares, factor)

    def _used(
        self, field: Any, blocks: Any, shares: Floats, factor: Any
    ) -> Iterator[tuple[int, np.ndarray, Floats]]:
        """A column of `shares`, some blocks, and their (draw, block) damage."""
        for rows, lives in field.steps(blocks.rays):
            for column, share in enumerate(shares.T):
                share = share[:, None] if len(share) > 1 else share[0]
                life = self._life(lives, factor * blocks.size[rows], share)
                if np.isnan(life).any():
                    raise ArithmeticError("The model is undefined at a cycle of this spectrum.")
                with np.errstate(divide="ignore"):
                    used = blocks.cycles[rows] / life
                yield column, rows, used

    def merged(self, coarseness: float) -> Any:
        """The blocks, merged no more coarsely than this, and finely enough to keep their damage.

        Merging loses damage where a class holds a cut-off or a fatigue limit, and where the curve
        is very flat. So the merged sum is checked against that of all blocks.
        """
        merged = self.blocks.merged(coarseness)
        while merged is not self.blocks and np.any(
            self._largest_sums(merged) < (1 - _MERGING_LOSS) * self._unmerged_sums
        ):
            coarseness /= 2
            merged = self.blocks.merged(coarseness)
        return merged

    def _largest_sums(self, blocks: Any) -> Floats:
        """The larger half of the sums of a few draws, for a weak part and for the median one."""
        field = self.posterior.field
        field = field.select(spread_out(len(field), _MERGING_DRAWS))
        sums = self._sums(field, blocks, np.array([[0.01, 0.5]]))
        return np.sort(sums, axis=0)[len(field) // 2 :]

    @cached_property
    def _unmerged_sums(self) -> Floats:
        return self._largest_sums(self.blocks)

    def flagged(self, result: Any, grid: Grid, points: int) -> Any:
        beyond = self.posterior.region.beyond(self.blocks.rays, size=self.blocks.size)
        result = result.assign_attrs(below_limit=self.below_limit, **self.posterior.queries.about)
        return beyond.summed(points).flagged(result, grid, warn=True)

    def damage(self, failure_probability: Any) -> xr.DataArray:
        grid = Grid(self.posterior.shape, {"failure_probability": failure_probability})
        sums = self._sums(self.posterior.field, self.merged(1), grid["failure_probability"])
        return self.flagged(grid.per_draw(sums / self.critical, "damage"), grid, sums.shape[1])

    def _factors(self, blocks: Any, repetitions: float, share: float) -> Floats:
        """Each draw's factor on these blocks at which this share of parts lasts so long."""

        def excess(log_factor: Floats) -> Floats:
            sums = self._sums(self.posterior.field, blocks, np.array([[share]]), np.exp(log_factor))
            with np.errstate(divide="ignore"):
                return np.log(repetitions * sums / self.critical)

        for reach in _REACHES:
            ends = (np.full_like(self.critical, end) for end in (-reach, reach))
            if (np.abs(logs := solve_increasing(excess, *ends)) < reach).all():
                break
        return np.where(logs >= reach, np.inf, np.where(logs <= -reach, 0.0, np.exp(logs)))

    def allowable_factor(self, repetitions: Any, failure_probability: Any) -> xr.DataArray:
        """The factor on every load at which this share of parts fails after so many repetitions."""
        count = checks.one_positive("repetitions", repetitions)
        share = checks.one_probability("failure_probability", failure_probability)
        factors = self._factors(rough := self.blocks.merged(), count, share)
        typical = typical if 0 < (typical := np.median(factors)) < np.inf else 1.0
        # Whether the blocks were merged finely enough shows at the loads that are carried.
        carried = replace(self, blocks=self.blocks.scaled(typical))
        if len((fine := carried.merged(1)).cycles) > len(rough.cycles):
            factors = typical * self._factors(fine, count, share)
        grid = Grid(self.posterior.shape, {"failure_probability": share})
        return carried.flagged(grid.per_draw(factors, "load_factor"), grid, 1)

    def shares(self, failure_probability: Any, credibility: float) -> pd.DataFrame:
        """Each block's share of the damage, among the draws in which there is any."""
        share = checks.one_probability("failure_probability", failure_probability)
        field, blocks = self.posterior.field, self.merged(1)

        def each(model: Any) -> Floats:
            found = np.empty((len(model), len(blocks.cycles)))
            for _, rows, used in self._used(model, blocks, np.full((1, 1), share), 1.0):
                found[:, rows] = used
            return found

        used = field.by_model(each)
        # A block that breaks the part at once has all of the damage.
        used = np.where(np.isinf(used).any(axis=1, keepdims=True), np.isinf(used), used)
        used = used[used.any(axis=1)] if used.any() else used
        parts = used / np.maximum(used.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        _, lower, upper = quantiles(parts, band_levels(credibility))
        beyond = self.posterior.region.beyond(blocks.rays, size=blocks.size)
        table = pd.DataFrame(
            blocks.columns | {"cycles": blocks.cycles, "share": parts.mean(axis=0)}
        )
        table = table.assign(lower=lower, upper=upper, extrapolated=beyond.points)
        return table.sort_values("share", ascending=False, ignore_index=True)

    def _share_that_fails(self, field: Field, blocks: Any) -> Floats:
        """The share of parts that the spectrum damages at all; a limit spares the others."""
        if self.below_limit != "original":
            return np.ones((len(field), 1))
        end = self.knee_cycles or _FOREVER

        def most(model: Any) -> Floats:
            steps = (
                lives.failure_probability(blocks.size[rows], end)
                for rows, lives in model.steps(blocks.rays)
            )
            return np.max([step.max(axis=-1, keepdims=True) for step in steps], axis=0)

        return field.by_model(most)

    def failure_probability(self, repetitions: Any, credibility: float) -> xr.Dataset:
        levels, blocks = band_levels(credibility), self.merged(2)
        field = self.posterior.field
        fewest = max(_FEWEST_DRAWS, round(_TAIL_DRAWS / levels[1]))
        rows = spread_out(len(field), max(_MOST_WORK // blocks.work(field.leading), fewest))
        field = field.select(rows)
        ever = self._share_that_fails(field, blocks)
        shares = np.maximum(ever * special.ndtr(_SCORES), 1e-15)
        with np.errstate(divide="ignore"):
            log_lives = np.log(self.critical[rows] / self._sums(field, blocks, shares))
        log_lives = np.maximum.accumulate(log_lives, axis=1)
        if repetitions is None:
            repetitions = _service_span(log_lives)
        checks.positive("repetitions", repetitions)
        grid = Grid(self.posterior.shape, {"repetitions": repetitions})
        wanted = np.log(grid.shared("repetitions"))
        # Before the first quantile, its probability is an upper bound; after the last, all fail.
        scores = [
            np.interp(wanted, row.clip(-700, 700), _SCORES, right=np.inf) for row in log_lives
        ]
        band = grid.band(
            quantiles(ever * special.ndtr(scores), levels),
            quantity="failure_probability",
            credibility=credibility,
        )
        return self.flagged(band, grid, len(wanted))


def _service_span(log_lives: Floats) -> Floats:
    """Ten repetition counts per decade, from hardly any failure to nearly all."""
    known = log_lives[:, np.abs(_SCORES) < 3.2]
    known = known[np.isfinite(known)] / np.log(10)
    low, high = np.quantile(known, [0.02, 0.98]) if known.size else (0.0, 6.0)
    low = np.floor(low)
    return 10 ** (np.arange(10 * low, 10 * np.clip(np.ceil(high), low + 1, low + 8) + 1) / 10)
