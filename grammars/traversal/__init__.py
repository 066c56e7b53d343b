"""Adaptive traversals, compiled by partial evaluation as Thiemann describes.

Name the landmarks and the actions; the traversal is derived from the class graph.
"""

from grammars.traversal.adapters.grammar_classes import from_grammar
from grammars.traversal.adapters.json_classes import from_json
from grammars.traversal.adapters.python_classes import from_ast, from_dataclasses
from grammars.traversal.class_graph import ClassGraph, Field, Reader
from grammars.traversal.file_runner import Match, Report, traverse_file
from grammars.traversal.program import CompiledTraversal, Traversal

__all__ = [
    "ClassGraph",
    "CompiledTraversal",
    "Field",
    "Match",
    "Reader",
    "Report",
    "Traversal",
    "from_ast",
    "from_dataclasses",
    "from_grammar",
    "from_json",
    "traverse_file",
]
