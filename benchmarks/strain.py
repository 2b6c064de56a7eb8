"""Strain-life curves on real series: learning the priors' widths, and predicting withheld tests.

`--data` is a folder with campaigns.csv and tests.csv. Every third test, in order of strain, is
withheld, starting from each of the first three in turn. It is predicted under priors that were
learned without that series' source. The peer is a straight line of ln N on ln strain through the
failures, with Student's t as its prediction.
"""

import json
import time
from functools import partial

import numpy as np
import pandas as pd
from campaigns import arguments, run_jobs, show
from scipy import optimize, special, stats

import snfield as sn
from snfield.model import density, strain
from snfield.model.learned import FREEDOM
from snfield.posterior.posterior import posterior_of

#: The priors under which each series is fitted once. Its draws are then reweighted.
WIDE = dict.fromkeys(strain.LEARNED, 0.6) | {
    "plastic_strain": 1.3,
    "plastic_exponent": 0.4,
    "scatter in strength": (-2.3, 0.8),
    "scatter in life": (-1.0, 0.8),
}


def series(folder, name):
    """The tests in order of strain, and the keywords that the source states."""
    about, tests = (pd.read_csv(f"{folder}/{file}.csv") for file in ("campaigns", "tests"))
    tests = tests[tests["campaign"] == name].drop(columns="campaign").dropna(axis=1, how="all")
    known = about.set_index("campaign").loc[name, ["modulus", "ultimate_strength"]].dropna()
    tests = tests.sort_values("strain_amplitude", kind="stable", ignore_index=True)
    keywords = dict(known) if "modulus" in known else {}
    return tests, keywords | {
        "control": "strain",
        "cycles_unit": "cycles",
        "seed": 1,
        "progress": False,
    }


def wide_draws(folder, name):
    """Draws of each variable's distance from its closed form, and of ln sigma."""
    strain.LEARNED.update(WIDE)
    tests, keywords = series(folder, name)
    rows = []
    for scatter in ("strength", "life"):
        member = posterior_of(sn.fit(tests, scatter=scatter, **keywords)).leading
        state = {key: values[::10, 0] for key, values in member.draws.state.items()}
        draws = {f"scatter in {scatter}": state["scatter"]}
        for key in strain.CURVE_VARIABLES if scatter == "strength" else ():
            given = key == "elastic_strain" and "ultimate_strength" in keywords
            centre = density.level_prior(member.model.constants, key).centre
            draws[key + (", given the strength" if given else "")] = state[key] - centre
        rows += [{"name": name, "prior": key, "draws": v.tolist()} for key, v in draws.items()]
    return rows


def learned(table):
    """The priors under which these series are most likely, with each source counting once."""
    found = {}
    for key, own in table.groupby("prior"):
        draws, free_centre = np.array(own["draws"].tolist()), key.startswith("scatter")
        weights = 1 / own.groupby("source")["name"].transform("size").to_numpy()
        centre, scale = WIDE[key] if free_centre else (0.0, WIDE[key])
        family = partial(stats.t.logpdf, df=FREEDOM) if free_centre else stats.norm.logpdf
        before = family(draws, loc=centre, scale=scale)

        def loss(x, draws=draws, weights=weights, before=before, free=free_centre, family=family):
            after = family(draws, loc=x[0] if free else 0.0, scale=np.exp(x[1]))
            return -weights @ special.logsumexp(after - before, axis=1)

        centre, log_scale = optimize.minimize(loss, [centre, np.log(scale)]).x
        scale = round(float(np.exp(log_scale)), 2)
        found[key] = (round(float(centre), 2), scale) if free_centre else scale
    return found


def line(kept, hidden):
    """The peer's distribution of ln N at each hidden test."""
    x, y = np.log(kept.loc[kept["runout"] == 0, ["strain_amplitude", "cycles"]].to_numpy().T)
    at, (slope, intercept) = np.log(hidden["strain_amplitude"]), np.polyfit(x, y, 1)
    variance = np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2)
    variance *= 1 + 1 / len(x) + (at - x.mean()) ** 2 / (len(x) * x.var())
    return stats.t(len(x) - 2, intercept + slope * at, np.sqrt(variance))


def whole(folder, name):
    tests, keywords = series(folder, name)
    start = time.process_time()
    found = sn.analyse(tests, **keywords).diagnostics
    row = {"converged": found.ok, "seconds on one core": time.process_time() - start}
    return row | {"lost a candidate": "would have had" in str(found)}


def predicted(folder, name, priors, first):
    strain.LEARNED.update(json.loads(priors))
    tests, keywords = series(folder, name)
    hidden = tests[first::3]
    kept = tests.drop(hidden.index)
    fit, peer = sn.analyse(kept, **keywords), line(kept, hidden)
    at = hidden.rename_axis("test").to_xarray()
    before, after = (
        fit.failure_probability(strain_amplitude=at["strain_amplitude"], cycles=at["cycles"] * step)
        .mean(("chain", "draw"))
        .values
        for step in np.exp([-1e-3, 1e-3])
    )
    failed, log_cycles = hidden["runout"].to_numpy() == 0, np.log(hidden["cycles"])
    ours = np.log(np.where(failed, (after - before) / 2e-3, 1 - after).clip(1e-300))
    theirs = np.where(failed, peer.logpdf(log_cycles), peer.logsf(log_cycles))
    safe = fit.design_life(strain_amplitude=at["strain_amplitude"], preset="B-basis").values
    return {
        "first": first + 1,
        "score": ours.mean(),
        "score of the line": theirs.mean(),
        "in the 90 % interval": np.mean(np.abs(after[failed] - 0.5) < 0.45),
        "in that of the line": np.mean(np.abs(peer.cdf(log_cycles)[failed] - 0.5) < 0.45),
        "broke before the B-basis life": np.mean(failed & (hidden["cycles"] < safe)),
    }


if __name__ == "__main__":
    options = arguments(__doc__, data=True)
    sources = pd.read_csv(options.data / "campaigns.csv").set_index("campaign")["source"]
    draws = run_jobs(wide_draws, [(str(options.data), name) for name in sources.index], options)
    draws["source"] = draws["name"].map(sources)
    print("Learned from all series:", json.dumps(learned(draws), indent=1), flush=True)
    without = {
        source: json.dumps(learned(draws[draws["source"] != source])) for source in set(sources)
    }
    table = run_jobs(whole, [(str(options.data), name) for name in sources.index], options)
    summary = table.astype(float).agg(["mean", "median", "max"]).T.round(3)
    show(summary.reset_index(names="per series"), f"{len(table)} whole series")
    jobs = [
        (str(options.data), k, without[s], first) for k, s in sources.items() for first in range(3)
    ]
    table = run_jobs(predicted, jobs, options)
    means = pd.concat([table.groupby("first").mean(), table.drop(columns="first").agg(["mean"])])
    show(means.round(3).reset_index(names="first withheld"), "Means over the series")
    # One wrong entry in a table can decide a mean of log scores.
    gains = (table["score"] - table["score of the line"]).sort_values()
    summary = {
        "mean": gains.mean(),
        "without the worst": gains[1:].mean(),
        "median": gains.median(),
    }
    summary |= {"worst": gains.min(), "share above zero": (gains > 0).mean()}
    show(pd.DataFrame([summary]).round(3), "Gain over the line")
