"""The multiaxial criteria, by name."""

from snfield.model.criteria.criterion import Criterion
from snfield.model.criteria.ellipse import Ellipse
from snfield.model.criteria.findley import Findley
from snfield.model.criteria.mwcm import ModifiedWohler

CRITERIA: dict[str, type[Criterion]] = {
    kind.name: kind for kind in (ModifiedWohler, Ellipse, Findley)
}
