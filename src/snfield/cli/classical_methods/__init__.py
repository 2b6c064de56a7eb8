"""The methods of `snfield classical`. A method's keyword arguments are the options it takes."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, get_origin

from pydantic import TypeAdapter, ValidationError

from snfield.cli.classical_methods import maximum_likelihood, mean_stress, rsn, stussi
from snfield.cli.classical_methods.campaign import Campaign
from snfield.cli.classical_results import Results
from snfield.errors import InputError, choose

__all__ = ["KEYWORDS", "Campaign", "bind"]

_METHODS: dict[str, Callable[..., Results]] = {
    "stussi": stussi.stussi,
    "low-cost": stussi.low_cost,
    "likelihood": maximum_likelihood.likelihood,
    "castillo-canteli": maximum_likelihood.castillo_canteli,
    "pearl-chain": maximum_likelihood.pearl_chain,
    "surface": mean_stress.surface,
    "rsn": rsn.rsn,
    "criteria": mean_stress.criteria,
}


def _keywords(method: Callable[..., Results]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(method).parameters
    return {name: p for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}


KEYWORDS = {name for method in _METHODS.values() for name in _keywords(method)}


def _typed(parameter: inspect.Parameter, value: Any) -> Any:
    """The value of an option, which a TOML file may have given in any type."""
    if get_origin(parameter.annotation) is Sequence and not isinstance(value, list | tuple):
        value = [value]
    if value == []:
        raise InputError(f"{parameter.name} is empty. Give a value, or leave it out.")
    try:
        return TypeAdapter(parameter.annotation).validate_python(value, strict=True)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{parameter.name} has {problem['input']!r}. {problem['msg']}.") from None


def bind(name: Any, settings: dict[str, Any]) -> Callable[[Campaign], Results]:
    """The named method with these settings, none of which it may ignore."""
    if name is None:
        raise InputError(f"Give --method. Choose from: {', '.join(_METHODS)}.")
    method = choose("method", name, _METHODS)
    keywords = _keywords(method)
    if unused := [key for key in settings if key not in keywords]:
        raise InputError(
            f"The {name} method has no use for {' or '.join(unused)}. Leave that out. It takes: "
            f"{', '.join(keywords)}."
        )
    if missing := [k for k, p in keywords.items() if p.default is p.empty and k not in settings]:
        options = " and ".join(f"--{key.replace('_', '-')}" for key in missing)
        raise InputError(f"The {name} method needs {options}.")
    return partial(method, **{key: _typed(keywords[key], value) for key, value in settings.items()})
