"""Priors: small, printable objects that `fit` takes and saves.

`Normal`, `LogNormal` and `Between` describe one number. `published_curve` and `from_fit`
describe the median curve, and go under the name "curve" in `priors=`.
"""

from snfield.model.priors import Between, CurvePrior, LogNormal, Normal, published_curve
from snfield.posterior.priors import from_fit

__all__ = ["Between", "CurvePrior", "LogNormal", "Normal", "from_fit", "published_curve"]
