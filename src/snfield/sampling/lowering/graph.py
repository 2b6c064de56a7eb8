"""A target's density as a PyTensor graph. Every number is an input, so one serves a structure."""

import numpy as np
import pytensor
import pytensor.tensor as pt

from snfield.core.arrays import Array, using
from snfield.sampling.target import Target
from snfield.sampling.tensors import TensorBackend


def build(target: Target) -> tuple[Array, Array]:
    """The log prior and each test's log-likelihood, of inputs named `position` and as the data."""
    # Recording where each node was made takes a third of the time.
    with pytensor.config.change_flags(traceback__limit=0), using(TensorBackend()):
        data = {
            k: pt.tensor(k, dtype="float64", shape=(None,) * np.ndim(v))
            for k, v in target.data.items()
        }
        return target.log_terms(target.structure, pt.dvector("position"), data)
