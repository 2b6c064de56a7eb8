"""Simulated campaigns, from each criterion's formula as it is printed."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import snfield as sn

COLUMNS = sn.multiaxial.MultiaxialTests.load_columns
TIME = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]
PLANES = np.radians(np.arange(0, 180, 0.5))
PURE = [(2, 0, 0, 0, 0), (0, 0, 1, 0, 0)]
OTHERS = [(2, 2, 0, 0, 0), (0, 0, 1, 1, 0), (1.4, 0, 0.8, 0, 0), (1.4, 0, 0.8, 0, 90)]


def on_planes(normal, mean, shear, shear_mean, phase):
    """τa and σn,max on each plane normal to the surface, by brute force over time."""
    sigma, tau = mean + normal * np.sin(TIME), shear_mean + shear * np.sin(TIME - np.radians(phase))
    along = -sigma / 2 * np.sin(2 * PLANES) + tau * np.cos(2 * PLANES)
    across = sigma * np.cos(PLANES) ** 2 + tau * np.sin(2 * PLANES)
    return np.ptp(along, axis=0) / 2, across.max(axis=0)


def lines(p, cycles):
    return (
        p[f"{kind}_strength"] * (cycles / 2e6) ** (-1 / p[f"{kind}_slope"])
        for kind in ("axial", "torsion")
    )


def ellipse(p, load, cycles):
    normal, mean, shear, shear_mean, phase = load
    s, t = lines(p, cycles)
    u, v = normal / s, shear / t
    lag = p["interaction"] + p["phase_effect"] * abs(np.sin(np.radians(phase)))
    means = p["mean_sensitivity"] * max(mean, 0) / s
    means += p["mean_shear_sensitivity"] * abs(shear_mean) / t
    return np.hypot(u, v) * np.exp(2 * u * v / (u * u + v * v) * lag) + means


def findley(p, load, cycles):
    """With the textbook's k and f, from both strengths at this life."""
    s, t = lines(p, cycles)
    k = (2 - s / t) / (2 * np.sqrt(max(s / t - 1, 1e-9)))
    shear, normal = on_planes(*load)
    return np.max(shear + k * normal) / (t * np.hypot(1, k))


def life(used, p, load, strength=1.0):
    return np.exp(optimize.brentq(lambda x: used(p, load, np.exp(x)) - strength, 2, 22))


def campaign(used, p, paths, seed=1):
    """Twelve tests per path, whose strengths are Weibull, and which stop at 3e6 cycles."""
    random, rows = np.random.default_rng(seed), []
    for path in paths:
        for aim in np.repeat([2e4, 1e5, 5e5, 2.5e6], 3):
            load = (*np.array(path[:4]) / used(p, path, aim), path[4])
            strength = random.weibull(p["shape"]) / np.log(2) ** (1 / p["shape"])
            rows.append((*load, round(life(used, p, load, strength))))
    table = pd.DataFrame(rows, columns=[*COLUMNS, "cycles"])
    return table.assign(runout=table["cycles"] > 3e6, cycles=table["cycles"].clip(0, 3_000_000))


@pytest.fixture(scope="session")
def printed():
    curves = {"axial_strength": 200, "axial_slope": 8, "torsion_strength": 135, "shape": 25}
    own = {"mean_sensitivity": 0.4, "mean_shear_sensitivity": 0.2}
    truths = {
        "ellipse": curves | own | {"torsion_slope": 11, "interaction": 0.07, "phase_effect": -0.12},
        # 135 / 200 = (1 + k / √(1 + k²)) / 2.
        "findley": curves | {"torsion_slope": 8, "findley_k": 0.35 / np.sqrt(1 - 0.35**2)},
    }
    formulas = {"ellipse": ellipse, "findley": findley}
    return SimpleNamespace(
        truths=truths,
        formulas=formulas,
        life=life,
        lines=lines,
        campaign=lambda name, seed=1: campaign(formulas[name], truths[name], PURE + OTHERS, seed),
        pure=campaign(ellipse, truths["ellipse"], PURE),
    )


@pytest.fixture(scope="session")
def fits(printed):
    """Each criterion, fitted to tests on six load paths that follow it."""
    return {
        name: sn.multiaxial.fit(printed.campaign(name), criterion=name, seed=1, progress=False)
        for name in printed.truths
    }


@pytest.fixture(scope="session")
def analysis(printed):
    """Of fully reversed axial and torsion tests alone."""
    return sn.analyse(printed.pure, unit="MPa", seed=1, progress=False)
