"""Predicting tests that the fit has not seen: a withheld ratio, and a low-cost campaign.

An error is that of ln strength: the predicted median range at a failure's life, over its range.
"""

import numpy as np
import xarray as xr
from campaigns import MULTI_RATIO, arguments, reference, run_jobs, show

import snfield as sn


def posterior_rows(kept, unseen, strengths):
    """Per unseen failure: the error, and whether the 90 % predictive interval holds its life."""
    fit = sn.fit(kept, **strengths, seed=1, progress=False)
    at = {
        name: xr.DataArray(getattr(unseen, name), dims="test")
        for name in ("cycles", "stress_ratio")
    }
    median = sn.band(fit.strength(**at))["median"].values
    ranges = xr.DataArray(unseen.stress_range, dims="test")
    share = fit.failure_probability(stress_range=ranges, **at).mean(("chain", "draw")).values
    return (
        np.abs(np.log(median / unseen.stress_range)),
        np.abs(share - 0.5) <= 0.45,
        fit.diagnostics.ok,
    )


def rows(name, unseen, rival_range, posterior):
    rival = np.abs(np.log(rival_range / unseen.stress_range))
    errors, held, converged = posterior
    return [
        {"data": name, "posterior": e, "rival": r, "held": h, "converged": converged}
        for e, r, h in zip(errors, rival, held, strict=True)
    ]


def haigh_point(tests, ratio, cycles):
    """(mean, amplitude) at these lives, of the least-squares Basquin line of one ratio."""
    failures = tests.select((tests.stress_ratio == ratio) & ~tests.runout)
    slope, intercept = np.polyfit(np.log(failures.stress("amplitude")), np.log(failures.cycles), 1)
    amplitude = np.exp((np.log(cycles) - intercept) / slope)
    return sn.core.mean_ratio(ratio) * amplitude, amplitude


def straight_lines(tests, above, below, unseen):
    """The ranges at the unseen failures' lives, from the lines of two other ratios."""
    (m1, a1), (m2, a2) = (haigh_point(tests, r, unseen.cycles) for r in (above, below))
    # Where the straight line between the neighbours meets the withheld ray.
    amplitude = (m1 * a2 - m2 * a1) / (
        sn.core.mean_ratio(unseen.stress_ratio) * (a2 - a1) - (m2 - m1)
    )
    return 2 * amplitude


def withheld_ratio(folder, name, place):
    tests, strengths = reference(folder, name)
    above, ratio, below = tests.ratios[place - 1 : place + 2]
    unseen = tests.select((tests.stress_ratio == ratio) & ~tests.runout)
    kept = tests.select(tests.stress_ratio != ratio)
    return rows(
        name,
        unseen,
        straight_lines(kept, above, below, unseen),
        posterior_rows(kept, unseen, strengths),
    )


def low_cost(folder, name, place, seed):
    """One ratio in full; at each other, a random failure of its highest and of its lowest level."""
    tests, strengths = reference(folder, name)
    random, full = np.random.default_rng([seed, place]), tests.ratios[place]
    keep, pairs = tests.stress_ratio == full, {}
    for ratio in np.delete(tests.ratios, place):
        failed = np.flatnonzero((tests.stress_ratio == ratio) & ~tests.runout)
        levels = tests.stress_range[failed]
        pairs[ratio] = [
            random.choice(failed[levels == end]) for end in (levels.max(), levels.min())
        ]
        keep[pairs[ratio]] = True
    kept, unseen = tests.select(keep), tests.select(~keep & ~tests.runout)
    # Two tests cannot give the closed form its limit, so it gets the published one, or else the
    # lowest estimate from all tests, the dropped ones too. The posterior gets only the former.
    published = 58.57 if name == "st52" else None
    limit = published or min(sn.classical.estimate_fatigue_limits(tests).values())
    curves = sn.classical.fit_low_cost(
        kept, **strengths, fatigue_limit=limit, reference_ratio=full
    ).curves
    pairs = zip(unseen.stress_ratio, unseen.cycles, strict=True)
    two_point = np.array([curves[ratio].strength(cycles=cycles) for ratio, cycles in pairs])
    given = strengths | {"fatigue_limit": published}
    return rows(name, unseen, two_point, posterior_rows(kept, unseen, given))


def summary(table):
    both = table.loc[table.index.repeat(2)].astype({"held": float, "converged": float})
    both.iloc[1::2, 0] = "pooled"
    result = both.groupby("data").agg(
        failures=("posterior", "count"),
        posterior=("posterior", "mean"),
        rival=("rival", "mean"),
        held=("held", "mean"),
        converged=("converged", "mean"),
    )
    return result.assign(ratio=result["posterior"] / result["rival"]).round(3).reset_index()


if __name__ == "__main__":
    options = arguments(__doc__, data=True, repeats=1)
    counts = {name: len(reference(options.data, name)[0].ratios) for name in MULTI_RATIO}
    jobs = [(options.data, name, i) for name, n in counts.items() for i in range(1, n - 1)]
    show(summary(run_jobs(withheld_ratio, jobs, options)), "Withheld ratio")
    jobs = [
        (options.data, name, i, seed)
        for name, n in counts.items()
        for i in range(n)
        for seed in range(options.repeats)
    ]
    if jobs:
        show(summary(run_jobs(low_cost, jobs, options)), "Low-cost campaign")
