"""Whether the laboratory's rules and bounds keep their stated probabilities, on simulated tests.

The true line has the slope 3 and a median of 100 MPa at 2e6 cycles. The standard deviation of
log10 N is 0.2, and the tests go round four levels. Where there are run-outs, tests stop at the
median life of the second-lowest level, which stops about 37 % of them. All runs on one core.
"""

import warnings

import numpy as np
import pandas as pd
from campaigns import show
from scipy import stats

import snfield as sn
from snfield.classical.characteristic import RULES

SLOPE, DEVIATION = 3.0, 0.2 * np.log(10)
LEVELS = np.array([220.0, 170.0, 130.0, 100.0])
#: The distributions of ln N about its median, with the same standard deviation.
SCALE = DEVIATION * np.sqrt(6) / np.pi
RESIDUALS = {
    "lognormal": stats.norm(scale=DEVIATION),
    "weibull": stats.gumbel_l(loc=-SCALE * np.log(np.log(2)), scale=SCALE),
}


def median_life(stress_range, limit=0.0):
    return 2e6 * ((100 - limit) / (stress_range - limit)) ** SLOPE


def table(stress_range, cycles, runout):
    count = len(cycles)
    return sn.FatigueTests(
        stress_range=stress_range,
        stress_ratio=np.full(count, 0.1),
        cycles=cycles,
        runout=runout,
        line=np.arange(1, count + 1),
        unit="MPa",
        source="simulated",
    )


def simulated(rng, count, *, stopped, distribution="lognormal", limit=0.0):
    stress = np.resize(LEVELS, count)
    lives = median_life(stress, limit) * np.exp(RESIDUALS[distribution].ppf(rng.random(count)))
    stop = median_life(LEVELS[2], limit) if stopped else np.inf
    return table(stress, np.minimum(lives, stop), lives > stop)


def rules(rng, campaigns=4000):
    """The share of all specimens below each rule's line, and how often that is at most 5 %."""
    for count, stopped in [
        (3, False),
        (5, False),
        (10, False),
        (30, False),
        (10, True),
        (30, True),
    ]:
        below = {rule: [] for rule in RULES}
        for _ in range(campaigns):
            tests = simulated(rng, count, stopped=stopped)
            for rule, shares in below.items() if (~tests.runout).sum() >= 3 else ():
                strength = sn.classical.characteristic_strength(tests, rule=rule).strength
                shares.append(SLOPE * np.log(strength / 100))
        below = {rule: RESIDUALS["lognormal"].cdf(shares) for rule, shares in below.items()}
        yield {
            "tests": count,
            "run-outs": stopped,
            "prediction: survival (95)": 100 * (1 - below["prediction"].mean()),
            "tolerance: confidence (75)": 100 * np.mean(below["tolerance"] <= 0.05),
            "two-sigma: survival": 100 * (1 - below["two-sigma"].mean()),
        }


def checks(rng, campaigns=4000):
    """How often welds pass that are only just as good as their class."""
    curve = sn.ClassCurve(100 * np.exp(-2 * DEVIATION / SLOPE), custom=True)
    for count, stopped in [(1, False), (3, False), (9, False), (3, True)]:
        passed = [
            sn.classical.check_class(
                simulated(rng, count, stopped=stopped), curve, log_standard_deviation=0.2
            ).passed
            for _ in range(campaigns)
        ]
        yield {"tests": count, "run-outs": stopped, "passed (5)": 100 * np.mean(passed)}


def plans(rng, campaigns=200_000):
    """How often a design passes that only just meets R90, with the Weibull shape 2."""
    for given in [
        {"specimens": 3},
        {"specimens": 8, "failures": 2},
        {"specimens": 5, "failures": 1, "slope": 5},
    ]:
        plan = sn.classical.demonstration_plan(
            failure_probability=0.1, confidence=0.9, shape=2, **given
        )
        lives = rng.weibull(2, (campaigns, plan.specimens)) / np.sqrt(-np.log(0.9))
        failed = (lives / plan.load_factor**5 < plan.life_factor).sum(axis=1)
        yield {"plan": str(given), "passed (10)": 100 * np.mean(failed <= plan.failures)}


def bounds(rng, campaigns=800):
    """How often the 90 % bounds on the 5 % strength at 2e6 cycles lie below the truth."""
    for curve, slope, distribution, count, stopped in [
        ("basquin", None, "lognormal", 9, False),
        ("basquin", None, "weibull", 9, False),
        ("basquin", SLOPE, "weibull", 5, False),
        ("basquin", None, "lognormal", 12, True),
        ("basquin", None, "weibull", 12, True),
        ("basquin", SLOPE, "lognormal", 8, True),
        ("basquin", None, "weibull", 30, True),
        ("stromeyer", None, "weibull", 16, False),
    ]:
        limit = 60.0 if curve == "stromeyer" else 0.0
        truth = limit + (100 - limit) * np.exp(RESIDUALS[distribution].ppf(0.05) / SLOPE)
        query = {"cycles": 2e6, "failure_probability": 0.05, "confidence": 0.9}
        held, total = [], campaigns // 2 if limit else campaigns
        for _ in range(total):
            tests = simulated(rng, count, stopped=stopped, distribution=distribution, limit=limit)
            try:
                fit = sn.classical.fit_maximum_likelihood(
                    tests, curve=curve, distribution=distribution, slope=slope
                )
                held.append(
                    [fit.strength_bound(**query, method=m) <= truth for m in ("wald", "profile")]
                )
            except sn.NoSolutionError:
                continue
        wald, profile = 100 * np.mean(held, axis=0)
        yield {
            "model": f"{distribution} {curve}",
            "fixed slope": slope is not None,
            "tests": count,
            "run-outs": stopped,
            "Wald (90)": wald,
            "profile (90)": profile,
            "refused": f"{total - len(held)} of {total}",
        }


def staircases(rng, campaigns=2000, deviation=0.03):
    """Estimates from staircases whose step is one standard deviation of log10 strength."""
    for count in (15, 30):
        found = {"dixon-mood": [], "hueck": []}
        for _ in range(campaigns):
            levels, runout = [deviation * rng.uniform(-1, 1)], []
            for strength in rng.normal(0, deviation, count):
                runout.append(strength > levels[-1])
                levels.append(levels[-1] + (deviation if runout[-1] else -deviation))
            runout = np.array(runout)
            tests = table(200 * 10 ** np.array(levels[:-1]), np.where(runout, 1e7, 1e6), runout)
            for method, rows in found.items():
                result = sn.classical.evaluate_staircase(tests, method=method)
                spread = result.coefficient_of_variation / np.log(10)
                rows.append([result.mean / 100, spread / deviation])
        for method, rows in found.items():
            means, spreads = np.transpose(rows)
            low, middle, high = np.quantile(spreads, [0.1, 0.5, 0.9])
            yield {
                "tests": count,
                "method": method,
                "mean, % of truth": 100 * means.mean(),
                "deviation over truth (10 %, median, 90 %)": f"{low:.2f}, {middle:.2f}, {high:.2f}",
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore", sn.MethodWarning)
    for seed, study in enumerate([rules, checks, plans, staircases, bounds]):
        show(pd.DataFrame(study(np.random.default_rng(seed))).round(1), study.__doc__)
