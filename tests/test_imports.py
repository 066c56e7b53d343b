"""No module of the project imports itself, by however long a way."""

from graphlib import TopologicalSorter

import grimp


def test_there_is_no_import_cycle():
    """Imports inside functions and under `TYPE_CHECKING` count too. The error lists the cycle."""
    graph = grimp.build_graph("semantics", "lambda_machine", "grammars", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("grammars.terms.trees") < order.index("semantics.api")
