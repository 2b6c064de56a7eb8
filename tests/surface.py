"""The public surface of the snfield that can be imported, as plain data.

Run at a release, this prints what `released-surface.json` holds.
"""

import inspect
import json
import pkgutil
from importlib import import_module

import typer

import snfield
from snfield.cli import app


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


if __name__ == "__main__":
    names = {name: describe(value) for name, value in public_names().items()}
    lines = [
        f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (names | {"commands": commands()}).items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
