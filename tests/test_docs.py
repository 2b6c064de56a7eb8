import re
import runpy
from pathlib import Path

import pytest

import snfield as sn

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WORKED = [
    "analysis",
    "results",
    "choosing-a-model",
    "design-values",
    "service-life",
    "test-planning",
    "scripting",
    "multiaxial",
]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("page", WORKED)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text("utf-8"), re.S
    )
    exec("\n".join(blocks), {})
    assert capsys.readouterr().out


RUNNER = runpy.run_path(ROOT / "docs" / "run_examples.py")


@pytest.mark.parametrize("page", RUNNER["PAGES"], ids=lambda path: path.stem)
def test_a_worked_example_gives_the_output_and_the_pictures_that_it_shows(
    page, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    again = RUNNER["with_output"](text)
    # The draws differ between versions of the libraries, and a retry adds a sentence.
    shown, printed = (
        set(re.findall("[A-Za-z]{4,}", " ".join(re.findall("```text(.*?)```", each, re.S))))
        for each in (text, again)
    )
    assert len(shown & printed) > 0.7 * len(shown)
    assert {path.name for path in tmp_path.glob("*.png")} == set(
        re.findall(r"([\w-]+\.png)\)", text)
    )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem
)
def test_each_specification_converges(path):
    assert sn.fit(**sn.read_specification(path), progress=False).diagnostics.ok


def test_links_resolve():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = [*sn.__all__, *sn.priors.__all__, *(n for n in dir(sn.Fit) if not n.startswith("_"))]
    assert [name for name in names if f"`{name}`" not in text] == []
    assert all(hasattr(sn, name) for name in sn.__all__)
