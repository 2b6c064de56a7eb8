"""`make lint` holds the layers; this holds the order of the modules inside them."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("snfield", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # A circle, through deferred and typing-only imports too, raises an error that names it.
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)
