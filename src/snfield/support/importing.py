"""Importing: large libraries quickly, and our own modules by the paths that were released."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


@contextmanager
def uncollected() -> Iterator[None]:
    """Hold the garbage collector back. An import makes little garbage, and is faster so."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _StandIn(ModuleType):
    """Takes a module's place until something in it is used."""

    is_standing_in = True

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        # While it stands in, names serve only as annotations.
        return object if self.is_standing_in else getattr(import_module(self.__name__), name)


@contextmanager
def deferred(name: str) -> Iterator[None]:
    """Let the block's imports do without the module `name`, which then loads on its first use."""
    stand_in = _StandIn(name)
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        stand_in.is_standing_in = False
        if sys.modules[name] is stand_in:
            del sys.modules[name]


#: The modules in which public names were released, and where those names are now.
_MOVED = {
    f"snfield.{old}": f"snfield.{new}"
    for new, olds in {
        "classical.likelihood.estimates": ["classical.likelihood.result"],
        "classical.multiaxial.calibration": ["multiaxial.calibration"],
        "classical.multiaxial.planes": ["multiaxial.planes"],
        "cli.classical_methods.campaign": ["cli.classical_methods.shared"],
        "decisions.spectrum": ["decisions.rainflow"],
        "facade.entry": ["fitting", "loading", "facade.analysis", "facade.models", "facade.saved"],
        "facade.level": ["level"],
        "facade.multiaxial": ["multiaxial.fitting", "multiaxial.posterior"],
        "facade.uniaxial": ["posterior.fit"],
        "plots": ["report.curves"],
        "posterior.priors": ["posterior.carry_over"],
        "report.model_checks": ["report.checks", "report.uncertainty_figure"],
        "report.multiaxial": ["report.constant_life"],
    }.items()
    for old in olds
}


class _Forwarding(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])


def keep_importable() -> None:
    """Let an import of a module's released path give the module."""
    sys.meta_path.append(_Forwarding())
