"""The figures draw the numbers that the papers print."""

import numpy as np
import pytest

from snfield import InputError, classical
from snfield.report import classical as figures
from snfield.report.style import new_figure


@pytest.fixture
def ax():
    return new_figure().add_subplot()


@pytest.fixture
def curves(st52):
    return classical.fit_stussi(st52, ultimate_strength=579, fatigue_limit=58.57)


@pytest.fixture
def surface():
    return classical.limiting_surface(
        reversed_intercept=23.93, reversed_slope=-7.19, eta=3.16, sensitivity_exponent=-0.164
    )


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found.get_xydata()


@pytest.mark.parametrize(("measure", "expected"), [("range", 261.4), ("max", 65.3), ("peak", 196)])
def test_wohler_curves_in_each_measure(curves, ax, measure, expected):
    drawn = figures.wohler_curves({-3: curves[-3]}, measure=measure, life_range=(1e5, 1e7), ax=ax)
    assert drawn is ax
    assert ax.lines[-1].get_xydata()[0] == pytest.approx([1e5, expected], abs=0.1)


def test_a_maximum_stress_of_zero_is_refused(curves, ax):
    with pytest.raises(InputError, match="R = -inf"):
        figures.wohler_curves(curves, measure="max", ax=ax)


@pytest.mark.parametrize("draw", [figures.wohler_curves, figures.linearisation])
def test_every_test_is_drawn(curves, st52, ax, draw):
    draw(curves, tests=st52, ax=ax)
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == 54


def test_the_haigh_diagram_shows_table_6_over_the_yield_strength(curves, ax):
    figures.constant_life(curves, cycles=[1e5, 2e6], yield_strength=406, ax=ax)
    expected = np.array([[-179.6, 179.6], [-65.3, 130.7], [0, 122.9], [113, 113]])
    assert 406 * line(ax, "$N = 10^{5}$") == pytest.approx(expected, abs=0.1)
    assert [text.get_text() for text in ax.texts] == ["R = 0", "R = -1", "R = -3", "R = -inf"]


def test_the_master_diagram_shows_table_6_as_extremes(curves, ax):
    figures.master_diagram(curves, cycles=1e5, ax=ax)
    expected = np.array([[-359.2, 0], [-196, 65.4], [-122.9, 122.9], [0, 226]])
    assert line(ax, "$N = 10^{5}$") == pytest.approx(expected, abs=0.2)


def test_the_master_diagram_of_one_ratio(curves, ax):
    figures.master_diagram({0: curves[0]}, cycles=1e5, ax=ax)
    assert line(ax, "$N = 10^{5}$")[0] == pytest.approx([0, 226], abs=0.2)


def test_goodmans_line_with_a_safety_factor(ax):
    goodman = classical.mean_stress_criterion("goodman", ultimate_strength=600)
    figures.mean_stress_criteria([goodman], reversed_amplitude=200, safety_factor=2, ax=ax)
    mean, amplitude = line(ax, "Goodman").T
    assert amplitude / 200 + np.maximum(mean, 0) / 600 == pytest.approx(0.5)


def test_the_sensitivity(surface, ax):
    lives, psi = figures.sensitivity(surface, ax=ax).lines[0].get_data()
    assert psi == pytest.approx(3.16 * lives**-0.164)


def test_the_surface_needs_three_dimensions(surface, ax):
    with pytest.raises(InputError, match="3d"):
        figures.limiting_surface(surface, ax=ax)
    drawn = figures.limiting_surface(surface, ax=new_figure().add_subplot(projection="3d"))
    assert drawn.zz_dataLim.x1 == pytest.approx(10 ** ((23.93 - np.log10(5e4)) / 7.19), rel=1e-3)


def test_a_class_curve_takes_the_measure_and_the_unit_of_the_axes(curves, ax):
    figures.wohler_curves(curves, measure="amplitude", unit="ksi", life_range=(2e6, 1e7), ax=ax)
    figures.class_curve(classical.ClassCurve(90), ax=ax)
    assert line(ax, "class 90, slope 3")[0] == pytest.approx([2e6, 45 / 6.894757])
    with pytest.raises(InputError, match="These axes show"):
        figures.class_curve(classical.ClassCurve(90), measure="range", ax=ax)


def test_a_class_curve_as_a_maximum_stress_needs_a_ratio(st52, ax):
    drawn = {"tests": st52.select(st52.stress_ratio == -1), "measure": "max", "ax": ax}
    with pytest.raises(InputError, match="give stress_ratio"):
        figures.class_curve(classical.ClassCurve(90), **drawn)
    figures.class_curve(classical.ClassCurve(90), **drawn, stress_ratio=-1, life_range=(2e6, 1e8))
    assert line(ax, "class 90, slope 3")[0] == pytest.approx([2e6, 45])
