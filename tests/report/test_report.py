"""The report says what the queries say, in the user's terms, and a browser shows all of it."""

import hashlib
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import snfield as sn

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("report"),
]
SPECTRUM = pd.DataFrame({"stress_range": [200, 150], "stress_ratio": [0, -1], "cycles": [10, 300]})
BASIS = {"failure_probability": 0.025, "credibility": 0.8}


def headings(page):
    return re.findall("<h2>(.*?)</h2>", page)


def conclusion(page):
    return re.search('<h2>Conclusion</h2>\\s*<p class="notice \\w+">(.*?)</p>', page).group(1)


def numbers(text):
    return [float(n.replace(",", "")) for n in re.findall(r"\d[\d,]*\.?\d*", text)]


@pytest.fixture(scope="module")
def report(st52_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    at = {"cycles": 3e5, "stress_ratio": -0.5}
    st52_fit.report(path, measure="amplitude", spectrum=SPECTRUM, **BASIS, **at)
    return path


def test_it_opens_with_the_users_own_design_value(report, st52_fit):
    page = report.read_text("utf-8")
    order = headings(page)
    assert order[:6] == [
        *("Conclusion", "Key figures", "Design values", "Service life"),
        *("What is extrapolated", "What to test next"),
    ]
    assert order[-1].startswith("Diagnostics")
    ranges = st52_fit.strength(cycles=3e5, stress_ratio=-0.5, failure_probability=0.025)
    repetitions = st52_fit.repetitions_to_failure(SPECTRUM, failure_probability=0.025)
    expected = [80, 97.5, 3e5, ranges.quantile(0.2) / 2, 0.5, repetitions.quantile(0.2)]
    assert numbers(conclusion(page)) == pytest.approx([*map(float, expected)], rel=1e-3)
    assert "stress amplitude" in conclusion(page)
    assert "Yes, as far as 54 tests" in page


def test_its_checksum_is_that_of_the_tests_numbers(report, st52):
    columns = st52.stress_range, st52.stress_ratio, st52.cycles, st52.runout
    assert hashlib.sha256(np.array(columns, "<f8").tobytes()).hexdigest() in report.read_text(
        "utf-8"
    )


def test_a_failed_run_leads_it(st52, tmp_path):
    sn.fit(st52, curve="basquin", draws=20, seed=1, progress=False).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert headings(page)[0].startswith("Diagnostics")
    assert "no result to sign" in conclusion(page)
    assert "stress range" in conclusion(page)


def test_a_browser_shows_every_table_and_picture_whole(report):
    from playwright.sync_api import sync_playwright

    browser_path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if browser_path is None:
        pytest.skip("chromium is not on PATH, and CHROMIUM does not name it")
    clipped = """[...document.querySelectorAll('table, img, td, th')].filter(part =>
        part.getBoundingClientRect().right > document.documentElement.clientWidth
        || part.scrollWidth > part.clientWidth + 1 || part.scrollHeight > part.clientHeight + 1
    ).map(part => part.outerHTML.slice(0, 80))"""
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        page = playwright.chromium.launch(executable_path=browser_path, args=quiet).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 5
        assert min(widths) > 500
        # The second is the width inside the margins of an A4 page.
        for media, width in (("screen", 1100), ("print", 672)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(clipped) == []
        assert 5 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 14
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measure": "max"}, "zero at R = -inf"),
        ({"credibility": 0.9}, "both"),
        ({"below_limit": "haibach"}, "spectrum"),
        ({"cycles": []}, "empty"),
    ],
)
def test_bad_wishes_leave_the_earlier_report(st52_fit, tmp_path, options, words):
    (tmp_path / "r.html").write_text("earlier")
    with pytest.raises(sn.InputError, match=words):
        st52_fit.report(tmp_path / "r.html", **options)
    assert (tmp_path / "r.html").read_text() == "earlier"


def test_the_command_reads_a_spectrum_in_another_unit(st52_file, report, cli, tmp_path):
    pascals = SPECTRUM.assign(stress_range=SPECTRUM["stress_range"] * 1e6)
    pascals.to_csv(tmp_path / "loads.csv", index=False)
    done = cli(
        *("report", st52_file, "--out", tmp_path / "r.html", "--measure", "amplitude"),
        *("--failure-probability", 0.025, "--credibility", 0.8, "--cycles", 3e5),
        *("--stress-ratio", -0.5, "--spectrum", tmp_path / "loads.csv", "--unit", "Pa"),
    )
    assert done.status == 0
    pages = (path.read_text("utf-8") for path in (tmp_path / "r.html", report))
    assert len(set(map(conclusion, pages))) == 1


@pytest.mark.parametrize(
    ("command", "options", "measure"),
    [
        ("analyse", (), "amplitude"),
        ("analyse", ("--measure", "max"), "max"),
        ("fit", (), "range"),
        ("fit", ("--result-measure", "amplitude"), "amplitude"),
    ],
)
def test_results_come_in_the_right_measure(st52, cli, tmp_path, command, options, measure):
    tests = st52.select(st52.stress_ratio == -1).to_frame()
    tests["stress_amplitude"] = tests.pop("stress_range") / 2
    tests.to_csv(tmp_path / "tests.csv", index=False)
    model = "--curve", "basquin", "--scatter", "life", "--seed", 1
    done = cli(command, tmp_path / "tests.csv", *model, *options, "--out", tmp_path)
    words = {"max": "maximum stress"}.get(measure, f"stress {measure}")
    assert f"SD is a {words}" in " ".join(done.out.split())
    assert words in conclusion((tmp_path / "report.html").read_text("utf-8"))
    for name in ("psn", "design"):
        assert set(pd.read_csv(tmp_path / f"{name}.csv")["quantity"]) == {f"stress_{measure}"}
    curves = pd.read_csv(tmp_path / "psn.csv").query("failure_probability == 0.5")
    # The specimens at a range of 140 lasted about 450,000 cycles.
    strength = np.interp(4.5e5, curves["cycles"], curves["median"])
    assert strength == pytest.approx(140 if measure == "range" else 70, rel=0.05)
    saved = sn.load(tmp_path / "fit.nc")
    assert saved.tests.measure == ("max" if measure == "max" else "amplitude")


def test_a_ratio_that_the_law_calls_harmless_is_cautioned_in_the_conclusion(st52, tmp_path):
    tests = st52.select(st52.stress_ratio >= -3)
    fit = sn.fit(tests, curve="basquin", mean_stress="walker", seed=1, progress=False)
    fit.report(tmp_path / "r.html", stress_ratio=[0, 5], preset="weld")
    page = re.sub('src="[^"]*"', "", (tmp_path / "r.html").read_text("utf-8"))
    assert "harmless" in page.split("<h2>Key figures")[0]
    assert not re.search(r"\bnan\b", page)
    with pytest.raises(sn.NoSolutionError, match="R = 5"):
        fit.key_figures(stress_ratio=5)
