"""Miner sums and service life under a load spectrum.

A specimen is taken to sit at the same quantile in every block, so the sum with the lives of one
failure probability reaches 1 when that share of parts has failed.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from snfield.decisions.spectrum import Blocks
from snfield.errors import MethodWarning, choose
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.field import Field
from snfield.posterior.grid import Grid
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import ModelField
from snfield.posterior.uniaxial import Posterior
from snfield.sampling.draws import spread_out
from snfield.support import checks
from snfield.support.checks import Floats

#: Each rule's slope beyond the knee, from the slope k before it.
RULES = {"original": lambda k: np.inf, "elementary": lambda k: k, "haibach": lambda k: 2 * k - 1}
_FOREVER = 1e30
#: Normal scores of the quantiles between which a failure probability is interpolated.
_SCORES = np.sinh(np.linspace(-2.1, 1.7, 39)) * 1.5
#: Draws times blocks for which the failure probability over time is worked out.
_MOST_WORK = 1_500_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Miner:
    """A spectrum on a fitted field, with a rule for cycles below the knee."""

    posterior: Posterior
    blocks: Blocks
    below_limit: str
    knee_cycles: float | None

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        spectrum: Any,
        below_limit: str,
        knee_cycles: Any,
        reading: dict[str, Any],
    ) -> "Miner":
        choose("below_limit", below_limit, RULES)
        if knee_cycles is not None:
            knee_cycles = checks.single("knee_cycles", checks.positive("knee_cycles", knee_cycles))
        blocks = Blocks.read(spectrum, posterior.unit, **reading)
        posterior.field.warn_of_spared(blocks.stress_ratio)
        return cls(
            posterior=posterior, blocks=blocks, below_limit=below_limit, knee_cycles=knee_cycles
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
        return np.where((fitted > knee) & ~lives.spared(knee), extended, fitted)

    def _sums(self, field: Field, blocks: Blocks, shares: Floats) -> Floats:
        """The Miner sum of each draw, for each column of `shares`."""
        return field.by_model(lambda model, own: self._sums_of(model, blocks, own), shares)

    def _sums_of(self, field: ModelField, blocks: Blocks, shares: Floats) -> Floats:
        total = np.zeros((len(field), shares.shape[1]))
        for rows, lives in field.steps(blocks.stress_ratio):
            for column, share in enumerate(shares.T):
                share = share[:, None] if len(share) > 1 else share[0]
                with np.errstate(divide="ignore"):
                    used = blocks.cycles[rows] / self._life(lives, blocks.stress_range[rows], share)
                total[:, column] += used.sum(axis=-1)
        if np.isnan(total).any():
            raise ArithmeticError("The model is undefined at a cycle of this spectrum.")
        return total

    def _flagged(self, result: Any, grid: Grid, points: int) -> Any:
        blocks = self.blocks
        beyond = self.posterior.queries.beyond(
            blocks.stress_ratio, stress_range=blocks.stress_range
        )
        result = result.assign_attrs(below_limit=self.below_limit)
        return beyond.summed(points).flagged(result, grid, warn=True)

    def damage(self, failure_probability: Any) -> xr.DataArray:
        grid = Grid(self.posterior.shape, {"failure_probability": failure_probability})
        sums = self._sums(self.posterior.field, self.blocks.merged(), grid["failure_probability"])
        return self._flagged(grid.per_draw(sums, "damage"), grid, sums.shape[1])

    def _share_that_fails(self, field: Field, blocks: Blocks) -> Floats:
        """The share of parts that the spectrum damages at all; a limit spares the others."""
        if self.below_limit != "original":
            return np.ones((len(field), 1))
        end = self.knee_cycles or _FOREVER
        loads = blocks.stress_ratio, blocks.stress_range
        return field.evaluate(Lives.failure_probability, *loads, end).max(axis=1, keepdims=True)

    def failure_probability(self, repetitions: Any, credibility: float) -> xr.Dataset:
        levels, blocks = band_levels(credibility), self.blocks.merged(coarseness=2)
        field = self.posterior.field
        field = field.select(spread_out(len(field), max(_MOST_WORK // len(blocks.cycles), 500)))
        ever = self._share_that_fails(field, blocks)
        shares = np.maximum(ever * special.ndtr(_SCORES), 1e-15)
        with np.errstate(divide="ignore"):
            log_lives = np.maximum.accumulate(-np.log(self._sums(field, blocks, shares)), axis=1)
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
        return self._flagged(band, grid, len(wanted))


def _service_span(log_lives: Floats) -> Floats:
    """Ten repetition counts per decade, from hardly any failure to nearly all."""
    known = log_lives[:, np.abs(_SCORES) < 3.2]
    known = known[np.isfinite(known)] / np.log(10)
    low, high = np.quantile(known, [0.02, 0.98]) if known.size else (0.0, 6.0)
    low = np.floor(low)
    return 10 ** (np.arange(10 * low, 10 * np.clip(np.ceil(high), low + 1, low + 8) + 1) / 10)
