"""Walking the numbers in nested dataclasses, named tuples and dicts."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

Tree = TypeVar("Tree")


def mapped(function: Callable[[str, Any], Any], tree: Tree, path: str = "") -> Tree:
    """The tree with `function(path, number)` in the place of each number or array.

    None and the values True and False are choices rather than numbers, so they stay.
    """
    node: Any = tree

    def parts(items: Any) -> dict[str, Any]:
        return {name: mapped(function, part, f"{path}.{name}") for name, part in items}

    if is_dataclass(node) and not isinstance(node, type):
        node = replace(node, **parts((f.name, getattr(node, f.name)) for f in fields(node)))
    elif isinstance(node, Mapping):
        node = parts(node.items())
    elif hasattr(node, "_asdict"):
        node = node._replace(**parts(node._asdict().items()))
    elif not (node is None or isinstance(node, bool)):
        node = function(path, node)
    return node


def leaves(tree: Any) -> dict[str, Any]:
    """Each number or array of the tree, by its path."""
    found: dict[str, Any] = {}
    mapped(found.setdefault, tree)
    return found
