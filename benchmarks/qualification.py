"""Whether the probability of `qualify` is calibrated, on simulated welds.

Each weld has a random strength, slope and Weibull shape, and 12 tests that stop at 5e6 cycles. Its
analysis is compared with six classes.
"""

import numpy as np
import pandas as pd
from campaigns import arguments, run_jobs, show

import snfield as sn


def simulated(seed):
    random = np.random.default_rng(seed)
    strength, slope, shape = np.exp(random.normal(np.log([100, 3.3, 3.0]), [0.2, 0.15, 0.3]))
    ranges = np.repeat([2.4, 1.9, 1.4, 1.0], 3) * strength
    lives = (
        2e6
        * (strength / ranges) ** slope
        * (random.exponential(size=12) / np.log(2)) ** (1 / shape)
    )
    tests = {
        "stress_range [MPa]": ranges,
        "R": 0.1,
        "cycles": lives.round().clip(1, 5e6),
        "runout": lives > 5e6,
    }
    fit = sn.analyse(pd.DataFrame(tests), material="weld", seed=seed, progress=False)
    low = strength * (np.log(0.95) / np.log(0.5)) ** (1 / shape / slope)
    rows = []
    # The classes do not depend on this weld, so they tell the fit nothing about the truth.
    for detail_class in (50, 56, 63, 71, 80, 90):
        curve = sn.ClassCurve(detail_class)
        found = fit.qualify(curve)
        ends = np.array(found.cycles)
        holds = np.all(low * (2e6 / ends) ** (1 / slope) > curve.strength(cycles=ends))
        rows.append({"stated": found.probability, "true": bool(holds)})
    return rows


if __name__ == "__main__":
    options = arguments(__doc__, replicates=150)
    table = run_jobs(simulated, [(seed,) for seed in range(options.replicates)], options)
    bins = pd.cut(table["stated"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], include_lowest=True)
    means = table.groupby(bins.astype(str).rename("probability")).agg(
        cases=("true", "size"), stated=("stated", "mean"), true=("true", "mean")
    )
    show(means.round(2).reset_index(), "Stated probabilities against the share that was true")
