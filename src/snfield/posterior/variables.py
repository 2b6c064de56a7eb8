"""The draws of the quantities that users read, labelled."""

import numpy as np
import xarray as xr

from snfield.data import FatigueTests
from snfield.model.quantities import DESCRIPTIONS, quantities
from snfield.posterior.effect_draws import effect_variables
from snfield.posterior.model_field import ModelField
from snfield.sampling.draws import labelled


def reference_cycles(field: ModelField) -> float:
    """The life at which the tests fix the strength best."""
    return float(np.exp(field.parameters.log_middle))


def report_variables(field: ModelField, tests: FatigueTests, shape: tuple[int, int]) -> xr.Dataset:
    """Each quantity at the tested ratios; or of the reversed curve, for a law that has one."""
    ratios = field.setup.reported_ratios(tests)
    by_ratio, single = quantities(field.parameters, field.site(ratios))
    values = {k: np.broadcast_to(v, (len(field), len(ratios))) for k, v in by_ratio.items()}
    values |= {name: value[:, 0] for name, value in single.items()}
    coords = {"stress_ratio": ratios} if by_ratio else {}
    posterior = labelled(values, shape, "stress_ratio", **coords)
    posterior = posterior.assign(effect_variables(field.model.terms, field.parameters.state, shape))
    for name in set(DESCRIPTIONS) & set(map(str, posterior)):
        posterior[name].attrs["long_name"] = DESCRIPTIONS[name]
    return posterior.assign_attrs(reference_cycles=reference_cycles(field))
