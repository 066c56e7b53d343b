"""The generated code, and the limits of a run."""

import ast
import functools
import sys
from dataclasses import dataclass, make_dataclass

import pytest

from grammars.support import recursion
from grammars.support.budget import Budget, OutOfBudget
from grammars.traversal import Traversal, from_ast, from_dataclasses, from_json
from tests.grammars.traversal.support import every_staging, obj, recorder, targets

CLASSES = {"A": {"fields": {"f": "A?", "g": "B", "h": "C"}}, "B": {}, "C": {}}


def code(spec, staging, **options):
    return ast.parse(Traversal(spec, **options).compile(from_json(CLASSES), staging=staging).source)


def functions(module):
    return sorted(node.name for node in module.body if isinstance(node, ast.FunctionDef))


def test_static_code_has_a_function_a_class_and_state_and_no_state():
    module = code("{f} B", "static")
    expected = ["visit_A_0", "visit_A_1", "visit_B_0", "visit_B_1", "visit_C_0"]
    assert functions(module) == ["traverse", *expected]
    assert "state" not in ast.unparse(module)


def test_dynamic_code_has_a_function_a_class():
    assert functions(code("{f} B", "dynamic")) == ["traverse", "visit_A", "visit_B", "visit_C"]


def test_the_interpreter_has_no_code():
    assert Traversal("A").compile(from_json(CLASSES), staging="interpreted").source is None


def test_equal_specifications_normalize_to_the_same_code():
    plain = ast.dump(code("{f} {g} B + A", "static"))
    assert ast.dump(code("(A . A + {g} {f} {g} B) + not not A", "static")) == plain


@every_staging
def test_names_that_are_not_python_are_harmless(staging):
    odd, label = "it's \\ é\0 # )", "a b'); raise SystemExit #"
    classes = {odd: {"fields": {label: "x\ny"}}, "x\ny": {"fields": {"if": "x y"}}, "x y": {}}
    root = obj(odd, 1, **{label: obj("x\ny", 2, **{"if": obj("x y", 3)})})
    compiled = recorder(f'"{odd}" . {{"{label}"}} "x y"').compile(
        from_json(classes), staging=staging
    )
    assert "match 3" in compiled(root, ())


@every_staging
def test_python_names_need_not_be_ascii(staging):
    leaf = make_dataclass("Größe ()", [])
    owner = make_dataclass("types", [("größe", leaf)])
    found = targets('{größe} "Größe ()"', from_dataclasses(owner), owner(leaf()), staging=staging)
    assert found == [leaf()]


@dataclass(eq=False, repr=False)
class Link:
    rest: "Link | None"


def links(length):
    this = None
    for _ in range(length):
        this = Link(this)
    return this


@every_staging
@pytest.mark.parametrize("options", [{}, {"successful_only": True, "cyclic": True}])
def test_an_object_100_000_deep(staging, options):
    traversal = Traversal("{rest} Link")
    traversal.suffix("Link")(lambda this, count: count + 1)
    compiled = traversal.compile(from_dataclasses(Link), staging=staging, **options)
    depth = 5_000 if options else 100_000
    assert compiled(links(depth), 0) == depth


@every_staging
def test_a_wrapper_has_the_usual_room_at_any_depth(staging):
    def room():
        try:
            return room() + 1
        except RecursionError:
            return 0

    traversal = Traversal("{rest} Link")
    traversal.suffix("Link")(lambda this, seen: [*seen, room() if len(seen) % 333 == 0 else 1000])
    rooms = traversal.compile(from_dataclasses(Link), staging=staging)(links(3000), [])
    assert sys.getrecursionlimit() / 2 < min(rooms) <= max(rooms) < 3 * sys.getrecursionlimit()


@every_staging
def test_a_wrapper_that_runs_away_through_c_is_stopped(staging):
    endless = functools.cache(lambda n: endless(n + 1))
    traversal = Traversal("{rest} Link")
    traversal.target("Link")(lambda this, n: endless(n))
    with pytest.raises(OutOfBudget, match="a wrapper reached Python's recursion limit"):
        traversal.compile(from_dataclasses(Link), staging=staging)(links(3), 0)


@every_staging
def test_an_object_beyond_the_depth_limit_is_undecided(staging, monkeypatch):
    monkeypatch.setattr(recursion, "MAX_DEPTH", 2000)
    with pytest.raises(OutOfBudget, match="depth limit"):
        Traversal("Link").compile(from_dataclasses(Link), staging=staging)(links(5000))


def test_exponentially_many_states_end_on_the_budget():
    labels = "body test value left right args func targets elts orelse items keys values iter"
    traversal = Traversal("".join(f"{{{label}}}" for label in labels.split()) + "Name")
    with pytest.raises(OutOfBudget), Budget(steps=3000).active():
        traversal.compile(from_ast())


@every_staging
def test_a_wrapper_may_run_its_own_traversal_again(staging):
    traversal = Traversal("Link")
    traversal.prefix()(lambda this, n: n + 1 + (compiled(this.rest, 0) if this.rest else 0))
    compiled = traversal.compile(from_dataclasses(Link), staging=staging, cyclic=True)
    assert compiled(links(4), 0) == 15


@every_staging
def test_a_wrappers_exception_is_its_own(staging):
    traversal = Traversal("Link")
    traversal.prefix()(lambda this, table: table["missing"])
    with pytest.raises(KeyError, match="missing"):
        traversal.compile(from_dataclasses(Link), staging=staging)(links(2), {})
