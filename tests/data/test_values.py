"""Numbers, headings, units, stress measures and ratios."""

from itertools import combinations

import numpy as np
import pytest

from snfield.data import MultiaxialTests


@pytest.mark.parametrize(
    "cell",
    [
        "1200000",
        "1,200,000",
        "1.200.000",
        "1 200 000",
        "1\u202f200\u202f000",
        "1'200'000",
        "1’200’000",
        "12,00,000",
        "1.2e6",
        "1,2E+06",
        "1.2D6",
        "1.2x10^6",
        "1,2·10⁶",
        "1.2 × 10**6",
        "1200k",
        "1.2M",
        "1,2 Mio.",
        "1200000 cycles",
        "１２０００００",
        "'1200000",
        "1.200.000,00",
        "+1200000",
    ],
)
def test_ways_to_write_a_count(cell, read):
    assert list(read(f"Sa;R;N\n200;-1;{cell}\n").cycles) == [1_200_000]


@pytest.mark.parametrize(
    "cell",
    ["12,34,5", "1.2.3", "12 34", "<1000", "~900", "900*", "900²", "1e999", "inf", "2024-01-05",
     "100-200", "900 h", "#DIV/0!", "0", "0.3", "TRUE", "12:30"],
)  # fmt: skip
def test_what_is_no_count(cell, refusal):
    assert "line 2" in refusal(f"Sa;R;N\n200;-1;{cell}\n200;-1;5000\n")


@pytest.mark.parametrize(
    ("cell", "ratio"),
    [("-1/3", -1 / 3), ("–1", -1), ("− 1", -1), (",1", 0.1), ("R=0.5", 0.5), ("-1,000", -1)]
    + [(cell, -np.inf) for cell in ("inf", "+∞", "±∞", "-Infinity")],
)
def test_ways_to_write_a_ratio(cell, ratio, read):
    assert list(read(f"Sa;R;N\n200;{cell};900\n").stress_ratio) == [ratio]


@pytest.mark.parametrize(
    ("row", "stress_range", "cycles"),
    [
        ("200;-1;61.200", 200, 61200),
        ("200;-1;61,200", 200, 61200),
        ("1.103;0,1;61.200", 1103, 61200),
        ("1,103;0,1;61200", 1.103, 61200),
        ("1.103;0.1;61,200", 1.103, 61200),
    ],
)
def test_the_table_settles_a_doubtful_mark(row, stress_range, cycles, read):
    tests = read(f"stress_range;R;N\n{row}\n")
    assert (tests.stress_range[0], tests.cycles[0]) == (stress_range, cycles)


@pytest.mark.parametrize(
    "body",
    [
        "1.103;-1;900",
        "162.5;-1;61.200",
        "200;-1;4.787\n150;-1;5.615",
        "200;-1;61,20\n9;-1;2,950,000",
    ],
)
def test_a_mark_that_stays_in_doubt_is_refused(body, refusal):
    assert "--decimal" in refusal(f"stress_range;R;N\n{body}\n")


def test_the_decimal_option(read, refusal):
    text = "stress_range;R;N\n1.103;-1;900\n"
    assert [read(text, decimal=mark).stress_range[0] for mark in ".,"] == [1.103, 1103]
    assert "line 2" in refusal(text.replace("1.103", "1.5"), decimal=",")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *[(name, "100000") for name in ("NF", "No. of cycles", "Bruchlastspielzahl N [-]")],
        *[(name, "100") for name in ("kcycles", "N [10³]", "N×10⁻³", "Life ('000)", "N/1000")],
        *[(name, "0.1") for name in ("Mcycles", "N [Mio.]", "Cycles (1e6)")],
        *[(name, "5.000") for name in ("log N", "log10(Nf)", "lg N")],
        ("ln(N)", "11.512925464970229"),
        ("Reversals, 2Nf", "200000"),
    ],
)
def test_units_of_cycles(heading, cell, read):
    assert read(f"Sa;R;{heading}\n200;-1;{cell}\n").cycles[0] == pytest.approx(1e5, rel=1e-12)


def test_counts_of_an_unstated_unit_are_refused(read, refusal):
    text = "Sa,R,N\n200,-1,61.2\n150,-1,2950\n"
    assert "--cycles-unit" in refusal(text)
    assert list(read(text, cycles_unit="thousands").cycles) == [61200, 2950000]
    assert "natural or decimal" in refusal("Sa,R,log N\n200,-1,13.8\n")


@pytest.mark.parametrize(
    ("headings", "stress_range"),
    [
        (
            "Δσ|∆S|dS|stressRange|2σa|Spannungsschwingbreite|Peak-to-peak stress|Doppelamplitude",
            100,
        ),
        (
            "σₐ|SA|Stress Ampl.|Δσ/2|Alternating stress|Nennspannungsamplitude|Ausschlagspannung",
            200,
        ),
        ("σ_max|MAXIMUM STRESS|Oberspannung σo|Peak stress|Smax [N/mmÂ²]", 50),
    ],
)
def test_headings_name_their_measure(headings, stress_range, read):
    for heading in headings.split("|"):
        assert read(f"{heading};R;N\n100;0.5;900\n").stress_range[0] == stress_range, heading


CYCLES = {
    "range": [360, 600, 450, 300],
    "amplitude": [180, 300, 225, 150],
    "max": [400, 200, -50, 450],
    "min": [40, -400, -500, 150],
    "mean": [220, -100, -275, 300],
    "R": [0.1, -2, 10, "1/3"],
}


@pytest.mark.parametrize("names", [*list(combinations(CYCLES, 2))[1:], tuple(CYCLES)], ids=str)
def test_any_sufficient_pair(names, read):
    lines = [[*names, "N"]] + [[CYCLES[n][i] for n in names] + [900 + 7 * i] for i in range(4)]
    tests = read("\n".join(",".join(map(str, line)) for line in lines))
    np.testing.assert_allclose(tests.stress_range, CYCLES["range"], rtol=1e-11)
    np.testing.assert_allclose(tests.stress_ratio, [0.1, -2, 10, 1 / 3], rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("range,amplitude,N\n200,100,900", "--stress-ratio"),
        ("range,amplitude,R,N\n200,200,-1,900", "contradict"),
        ("Smax,Smin,R,N\n400,60,0.1,900", "contradict"),
        ("Smax,Smin,R,N\n400,40,0,900", "contradict"),
        ("Smax,Smin,N\n40,400,900", "maximum must be above"),
        ("Smax,R,N\n-200,0.1,900", "must be positive"),
        ("Smax,R,N\n0,-inf,900", "Add the range"),
        ("Sm,R,N\n0,-1,900", "Add the range"),
        ("Peak stress,R,N\n200,-2,900", "--measure peak"),
        ("Load [kN],R,N\n20,-1,900", "--measure"),
        ("Smax [MPa],Smin [ksi],Sa,N\n200,-29,200,900", "names no unit"),
        ("Sa,R,N,unit\n200,-1,900,MPa\n20,-1,990,kN", "cannot be converted"),
        ("Sa,R,N,Torque [Nm]\n200,-1,900,35", "shear load"),
        ("Sa,tau_a,R,N\n200,100,-1,900", "--phase-deg"),
        ("Sa,Sm,tau_a,phase,N\n200,0,100,0,900", "--shear-ratio"),
        ("Sa,tau_a,R,N\n0,0,-1,900", "neither"),
    ],
)
def test_insufficient_or_contradictory_loads(text, words, refusal):
    assert words in refusal(text)


def test_redundant_columns_may_be_rounded_or_blank(read):
    tests = read("Smax,Smin,Sa,R,N\n333,33,150,0.1,900\n200,,,-1,990\n200.4,-199.1,200,-1,999")
    assert list(tests.stress_range) == [300, 400, 400]
    assert list(tests.stress_ratio) == [0.1, -1, -1]


def test_ratios_from_rounded_stresses_are_grouped(read):
    tests = read("Smax,Smin,N\n333,33,900\n287,29,990\n-25,-254,999\n-31,-306,5e3\n300,36,6e3\n")
    assert list(tests.stress_ratio) == [0.1, 0.1, 10, 10, 0.12]


def test_tests_at_one_mean_stress_keep_their_own_ratios(read):
    amplitude = np.array([299, 300, 301, 302])
    tests = read("Sa,Sm,N\n" + "".join(f"{a},100,{7 * a}\n" for a in amplitude))
    np.testing.assert_allclose(
        tests.stress_ratio, (100 - amplitude) / (100 + amplitude), rtol=1e-11
    )


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Sa (ksi),R,N\n20,-1,900", "ksi"),
        ("Kraftamplitude [kN],R,N\n20,-1,900", "kN"),
        ("Fmax (N),R,N\n20,-1,900", "N"),
        ("Sa,R,N\n20 N/mm²,-1,900", "MPa"),
        ("All stresses in ksi\nSa,R,N\n20,-1,900", "ksi"),
        ("Sa,R,N,Unit\n20,-1,900,psi", "psi"),
        ("Sa,R,N,Unit\n20,-1,900,rig 2", None),
    ],
)
def test_the_unit_is_carried(text, unit, read):
    tests = read(text)
    assert (tests.unit, tests.stress_range[0]) == (unit, 40)


def test_mixed_units_are_converted(read):
    ksi = 6.894757293168
    assert read("Smax [MPa],Smin [ksi],N\n200,10,900").stress_range == pytest.approx(200 - 10 * ksi)
    for text in ("Sr,R,N\n50 MPa,0,900\n10 ksi,0,990", "Sr,unit,R,N\n50,MPa,0,900\n10,ksi,0,990"):
        assert read(text).stress_range == pytest.approx([50, 10 * ksi])
    assert read("Sr [ksi],R,N\n10,0,900", unit="mpa").stress_range == pytest.approx(10 * ksi)


def test_multiaxial_tables(read):
    tests = read("σa;σm;τmax;τmin;φ [rad];N\n0;0;150;-50;;900\n200;50;80;-80;1,5708;990\n")
    assert isinstance(tests, MultiaxialTests)
    loads = tests.to_frame()[list(tests.load_columns)].to_numpy()
    np.testing.assert_allclose(loads, [[0, 0, 100, 50, 0], [200, 50, 80, 0, 90]], rtol=1e-5)
    torsion = read("Shear amplitude,N\n100,900\n", stress_ratio=0)
    assert (torsion.stress_amplitude[0], torsion.shear_mean[0]) == (0, 100)


FILTERED = (
    "ID;Batch no;Smax;Smin;N (kcycles)\nA 1;1;200;-200;61,2\nB and C;2;200;20;88\nD;3;90;9;412\n"
)


@pytest.mark.parametrize(
    ("where", "lines"),
    [
        ("id != a 1", [3, 4]),
        ("ID == 'B and C'", [3]),
        ("Batch no in 1, 3", [2, 4]),
        ("`Batch no` not in [1, 3]", [3]),
        ("R == 0.1 and cycles < 1e5", [3]),
        ("N (kcycles) < 100", [2, 3]),
        (["stress_amplitude >= 90", "line != 2"], [3]),
        ({"Batch no": [1, 2], "runout": False}, [2, 3]),
    ],
)
def test_row_filter(where, lines, read):
    assert list(read(FILTERED, where=where).line) == lines


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("print('x')", "not understood"),
        ("ID == A or ID == D", "not understood"),
        ("Smax > high", "not understood"),
        ("lot == 1", "Batch no"),
        ("ID > 3", "plain number"),
        ("ID == Z", "no tests"),
    ],
)
def test_wrong_row_filter(where, words, refusal):
    assert words in refusal(FILTERED, where=where)


def test_the_filter_takes_a_bare_stress_in_the_named_measure(read):
    text = "stress,R,cycles\n100,0.5,9000\n200,0.5,700\n130,-1,500\n"
    assert list(read(text, measure="max", where="stress > 120").line) == [3, 4]


def test_the_filter_removes_rows_with_their_problems(read):
    text = "Smax,Smin,N\n200,20,900\n200,200,50\n1,2,3,4\n"
    assert list(read(text, where="cycles > 100 and line != 4").line) == [2]
