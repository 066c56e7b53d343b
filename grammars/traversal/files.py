"""The work of `semantics traverse`: a specification run on a Python module or on JSON objects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grammars.budget import Budget, current
from grammars.source import Diagnostic, Source, Span, from_file, invalid
from grammars.traversal.classes import ClassGraph
from grammars.traversal.json_classes import class_graph, link_objects, object_name
from grammars.traversal.json_text import Record, parse_json
from grammars.traversal.program import Traversal
from grammars.traversal.python_classes import from_ast
from grammars.traversal.python_text import locator, parse_python

_TEXT_WIDTH = 80


@dataclass(frozen=True)
class Match:
    """An object at which a path ends. `text` is its id in JSON, and how it starts in Python."""

    class_name: str
    line: int
    column: int
    text: str


@dataclass(frozen=True)
class Report:
    events: tuple[str, ...]
    matches: tuple[Match, ...]
    warnings: tuple[Diagnostic, ...]
    source: str | None  # the generated code


@dataclass(frozen=True)
class _Objects:
    graph: ClassGraph
    root: Any
    cyclic: bool
    locate: Callable[[Any], Span | None]
    name: Callable[[Any, Span], str]
    text: Callable[[Any, Span], str]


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
    with (budget or current()).active() as budget:
        traversal = Traversal(spec, ordered=ordered)
        source = from_file(objects)
        is_python = Path(objects).suffix.lower() in (".py", ".pyi", ".pyw")
        loaded = _python(source, classes) if is_python else _json(source, classes, budget)
        events, matches = _record(traversal, loaded, budget)
        compiled = traversal.compile(
            loaded.graph,
            staging=staging,
            root=loaded.graph.reader.class_of(loaded.root, None),
            successful_only=successful_only,
            allow_empty=True,
        )
        compiled(loaded.root, [("", Span(source, 0, 0))])
        return Report(tuple(events), tuple(matches), compiled.warnings, compiled.source)


def _record(
    traversal: Traversal, objects: _Objects, budget: Budget
) -> tuple[list[str], list[Match]]:
    """Add the wrappers that fill a report. They thread the names and places of the open objects."""
    events: list[str] = []
    matches: list[Match] = []

    @traversal.prefix()
    def enter(this: Any, path: list[tuple[str, Span]]) -> list[tuple[str, Span]]:
        span = objects.locate(this) or path[-1][1]
        path.append((objects.name(this, span), span))
        events.append(f"enter {path[-1][0]}")
        budget.spend()
        return path

    @traversal.target()
    def match(this: Any, path: list[tuple[str, Span]]) -> list[tuple[str, Span]]:
        name, span = objects.graph.reader.class_of(this, None), path[-1][1]
        matches.append(Match(name, span.line, span.column, objects.text(this, span)))
        return path

    @traversal.suffix()
    def leave(this: Any, path: list[tuple[str, Span]]) -> list[tuple[str, Span]]:
        events.append(f"leave {path.pop()[0]}")
        return path

    def back(this: Any, path: list[tuple[str, Span]]) -> list[tuple[str, Span]]:
        events.append(f"back {objects.name(this, path[-1][1])}")
        return path

    if objects.cyclic:
        traversal.back_arc()(back)
    return events, matches


def _python(source: Source, classes: str | Path | None) -> _Objects:
    if classes is not None:
        message = f"{source.name} is Python, whose classes are those of `ast`"
        raise invalid(None, message, "leave out `--classes`")

    def name(node: Any, span: Span) -> str:
        return f"{type(node).__name__}@{span.line}:{span.column}"

    def text(node: Any, span: Span) -> str:
        return source.text[span.start : min(span.end, span.start + _TEXT_WIDTH)].partition("\n")[0]

    return _Objects(from_ast(), parse_python(source), False, locator(source), name, text)


def _json(source: Source, classes: str | Path | None, budget: Budget) -> _Objects:
    document = parse_json(source.whole, budget)
    bundled = isinstance(document, Record) and "class" not in document and "object" in document
    if classes is not None:
        span = from_file(classes).whole
        graph = class_graph(_without_bundle(parse_json(span, budget)), span)
    elif bundled and "classes" in document:
        graph = class_graph(document["classes"], document.span)
    else:
        advice = 'give `--classes FILE`, or write {"classes": ..., "object": ...}'
        raise invalid(None, f"{source.name} comes without a class graph", advice)
    root = document["object"] if bundled else document
    cyclic = link_objects(root, graph, source.whole, budget)

    def name(this: Record, span: Span) -> str:
        return object_name(this)

    return _Objects(graph, root, cyclic, lambda this: this.span, name, name)


def _without_bundle(document: Any) -> Any:
    """The value under "classes", unless that is a class which happens to have this name."""
    match document:
        case {"classes": Record() as inner} if not inner.keys() <= {"fields", "subclasses", "data"}:
            return inner
    return document
