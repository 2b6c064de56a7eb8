"""Sampling a PyMC model by nutpie's ordinary compilation, where the fast route cannot."""

from typing import Any

import nutpie
import pymc as pm

from snfield.sampling.pymc_model.building import part_of
from snfield.sampling.settings import Sampling

#: The model's own coordinates need a longer warm-up than the fast sampler's.
_LEAST_TUNE = 700


def compiled_trace(model: pm.Model, sampling: Sampling, *, progress: bool) -> Any:
    """The trace of the whole model."""
    ours = part_of(model).names.values()
    # A jittered start can strand a chain in the Weibull's exp(z).
    jittered = {variable for variable in model.root.free_RVs if variable.name not in ours}
    return nutpie.sample(
        nutpie.compile_pymc_model(model.root, jitter_rvs=jittered),
        draws=sampling.draws,
        tune=max(sampling.tune, _LEAST_TUNE),
        chains=sampling.chains,
        target_accept=sampling.target_accept,
        seed=sampling.seed,
        progress_bar=progress,
        save_warmup=False,
    )
