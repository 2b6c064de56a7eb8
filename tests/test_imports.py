"""`make lint` holds the layers; this holds the order inside them, and what they import."""

import re
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions

import grimp


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("snfield", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # A circle, through deferred and typing-only imports too, raises an error that names it.
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)


def test_every_imported_library_is_declared_with_its_lowest_version(root):
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    assert all(">=" in entry for entry in project["dependencies"])
    extras = project["optional-dependencies"]
    entries = [*project["dependencies"], *extras["dask"], *extras["fatpack"]]
    declared = {re.match(r"[\w-]+", entry)[0] for entry in entries}
    graph = grimp.build_graph("snfield", include_external_packages=True, cache_dir=None)
    imported = {name.split(".")[0] for name in graph.modules} - {"snfield"}
    owners = packages_distributions()
    libraries = imported - sys.stdlib_module_names
    assert {owners[name][0].lower().replace("_", "-") for name in libraries} <= declared
