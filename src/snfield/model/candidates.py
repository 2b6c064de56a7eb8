"""The models that an analysis weighs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from snfield.data import FatigueTests
from snfield.errors import InputError
from snfield.model.preparation import prepare
from snfield.model.setup import Uniaxial
from snfield.model.spec import Specification


class Candidate(NamedTuple):
    """A model, and its weight before the tests count."""

    name: str
    statement: Uniaxial
    prior_weight: float


#: The scatter, whether the fatigue limit is fixed at zero, and the prior weight. Scatter in
#: strength predicts most real campaigns best, and a curve without a limit guards long lives.
_CHOICES = (("strength", False, 0.55), ("life", False, 0.15), ("strength", True, 0.3))


def _has_open_limit(spec: Specification) -> bool:
    """Whether the limit is estimated, and the curve could also do without one."""
    return spec.model.limit == "free" and not spec.model.curve_class.limit_is_factor


def candidates_of(
    tests: FatigueTests, keywords: Mapping[str, Any]
) -> tuple[list[Candidate], list[str]]:
    """The candidates under the user's model keywords, and why any cannot be fitted to the tests.

    Raises
    ------
    InputError
        If none can.
    """
    weights: dict[tuple[str, bool], float] = {}
    specs, errors = {}, []
    for scatter, unlimited, weight in _CHOICES:
        try:
            spec = Specification(**{"scatter": scatter, **keywords})
        except InputError as error:
            # The user's keywords rule this kind of scatter out, or they are wrong for any.
            errors.append(error)
            continue
        key = spec.scatter, unlimited and _has_open_limit(spec)
        specs[key] = replace(spec, fatigue_limit=0.0) if key[1] else spec
        weights[key] = weights.get(key, 0.0) + weight
    found, refused = [], []
    for (scatter, unlimited), spec in specs.items():
        name = f"scatter in {scatter}" + ", no fatigue limit" * unlimited
        try:
            statement = Uniaxial.of(prepare(spec, tests), tests)
        except InputError as error:
            errors.insert(0, error)
            refused.append(
                f"The candidate {name!r} could not be fitted, and has no weight. {error}"
            )
        else:
            found.append(Candidate(name, statement, weights[scatter, unlimited]))
    if not found:
        raise errors[0]
    return found, refused
