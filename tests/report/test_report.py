"""The report says what the queries say, in the user's terms, and a browser shows all of it."""

import hashlib
import os
import re
import shutil

import numpy as np
import pandas as pd
import pypdf
import pytest

import snfield as sn
from snfield.support.text import interval, safe_number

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
    assert order[:4] == ["Conclusion", "Key figures", "Design values", "Service life"]
    assert order.index("Signatures") < order.index("The model") < order.index("Record")
    ranges = st52_fit.strength(cycles=3e5, stress_ratio=-0.5, failure_probability=0.025)
    *basis, amplitude, ratio, _, _, repetitions = numbers(conclusion(page))
    assert [*basis, ratio] == [80, 97.5, 3e5, 0.5]
    # Design values are rounded down, to three and to two digits.
    assert 0.99 < amplitude / (ranges.quantile(0.2) / 2) <= 1
    assert 0.9 < repetitions / st52_fit.design_repetitions(SPECTRUM, **BASIS) <= 1
    assert "stress amplitude" in conclusion(page)
    assert "Yes, as far as 54 tests" in page


@pytest.mark.parametrize(("share", "verdict"), [(0.999, "meets"), (1.001, "does not meet")])
def test_the_shown_life_agrees_with_the_verdict(st52_fit, tmp_path, share, verdict):
    target = float(f"{share * st52_fit.design_repetitions(SPECTRUM, **BASIS).item():.4g}")
    st52_fit.report(tmp_path / "r.html", spectrum=SPECTRUM, repetitions=target, **BASIS)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert f"That {verdict} the target" in conclusion(page)
    assert (numbers(conclusion(page))[-2] >= target) == (verdict == "meets")
    assert re.search(r">150</td><td>-1</td><td>300</td><td>\d+ %<", page)


def pages_of(path):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages]


def test_the_pdf_of_one_ratio_is_short_and_ready_to_sign(root, tmp_path):
    cover = {
        "title": "<b>Łącznik</b> & <font size=90>",
        "author": "$x^2$ <a>",
        "client": "株式会社",
    }
    fit = sn.analyse(root / "models/steel-simulated.csv", stress_ratio=-1, seed=1, progress=False)
    fit.report(tmp_path / "r.pdf", **cover)
    pages = pages_of(tmp_path / "r.pdf")
    assert len(pages) <= 6
    for part in (*cover.values(), "Conclusion", "Key figures", f"Page 1 of {len(pages)}"):
        assert part in pages[0]
    assert len(pypdf.PdfReader(tmp_path / "r.pdf").pages[0].images) == 1
    text = " ".join(pages)
    assert "Role Name Date Signature" in text
    # One ratio says nothing of mean stress, and a client needs no keyword.
    assert not re.search(r"Haigh|ean.stress|`|[a-z]_[a-z]|\bTrue\b|\bnan\b| --\w|Give ", text)


def test_a_long_list_of_tests_is_cut_with_a_word(st52_fit, tmp_path):
    loads = {"stress_range": [140, 220], "stress_ratio": 0, "replicates": 400}
    tests = sn.simulate(st52_fit, **loads, seed=1)
    fit = sn.fit(tests, curve="basquin", draws=200, retry=False, seed=1, progress=False)
    fit.report(tmp_path / "r.pdf")
    pages = pages_of(tmp_path / "r.pdf")
    assert len(pages) <= 6
    assert "of 800 rows. The HTML report lists them all." in " ".join(pages)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((10.76, 4.638, 56.45), "11 (4.6 to 56)"),
        ((291.37, 279.2, 299.46), "291 (279 to 299)"),
        ((1.1834, 1.1012, 1.3177), "1.18 (1.10 to 1.32)"),
        ((-0.0123, -0.0611, 0.0394), "-0.01 (-0.06 to 0.04)"),
        ((6.123e6, 2.21e6, np.inf), "6,100,000 (2,200,000 to ∞)"),
        ((3.0, 3.0, 3.0), "3"),
    ],
)
def test_numbers_have_the_digits_that_their_interval_supports(values, text):
    assert interval(*values) == text


def test_a_design_value_is_never_rounded_up():
    assert [*map(safe_number, (79.99, -123.9, 0.0012399, 80.0))] == [
        "79.9",
        "-123",
        "0.00123",
        "80",
    ]


def test_its_checksum_is_that_of_the_tests_numbers(report, st52):
    columns = st52.stress_range, st52.stress_ratio, st52.cycles, st52.runout
    assert hashlib.sha256(np.array(columns, "<f8").tobytes()).hexdigest() in report.read_text(
        "utf-8"
    )


def test_a_failed_run_leads_it(st52, tmp_path):
    sn.fit(st52, curve="basquin", draws=20, seed=1, progress=False).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "no result to sign" in conclusion(page)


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
        assert len(widths) == 4
        assert min(widths) > 500
        # The second is the width inside the margins of an A4 page.
        for media, width in (("screen", 1100), ("print", 672)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(clipped) == []
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 9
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
    assert f"SD is the median {words}" in " ".join(done.out.split())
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


def test_a_label_that_is_named_like_a_result_stays_text_in_a_notebook(st52):
    tests = sn.read_tests(st52.to_frame()[:3].assign(narrowing="slight"))
    assert "<td>slight</td>" in tests._repr_html_()
