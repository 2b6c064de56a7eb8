"""Time and memory, each in a fresh process, with peers measured in the same run."""

import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from calibration import RATIOS, ULTIMATE, draw_truth
from campaigns import arguments, show

import snfield as sn

FURTHER_FITS = 10
FIRST_FIT = (
    "import snfield as sn; print(sn.fit(sn.datasets.st52(), ultimate_strength=579, "
    "fatigue_limit=58.57, seed=1, progress=False).diagnostics.min_ess)"
)


ANALYSIS = (
    "import snfield as sn; print(sn.analyse(sn.datasets.st52(), ultimate_strength=579, "
    "material='weld', seed={}, progress=False).diagnostics.min_ess)"
)
ANALYSIS_SEEDS = range(1, 6)


def st52():
    options = {"ultimate_strength": 579, "fatigue_limit": 58.57, "seed": 1, "progress": False}
    return sn.fit(sn.datasets.st52(), **options), options


def further_fit():
    fit, options = st52()
    loads = {"stress_range": fit.tests.stress_range[3:], "stress_ratio": fit.tests.stress_ratio[3:]}
    campaigns = [sn.simulate(fit, **loads, seed=seed) for seed in range(FURTHER_FITS)]
    return lambda: np.mean([sn.fit(tests, **options).diagnostics.min_ess for tests in campaigns])


def pylife_likelihood():
    from pylife.materialdata import woehler

    curve = sn.core.Basquin(intercept=np.log(1e6) + 8 * np.log(300), exponent=8)
    tests = sn.simulate(
        curve,
        stress_range=[420, 380, 340, 250, 235, 220],
        stress_ratio=-1,
        replicates=9,
        runout_cycles=7e6,
        sigma=0.5,
        seed=1,
    )
    frame = pd.DataFrame(
        {"load": tests.stress_range, "cycles": tests.cycles, "fracture": ~tests.runout}
    )
    return lambda: woehler.MaxLikeFull(frame.fatigue_data).analyze().size * np.nan


def growth(specimens):
    """Every specimen has a stress of its own, so that replicates share no work."""
    truth = draw_truth(np.random.default_rng(0), "right", RATIOS[3])
    ratios, lives = np.resize(RATIOS[3], specimens), np.geomspace(3e4, 3e6, specimens)
    ranges = [truth[r].curve.strength(cycles=n) for r, n in zip(ratios, lives, strict=True)]
    tests = sn.simulate(truth, stress_range=ranges, stress_ratio=ratios, runout_cycles=3e6, seed=1)
    st52()
    return lambda: (
        sn.fit(tests, ultimate_strength=ULTIMATE, seed=1, progress=False).diagnostics.min_ess
    )


def bands():
    fit, _ = st52()
    grid = {"cycles": np.geomspace(1e4, 1e8, 200), "stress_ratio": np.linspace(-3, 0.5, 20)}
    return lambda: fit.psn(**grid)["median"].size * np.nan


def history():
    fit, _ = st52()
    stresses = 20 + 45 * np.random.default_rng(0).normal(size=1_000_000)
    return lambda: fit.damage(sn.count_cycles(stresses)).size * np.nan


def planes():
    values = np.random.default_rng(0).uniform(0, 180, (5, 100_000))
    loads = dict(zip(sn.multiaxial.MultiaxialTests.load_columns, values, strict=True))
    return lambda: sn.multiaxial.critical_plane(**loads).rho.size * np.nan


STEPS = {
    "a further fit on new data, mean of ten": further_fit,
    "pyLife MaxLikeFull, 54 tests": pylife_likelihood,
    **{f"a fit of {n} specimens": lambda n=n: growth(n) for n in (50, 500, 5000)},
    "bands: 4000 draws, 200 lives, 20 ratios, 3 probabilities": bands,
    "damage of a history of a million points": history,
    "critical planes of 100,000 sinusoidal cases": planes,
}


def run(*command):
    """The seconds that a process takes, and the numbers on its last line."""
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    return time.perf_counter() - started, *map(float, done.stdout.splitlines()[-1].split())


def measure(name):
    warnings.simplefilter("ignore")
    step = STEPS[name]()
    started = time.perf_counter()
    ess = step()
    print(
        (time.perf_counter() - started) / (FURTHER_FITS if STEPS[name] is further_fit else 1),
        ess,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


if __name__ == "__main__":
    options = arguments(__doc__, step="", repeats=3)
    if options.step:
        sys.exit(measure(options.step))
    peer = str(Path(__file__).with_name("handwritten.py"))
    scripts = {
        "hand-written script, PyMC's NUTS": (peer, "pymc"),
        "hand-written script, nutpie": (peer, "nutpie"),
        "first fit in a new process": ("-c", FIRST_FIT),
    }
    # The best of several runs has warm disk caches.
    rows = {
        name: min(run(*command) for _ in range(options.repeats))
        for name, command in scripts.items()
    }
    # Whether a candidate needs a retry depends on the seed.
    analyses = [run("-c", ANALYSIS.format(seed)) for seed in ANALYSIS_SEEDS]
    rows["analysis in a new process, mean of five seeds"] = np.mean(analyses, axis=0)
    rows["the slowest of those"] = max(analyses)
    rows |= {name: run(__file__, "--step", name)[1:] for name in STEPS}
    table = pd.DataFrame(rows.values(), rows, ["seconds", "least ESS", "peak MB"])
    table.insert(1, "of the faster script", table["seconds"] / table["seconds"].iloc[:2].min())
    table.insert(3, "ESS per second", table["least ESS"] / table["seconds"])
    show(table.round(3).reset_index(names="step"), "Speed")
