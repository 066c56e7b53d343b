"""Every message, with its place and its hint."""

from dataclasses import dataclass, make_dataclass

import pytest

from grammars.support import recursion
from grammars.support.source import InvalidInput, Source, Span
from grammars.traversal import Traversal, from_ast, from_dataclasses, from_json, traverse_file
from tests.grammars.traversal.support import every_staging


def failure(action, *args, **options):
    with pytest.raises(InvalidInput) as caught:
        action(*args, **options)
    return caught.value


def message(action, *args, **options):
    return failure(action, *args, **options).diagnostics[0].message


@pytest.mark.parametrize(
    ("spec", "column", "words"),
    [
        ("", 1, "expected a class, found the end of the specification"),
        ("Name . ", 7, "expected a class, found the end of the specification"),
        ("Name Call", 6, "expected `.`, `+` or `&`, found `Call`"),
        ("(Name", 6, "expected `)`"),
        ("{} Name", 2, "expected a label, found `}`"),
        ("{body Name", 7, "expected `}`, found `Name`"),
        ("Name | Call", 6, "unexpected character `|`"),
        ("(" * 500, 42, "nested more than 40 deep"),
        ("A." * 5000, 2001, "longer than 2,000 tokens"),
        ("Call . name", 8, "did you mean `Name`?"),
        ("Call . Nmae", 8, "unknown class `Nmae`"),
        ("{bdy} Name", 2, "unknown label `bdy`"),
        ("{bdy} Name", 2, "did you mean `body`?"),
        ("{id} Name", 2, "the field `id` holds data, so no path leads through it"),
        (" Name . Call", 2, "error: no path in the class graph satisfies `Name . Call`"),
        ("Name & not Name", 1, "no path in the class graph satisfies"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_specifications(spec, column, words):
    error = failure(lambda: Traversal(spec).compile(from_ast()))
    assert words in str(error)
    assert (error.line, error.column) == (1, column)


def test_the_deepest_specification_allowed_compiles():
    spec = "(A + A & A . " * 40 + "A" + ")" * 40
    assert Traversal(spec).compile(from_json({"A": {"fields": {"f": "A?"}}})).source


def test_a_span_is_reported_in_its_own_text_with_every_fault():
    source = Source("x.sem", "traversal\n  {g} Z + Z  # note\nmore")
    traversal = Traversal(Span(source, 12, 29))
    traversal.prefix(Span(source, 30, 34))(lambda this, variables: variables)
    assert str(failure(traversal.compile, from_json({"A": {"fields": {"f": "A"}}, "B": {}}))) == (
        "x.sem:2:7: error: unknown class `Z`\n  {g} Z + Z  # note\n      ^\n"
        "hint: the classes are: `A` and `B`\n\n"
        "x.sem:3:1: error: unknown class `more`\nmore\n^^^^\n"
        "hint: the classes are: `A` and `B`\n\n"
        "x.sem:2:4: error: unknown label `g`\n  {g} Z + Z  # note\n   ^\n"
        "hint: the labels are: `f`"
    )


def test_options_and_wrappers():
    traversal, graph = Traversal("Import"), from_ast()
    assert "did you mean `static`?" in str(failure(traversal.compile, graph, staging="statik"))
    assert message(traversal.compile, graph, root="Modul") == "unknown class `Modul`"
    assert (
        message(traversal.compile, graph, root="expr") == "no path from `expr` satisfies `Import`"
    )
    assert message(traversal.compile, graph, names={"Import": "Use"}) == "unknown class `Use`"
    assert message(traversal.prefix, print) == "`prefix` takes a class or the name of one"
    traversal.prefix("Import", "name")(print)
    assert str(failure(traversal.compile, graph)) == (
        "error: class `Import` has no field `name`\nhint: did you mean `names`?"
    )


@dataclass
class Leaf:
    pass


@dataclass(repr=False)
class Tree:
    leaf: Leaf
    trees: list["Tree"]


def nested(tree, depth):
    for _ in range(depth):
        tree = Tree(Leaf(), [tree])
    return tree


MISFIT = "the `Tree` at `root` does not fit the class graph: "


@every_staging
@pytest.mark.parametrize(
    ("root", "words"),
    [
        (3, "the root does not fit the class graph: it is a value of the unknown class `int`"),
        (Tree(None, []), MISFIT + "its field `leaf` is for `Leaf`, but holds nothing"),
        (Tree(Leaf(), [Leaf()]), "`trees` is for `Tree`, but holds an object of class `Leaf`"),
        (Tree(Leaf(), None), MISFIT + "its field `trees` must hold a list"),
        (object.__new__(Tree), MISFIT + "it lacks the field `leaf`"),
        (nested(Tree("", []), 2), "the `Tree` at `root.trees[0].trees[0]` does not fit"),
        (nested(Tree("", []), 2000), f"the `Tree` at `root..{'.trees[0]' * 8}` does not fit"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_objects_that_do_not_fit(staging, root, words):
    assert words in message(
        Traversal("Leaf").compile(from_dataclasses(Tree), staging=staging), root
    )


@every_staging
def test_roots_that_do_not_fit(staging):
    graph = from_json({"X": {"subclasses": ["A"]}, "A": {}, "B": {}})
    compiled = Traversal("A").compile(graph, root="X", staging=staging)
    assert message(compiled, {"class": "X"}).endswith("it is an object of the abstract class `X`")
    assert message(compiled, []).endswith("it is a value of the unknown class `list`")
    assert "hint: the traversal starts at `X`" in str(failure(compiled, {"class": "B"}))


@every_staging
def test_an_unexpected_cycle(staging, monkeypatch):
    monkeypatch.setattr(recursion, "MAX_DEPTH", 2000)
    loop = Tree(Leaf(), [])
    loop.trees.append(nested(loop, 1))
    compiled = Traversal("Leaf").compile(from_dataclasses(Tree), staging=staging)
    assert str(failure(compiled, nested(loop, 1))) == (
        "error: the object graph has a cycle through the `Tree` at `root.trees[0]`\n"
        "hint: compile with `cyclic=True`, or add a `back_arc` wrapper"
    )


def test_dataclasses():
    assert message(from_dataclasses, int) == "`int` is neither a dataclass nor a base class of one"
    twin = make_dataclass("Leaf", [])
    assert message(from_dataclasses, Leaf, twin).startswith("two classes are named `Leaf`: ")
    assert message(from_dataclasses, make_dataclass("Odd", [("f", "Missing")])) == (
        "cannot resolve the annotations of `Odd`: name 'Missing' is not defined"
    )


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("[]", 1, "a class graph is a JSON object that maps names to classes"),
        ('{"A": 1}', 1, "class `A` is malformed"),
        ('{"A": {"field": {}}}', 7, "class `A` is malformed"),
        ('{"A": {"fields": {"f": 1}}}', 7, "class `A` is malformed"),
        ('{"A": {"fields": {}, "subclasses": []}}', 7, "class `A` has both subclasses and fields"),
        ('{"A": {"fields": {"f": "a*"}}}', 7, "class `A` mentions the unknown class `a`"),
        ('{"A": {"subclasses": ["A"]}}', 7, "class `A` is a subclass of itself"),
        ('{"A": {}, "A": {}}', 11, "the name `A` stands twice in one JSON object"),
        ('{"A": {},}', 10, "syntax error in JSON: expected a name in quotes, found `}`"),
        ('{"A" {}}', 6, "expected `:`, found `{`"),
        ('{"A": }', 7, "expected a value, found `}`"),
        ('{"A": {}', 9, "expected `,` or `}`, found the end of the text"),
        ("{} {}", 4, "expected the end of the text, found `{`"),
        ('{"\\q": {}}', 2, "expected a well-formed string or number"),
        ("{'A': {}}", 2, "in JSON, names and strings stand in double quotes"),
    ],
)
def test_classes_in_json(text, column, words):
    error = failure(from_json, text)
    assert words in str(error)
    assert error.column == column


CLASSES = '{"X": {"subclasses": ["A"]}, "A": {"fields": {"f": "X?"}}, "B": {"fields": {"g": "A"}}}'
OUTER = '{"class": "A", "id": "o1", "fields": {"f":\n%s}}'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("[]", 1, "the root is not an object"),
        (OUTER % '{"id": "o2"}', 2, "this object is malformed"),
        (OUTER % '{"class": "a", "id": "o2"}', 2, "object `o2` has the unknown class `a`"),
        (OUTER % '{"class": "X", "id": "o2"}', 2, "object `o2` has the abstract class `X`"),
        (OUTER % '{"class": "A", "id": "o1"}', 2, "two objects have the id `o1`"),
        (OUTER % '{"ref": "o3"}', 2, "no object has the id `o3`"),
        (OUTER % '{"class": "A", "fields": {"h": 1}}', 2, "class `A` has no field `h`"),
        (
            OUTER % '{"class": "B", "id": "o2"}',
            1,
            "`f` is for `X`, but holds an object of class `B`",
        ),
        (OUTER % "7", 1, "object `o1` does not fit the class graph: its field `f` is for `X`"),
        (
            '{"class": "B"}',
            1,
            "object `B@1:1` does not fit the class graph: it lacks the field `g`",
        ),
    ],
)
def test_objects_in_json(text, line, words, tmp_path):
    (tmp_path / "o.json").write_text(text)
    (tmp_path / "c.json").write_text(CLASSES)
    error = failure(traverse_file, "A", tmp_path / "o.json", tmp_path / "c.json")
    assert words in str(error)
    assert error.line == line


@pytest.mark.parametrize(
    ("name", "text", "classes", "words"),
    [
        ("o.json", '{"class": "A"}', None, "o.json comes without a class graph"),
        ("m.py", "", "c.json", "m.py is Python, whose classes are those of `ast`"),
        ("m.py", "x = 1\ny = )", None, "m.py:2:5: error: syntax error in Python: unmatched ')'"),
        ("m.py", "1" + "+1" * 50_000, None, "m.py is nested too deeply for Python's parser"),
        ("m.py", "-" * 50_000 + "1", None, "m.py is nested too deeply for Python's parser"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_files(name, text, classes, words, tmp_path):
    (tmp_path / name).write_text(text)
    assert words in str(failure(traverse_file, "Name", tmp_path / name, classes))
