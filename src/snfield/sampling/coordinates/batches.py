"""Positions of the batches that have no funnel, however much the batches differ.

Where they hardly differ, their scores are free. Where they differ far more than the tests of one
batch scatter, their ln strengths are fixed instead. The position passes from the one to the other.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model.structure import Model, Parameters
from snfield.model.terms import BATCH_SD, Batch


def _batch(model: Model) -> Batch | None:
    return next((term for term in model.terms if isinstance(term, Batch)), None)


def layout(model: Model, data: Mapping[str, Any]) -> dict[str, Any]:
    """ln of the standard error of one batch's ln strength, roughly."""
    if (batch := _batch(model)) is None:
        return {}
    scatter = np.mean(data["centre_scatter"])
    scatter -= np.mean(data["centre_slope"]) * (model.scatter == "life")
    return {"batch_error": scatter - np.log(len(data["cycles"]) / len(batch.levels)) / 2}


def place(p: Parameters) -> tuple[Parameters, Array]:
    """The batches' scores from their places in the position, and the log-Jacobian."""
    batch = _batch(p.model)
    assert batch is not None
    log_width = -xp.softplus(2 * (p.state[BATCH_SD] - p.constants["batch_error"])) / 2
    for name in batch.contrasts("batch"):
        p = p.updated(name, p.state[name] * xp.exp(log_width))
    return p, (len(batch.levels) - 1) * log_width.sum(axis=-1)
