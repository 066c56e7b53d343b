"""The work of `semantics traverse`: a specification run on a module, JSON or a parsed program."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from grammars.parsing.grammar import Grammar
from grammars.support.budget import Budget, current
from grammars.support.source import Diagnostic, Source, Span, from_file, invalid
from grammars.terms.trees import Value, brief
from grammars.traversal.adapters.grammar_classes import from_grammar
from grammars.traversal.adapters.json_classes import class_graph, link_objects, object_name
from grammars.traversal.adapters.json_parser import Record, parse_json
from grammars.traversal.adapters.python_classes import from_ast
from grammars.traversal.adapters.python_parser import locator, parse_python
from grammars.traversal.class_graph import ClassGraph
from grammars.traversal.program import Traversal

_TEXT_WIDTH = 80  # of a match in a report, which has a line for each
T = TypeVar("T")


@dataclass(frozen=True)
class Match:
    """An object at which a path ends. `text` is its id in JSON, and elsewhere how it starts."""

    class_name: str
    line: int | None
    column: int | None
    text: str


@dataclass(frozen=True)
class Report:
    """What came of running a traversal."""

    events: tuple[str, ...]
    matches: tuple[Match, ...]
    warnings: tuple[Diagnostic, ...]
    source: str | None  # the generated code


@dataclass(frozen=True)
class Objects(Generic[T]):
    """An object graph with its classes, and how to speak of one of its objects."""

    graph: ClassGraph
    root: T
    root_class: str
    cyclic: bool
    locate: Callable[[T], Span | None]
    name: Callable[[T, Span | None], str]
    text: Callable[[T, Span | None], str]


_Path: TypeAlias = list[tuple[str, Span | None]]  # the names and places of the open objects


def traverse_file(
    spec: str | Span,
    objects: str | Path,
    classes: str | Path | None = None,
    *,
    staging: str = "static",
    ordered: bool = False,
    successful_only: bool = False,
    budget: Budget | None = None,
) -> Report:
    """Run `spec` on a file. If no path can satisfy it, the report has a warning."""
    with (budget or current()).active():
        loaded = read_objects(from_file(objects), classes)
        return traverse(spec, loaded, staging, ordered, successful_only)


def traverse(
    spec: str | Span, objects: Objects[T], staging: str, ordered: bool, successful_only: bool
) -> Report:
    traversal = Traversal(spec, ordered=ordered)
    events, matches = _record(traversal, objects, current())
    compiled = traversal.compile(
        objects.graph,
        staging=staging,
        root=objects.root_class,
        successful_only=successful_only,
        allow_empty=True,
    )
    compiled(objects.root, [("", None)])
    return Report(tuple(events), tuple(matches), compiled.warnings, compiled.source)


def _record(
    traversal: Traversal, objects: Objects[T], budget: Budget
) -> tuple[list[str], list[Match]]:
    """Add the wrappers that fill a report."""
    events: list[str] = []
    matches: list[Match] = []

    @traversal.prefix()
    def enter(this: T, path: _Path) -> _Path:
        span = objects.locate(this) or path[-1][1]
        path.append((objects.name(this, span), span))
        events.append(f"enter {path[-1][0]}")
        budget.spend()
        return path

    @traversal.target()
    def match(this: T, path: _Path) -> _Path:
        name, span = objects.graph.reader.class_of(this, None), path[-1][1]
        line, column = span.source.position(span.start) if span else (None, None)
        matches.append(Match(name, line, column, objects.text(this, span)))
        return path

    @traversal.suffix()
    def leave(this: T, path: _Path) -> _Path:
        events.append(f"leave {path.pop()[0]}")
        return path

    def back(this: T, path: _Path) -> _Path:
        events.append(f"back {objects.name(this, path[-1][1])}")
        return path

    if objects.cyclic:
        traversal.back_arc()(back)
    return events, matches


def read_objects(source: Source, classes: str | Path | None) -> Objects[Any]:
    """The objects of a file: Python or JSON, as its name says, or else its first character."""
    # Tidying a text would change what its strings hold.
    source = Source(source.name, re.sub(r"\r\n?", "\n", source.verbatim or source.text))
    suffix = Path(source.name).suffix.lower()
    looks_like_json = classes is not None or source.text.lstrip()[:1] in ("{", "[")
    if suffix in (".py", ".pyi", ".pyw") or not (suffix or looks_like_json):
        return _python(source, classes)
    return _json(source, classes, current())


def tree_objects(grammar: Grammar, sort: str, tree: Value) -> Objects[Value]:
    """A parsed program. Its nodes have no places, so they are numbered as they are entered."""
    graph, numbers = from_grammar(grammar), count(1)

    def name(this: Value, _: Span | None) -> str:
        return f"{graph.reader.class_of(this, None)}#{next(numbers)}"

    def text(this: Value, _: Span | None) -> str:
        return brief(this, _TEXT_WIDTH)

    return Objects(graph, tree, sort, False, lambda _: None, name, text)


def _python(source: Source, classes: str | Path | None) -> Objects[ast.AST]:
    if classes is not None:
        message = f"{source.name} is Python, whose classes are those of `ast`"
        raise invalid(None, message, "leave out `--classes`")
    module, find = parse_python(source), locator(source)

    def locate(node: ast.AST) -> Span | None:
        return Span(source, 0, 0) if node is module else find(node)

    def name(node: ast.AST, span: Span | None) -> str:
        assert span is not None
        return f"{type(node).__name__}@{span.line}:{span.column}"

    def text(node: ast.AST, span: Span | None) -> str:
        assert span is not None
        return source.text[span.start : min(span.end, span.start + _TEXT_WIDTH)].partition("\n")[0]

    return Objects(from_ast(), module, "Module", False, locate, name, text)


def _json(source: Source, classes: str | Path | None, budget: Budget) -> Objects[Record]:
    document = parse_json(source.whole, budget)
    bundle = None
    if isinstance(document, Record) and "class" not in document and "object" in document:
        bundle = document
    if classes is not None:
        span = from_file(classes).whole
        graph = class_graph(_without_bundle(parse_json(span, budget)), span)
    elif bundle and "classes" in bundle:
        graph = class_graph(bundle["classes"], bundle.span)
    else:
        advice = 'give `--classes FILE`, or write {"classes": ..., "object": ...}'
        raise invalid(None, f"{source.name} comes without a class graph", advice)
    root = bundle["object"] if bundle else document
    cyclic = link_objects(root, graph, source.whole, budget)
    assert isinstance(root, Record)

    def name(this: Record, _: Span | None) -> str:
        return object_name(this)

    root_class = graph.reader.class_of(root, None)
    return Objects(graph, root, root_class, cyclic, lambda this: this.span, name, name)


def _without_bundle(document: object) -> object:
    """The value under "classes", unless that is a class which happens to have this name."""
    match document:
        case {"classes": Record() as inner} if not inner.keys() <= {"fields", "subclasses", "data"}:
            return inner
    return document
