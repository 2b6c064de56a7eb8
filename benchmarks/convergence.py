"""Does sampling converge with default settings: on real campaigns, and on random ones?"""

import time
from dataclasses import replace
from itertools import product

import numpy as np
from campaigns import REFERENCE, arguments, reference, run_jobs, show

import snfield as sn
from snfield.core.curves import CURVES, Chord

SCATTERS = ("life", "strength")
DESIGNS = ("even", "uneven", "noisy ratios", "laminate subsets")
#: Campaigns with lower seeds were studied in designing the sampler, so they are no fair test.
FIRST_SEED = 200


def outcome(tests, **options):
    started = time.perf_counter()
    found = sn.fit(tests, progress=False, **options).diagnostics
    figures = ("ok", "retries", "divergences", "max_rhat", "min_ess")
    seconds = time.perf_counter() - started
    return {name: getattr(found, name) for name in figures} | {"seconds": seconds}


def real(folder, name, curve, scatter):
    tests, strengths = reference(folder, name)
    found = outcome(tests, **strengths, curve=curve, scatter=scatter, seed=1)
    return {"data": name, "curve": curve, "scatter": scatter, **found}


def random_campaign(seed):
    """25 to 150 simulated tests at 3 to 7 ratios, from a truth that is often not the model."""
    random = np.random.default_rng(seed)
    ratios = random.choice(
        [0.8, 0.5, 0.1, 0, -0.5, -1, -2, -np.inf, 10, 2], random.integers(3, 8), False
    )
    strengths = {"ultimate_strength": 1000, "compressive_strength": random.uniform(500, 1200)}
    first, last = random.uniform(0.5, 4.5), random.uniform(6, 10)
    straight, slope, share = random.random() < 0.4, random.uniform(4, 16), random.uniform(0.05, 0.4)
    in_life = random.random() < 0.5
    spread = random.uniform(0.2, 1.0) if in_life else random.uniform(0.02, 0.06)
    scatter = {"shape": 1 / spread} if random.random() < 0.5 else {"sigma": spread}
    # No level may break a weak specimen in its first cycle.
    highest = 0.95 if in_life else 0.95 * np.exp(-8 * spread)
    per_ratio = random.integers(25, 151) / len(ratios)
    truth, levels, level_ratios = {}, [], []
    for ratio in ratios:
        ceiling = sn.core.static_range(
            mean_ratio=sn.core.mean_ratio(ratio),
            tensile=1000,
            compressive=strengths["compressive_strength"],
        )
        k = slope * random.lognormal(0, 0.2)
        if straight:
            truth[ratio] = sn.core.Basquin(intercept=k * np.log(0.9 * ceiling), exponent=k)
        else:
            limit = ceiling * share * random.lognormal(0, 0.15)
            # The lowest level lies 1 % to 50 % above the limit.
            chord = Chord(
                high=ceiling * random.uniform(0.96 - 0.03 * first, 0.97),
                low=limit * (1 + 0.5 * 50 ** -random.random()),
                log_short=first * np.log(10),
                log_long=last * np.log(10),
            )
            truth[ratio] = sn.core.Stussi.through(chord, limit=limit, ceiling=ceiling)
        count = max(round(per_ratio), 2)
        lives = np.logspace(first, last, random.choice([3, 4, 6, count]))
        ranges = np.minimum(truth[ratio].strength(cycles=lives), highest * ceiling)
        levels += list(np.resize(ranges, count))
        level_ratios += [ratio] * count
    tests = sn.simulate(
        truth,
        stress_range=levels,
        stress_ratio=level_ratios,
        runout_cycles=10 ** (last - random.uniform(-0.5, 0.1 * (last - first))),
        scatter="life" if in_life else "strength",
        seed=seed,
        **scatter,
    )
    return tests, strengths


def laminate_subset(folder, seed, random):
    """25 to 70 real tests at three or more ratios, stopped so that up to 30 % run out."""
    tests, strengths = reference(folder, ("snl_qq1", "snl_p2b")[seed % 2])
    kept = random.choice(tests.ratios, random.integers(3, len(tests.ratios) + 1), False)
    rows = random.permutation(np.flatnonzero(np.isin(tests.stress_ratio, kept)))
    tests = tests.select(rows[: random.integers(25, 71)])
    stop = np.quantile(tests.cycles, random.uniform(0.7, 1))
    runout = tests.runout | (tests.cycles > stop)
    return replace(tests, cycles=np.minimum(tests.cycles, stop), runout=runout), strengths


def designed(folder, design, seed):
    """A random campaign of one of `DESIGNS`."""
    random = np.random.default_rng([seed, DESIGNS.index(design)])
    if design == "laminate subsets":
        return laminate_subset(folder, seed, random)
    tests, strengths = random_campaign(seed)
    ratios = tests.stress_ratio
    if design == "uneven":
        # Half of the tests, with some ratios favoured and others left with one or two.
        distinct, group = np.unique(ratios, return_inverse=True)
        weights = random.dirichlet(np.full(len(distinct), 0.7))[group] + 1e-3
        count = min(max(25, len(tests) // 2), len(tests))
        tests = tests.select(random.choice(len(tests), count, False, weights / weights.sum()))
    if design == "noisy ratios":
        tests = replace(tests, stress_ratio=ratios + random.normal(0, 0.004, len(tests)))
    return tests, strengths


def at_random(folder, design, seed, scatter):
    tests, strengths = designed(folder, design, seed)
    found = outcome(tests, **strengths, scatter=scatter, seed=seed)
    return {"design": design, "seed": seed, "scatter": scatter, **found}


def totals(groups):
    return groups.agg(
        fits=("ok", "size"),
        converged=("ok", "sum"),
        retried=("retries", np.count_nonzero),
        worst_rhat=("max_rhat", "max"),
        least_ess=("min_ess", "min"),
        median_seconds=("seconds", "median"),
    ).reset_index()


if __name__ == "__main__":
    options = arguments(__doc__, data=True, campaigns=50, first=FIRST_SEED, curves=",".join(CURVES))
    jobs = [
        (options.data, name, curve, scatter)
        for curve in options.curves.split(",")
        for name in REFERENCE
        for scatter in SCATTERS
        if (curve, scatter) != ("random-limit", "strength")
    ]
    table = run_jobs(real, jobs, options)
    show(table[table["curve"] == "stussi"].drop(columns="curve"), "Stüssi on real campaigns")
    show(totals(table.groupby(["curve", "scatter"], sort=False)), "Every curve on real campaigns")
    show(table[~table["ok"]], "Not converged")
    if options.campaigns:
        seeds = range(options.first, options.first + options.campaigns)
        jobs = list(product([options.data], DESIGNS, seeds, SCATTERS))
        table = run_jobs(at_random, jobs, options)
        show(totals(table.groupby(["design", "scatter"], sort=False)), "Stüssi on random campaigns")
        show(table[~table["ok"]], "Not converged")
