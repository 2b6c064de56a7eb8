"""`snfield compare`."""

import warnings
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, print_json
from snfield.errors import SnfieldWarning


@shared.sampling_options
def compare(
    files: Annotated[
        list[str], typer.Argument(help="Two or more saved fits, or .toml specifications to fit.")
    ],
    sampling: dict[str, Any],
    progress: shared.Progress = True,
    as_json: JsonFlag = False,
) -> None:
    """Rank fits of the same tests by leave-one-out cross-validation."""
    from snfield.data.case import is_case
    from snfield.facade.entry import fit
    from snfield.facade.saved import load
    from snfield.posterior import comparison

    def fitted(file: str) -> Any:
        if not is_case(file):
            return load(file)
        source, keywords = shared.fit_keywords(file, None, sampling)
        return fit(source, progress=progress, **keywords)

    fits = {file: fitted(file) for file in files}
    with warnings.catch_warnings():
        # The verdict repeats them.
        warnings.simplefilter("ignore", SnfieldWarning)
        found = comparison.compare(fits)
    if as_json:
        table = found.table.reset_index()
        print_json({"table": table, "verdict": found.verdict, "influential": found.influential})
    else:
        print(found)
    shared.finish(*fits.values())
