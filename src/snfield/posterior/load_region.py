"""The multiaxial loads that the tests cover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snfield.classical.coverage import bear_on_curve, outside
from snfield.classical.multiaxial.calibration import rho_groups
from snfield.classical.multiaxial.loads import TRACE, Loads
from snfield.posterior.criterion_draws import Criteria
from snfield.posterior.region import Beyond
from snfield.support.checks import Floats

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
class LoadRegion:
    """What a campaign covers. Only failures count, and run-outs that bear on the curves."""

    field: Criteria

    @cached_property
    def _typical(self) -> dict[str, Floats]:
        return {name: np.median(draws, axis=0) for name, draws in self.field.leading.state.items()}

    def _severity(self, loads: Loads) -> Floats:
        """ln of each load over the strength that it has at the middle life, in a typical draw."""
        statement = self.field.leading.statement
        with np.errstate(all="ignore"):
            lives = statement.lives(self._typical, statement.features(loads))
            return np.log(loads.size) - lives.log_median_strength(statement.constants["log_middle"])

    @cached_property
    def _counts(self) -> np.ndarray:
        statement = self.field.leading.statement
        tests, loads, group = statement.tests, statement.loads, np.empty(len(statement.tests))
        for rows in rho_groups(loads.plane.rho):
            group[rows] = loads.plane.rho[rows].mean()
        stress = np.exp(self._severity(loads))
        return bear_on_curve(stress=stress, cycles=tests.cycles, runout=tests.runout, group=group)

    def _outside(self, asked: Floats, tested: Floats, slack: float = 0.0) -> np.ndarray:
        known = tested[self._counts]
        return outside(asked, known.min() - slack, known.max() + slack)

    def beyond(self, loads: Loads, *, sized: bool = True, cycles: Floats | None = None) -> Beyond:
        """Which loads no test informs. Without `sized`, only their kind counts."""
        statement = self.field.leading.statement
        tested, kinds, assumptions = statement.loads, {}, {}
        if method := self.field.method:
            kinds["ρ"] = self._outside(method.rho_of(loads), method.rho_of(tested))
        if sized:
            kinds["stresses"] = self._outside(self._severity(loads), self._severity(tested))
        if cycles is not None:
            kinds["lives"] = self._outside(np.log(cycles), np.log(statement.tests.cycles))
        if loads.rho is not None and "ρ" in kinds:
            # The method knows a load by its ρ alone, so the kind that stands for it is no matter.
            return Beyond(kinds)
        for trait, name in _SPANNED.items():
            kinds[name] = self._outside(loads.traits[trait], tested.traits[trait], _ROUNDING)
        for trait, (name, sentence) in _UNTRIED.items():
            most = _REACH * tested.traits[trait][self._counts].max()
            kinds[name] = loads.traits[trait] > max(most, TRACE)
            errs = statement.criterion.errs(trait) * self.field.alone
            assumptions[f"{sentence} {errs}".strip()] = kinds[name]
        assumptions[_HYDROSTATIC] = hydrostatic = loads.size < TRACE * loads.axial_amplitude
        kinds[_SPANNED["axial"]] |= hydrostatic
        return Beyond(kinds, assumptions).only((loads.size > 0) | hydrostatic)
