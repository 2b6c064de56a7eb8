"""Run the worked examples, and write their output and pictures into the manual.

The output of a Python block replaces the text block that follows it.
"""

import contextlib
import io
import re
import shutil
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib as mpl

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "examples").glob("*.md"))]
BLOCK = re.compile(r"(```python\n(.*?)```\n)(\n```text\n.*?```\n)?", re.S)
WIDTH = 100


def _show_warning(message, category, *_, **__):
    print(f"{category.__name__}: {message}")


def with_output(text):
    """A page whose code has been run in the current folder, which gets the examples' tables."""
    Path("models").mkdir(exist_ok=True)
    for table in (*ROOT.glob("models/*.csv"), *ROOT.glob("models/*.xlsx")):
        shutil.copy(table, "models")
    names = {}

    def run(match):
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = _show_warning
            exec(match[2], names)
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
                shutil.copy(picture, ROOT / "docs" / "figures")
