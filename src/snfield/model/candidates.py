"""The models that an analysis weighs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.data import FatigueTests, MultiaxialTests
from snfield.data.table import StrainTests
from snfield.errors import InputError, choose
from snfield.model.base import Model
from snfield.model.criteria import CRITERIA
from snfield.model.multiaxial import criterion_of, prepare_multiaxial
from snfield.model.preparation import prepare
from snfield.model.specification import Specification
from snfield.model.strain import StrainModel, StrainSpecification


class Candidate(NamedTuple):
    """A model that an analysis tries.

    `prior_weight` is its weight before the tests count. It keeps the share `kept` of that weight
    however poorly it predicts them.
    """

    name: str
    model: Model[Any]
    prior_weight: float
    kept: float = 0.0


#: The scatter, whether the fatigue limit is fixed at zero, and the prior weight. Scatter in
#: strength predicts most real campaigns best, and a curve without a limit guards long lives.
_CHOICES = (("strength", False, 0.55), ("life", False, 0.15), ("strength", True, 0.3))
#: The share of a criterion's prior weight that it keeps, if none, one or both of the combined
#: loads, in phase and out of phase, have fewer failures than this.
_KEPT, _FEWEST_COMBINED = (0.0, 0.4, 0.8), 3


def _has_open_limit(spec: Specification) -> bool:
    """Whether the limit is estimated, and the curve could also do without one."""
    return spec.structure.limit == "free" and not spec.structure.curve_class.limit_is_factor


def _require_one_meaning(specs: Sequence[Specification]) -> None:
    """Refuse a prior on the scatter that would hold for lives and for strengths alike."""
    if len({spec.scatter for spec in specs}) < 2:
        return
    if named := [name for name in ("shape", "sigma", "threshold") if name in specs[0].priors]:
        raise InputError(
            f"The prior on {named[0]} does not say which scatter it describes. An analysis weighs "
            "scatter in life and in strength, and the same tests scatter several times as much in "
            "life as in strength. Add scatter='life' or scatter='strength' (--scatter)."
        )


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
    _require_one_meaning(list(specs.values()))
    choices = {
        f"scatter in {scatter}" + (", no fatigue limit" if unlimited else ""): (
            partial(prepare, spec, tests),
            weights[scatter, unlimited],
        )
        for (scatter, unlimited), spec in specs.items()
    }
    return _prepared(choices, errors)


#: As `_CHOICES`, for strains: the curve, the scatter, and the prior weight.
_STRAIN_CHOICES = {
    "scatter in strain": ("coffin-manson", "strength", 0.4),
    "scatter in life": ("coffin-manson", "life", 0.3),
    "scatter in strain, levelling out": ("coffin-manson-limit", "strength", 0.3),
}


def strain_candidates_of(
    tests: StrainTests, keywords: Mapping[str, Any]
) -> tuple[list[Candidate], list[str]]:
    """As `candidates_of`, for tests in strain control."""
    specs, errors = {}, []
    for name, (curve, scatter, weight) in _STRAIN_CHOICES.items():
        try:
            spec = StrainSpecification.of({"curve": curve, "scatter": scatter, **keywords})
        except InputError as error:
            errors.append(error)
            continue
        if (spec.curve, spec.scatter) == (curve, scatter):
            specs[name] = spec, weight
    _require_one_meaning([spec for spec, _ in specs.values()])
    choices = {k: (partial(StrainModel.prepared, spec, tests), w) for k, (spec, w) in specs.items()}
    return _prepared(choices, errors)


def _prepared(
    choices: Mapping[str, tuple[Callable[[], Model[Any]], float]], errors: list[InputError]
) -> tuple[list[Candidate], list[str]]:
    found, refused = [], []
    for name, (prepared, weight) in choices.items():
        try:
            found.append(Candidate(name, prepared(), weight))
        except InputError as error:
            errors.insert(0, error)
            refused.append(
                f"The candidate {name!r} could not be fitted, and has no weight. {error}"
            )
    if not found:
        raise errors[0]
    return found, refused


def criteria_of(
    tests: MultiaxialTests, keywords: Mapping[str, Any]
) -> tuple[list[Candidate], list[str]]:
    """As `candidates_of`, for tests with shear. A criterion's own options hold for it alone."""
    if not keywords.get("hold_rho", True):
        raise InputError("An analysis always holds ρ within the tests. Use fit without hold_rho.")
    kinds = sorted(CRITERIA.values(), key=lambda kind: -kind.prior_weight)
    if "criterion" in keywords:
        kinds = [choose("criterion", keywords["criterion"], CRITERIA)]
    known, choices = {name for kind in kinds for name in kind.option_names()}, {}
    for kind in kinds:
        own = kind.option_names()
        options = {k: v for k, v in keywords.items() if k in own or k not in known}
        options |= {"criterion": kind.name} | ({"hold_rho": True} if "hold_rho" in own else {})
        # A wrong option is an error, and no reason to do without the criterion.
        criterion_of(tests, options)
        choices[kind.name] = partial(prepare_multiaxial, tests, options), kind.prior_weight
    found, refused = _prepared(choices, [])
    paths = MultiaxialLoads.of_tests(tests).paths[~tests.runout]
    untried = sum(
        np.sum([path.startswith(kind) for path in paths]) < _FEWEST_COMBINED
        for kind in ("in phase", "out of phase")
    )
    return [candidate._replace(kept=_KEPT[untried]) for candidate in found], refused
