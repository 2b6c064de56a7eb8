"""Are the bands honest? Coverage of the default fit on simulated campaigns with a known truth.

Every campaign has a truth of its own, drawn from ranges that the priors know nothing of.
"""

from itertools import product

import numpy as np
from campaigns import arguments, run_jobs, show

import snfield as sn
from snfield.core.curves import Chord

ULTIMATE = 1000.0
SHARE = 0.05
#: Median lives of the four levels. The targets are the life at the second, and this strength.
LEVEL_LIVES = np.geomspace(3e4, 3e6, 4)
TARGET_CYCLES = 1e6
RATIOS = {1: (0.1,), 3: (0.1, -1.0, 0.5)}
SCENARIOS = [
    *product(["right"], [12, 24, 60], [0.0, 0.3], [1, 3]),
    *product(["lognormal", "basquin"], [24], [0.3], [3]),
]


def draw_truth(random, kind, ratios):
    """The life distribution at each ratio."""
    slope, reversed_range = random.uniform(4, 12), random.uniform(250, 600)
    walker, limit_share = random.uniform(0.4, 0.8), random.uniform(0.5, 0.95)
    sigma = 1 / np.exp(random.uniform(np.log(1.5), np.log(6)))
    standard = sn.core.GAUSSIAN if kind == "lognormal" else sn.core.SMALLEST_EXTREME
    truth, limit_sigma = {}, random.uniform(0.03, 0.1) if kind == "random-limit" else None
    for ratio in ratios:
        ceiling = ULTIMATE * (1 - ratio)
        low = reversed_range * ((1 - ratio) / 2) ** (1 - walker) * random.lognormal(0, 0.05)
        rise = (LEVEL_LIVES[-1] / LEVEL_LIVES[0]) ** (random.lognormal(0, 0.1) / slope)
        low = min(low, 0.85 * ceiling / rise)
        short, long = np.log(LEVEL_LIVES[[0, -1]])
        chord = Chord(high=low * rise, low=low, log_short=short, log_long=long)
        family = sn.core.Basquin if kind == "basquin" else sn.core.Stussi
        curve = family.through(chord, limit=limit_share * low, ceiling=ceiling)
        truth[ratio] = sn.core.LifeScatter(curve, sn.core.Residual(standard, sigma))
        if kind == "random-limit":
            curve = sn.core.Stromeyer.through(chord, limit=limit_share * low, ceiling=None)
            truth[ratio] = sn.core.RandomLimit(curve, truth[ratio].residual, limit_sigma)
    return truth


def simulate_campaign(truth, specimens, runouts, seed):
    """Four levels per ratio, stopped where this share of run-outs is expected."""
    levels = {ratio: lives.curve.strength(cycles=LEVEL_LIVES) for ratio, lives in truth.items()}
    design = {
        "stress_range": np.resize(np.concatenate(list(levels.values())), specimens),
        "stress_ratio": np.resize(np.repeat(list(levels), len(LEVEL_LIVES)), specimens),
    }
    stop = None
    if runouts:
        many = sn.simulate(truth, **design, replicates=200, runout_cycles=1e12, seed=0)
        stop = np.quantile(many.cycles, 1 - runouts)
    return sn.simulate(truth, **design, runout_cycles=stop, seed=seed)


def bayesian(tests, ratio, level, seed):
    fit = sn.fit(tests, ultimate_strength=ULTIMATE, seed=seed, progress=False)
    at = {"stress_ratio": ratio, "failure_probability": SHARE}
    draws = fit.life(stress_range=level, **at), fit.strength(cycles=TARGET_CYCLES, **at)
    bands = [(float(b["lower"]), float(b["upper"])) for b in map(sn.band, draws)]
    return bands, fit.diagnostics.ok


def wald(tests, ratio, level, _):
    fit = sn.classical.fit_maximum_likelihood(tests, stress_ratio=ratio, ultimate_strength=ULTIMATE)
    at = {"failure_probability": SHARE, "confidence": np.array([0.95, 0.05])}
    return [
        fit.life_bound(stress_range=level, **at),
        fit.strength_bound(cycles=TARGET_CYCLES, **at),
    ], True


def pwm(tests, ratio, level, limit):
    """A point estimate, which has no band. It is given the true fatigue limit."""
    curve = sn.classical.fit_stussi(
        tests.select(tests.stress_ratio == ratio),
        ultimate_strength=ULTIMATE,
        fatigue_limit=limit,
        failure_probability=SHARE,
    )[ratio]
    return [
        (curve.life(stress_range=level), np.nan),
        (curve.strength(cycles=TARGET_CYCLES), np.nan),
    ], True


def campaign(kind, specimens, runouts, ratio_count, seed):
    """For each method: whether it gave an answer, and how that stands to the truth."""
    truth = draw_truth(np.random.default_rng([seed, 1]), kind, RATIOS[ratio_count])
    tests = simulate_campaign(truth, specimens, runouts, seed)
    ratio, lives = next(iter(truth.items()))
    level = lives.curve.strength(cycles=LEVEL_LIVES[1])
    true = np.exp([lives.log_life(level, SHARE), lives.log_strength(np.log(TARGET_CYCLES), SHARE)])
    scenario = {"truth": kind, "specimens": specimens, "runouts": runouts, "ratios": ratio_count}
    rows = []
    for method, extra in (
        (bayesian, seed),
        (wald, None),
        (pwm, getattr(lives.curve, "limit", 0.0)),
    ):
        row = scenario | {"method": method.__name__, "seed": seed, "solved": False}
        try:
            bands, row["solved"] = method(tests, ratio, level, extra)
        except sn.NoSolutionError:
            bands = []
        for name, (lower, upper), value in zip(("life", "strength"), bands, true, strict=False):
            row[f"{name} covered"] = np.nan if np.isnan(upper) else float(lower <= value <= upper)
            row[f"{name} safe"] = float(lower <= value)
            row[f"{name} width"] = upper / lower
        rows.append(row)
    return rows


def summary(table):
    """Shares in per cent, among campaigns with an answer; widths as the median upper / lower."""
    rules = {"solved": "mean"} | {
        f"{name} {what}": "median" if what == "width" else "mean"
        for name, what in product(("life", "strength"), ("covered", "safe", "width"))
    }
    result = table.groupby(["truth", "specimens", "runouts", "ratios"], sort=False).agg(rules)
    shares = [name for name, rule in rules.items() if rule == "mean"]
    result[shares] *= 100
    return result.round(dict.fromkeys(rules, 2) | dict.fromkeys(shares, 1)).reset_index()


if __name__ == "__main__":
    options = arguments(__doc__, campaigns=150)
    jobs = [
        (*scenario, 100_000 * number + i)
        for i in range(options.campaigns)
        for number, scenario in enumerate(SCENARIOS)
    ]
    table = run_jobs(campaign, jobs, options)
    for method, rows in table.groupby("method", sort=False):
        show(summary(rows), method)
