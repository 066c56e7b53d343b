"""Resolves the names of a term that stands alone, outside any language."""

from __future__ import annotations

from grammars.support.source import Diagnostic, InvalidInput, Source, did_you_mean, invalid
from lambda_machine.core.primitives import BUILT_IN
from lambda_machine.core.terms import (
    Apply,
    Fix,
    Lambda,
    Let,
    Name,
    Term,
    free_names,
    is_pattern,
    prim,
    unapplied,
)
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import tokenize


def closed_term(source: Source) -> Term:
    errors: list[Diagnostic] = []
    term = _resolve(parser.parse(tokenize(source.whole), source.whole), frozenset(), errors)
    if errors:
        raise InvalidInput(*errors)
    return term


def _resolve(term: Term, bound: frozenset[str], errors: list[Diagnostic]) -> Term:
    if isinstance(term, parser.Form):
        term = Apply(term.operator, parser.tuple_term(term.args, term.span), span=term.span)
    if isinstance(
        term, parser.Quote | parser.Comprehension | parser.Is | parser.Attribute | parser.Record
    ):
        raise invalid(term.span, "this needs a language", "use `semantics query LANG` instead")
    if isinstance(term, Lambda | Let):
        if not is_pattern(term.pattern):
            hint = "a pattern is made of names, constants, tuples, lists and `::`"
            raise invalid(term.pattern.span, "this is not a pattern", hint)
        values = [_resolve(term.value, bound, errors)] if isinstance(term, Let) else []
        body = _resolve(term.body, bound | (free_names(term.pattern).keys() - {"_"}), errors)
        return term.with_children([term.pattern, *values, body])
    head, arguments = unapplied(term)
    if isinstance(head, Name) and head.name not in bound:
        arguments = [_resolve(argument, bound, errors) for argument in arguments]
        if head.name in BUILT_IN:
            return _built_in(head.name, arguments, term)
        hint = did_you_mean(head.name, [*bound, *BUILT_IN], "bind it with `\\` or `let`")
        errors.append(Diagnostic(head.span, f"`{head.name}` is not bound", hint))
        return term
    return term.with_children([_resolve(child, bound, errors) for child in term.children])


def _built_in(name: str, arguments: list[Term], whole: Term) -> Term:
    arity, span = BUILT_IN[name], whole.span
    missing = [Name(f"{name}{index}") for index in range(len(arguments), arity)]
    operands = [*arguments, *missing][:arity]
    term: Term = Fix(*operands, span=span) if name == "fix" else prim(name, *operands, span=span)
    for parameter in reversed(missing):
        term = Lambda(parameter, term, span=span)
    for argument in arguments[arity:]:
        term = Apply(term, argument, span=span)
    return term
