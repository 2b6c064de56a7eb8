import re
import runpy
from difflib import SequenceMatcher
from pathlib import Path

import pytest

import snfield as sn

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


RUNNER = runpy.run_path(ROOT / "docs" / "run_examples.py")


NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?<!,)"


def output(page):
    """The words and numbers of a page's output, with "#" for each number; and those numbers."""
    text = " ".join(re.findall("```text(.*?)```", page, re.S))
    # How well the sampler mixed, and the candidates' scores, are no results of the example.
    text = re.sub(r"[\d.]+\s+(effective|in\s+log\s+score)", r"\1", text)
    text = re.sub(r"([\d.]+)\s+%", r"\1e-2", text)
    tokens = re.findall(f"{NUMBER}|[A-Za-z]+", text)
    values = [float(t.replace(",", "")) if re.fullmatch(NUMBER, t) else None for t in tokens]
    return [t if value is None else "#" for t, value in zip(tokens, values, strict=True)], values


def differences(shown, printed):
    """Where a rerun departs from a page by more than Monte Carlo error explains.

    The draws differ between versions of the libraries. So a number may be off by a tenth, a share
    by 0.03, and a small count by 1. A rerun may also add a sentence about a retry.
    """
    (words, values), (new_words, new_values) = output(shown), output(printed)
    found = []
    for kind, *ends in SequenceMatcher(None, words, new_words, autojunk=False).get_opcodes():
        old, new = slice(*ends[:2]), slice(*ends[2:])
        if kind in ("replace", "delete"):
            found.append((words[old], new_words[new]))
        for a, b in zip(values[old], new_values[new], strict=False) if kind == "equal" else ():
            slack = 0.03 if a is None or a % 1 or b % 1 else 1
            if a is not None and b != pytest.approx(a, rel=0.1, abs=slack):
                found.append((a, b))
    return found


@pytest.mark.parametrize(("printed", "count"), [("113 of 0.52", 0), ("130 of 0.5", 1), ("111", 1)])
def test_a_changed_or_missing_number_is_a_difference(printed, count):
    assert len(differences("```text 111 of 0.5```", f"```text {printed}```")) == count


@pytest.mark.parametrize("page", RUNNER["PAGES"], ids=lambda path: path.stem)
def test_a_worked_example_gives_the_output_and_the_pictures_that_it_shows(
    page, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    again = RUNNER["with_output"](text)
    assert differences(text, again) == []
    assert {path.name for path in tmp_path.glob("*.png")} == set(
        re.findall(r"([\w-]+\.png)\)", text.replace("report-page.png", ""))
    )


def test_the_notebook_runs_without_a_warning():
    cells = RUNNER["executed_notebook"]().cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert sum("<table" in data.get("text/html", "") for data in shown) == 5
    assert sum("image/png" in data for data in shown) == 2


@pytest.mark.parametrize(
    "path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem
)
def test_each_specification_converges(path):
    assert sn.fit(**sn.read_specification(path), progress=False).diagnostics.ok


def test_links_resolve():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                titles = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.M)
                slugs = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in slugs, (page, name, anchor)


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = [*sn.__all__, *sn.priors.__all__, *(n for n in dir(sn.Fit) if not n.startswith("_"))]
    assert [name for name in names if f"`{name}`" not in text] == []
    assert all(hasattr(sn, name) for name in sn.__all__)
