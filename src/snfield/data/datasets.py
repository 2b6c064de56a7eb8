"""Test campaigns that ship with the package."""

from pathlib import Path

from snfield.data.reading import read_uniaxial
from snfield.data.table import FatigueTests

__all__ = ["st52"]


def st52() -> FatigueTests:
    """54 tests of welded St 52-3 steel at R = 0, −1, −3 and −inf, in MPa.

    The ultimate strength is 579, the yield strength 406 and the fatigue limit (a range) 58.57.
    The tests are Rörup and Petershagen's, from Table 4 of Toasa Caiza, Sire, Ummenhofer and
    Uematsu (2022), doi:10.1016/j.apples.2022.100091, under CC BY 4.0.
    """
    return read_uniaxial(Path(__file__).with_name("st52_welded.csv"), unit="MPa")
