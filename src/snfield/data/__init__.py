"""The validated test table, file reading and bundled data."""

from snfield.data import datasets
from snfield.data.history import read_history
from snfield.data.options import READING_OPTIONS
from snfield.data.reading import read_lives, read_spectrum, read_tests, read_uniaxial
from snfield.data.table import AnyTests, FatigueTests, MultiaxialTests

__all__ = [
    "READING_OPTIONS",
    "AnyTests",
    "FatigueTests",
    "MultiaxialTests",
    "datasets",
    "read_history",
    "read_lives",
    "read_spectrum",
    "read_tests",
    "read_uniaxial",
]
