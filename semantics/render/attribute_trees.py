"""Attributes for people: the events of one pass, the decorated tree, and the dependency graph."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from grammars.support.dot import quoted
from grammars.terms.trees import brief
from semantics.formalisms.attributes.on_demand import Decorated, Instance
from semantics.formalisms.traces import Event
from semantics.render import as_text, dot

MAX_OCCURRENCES = 2000  # a larger graph takes Graphviz too long, and cannot be read
# In characters, so that a title, a value and a row of dependencies each fit a line.
_TITLE_WIDTH, _VALUE_WIDTH, _PHRASE_WIDTH = 50, 70, 40
_DEEPEST_MARGIN = 40  # levels of indentation; deeper occurrences line up


def events(found: Sequence[Event]) -> str:
    rows: list[tuple[str, str]] = []
    for event in found:
        if event.kind == "read" and rows and rows[-1][0] == "read":
            rows[-1] = "read", f"{rows[-1][1]} {event.subject}"
        elif event.kind == "read":
            rows.append(("read", event.subject))
        else:
            owner = f"    for {event.phrase}" if event.phrase else ""
            rows.append((event.kind, f"{event.subject} = {event.value}{owner}"))
    return as_text.table(rows)


def _shown(root: Decorated) -> tuple[dict[Decorated, int], str]:
    """The occurrences to show, with their depths, and what to say of the others."""
    shown = dict(islice(root.walk(), MAX_OCCURRENCES))
    hidden = sum(1 for _ in root.walk()) - len(shown)
    return shown, f"... and {as_text.plural(hidden, 'more occurrence')}" if hidden else ""


def _title(node: Decorated) -> str:
    return f"{node.sort} {brief(node.value, _TITLE_WIDTH)}"


def _line(instance: Instance) -> str:
    assert instance.value is not None, "a decorated tree has all its values"
    return f"{instance.name} = {brief(instance.value, _VALUE_WIDTH)}"


def tree(root: Decorated) -> str:
    shown, rest = _shown(root)
    lines = []
    for node, depth in shown.items():
        margin = "  " * min(depth, _DEEPEST_MARGIN)
        lines += [
            margin + _title(node),
            *(f"{margin}  . {_line(i)}" for i in node.attributes.values()),
        ]
    return "\n".join([*lines, rest]).rstrip()


def dependencies(root: Decorated) -> str:
    shown, rest = _shown(root)
    numbers = {node: number for number, node in enumerate(shown, 1)}

    def name(instance: Instance) -> str:
        return f"{instance.owner.sort}{numbers.get(instance.owner, '?')}.{instance.name}"

    rows = [
        (
            name(i),
            f"<- {', '.join(map(name, i.needs))}" if i.needs else "",
            f"of {brief(node.value, _PHRASE_WIDTH)}",
        )
        for node in shown
        for i in node.attributes.values()
    ]
    return "\n".join([as_text.table(rows), rest]).rstrip()


def tree_dot(root: Decorated) -> str:
    shown, rest = _shown(root)
    numbers = {node: number for number, node in enumerate(shown)}
    lines = ["ordering=out;", f"label={quoted(rest)};"]
    for node, number in numbers.items():
        label = "\n".join([_title(node), *map(_line, node.attributes.values())])
        lines.append(f"n{number} [label={quoted(label)}];")
        lines += [
            f"n{number} -> n{numbers[c]} [arrowhead=none];" for c in node.children if c in numbers
        ]
    return dot.graph(lines)


def dependencies_dot(root: Decorated) -> str:
    shown, rest = _shown(root)
    numbers = {i: n for n, i in enumerate(i for node in shown for i in node.attributes.values())}
    lines = ["rankdir=BT; newrank=true;", f"label={quoted(rest)};"]
    for index, node in enumerate(shown):
        members = [f"a{numbers[i]} [label={quoted(_line(i))}];" for i in node.attributes.values()]
        style = f"color=gray; label={quoted(_title(node))};"
        lines.append(f"subgraph cluster{index} {{ {style} {' '.join(members)} }}")
    lines += [
        f"a{numbers[other]} -> a{n};"
        for i, n in numbers.items()
        for other in i.needs
        if other in numbers
    ]
    return dot.graph(lines)
