"""Planned tests against evenly spread ones, with real refits on simulated campaigns.

Each campaign starts with 24 tests at three ratios. The target is the 5 % strength at 2e6 cycles
and R = 0.1. Even tests go round the twelve levels of the first campaign, or round the four levels
of the target's ratio alone.
"""

import numpy as np
import pandas as pd
from calibration import RATIOS, ULTIMATE, draw_truth, simulate_campaign
from campaigns import arguments, run_jobs, show

import snfield as sn

TARGET = {"cycles": 2e6, "stress_ratio": 0.1, "failure_probability": 0.05}
STOP = 1e7
ADDED = 12


def fitted(frame, seed):
    fit = sn.fit(frame, ultimate_strength=ULTIMATE, seed=seed, progress=False)
    band = sn.band(fit.strength(**TARGET))
    return fit, float(np.log(band["upper"] / band["lower"]))


def campaign(seed):
    truth = draw_truth(np.random.default_rng([seed, 1]), "right", RATIOS[3])
    first = simulate_campaign(truth, 24, 0.0, seed).to_frame()
    fit, before = fitted(first, seed)
    batch = fit.plan_tests(**TARGET, specimens=ADDED, runout_cycles=STOP).batch
    designs = {
        f"planned, {ADDED}": batch,
        f"planned, {ADDED * 2 // 3}": batch[: ADDED * 2 // 3],
        f"even over all ratios, {ADDED}": first[:ADDED],
        f"even at the target's ratio, {ADDED}": first.iloc[np.arange(ADDED) % 4],
    }
    rows = []
    for name, design in designs.items():
        loads = {key: design[key].to_numpy() for key in ("stress_range", "stress_ratio")}
        added = sn.simulate(truth, **loads, runout_cycles=STOP, seed=seed + 10**6).to_frame()
        after = fitted(pd.concat([first, added], ignore_index=True), seed)[1]
        foretold = 1 - design["narrowing"].iloc[-1] if "narrowing" in design else np.nan
        rows.append({"added tests": name, "width": after / before, "foretold": foretold})
    return rows


if __name__ == "__main__":
    options = arguments(__doc__, campaigns=30)
    table = run_jobs(campaign, [(seed,) for seed in range(options.campaigns)], options)
    result = table.groupby("added tests", sort=False).agg(
        width=("width", "mean"), standard_error=("width", "sem"), foretold=("foretold", "mean")
    )
    show(result.round(3).reset_index(), "Width of the 90 % interval, as a share of that before")
