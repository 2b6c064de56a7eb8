"""Encodings, separators, titles, workbooks, DataFrames, and the limits on size."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from snfield import InputError
from snfield.data import cells, read_tests

TWO = [(400, -1, 61200, False), (325, 0.1, 412000, False)]
CLEAN = "stress_range,R,cycles\n400,-1,61200\n325,0.1,412000\n"

LAYOUTS = {
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " ,\xa0 "),
    "trailing separators": CLEAN.replace("0\n", "0,\n"),
    "empty rows and columns": ",,,,\n,stress_range,,R,cycles\n\n,400,,-1,61200\n,,,,\n"
    ",325,,0.1,412000\n",
    "spaces": CLEAN.replace(",", " "),
    "aligned": "Stress range (MPa)   Load ratio   Cycles to failure\n"
    "------------------   ----------   ---\n  400   -1   61 200\n  325   0,1   412 000\n",
    "units after spaces": "Range [MPa] R N [cycles]\n400 -1 61200\n325 0,1 412000\n",
    "numpy.savetxt": "# stress_range R cycles\n"
    "4.0e+02 -1.0e+00 6.12e+04\n3.25e+02 1e-01 4.12e+05\n",
    "tabs and headings of several words": "Max. load\tStress range\tR\tN\n9\t400\t-1\t61200\n"
    "8\t325\t0.1\t412000\n",
    "runs of tabs": "Stress range\tR\tN\n400\t\t-1\t61200\n325\t\t0.1\t412000\n",
    "Markdown": "| Δσ | R | N |\n|---|:-:|--:|\n| 400 | -1 | 61,200 |\n| 325 | 0.1 | 412,000 |\n",
    "line break in a heading": '"Stress\nrange\n[MPa]",R,"Cycles to\r\nfailure"\n' + CLEAN[22:],
    "titles and footer": "Fatigue tests, batch 7\nFrequency,20\nDate,2024-01-05\n\n"
    + CLEAN
    + "\nTested at 20 Hz, in air\nExported 2024-01-05 12:00\n",
    "comments": "# rig 2\n" + CLEAN.replace("325", "# new grips, same rig\n325"),
    "three header rows": "Stress,Stress,Life\nrange,ratio,\n[MPa],[-],x1000\n"
    "400,-1,61.2\n325,0.1,412",
    "numbers among the units": "Range,R,N\nMPa,1,10^3\n400,-1,61.2\n325,0.1,412\n",
    "a word above a heading": "Double,,\namplitude,R,N\n400,-1,61200\n325,0.1,412000\n",
    "strain beside stress": "Strain,,Stress,,\nrange,mean,range,ratio,N\n0.4,0,400,-1,61200\n"
    "0.3,0.2,325,0.1,412000\n",
    "a title made of headings": "Stress life data\n" + CLEAN.replace(",", " "),
    "group titles": "Loading,,Results\nStress range,R,Cycles\n" + CLEAN[22:],
    "repeated header": CLEAN.replace("325", "stress_range,R,cycles\n325"),
    "totals": "ID,stress_range,R,cycles\nA,400,-1,61200\nB,325,0.1,412000\n"
    "Mean,362,-0.45,236600\nStd,53,0.8,248000\n",
    "a batch called Std": "Batch,stress_range,R,cycles\nStd,400,-1,61200\nStd,325,0.1,412000\n",
    "ratios as sections": "stress_range,cycles\nR = -1\n400,61200\nR = 0.1,\n325,412000\n",
    "N as the specimen number": "N,stress_range,R,cycles\n1,400,-1,61200\n2,325,0.1,412000\n",
    "other quantities": "Strain amplitude,Yield stress,Su,Phase,Max load [kN],Stress range,R,Nf\n"
    "0.2,350,600,A,12,400,-1,61200\n0.1,350,600,B,9,325,0.1,412000\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_reads_like_the_clean_file(name, read, rows):
    tests = read(LAYOUTS[name])
    assert rows(tests) == TWO
    pd.testing.assert_frame_equal(read_tests(tests.to_frame()).to_frame(), tests.to_frame())


@pytest.mark.parametrize(
    ("encoding", "heading", "label"),
    [
        *[(name, "Δσ [N/mm²]", "Prüfung") for name in ("utf-8-sig", "utf-16-le", "utf-16-be")],
        ("utf-32", "Δσ [N/mm²]", "Prüfung"),
        *[(name, "Schwingbreite [N/mm²]", "Müller") for name in ("cp1252", "cp850")],
        ("mac_roman", "Schwingbreite [MPa]", "Prüfung"),
        ("cp1253", "Δσ [MPa]", "δοκιμή"),
        ("cp932", "Δσ [MPa]", "試験片"),
    ],
)
def test_encodings(encoding, heading, label, saved, rows):
    text = f"{heading};R;N;ID\n400;-1;61200;{label}\n325;0,1;412000;B\n"
    tests = read_tests(saved(text, encoding))
    assert (rows(tests), tests.unit, tests.labels["ID"][0]) == (TWO, "MPa", label)


def test_a_named_encoding_is_used(saved):
    path = saved("Размах,R,N\n400,-1,61200\n", "koi8-r")
    assert read_tests(path, encoding="koi8-r", columns={"stress_range": "Размах"}).cycles == [61200]


def test_a_heading_that_spans_columns(read):
    tests = read(",Stress [ksi],,\nID,max,min,Cycles\nA,50,5,61200\n")
    assert (tests.stress_range[0], tests.stress_ratio[0], tests.unit) == (45, 0.1, "ksi")


@pytest.mark.parametrize("text", ["400,-1,61200\n325,0.1,412000", "400 -1 61200\n325 0,1 412000"])
def test_no_header(text, read, refusal, rows):
    assert "--columns" in refusal(text)
    assert rows(read(text, columns=["stress_range", "R", "cycles"])) == TWO
    assert rows(read(text, columns={"stress_range": 1, "stress_ratio": 2, "cycles": 3})) == TWO


def test_headings_torn_by_spaces_are_replaced_by_positions(read, rows):
    text = "Stress range R N\n400 -1 61200\n325 0.1 412000"
    assert rows(read(text, columns="stress_range,R,cycles")) == TWO


def test_a_bad_first_row_is_not_taken_for_a_header(refusal):
    assert "line 1" in refusal("400,-1,?\n325,0.1,412000", columns="stress_range,R,cycles")


def test_headings_in_another_language_are_mapped(read, refusal, rows):
    text = "Essai 7\nÉtendue (ksi);Rapport;Durée\n400;-1;61200\n325;0,1;412000\n"
    assert "Étendue" in refusal(text)
    tests = read(text, columns={"stress_range": "étendue", "R": "Rapport", "cycles": "Durée"})
    assert (rows(tests), tests.unit) == (TWO, "ksi")


def test_rows_that_are_left_out_are_counted(read):
    tests = read(
        "Title\nID,Smax,R,N\nA,900,static,1\nB,880,*,1\nC,200,-1,61200\nD,,,\nE,870,static,"
    )
    assert list(tests.line) == [5]
    notes = " ".join(tests.notes)
    assert "3 static tests: lines 3, 4, 7" in notes
    assert "1 row above the header: line 1" in notes
    assert "without a test, such as remarks and totals: line 6" in notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("stress_range,R,cycles\n", "no tests"),
        (CLEAN + "162,5,-1,88400\n", "line 4: there are more cells"),
        ("Sa,R,N,Note\n200,-1,900,\n100,-1,61,200,\n", "line 3: there are more cells"),
        (CLEAN + "300;-1;88400\n", "line 4"),
        (CLEAN + "#300,-1,88400\n", "line 4"),
        (CLEAN + "300,-1\n", "line 4: the count of cycles is missing"),
        (CLEAN + "Sa,R,N\n200,-1,900\n", "line 4"),
        ("Sa R N Hz\n200 -1 900 20\n200 9000 20\n", "line 3: a cell is missing"),
        ('Sa,R,N,Note\n200,-1,900,"a\n150,-1,9000,b\n', "line 2: a cell is too long, or opens a"),
        ("Sa,R,N,Sa,R,N\n200,-1,900,150,-1,9000\n", "different cycles"),
        ("N,Sa,R,Lifespan\n1,200,-1,900\n2,190,-1,990\n3,180,-1,2e3\n4,170,-1,3e3", "counts up"),
        ("R\tN\tStrain amplitude\tHz\n-1\t900\t0.2\t20\n", "states no unit"),
        ("Stress range R N Hz Note\n400 0.1 900 20 new grips\n", "--columns"),
        ("Sa R N DL Bruch Note\n200 -1 900 x\n90 -1 2e6 x - a\n", "line 2: a cell is missing"),
        ("Sa,N\nR = -1\n200,900\nSeries 2 with R = 0\n90,990\n", 'line 5: "Series 2'),
        ("Strain,,\nAmplitude,Mean,N\n0.2,0,610\n", "states no unit"),
        ("Amplitude,R,N\n%,-,-\n0.2,-1,610\n", "other than a stress"),
        ("Sa R N Note\n200 -1 61 200\n", "line 2: there are more cells"),
        ("Sa,R,N,Note\n200,0,1,61200\n", "line 2: there are more cells"),
        ("Sa,R,N,Count\n200,-1,900,3\n", "one row per specimen"),
        ("Cycles in thousands\nSa,R,N\n200,-1,900\n", "--cycles-unit"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old xls"),
        (b"PK\x03\x04 damaged", "not a readable xlsx"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_broken_layout_is_refused(text, words, refusal):
    assert words in refusal(text)


def test_all_problems_are_reported_at_once(refusal):
    message = refusal("Sa,R,N\n0,-1,900\n200,1,900\n200,-1,-5\n,-1,900\n200,x,900\n200,-1,901\n")
    assert "5 problems" in message
    assert [f"line {line}:" in message for line in range(2, 8)] == [True] * 5 + [False]


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_one_campaign_per_sheet(read, refusal):
    content = workbook(
        Steel=[["Sa", "R", "N"], [200, -1, 900]], Alu=[["Sa", "R", "N"], [1.125, -1, 800]]
    )
    assert '"Steel", "Alu"' in refusal(content)
    assert '"Steel", "Alu"' in refusal(content, sheet="Iron")
    for sheet in ("alu", 2):
        assert list(read(content, sheet=sheet).stress_range) == [2.25]


def test_merged_cells_hold_for_all_their_rows(read):
    table = [["Sa", "R", "N"], [200, 0.1, 900], [150, None, 9000]]
    assert list(read(workbook("B2:B3", Tests=table)).stress_ratio) == [0.1, 0.1]


def test_a_formula_without_a_value_is_not_a_blank_flag(refusal):
    table = [["Sa", "R", "N", "runout"], [200, -1, 900, "x"], [150, -1, 9000, "=C3>1000"]]
    assert "formula" in refusal(workbook(Tests=table))


def test_pylife_frames_hold_amplitudes(rows):
    frame = pd.DataFrame(
        {"load": [200.0, 100.125], "cycles": [5e4, 1e7], "fracture": [True, False]}
    )
    with pytest.raises(InputError, match="stress_ratio=-1"):
        read_tests(frame)
    assert rows(read_tests(frame, stress_ratio=-1)) == [(400, -1, 5e4, 0), (200.25, -1, 1e7, 1)]


def test_frames_of_any_dtype(rows):
    frame = pd.DataFrame(
        {
            "stress_range": pd.array([400, 325], dtype="Int64"),
            "R": np.array([-1, 0.1], dtype="float32"),
            "cycles": ["61 200", 412000],
            "batch": pd.Categorical(["a", None]),
        },
        index=pd.Index(["A", "B"], name="specimen"),
    )
    tests = read_tests(frame)
    assert (rows(tests), list(tests.line)) == (TWO, [1, 2])
    assert {k: list(v) for k, v in tests.labels.items()} == {
        "specimen": ["A", "B"],
        "batch": ["a", ""],
    }
    frame.loc["B", "stress_range"] = pd.NA
    with pytest.raises(InputError, match="line 2: a value is missing"):
        read_tests(frame)


def test_limits(tmp_path, refusal):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(cells.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 100 MB"):
        read_tests(tmp_path / "large.csv")
    assert "500,000 rows" in refusal("Sa,R,N\n" + "1,0,9\n" * (cells.MAX_ROWS + 1))
    assert "1,000 columns" in refusal("Sa,R,N\n1,0,9" + ",a" * cells.MAX_COLUMNS)
    archive = zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("sheet.xml", "w") as member:
        for _ in range(cells.MAX_UNPACKED_BYTES // 10**6 + 1):
            member.write(bytes(10**6))
    assert "unpacks to more than 250 MB" in refusal(packed.getvalue())


@pytest.mark.parametrize("source", ["missing.csv", ".", "a\0b", 5, None])
def test_unreadable_sources(source):
    with pytest.raises(InputError, match=r"Cannot read|Give the path"):
        read_tests(source)


@pytest.mark.parametrize(
    "options",
    [
        {"colums": {}},
        {"columns": {"stres": "R"}},
        {"columns": {"cycles": "life"}},
        {"columns": {"cycles": 2.5}},
        {"columns": {"label": "cycles"}},
        {"columns": 3},
        {"sheet": "A"},
        {"measure": "amp"},
        {"measure": "amplitude"},
        {"measure": ["range"]},
        {"stress_ratio": True},
        {"stress_ratio": 1},
        {"stress_ratio": 0.5},
        {"stress_ratio": [0, 1]},
        {"phase_deg": 90},
        {"runout_cycles": -1},
        {"runout_value": {"a": 1}},
        {"runout_value": "DL"},
        {"unit": 5},
        {"decimal": ";"},
        {"separator": "::"},
        {"encoding": "zip"},
        {"where": 5},
    ],
    ids=str,
)
def test_wrong_options_are_refused(options, refusal):
    assert refusal(CLEAN, **options)


def test_headings_merged_downwards(inputs):
    tests = read_tests(inputs / "two-row-merged-header.xlsx")
    assert (list(tests.stress_range), tests.unit) == ([400, 400, 320, 320, 260], "MPa")
    assert list(tests.labels) == ["Specimen", "Size / mm width", "thickness"]


@pytest.mark.parametrize(
    "header",
    [
        [["Sa", "R", "N", "Gauge"], [None, None, None, 1, 2]],
        [["Sa", "R", "N", "Size"], [None, None, None, "width", "depth"], [None] * 3 + ["mm"] * 2],
    ],
)
def test_merged_headings_beside_numbers_and_three_rows(header, read, rows):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Tests=[*header, [200, -1, 900, 10, 4]])))
    for letter in "ABC":
        book.active.merge_cells(f"{letter}1:{letter}{len(header)}")
    book.save(content := io.BytesIO())
    assert rows(read(content.getvalue())) == [(400, -1, 900, False)]
