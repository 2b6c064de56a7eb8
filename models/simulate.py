"""Write the simulated campaigns of the cases whose papers print no lives."""

from pathlib import Path

import numpy as np
import pandas as pd

import snfield as sn

HERE = Path(__file__).parent


def three_ratios():
    """Straight lines whose strength and slope change with the ratio. The values are invented."""
    truth = {
        ratio: sn.core.Basquin(intercept=np.log(1e6) + k * np.log(strength), exponent=k)
        for ratio, strength, k in ((-1, 620, 7.2), (-0.5, 570, 7.8), (0, 490, 9.0))
    }
    levels = [curve.strength(cycles=[5e4, 2e5, 7e5, 2.5e6]).round() for curve in truth.values()]
    loads = {"stress_range": np.ravel(levels), "stress_ratio": np.repeat(list(truth), 4)}
    return sn.simulate(truth, **loads, replicates=3, runout_cycles=3e6, shape=3, seed=1).to_frame()


def steel():
    """An invented steel: k = 9 down to an amplitude of 280 at 1.2e6 cycles, then level."""
    amplitudes = np.repeat([400, 360, 325, 295, 280, 265], 5)
    limits = 280 * np.random.default_rng(1).weibull(22, len(amplitudes)) / np.log(2) ** (1 / 22)
    broke = amplitudes > limits
    lives = np.where(broke, 1.2e6 * (limits / amplitudes) ** 9, 1e7)
    return pd.DataFrame({"amplitude [MPa]": amplitudes, "cycles": lives, "runout": ~broke})


def groups():
    """Invented: k = 7, a shape of 4, 12 % from peening, and 0.05 in ln strength between heats."""
    random, rows = np.random.default_rng(1), np.arange(48)
    ranges, peened, heat = np.resize([760, 680, 610, 550], 48), rows // 4 % 2, rows // 8
    strength = 500 * 1.12**peened * np.exp(random.normal(0, 0.05, 6))[heat]
    lives = 1e6 * (strength / ranges) ** 7 * random.weibull(4, 48) / np.log(2) ** (1 / 4)
    table = {
        "stress range [MPa]": ranges,
        "R": -1,
        "cycles": lives.clip(0, 2e6),
        "runout": lives > 2e6,
    }
    labels = {
        "surface": np.array(["machined", "peened"])[peened],
        "heat": np.array(list("ABCDEF"))[heat],
    }
    return pd.DataFrame(table | labels | {"length": 50})


def tension_and_torsion():
    """Modified Wöhler curves with τ_ref = 120 − 20 ρ at 2e6 cycles and k = 9 − ρ; invented too."""
    shear, rho = (a.ravel() for a in np.meshgrid(np.repeat([125, 145, 170, 195], 3), [0, 1, 2]))
    shear = shear - 20 * rho
    scatter = np.random.default_rng(1).weibull(3, len(rho)) / np.log(2) ** (1 / 3)
    lives = 2e6 * ((120 - 20 * rho) / shear) ** (9 - rho) * scatter
    loads = {
        "stress_amplitude": 2 * shear * (rho > 0),
        "stress_mean": 2 * shear * (rho == 2),
        "shear_amplitude": shear * (rho == 0),
        "shear_mean": 0,
        "phase_deg": 0,
    }
    return pd.DataFrame(loads).assign(
        cycles=lives.clip(0, 1.6e6), runout=lives > 1.6e6, origin="simulated"
    )


def strains():
    """An invented steel: E = 205,000, σ′f = 950, b = -0.09, ε′f = 0.5 and c = -0.58.

    The strain that a specimen bears scatters with a Weibull shape of 14, and its stress by 2 %.
    """
    random, percent = np.random.default_rng(1), np.repeat([1.2, 0.8, 0.5, 0.3, 0.2, 0.15], 2)
    reversals = np.geomspace(1e9, 10, 4000)
    elastic = 950 / 205_000 * reversals**-0.09
    total = np.log(100 * (elastic + 0.5 * reversals**-0.58))
    felt = percent / (random.weibull(14, 12) / np.log(2) ** (1 / 14))
    lives = np.exp(np.interp(np.log(felt), total, np.log(reversals))) / 2
    stress = 205_000 * np.interp(np.log(percent), total, elastic) * random.lognormal(0, 0.02, 12)
    loads = {"strain amplitude [%]": percent, "stress amplitude [MPa]": stress.round()}
    return pd.DataFrame(loads).assign(cycles=lives.clip(0, 5e5), runout=lives > 5e5)


if __name__ == "__main__":
    for name, table in {
        "three-ratios": three_ratios(),
        "steel": steel(),
        "groups": groups(),
        "strain": strains(),
        "multiaxial": tension_and_torsion(),
    }.items():
        table = table.round({"cycles": 0}).astype({"runout": int})
        table.to_csv(HERE / f"{name}-simulated.csv", index=False)
