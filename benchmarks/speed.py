"""Time and memory, each in a fresh process, with peers measured in the same run."""

import compileall
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from calibration import RATIOS, ULTIMATE, draw_truth
from campaigns import arguments, show

import snfield as sn

FURTHER_FITS = 10
LOADS = (
    "import sys, numpy as np, xarray as xr, snfield as sn; random = np.random.default_rng(0); "
    "a, m = (xr.DataArray(random.uniform(*k, 20_000), dims='load') for k in ((40, 120), (-60, "
    "120)))"
    "; sn.load(sys.argv[1]).design_life(stress_amplitude=a, stress_mean=m, preset='B-basis')"
)
ANALYSIS = (
    "import sys, snfield as sn; sn.analyse(sn.datasets.st52(), ultimate_strength=579, "
    "material='weld', seed=int(sys.argv[1]), progress=False)"
)


def st52():
    options = {"ultimate_strength": 579, "fatigue_limit": 58.57, "seed": 1, "progress": False}
    return sn.fit(sn.datasets.st52(), **options), options


def further_fit():
    fit, options = st52()
    loads = {"stress_range": fit.tests.stress_range[3:], "stress_ratio": fit.tests.stress_ratio[3:]}
    campaigns = [sn.simulate(fit, **loads, seed=seed) for seed in range(FURTHER_FITS)]
    return lambda: [sn.fit(tests, **options) for tests in campaigns]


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
    return lambda: woehler.MaxLikeFull(frame.fatigue_data).analyze()


def growth(specimens):
    """Every specimen has a stress of its own, so that replicates share no work."""
    truth = draw_truth(np.random.default_rng(0), "right", RATIOS[3])
    ratios, lives = np.resize(RATIOS[3], specimens), np.geomspace(3e4, 3e6, specimens)
    ranges = [truth[r].curve.strength(cycles=n) for r, n in zip(ratios, lives, strict=True)]
    tests = sn.simulate(truth, stress_range=ranges, stress_ratio=ratios, runout_cycles=3e6, seed=1)
    st52()
    return lambda: sn.analyse(tests, ultimate_strength=ULTIMATE, seed=1, progress=False)


def nodes(count):
    fit = sn.analyse(sn.datasets.st52(), material="weld", ultimate_strength=579, seed=1)
    values = np.random.default_rng(0).uniform((10, -60), (120, 120), (count, 2))
    table = pd.DataFrame(values, columns=["stress_amplitude", "stress_mean"])
    return lambda: fit.assess_nodes(table, preset="B-basis")


def bands():
    fit, _ = st52()
    grid = {"cycles": np.geomspace(1e4, 1e8, 200), "stress_ratio": np.linspace(-3, 0.5, 20)}
    return lambda: fit.psn(**grid)


def history():
    fit, _ = st52()
    stresses = 20 + 45 * np.random.default_rng(0).normal(size=1_000_000)
    return lambda: fit.damage(sn.count_cycles(stresses))


def planes():
    values = np.random.default_rng(0).uniform(0, 180, (5, 100_000))
    loads = dict(zip(sn.multiaxial.MultiaxialTests.load_columns, values, strict=True))
    return lambda: sn.multiaxial.critical_plane(**loads)


STEPS = {
    "a further fit on new data, mean of ten": further_fit,
    "pyLife MaxLikeFull, 54 tests": pylife_likelihood,
    **{f"an analysis of {n} specimens": lambda n=n: growth(n) for n in (50, 500, 5000)},
    **{f"design lives of {n} nodes": lambda n=n: nodes(n) for n in (10**4, 10**5, 10**6)},
    "bands: 4000 draws, 200 lives, 20 ratios, 3 probabilities": bands,
    "damage of a history of a million points": history,
    "critical planes of 100,000 sinusoidal cases": planes,
}


def run(*command):
    """The seconds that a process takes, and what it prints."""
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, done.stdout


def measure(name):
    warnings.simplefilter("ignore")
    step = STEPS[name]()
    started = time.perf_counter()
    step()
    seconds = (time.perf_counter() - started) / (FURTHER_FITS if STEPS[name] is further_fit else 1)
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    print(seconds, max(resource.getrusage(who).ru_maxrss for who in whose) / 1024)


def whole_processes(seed, folder):
    """The seconds of each process, one after another, so that all meet the same machine."""
    python, here = sys.executable, Path(__file__).parent
    snfield, fit = Path(python).with_name("snfield"), f"{folder}/fit.nc"
    analyse = snfield, "analyse", here.parent / "models/st52-analysis.toml", "--out", folder
    load = "--stress-range", "140", "--stress-ratio", "0"
    commands = {
        "hand-written script, PyMC's NUTS": (python, here / "handwritten.py", "pymc"),
        "hand-written script, nutpie": (python, here / "handwritten.py", "nutpie"),
        "snfield analyse": (*analyse, "--seed", str(seed)),
        "snfield analyse --pdf": (*analyse, "--seed", str(seed), "--pdf"),
        "sn.analyse": (python, "-c", ANALYSIS, str(seed)),
        "import xarray": (python, "-c", "import xarray"),
        "snfield predict": (snfield, "predict", fit, *load),
        "design_life of 20,000 loads": (python, "-c", LOADS, fit),
    }
    return {name: run(*command)[0] for name, command in commands.items()}


if __name__ == "__main__":
    options = arguments(__doc__, step="", repeats=5, steps=1)
    if options.step:
        sys.exit(measure(options.step))
    # pip does this when it installs a package, and has done so for the peer's libraries.
    compileall.compile_dir(Path(sn.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        # The first round only warms the disk caches. Whether a retry is needed depends on the seed.
        rounds = [whole_processes(seed, folder) for seed in range(options.repeats + 1)][1:]
    table = pd.DataFrame(rounds).agg(["mean", "max"]).T
    table["of the faster script"] = table["mean"] / table["mean"].iloc[:2].min()
    table["of importing xarray"] = table["mean"] / table.at["import xarray", "mean"]
    show(table.round(2).reset_index(names="process"), "Whole processes, in seconds")
    if options.steps:
        rows = {name: run(sys.executable, __file__, "--step", name)[1].split() for name in STEPS}
        table = pd.DataFrame(rows.values(), rows, ["seconds", "peak MB"]).astype(float)
        show(table.round(2).reset_index(names="step"), "Single steps")
