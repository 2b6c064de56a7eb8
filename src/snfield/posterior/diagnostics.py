"""Whether the draws can be trusted, in numbers and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from snfield.sampling.convergence import Convergence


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
