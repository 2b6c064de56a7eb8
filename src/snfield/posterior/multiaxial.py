"""A fitted multiaxial criterion: its draws, the loads that its tests cover, and its checks."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from snfield.classical.coverage import bear_on_curve, outside
from snfield.classical.multiaxial.calibration import rho_groups
from snfield.classical.multiaxial.loads import TRACE, MultiaxialLoads
from snfield.classical.multiaxial.method import refuse_rho
from snfield.core.conditions import OverParts
from snfield.core.equivalence import MappedLives, StressMap
from snfield.data import MultiaxialTests
from snfield.model.base import unshifted
from snfield.model.criteria.mwcm import ModifiedWohler
from snfield.model.density import PRIOR_DRAWS
from snfield.model.effects import Condition
from snfield.model.multiaxial import MultiaxialModel
from snfield.posterior.field import BLOCK, Field, ModelDraws
from snfield.posterior.lives import Lives
from snfield.posterior.member import Member
from snfield.posterior.predictive import GroupLines, normal_scores
from snfield.posterior.region import Beyond
from snfield.sampling.draws import labelled
from snfield.support.checks import Floats

#: A load is refused if more than this share of the draws has no curve for it.
_MOST_WITHOUT_CURVE = 0.05
_RHO_MISFIT = (
    "Straight lines in ρ do not suit these tests: the lives at some ρ lie clearly off their curve. "
    "Try rho_limit, mean_stress_sensitivity or the other calibration, or fit only the tests near "
    "the ρ that you need."
)


#: Every criterion has a level and a slope for axial load, and for torsion.
_FITTED = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class MultiaxialDraws(ModelDraws):
    """Draws of one criterion, which can be evaluated under any loads."""

    model: MultiaxialModel

    def lives(self, loads: MultiaxialLoads, cases: Any = slice(None)) -> Lives:
        """The lives against the size of some of the loads."""
        model, log_cycles = self.model, np.log(self.model.tests.cycles)
        features = {name: values[..., cases] for name, values in model.features(loads).items()}
        missing = ~model.criterion.exists(self.own_state, model.constants, features)
        if missing.any():
            refuse_rho(features["rho"], missing.mean(axis=0) > _MOST_WITHOUT_CURVE, "may not be")
        with np.errstate(all="ignore"):
            distribution = MappedLives(model.lives(self.own_state, features), StressMap())
        return Lives(
            distribution,
            span=(log_cycles.min(), log_cycles.max() + 1),
            spread=self.spread,
            condition=partial(OverParts, sd=self.spread) if self.spread.any() else None,
            curveless=missing,
        )

    def steps(self, rays: MultiaxialLoads) -> Iterator[tuple[np.ndarray, Lives]]:
        work = len(rays) * len(self) * (8 if self.spread.any() else 1)
        for cases in np.array_split(np.arange(len(rays)), min(-(-work // BLOCK), len(rays))):
            yield cases, self.lives(rays, cases)

    def at_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        loads = self.model.loads
        lives = replace(self.lives(loads), condition=None)
        return function(lives, unshifted(loads.size, self.own_state), *points)


def wohler_method(field: Field) -> ModifiedWohler | None:
    """The modified Wöhler curves, if the answers of a multiaxial field are theirs alone."""
    criterion = field.leading.model.criterion
    return criterion if len(field.models) == 1 and isinstance(criterion, ModifiedWohler) else None


#: For each trait that tests may lack: what lies outside them, and the sentence that says so.
_UNTRIED = {
    "mean_shear": ("mean shear stresses", "The load has a mean shear stress, unlike the tests."),
    "phase": ("phase shifts", "The load is out of phase, unlike the tests."),
}
#: A test stands for loads with up to this many times its share of such a trait.
_REACH = 4.0
#: Traits that must lie between those of the tests, give or take the rounding of stresses.
_SPANNED = {"mean": "mean normal stresses", "axial": "ratios of shear to normal stress"}
_ROUNDING = 0.02
_HYDROSTATIC = (
    "The stress varies alike in all directions, so no plane has a shear amplitude. The criteria "
    "see little or no damage in that, though real parts fail under it. Do not rely on this answer."
)


@dataclass(frozen=True, eq=False)
class MultiaxialRegion:
    """What a campaign covers. Only failures count, and run-outs that bear on the curves."""

    field: Field

    @property
    def campaign(self) -> MultiaxialTests:
        return self.field.leading.model.tests

    @property
    def tests(self) -> MultiaxialTests:
        return self.campaign

    @cached_property
    def _typical(self) -> dict[str, Floats]:
        return {name: np.median(draws, axis=0) for name, draws in self.field.leading.state.items()}

    def _severity(self, loads: MultiaxialLoads) -> Floats:
        """ln of each load over the strength that it has at the middle life, in a typical draw."""
        model = self.field.leading.model
        with np.errstate(all="ignore"):
            lives = model.lives(self._typical, model.features(loads))
            return np.log(loads.size) - lives.log_median_strength(model.constants.log_middle)

    @cached_property
    def _counts(self) -> np.ndarray:
        model = self.field.leading.model
        tests, loads, group = model.tests, model.loads, np.empty(len(model.tests))
        for rows in rho_groups(loads.plane.rho):
            group[rows] = loads.plane.rho[rows].mean()
        stress = np.exp(self._severity(loads))
        return bear_on_curve(stress=stress, cycles=tests.cycles, runout=tests.runout, group=group)

    def _outside(self, asked: Floats, tested: Floats, slack: float = 0.0) -> np.ndarray:
        known = tested[self._counts]
        return outside(asked, known.min() - slack, known.max() + slack)

    def beyond(
        self, loads: MultiaxialLoads, *, size: Any = None, cycles: Floats | None = None
    ) -> Beyond:
        """Which loads no test informs. Without a `size`, only their kind counts."""
        model = self.field.leading.model
        tested, kinds, assumptions = model.loads, {}, {}
        if method := wohler_method(self.field):
            kinds["ρ"] = self._outside(method.rho_of(loads), method.rho_of(tested))
        if size is not None:
            kinds["stresses"] = self._outside(self._severity(loads), self._severity(tested))
        if cycles is not None:
            kinds["lives"] = self._outside(np.log(cycles), np.log(model.tests.cycles))
        if loads.rho is not None and "ρ" in kinds:
            # The method knows a load by its ρ alone, so the kind that stands for it is no matter.
            return Beyond(kinds)
        for trait, name in _SPANNED.items():
            kinds[name] = self._outside(loads.traits[trait], tested.traits[trait], _ROUNDING)
        for trait, (name, sentence) in _UNTRIED.items():
            most = _REACH * tested.traits[trait][self._counts].max()
            kinds[name] = loads.traits[trait] > max(most, TRACE)
            errs = model.criterion.errs(trait) if len(self.field.models) == 1 else ""
            assumptions[f"{sentence} {errs}".strip()] = kinds[name]
        assumptions[_HYDROSTATIC] = hydrostatic = loads.size < TRACE * loads.axial_amplitude
        kinds[_SPANNED["axial"]] |= hydrostatic
        return Beyond(kinds, assumptions).only((loads.size > 0) | hydrostatic)


class MultiaxialMember(Member):
    """Lives under multiaxial loads, by one criterion."""

    model: MultiaxialModel

    @staticmethod
    def draws_of(model: Any, state: dict[str, Floats], seed: int) -> MultiaxialDraws:
        return MultiaxialDraws(model=model, state=state, seed=seed)

    def prior_state(self, random: np.random.Generator) -> dict[str, Floats]:
        names = self.model.criterion.prior_sds
        return {name: self.model.prior_draws(name, random, PRIOR_DRAWS) for name in names}

    def shared_variables(
        self, field: Field, datasets: Sequence[xr.Dataset], shape: tuple[int, int]
    ) -> xr.Dataset:
        """The median axial and torsion curves mean the same under every criterion."""
        cycles = self.model.criterion.reference_cycles
        loads = MultiaxialLoads.of({"stress_amplitude": [1.0, 0.0], "shear_amplitude": [0.0, 1.0]})
        level, later = (
            np.log(field.evaluate(Lives.strength, loads, life, 0.5) / loads.size)
            for life in (cycles, math.e * cycles)
        )
        values = {}
        for column, name in enumerate(("axial", "torsion")):
            values[f"{name}_strength"] = np.exp(level[:, column])
            values[f"{name}_slope"] = 1 / (level - later)[:, column]
        return labelled(values, shape)

    def describe(self, field: Field) -> str:
        if len(field.models) == 1:
            return super().describe(field)
        names = ", ".join(draws.model.criterion.name for draws in field.models)
        return f"average of the criteria {names}, {self.model.criterion.distribution} lives"

    def region(self, field: Field, condition: Condition | None) -> MultiaxialRegion:
        return MultiaxialRegion(field)

    def misfits(self, field: Field, *, weighed: bool) -> list[str]:
        tests, loads, paths = self.model.tests, self.model.loads, self.model.loads.paths
        shares = field.at_tests(Lives.failure_probability, tests.cycles)
        scores = normal_scores(shares, tests.runout).mean(axis=0)
        if method := wohler_method(field):
            groups = rho_groups(loads.plane.effective_rho(method.mean_stress_sensitivity))
        else:
            groups = [np.flatnonzero(paths == path) for path in np.unique(paths)]
        lines = GroupLines(scores, groups, stress=loads.size, runout=tests.runout)
        if method:
            return [_RHO_MISFIT] if lines.differ(fitted=_FITTED) else []
        if not lines.differ(fitted=_FITTED) and lines.stray_group() is None:
            return []
        rows = max(groups, key=lambda rows: abs(scores[rows].sum()) / np.sqrt(len(rows)))
        side = "longer" if scores[rows].sum() > 0 else "shorter"
        return [
            f"The model does not suit every load path. The tests {paths[rows[0]]!r} lie furthest "
            f"off, with {side} lives than it predicts. Try another criterion, or fit only the "
            "load paths near the one that you need."
        ]
