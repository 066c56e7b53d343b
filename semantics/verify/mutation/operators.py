"""One-place mistakes in a language's own definitions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from grammars.support.source import Span
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Constructor, Kind, Node
from lambda_machine.core.primitives import PRIMITIVES, Primitive, floats
from lambda_machine.core.primitives.entry import Infix, Prefix
from lambda_machine.core.terms import (
    Build,
    Const,
    If,
    Lambda,
    Let,
    Name,
    Prim,
    Term,
    free_names,
    is_implicit,
    plain,
)
from lambda_machine.core.values import FALSE, TRUE, Bool, Float
from lambda_machine.syntax.printer import pretty
from semantics.notation.definitions import definitions, mapped
from semantics.notation.language import CheckedSpec, Definition, Style, Test

_OTHER_OPERATORS = {
    **{"+": ("-", "*"), "-": ("+",), "*": ("+",), "/": ("%",), "%": ("/",)},
    **{"<": ("<=",), "<=": ("<",), ">": (">=",), ">=": (">",), "==": ("!=",), "!=": ("==",)},
}


def _has_order(primitive: Primitive) -> bool:
    """Whether its two operands could change places, and the result would change."""
    is_infix = isinstance(primitive.fixity, Infix)
    return is_infix and len(set(primitive.parameters)) == 1 and not primitive.is_commutative


@dataclass(frozen=True)
class Mutation:
    """One change to one rule or equation."""

    unit: Definition
    span: Span | None
    change: str  # as the user would say it
    definition: Definition | None  # what takes the place of `unit`
    replaced: Term | None = None  # the part that changes, unless something is left out

    def applied(self, language: CheckedSpec) -> CheckedSpec:
        return mapped(language, lambda old: self.definition if old.key == self.unit.key else old)


def mutations(language: CheckedSpec) -> list[Mutation]:
    constructors = list(language.signature.constructors.values())
    return [each for unit in definitions(language) for each in _of_unit(unit, constructors)]


def _of_unit(unit: Definition, constructors: Sequence[Constructor]) -> Iterator[Mutation]:
    goals, terms, is_rule = unit.goals, unit.terms, unit.style is Style.RULE
    if not unit.is_required:
        yield Mutation(unit, unit.span, "left out", None)
    for index, goal in enumerate(goals):
        # An equation's other goals bind the variables of its value.
        if is_rule or isinstance(goal, Test):
            rest = replace(unit, goals=(*goals[:index], *goals[index + 1 :]))
            yield Mutation(unit, goal.span, f"without `{_text(goal)}`", rest)
    bound = free_names(*(unit.given if unit.style is Style.EQUATION else terms))
    # But for a rule, the rest depends for its variables on what is given.
    for index in range(0 if is_rule else len(unit.given), len(terms)):
        term = terms[index]
        for old, new, whole in _changes(term, bound, constructors):
            change = f"`{pretty(old)}` becomes `{pretty(new)}`"
            if old is not term and term.span is not None:
                change += f" in `{_text(term)}`"
            yield Mutation(unit, old.span or term.span, change, _with(unit, index, whole), old)


def _text(term: Term) -> str:
    return " ".join((term.span.text if term.span else pretty(term)).split())


def _with(unit: Definition, index: int, term: Term) -> Definition:
    """With another term at an index of its `terms`."""
    terms = (*unit.terms[:index], term, *unit.terms[index + 1 :])
    start, end = len(unit.given), len(unit.given) + len(unit.results)
    return replace(unit, given=terms[:start], results=terms[start:end], goals=terms[end:])


def _changes(
    term: Term, bound: Mapping[str, Name], constructors: Sequence[Constructor]
) -> Iterator[tuple[Term, Term, Term]]:
    """A part, what takes its place, and the whole term after that."""
    yield from ((term, new, new) for new in _instead(term, bound, constructors))
    children = term.children
    for index, child in enumerate(children):
        inner = bound
        if is_implicit(term, child) or _is_passed_on(child):
            continue
        if isinstance(term, Lambda | Let):
            if index == 0:
                continue
            if index == len(children) - 1:
                inner = {**bound, **free_names(term.pattern)}
        for old, new, whole in _changes(child, inner, constructors):
            yield old, new, term.with_children([*children[:index], whole, *children[index + 1 :]])


def _is_passed_on(term: Term) -> bool:
    """Whether it is a whole configuration that is carried, and so was written elsewhere."""
    is_node = isinstance(term, Build) and isinstance(term.operator, Configuration)
    return is_node and term.span is None


def _instead(
    term: Term, bound: Mapping[str, Name], constructors: Sequence[Constructor]
) -> Iterator[Term]:
    """The terms that an author might have written by mistake for this one."""
    match term:
        case Name(name) if name in bound and (kind := _kind(term)):
            others = [
                v for v in bound.values() if plain(v.name) != plain(name) and _kind(v) == kind
            ]
            yield from (replace(other, span=term.span) for other in others[:2])
        case Const(value) if type(value) is int:
            yield replace(term, value=value + 1)
        case Const(value) if type(value) is Float:
            yield replace(term, value=Float(value.number + 1))
        case Const(value) if type(value) is Bool:
            yield replace(term, value=FALSE if value is TRUE else TRUE)
        case Const(value) if type(value) is Node:
            if other := _sibling(value.con, constructors):
                yield replace(term, value=Node(other, value.args))
        case Build():
            if other := _sibling(term.operator, constructors):
                yield replace(term, operator=other)
        case If(condition, then, otherwise):
            yield If(condition, otherwise, then, span=term.span)
        case Prim():
            name = term.operator.name
            table = PRIMITIVES
            if term.operator is floats.OPERATORS.get(name):
                table = PRIMITIVES | floats.OPERATORS
            yield from (replace(term, operator=table[n]) for n in _OTHER_OPERATORS.get(name, ()))
            if _has_order(term.operator):
                yield replace(term, args=term.args[::-1])
            if isinstance(term.operator.fixity, Prefix) or name in ("update", "substitute"):
                yield term.args[0]


def _kind(variable: Name) -> object:
    """Variables of one kind can be mistaken for each other: those of a sort, or of an attribute."""
    return plain(variable.name).partition(".")[2] or variable.sort


def _sibling(con: Constructor, constructors: Sequence[Constructor]) -> Constructor | None:
    """The nearest other constructor with the same slots."""
    if con.kind not in (Kind.SYNTAX, Kind.DATA) or con not in constructors or con.binds:
        return None
    if isinstance(con, Configuration):
        return None
    place = constructors.index(con)
    alike = [
        (abs(index - place), -index)
        for index, other in enumerate(constructors)
        if other is not con
        and not isinstance(other, Configuration)
        and (other.kind, other.slots, other.binds) == (con.kind, con.slots, False)
    ]
    return constructors[-min(alike)[1]] if alike else None
