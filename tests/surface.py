"""The public surface of the snfield that can be imported, as plain data.

Run this file after adding a public name, argument or flag. It adds them to
`released-surface.json`, and refuses to record a change that would break an earlier entry.
"""

import inspect
import json
import pkgutil
from importlib import import_module
from pathlib import Path

import typer

import snfield
from snfield.cli import app

RECORD = Path(__file__).with_name("released-surface.json")
#: Only snfield makes these, as their documentation says, so their constructors are not held.
MADE_BY_SNFIELD = {"Fit", "LevelFit", "MultiaxialFit", "StrainFit"}


def parameters(function):
    """Each parameter's name, kind and default; a default that is no plain value is just noted."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "optional"

    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [f"{p.name} {p.kind.name} {default(p.default)}" for p in found]


def members(kind):
    """A class's public attributes that snfield defines, with the parameters of its methods."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("snfield")]
    names = {n for base in own for n in (*vars(base), *inspect.get_annotations(base))}
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        name: parameters(v) if inspect.isroutine(v) and callable(v) else []
        for name, v in found.items()
    }


def describe(value):
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        return {}
    entry = {"home": value.__module__, "parameters": parameters(value)}
    return entry | ({"members": members(value)} if inspect.isclass(value) else {})


def public_names():
    found = pkgutil.walk_packages(snfield.__path__, "snfield.")
    modules = [snfield, *(import_module(module.name) for module in found)]
    return {
        f"{module.__name__}:{name}": getattr(module, name)
        for module in modules
        for name in getattr(module, "__all__", ())
    }


def commands():
    """Each command's arguments in order, and its flags."""
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": sorted(
                f for p in command.params for f in (*p.opts, *p.secondary_opts) if f[0] == "-"
            ),
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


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


def homes(entry):
    """Every module that has defined a name. Pickles refer to these."""
    return [entry["home"], *entry.get("later_homes", ())] if entry else []


def assert_name_is_kept(path, released):
    module, name = path.split(":")
    assert name in import_module(module).__all__
    value = getattr(import_module(module), name)
    if not released:
        return
    for home in homes(released):
        assert getattr(import_module(home), name) is value
    present = describe(value)
    if name not in MADE_BY_SNFIELD:
        assert_still_takes(released["parameters"], present["parameters"])
    for member, parameters in released.get("members", {}).items():
        assert_still_takes(parameters, present["members"][member])


def assert_commands_are_kept(recorded):
    present = commands()
    for name, released in recorded.items():
        assert present[name]["arguments"] == released["arguments"]
        assert set(released["flags"]) <= set(present[name]["flags"]), name


def completed(record):
    """The record with everything that is public now, and with every earlier home of a name."""
    found = {}
    for path, value in public_names().items():
        found[path] = entry = describe(value)
        if entry:
            entry["home"], *later = dict.fromkeys([*homes(record.get(path)), entry["home"]])
            entry |= {"later_homes": later} if later else {}
    return found | {"commands": commands()}


if __name__ == "__main__":
    earlier = json.loads(RECORD.read_text("utf-8"))
    assert_commands_are_kept(earlier.pop("commands"))
    for pair in earlier.items():
        assert_name_is_kept(*pair)
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in completed(earlier).items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
