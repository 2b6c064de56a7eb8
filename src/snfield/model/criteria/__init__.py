"""The multiaxial criteria, by name."""

from snfield.model.criteria.criterion import Criterion
from snfield.model.criteria.mwcm import ModifiedWohler
from snfield.model.criteria.two_lines import Ellipse, Findley

CRITERIA: dict[str, type[Criterion]] = {
    kind.name: kind for kind in (ModifiedWohler, Ellipse, Findley)
}
