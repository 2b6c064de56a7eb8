"""Draw the README's figure."""

from pathlib import Path

import snfield as sn
from snfield.report import field_figures, style

if __name__ == "__main__":
    fit = sn.fit(sn.datasets.st52(), ultimate_strength=579, fatigue_limit=58.57, seed=1)
    figure, (left, right) = field_figures.panels(
        2, "Welded St 52-3: 54 tests at four stress ratios"
    )
    figure.set_size_inches(10.5, 4.6)
    sn.plots.psn(fit, stress_ratio=-1, ax=left)
    sn.plots.haigh(fit, cycles=[2e5, 5e5], failure_probability=0.05, ax=right)
    style.save(figure, Path(__file__).parent.parent / "docs/figures/st52.png")
