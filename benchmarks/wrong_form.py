"""Is an analysis safe where the truth has no fatigue limit, or one that scatters?

The simulated campaigns are those of `calibration.py`: 24 specimens, of which 30 % run out.
"""

from itertools import product

import numpy as np
from calibration import RATIOS, SHARE, ULTIMATE, draw_truth, simulate_campaign
from campaigns import arguments, run_jobs, show

import snfield as sn

#: One life among the tested ones, and one beyond them.
LIVES = (1e6, 1e7)
SCENARIOS = list(product(("basquin", "random-limit"), (1, 3)))


def campaign(kind, ratio_count, seed):
    truth = draw_truth(np.random.default_rng([seed, 1]), kind, RATIOS[ratio_count])
    tests, (ratio, lives) = simulate_campaign(truth, 24, 0.3, seed), next(iter(truth.items()))
    fit = sn.analyse(tests, ultimate_strength=ULTIMATE, seed=seed, progress=False)
    at = {"cycles": LIVES, "stress_ratio": ratio, "failure_probability": SHARE}
    margins = lives.log_strength(np.log(LIVES), SHARE) - np.log(
        fit.design_strength(**at, credibility=0.95).values
    )
    row = {"truth": kind, "ratios": ratio_count, "converged": fit.diagnostics.ok}
    for life, margin in zip(LIVES, margins, strict=True):
        row |= {f"safe at {life:g}": bool(margin >= 0), f"margin at {life:g}": margin}
    return row


if __name__ == "__main__":
    options = arguments(__doc__, campaigns=100)
    jobs = [
        (*scenario, 2_000_000 + 100_000 * number + i)
        for i in range(options.campaigns)
        for number, scenario in enumerate(SCENARIOS)
    ]
    table = run_jobs(campaign, jobs, options)
    show(table.groupby(["truth", "ratios"]).mean().round(3).reset_index(), "analyse")
