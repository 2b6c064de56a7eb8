"""The corpus of real campaigns, its five prediction tasks, and their scores."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from withheld import straight_lines

import snfield as sn

TASKS = ("long", "six", "middle", "highest", "one")
_WINDOW, _FLOOR = 1.1, 1e-4


class Campaign(NamedTuple):
    name: str
    tests: sn.FatigueTests
    #: "ratios", "long" or "groups".
    set: str
    material: str
    #: What must be left out with it: its source, or for the laminates its material.
    fold: str
    #: The static strengths that its source gives, where no test exceeds them.
    known: dict

    @property
    def strengths(self):
        """With 1.5 times the largest peak for an ultimate strength that is not known."""
        return {"ultimate_strength": 1.5 * self.tests.stress("peak").max()} | self.known


def _known(row, tests):
    peaks = {"ultimate_strength": tests.stress("max"), "compressive_strength": -tests.stress("min")}
    if not row.compressive_strength > peaks["compressive_strength"].max():
        peaks = {"ultimate_strength": tests.stress("peak")}
    return {
        name: getattr(row, name) for name, peak in peaks.items() if getattr(row, name) > peak.max()
    }


@cache
def campaigns(folder):
    """Every campaign by name."""
    table, found = pd.read_csv(Path(folder) / "tests.csv"), {}
    for row in pd.read_csv(Path(folder) / "campaigns.csv").itertuples():
        rows = table[table["campaign"] == row.campaign].drop(columns="campaign")
        rows = rows if row.set == "groups" else rows.drop(columns="group")
        tests = sn.read_tests(rows, unit="MPa")
        material = row.family if row.family in ("weld", "composite") else "metal"
        fold = row.material.split()[0] if material == "composite" else row.source
        found[row.campaign] = Campaign(
            row.campaign, tests, row.set, material, fold, _known(row, tests)
        )
    return found


def withheld(campaign, task):
    """Which tests a task withholds, or None if it does not apply to this campaign."""
    tests = campaign.tests
    stress, failed = tests.stress_range, ~tests.runout
    if task in ("middle", "highest"):
        ratios = tests.ratios[::-1]
        if campaign.set != "ratios" or len(ratios) < 3:
            return None
        return tests.stress_ratio == ratios[len(ratios) // 2 if task == "middle" else -1]
    if task == "one":
        counts = [np.sum(tests.stress_ratio == ratio) for ratio in tests.ratios]
        kept = tests.ratios[np.argmax(counts)]
        return tests.stress_ratio != kept if campaign.set == "ratios" else None
    if campaign.set != "long":
        return None
    if task == "long":
        unseen = stress <= np.quantile(stress[failed], 1 / 3)
        enough = np.sum(failed & ~unseen) >= 7 and len(set(stress[failed & ~unseen])) >= 3
        return unseen if enough else None
    kept = [part[len(part) // 2] for part in np.array_split(np.argsort(stress, kind="stable"), 6)]
    return ~np.isin(np.arange(len(tests)), kept) if failed[kept].sum() >= 4 else None


def cases(folder):
    """Each (task, campaign name) that is scored."""
    every = campaigns(folder).values()
    return [(task, c.name) for task in TASKS for c in every if withheld(c, task) is not None]


def scores(fit, unseen):
    """How well a fit predicts tests that it has not seen."""
    stress, cycles, ratio = (
        xr.DataArray(getattr(unseen, name), dims="test")
        for name in ("stress_range", "cycles", "stress_ratio")
    )

    def failed_by(life):
        shares = fit.failure_probability(cycles=life, stress_range=stress, stress_ratio=ratio)
        return shares.mean(("chain", "draw")).values

    failed, at_life = ~unseen.runout, failed_by(cycles)
    density = (failed_by(cycles * _WINDOW) - failed_by(cycles / _WINDOW)) / (2 * np.log(_WINDOW))
    median = sn.band(fit.strength(cycles=cycles, stress_ratio=ratio))["median"]
    design = fit.design_strength(cycles=cycles, stress_ratio=ratio, preset="B-basis")
    miss, margin = (np.log(a / b).values[failed] for a, b in ((median, stress), (stress, design)))
    return {
        "log score": np.log(np.maximum(np.where(failed, density, 1 - at_life), _FLOOR)).mean(),
        "error": np.abs(miss).mean(),
        "bias": miss.mean(),
        "early": np.mean(failed & (at_life < 0.05)),
        "unsafe": np.sum(margin < 0) / len(unseen),
        "margin": np.median(margin),
    }


def lines_error(kept, unseen):
    """The error of a Basquin line per ratio, joined by straight lines in the Haigh plane."""
    failures = unseen.select(~unseen.runout)
    slopes = sn.core.mean_ratio(kept.ratios) - sn.core.mean_ratio(failures.stress_ratio[0])
    above, below = kept.ratios[slopes > 0], kept.ratios[slopes < 0]
    pair = (above[-1], below[0]) if len(above) else below[:2]
    with np.errstate(invalid="ignore"):
        return np.abs(np.log(straight_lines(kept, *pair, failures) / failures.stress_range)).mean()


def summary(table):
    """The mean over campaigns of each score, by task; the tasks between ratios by material too."""
    between = table["task"].isin(["middle", "highest", "one"])
    kind = np.where(table["material"] == "composite", ", composites", ", not composites")
    groups = table.groupby(table["task"] + np.where(between, kind, ""), sort=False)
    means = groups.mean(numeric_only=True).round(3)
    return pd.concat([groups.size().rename("campaigns"), means], axis=1).reset_index(names="task")
