"""Every real campaign, whole: the time of an analysis, and whether `fit` notices a poor scatter."""

import time

import corpus
import pandas as pd
from campaigns import arguments, run_jobs, show

import snfield as sn


def timed(folder, name):
    """With only what the campaign's source states."""
    campaign = corpus.campaigns(folder)[name]
    import snfield.sampling.nuts  # noqa: F401  (so that the first campaign does not pay for imports)

    started = time.perf_counter()
    fit = sn.analyse(
        campaign.tests, **campaign.known, material=campaign.material, seed=5, progress=False
    )
    findings = str(fit.diagnostics)
    return {
        "seconds": time.perf_counter() - started,
        "converged": fit.diagnostics.ok,
        "lost a candidate": "would have had" in findings,
        "unusual": "overruled" in findings,
    }


def noticed(folder, name):
    campaign = corpus.campaigns(folder)[name]
    fits = {
        scatter: sn.fit(
            campaign.tests, **campaign.strengths, scatter=scatter, seed=5, progress=False
        )
        for scatter in ("life", "strength")
    }
    scores = sn.compare(fits).table["elpd"]
    return [
        {
            "scatter": scatter,
            "lag": scores.drop(scatter).item() - scores[scatter],
            "cautioned": "clearly better" in str(fit.diagnostics),
        }
        for scatter, fit in fits.items()
    ]


if __name__ == "__main__":
    options = arguments(__doc__, data=True)
    jobs = [(str(options.data), name) for name in corpus.campaigns(options.data)]
    table = run_jobs(timed, jobs, options)
    seconds = table.pop("seconds").quantile([0.5, 0.9, 1]).set_axis(["median", "90 %", "slowest"])
    show(pd.DataFrame([{"campaigns": len(table), **table.sum(), **seconds}]), "analyse")
    table = run_jobs(noticed, jobs, options)
    groups = table.groupby(["scatter", pd.cut(table["lag"], [-1e9, 2, 4, 6, 1e9])], observed=True)
    show(groups["cautioned"].agg(["size", "sum"]).reset_index(), "fit's caution, by its lag")
