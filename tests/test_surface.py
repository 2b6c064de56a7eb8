"""A program written against the released names, arguments and flags keeps working."""

import inspect
import json
import runpy
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pytest

surface = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("surface.py"))))
RELEASED = json.loads(Path(__file__).with_name("released-surface.json").read_text("utf-8"))
COMMANDS = RELEASED.pop("commands")
#: Only snfield makes these, as their documentation says, so their constructors are not held.
MADE_BY_SNFIELD = {"Fit", "LevelFit", "MultiaxialFit"}


def assert_still_takes(released, present):
    """Old calls bind as before: the same names, order and defaults, and nothing new is required."""
    old, new = ([entry.split(" ", 2) for entry in side] for side in (released, present))
    by_name = {name: (kind, default) for name, kind, default in new}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            assert kind in [entry[1] for entry in new]
            continue
        assert default in ("required", by_name[name][1]), name
        if kind != "KEYWORD_ONLY":
            assert new[place][:2] == [name, kind]
    added = [entry for entry in new if entry[0] not in [name for name, *_ in old]]
    assert all(default != "required" or kind.startswith("VAR") for _, kind, default in added)


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name(path):
    module, name = path.split(":")
    assert name in import_module(module).__all__
    value, released = getattr(import_module(module), name), RELEASED[path]
    if not released:
        return
    assert getattr(import_module(released["home"]), name) is value
    present = surface.describe(value)
    if name not in MADE_BY_SNFIELD:
        assert_still_takes(released["parameters"], present["parameters"])
    for member, parameters in released.get("members", {}).items():
        assert_still_takes(parameters, present["members"][member])


def test_the_released_commands_and_flags():
    present = surface.commands()
    for name, released in COMMANDS.items():
        assert present[name]["arguments"] == released["arguments"]
        assert set(released["flags"]) <= set(present[name]["flags"]), name


def test_help_shows_short_signatures_with_real_return_types():
    for path, value in surface.public_names().items():
        methods = (
            [v for k, v in vars(value).items() if k[0] != "_"] if inspect.isclass(value) else []
        )
        for function in filter(inspect.isfunction, [value, *methods]):
            signature = inspect.signature(function)
            assert "_SupportsArray" not in str(signature), (path, function)
            if path.startswith("snfield:"):
                assert signature.return_annotation not in (Any, "Any"), (path, function)
