"""The differences between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from snfield.support.checks import Floats
from snfield.support.importing import uncollected

_TIE = 1e-10


@contextmanager
def quiet_import() -> Iterator[None]:
    """Hide the notice of ArviZ 1 that ArviZ 0.23 gives on import: snfield works with both."""
    with warnings.catch_warnings(), uncollected():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        yield


def _arviz() -> Any:
    with quiet_import():
        import arviz
    return arviz


def _is_old() -> bool:
    return bool(_arviz().__version__.startswith("0."))


def _add_or_replace_groups(trace: Any, group_dict: Any = None, **more: Any) -> None:
    """`InferenceData.add_groups`, which replaces a group that is there, as a DataTree does.

    PyMC 5's `compute_log_likelihood` adds its group that way, and would fail on a fit's own.
    """
    for name in {*(group_dict or ()), *more} & set(trace.groups()):
        delattr(trace, name)
    type(trace).add_groups(trace, group_dict, **more)


def trace_of(groups: Mapping[str, xr.Dataset]) -> Any:
    """What ArviZ's functions take: an InferenceData or a DataTree."""
    if not _is_old():
        return xr.DataTree.from_dict(groups)
    trace = _arviz().InferenceData(**groups)
    trace.add_groups = partial(_add_or_replace_groups, trace)
    return trace


def without_ties(log_likelihood: Floats) -> Floats:
    """(draw, test) values in which draws that give a test the likelihood 1 differ by under 1e-10.

    PSIS cannot fit a tail to equal values, and ArviZ 1 then raises an error.
    """
    certain = log_likelihood > -_TIE
    return log_likelihood - certain * _TIE * np.linspace(0, 1, len(log_likelihood))[:, None]
