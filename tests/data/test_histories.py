"""The unit and the quantity of histories and spectra."""

import numpy as np
import pandas as pd
import pytest

from snfield import InputError, count_cycles, read_history, read_spectrum

KSI = 6.894757293168


def column(heading, row="{v}"):
    return "\n".join([heading, *(row.format(t=t, v=v) for t, v in enumerate([0, 30, -20, 10]))])


@pytest.mark.parametrize(
    "text",
    [
        column("stress [ksi]"),
        column("stress_ksi"),
        column("Gauge 2 (ksi)"),
        column("Stress at the strain gauge, ksi"),
        column("stress\nksi"),
        column("stress / ksi"),
        column("time,stress\ns,ksi", "{t},{v}"),
        column("time,channel\n[s],[ksi]", "{t},{v}"),
        column("stress", "{v} ksi"),
        column("time;stress", "{t};{v} ksi"),
        column("unit,time,stress", "ksi,{t},{v}"),
        column("All stresses in ksi\ntime,value", "{t},{v}"),
        column("Stress history [ksi]\nRm = 600 MPa\nvalue"),
        column("Run 3, in ksi\nstress"),
        column("Unit,ksi\nRate,100\ntime,stress", "{t},{v}"),
        column("Elapsed [s],strain [µm/m],Force [kN],stress [ksi]", "{t},7,{t},{v}"),
    ],
)
def test_the_unit_reaches_the_counted_cycles(text, saved):
    counted = count_cycles(saved(text))
    assert (counted.unit, counted.stress_range.max()) == ("ksi", 50)
    converted = count_cycles(saved(text), unit="MPa")
    assert converted.unit == "MPa"
    assert converted.stress_range.max() == pytest.approx(50 * KSI)


def test_the_unit_of_pandas_objects():
    values = [0, 30, -20, 10]
    frame, series = pd.DataFrame({"stress": values}), pd.Series(values)
    frame.attrs["unit"] = series.attrs["unit"] = "ksi"
    named = pd.Series(values, name="stress [ksi]")
    for source in (frame, series, named, named.to_frame(), named.rename(("stress", "ksi"))):
        assert count_cycles(source).unit == "ksi"
        np.testing.assert_allclose(read_history(source, unit="MPa"), KSI * np.array(values))
    assert count_cycles(values).unit is None


def test_mixed_and_scaled_units(saved):
    assert count_cycles(saved(column("time stress", "{t} {v} ksi")), column=2).unit == "ksi"
    assert list(read_history(saved("S\n100 MPa\n0.2 GPa\n-50 MPa"))) == [100, 200, -50]
    scaled = count_cycles(saved(column("left gauge [10^3 psi]")))
    assert (scaled.unit, scaled.stress_range.max()) == ("psi", 50_000)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Kraft [kN]", "kN"), ("F [N]", "N"), ("stress [daN/mm2]", "daN/mm2"), ("S [tonf]", "tonf")],
)
def test_other_units_stay_and_cannot_become_a_stress(heading, unit, saved):
    assert count_cycles(saved(column(heading))).unit == unit
    with pytest.raises(InputError, match="cannot be converted"):
        count_cycles(saved(column(heading)), unit="MPa")


def test_a_force_needs_its_unit(saved):
    with pytest.raises(InputError, match="force of no stated unit"):
        count_cycles(saved(column("Force")), unit="MPa")
    assert count_cycles(saved(column("Force")), unit="kN").unit == "kN"


def test_the_count_says_how_the_file_was_read(saved):
    counted = count_cycles(saved(column("t,stress [ksi]", "{t},{v}")))
    assert counted.source == "lab.csv"
    assert counted.notes[1:] == (
        'The history is the column "stress [ksi]": 4 values.',
        "The unit is ksi.",
    )


@pytest.mark.parametrize(
    ("heading", "quantity"),
    [
        ("AxialStrain", "strain"),
        ("Dehnung", "strain"),
        ("ε", "strain"),
        ("ch1 [µε]", "strain"),
        ("ch1 (%)", "strain"),
        ("ch1\nµm/m", "strain"),
        ("Bending moment", "moment"),
        ("Biegemoment [kNm]", "moment"),
        ("Load [kN·m]", "moment"),
        ("load (lbf in)", "moment"),
        ("Torque", "moment"),
        ("Kolbenweg", "displacement"),
        ("x / mm", "displacement"),
        ("a [m/s²]", "acceleration"),
        ("ch1 [g]", "acceleration"),
        ("Temperatur", "temperature"),
        ("ch1 [°C]", "temperature"),
        ("Spannung [V]", "voltage"),
        ("shear stress [MPa]", "shear stress"),
        ("Schubspannung", "shear stress"),
        ("τ [MPa]", "shear stress"),
        ("Pressure [MPa]", "pressure"),
        ("Strain history\nvalue", "strain"),
    ],
)
def test_another_quantity_is_refused(heading, quantity, saved):
    beside = "\n".join(
        f"t;{row}" if row != "Strain history" else row for row in heading.split("\n")
    )
    for text, chosen in ((column(heading), None), (column(beside, "{t};{v}"), 2)):
        with pytest.raises(InputError, match=f"holds {quantity}.*Convert"):
            read_history(saved(text), column=chosen)


def test_strain_is_refused_from_every_source(inputs, saved):
    frame = pd.read_csv(inputs / "history-strain.csv")
    carrying = pd.DataFrame({"value": [1, 2]})
    carrying.attrs["unit"] = "µm/m"
    in_cells = saved(column("value", "{v} µm/m"))
    for source in (inputs / "history-strain.csv", frame, frame.iloc[:, 1], carrying, in_cells):
        with pytest.raises(InputError, match="holds strain"):
            count_cycles(source)


@pytest.mark.parametrize(
    "heading",
    [
        "Channel (A)",
        "gauge C",
        "signal[2]",
        "stress (left)",
        "Stress (20 °C)",
        "stress [-]",
        "Druckspannung",
        "Load",
        "Rig two\nS",
        "Measured at room temperature\nvalue",
        "Computed from strain gauges\nstress",
        "Thickness [mm]\nstress",
    ],
)
def test_ordinary_headings_are_read_without_a_unit(heading, saved):
    counted = count_cycles(saved(column(heading)))
    assert (counted.unit, counted.stress_range.max()) == (None, 50)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Strain range,R,n\n300,0,5", {"columns": {"stress_range": "Strain range"}}),
        ("Amplitude [in],R,n\n3,0,5", {}),
        ("Range,R,n,Unit\n300,0,5,µm/m", {}),
        ("Strain spectrum\nRig two\nRange,R,n\n300,0,5", {}),
        ("Range,R,n\nmicrostrain,,\n300,0,5", {}),
        ("Force range,R,n\n300,0,5", {}),
    ],
)
def test_a_spectrum_of_another_quantity_is_refused(text, options, saved):
    with pytest.raises(InputError, match=r"holds (strain|displacement|a force)"):
        read_spectrum(saved(text), **options)


def test_a_spectrum_keeps_the_unit_of_its_title_or_an_unknown_one(saved):
    assert read_spectrum(saved("Gust spectrum [ksi]\nRange,R,n\n30,0,5")).unit == "ksi"
    assert read_spectrum(saved("S [bar],R,n\n30,0,5"), columns={"stress_range": 1}).unit == "bar"
