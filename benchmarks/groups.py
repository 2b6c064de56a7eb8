"""Factors and batches: the gain on real campaigns, safety for new batches, and the caution.

The simulated campaigns are those of `calibration.py`, at one ratio, with each batch rescaled.
"""

from dataclasses import replace

import corpus
import numpy as np
import pandas as pd
from calibration import RATIOS, ULTIMATE, draw_truth, simulate_campaign
from campaigns import arguments, run_jobs, show
from scipy import optimize, special

import snfield as sn

LIFE, BATCHES, EACH, WEAKER = 1e6, 5, 6, 0.88
#: The standard deviations of ln strength between batches.
BETWEEN = (0.03, 0.1)


def real(folder, name):
    campaign = corpus.campaigns(folder)[name]
    given = {"material": campaign.material, "seed": 5, "progress": False} | campaign.known
    terms = {"pooled": {}, "factor": {"factors": ["group"]}, "batch": {"batch": "group"}}
    fits = {key: sn.analyse(campaign.tests, **given, **own) for key, own in terms.items()}
    scores = sn.compare(fits).table["elpd"]
    return {
        "campaign": name,
        "tests": len(campaign.tests),
        "converged": all(fit.diagnostics.ok for fit in fits.values()),
        "gain as a factor": scores["factor"] - scores["pooled"],
        "gain as batches": scores["batch"] - scores["pooled"],
        "pooling cautioned": "explains part" in str(fits["pooled"].diagnostics),
    }


def in_batches(seed, factors):
    """A campaign whose batches have these strength factors, and its truth for a factor of 1."""
    random = np.random.default_rng([seed, 1])
    truth = draw_truth(random, "right", RATIOS[1])
    tests = simulate_campaign(truth, 32, 0.3, seed)
    tests = tests.select(random.permutation(len(tests))[: BATCHES * EACH])
    batch = np.arange(len(tests)) % len(factors)
    labels = {"heat": batch.astype(str).astype(object)}
    tests = replace(tests, stress_range=tests.stress_range * factors[batch], labels=labels)
    return tests, next(iter(truth.values()))


def new_batches(between, seed):
    shifts = np.random.default_rng([seed, 2]).normal(0, between, BATCHES)
    tests, lives = in_batches(seed, np.exp(shifts))
    scores = special.ndtri((np.arange(4000) + 0.5) / 4000)

    def excess(log_stress):
        stresses = np.exp(log_stress - between * scores)
        return -np.expm1(lives.log_survival(stresses, np.log(LIFE))).mean() - 0.1

    own = lives.log_strength(np.log(LIFE), 0.1)
    true, row = optimize.brentq(excess, own - 0.5, own + 0.2), {"between batches": between}
    for name, options in (("batch", {"batch": "heat"}), ("pooled", {})):
        fit = sn.analyse(tests, **options, seed=seed, draws=500, progress=False)
        margin = true - np.log(fit.design_strength(cycles=LIFE, preset="B-basis").item())
        row |= {f"{name} safe": bool(margin >= 0), f"{name} margin": margin}
        row[f"{name} converged"] = fit.diagnostics.ok
    return row


def cautioned(case, seed):
    """One of three batches is weaker; or none is, and there are five meaningless columns."""
    tests, _ = in_batches(seed, np.array([1, 1, WEAKER if case == "weaker" else 1]))
    random, count = np.random.default_rng([seed, 3]), len(tests)
    columns = {f"label {n}": random.integers(n, size=count) for n in (2, 3, 5, 8)}
    columns["specimen"] = np.arange(count)
    labels = tests.labels | {k: v.astype(str).astype(object) for k, v in columns.items()}
    options = {"ultimate_strength": ULTIMATE, "seed": seed, "draws": 100, "progress": False}
    fit = sn.fit(replace(tests, labels=labels), scatter="strength", **options)
    words = "'heat' explains" if case == "weaker" else "explains part"
    return {"case": case, "cautioned": words in str(fit.diagnostics)}


if __name__ == "__main__":
    options = arguments(__doc__, data=True, campaigns=50)
    seeds = range(3_000_000, 3_000_000 + options.campaigns)
    names = [name for name, c in corpus.campaigns(options.data).items() if c.set == "groups"]
    show(run_jobs(real, [(str(options.data), name) for name in names], options).round(1), "Real")
    jobs = [
        (case, 4 * seed + i) for seed in seeds for i, case in enumerate(["weaker", *["none"] * 3])
    ]
    table = run_jobs(cautioned, jobs, options).groupby("case")["cautioned"]
    show(
        pd.DataFrame({"campaigns": table.size(), "cautioned": table.sum()}).reset_index(), "Caution"
    )
    jobs = [(sd, 2 * seed + i) for seed in seeds for i, sd in enumerate(BETWEEN)]
    table = run_jobs(new_batches, jobs, options).groupby("between batches")
    show(table.mean().round(3).reset_index(), "B-basis strength for new batches")
