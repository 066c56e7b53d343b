"""Class graphs from dataclasses, from `ast` and from grammars."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Any, NewType, Optional

import pytest

from grammars.parsing.grammar import Grammar, Production, Slot
from grammars.traversal import Traversal, from_ast, from_dataclasses, from_grammar, from_json
from tests.grammars.traversal.support import every_staging, targets


class Shape:
    pass


@dataclass(frozen=True, slots=True)
class Dot(Shape):
    number: int


@dataclass(frozen=True)
class Group(Shape):
    members: Sequence["Shape"]


a, b = Dot(1), Dot(2)


@every_staging
@pytest.mark.parametrize(
    ("annotation", "value", "found"),
    [
        (Shape, Group([a, Group([b])]), [a, b]),
        (Optional[Dot], None, []),  # noqa: UP045
        (Dot | Group | None, a, [a]),
        (Dot | int, 3, []),
        (Dot | list[Dot], [a, b], [a, b]),
        (list[Dot | None], [None, b], [b]),
        (list[Dot] | None, None, []),
        (list[list[Dot]], [[a], [], [b, a]], [a, b, a]),
        (tuple[Dot, ...], (a, b), [a, b]),
        (tuple[str, Dot], ("text", a), [a]),
        (frozenset[Dot], frozenset([a]), [a]),
        (dict[Dot, Shape], {a: b, b: b}, [a, b, b, b]),
        (Annotated[NewType("Point", Dot), "note"], a, [a]),
        (Callable[[Dot], Dot], a, []),
        (type[Dot], Dot, []),
        (Any, a, []),
    ],
)
def test_annotations(staging, annotation, value, found):
    @dataclass
    class Holder:
        held: annotation

    assert targets("Dot", from_dataclasses(Holder, Dot), Holder(value), staging=staging) == found


def test_base_classes_and_local_classes_are_found():
    @dataclass
    class Local:
        next: "Local | None"
        dot: Dot

    assert targets("{next} Shape", from_dataclasses(Local), Local(Local(None, b), a)) == [b]


def test_a_wrapper_may_name_its_class_by_the_class():
    traversal = Traversal("Dot")
    traversal.prefix(Dot)(lambda this, total: total + this.number)
    assert traversal.compile(from_dataclasses(Shape), root=Group)(Group([a, b]), 0) == 3


def preorder(node):
    return [node, *(below for child in ast.iter_child_nodes(node) for below in preorder(child))]


@every_staging
def test_the_graph_of_ast_reaches_every_node_in_order(staging):
    gaps = "def f(*, a, b=1): return {**a, 1: f'{b!r:>{a}}'}\nmatch a:\n case {1: [*_]}: pass\n"
    tree = ast.parse(inspect.getsource(textwrap) + gaps)
    assert targets("AST", from_ast(), tree, staging=staging) == preorder(tree)


def test_a_search_for_statements_enters_no_expression():
    source = Traversal("Import").compile(from_ast(), root="Module").source
    assert "this.orelse" in source
    assert "this.test" not in source


def node(name, *args):
    return SimpleNamespace(con=SimpleNamespace(name=name), args=args)


e, x = Slot("Exp", label="e"), Slot("Id", label="x")
GRAPH = from_grammar(
    Grammar(
        (
            Production("Exp", (x,), None),
            Production("Exp", (Slot("Int", label="n"),), None),
            Production("Exp", (Slot("Tag", label="t"),), None),
            Production("Exp", ("(", e, ")"), None),
            Production("Exp", (e, "+", e), "Plus"),
            Production("Exp", ("if", e, Slot("Exp", label="e1"), e), "If"),
            Production("Exp", ("fn", Slot("Id", "*", ",", "x"), "=>", e), "Lambda"),
            Production("Exp", (e, "(", Slot("Args", label="es"), ")"), "Call"),
            Production("Args", (Slot("Exp", "*", ",", "e"),), None),
            Production("Args", (":", Slot("Pair", "+", ",", "p")), None),
            Production("Pair", (x, "=", e), "Named"),
        ),
        tokens={"Tag": "[A-Z]+"},
    )
)
TERM = node("Call", node("Lambda", ["x", "y"], node("Plus", "x", 1)), ("z", "RED", 2))


@every_staging
@pytest.mark.parametrize(
    ("spec", "root", "found"),
    [
        ("Id", TERM, ["x", "y", "x", "z"]),
        ("Int + Tag", TERM, [1, "RED", 2]),
        ("Lambda . {e} Id", TERM, ["x"]),
        ("{e2} Exp", TERM, [1]),
        ("Args . Id", TERM, ["z"]),
        ("Pair . Int", node("Call", 0, [node("Named", "k", 5)]), [5]),
        ("{e1} Int + {e3} Int", node("If", 1, 2, 3), [2, 3]),
        ("Exp", "x", ["x"]),
    ],
)
def test_the_graph_of_a_grammar(staging, spec, root, found):
    assert targets(spec, GRAPH, root, staging=staging) == found


class TupleReader:
    def class_of(self, this, field):
        return this[0]

    def read(self, this, field):
        return this[1 + field.position]


@every_staging
def test_a_reader_of_ones_own(staging):
    graph = from_json({"Pair": {"fields": {"left": "Leaf", "right": "Leaf"}}, "Leaf": {}})
    root = ("Pair", ("Leaf", 1), ("Leaf", 2))
    found = targets("{right} Leaf", graph, root, reader=TupleReader(), staging=staging)
    assert found == [("Leaf", 2)]
