"""The modules in which public names were released, and which have moved since."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "snfield.cli.classical_methods.shared": "snfield.cli.classical_methods.campaign",
    "snfield.classical.likelihood.result": "snfield.classical.likelihood.estimates",
    "snfield.fitting": "snfield.facade.entry",
    "snfield.level": "snfield.facade.level",
    "snfield.loading": "snfield.facade.saved",
    "snfield.multiaxial.calibration": "snfield.classical.multiaxial.calibration",
    "snfield.multiaxial.fitting": "snfield.facade.multiaxial",
    "snfield.multiaxial.planes": "snfield.classical.multiaxial.planes",
    "snfield.multiaxial.posterior": "snfield.facade.multiaxial",
    "snfield.posterior.fit": "snfield.facade.uniaxial",
    "snfield.report.curves": "snfield.report.field_figures",
    "snfield.report.checks": "snfield.report.model_checks",
}


class _Forwarding(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])


def keep_importable() -> None:
    """Let an import of a module's released path give the module."""
    sys.meta_path.append(_Forwarding())
