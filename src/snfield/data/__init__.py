"""The validated test table, file reading and bundled data.

`reading`, `nodes`, `history` and `spectrum_tests` take a source through these stages. Each stage
imports only earlier ones.

1. `sources` turns a file into rows of cells.
2. `layout` finds the header, and gives each column its role.
3. `quantities` turns columns into loads, cycles and labels.
4. `outcomes` tells run-outs from failures.

All stages may use `notation` (what a piece of text means), and the modules `options` (the user's
keywords), `cells`, `findings`, `table`, `units` and `writing`.
"""

import snfield.data.datasets as datasets
from snfield.data.history import read_history
from snfield.data.options import READING_OPTIONS
from snfield.data.reading import read_lives, read_spectrum, read_tests, read_uniaxial
from snfield.data.table import AnyTests, FatigueTests, MultiaxialTests, StrainTests

__all__ = [
    "READING_OPTIONS",
    "AnyTests",
    "FatigueTests",
    "MultiaxialTests",
    "StrainTests",
    "datasets",
    "read_history",
    "read_lives",
    "read_spectrum",
    "read_tests",
    "read_uniaxial",
]
