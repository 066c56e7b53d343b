"""The lines of a `traversal` block to its declaration."""

from __future__ import annotations

from dataclasses import replace

from grammars.support.source import did_you_mean, invalid, listing
from lambda_machine.syntax.lexer import Token, Tokens, find, span_of, split
from semantics.formalisms.traversals.data import TraversalText, WrapperText
from semantics.notation.diagnostics import MAX_QUOTED, Diagnostics, expect_end, expect_name, missing
from semantics.notation.parse import layout
from semantics.notation.parse.layout import Line

MOMENTS = ("prefix", "target", "suffix")
_WORDS = ("traverse", "ordered", "successful", "variables", *MOMENTS, "gives")
_ASSIGNMENT = "a wrapper's lines go below it, indented, and each is `variable := expression`"


def read(
    name: Token, signature: Tokens, body: list[Line], diagnostics: Diagnostics
) -> TraversalText:
    text, before = TraversalText(name, signature), len(diagnostics)
    for group in layout.nested(body):
        with diagnostics.caught():
            text = _with_line(text, group)
    if len(diagnostics) > before:  # what depends on a faulty line is not worth checking
        return replace(text, specification=())
    if not text.specification:
        hint = "indent `traverse Class` below it"
        diagnostics.report(name.span, f"`{name.text}` does not say what it traverses", hint)
    return text


def _with_line(text: TraversalText, group: list[Line]) -> TraversalText:
    word, *rest = (token for line in group for token in line.tokens)
    if not word.is_(*_WORDS):
        hint = did_you_mean(word.text, _WORDS, f"a line starts with {listing(_WORDS)}")
        raise invalid(
            word.span, f"`{word.span.text[:MAX_QUOTED]}` starts no line of a traversal", hint
        )
    if word.is_(*MOMENTS):
        return replace(text, wrappers=(*text.wrappers, _wrapper(group)))
    if word.is_("ordered"):
        expect_end(rest, "`ordered` stands on a line of its own")
        return replace(text, ordered=True)
    if word.is_("successful"):
        if [token.text for token in rest] != ["only"]:
            raise invalid(span_of([word, *rest]), "this is no option", "write `successful only`")
        return replace(text, successful_only=True)
    if not rest:
        raise missing([word], f"something after `{word.text}`")
    if word.is_("variables"):
        return replace(text, variables=(*text.variables, *map(_variable, split(rest, ","))))
    if text.specification if word.is_("traverse") else text.result:
        raise invalid(word.span, f"a traversal has one `{word.text}` line", "join the two")
    return replace(text, specification=rest) if word.is_("traverse") else replace(text, result=rest)


def _variable(tokens: Tokens) -> tuple[Token, Tokens]:
    name = expect_name(tokens, 0, "the name of a variable")
    if len(tokens) > 1 and not tokens[1].is_("="):
        expect_end(tokens[1:], "write `name = first value`, or for an argument, the name alone")
    if len(tokens) == 2:
        raise missing(tokens, "its first value")
    return name, tokens[2:]


def _wrapper(group: list[Line]) -> WrapperText:
    moment, *head = group[0].tokens
    lines = layout.joined(group[1:])
    if lines and lines[0][0].is_("when"):
        head += lines.pop(0)
    if (misplaced := find(head, ":=")) is not None:
        expect_end(head[misplaced:], _ASSIGNMENT)
    cut = find(head, "when")
    pattern, guard = (head, []) if cut is None else (head[:cut], head[cut + 1 :])
    if not pattern:
        raise missing([moment], "a class or a pattern, or `_` for every object")
    if cut is not None and not guard:
        raise missing(head, "something after `when`")
    if not lines:
        raise invalid(moment.span, "this wrapper does nothing", _ASSIGNMENT)
    for line in lines:
        if len(line) < 3 or line[0].kind != "name" or not line[1].is_(":="):
            raise invalid(span_of(line), "this is not an assignment", _ASSIGNMENT)
    return WrapperText(moment, pattern, guard, tuple((line[0], line[2:]) for line in lines))
