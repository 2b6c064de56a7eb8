import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import xarray as xr

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
OPTIONS = {"by": "stress_ratio", "curve": "basquin", "seed": 1, "progress": False}


@pytest.fixture(scope="module")
def reference():
    with ThreadPoolExecutor(1) as executor:
        return sn.fit_many(sn.datasets.st52(), **OPTIONS, executor=executor).drop_vars("file")


def test_a_killed_study_resumes_and_workers_do_not_matter(reference, tmp_path):
    code = (
        f"import snfield as sn; sn.fit_many(sn.datasets.st52(), **{OPTIONS}, folder='.', workers=1)"
    )
    process = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path)
    while process.poll() is None and not list(tmp_path.glob("fits/[!.]*.nc")):
        time.sleep(0.02)
    process.kill()
    process.wait()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("fits/[!.]*.nc")}
    assert 0 < len(finished) < 4
    resumed = sn.fit_many(sn.datasets.st52(), **OPTIONS, folder=tmp_path, workers=2)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    xr.testing.assert_equal(resumed.drop_vars("file"), reference)


def test_a_dask_cluster_gives_the_same(reference, root, tmp_path, cli):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        options = "--by", "stress_ratio", "--curve", "basquin", "--seed", 1, "--out", tmp_path
        done = cli(
            "study",
            root / "src/snfield/data/st52_welded.csv",
            *options,
            "--scheduler",
            cluster.scheduler_address,
        )
    assert done.status == 0
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "study.nc", engine="h5netcdf")["slope"], reference["slope"]
    )


def test_a_failure_spares_the_rest_and_cautions_and_units_are_reported():
    frame = sn.datasets.st52().to_frame()
    one = frame.query("stress_ratio == -3")
    campaigns = {
        "good": one,
        "other ratios": frame.query("stress_ratio > -2"),
        "unbroken": one.assign(runout=True),
        "one level": one.query("stress_range == 220"),
        "ksi": pd.DataFrame(one.to_dict("list")).rename(columns={"stress_range": "range [ksi]"}),
    }
    options = {"curve": "basquin", "seed": 1, "progress": False}
    with ThreadPoolExecutor(1) as executor, pytest.warns(sn.MethodWarning) as caught:
        study = sn.fit_many(campaigns, **options, executor=executor)
    assert study["converged"].values.tolist() == [True, True, False, True, True]
    assert "no failures" in study["error"].sel(group="unbroken").item()
    fitted = study["slope"].sel(statistic="median").notnull().sum("stress_ratio")
    assert fitted.values.tolist() == [1, 2, 0, 1, 1]
    warned = " ".join(str(item.message) for item in caught)
    for words in ("(unbroken) failed", "(one level) have cautions", "in MPa and ksi"):
        assert words in warned


def test_a_damaged_fit_is_made_again_and_no_other(reference, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        options = OPTIONS | {"folder": tmp_path, "executor": executor}
        damaged, *others = (
            tmp_path / name for name in sn.fit_many(sn.datasets.st52(), **options)["file"].values
        )
        damaged.write_bytes(damaged.read_bytes()[:-5000])
        written = [path.stat().st_mtime_ns for path in others]
        with pytest.warns(sn.MethodWarning, match="damaged, so that fit is made again"):
            again = sn.fit_many(sn.datasets.st52(), **options)
    xr.testing.assert_equal(again.drop_vars("file"), reference)
    assert written == [path.stat().st_mtime_ns for path in others]
    assert sn.load(damaged).diagnostics.ok


def test_another_fit_under_a_finished_ones_name_is_refused_and_kept(tmp_path):
    tests = sn.datasets.st52().to_frame().query("stress_ratio == -3")
    curve = sn.priors.from_fit(sn.fit(tests, curve="basquin", seed=2, progress=False), widen=2)
    model = {"curve": "basquin", "priors": {"curve": curve, "shape": sn.priors.Between(2, 6)}}
    with ThreadPoolExecutor(1) as executor:
        options = OPTIONS | model | {"by": "R", "folder": tmp_path, "executor": executor}
        study = sn.fit_many(tests, **options)
        xr.testing.assert_equal(sn.fit_many(tests, **options), study)
        path, seed = tmp_path / study["file"].item(), study["seed"].item()
        for table, change in ((tests[1:], {}), (tests, {"ultimate_strength": 579})):
            sn.fit(table, **model, **change, seed=seed, progress=False).save(path)
            written = path.read_bytes()
            with pytest.raises(sn.InputError, match="other tests or settings"):
                sn.fit_many(tests, **options)
            assert path.read_bytes() == written


GUARDED = """
from dataclasses import dataclass
import sys
import snfield as sn

if __name__ == "__main__":
    @dataclass(frozen=True, kw_only=True)
    class Own(sn.core.Basquin):
        pass

    sn.register_curve("own", Own)
    tests = sn.datasets.st52()
    options = {"curve": "own", "draws": 100, "retry": False, "seed": 1, "progress": False}
    folder, group = sys.argv[1], tests.select(tests.stress_ratio == 0)
    study = sn.fit_many([group], folder=folder, workers=1, **options)
    assert study["error"].item() == "", study["error"].item()
    print(sn.load(f"{folder}/{study.file.item()}").specification["curve"])
"""


def test_workers_get_a_curve_that_was_registered_under_the_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(GUARDED)
    done = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True)
    assert done.stdout.strip() == "own", done.stderr


def quickly(table, **options):
    quick = {"curve": "basquin", "draws": 100, "retry": False, "seed": 1, "progress": False}
    with ThreadPoolExecutor(1) as executor:
        return sn.fit_many(table, executor=executor, **quick, **options)


def test_the_spellings_of_a_level_make_one_group(root):
    with pytest.warns(sn.MethodWarning, match="count as one"):
        study = quickly(root / "tests/data/inputs/groups-spelling.csv", by="Surface")
    assert study["tests"].to_series().to_dict() == {"machined": 12, "peened": 12}


def test_a_saved_fit_is_made_again_when_a_covariate_was_corrected(root, tmp_path):
    table = sn.read_tests(root / "tests/data/inputs/covariate-thousands.csv").to_frame()
    for hottest in ("105", "1050"):
        campaign = table.replace({"temperature": {"1050": hottest}})
        study = quickly([campaign], covariates=["temperature"], folder=tmp_path)
        assert hottest in sn.load(tmp_path / study["file"].item()).tests.labels["temperature"]


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_each_group_gets_its_key_figures_and_design_strength(root, tmp_path):
    study = quickly(root / "models/groups-simulated.csv", by="surface", cycles=3e5, folder=tmp_path)
    own = study.sel(group="peened")
    fit = sn.load(tmp_path / own["file"].item())
    design = fit.design_strength(cycles=3e5, preset="B-basis")
    assert own["design_strength"].item() == pytest.approx(design.item())
    assert own["design_strength"] > 1.05 * study["design_strength"].sel(group="machined")
