"""Our own diagnostics agree with ArviZ, and the number of cores changes no result."""

import os
import subprocess
import sys

import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

from snfield.sampling.statistics import leave_one_out, ranks, rhat_and_ess
from snfield.support.parallel import in_parallel


@pytest.mark.parametrize(("memory", "shift"), [(0, 0), (0.9, 0), (-0.5, 0), (0.5, 1.5)])
@pytest.mark.parametrize("length", [101, 1000])
def test_rhat_and_ess_are_those_of_arviz(memory, shift, length):
    noise = np.random.default_rng(0).standard_t(3, (4, length))
    draws = signal.lfilter([1], [1, -memory], noise) + shift * np.arange(4)[:, None]
    dataset = xr.Dataset({"x": (("chain", "draw"), draws)})
    rhat, ess = rhat_and_ess(draws[..., None])
    assert rhat[0] == pytest.approx(float(az.rhat(dataset)["x"]), rel=1e-6)
    assert ess[0] == pytest.approx(float(az.ess(dataset)["x"]), rel=0.01)


def test_ranks_share_ties():
    values = np.random.default_rng(0).integers(0, 9, (50, 3))
    assert (ranks(values) == stats.rankdata(values, axis=0)).all()


def test_leave_one_out_has_the_exact_scores_of_a_normal_mean():
    random = np.random.default_rng(0)
    seen = np.append(random.normal(size=19), 3.5)
    means = random.normal(seen.mean(), 1 / np.sqrt(20), (20_000, 1))
    scores, shapes = leave_one_out(stats.norm.logpdf(seen, means), efficiency=1.0)
    exact = stats.norm.logpdf(seen, (seen.sum() - seen) / 19, np.sqrt(1 + 1 / 19))
    assert scores == pytest.approx(exact, abs=0.02)
    assert shapes.argmax() == 19


def test_the_pareto_shape_is_that_of_the_weights():
    weights = stats.genpareto(0.8).rvs((100_000, 1), random_state=0) + 1
    assert leave_one_out(-np.log(weights), efficiency=1.0)[1] == pytest.approx([0.8], abs=0.12)


SCRIPT = """
import hashlib, sys
import snfield as sn
fit = sn.analyse(sn.datasets.st52(), material="weld", seed=3, draws=400, progress=False)
lives = fit.design_life(stress_range=range(100, 2100), stress_ratio=0, preset="weld")
print(hashlib.sha256(lives.values.tobytes()).hexdigest())
print(sorted({"arviz", "pytensor", "pymc", "matplotlib"} & set(sys.modules)))
"""


def test_a_seed_gives_the_same_answers_on_any_number_of_cores():
    def run(cores):
        command, told = [sys.executable, "-c", SCRIPT], os.environ | {"SNFIELD_CORES": cores}
        return subprocess.run(command, env=told, capture_output=True, text=True, check=True).stdout

    alone, shared = run("1"), run("2")
    assert alone == shared
    assert alone.splitlines()[1] == "[]"


def test_an_error_in_any_job_reaches_the_caller():
    assert in_parallel([lambda n=n: n * n for n in range(7)]) == [0, 1, 4, 9, 16, 25, 36]
    with pytest.raises(ZeroDivisionError):
        in_parallel([lambda: 1, lambda: 1 / 0])
