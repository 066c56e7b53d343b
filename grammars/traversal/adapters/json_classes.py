"""Class graphs and object graphs written in JSON.

A class is `{"subclasses": [name, ...]}` or `{"fields": {label: class}, "data": [label, ...]}`. An
object is `{"class": name, "id": id, "fields": {label: value}}`, or in a file, `{"ref": id}`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from grammars.support.budget import Budget, current
from grammars.support.source import Diagnostic, InvalidInput, Span, did_you_mean, from_text, invalid
from grammars.traversal.adapters.json_parser import Record, parse_json, span_of
from grammars.traversal.class_graph import Class, ClassGraph, Field, Repeat
from grammars.traversal.object_graph import Mismatch, children
from grammars.traversal.validation import hint, no_such_field

_CLASS_FORM = 'a class is {"subclasses": ["A", "B"]} or {"fields": {"label": "A"}}'
_OBJECT_FORM = 'an object is {"class": "A", "id": "o1", "fields": {"label": object}}'
_REPEATS: Mapping[str, Repeat] = {"?": "?", "*": "*"}
_Replace = Callable[[Record], None]


class _JsonReader:
    """Reads objects that are JSON, each with a `class` and its `fields`."""

    def class_of(self, this: Any, field: Field | None, /) -> str:
        name: str = this["class"]
        return name

    def read(self, this: Any, field: Field, /) -> object:
        fields = this.get("fields", {})
        return fields.get(field.label) if field.repeat == "?" else fields[field.label]


def from_json(classes: str | Span | Mapping[str, object]) -> ClassGraph:
    """The graph that a JSON text describes, or the value decoded from one."""
    text = from_text("<classes>", classes).whole if isinstance(classes, str) else classes
    if isinstance(text, Span):
        return class_graph(parse_json(text, current()), text)
    return class_graph(text, None)


def class_graph(table: object, span: Span | None) -> ClassGraph:
    if not isinstance(table, Mapping):
        raise invalid(
            span, "a class graph is a JSON object that maps names to classes", _CLASS_FORM
        )
    classes = {name: _class(name, table, span_of(table[name], span)) for name in table}
    try:
        TopologicalSorter({name: c.subclasses for name, c in classes.items()}).prepare()
    except CycleError as error:
        name = error.args[1][0]
        raise invalid(span_of(table[name]), f"class `{name}` is a subclass of itself") from None
    return ClassGraph(classes, _JsonReader())


def _class(name: str, table: Mapping[str, object], span: Span | None) -> Class:
    """The class that the table's entry for `name` describes."""

    def known(other: str) -> str:
        if other not in table:
            advice = hint(other, list(table), "the classes are")
            raise invalid(span, f"class `{name}` mentions the unknown class `{other}`", advice)
        return other

    entry = table[name]
    malformed = Diagnostic(span, f"class `{name}` is malformed", _CLASS_FORM)
    if not isinstance(entry, Mapping):
        raise InvalidInput(malformed)
    if "subclasses" in entry and "fields" in entry:
        advice = "give the fields to each of its concrete subclasses"
        raise invalid(span, f"class `{name}` has both subclasses and fields", advice)
    if entry.keys() == {"subclasses"} and _all_strings(entry["subclasses"]):
        return Class(None, tuple(map(known, entry["subclasses"])))
    edges, data = entry.get("fields", {}), entry.get("data", [])
    if entry.keys() - {"fields", "data"} or not isinstance(edges, Mapping):
        raise InvalidInput(malformed)
    if not _all_strings([*edges.values()]) or not _all_strings(data):
        raise InvalidInput(malformed)
    fields = []
    for position, (label, target) in enumerate(edges.items()):
        repeat = "" if target in table else _REPEATS.get(target[-1:], "")
        fields.append(Field(label, position, (known(target.removesuffix(repeat)),), repeat))
    fields += [Field(label, position) for position, label in enumerate(data, len(edges))]
    return Class(tuple(fields))


def _all_strings(values: object) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


def object_name(this: Record) -> str:
    return (
        str(this["id"]) if "id" in this else f"{this['class']}@{this.span.line}:{this.span.column}"
    )


def link_objects(root: object, graph: ClassGraph, span: Span, budget: Budget) -> bool:
    """Check a parsed object graph and replace each `ref` by its object. True if there was one."""
    if not isinstance(root, Record):
        raise invalid(span, "the root is not an object", _OBJECT_FORM)
    records, by_id = [root], dict[str, Record]()
    references: list[tuple[Record, _Replace]] = []
    for this in records:
        budget.spend()
        _check_form(this, graph)
        if "id" in this and by_id.setdefault(object_name(this), this) is not this:
            raise invalid(this.span, f"two objects have the id `{this['id']}`")
        for held, replace in _places(this, graph):
            if held.keys() == {"ref"} and isinstance(held["ref"], str | int):
                references.append((held, replace))
            else:
                records.append(held)
    for reference, replace in references:
        wanted = str(reference["ref"])
        if wanted not in by_id:
            message = f"no object has the id `{wanted}`"
            raise invalid(reference.span, message, did_you_mean(wanted, by_id))
        replace(by_id[wanted])
    for this in records:
        budget.spend()
        try:
            for field in graph.edges(str(this["class"])):
                children(graph, this, field)
        except Mismatch as fault:
            message = f"object `{object_name(this)}` does not fit the class graph: {fault}"
            raise invalid(this.span, message) from None
    return bool(references)


def _check_form(this: Record, graph: ClassGraph) -> None:
    name, fields, identity = this.get("class"), this.get("fields", {}), this.get("id", "")
    if not (isinstance(name, str) and isinstance(fields, dict) and isinstance(identity, str | int)):
        raise invalid(this.span, "this object is malformed", _OBJECT_FORM)
    if name not in graph.classes:
        advice = hint(name, list(graph.classes), "the classes are")
        raise invalid(
            this.span, f"object `{object_name(this)}` has the unknown class `{name}`", advice
        )
    if graph.classes[name].fields is None:
        advice = hint(name, list(graph.admitted((name,))), "its concrete subclasses are")
        message = f"object `{object_name(this)}` has the abstract class `{name}`"
        raise invalid(this.span, message, advice)


def _places(this: Record, graph: ClassGraph) -> Iterator[tuple[Record, _Replace]]:
    """The JSON objects in the fields of a well-formed object, each with a way to replace it."""
    name, values = str(this["class"]), this.get("fields", {})
    assert isinstance(values, dict)
    fields = graph.fields(name)
    declared = {field.label: field for field in fields}
    for label, value in values.items():
        if label not in declared:
            message, advice = no_such_field(name, label, fields)
            message = f"object `{object_name(this)}` does not fit the class graph: {message}"
            raise invalid(this.span, message, advice)
        if declared[label].classes and isinstance(value, Record):
            yield value, partial(values.__setitem__, label)
        elif declared[label].classes and isinstance(value, list):
            for index, item in enumerate(value):
                if isinstance(item, Record):
                    yield item, partial(value.__setitem__, index)
