import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import snfield as sn
from snfield import multiaxial as mx

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
TIME = np.linspace(0, 2 * np.pi, 120, endpoint=False)


def history(stress_amplitude, stress_mean, shear_amplitude, shear_mean, phase_deg):
    tensors = np.zeros((len(TIME), 3, 3))
    tensors[:, 0, 0] = stress_mean + stress_amplitude * np.sin(TIME)
    tensors[:, 0, 1] = tensors[:, 1, 0] = shear_mean + shear_amplitude * np.sin(
        TIME - np.radians(phase_deg)
    )
    return tensors


def test_rho_in_tension_and_torsion():
    ratio = np.array([-1, -2 / 3, -1 / 3, 0, 1 / 3, 2 / 3])
    plane = mx.critical_plane(stress_amplitude=100, stress_mean=100 * (1 + ratio) / (1 - ratio))
    np.testing.assert_allclose(plane.rho, [1, 1.2, 1.5, 2, 3, 6])
    assert mx.critical_plane(shear_amplitude=100).rho == 0
    assert mx.critical_plane(stress_mean=[50, 0]).rho.tolist() == [np.inf, 0]


def test_ties_go_to_the_largest_normal_stress():
    assert mx.critical_plane(
        shear_amplitude=100, stress_mean=[60, -60]
    ).normal_max == pytest.approx([60, 0])
    assert mx.critical_plane(
        stress_amplitude=200, shear_amplitude=100, phase_deg=90
    ).normal_max == pytest.approx(200)


@pytest.mark.parametrize("seed", range(6))
def test_against_brute_force_and_rotation(seed):
    values = np.random.default_rng(seed).uniform(
        [20, -80, 20, -80, 0], [250, 150, 150, 80, 180 * (seed % 2)]
    )
    plane = mx.critical_plane(**dict(zip(mx.MultiaxialTests.load_columns, values, strict=True)))
    tensors = history(*values)
    theta, phi = (
        a.ravel() for a in np.meshgrid(np.radians(np.arange(0, 91, 3)), np.radians(np.arange(360)))
    )
    normals = np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
    # The shear path is an ellipse about its mean, so its longest radius is the circle's.
    traction = normals @ (tensors - tensors.mean(axis=0))
    shear = traction - normals * (traction * normals).sum(axis=-1, keepdims=True)
    assert plane.shear_amplitude == pytest.approx(np.linalg.norm(shear, axis=-1).max(), rel=1e-3)
    assert plane.normal_max == pytest.approx((plane.normal @ tensors @ plane.normal).max(), abs=0.1)

    turn = Rotation.random(rng=seed).as_matrix()
    plain, turned = (
        mx.critical_plane(stress_history=t) for t in (tensors, turn @ tensors @ turn.T)
    )
    assert turned.shear_amplitude == pytest.approx(plane.shear_amplitude, rel=1e-3)
    assert turned.rho == pytest.approx(plain.rho, abs=1e-3)
    assert turned.rho == pytest.approx(plane.rho, abs=0.03)


def test_a_triangular_shear_path_has_its_circumradius():
    tensors = np.zeros((3, 6))
    tensors[:, 4], tensors[:, 5] = 70 * np.cos(TIME[::40]) + 20, 70 * np.sin(TIME[::40])
    assert mx.critical_plane(stress_history=tensors).shear_amplitude == pytest.approx(70)


def test_both_calibrations():
    known = {"rho": [0, 1], "shear_strength": [120, 100], "slope": [9, 8]}
    susmel = mx.calibration_from_curves(**known)
    assert susmel.life(stress_amplitude=200, stress_mean=200) == pytest.approx(2e6 * 0.8**7)
    assert mx.calibration_from_curves(
        **known, rho_limit="susmel"
    ).method.rho_limit == pytest.approx(120 / (240 - 200))
    half = mx.calibration_from_curves(**known, mean_stress_sensitivity=0.5)
    assert half.life(stress_amplitude=200, stress_mean=200) == pytest.approx(2e6 * 0.9**7.5)
    with pytest.raises(sn.InputError, match="not positive"):
        susmel.shear_strength(cycles=1e6, rho=7)

    truth = {
        r: sn.core.Basquin(
            intercept=np.log(4 * (600 - 50 * rho)) / (0.1 + 0.01 * rho),
            exponent=1 / (0.1 + 0.01 * rho),
        )
        for r, rho in ((-1, 1), (0, 2), (0.5, 4))
    }
    tests = sn.simulate(
        truth,
        stress_range=[300, 400] * 3,
        stress_ratio=np.repeat(list(truth), 2),
        sigma=1e-9,
        seed=1,
    )
    paper = mx.calibrate(tests, calibration="santos")
    assert (
        paper.strength.intercept,
        paper.strength.slope,
        paper.slope.slope,
        paper.slope.r_squared,
    ) == pytest.approx((600, -50, -0.01, 1), rel=1e-5)


def test_the_posterior_recovers_a_simulated_truth_and_survives_saving(root, tmp_path):
    sn.fit(root / "models/multiaxial-simulated.csv", seed=1, progress=False).save(
        tmp_path / "fit.nc"
    )
    fit = sn.load(tmp_path / "fit.nc")
    assert fit.diagnostics.ok
    for name, value in {
        "tau_ref_at_rho_0": 120,
        "tau_ref_per_rho": -20,
        "k_at_rho_0": 9,
        "k_per_rho": -1,
    }.items():
        band = sn.band(fit.posterior[name], credibility=0.999)
        assert band["lower"] < value < band["upper"]
    life = fit.life(stress_amplitude=260, failure_probability=0.1)
    np.testing.assert_allclose(fit.strength(cycles=life, rho=1, failure_probability=0.1), 130)
    with pytest.raises(sn.InputError, match="may not be positive"):
        fit.psn(rho=8)


def test_7075_predicts_its_combined_tests(reference_data):
    tests = sn.read_tests(reference_data / "al7075_multiaxial.csv")
    combined = (tests.stress_amplitude > 0) & (tests.shear_amplitude > 0)
    fit = sn.fit(tests.select(~combined), seed=1, progress=False)
    table = fit.predict(tests.select(combined))
    assert fit.diagnostics.ok
    assert table["cycles"].between(table["lower"], table["upper"]).sum() >= 18


def test_a_rho_off_the_straight_lines_is_reported():
    # In tension ρ = 2 / (1 − R), and the shear amplitude is a quarter of the range.
    def fitted(middle_strength):
        truth = {
            ratio: sn.core.Basquin(intercept=np.log(2e6) + 8 * np.log(4 * strength), exponent=8)
            for ratio, strength in ((-1, 100), (0, middle_strength), (1 / 3, 70))
        }
        levels = np.concatenate([c.strength(cycles=[1e4, 1e5, 1e6]) for c in truth.values()])
        loads = {"stress_range": levels, "stress_ratio": np.repeat(list(truth), 3)}
        return mx.fit(
            sn.simulate(truth, **loads, replicates=4, shape=4, seed=1), seed=1, progress=False
        )

    assert not fitted(85).diagnostics.cautions
    with pytest.warns(sn.MethodWarning, match="Straight lines in ρ do not suit"):
        fitted(65)


def test_the_plane_of_pure_tension_lies_at_45_degrees_to_the_axis():
    plane = mx.critical_plane(stress_amplitude=100)
    theta, phi = np.radians([plane.theta_deg, plane.phi_deg])
    assert abs(np.sin(theta) * np.cos(phi)) == pytest.approx(np.sqrt(0.5))
