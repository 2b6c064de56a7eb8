"""How much finer and longer to sample after a run that did not converge.

Divergences call for a finer step, and slow mixing for longer chains. A retry's step is fixed, not
tuned to a higher acceptance rate: that rate rests on rare rejections, which give one chain a step
that still diverges and the next one a step too small to move.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf, log2
from typing import NamedTuple

from snfield.sampling.convergence import MIN_ESS, Convergence

_RETRIES = 4
#: The step shrinks by these factors after a run with divergences, and after one without.
_MUCH_FINER, FINER = 3.0, 1.5
#: R-hat is dependably below its limit only with more effective draws than their own limit asks.
_WANTED_ESS = 2.5 * MIN_ESS
#: Chains grow by at most this factor in one retry, and in all of them.
_MOST_GROWTH, _LONGEST = 4, 16
#: The step is at least this much per unit of length, which bounds the work of a run.
_FINEST = 0.006
#: After a retry that ends above this R-hat, another would not help.
_HOPELESS_RHAT = 1.3
#: However costly a step, trajectories may reach this tree depth.
_SHALLOWEST = 4


class Effort(NamedTuple):
    """A run's step, if it is not tuned, and how many times longer than asked its chains are."""

    step: float | None = None
    length: int = 1


def next_effort(runs: Sequence[Convergence], step: float) -> Effort | None:
    """The effort of a retry after these runs, the last of which took this step; or no retry."""
    last = runs[-1]
    if last.ok or len(runs) > _RETRIES or (len(runs) > 1 and last.max_rhat > _HOPELESS_RHAT):
        return None
    growth = min(_WANTED_ESS / max(last.min_ess, 1.0), _MOST_GROWTH)
    length = min(ceil(last.thinning * (growth if last.mixed else max(growth, 2))), _LONGEST)
    finer = max(step / (_MUCH_FINER if last.divergences else FINER), length * _FINEST)
    return Effort(finer, length) if finer < step or length > last.thinning else None


@dataclass
class Budget:
    """The seconds that are left for a fit, as `Gradient.cost` counts them."""

    seconds: float
    #: Of a run of the length that was asked, per step in each of its trajectories.
    per_step: float

    def spend(self, effort: Effort, steps: float) -> None:
        """Count a run whose trajectories had so many steps on average."""
        self.seconds -= effort.length * steps * self.per_step

    def depth(self, effort: Effort) -> int:
        """The tree depth at which a run overspends by half, if every trajectory goes that far."""
        affordable = 1.5 * max(self.seconds, 0.0) / (effort.length * self.per_step)
        return max(round(log2(affordable + 1)), _SHALLOWEST)

    def affordable(
        self, wanted: Effort, last: Effort, steps: float, coarsest: float = 0.0
    ) -> Effort | None:
        """The retry, cut to what is left, if its trajectories have so many steps; or no retry.

        Its chains are shortened first, and then its step may grow up to `coarsest`.
        """
        length = min(wanted.length, int(self.seconds / (steps * self.per_step)))
        if length == 0 and last.length == 1 and wanted.step and self.seconds > 0:
            step = wanted.step * steps * self.per_step / self.seconds
            return Effort(step) if step <= coarsest else None
        no_better = length <= last.length and (wanted.step or 0) >= (last.step or inf)
        too_short = length < min(last.length, wanted.length)
        return None if too_short or no_better else wanted._replace(length=length)
