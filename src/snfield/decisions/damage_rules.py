"""How cycles below the knee count in a Miner sum: the user's rule, and the defaults."""

import warnings
from typing import Any, NamedTuple, Self

import numpy as np

from snfield.errors import InputError, MethodWarning, choose
from snfield.model.learned import MATERIALS
from snfield.posterior.lives import Lives
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import longest_failure
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import grouped

#: Each rule's slope beyond the knee, from the slope k before it.
RULES = {"original": lambda k: np.inf, "elementary": lambda k: k, "haibach": lambda k: 2 * k - 1}


class _UnsetRule(str):
    """The released default of `below_limit`, as an object that tells it from the user's choice."""


class _UnsetSum(float):
    """The same for `critical_damage`."""


#: With these defaults, a fit that holds spectrum tests uses their rule and their Miner sum.
ORIGINAL: str = _UnsetRule("original")


SUM_OF_ONE: float = _UnsetSum(1.0)


class Rule(NamedTuple):
    """How cycles below the knee of the curve count."""

    below_limit: str = "original"
    knee_cycles: float | None = None
    second_slope: float | None = None
    cutoff_cycles: float | None = None
    #: For design, no cycle counts as harmless, and one odd test does not set the default knee.
    design: bool = False

    def checked(self) -> Self:
        choose("below_limit", self.below_limit, RULES)
        given = {name: getattr(self, name) for name in self._fields[1:4]}
        numbers = {k: checks.one_positive(k, v) for k, v in given.items() if v is not None}
        if numbers.get("cutoff_cycles", np.inf) < numbers.get("knee_cycles", 0):
            raise InputError(
                "cutoff_cycles lies before knee_cycles. Check whether they are swapped."
            )
        return self._replace(below_limit=str(self.below_limit), **numbers)  # type: ignore[arg-type]

    def slope(self, k: Any) -> Any:
        """The slope beyond the knee, given the slope before it."""
        return (
            RULES[self.below_limit](k) if self.second_slope is None else self.second_slope + 0 * k
        )

    @property
    def keeps_curve(self) -> bool:
        """Whether cycles below a fatigue limit, or below a given knee, do no damage."""
        return self.below_limit == "original" and self.second_slope is None

    def __str__(self) -> str:
        words = {
            "original": "do no damage" if self.knee_cycles else "follow the fitted curve",
            "elementary": "continue the slope k (the elementary rule)",
            "haibach": "follow the slope 2k − 1 (Haibach's rule)",
        }
        how = (
            f"follow the slope {self.second_slope:g}"
            if self.second_slope
            else words[self.below_limit]
        )
        knee = f" at {grouped(self.knee_cycles)} cycles" if self.knee_cycles else ""
        end = (
            f", up to a cut-off at {grouped(self.cutoff_cycles)} cycles"
            if self.cutoff_cycles
            else ""
        )
        return f"Cycles below the knee{knee} {how}{end}."

    def lives(self, lives: Lives, size: Floats, share: Any, tests: Any) -> Floats:
        """The life under each load. Unless the user placed the knee, none exceeds the fit's."""
        life = fitted = (lives.safe_life if self.design else lives.life)(size, share)
        if self.knee_cycles is not None:
            life = self._from_knee(lives, size, share, self.knee_cycles, fitted)
        elif self.keeps_curve:
            pass
        elif (bent := lives.curve.beyond_knee(self.slope)) is not None:
            life = np.minimum(lives.about(bent).life(size, share), fitted)
        elif lives.curve.has_limit:
            knee = longest_failure(tests) if self.design else tests.cycles[~tests.runout].max()
            life = np.minimum(self._from_knee(lives, size, share, knee, fitted), fitted)
        elif self.second_slope is not None:
            raise InputError("The fitted curve has no knee for second_slope. Give knee_cycles too.")
        elif self.below_limit == "haibach" and not self.design:
            warnings.warn(
                "The fitted curve has no knee, so below_limit 'haibach' gives the same sum as "
                "'elementary'. Give knee_cycles to place one.",
                MethodWarning,
                stacklevel=6,
            )
        return np.where(life > self.cutoff_cycles, np.inf, life) if self.cutoff_cycles else life

    def _from_knee(
        self, lives: Lives, size: Floats, share: Any, knee: float, fitted: Floats
    ) -> Floats:
        """The fitted lives up to the knee, and those of the rule's straight line beyond it."""
        short, long = lives.span
        high, low = (lives.actual.log_strength(end, share) for end in (short, long))
        with np.errstate(all="ignore"):
            slope = self.slope(np.fmax((long - short) / (high - low), 1))
            extended = knee * (lives.strength(knee, share) / size) ** slope
        return np.where((fitted > knee) & ~(lives.spared(knee) | lives.steady), extended, fitted)


def material_of(posterior: Posterior, given: str | None = None) -> str | None:
    """The material that the user names now, or else that of the fit."""
    material = given or posterior.keywords.get("material")
    if material is not None:
        choose("material", material, dict.fromkeys(MATERIALS))
    return material


def rule_for(posterior: Posterior, material: str | None, design: bool, **given: Any) -> Rule:
    """The user's rule. What it leaves open follows the spectrum tests, or else practice."""
    given = {k: v for k, v in given.items() if v is not None and v is not ORIGINAL}
    if "second_slope" in given and given.get("below_limit") in ("elementary", "haibach"):
        raise InputError(
            "below_limit and second_slope both set the slope beyond the knee. Drop one."
        )
    if posterior.model.kind == "strain":
        if "knee_cycles" not in given and ("second_slope" in given or "haibach" in given.values()):
            raise InputError(
                "A strain-life curve has no one slope k to flatten. Use below_limit 'elementary', "
                "which continues its two lines, or give knee_cycles."
            )
        material = None
    if posterior.evidence is not None:
        return Rule(**posterior.evidence.rule | given).checked()
    if not design:
        return Rule(**given).checked()
    # Laminates show no fatigue limit, so practice continues their line, as it does for strains.
    # Metals get Haibach's rule.
    given.setdefault("below_limit", "haibach" if material in ("metal", "weld") else "elementary")
    return Rule(**given, design=True).checked()
