"""What the benchmarks share: the reference campaigns, and running jobs on every core."""

import argparse
import json
import multiprocessing
import os
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import numpy as np
import pandas as pd

import snfield as sn
from snfield.support.text import cell

_REVERSED = {"measure": "amplitude", "stress_ratio": -1}
#: Name: file, how to read it, and static strengths. Where a source gives no strength, it is taken
#: as 1.5 times the highest peak; where it gives no ratio, the tests are taken as fully reversed.
#: The concrete's stress level is a maximum over the static strength, and is taken at R = 0.
REFERENCE = {
    "st52": ("st52_welded", {}, {"ultimate_strength": 579}),
    "snl_qq1": ("snl_qq1", {}, {"ultimate_strength": 868.9, "compressive_strength": 689.7}),
    "snl_p2b": (
        "snl_p2b",
        {"where": "specimen != P2B-592"},
        {"ultimate_strength": 1545.9, "compressive_strength": 1046.9},
    ),
    "hcf_three_ratios": ("hcf_three_ratios", {}, {"ultimate_strength": 195}),
    "laminate_panel": ("laminate_panel", _REVERSED, {"ultimate_strength": 570}),
    "concrete": ("concrete", {"measure": "max", "stress_ratio": 0}, {"ultimate_strength": 1}),
    "steel_452": ("steel_452", _REVERSED, {"ultimate_strength": 566}),
    "steel_30": ("steel_30", _REVERSED, {"ultimate_strength": 500}),
}
MULTI_RATIO = ("st52", "snl_qq1", "snl_p2b", "hcf_three_ratios")


def reference(folder, name):
    """The tests of a reference campaign, and its static strengths as keywords."""
    file, reading, strengths = REFERENCE[name]
    return sn.read_tests(Path(folder) / f"{file}.csv", **reading), strengths


def arguments(description, *, data=False, **defaults):
    """The command line of a benchmark: the common options, --data if needed, and its counts."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--journal", default=os.devnull, help="a file to keep results and resume from"
    )
    if data:
        parser.add_argument("--data", type=Path, required=True, help="the reference campaigns")
    for name, value in defaults.items():
        parser.add_argument(f"--{name}", type=type(value), default=value)
    return parser.parse_args()


def _quiet():
    warnings.simplefilter("ignore", sn.SnfieldWarning)


def run_jobs(function, jobs, options):
    """A DataFrame of `function(*job)`, which returns a row or a list of rows.

    With --journal, each result is appended to that file, and a job found there is not run again.
    """
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    keyed = {f"{function.__name__}{job}": job for job in jobs}
    with open(options.journal, "a+", encoding="utf-8") as journal:
        journal.seek(0)
        done = dict(map(json.loads, journal))
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(options.workers, context, _quiet) as pool:
            running = {pool.submit(function, *keyed[key]): key for key in keyed if key not in done}
            for future in as_completed(running):
                if future.exception():
                    pool.shutdown(wait=False, cancel_futures=True)
                key, result = running[future], future.result()
                done[key] = result if isinstance(result, list) else [result]
                print(
                    json.dumps([key, done[key]], default=np.generic.item), file=journal, flush=True
                )
    return pd.DataFrame([row for key in keyed for row in done[key]])


def show(table, title):
    """Print a table as Markdown."""
    rows = [table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    print(f"\n{title}\n\n" + "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows))
