"""The PyMC model of a target. Every number in it is data, so one model serves a structure."""

import numpy as np
import pymc as pm

from snfield.core.arrays import using
from snfield.sampling.target import Target
from snfield.sampling.tensors import TensorBackend


def build(target: Target) -> pm.Model:
    """The model, with the potentials `log_prior` and `log_likelihood` (one value per test)."""
    with pm.Model() as model, using(TensorBackend()):
        data = {name: pm.Data(name, np.asarray(v, float)) for name, v in target.data.items()}
        position = pm.Flat("position", shape=pm.Data("start", target.start).shape)
        prior, likelihood = target.log_terms(target.structure, position, data)
        pm.Potential("log_prior", prior)
        pm.Potential("log_likelihood", likelihood)
    return model
