"""Python values, Python functions and kanren goals, as they enter a language."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from grammars.support.budget import with_usual_recursion
from grammars.support.source import invalid
from grammars.terms.lists import CONS
from grammars.terms.trees import Kind, Node, Unknown, Value, brief, is_ground, walk
from lambda_machine.core import sorts
from lambda_machine.core.conversion import from_python, to_python
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.primitives import Primitive, known
from lambda_machine.core.terms import Name, Prim
from semantics.notation.language import CheckedSpec, Equation, Function


def imported(
    language: CheckedSpec, value: Any, other: Callable[[Any], Value | None] | None = None
) -> Value:
    """A Python value, whose terms may be those of another variant or another load."""
    constructors = language.signature.constructors

    def convert(value: Any) -> Value:
        if type(value) is Node:
            return node(value)
        if (converted := other(value) if other else None) is not None:
            return converted
        if type(value) is Unknown:
            return value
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
        con = value.con
        if con.kind in (Kind.SYNTAX, Kind.DATA) and con is not CONS and con is not sorts.HOLE.con:
            con = constructors.get(con.name, con)
            if con.name not in constructors or con.arity != len(value.args):
                raise invalid(
                    None,
                    f"{brief(value)} is no term of {language.name}",
                    "parse it with this language",
                )
        if con is value.con and con.kind is not Kind.TUPLE and is_ground(value):
            return value
        return con.build(tuple([part(arg) for arg in value.args]))

    return from_python(value, convert)


def carried(language: CheckedSpec, value: Value) -> Value:
    """A value of another variant or another load, as one of this language."""
    return imported(language, to_python(value))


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
