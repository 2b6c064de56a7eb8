"""Is an analysis safe between and beyond its ratios, if a metal follows Goodman, Gerber or Walker?

Each simulated campaign has 12 specimens at R = -1 and 12 at R = 0.5.
"""

from itertools import product

import numpy as np
import pandas as pd
from campaigns import arguments, run_jobs, show

import snfield as sn

ULTIMATE, SHARE, LIFE, STOP = 1000.0, 0.05, 1e6, 1e7
TESTED, ASKED = (-1.0, 0.5), (-0.4, 0.1, 0.7)


def amplitude(law, reversed_amplitude, ratio, walker):
    """The amplitude at this ratio that is as severe as a fully reversed one."""
    q = (1 + ratio) / (1 - ratio)
    used = q * reversed_amplitude / ULTIMATE
    lines = {
        "goodman": 1 / (1 + used),
        "gerber": 2 / (1 + np.sqrt(1 + 4 * used**2)),
        "walker": (1 + q) ** (walker - 1),
    }
    return np.minimum(reversed_amplitude * lines[law], 0.99 * ULTIMATE / (1 + q))


def campaign(law, seed):
    random = np.random.default_rng([seed, 2])
    limit, slope, walker = random.uniform((100, 4, 0.4), (250, 10, 0.8))
    shape = random.uniform(10, 25)

    def strength(cycles, ratio, share):
        """That of the specimen at this quantile, whose fully reversed strength is Weibull."""
        median = limit * (1 + 0.6 * (cycles / 1e6) ** (-1 / slope))
        own = median * (np.log1p(-share) / np.log(0.5)) ** (1 / shape)
        return amplitude(law, own, ratio, walker)

    lives, rows = np.geomspace(1e2, STOP, 2000), []
    for ratio, life in product(TESTED, np.repeat(np.geomspace(5e4, 3e6, 4), 3)):
        level = 0.999 * strength(life, ratio, 0.5)
        broken = lives[strength(lives, ratio, random.random()) <= level]
        rows.append((level, ratio, broken.min(initial=STOP).round(), not len(broken)))
    tests = pd.DataFrame(rows, columns=["stress_amplitude", "stress_ratio", "cycles", "runout"])
    fit = sn.analyse(tests, material="metal", ultimate_strength=ULTIMATE, seed=seed, progress=False)
    at = {"cycles": LIFE, "failure_probability": SHARE, "credibility": 0.95, "measure": "amplitude"}
    bounds = fit.design_strength(stress_ratio=list(ASKED), **at).values
    margins = np.log(strength(LIFE, np.array(ASKED), SHARE) / bounds)
    return [
        {"truth": law, "ratio": ratio, "safe": bool(margin >= 0), "margin": margin}
        for ratio, margin in zip(ASKED, margins, strict=True)
    ]


if __name__ == "__main__":
    options = arguments(__doc__, campaigns=40)
    laws = ("goodman", "gerber", "walker")
    jobs = [(law, 3_000_000 + i) for i in range(options.campaigns) for law in laws]
    table = run_jobs(campaign, jobs, options)
    show(table.groupby(["truth", "ratio"]).mean().round(3).reset_index(), "analyse")
