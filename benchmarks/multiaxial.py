"""Multiaxial criteria: predict the combined tests of real campaigns from their other tests."""

import numpy as np
import pandas as pd
from campaigns import arguments, run_jobs, show
from scipy import stats

import snfield as sn
from snfield.classical.multiaxial.loads import MultiaxialLoads

#: Of 7075-T651. The one campaign of another material has no mean stress.
ULTIMATE = 561
TASKS = {"pure": "From axial and torsion tests", "path": "From all load paths but their own"}
SCORES = ["within 3", "too long by over 3", "in the 90 % interval"]


def von_mises_goodman(known, unseen):
    """One least-squares line of the equivalent amplitude, and its 90 % prediction interval."""

    def log_equivalent(tests):
        amplitude = np.hypot(tests.stress_amplitude, np.sqrt(3) * tests.shear_amplitude)
        mean = np.hypot(tests.stress_mean, np.sqrt(3) * tests.shear_mean)
        return np.log(amplitude / (1 - mean / ULTIMATE))

    known = known.select(~known.runout)
    x, y, new = log_equivalent(known), np.log(known.cycles), log_equivalent(unseen)
    line, count = np.polyfit(x, y, 1), len(x)
    variance = np.sum((y - np.polyval(line, x)) ** 2) / (count - 2)
    leverage = 1 / count + (new - x.mean()) ** 2 / (count * x.var())
    half = stats.t.ppf(0.95, count - 2) * np.sqrt(variance * (1 + leverage))
    return np.exp(np.polyval(line, new) + np.array([[0], [-1], [1]]) * half)


def predicted(fit, unseen):
    """The median and the interval of each test. A refusal or a failed fit gives NaN: a miss."""
    found = np.full((3, len(unseen)), np.nan)
    for row in range(len(unseen) if fit.diagnostics.ok else 0):
        try:
            table = fit.predict(unseen.select([row]))
        except sn.InputError:
            continue
        found[:, row] = table[["predicted", "lower", "upper"]].iloc[0]
    return found


def scored(known, unseen, seed):
    """A row for each method and withheld failure."""
    analysis = sn.analyse(known, seed=seed, progress=False)
    fits = {"analyse": analysis, **analysis.candidates}
    fits["mwcm, ρ held"] = fits.pop("mwcm")
    fits["mwcm"] = sn.multiaxial.fit(known, seed=seed, progress=False)
    answers = {name: predicted(fit, unseen) for name, fit in fits.items()}
    answers["von Mises with Goodman"] = von_mises_goodman(known, unseen)
    for method, columns in answers.items():
        for life, median, lower, upper in zip(unseen.cycles, *columns, strict=True):
            hits = life / 3 <= median <= 3 * life, median > 3 * life, lower <= life <= upper
            yield {"method": method, **dict(zip(SCORES, hits, strict=True)), "width": upper / lower}


def campaign(file, name, task, seed):
    table = pd.read_csv(file).query("campaign == @name").drop(columns="campaign")
    tests = sn.read_tests(table)
    normal, shear = (table.filter(like=part).any(axis=1).to_numpy() for part in ("stress", "shear"))
    combined, paths = normal & shear, MultiaxialLoads.of_tests(tests).paths
    folds = [combined] if task == "pure" else [paths == path for path in np.unique(paths[combined])]
    return [
        {"campaign": name, "task": task, **row}
        for fold in folds
        for row in scored(tests.select(~fold), tests.select(fold & ~tests.runout), seed)
    ]


if __name__ == "__main__":
    options = arguments(__doc__, corpus="corpus", seed=1)
    file = f"{options.corpus}/multiaxial.csv"
    names = pd.read_csv(file)["campaign"].unique()
    jobs = [(file, name, task, options.seed) for task in TASKS for name in names]
    for task, rows in run_jobs(campaign, jobs, options).groupby("task", sort=False):
        each = rows.groupby(["method", "campaign"], sort=False)
        shares = 100 * each[SCORES].mean()
        means = shares.groupby("method", sort=False).mean().round()
        widths = np.log(each["width"].median()).groupby("method", sort=False).mean()
        show(means.assign(width=np.exp(widths).round()).reset_index(), TASKS[task])
        show(shares.loc["analyse"].round().reset_index(), "The analysis, by campaign")
