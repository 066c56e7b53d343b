"""Checks of the classes and labels that a traversal names against one class graph."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from grammars.support.source import Diagnostic, did_you_mean, listing
from grammars.traversal.class_graph import ClassGraph, Field, quoted
from grammars.traversal.parser import Name

_MOST_LISTED = 12  # names in a hint, which should fit a line or two


def hint(name: str, known: list[str], plural: str) -> str:
    """The nearest known name, or else all of them if they are few."""
    known = list(dict.fromkeys(known))
    few = 0 < len(known) <= _MOST_LISTED
    return did_you_mean(name, known, f"{plural}: {listing(quoted(known), 'and')}" if few else "")


def check_class(name: Name, graph: ClassGraph, names: Mapping[str, str]) -> Iterator[Diagnostic]:
    actual = names.get(name.text, name.text)
    if actual not in graph.classes:
        advice = hint(actual, list(graph.classes), "the classes are")
        yield Diagnostic(name.span, f"unknown class `{actual}`", advice)


def check_label(name: Name, graph: ClassGraph, names: Mapping[str, str]) -> Iterator[Diagnostic]:
    actual = names.get(name.text, name.text)
    fields = [field for owner in graph.classes for field in graph.fields(owner)]
    labels = [field.label for field in fields if field.classes]
    if actual in labels:
        return
    if any(field.label == actual for field in fields):
        message = f"the field `{actual}` holds data, so no path leads through it"
        yield Diagnostic(name.span, message, "end at its class, and read it in a wrapper")
    else:
        advice = hint(actual, labels, "the labels are")
        yield Diagnostic(name.span, f"unknown label `{actual}`", advice)


def no_such_field(owner: str, label: str, fields: tuple[Field, ...]) -> tuple[str, str]:
    advice = hint(label, [field.label for field in fields], "its fields are")
    return f"class `{owner}` has no field `{label}`", advice
