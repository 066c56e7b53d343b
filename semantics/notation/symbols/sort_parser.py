"""The syntax of sorts, as in signatures and the alternatives of domains."""

from __future__ import annotations

from grammars.support.frozen import frozen
from grammars.support.source import Span, invalid
from lambda_machine.syntax.lexer import Token, Tokens, find, is_bracketed, span_of, split
from semantics.notation.diagnostics import expect_end, expect_name, missing
from semantics.notation.symbols.symbol_table import GENERIC_SORTS


@frozen
class SortText:
    """A sort as written. `head` is a name, a quote, or `->` or `(` for functions and tuples."""

    head: Token
    args: tuple[SortText, ...]
    span: Span
    is_applied: bool = False  # `Name(…)`, which only a constructor can be


def parse_sort(tokens: Tokens) -> SortText:
    """The tree of a sort's tokens. `->` is loosest, and groups to the right."""
    span = span_of(tokens)
    if (index := find(tokens, "->")) is not None:
        if index == len(tokens) - 1:
            raise missing(tokens, "the sort of the result")
        expect_end(tokens if index == 0 else (), "a sort must stand before `->`")
        sides = parse_sort(tokens[:index]), parse_sort(tokens[index + 1 :])
        return SortText(tokens[index], sides, span)
    if is_bracketed(tokens):
        items = _arguments(tokens)
        return items[0] if len(items) == 1 else SortText(tokens[0], items, span)
    if tokens[0].kind == "quote" and len(tokens) == 1:
        return SortText(tokens[0], (), span)
    name, rest = expect_name(tokens, 0, "a sort"), tokens[1:]
    if name.text in GENERIC_SORTS:
        args = _arguments(rest) if is_bracketed(rest, "[") else ()
        if len(args) != GENERIC_SORTS[name.text]:
            example = "Map[Id, Int]" if name.text == "Map" else f"{name.text}[Int]"
            raise invalid(
                span, f"`{name.text}` needs the sorts of its contents", f"as in `{example}`"
            )
        return SortText(name, args, span)
    if is_bracketed(rest):
        return SortText(name, _arguments(rest), span, is_applied=True)
    expect_end(rest, "sorts are joined by `->`, or by `,` inside brackets")
    return SortText(name, (), span)


def as_plugged(tokens: Tokens) -> tuple[Token, Tokens] | None:
    """For a domain's alternative `F[E]`, the name of the frames, and what fills their holes."""
    name, rest = tokens[0], tokens[1:]
    if name.kind == "name" and name.text not in GENERIC_SORTS and is_bracketed(rest, "["):
        return (name, rest[1:-1]) if rest[1:-1] else None
    return None


def _arguments(bracketed: Tokens) -> tuple[SortText, ...]:
    return tuple(parse_sort(part) for part in split(bracketed[1:-1], ","))
