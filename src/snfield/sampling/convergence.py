"""Whether a run of the sampler converged, in numbers and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from snfield.sampling.statistics import rhat_and_ess
from snfield.support.text import as_html

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """The outcome of one run of the sampler, and the settings that differ between runs."""

    divergences: int
    max_rhat: float
    min_ess: float
    target_accept: float = 0.0
    #: The sampler's step, if it was fixed rather than tuned to `target_accept`.
    step: float | None = None
    thinning: int = 1

    @property
    def problems(self) -> list[str]:
        found = {
            f"{self.divergences} divergence{'' if self.divergences == 1 else 's'}": self.divergences
            > 0,
            f"R-hat {self.max_rhat:.3f}, above {MAX_RHAT}": not self.max_rhat <= MAX_RHAT,
            f"{self.min_ess:.0f} effective draws, under {MIN_ESS}": not self.min_ess >= MIN_ESS,
        }
        return [problem for problem, present in found.items() if present]

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def mixed(self) -> bool:
        """Whether the run is ok apart from any divergences."""
        return replace(self, divergences=0).ok

    @property
    def settings(self) -> str:
        tuned = f"target_accept {self.target_accept:.4g}"
        longer = f", and chains {self.thinning} times as long" if self.thinning > 1 else ""
        return (tuned if self.step is None else f"step size {self.step:.2g}") + longer


def check_convergence(posterior: xr.Dataset, diverging: np.ndarray) -> Convergence:
    """The worst R-hat and bulk effective sample size among the variables."""
    draws = np.dstack([v.values.reshape(*diverging.shape, -1) for v in posterior.values()])
    moving = draws[..., np.ptp(draws, axis=(0, 1)) != 0]
    if not moving.size:
        return Convergence(divergences=int(diverging.sum()), max_rhat=np.inf, min_ess=0.0)
    with np.errstate(all="ignore"):
        rhat, ess = rhat_and_ess(moving)
    return Convergence(
        divergences=int(diverging.sum()),
        max_rhat=float(np.nan_to_num(rhat, nan=np.inf, posinf=np.inf).max()),
        min_ess=float(np.nan_to_num(ess).min()),
    )


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """Whether a fit can be trusted.

    Attributes
    ----------
    ok
        Whether sampling converged: no divergences, R-hat ≤ 1.01 and bulk ESS ≥ 400.
    divergences, max_rhat, min_ess
        Those three figures, the worst over every variable of the posterior.
    retries
        How often sampling was repeated with a finer step or longer chains.
    findings
        In words: convergence and retries, what answers rest on, then the cautions.
    cautions
        What was assumed, and where the model does not fit the tests. They do not affect `ok`.
    """

    ok: bool
    divergences: int
    max_rhat: float
    min_ess: float
    retries: int
    findings: tuple[str, ...]
    cautions: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(self.findings)

    def _repr_html_(self) -> str:
        row = {
            "Divergences": self.divergences,
            "Largest R-hat": f"{self.max_rhat:.3f}",
            "Fewest effective draws": f"{self.min_ess:,.0f}",
            "Retries": self.retries,
        }
        title = "Sampling converged" if self.ok else self.findings[0]
        return as_html(title, pd.DataFrame([row]), *self.findings[1:])


def diagnose(
    runs: Sequence[Convergence], remarks: Sequence[str], cautions: Sequence[str]
) -> Diagnostics:
    """The diagnostics of the last of these runs."""
    *earlier, last = runs
    if last.ok:
        verdict = (
            f"Sampling converged: no divergences, R-hat at most {last.max_rhat:.3f}, and at least "
            f"{last.min_ess:.0f} effective draws."
        )
    else:
        remedy = "Raise draws" if not last.divergences else "Raise target_accept"
        verdict = (
            f"Sampling did NOT converge ({'; '.join(last.problems)}), so do not rely on these "
            f"numbers. {remedy}. For a curve, you can also fix the fatigue limit, give priors, or "
            "choose a simpler model."
        )
    retries = [
        f"A run with {' and '.join(before.problems)} was discarded. The retry used "
        f"{after.settings}."
        for before, after in zip(earlier, runs[1:], strict=True)
    ]
    return Diagnostics(
        ok=last.ok,
        divergences=last.divergences,
        max_rhat=last.max_rhat,
        min_ess=last.min_ess,
        retries=len(earlier),
        findings=(verdict, *retries, *remarks, *cautions),
        cautions=tuple(cautions),
    )
