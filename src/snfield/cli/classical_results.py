"""What the commands of the closed forms share: keys of TOML files, printing and saving."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snfield.cli.output import print_json, print_table

if TYPE_CHECKING:
    import pandas as pd

    from snfield.data import AnyTests

OutFolder = Annotated[
    Path | None, typer.Option(help="A folder for the tables (CSV) and the figures (PNG).")
]


@dataclass
class Results:
    """Tables and figures, each under the name that its file and its JSON key get."""

    tables: dict[str, tuple[str, "pd.DataFrame"]] = field(default_factory=dict)
    figures: dict[str, tuple[str, tuple[Any, ...], dict[str, Any]]] = field(default_factory=dict)
    #: Sentences to print under the tables, for a method that can have any.
    remarks: list[str] | None = None

    def table(self, name: str, title: str, frame: "pd.DataFrame") -> None:
        """Add a table."""
        self.tables[name] = title, frame

    def figure(self, name: str, function: str, /, *arguments: Any, **keywords: Any) -> None:
        """Add a call of a function of `report.classical`, to be made only if figures are wanted."""
        self.figures[name] = function, arguments, keywords


def laid_over(
    file: Path, stated: dict[str, Any], own: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    """The given options laid over a command's `own` keys of those `stated` in a TOML file.

    The file may be meant for another command, so its other keys are only listed.
    """
    if unused := [key for key in stated if key not in own]:
        print(f"Not used from {file.name}: {', '.join(unused)}.", file=sys.stderr)
    options = own | {key: value for key, value in given.items() if value is not None}
    # `snfield classical` takes a list of ratios.
    if isinstance(ratios := options.get("only_ratio"), list) and len(ratios) == 1:
        options["only_ratio"] = ratios[0]
    return options


@contextmanager
def _each_warning_once() -> Iterator[list[str]]:
    """Hold warnings back, then show each once and put its text into the yielded list."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield texts
    finally:
        for text, warning in {str(w.message): w for w in caught}.items():
            texts.append(text)
            warnings.showwarning(text, warning.category, warning.filename, warning.lineno)


def _save(results: Results, folder: Path, prefix: str) -> None:
    import pandas as pd

    from snfield.data.writing import write_csv
    from snfield.report import classical, style

    # Every figure is drawn before any file is written, so a refusal leaves the folder as it was.
    figures = {}
    for name, (function, arguments, keywords) in results.figures.items():
        figures[name] = style.new_figure(8.5, 5.2)
        ax = figures[name].add_subplot(projection="3d" if function == "limiting_surface" else None)
        getattr(classical, function)(*arguments, **keywords, ax=ax)
    for name, (_, frame) in results.tables.items():
        write_csv(frame, folder / f"{prefix}-{name}.csv")
    for name, figure in figures.items():
        style.save(figure, folder / f"{prefix}-{name}.png")
    if results.remarks:
        remarks = pd.DataFrame({"remark": results.remarks})
        write_csv(remarks, folder / f"{prefix}-remarks.csv")
    print(f"Wrote {prefix}-*.csv and {prefix}-*.png to {folder}", file=sys.stderr)


def present(
    compute: Callable[[], Results],
    *,
    name: str,
    tests: "AnyTests | None",
    unit: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Run a method, save its results if `out` is given, and print its tables."""
    if tests is not None:
        print(f"{tests.source}: {tests.summary()}", *tests.notes, sep="\n", file=sys.stderr)
    with _each_warning_once() as texts:
        results = compute()
        if out is not None:
            _save(results, out, name)
    if as_json:
        tables = {key: frame for key, (_, frame) in results.tables.items()}
        remarks = {} if results.remarks is None else {"remarks": results.remarks}
        print_json({"method": name, "unit": unit} | tables | remarks | {"warnings": texts})
        return
    if unit:
        print(f"Stresses are in {unit}.\n")
    for title, frame in results.tables.values():
        print_table(frame, title)
    for remark in results.remarks or ():
        print(remark)
