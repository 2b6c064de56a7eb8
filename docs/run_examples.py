"""Run the examples and the notebook, and write their output and pictures into the manual.

The output of a Python block replaces the text block that follows it. A block of commands is run
only if a text block follows it.
"""

import contextlib
import io
import re
import shlex
import shutil
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib as mpl
import nbclient
import nbformat

from snfield.cli import main
from snfield.support.text import SaidOnce

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
GUIDES = (
    *("analysis", "results", "report", "design-values", "service-life", "test-planning"),
    *("multiaxial", "haigh-line", "choosing-a-model", "scripting"),
)
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("examples/*.md"))]
PAGES += [DOCS / f"{name}.md" for name in GUIDES]
BLOCK = re.compile(r"(```(python|sh)\n(.*?)```\n)(\n```text\n.*?```\n)?", re.S)
WIDTH = 100


def _run_commands(block):
    for line in block.splitlines():
        try:
            main(shlex.split(line)[1:])
        except SystemExit as stop:
            if stop.code:
                raise


def executed_notebook():
    """The manual's notebook, run afresh in a kernel of its own."""
    notebook = nbformat.read(DOCS / "notebook.ipynb", as_version=4)
    return nbclient.execute(notebook, cwd=str(ROOT), record_timing=False)


def _keep_sample_report(path):
    import pypdfium2

    shutil.copy(path, DOCS / "figures/sample-report.pdf")
    page = pypdfium2.PdfDocument(path)[0].render(scale=1.5, crop=(25, 190, 25, 25))
    page.to_pil().save(DOCS / "figures/report-page.png")


def with_output(text):
    """A page whose code has been run in the current folder, which gets the examples' tables."""
    Path("models").mkdir(exist_ok=True)
    for table in (*ROOT.glob("models/*.csv"), *ROOT.glob("models/*.xlsx")):
        shutil.copy(table, "models")
    names, once = {}, SaidOnce()

    def show_warning(message, category, *_, **__):
        if text := once(str(message)):
            print(f"{category.__name__}: {text}")

    def run(match):
        if match[2] == "sh" and not match[4]:
            return match[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = show_warning
            if match[2] == "python":
                exec(match[3], names)
            else:
                _run_commands(match[3])
        lines = [
            textwrap.fill(line, WIDTH, subsequent_indent="    ") if len(line) > WIDTH else line
            for line in map(str.rstrip, printed.getvalue().splitlines())
        ]
        return match[1] + "\n```text\n{}\n```\n".format("\n".join(lines)) * bool(lines)

    return BLOCK.sub(run, text)


if __name__ == "__main__":
    mpl.use("Agg")
    for page in PAGES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(with_output(page.read_text("utf-8")), "utf-8")
            for picture in Path().glob("*.png"):
                shutil.copy(picture, DOCS / "figures")
            if page.name == "README.md":
                _keep_sample_report("results/report.pdf")
    nbformat.write(executed_notebook(), DOCS / "notebook.ipynb")
