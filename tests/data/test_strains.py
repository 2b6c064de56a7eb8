"""Tables of tests in strain control: units, measures, and what must be asked or refused."""

import numpy as np
import pandas as pd
import pytest

import snfield as sn

AMPLITUDES, CYCLES = np.array([0.008, 0.004, 0.002]), np.array([1500.0, 12000.0, 300000.0])
STRESSES = {"stress amplitude [MPa]": [480, 400, 310]}


def table(**columns):
    return pd.DataFrame({"cycles": CYCLES} | columns)


@pytest.mark.parametrize(
    ("heading", "factor", "options"),
    [
        ("strain_amplitude", 1, {}),
        ("Strain amplitude [%]", 100, {}),
        ("Total strain range (%)", 200, {}),
        ("Δε/2 [mm/mm]", 1, {}),
        ("εa [µm/m]", 1e6, {}),
        ("strain range, microstrain", 2e6, {}),
        ("Dehnungsamplitude [‰]", 1e3, {}),
        ("strain amplitude", 100, {"strain_unit": "percent"}),
        ("strain [%]", 200, {"measure": "range"}),
    ],
)
def test_units_and_measures_give_the_same_amplitudes(heading, factor, options):
    tests = sn.read_tests(table(**{heading: factor * AMPLITUDES}), **options)
    assert isinstance(tests, sn.StrainTests)
    assert tests.strain_amplitude == pytest.approx(AMPLITUDES)
    assert tests.cycles == pytest.approx(CYCLES)


@pytest.mark.parametrize("heading", ["reversals", "2Nf", "Reversals to failure"])
def test_reversals_are_halved(heading):
    tests = sn.read_tests(pd.DataFrame({"strain_amplitude": AMPLITUDES, heading: 2 * CYCLES}))
    assert tests.cycles == pytest.approx(CYCLES)


def test_a_table_with_both_is_one_of_stresses_unless_strain_was_controlled():
    both = table(strain_amplitude=AMPLITUDES, **STRESSES)
    assert sn.read_tests(both, stress_ratio=-1).stress_range.tolist() == [960, 800, 620]
    strains = sn.read_tests(both, control="strain")
    assert strains.strain_amplitude == pytest.approx(AMPLITUDES)
    assert strains.stress_amplitude.tolist() == [480, 400, 310]


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"strain amplitude": 100 * AMPLITUDES}, {}, "states no unit"),
        ({"strain [%]": 100 * AMPLITUDES}, {}, "amplitude"),
        ({"strain amplitude [%]": 100 * AMPLITUDES}, {"strain_unit": "fraction"}, "Keep one unit"),
        ({"strain amplitude [%]": AMPLITUDES}, {}, "Check the unit"),
        ({"strain_amplitude": AMPLITUDES, "R": 0.1}, {}, "mean strain"),
        ({"strain_amplitude": AMPLITUDES, "mean strain": 0.002}, {}, "mean strain"),
        ({"strain_amplitude": AMPLITUDES, "shear strain amplitude": 0.003}, {}, "shear"),
        ({"strain_amplitude": AMPLITUDES, "Kt": 2.5}, {}, "notch"),
        ({"strain_amplitude": [0.008, None, 0.002]}, {}, "line 2"),
        (STRESSES, {"control": "strain"}, "strain"),
        ({"strain_amplitude": AMPLITUDES}, {"control": "stress"}, "strain"),
    ],
)
def test_what_is_unclear_or_unsupported_is_refused(columns, options, words):
    with pytest.raises(sn.InputError, match=words):
        sn.read_tests(table(**columns), **options)
