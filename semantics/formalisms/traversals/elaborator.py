"""Checks a `traversal` block against the class graph of the language's syntax."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.support.source import InvalidInput, Span, did_you_mean, invalid, listing
from grammars.terms.trees import Node
from grammars.traversal import ClassGraph, from_grammar
from grammars.traversal.parser import Name as ClassName
from grammars.traversal.parser import parse
from grammars.traversal.program import checked_plan
from grammars.traversal.validation import check_class
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import Arrow, Sort
from lambda_machine.core.terms import Build, Const, Let, Name, Term
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import Token, Tokens, span_of
from semantics.formalisms.traversals.data import Traversal, TraversalText, Wrapper, WrapperText
from semantics.notation.diagnostics import Diagnostics, Obsolete
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish_equation
from semantics.notation.language import Equation, Unify

THIS = "this"


def read(environment: Environment, text: TraversalText, diagnostics: Diagnostics) -> Traversal:
    """Check one traversal, and plan its visits over the class graph of the syntax."""
    name, grammar = text.name.text, environment.signature.grammar
    if not text.specification:
        raise Obsolete  # reported when its lines were read
    if not grammar.by_sort:
        raise invalid(text.name.span, "a traversal needs a class graph", "add a `syntax` block")
    _check_variables(text)
    graph, head = from_grammar(grammar), environment.heads[name]
    arguments: list[Sort | None] = []
    result = head.sort
    for _ in range(head.arity):
        if result is not None and not sort_inference.shapes(result, Arrow):
            message = f"the signature of `{name}` has no place for all its arguments"
            hint = "it takes a term, and then each variable that has no first value"
            raise invalid(span_of(text.signature), message, hint)
        argument, result = sort_inference.sides(result)
        arguments.append(argument)
    root = arguments[0]
    wrappers = diagnostics.each(text.wrappers, lambda w: _wrapper(environment, text, graph, w))
    start = ClassName(root.name, None) if root and root.name in graph.classes else None
    plan, _ = checked_plan(parse(span_of(text.specification)), graph, start, text.ordered)
    return Traversal(
        name,
        plan,
        text.successful_only,
        _start(environment, text, arguments),
        tuple(wrappers),
        _end(environment, text, result),
        head.sort,
        text.name.span,
    )


def _check_variables(text: TraversalText) -> None:
    names = [THIS]
    for token, _ in text.variables:
        if token.text in names:
            message = f"`{token.text}` is already a variable of `{text.name.text}`"
            raise invalid(token.span, message, "choose another name")
        names.append(token.text)
    if not text.variables:
        hint = "add a line such as `variables count = 0`"
        raise invalid(text.name.span, f"`{text.name.text}` threads no variable", hint)


def _name(token: Token) -> Name:
    return Name(token.text, span=token.span)


def _threaded(text: TraversalText) -> Term:
    return parser.tuple_term([_name(token) for token, _ in text.variables], text.name.span)


def _assigned(text: TraversalText, assignments: Sequence[tuple[Token, Tokens]]) -> Term:
    """The threaded variables after some assignments, each of which sees those before it."""
    term = _threaded(text)
    for token, value in reversed(assignments):
        span = token.span.to(value[-1].span)
        term = Let(_name(token), parser.parse(value, span_of(value)), term, span=span)
    return term


def _start(environment: Environment, text: TraversalText, sorts: Sequence[Sort | None]) -> Equation:
    reader = GoalElaborator(environment, text.layer)
    names = [Name(THIS), *(_name(token) for token, value in text.variables if not value)]
    patterns = [reader.pattern(name, sort) for name, sort in zip(names, sorts, strict=True)]
    body = reader.check(_assigned(text, [pair for pair in text.variables if pair[1]]), None)
    return finish_equation(reader, patterns, (), body, text.name.span)


def _seeing(environment: Environment, text: TraversalText) -> tuple[GoalElaborator, list[Term]]:
    reader = GoalElaborator(environment, text.layer)
    return reader, [reader.pattern(term, None) for term in (_threaded(text), Name(THIS))]


def _end(environment: Environment, text: TraversalText, sort: Sort | None) -> Equation:
    reader, patterns = _seeing(environment, text)
    if text.result:
        body, span = reader.expression(text.result, sort), span_of(text.result)
    else:
        body, span = reader.check(_threaded(text), sort), text.name.span
    return finish_equation(reader, patterns, (), body, span)


def _wrapper(
    environment: Environment,
    text: TraversalText,
    graph: ClassGraph,
    wrapper: WrapperText,
) -> Wrapper:
    """Check one wrapper. It names a class, or has a pattern that becomes its first guard."""
    variables = [token.text for token, _ in text.variables]
    for token, _ in wrapper.assignments:
        if token.text not in variables:
            otherwise = f"its variables are {listing(variables, 'and')}"
            message = f"`{token.text}` is not a variable of `{text.name.text}`"
            raise invalid(token.span, message, did_you_mean(token.text, variables, otherwise))
    reader, patterns = _seeing(environment, text)
    place = span_of(wrapper.pattern)
    written, match = parser.parse(wrapper.pattern, place), list[Term]()
    if isinstance(written, Name) and _is_class(reader, written, graph, place):
        of: str | None = written.name
    else:
        pattern = reader.pattern(written, None)
        of, match = _class_of(pattern, graph, place), [Unify(None, (pattern, patterns[1]))]
    guard = [*match, *reader.goals(wrapper.guard)]
    body = reader.check(_assigned(text, wrapper.assignments), None)
    equation = finish_equation(reader, patterns, guard, body, wrapper.moment.span.to(place))
    classes = graph.admitted(tuple(graph.classes) if of is None else (of,))
    return Wrapper(wrapper.moment.text, frozenset(classes), equation)


def _is_class(reader: GoalElaborator, word: Name, graph: ClassGraph, place: Span) -> bool:
    if word.name in graph.classes:
        return True
    if not word.name[0].isupper() or reader.declared_sort(word) is not None:
        return False
    if reader.is_inherited:
        raise Obsolete
    raise InvalidInput(*check_class(ClassName(word.name, place), graph, {}))


def _class_of(pattern: Term, graph: ClassGraph, place: Span) -> str | None:
    """A class that holds all that a pattern matches, if it shows one."""
    if isinstance(pattern, Build):
        name = pattern.operator.name
    elif isinstance(pattern, Const) and type(pattern.value) is Node:
        name = pattern.value.con.name
    elif isinstance(pattern, Name) and str(pattern.sort) in graph.classes:
        name = str(pattern.sort)
    else:
        return None
    if name not in graph.classes:
        hint = "a traversal visits the terms and tokens of `syntax`"
        raise invalid(place, "no object of the class graph matches this pattern", hint)
    return name
