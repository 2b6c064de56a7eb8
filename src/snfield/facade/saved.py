"""From a posterior, or a saved one, to the fit of its kind."""

from typing import Any

from snfield.facade.common import warned_of
from snfield.facade.level import LevelFit
from snfield.facade.multiaxial import MultiaxialFit
from snfield.facade.uniaxial import Fit
from snfield.posterior.average import Average
from snfield.posterior.level import LevelPosterior
from snfield.posterior.multiaxial import MultiaxialAverage, MultiaxialPosterior
from snfield.posterior.route import restored_from
from snfield.posterior.sampled import Sampled
from snfield.posterior.uniaxial import Posterior
from snfield.support.files import PathLike


def as_fit(posterior: Sampled[Any], model: Any = None) -> Any:
    """What users hold of a posterior, with the PyMC model that it came from, if any."""
    kinds = {
        Posterior: Fit,
        Average: Fit,
        MultiaxialPosterior: MultiaxialFit,
        MultiaxialAverage: MultiaxialFit,
        LevelPosterior: LevelFit,
    }
    return kinds[type(posterior)](posterior, model)


def load(path: PathLike) -> Fit | MultiaxialFit | LevelFit:
    """Open a fit that `save` wrote. Neither this nor any query imports PyMC.

    Warns
    -----
    ConvergenceWarning
        If the fit's sampling did not converge.
    """
    return as_fit(warned_of(restored_from(path), cautions=False))
