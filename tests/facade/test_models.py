"""PyMC models in the hands of a user: sampled by PyMC, extended, and with a curve of their own."""

import re
import subprocess
import sys
from dataclasses import dataclass

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

import snfield as sn
from snfield.core.curves import CURVES
from snfield.report.style import new_figure

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUIET = {"seed": 1, "progress": False}
#: The settings that the manual gives.
PLAIN = {"nuts_sampler": "pymc", "init": "adapt_diag", "target_accept": 0.95, "chains": 4}
SILENT = {"cores": 1, "progressbar": False, "random_seed": 1}


def assert_agree(first, second):
    """The means of two runs' draws differ by no more than four Monte Carlo errors."""
    draws = [np.log(run).to_dataset(name="x") for run in (first, second)]
    error = np.hypot(*(az.mcse(run)["x"].values for run in draws))
    means = [run["x"].mean(("chain", "draw")).values for run in draws]
    assert np.all(np.abs(means[0] - means[1]) < 4 * error)
    np.testing.assert_allclose(*(run["x"].std(("chain", "draw")) for run in draws), rtol=0.15)


def plain_and_fast(tests, **options):
    model = sn.build_model(tests, **options)
    trace = pm.sample(model=model, **PLAIN, **SILENT)
    theirs, ours = sn.from_trace(model, trace), sn.fit(tests, **options, **QUIET)
    assert theirs.diagnostics.max_rhat <= 1.01
    at = {"cycles": 3e5, "stress_ratio": ours.tests.ratios, "failure_probability": 0.05}
    assert_agree(theirs.strength(**at), ours.strength(**at))
    return model, trace, theirs


def assert_arviz_works(trace):
    loo = az.loo(trace, var_name="cycles")
    assert np.isfinite(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo)
    if hasattr(az, "plot_ppc"):
        az.plot_ppc(trace, num_pp_samples=5)
        az.plot_ppc(trace, group="prior", num_pp_samples=5)
        az.plot_loo_pit(trace, y="cycles")
    else:
        az.plot_ppc_dist(trace, num_samples=5)
        az.plot_ppc_dist(trace, group="prior_predictive", num_samples=5)
        az.plot_loo_pit(trace)
    plt.close("all")


def test_plain_sampling_of_the_default_model_gives_a_full_fit(tmp_path):
    model, trace, fit = plain_and_fast(sn.datasets.st52(), ultimate_strength=579)
    assert fit.model is model
    fit.save(tmp_path / "fit.nc")
    xr.testing.assert_identical(sn.load(tmp_path / "fit.nc").haigh(), fit.haigh())
    fit.report(tmp_path / "report.html")
    with pytest.raises(sn.InputError, match="another model"):
        sn.from_trace(sn.build_model(fit.tests, ultimate_strength=700), trace)
    with pytest.raises(sn.InputError, match="not a PyMC model from build_model"):
        sn.from_trace(pm.Model(), trace)


def test_plain_sampling_with_scatter_in_strength(reference_data):
    plain_and_fast(
        reference_data / "hcf_three_ratios.csv", ultimate_strength=150, scatter="strength"
    )


def test_pymcs_and_arvizs_tools_work_with_runouts_and_another_sampler():
    tests = sn.datasets.st52().to_frame().query("stress_ratio == -3")
    tests = tests.assign(runout=tests["cycles"] > 5e5, cycles=tests["cycles"].clip(0, 5e5))
    fast = sn.fit(tests, curve="basquin", **QUIET)
    with fast.model:
        trace = pm.sample(step=pm.Slice(), chains=2, **SILENT)
        pm.compute_log_likelihood(trace, progressbar=False)
        pm.sample_posterior_predictive(
            trace, extend_inferencedata=True, random_seed=1, progressbar=False
        )
        prior = pm.sample_prior_predictive(200, random_seed=1)
    (trace.extend if hasattr(trace, "extend") else trace.update)(prior)
    fit = sn.from_trace(fast.model, trace)
    assert_agree(fit.strength(cycles=2e5), fast.strength(cycles=2e5))
    per_cycle = fit.trace["log_likelihood"]["cycles"] - np.log(fit.tests.cycles) * ~fit.tests.runout
    np.testing.assert_allclose(trace["log_likelihood"]["cycles"], per_cycle, atol=1e-6)

    risk = fit.failure_probability(cycles=5e5, stress_range=140).mean().item()
    lowest = np.flatnonzero(fit.tests.stress_range == 140)
    for found in (trace, fit.trace):
        lives = found["posterior_predictive"]["cycles"].isel(specimen=lowest)
        assert lives.max() == 5e5
        assert (lives < 5e5).mean().item() == pytest.approx(risk, abs=0.02)
        assert_arviz_works(found)


@pytest.mark.parametrize("kind", ["multiaxial", "level"])
def test_the_other_models_have_every_group(kind, root):
    if kind == "level":
        fit = sn.fit(sn.build_model([5e4, 6e4, 7.5e4, 9e4, 7e4]), **QUIET)
    else:
        fit = sn.fit(root / "models/multiaxial-simulated.csv", **QUIET)
    assert (
        {v.name for v in fit.model.deterministics} == set(fit.posterior) == set(fit.trace["prior"])
    )
    before, after = (np.log(fit.trace[f"{k}_predictive"]["cycles"]) for k in ("prior", "posterior"))
    assert (before.std(("chain", "draw")) > after.std(("chain", "draw"))).mean() > 0.9
    assert np.abs(after.median(("chain", "draw")) - np.log(fit.tests.cycles)).median() < 0.4


@pytest.fixture(scope="module")
def page(root):
    """The names that the manual's page leaves behind."""
    blocks = re.findall(r"```python\n(.*?)```", (root / "docs/pymc.md").read_text("utf-8"), re.S)
    names = {"__name__": "__main__"}
    exec("\n".join(blocks), names)
    yield names
    del CURVES["nishijima"]


@pytest.mark.xdist_group("page")
def test_an_added_term_is_recovered_and_saved(page, tmp_path):
    fit = page["fit"]
    band = sn.band(fit.posterior["effect"], credibility=0.99)
    assert fit.diagnostics.ok
    assert -0.12 < band["lower"] < -0.08 < band["upper"] < -0.04
    assert fit.strength(cycles=1e6).median() == pytest.approx(180, rel=0.05)
    fit.save(tmp_path / "fit.nc")
    script = (
        "import sys; sys.modules['pymc'] = None; import snfield as sn; fit = sn.load('fit.nc'); "
        "fit.report('report.html'); print(float(fit.posterior['effect'].mean()))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert float(done.stdout) == fit.posterior["effect"].mean(), done.stderr
    # With the shift left out, the lives would scatter far more about the curve.
    assert fit.trace["log_likelihood"]["cycles"].mean() > -0.5


@pytest.mark.xdist_group("page")
def test_a_lacking_operation_is_compiled_and_gives_the_same(page):
    with pm.Model() as model:
        effect = pm.Normal("effect", 0, 0.1)
        shift = pt.arcsinh(pt.sinh(effect)) * page["porosity"]
        sn.build_model(page["porous"], curve="basquin", log_strength_shift=shift)
    with pytest.warns(sn.MethodWarning, match="nutpie compiled"):
        fit = sn.fit(model, **QUIET)
    assert_agree(np.exp(fit.posterior["effect"]), np.exp(page["fit"].posterior["effect"]))


def test_a_hierarchy_with_labels_takes_the_fast_route(tmp_path):
    frame = sn.datasets.st52().to_frame()
    heat = np.arange(len(frame)) % 3
    frame["stress_range"] *= np.array([1.0, 0.9, 1.1])[heat]
    with pm.Model(coords={"heat": ["A", "B", "C"]}) as model:
        offset = pm.Normal("raw", dims="heat") * pm.HalfNormal("spread", 0.1)
        offset = pm.Deterministic("offset", offset - offset.mean(), dims="heat")
        sn.build_model(
            frame, ultimate_strength=579, log_strength_shift=offset[pm.Data("heat_of", heat)]
        )
    fit = sn.fit(model, **QUIET)
    assert fit.diagnostics.ok
    assert "compiled" not in str(fit.diagnostics)
    fit.save(tmp_path / "fit.nc")
    table = sn.load(tmp_path / "fit.nc").summary().set_index("parameter")["median"]
    np.testing.assert_allclose(table[["offset[B]", "offset[C]"]], np.log([0.9, 1.1]), atol=0.03)
    with pytest.raises(sn.InputError, match="give curve to build_model"):
        sn.fit(model, curve="basquin")


@pytest.mark.xdist_group("page")
def test_a_registered_curve_is_recovered_and_named_when_missing(page, tmp_path, monkeypatch):
    truth = page["Nishijima"](A=0.15, B=7.4, C=0.01, limit=200)
    lives = np.geomspace(1e4, 1e7, 8)
    levels = truth.strength(cycles=lives)
    np.testing.assert_allclose(
        np.log(levels / 200) * (np.log(levels) + 0.15 * np.log(lives) - 7.4), 0.01
    )
    tests = sn.simulate(
        truth,
        stress_range=levels,
        stress_ratio=-1,
        replicates=6,
        runout_cycles=2e7,
        shape=25,
        scatter="strength",
        seed=1,
    )
    fit = sn.fit(tests, curve="nishijima", scatter="strength", **QUIET)
    assert fit.diagnostics.ok and page["hyperbola"].diagnostics.ok
    np.testing.assert_allclose(sn.band(fit.strength(cycles=lives))["median"], levels, rtol=0.04)
    assert sn.plots.haigh(fit, ax=new_figure().add_subplot()).lines
    assert "bend_rounding" in fit.model.named_vars

    fit.save(tmp_path / "fit.nc")
    assert sn.load(tmp_path / "fit.nc").describe() == fit.describe()
    monkeypatch.setitem(CURVES, "nishijima", sn.core.Stromeyer)
    with pytest.raises(sn.InputError, match="not this fit's"):
        sn.load(tmp_path / "fit.nc")
    monkeypatch.delitem(CURVES, "nishijima")
    with pytest.raises(sn.InputError, match=r"register_curve\('nishijima', Nishijima\)"):
        sn.load(tmp_path / "fit.nc")


def test_a_faulty_curve_is_refused():
    @dataclass(frozen=True, kw_only=True)
    class Lopsided(sn.core.Basquin):
        def log_life(self, stress_range):
            return super().log_life(2 * stress_range)

    for name, curve, message in (
        ("lopsided", Lopsided, "not the inverse"),
        ("stussi", sn.core.Basquin, "built-in"),
        ("number", 3, "derives from"),
    ):
        with pytest.raises(sn.InputError, match=message):
            sn.register_curve(name, curve)


def test_notebooks_show_tables_in_which_text_stays_text(st52_fit):
    tests = sn.read_tests(st52_fit.tests.to_frame().assign(specimen="<b>x</b>"))
    plan = st52_fit.plan_tests(cycles=3e5, stress_ratio=0, specimens=1)
    for shown in (st52_fit, tests, plan, sn.compare(st52_fit, st52_fit)):
        assert "<table" in shown._repr_html_()
    assert "&lt;b&gt;x" in tests._repr_html_()


@pytest.mark.parametrize("kind", ["fit", "analysis", "multiaxial"])
def test_the_trace_and_the_model_work_together_in_pymc(kind, st52, root):
    few = {"seed": 1, "progress": False, "draws": 50, "retry": False}
    if kind == "multiaxial":
        fit = alone = sn.fit(root / "models" / "multiaxial-simulated.csv", **few)
    elif kind == "fit":
        fit = alone = sn.fit(st52, ultimate_strength=579, **few)
    else:
        fit = sn.analyse(st52.select(st52.stress_ratio < -2), **few)
        alone = fit.candidates[name := fit.weights.idxmax()]
        assert fit.trace["posterior"]["log_scatter"].attrs["candidate"] == name
        with pytest.warns(sn.MethodWarning, match=f"that of the candidate '{name}'"):
            assert fit.model.free_RVs
    expected = (
        alone.trace["log_likelihood"]["cycles"] - np.log(fit.tests.cycles) * ~fit.tests.runout
    )
    own = np.log(alone.trace["posterior_predictive"]["cycles"])

    def options():
        return {
            "model": fit.model,
            "progressbar": False,
            "compile_kwargs": {"mode": "FAST_COMPILE"},
        }

    predicted = pm.sample_posterior_predictive(fit.trace, random_seed=1, **options())
    found = np.log(predicted["posterior_predictive"]["cycles"])
    quartiles = (np.quantile(lives, [0.25, 0.75], axis=(0, 1)) for lives in (found, own))
    assert np.abs(np.subtract(*quartiles)).mean() < 0.1
    pm.compute_log_likelihood(fit.trace, **options())
    np.testing.assert_allclose(fit.trace["log_likelihood"]["cycles"], expected, atol=1e-5)
