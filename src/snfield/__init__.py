"""Bayesian fatigue analysis: P-S-N curves and Haigh diagrams with credible bands."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from snfield.errors import (
    ConvergenceWarning,
    ExtrapolationWarning,
    InputError,
    MethodWarning,
    NoSolutionError,
    SnfieldWarning,
)
from snfield.support.importing import keep_importable, uncollected
from snfield.support.version import __version__ as __version__

if TYPE_CHECKING:
    import snfield.plots as plots
    from snfield import classical, core, multiaxial, priors
    from snfield.classical import ClassCurve
    from snfield.data import (
        FatigueTests,
        StrainTests,
        datasets,
        read_history,
        read_spectrum,
        read_tests,
    )
    from snfield.decisions.simulation import simulate
    from snfield.decisions.spectrum import count_cycles, equivalent_range, weibull_spectrum
    from snfield.facade.entry import analyse, build_model, fit, from_trace, load, read_specification
    from snfield.facade.level import LevelFit, fit_level
    from snfield.facade.strain import StrainFit
    from snfield.facade.uniaxial import Fit
    from snfield.model.registry import register_curve
    from snfield.posterior.bands import band
    from snfield.posterior.comparison import compare
    from snfield.study.run import fit_many


__all__ = [
    "ClassCurve",
    "ConvergenceWarning",
    "ExtrapolationWarning",
    "FatigueTests",
    "Fit",
    "InputError",
    "LevelFit",
    "MethodWarning",
    "NoSolutionError",
    "SnfieldWarning",
    "StrainFit",
    "StrainTests",
    "analyse",
    "band",
    "build_model",
    "classical",
    "compare",
    "core",
    "count_cycles",
    "datasets",
    "equivalent_range",
    "fit",
    "fit_level",
    "fit_many",
    "from_trace",
    "load",
    "multiaxial",
    "plots",
    "priors",
    "read_history",
    "read_specification",
    "read_spectrum",
    "read_tests",
    "register_curve",
    "simulate",
    "weibull_spectrum",
]

# Names load on first use, so that `snfield --help` and the core need no heavy library.
_MODULES = {
    "classical": "classical",
    "core": "core",
    "datasets": "data.datasets",
    "multiaxial": "multiaxial",
    "plots": "plots",
    "priors": "priors",
}
_NAMES = {
    "ClassCurve": "classical",
    "FatigueTests": "data",
    "Fit": "facade.uniaxial",
    "LevelFit": "facade.level",
    "StrainFit": "facade.strain",
    "StrainTests": "data",
    "analyse": "facade.entry",
    "band": "posterior.bands",
    "build_model": "facade.entry",
    "from_trace": "facade.entry",
    "register_curve": "model.registry",
    "compare": "posterior.comparison",
    "count_cycles": "decisions.spectrum",
    "equivalent_range": "decisions.spectrum",
    "weibull_spectrum": "decisions.spectrum",
    "fit": "facade.entry",
    "fit_level": "facade.level",
    "fit_many": "study.run",
    "load": "facade.entry",
    "read_history": "data",
    "read_specification": "facade.entry",
    "read_spectrum": "data",
    "read_tests": "data",
    "simulate": "decisions.simulation",
}

keep_importable()


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"snfield.{_MODULES[name]}")
    if name in _NAMES:
        with uncollected():
            return getattr(import_module(f"snfield.{_NAMES[name]}"), name)
    raise AttributeError(f"module 'snfield' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
