"""Design lives under spectra: against real spectrum tests, and in simulation with a known sum.

`--data` is a folder with constant.csv, campaigns.csv, spectra.csv and spectrum_tests.csv.
"""

import numpy as np
import pandas as pd
from campaigns import arguments, run_jobs, show

import snfield as sn
from snfield.posterior.damage_sum import DAMAGE_SUMS

#: The simulated weld: its median life at a range of 100, its slope and its Weibull shape.
LIFE, SLOPE, SHAPE = 2e6, 3.3, 3.0
BLOCKS = pd.DataFrame({"stress_range": [1, 0.8, 0.6], "stress_ratio": 0, "cycles": [10, 50, 200]})


def scores(fit, tests, spectra):
    """The share that broke before the B-basis life, and the medians of margin and error."""
    margins, errors = [], []
    for (name, factor), own in tests.groupby(["spectrum", "load_factor"]):
        safe = fit.design_repetitions(spectra[name], load_factor=factor, preset="B-basis").item()
        median = fit.gassner(spectra[name], load_factor=factor, failure_probability=0.5)["median"]
        lives = own.loc[~own["runout"], "repetitions"].to_numpy()
        with np.errstate(divide="ignore"):
            margins += list(np.log10(lives / safe))
            errors += list(lives / median.item())
    unsafe = np.sum(np.array(margins) < 0) / len(tests)
    return {"unsafe": unsafe, "margin": np.median(margins), "observed / median": np.median(errors)}


def real(folder, name):
    constant, keywords, spectra, tests = (
        pd.read_csv(f"{folder}/{file}.csv")
        for file in ("constant", "campaigns", "spectra", "spectrum_tests")
    )
    constant, keywords, tests = (
        table[table["campaign"] == name].drop(columns="campaign")
        for table in (constant, keywords, tests)
    )
    spectra = {key: blocks.drop(columns="spectrum") for key, blocks in spectra.groupby("spectrum")}
    fit = sn.analyse(constant, **keywords.iloc[0].dropna(), seed=1, progress=False)
    tests = tests.sort_values("load_factor", kind="stable", ignore_index=True)
    given = np.linspace(0, len(tests) - 1, 4).round().astype(int)
    proven = fit.with_spectrum_tests(tests.loc[given], spectra=spectra)
    return [
        {"spectrum tests given": 0, "campaign": name} | scores(fit, tests, spectra),
        {"spectrum tests given": 4, "campaign": name} | scores(proven, tests.drop(given), spectra),
    ]


def weibull_lives(random, medians):
    return medians * random.weibull(SHAPE, len(medians)) / np.log(2) ** (1 / SHAPE)


def simulated(seed):
    """A weld whose Miner sum is drawn from the prior: 15 tests, and then 6 under blocks."""
    random, bell = np.random.default_rng(seed), DAMAGE_SUMS["weld"].bell
    true_sum = np.exp(random.normal(bell.centre, bell.sd))
    ranges = np.repeat([100.0, 140, 180, 240, 300], 3)
    lives = weibull_lives(random, LIFE * (100 / ranges) ** SLOPE).round()
    constant = pd.DataFrame(
        {"stress_range": ranges, "stress_ratio": 0, "cycles": lives, "runout": False}
    )
    fit = sn.fit(constant, curve="basquin", material="weld", seed=seed, progress=False)

    def median_life(factors):
        stresses = np.outer(factors, BLOCKS["stress_range"])
        return true_sum * LIFE / ((stresses / 100) ** SLOPE @ BLOCKS["cycles"].to_numpy())

    factors = np.repeat([170.0, 220, 280], 2)
    lives, stop = weibull_lives(random, median_life(factors)), median_life([170.0])[0]
    tests = {"load_factor": factors, "repetitions": lives.clip(max=stop), "runout": lives > stop}
    proven = fit.with_spectrum_tests(pd.DataFrame(tests), spectra=BLOCKS)
    low, high = np.quantile(proven.posterior["critical_damage"], [0.05, 0.95])
    true_life = median_life([200.0])[0] * (np.log(0.9) / np.log(0.5)) ** (1 / SHAPE)
    row = {"90 % interval holds the sum": low < true_sum < high}
    for label, each in (("before", fit), ("after", proven)):
        levels = [0.95, 0.75, 0.5]
        bounds = each.design_repetitions(
            BLOCKS, load_factor=200, failure_probability=0.1, credibility=levels
        )
        row |= {
            f"safe at {c}, {label}": b < true_life
            for c, b in zip(levels, bounds.values, strict=True)
        }
    return row


if __name__ == "__main__":
    options = arguments(__doc__, data=True, replicates=200)
    names = pd.read_csv(options.data / "campaigns.csv")["campaign"]
    table = run_jobs(real, [(str(options.data), name) for name in names], options)
    show(table.sort_values("spectrum tests given", kind="stable").round(2), "Real spectrum tests")
    if options.replicates:
        table = run_jobs(simulated, [(seed,) for seed in range(options.replicates)], options)
        show(table.mean().reset_index(name="share"), f"{len(table)} simulated campaigns")
