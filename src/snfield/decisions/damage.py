"""Miner sums and service life under a load spectrum.

A specimen is taken to sit at the same quantile in every block, so the sum with the lives of one
failure probability reaches 1 when that share of parts has failed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from snfield.classical.coverage import outside
from snfield.core.distributions import DISTRIBUTIONS, Standard
from snfield.core.roots import solve_increasing
from snfield.decisions.damage_rules import SUM_OF_ONE, Rule, material_of, rule_for
from snfield.decisions.design import Basis, safe_bound
from snfield.decisions.explanations import explain_width
from snfield.decisions.spectrum import LEVEL_UNIT, blocks_for, blocks_from, place_of
from snfield.errors import InputError
from snfield.model.priors import Prior
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.damage_sum import DAMAGE_SUMS, SpectrumEvidence, even_scores
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid, UnitCycle
from snfield.posterior.posterior import Posterior
from snfield.posterior.queries import Query
from snfield.posterior.region import Beyond
from snfield.sampling.draws import spread_out
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import number

_FOREVER = 1e30
#: A load factor is looked for within the first of these of 1, in logarithm, and then the second.
_REACHES = (9.0, 90.0)
#: Merged blocks may lose this share of the damage, as judged in so many draws.
_MERGING_LOSS, _MERGING_DRAWS = 0.01, 12
_EXPLAINING_DRAWS = 400
#: A load level within about 10 % of a tested one counts as tested, in the units of a place.
_NEAR_LEVEL = 0.2
#: Spectra whose places differ by less than this, apart from the load level, are the same.
_SAME_SHAPE = 0.01
_UNLIKE = (
    "This spectrum is unlike the tested ones in its fullness or its mean stresses. Their Miner sum "
    "carries over only in part, and the band is wider for that."
)
#: Normal scores of the quantiles between which a failure probability is interpolated.
_SCORES = np.sinh(np.linspace(-2.1, 1.7, 39)) * 1.5
#: Draws times blocks for which the failure probability over time is worked out. It takes at least
#: so many draws, and enough to leave so many beyond each end of its band.
_MOST_WORK, _FEWEST_DRAWS, _TAIL_DRAWS = 1_500_000, 500, 25
#: Draws are ranked by the life at this failure probability.
_TELLING_SHARE = 0.001


def _critical_sums(given: Any, count: int) -> Floats:
    """A prior is spread evenly over the draws, so that it counts as doubt and not as scatter."""
    if not isinstance(given, Prior):
        return np.full((count, 1), checks.one_positive("critical_damage", given))
    logarithmic, centre, sd = given.bell
    shares = even_scores(count)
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
    rule: Rule
    #: The Miner sum at which a part fails: a number or a prior; None if spectrum tests say.
    critical_damage: Any

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        spectrum: Any,
        *,
        design: bool = False,
        below_limit: str | None = None,
        knee_cycles: float | None = None,
        second_slope: float | None = None,
        cutoff_cycles: float | None = None,
        load_factor: Any = 1.0,
        critical_damage: Any = None,
        material: str | None = None,
        **reading: Any,
    ) -> Self:
        """With `design`, the defaults are those of `Fit.design_repetitions`."""
        if material is not None and not design:
            raise InputError(
                "material picks the defaults of design_repetitions. Leave it out here."
            )
        material, evidence = material_of(posterior, material), posterior.evidence
        numbers = {
            "knee_cycles": knee_cycles,
            "second_slope": second_slope,
            "cutoff_cycles": cutoff_cycles,
        }
        rule = rule_for(posterior, material, design, below_limit=below_limit, **numbers)
        if critical_damage is None or critical_damage is SUM_OF_ONE:
            critical_damage = None if evidence else DAMAGE_SUMS[material] if design else 1.0
        if evidence and critical_damage is None and rule != Rule(**evidence.rule):
            raise InputError(
                "The Miner sum that the spectrum tests gave belongs to another rule: "
                f"{Rule(**evidence.rule)} Leave the rule out here, or give critical_damage."
            )
        load_factor = checks.one_positive("load_factor", load_factor)
        if evidence and isinstance(spectrum, str) and spectrum in evidence.spectra:
            blocks = blocks_from(evidence.spectra[spectrum]).scaled(load_factor)
        else:
            blocks = blocks_for(posterior, spectrum, load_factor, **reading)
        return cls(posterior=posterior, blocks=blocks, rule=rule, critical_damage=critical_damage)

    @cached_property
    def _place(self) -> Floats:
        return place_of(self.blocks)

    @property
    def _evidence(self) -> SpectrumEvidence | None:
        """The spectrum tests, unless the user's own sum takes their place."""
        return self.posterior.evidence if self.critical_damage is None else None

    def critical(self, factor: Any = 1.0) -> Floats:
        """Each draw's Miner sum at failure, under the loads times one factor or one per draw."""
        if self._evidence is None:
            return _critical_sums(self.critical_damage, len(self.posterior.field))
        places = np.tile(self._place, (np.size(factor), 1))
        places[:, 0] += np.log(np.ravel(factor)) / LEVEL_UNIT
        return self._evidence.sums_at(places)

    def _quantiles(self, shares: Floats, rows: Any = slice(None), power: int = 1) -> Floats:
        """The constant-amplitude quantiles that go with these shares of parts under a spectrum.

        They differ if spectrum tests show another scatter. A `power` of -1 gives the way back.
        """
        if self._evidence is None:
            return shares
        ratio = self._evidence.scatter_ratio[rows, None]
        if self.posterior.field.leading.spread.any():
            # The quantile then holds the scatter of loads or batches, which no spectrum narrows.
            ratio = np.maximum(ratio, 1.0)
        standard = scatter_family(self.posterior)
        with np.errstate(divide="ignore"):
            score = standard.median + ratio**power * (standard.quantile(shares) - standard.median)
        moved = -np.expm1(standard.log_survival(score))
        return moved.clip(1e-300, 1 - 1e-16) if power > 0 else moved

    def assumptions(self) -> str:
        """The rule and the Miner sum, in words."""
        median, low, high = quantiles(self.critical()[:, 0], band_levels(0.9))
        text = f"A part fails at a Miner sum of {number(median, 2)}"
        if high > low:
            source = ", by the spectrum tests" if self._evidence else ""
            text += f" (90 % interval: {number(low, 2)} to {number(high, 2)}){source}"
        if self.posterior.model.kind == "strain" and self.rule == Rule("elementary", design=True):
            return f"{text}. Small cycles count too, as if the curve never levelled out."
        return f"{text}. {self.rule}"

    def sums(self, field: Field, blocks: Any, shares: Floats, factor: Any = 1.0) -> Floats:
        """Each draw's Miner sum for each column of `shares`, with the loads times `factor`.

        Both may have one row for each draw, and the factor may have a column for each share.
        """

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
        factors = np.broadcast_to(factor, (len(np.atleast_2d(factor)), shares.shape[1]))
        for rows, lives in field.steps(blocks.rays):
            for column, share in enumerate(shares.T):
                share = share[:, None] if len(share) > 1 else share[0]
                size = factors[:, [column]] * blocks.size[rows]
                life = self.rule.lives(lives, size, share, self.posterior.tests)
                if np.isnan(life).any():
                    raise ArithmeticError("The model is undefined at a cycle of this spectrum.")
                with np.errstate(divide="ignore", over="ignore"):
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
        sums = self.sums(field, blocks, np.array([[0.01, 0.5]]))
        return np.sort(sums, axis=0)[len(field) // 2 :]

    @cached_property
    def _unmerged_sums(self) -> Floats:
        return self._largest_sums(self.blocks)

    def beyond(self, factors: Any = (1.0,)) -> Beyond:
        """For each factor on the loads: whether any block, or the spectrum, is beyond the tests."""
        found = {}
        for factor in set(factors):
            blocks = self.blocks if factor == 1 else self.blocks.scaled(factor)
            beyond = self.posterior.region.beyond(blocks.rays, size=blocks.size).summed(1)
            found[factor] = self._beyond_spectra(factor, beyond) if self._evidence else beyond
        return Beyond.joined([found[factor] for factor in factors])

    def _beyond_spectra(self, factor: float, of_blocks: Beyond) -> Beyond:
        """A life that spectrum tests surround is not extrapolated, whatever its blocks are."""
        assert self._evidence is not None
        places, level = self._evidence.places, self._place[0] + np.log(factor) / LEVEL_UNIT
        like = np.linalg.norm(places[:, 1:] - self._place[1:], axis=1) < 1
        levels = places[like if like.any() else ..., 0]
        unlike = np.array([not like.any()])
        other_level = outside(
            np.array([level]), levels.min() - _NEAR_LEVEL, levels.max() + _NEAR_LEVEL
        )
        own = of_blocks.only(unlike | other_level)
        kinds = {"spectra": unlike, "load levels of the spectra": other_level & ~unlike}
        return Beyond({**own.kinds, **kinds}, {**own.assumptions, _UNLIKE: unlike})

    @property
    def _about(self) -> dict[str, str]:
        return {"below_limit": self.rule.below_limit} | self.posterior.queries.about

    def flagged(self, result: Any, grid: Grid) -> Any:
        return (
            self.beyond()
            .summed(len(grid))
            .flagged(result.assign_attrs(self._about), grid, warn=True)
        )

    def damage(self, failure_probability: Any) -> xr.DataArray:
        grid = Grid(self.posterior.shape, {"failure_probability": failure_probability})
        shares = grid["failure_probability"]
        sums = self.sums(self.posterior.field, self.merged(1), self._quantiles(shares))
        damage = grid.per_draw(sums / self.critical(), "damage")
        return self.flagged(damage.assign_attrs(self.explained(shares.min())), grid)

    def repetitions(self, failure_probability: Any, load_factor: Any = None) -> Query:
        """The repetitions by which a share of parts has failed, perhaps at other load factors."""
        arguments = {"failure_probability": failure_probability}
        if load_factor is not None:
            checks.positive("load_factor", load_factor)
            arguments = {"load_factor": load_factor} | arguments
        grid = Grid(self.posterior.shape, arguments)
        factors = np.ones(len(grid)) if load_factor is None else grid.shared("load_factor")
        shares = self._quantiles(grid["failure_probability"])
        sums = self.sums(self.posterior.field, self.merged(1), shares, factors[None])
        with np.errstate(divide="ignore"):
            lives = np.hstack([self.critical(factor) for factor in factors]) / sums
        return Query(
            name="repetitions",
            grid=grid,
            run=lambda reduce: reduce(lives),
            beyond=self.beyond(factors),
            attrs=self._about | {"miner": self.assumptions()},
            rays=None,
        )

    def equivalent_stress(
        self, cycles: Any, stress_ratio: Any, failure_probability: Any, measure: str
    ) -> xr.DataArray:
        """The constant stress that does the damage of one repetition in so many cycles."""
        posterior, load = (
            self.posterior,
            UnitCycle(stress_ratio, measure).placed(self.posterior.tests),
        )
        cycles = self.blocks.cycles.sum() if cycles is None else cycles
        grid = Grid(
            posterior.shape,
            load.among({"cycles": cycles, "failure_probability": failure_probability}),
        )
        unit, shares = load.on(grid), grid["failure_probability"]
        sums = self.sums(posterior.field, self.merged(1), shares)
        centre = np.log(self.blocks.size.max())

        def stress(lives: Lives, wanted: Floats, share: Floats) -> Floats:
            def excess(log_size: Floats) -> Floats:
                life = self.rule.lives(lives, np.exp(log_size), share, posterior.tests)
                return np.log(wanted.clip(1e-300, 1e300)) - np.log(life.clip(1e-305, 1e305))

            ends = (np.full(wanted.shape, centre + end) for end in (-30.0, 10.0))
            return np.where(np.isinf(wanted), 0.0, np.exp(solve_increasing(excess, *ends)))

        with np.errstate(divide="ignore"):
            ranges = posterior.field.evaluate(stress, unit.rays, grid["cycles"] / sums, shares)
        name, attrs = load.describe_factor(posterior.unit)
        return self.flagged(grid.per_draw(ranges / unit.size, name).assign_attrs(attrs), grid)

    def carried_factors(self, blocks: Any, repetitions: float, share: float) -> Floats:
        """Each draw's factor on these blocks at which this share of parts lasts so long."""

        def excess(log_factor: Floats) -> Floats:
            sums = self.sums(self.posterior.field, blocks, shares, np.exp(log_factor))
            with np.errstate(divide="ignore"):
                return np.log(repetitions * sums / self.critical(np.exp(log_factor)))

        shares = self._quantiles(np.array([[share]]))
        for reach in _REACHES:
            ends = (np.full((len(self.posterior.field), 1), end) for end in (-reach, reach))
            if (np.abs(logs := solve_increasing(excess, *ends)) < reach).all():
                break
        return np.where(logs >= reach, np.inf, np.where(logs <= -reach, 0.0, np.exp(logs)))

    def allowable_factor(self, repetitions: Any, failure_probability: Any) -> xr.DataArray:
        """The factor on every load at which this share of parts fails after so many repetitions."""
        count = checks.one_positive("repetitions", repetitions)
        share = checks.one_probability("failure_probability", failure_probability)
        factors = self.carried_factors(rough := self.blocks.merged(), count, share)
        typical = typical if 0 < (typical := np.median(factors)) < np.inf else 1.0
        # Whether the blocks were merged finely enough shows at the loads that are carried.
        carried = replace(self, blocks=self.blocks.scaled(typical))
        if len((fine := carried.merged(1)).cycles) > len(rough.cycles):
            factors = typical * carried.carried_factors(fine, count, share)
        grid = Grid(self.posterior.shape, {"failure_probability": share})
        return carried.flagged(grid.per_draw(factors, "load_factor"), grid)

    def _by_block(self, blocks: Any, share: float, rows: Any) -> Floats:
        """The (draw, block) damage in some of the draws."""

        def each(model: Any, shares: Floats) -> Floats:
            found = np.empty((len(model), len(blocks.cycles)))
            for _, columns, used in self._used(model, blocks, shares, 1.0):
                found[:, columns] = used
            return found

        shares = self._quantiles(np.full((1, 1), share), rows)
        return self.posterior.field.select(rows).by_model(each, shares)

    def explained(self, share: float) -> dict[str, str]:
        """The attribute `explanation`, if the life at this share is zero, endless or wide."""
        blocks = self.merged(1)
        used = self._by_block(
            blocks, share, spread_out(len(self.posterior.field), _EXPLAINING_DRAWS)
        )
        critical = self.critical()[spread_out(len(self.posterior.field), _EXPLAINING_DRAWS)]
        text = explain_width(self.posterior, blocks, used, critical)
        return {"explanation": text} if text else {}

    def shares(self, failure_probability: Any, credibility: float) -> pd.DataFrame:
        """Each block's share of the damage, among the draws in which there is any."""
        share = checks.one_probability("failure_probability", failure_probability)
        used = self._by_block(blocks := self.merged(1), share, slice(None))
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
        if self.rule.cutoff_cycles is not None:

            def spared(score: Floats) -> Floats:
                return np.where(self.sums(field, blocks, special.ndtr(score)) > 0, -1.0, 1.0)

            return special.ndtr(
                solve_increasing(spared, *np.full((2, len(field), 1), [[[-8.0]], [[8.0]]]))
            )
        if not self.rule.keeps_curve:
            return np.ones((len(field), 1))
        end = self.rule.knee_cycles or _FOREVER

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
        if len(rows) < len(field):
            # Draws that are spread evenly from the weakest to the strongest stand best for all.
            used = self.sums(field, blocks, np.array([[_TELLING_SHARE]])) / self.critical()
            rows = np.sort(np.argsort(used[:, 0], kind="stable")[rows])
        field = field.select(rows)
        ever = self._share_that_fails(field, blocks)
        shares = np.maximum(ever * special.ndtr(_SCORES), 1e-15)
        with np.errstate(divide="ignore"):
            log_lives = np.log(self.critical()[rows] / self.sums(field, blocks, shares))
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
            quantiles(self._quantiles(ever * special.ndtr(scores), rows, power=-1), levels),
            quantity="failure_probability",
            credibility=credibility,
        )
        return self.flagged(band, grid)


def scatter_family(posterior: Posterior) -> Standard:
    """The standard distribution of the scatter between specimens."""
    return DISTRIBUTIONS[posterior.model.keywords["distribution"]]


def _service_span(log_lives: Floats) -> Floats:
    """Ten repetition counts per decade, from hardly any failure to nearly all."""
    known = log_lives[:, np.abs(_SCORES) < 3.2]
    known = known[np.isfinite(known)] / np.log(10)
    low, high = np.quantile(known, [0.02, 0.98]) if known.size else (0.0, 6.0)
    low = np.floor(low)
    return 10 ** (np.arange(10 * low, 10 * np.clip(np.ceil(high), low + 1, low + 8) + 1) / 10)


def design_repetitions(miner: Miner, basis: Basis) -> xr.DataArray:
    """The repetitions that a part survives on this basis, and an explanation if they are wide."""
    bound = safe_bound(miner.posterior, miner.repetitions(basis.failure_probability), basis)
    return bound.assign_attrs(miner.explained(float(np.min(basis.failure_probability))))


def gassner_factors(miner: Miner) -> Floats:
    """Load factors for a Gassner curve: about those of like spectrum tests, or else about 1."""
    low, high = 0.6, 1.5
    if len(tested := like_tests(miner)):
        low, high = 0.8 * tested.load_factor.min(), 1.15 * tested.load_factor.max()
    return np.array([float(number(factor, 3)) for factor in np.geomspace(low, high, 13)])


def like_tests(miner: Miner) -> Any:
    """The fit's tests under this very spectrum, with load factors on the spectrum as given."""
    if (evidence := miner.posterior.evidence) is None:
        return ()
    place = place_of(miner.blocks)
    same = np.linalg.norm(evidence.places[:, 1:] - place[1:], axis=1) < _SAME_SHAPE
    lengths = np.array([evidence.spectra[name]["cycles"].sum() for name in evidence.tests.spectrum])
    factors = np.exp((evidence.places[:, 0] - place[0]) * LEVEL_UNIT)
    cycles = evidence.tests.cycles * lengths / miner.blocks.cycles.sum()
    return replace(evidence.tests, load_factor=factors, cycles=cycles).select(same)
