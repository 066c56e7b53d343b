"""Python values, Python functions and kanren goals, as they enter a language."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from grammars.support.budget import deep_recursion, tick, with_usual_recursion
from grammars.support.source import invalid, listing
from grammars.terms.configurations import Configuration, configuration_of
from grammars.terms.lists import CONS, List
from grammars.terms.trees import (
    Compound,
    Kind,
    Node,
    Sort,
    Unknown,
    Value,
    brief,
    has_kind,
    is_ground,
    walk,
)
from lambda_machine.core import sort_inference, sorts
from lambda_machine.core.conversion import from_python, to_python
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.primitives import Primitive, known
from lambda_machine.core.terms import Name, Prim
from lambda_machine.core.values import Map, Set
from semantics.notation.language import CheckedSpec, Equation, Function

Default: TypeAlias = Callable[[Configuration, int], Value | None]  # of a part, if it has one


def imported(
    language: CheckedSpec,
    value: Any,
    other: Callable[[Any], Value | None] | None = None,
    default: Default = lambda configuration, index: None,
) -> Value:
    """A Python value, whose terms may be those of another variant or another load.

    A configuration keeps its parts by name, and those that it lacks take their `default`.
    """
    constructors = language.signature.constructors

    def convert(value: Any) -> Value:
        if type(value) is Node:
            return node(value)
        if type(value) is Set:  # this and a map are what `to_python` could not convert
            return Set.containing([part(member) for member in value.parts()])
        if type(value) is Map:
            return Map.of({part(key): part(item) for key, item in value.entries.items()})
        if (converted := other(value) if other else None) is not None:
            return converted
        if type(value) is Unknown:
            return value
        if isinstance(value, float):
            message = f"{value} has no counterpart in a language"
            raise invalid(None, message, "a `Float` is a finite number")
        message = f"a value of type {type(value).__name__} has no counterpart in a language"
        raise invalid(
            None, message, "use numbers, Booleans, strings, tuples, lists, dicts, sets or terms"
        )

    def part(value: Value) -> Value:
        value = walk(value)
        if type(value) in (Node, Unknown):
            return convert(value)
        return value if type(value) in (int, str) else from_python(to_python(value), convert)

    def node(value: Node) -> Value:
        con, ours = value.con, constructors.get(value.con.name)
        if isinstance(con, Configuration) and isinstance(ours, Configuration):
            parts = zip(con.labels, value.args, strict=True)
            return _configuration(ours, {label: part(arg) for label, arg in parts}, default)
        if con.kind in (Kind.SYNTAX, Kind.DATA) and con is not CONS and con is not sorts.HOLE.con:
            con = constructors.get(con.name, con)
            is_mixed = isinstance(con, Configuration) or isinstance(value.con, Configuration)
            if ours is None or is_mixed or ours.arity != len(value.args):
                raise invalid(
                    None,
                    f"{brief(value)} is no term of {language.name}",
                    "parse it with this language",
                )
        if con is value.con and con.kind is not Kind.TUPLE and is_ground(value):
            return value
        return con.build(tuple([part(arg) for arg in value.args]))

    if type(value) is Node:
        with deep_recursion():
            return node(value)
    return from_python(value, convert)


def _configuration(con: Configuration, named: Mapping[Value, Value], default: Default) -> Value:
    """The configuration that has these parts, and the defaults of the others."""
    hint = f"its parts are {listing(con.labels, 'and')}"
    for key in named:
        if key not in con.labels:
            raise invalid(None, f"a `{con.name}` has no part {brief(key)}", hint)
    parts = []
    for index, (label, sort) in enumerate(zip(con.labels, con.slots, strict=True)):
        part = named[label] if label in named else default(con, index)
        if part is None:
            raise invalid(None, f"the part `{label}` of a `{con.name}` has no value", hint)
        parts.append(part := with_configurations(part, sort, default))
        if sorts.test(sort, part) is False:
            message = f"the part `{label}` of a `{con.name}` is of sort {sort}, not {brief(part)}"
            raise invalid(None, message, "give it a value of that sort")
    return Node(con, tuple(parts))


def with_configurations(value: Value, sort: Sort | None, default: Default) -> Value:
    """An imported value, in which each map that stands for a configuration of the sort is one."""
    if sort is None or not isinstance(value, Compound) or sort.test(value) is not False:
        return value
    tick()
    if type(value) is Map and (con := configuration_of(sort)):
        return _configuration(con, dict(value.entries.items()), default)
    inner: Sequence[Sort | None]
    if has_kind(value, Kind.TUPLE):
        inner = sort_inference.slots(sort, value.con)
    elif type(value) is Map:
        inner = [sort_inference.entry(sort)[1]] * len(value.entries)
    elif type(value) is List:
        inner = [sort_inference.element(sort)] * value.size
    else:
        return value
    pairs = zip(value.parts(), inner, strict=True)
    return value.with_parts([with_configurations(*pair, default) for pair in pairs])


def function(language: CheckedSpec, name: str, python: Callable[..., Any], arity: int) -> Function:
    """It waits until its arguments are known, and has no value where it returns None."""
    python = with_usual_recursion(python, name)

    def apply(*args: Value) -> Value:
        result = python(*[to_python(known(arg)) for arg in args])
        if result is None:
            raise Failure(f"`{literal(name)}` returned None for{' {}' * len(args)}", *args)
        return imported(language, result)

    parameters = tuple(Name(f"argument{index}") for index in range(arity))
    return Function(
        name,
        arity,
        (Equation(parameters, (), Prim(Primitive(f"{name}#", apply), parameters), None),),
    )
