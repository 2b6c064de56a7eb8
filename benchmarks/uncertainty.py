"""Does the foretold number of specimens reach its precision? How fast and exact are many nodes?"""

import warnings

import numpy as np
import pandas as pd
from calibration import RATIOS, ULTIMATE, draw_truth, simulate_campaign
from campaigns import arguments, run_jobs, show

import snfield as sn

TARGET = {"cycles": 1e6, "stress_ratio": 0.1, "failure_probability": 0.05}
#: The precision that is asked for, as a share of the present one.
ASKED = 0.5


def refitted(ratio_count, seed):
    truth = draw_truth(np.random.default_rng([seed, 1]), "right", RATIOS[ratio_count])
    first = simulate_campaign(truth, 24, 0.3, seed)
    options = {"ultimate_strength": ULTIMATE, "seed": seed, "draws": 500, "progress": False}
    fit = sn.analyse(first, **options)
    precision = ASKED * fit.specimens_needed(precision=0.99, **TARGET).present
    needed = fit.specimens_needed(precision=precision, **TARGET)
    levels = needed.tests.loc[needed.tests.index.repeat(needed.tests["specimens"])]
    loads = {name: levels[name] for name in ("stress_range", "stress_ratio")}
    more = sn.simulate(truth, **loads, runout_cycles=levels["runout_cycles"].max(), seed=seed + 1)
    both = pd.concat([first.to_frame(), more.to_frame()], ignore_index=True)
    ends = sn.band(sn.analyse(both, **options).strength(**TARGET))
    reached = np.log(ends["upper"] / ends["lower"]).item() / 2
    return {
        "ratios": ratio_count,
        "specimens": len(more),
        "reached over foretold": reached / needed.expected,
    }


def nodes(count):
    """B-basis lives of nodes with their own ratios, under the analysis of St 52-3."""
    tests, random = sn.datasets.st52(), np.random.default_rng(0)
    fit = sn.analyse(tests, ultimate_strength=579, material="weld", seed=1, progress=False)
    loads = random.uniform([10, -100], [150, 150], (count, 2))
    table = pd.DataFrame(loads, columns=["stress_amplitude", "stress_mean"])
    with warnings.catch_warnings(action="ignore"):
        found = fit.assess_nodes(table, preset="B-basis")
        direct = fit.assess_nodes(table[:2000], preset="B-basis")["design_life"]
    errors = np.abs(found["design_life"][:2000] / direct - 1)
    return {"nodes": count} | {"within 1 %": np.mean(errors < 0.01), "largest error": errors.max()}


if __name__ == "__main__":
    options = arguments(__doc__, campaigns=8)
    show(run_jobs(nodes, [(1_000_000,)], options).round(4), "Nodes")
    jobs = [
        (n, 4_000_000 + 2 * (2 * i + (n > 1))) for i in range(options.campaigns) for n in (1, 3)
    ]
    table = run_jobs(refitted, jobs, options).groupby("ratios").quantile([0.1, 0.5, 0.9]).round(2)
    show(table.reset_index(names=["ratios", "quantile"]), "Specimens needed")
