"""Hints for what textbooks and other languages write differently. They refuse nothing."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise

from grammars.support.source import InvalidInput, Span, invalid
from grammars.terms.trees import Kind
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import Arrow, Built, ListOf, SequenceOf, Sort, TableOf
from lambda_machine.core.terms import Apply, Build, If, Lambda, Let, Name, Prim, Term, is_prim
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import NAME, Tokens, span_of, spelling, words

_CONNECTIVES = ("and", "where", "when", "if", "with", "&", "&&", "∧", "/\\", ";")
_MAX_WORDS = 60  # every stretch of them may be tried as a goal
_MAX_SHOWN = 60  # characters of source in a hint, which leaves room on its line for the advice


def _text(term: Term) -> str:
    return term.span.text if term.span and len(term.span.text) < _MAX_SHOWN else "…"


def quote_it(term: Term) -> str:
    return f"object syntax belongs inside a quote: `[[{_text(term)}]]`"


def is_syntactic(sort: Sort | None) -> bool:
    shapes = sort.shapes if sort else ()
    return any(isinstance(shape, Built) and shape.con.kind is Kind.SYNTAX for shape in shapes)


def for_extra_argument(function: Term, sort: Sort, argument: Term, whole: Term) -> str:
    """`function` has been applied, but its sort is no function's."""
    name = _text(function) if isinstance(function, Name) else None
    if isinstance(argument, Name) and argument.name == "where":
        return parser.NO_WHERE
    is_spaced = is_prim(argument, "list") and len(argument.children) == 1
    key = _text(argument.children[0] if is_spaced else argument)
    if isinstance(argument, parser.Quote):
        content = argument.token.text.strip()
        key = content if re.fullmatch(NAME, content) else f" {key} "
    how = "with no space before the bracket" if is_spaced else "with square brackets"
    if sort.is_context:
        how = "with brackets of its own" if isinstance(argument, parser.Quote) else how
        return f"a context is plugged {how}: `{name or 'E'}[{key}]`"
    if sort_inference.is_only(sort, TableOf, ListOf, SequenceOf):
        return f"a map or a list is looked up {how}: `{name or '(…)'}[{key}]`"
    hint = "add the missing operator, comma or brackets"
    is_phrase = name and is_syntactic(sort) and isinstance(whole, Apply)
    return f"{hint}; {quote_it(whole)}" if is_phrase else hint


def for_tuple(term: Term, sort_of: Mapping[str, Sort | None]) -> str | None:
    """`V(e, r)`, as a call or the left of an equation, where the signature of `V` is curried."""
    if not (isinstance(term, Build) and term.operator.kind is Kind.TUPLE and term.span):
        return None
    source, start, _ = term.span
    opening = source.text.find("(", start, term.span.end)
    callee = re.search(rf"({NAME}) *\Z", source.text[max(0, start - _MAX_SHOWN) : opening])
    if opening < 0 or callee is None or len(term.args) < 2:
        return None
    sort = sort_of.get(callee[1])
    for _ in term.args:
        if not sort_inference.is_only(sort, Arrow):
            return None
        sort = sort_inference.sides(sort)[1]
    call = " ".join([callee[1], *map(_as_argument, term.args)])
    return f"`{callee[1]}` takes its arguments side by side: `{call}`"


def _as_argument(term: Term) -> str:
    is_closed = is_prim(term, "list", "map", "set", "lookup", "update")
    is_open = isinstance(term, Apply | If | Lambda | Let | Prim | parser.Is) and not is_closed
    return f"({_text(term)})" if is_open or _text(term).startswith("-") else _text(term)


def run_together(
    tokens: Tokens, is_goal: Callable[[Tokens], bool], is_relational: Callable[[Tokens], bool]
) -> InvalidInput | None:
    """The mistake in tokens that are not one goal, if they are several without their commas."""
    parts = words(tokens)
    if len(parts) > _MAX_WORDS:
        return None
    gaps = [
        Span(left[-1].span.source, left[-1].span.end, right[0].span.start)
        for left, right in pairwise(parts)
    ]

    def stretch(start: int, end: int | None = None) -> Tokens:
        return [token for word in parts[start:end] for token in word]

    @cache
    def reads(start: int, end: int | None = None) -> bool:
        return is_goal(stretch(start, end))

    @cache
    def next_cut(start: int) -> int | None:
        for cut in range(start + 1, len(parts)):
            rest = cut + 1 if spelling(parts[cut]) in _CONNECTIVES else cut
            # One space also separates arguments, so then both sides must look like goals.
            is_marked = rest > cut or len(gaps[cut - 1].text) > 1
            sides = stretch(start, cut), stretch(rest)
            if sides[1] and (is_marked or all(map(is_relational, sides))) and reads(start, cut):
                if reads(rest) or next_cut(rest) is not None:
                    return cut
        return None

    if (cut := next_cut(0)) is None:
        return None
    hint = "premises are separated by commas, or stand on lines of their own"
    if spelling(parts[cut]) in _CONNECTIVES:
        place = span_of(parts[cut])
        return invalid(place, f"`{place.text}` does not join premises", hint)
    if "\n" in gaps[cut - 1].text:
        hint += ", indented alike"
    return invalid(
        span_of(parts[cut]), "another premise starts here, with no comma before it", hint
    )
