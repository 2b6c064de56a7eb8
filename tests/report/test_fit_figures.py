import numpy as np
import pytest

import snfield as sn
from snfield.report import style

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")


@pytest.fixture
def ax():
    return style.new_figure().add_subplot()


def test_the_design_curve_is_the_design_strength(st52_fit, ax):
    sn.plots.psn(st52_fit, stress_ratio=-3, measure="peak", design="A-basis", ax=ax)
    (drawn,) = (line for line in ax.lines if line.get_linestyle() == "-." and len(line.get_xdata()))
    cycles, stress = drawn.get_xydata().T
    draws = st52_fit.strength(cycles=cycles, stress_ratio=-3, failure_probability=0.01)
    np.testing.assert_allclose(stress, 0.75 * draws.quantile(0.05, ("chain", "draw")))


@pytest.mark.parametrize(
    ("draw", "at"), [(sn.plots.psn, {"stress_ratio": 0}), (sn.plots.haigh, {"cycles": 3e5})]
)
def test_overlaid_fits_have_their_own_look_and_the_legend_hides_nothing(st52_fit, ax, draw, at):
    for label in ("as welded", "_$peened$"):
        draw(st52_fit, label=label, ax=ax, **at)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend()
    names, (first, second, *_) = [t.get_text() for t in legend.texts], legend.legend_handles
    assert "as welded" in names[0]
    assert "peened" in names[1]
    assert len(set(names)) == len(names)
    assert first.get_color() != second.get_color()
    assert first.get_marker() != second.get_marker()
    assert not legend.get_window_extent().overlaps(ax.get_window_extent())


def test_fits_in_different_measures_are_not_overlaid(st52_fit, ax):
    sn.plots.psn(st52_fit, stress_ratio=0, ax=ax)
    with pytest.raises(sn.InputError, match="same measure"):
        sn.plots.psn(st52_fit, stress_ratio=0, measure="amplitude", ax=ax)


def test_stacked_runouts_show_their_count(ax):
    cycles, stress = np.array([[1e7, 1.0002e7, 1e7, 1e7, 2e6], [300, 300, 300, 280, 300]])
    style.draw_tests(ax, cycles=cycles, stress=stress, runout=np.ones(5, bool))
    assert [text.get_text() for text in ax.texts if text.get_text()] == ["×3"]


def test_a_haigh_diagram_holds_the_tests_and_the_static_strength(st52_fit, ax):
    sn.plots.haigh(st52_fit, cycles=1e5, ax=ax)
    tests = st52_fit.tests
    drawn = np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() == "tests"])
    assert len(drawn) == np.sum((tests.cycles > 1e5 / 1.5) & (tests.cycles < 1.5e5)) < 20
    assert [110, 110] in drawn.tolist()
    (static,) = (line for line in ax.lines if line.get_label().startswith("ultimate strength, 579"))
    assert static.get_xydata().tolist() == [[579, 0], [0, 579]]
    assert all(text.get_text().startswith("R = ") for text in ax.texts if text.get_visible())
    assert ax.get_xlim()[1] > 579


def test_mohrs_circles_of_tension_with_torsion(ax):
    sn.plots.mohr_circles(stress_amplitude=120, shear_amplitude=80, stress_mean=50, ax=ax)
    ends = {line.get_label(): np.sort(line.get_xdata())[[0, -1]] for line in ax.lines[:3]}
    # The principal stresses are σ/2 ± √(σ²/4 + τ²).
    assert ends["alternating stress"] == pytest.approx([-40, 160])
    assert ends["mean stress"] == pytest.approx([0, 50])
    assert ends["sum, at the peak"] == pytest.approx(85 + np.array([-1, 1]) * np.hypot(85, 80))


def test_the_tested_surface_and_linear_axes(st52, ax):
    surface = sn.classical.fit_limiting_surface(st52)
    space = style.new_figure().add_subplot(projection="3d")
    sn.plots.limiting_surface(surface, tests=st52, ax=space)
    assert len(space.lines[0].get_data_3d()[0]) == np.sum(st52.stress_ratio >= -1)
    curves = sn.classical.fit_stussi(st52, ultimate_strength=579, fatigue_limit=58.57)
    sn.plots.wohler_curves(curves, scale="linear", ax=ax)
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylim()[0]) == ("linear", "linear", 0)
