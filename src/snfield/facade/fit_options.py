"""The keywords of `fit`: those for reading, for the sampler and for the model."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from snfield.data import READING_OPTIONS, AnyTests, MultiaxialTests
from snfield.data.table import StrainTests
from snfield.errors import InputError, unknown_name
from snfield.model.base import Model
from snfield.model.criteria import CRITERIA
from snfield.model.multiaxial import prepare_multiaxial
from snfield.model.preparation import prepare
from snfield.model.specification import Specification
from snfield.model.strain import STRAIN_CURVES, StrainModel, StrainSpecification
from snfield.sampling.draws import Sampling, seed_or_fresh

MODEL_OPTIONS = (*Specification.defaults(), "modulus")
SAMPLING_OPTIONS = tuple(item.name for item in fields(Sampling))
#: Options that only a multiaxial table takes.
MULTIAXIAL_OPTIONS = (
    "criterion",
    *dict.fromkeys(
        name
        for kind in CRITERIA.values()
        for name in kind.option_names()
        if name not in MODEL_OPTIONS
    ),
)


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], Sampling, dict[str, Any]]:
    """The keywords of `fit` as those for reading, the sampler's settings, and the model's."""
    known = (*MODEL_OPTIONS, *SAMPLING_OPTIONS, *MULTIAXIAL_OPTIONS, *READING_OPTIONS)
    for name in options:
        if name not in known:
            raise unknown_name("option", name, known)
    reading, settings, keywords = (
        {name: value for name, value in options.items() if name in group}
        for group in (READING_OPTIONS, SAMPLING_OPTIONS, MODEL_OPTIONS + MULTIAXIAL_OPTIONS)
    )
    settings["seed"] = seed_or_fresh(settings.get("seed"))
    return reading, Sampling(**settings), keywords


def uniaxial_specification(keywords: Mapping[str, Any]) -> Specification:
    """The specification of these keywords, which must not be multiaxial ones."""
    if extra := set(keywords) & set(MULTIAXIAL_OPTIONS):
        raise InputError(f"{min(extra)} is for tests with shear stresses, and these have none.")
    if keywords.get("modulus") is not None or keywords.get("curve") in STRAIN_CURVES:
        raise InputError(
            "modulus and the Coffin–Manson curve are for tests in strain control, and these were "
            "read as stresses. If the strain was controlled, add control='strain' (--control "
            "strain)."
        )
    return Specification(**{name: value for name, value in keywords.items() if name != "modulus"})


def model_of(tests: AnyTests, keywords: dict[str, Any]) -> Model[Any]:
    """The model of these keywords: of the kind that the tests call for."""
    if isinstance(tests, StrainTests):
        return StrainModel.prepared(StrainSpecification.of(keywords), tests)
    if isinstance(tests, MultiaxialTests):
        return prepare_multiaxial(tests, keywords)
    return prepare(uniaxial_specification(keywords), tests)
