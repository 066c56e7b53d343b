"""Wrappers as they are declared, and as they apply to each concrete class of one graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from grammars.support.source import invalid
from grammars.traversal.class_graph import ClassGraph, Field
from grammars.traversal.parser import Name
from grammars.traversal.validation import no_such_field

Moment: TypeAlias = Literal["prefix", "target", "suffix", "back_arc"]
Action: TypeAlias = Callable[[object, object], object]
Deferred: TypeAlias = list[tuple[Action | None, object]]


@dataclass(frozen=True)
class Wrapper:
    """A user's function, to be called at some moment of the visits to a class."""

    moment: Moment
    of: Name | None  # None stands for every class
    fields: tuple[str, ...]
    function: Callable[..., object]


class Actions(NamedTuple):
    """All that is done at the objects of one concrete class."""

    prefix: Action | None
    target: Action | None
    suffix: Action | None
    back_arc: Action | None


def link(
    wrappers: Sequence[Wrapper], graph: ClassGraph, names: Mapping[str, str]
) -> dict[str, Actions]:
    def at(moment: Moment, name: str) -> list[Action]:
        return [
            _with_fields(wrapper, name, graph, names)
            for wrapper in wrappers
            if wrapper.moment == moment and applies(wrapper.of, name)
        ]

    def applies(of: Name | None, name: str) -> bool:
        return of is None or name in graph.admitted((names.get(of.text, of.text),))

    return {
        name: Actions(
            _in_turn(at("prefix", name)),
            _in_turn(at("target", name)),
            _in_turn(at("suffix", name)[::-1]),  # so that pairs of wrappers nest
            _in_turn(at("back_arc", name)),
        )
        for name in graph.admitted(tuple(graph.classes))
    }


def _with_fields(
    wrapper: Wrapper, owner: str, graph: ClassGraph, names: Mapping[str, str]
) -> Action:
    if not wrapper.fields:
        return wrapper.function
    positions = {field.label: field.position for field in graph.fields(owner)}
    fields = []
    for label in [names.get(label, label) for label in wrapper.fields]:
        if label not in positions:
            span = wrapper.of.span if wrapper.of else None
            raise invalid(span, *no_such_field(owner, label, graph.fields(owner)))
        fields.append(Field(label, positions[label]))
    function, read = wrapper.function, graph.reader.read
    return lambda this, variables: function(this, variables, *[read(this, f) for f in fields])


def _in_turn(actions: list[Action]) -> Action | None:
    if len(actions) < 2:
        return actions[0] if actions else None

    def each(this: object, variables: object) -> object:
        for action in actions:
            variables = action(this, variables)
        return variables

    return each


def flush(deferred: Deferred, variables: object) -> object:
    """Run the prefix wrappers that waited for the path to succeed, from the root down."""
    for prefix, this in deferred:
        if prefix:
            variables = prefix(this, variables)
    deferred.clear()
    return variables
