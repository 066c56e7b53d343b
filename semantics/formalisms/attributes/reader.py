"""The lines of an `attributes` block to declarations, and these to the attributes of each sort."""

from __future__ import annotations

from grammars.support.source import did_you_mean, invalid
from lambda_machine.syntax.lexer import Token, Tokens, span_of
from semantics.formalisms.attributes.data import AttributeText, CaseText, ChainText, CircularText
from semantics.notation.diagnostics import Diagnostics, expect_end, expect_name, missing
from semantics.notation.elaborate.environment import Environment
from semantics.notation.language import Attributed
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.notation.parse.blocks import around
from semantics.notation.parse.layout import Block, Line


def read(block: Block, diagnostics: Diagnostics) -> list[d.Declaration]:
    header, *body = layout.lines(block)
    expect_end(header.tokens[1:], f"the lines of `{block.keyword}` go below it, indented")
    return diagnostics.each(layout.nested(body), _attribute_lines)


def _attribute_lines(group: list[Line]) -> d.Declaration:
    tokens = group[0].tokens
    if tokens[0].is_("synthesized", "synthesised", "inherited"):
        head, sorts = around([token for line in group for token in line.tokens], ":")
        expect_end(head[2:], f"write `{tokens[0].text} name : Sort Sort`")
        if not sorts:
            raise missing(head, "`:` and the sorts that have it")
        name, sorts = expect_name(head, 1, "a name"), [t for t in sorts if not t.is_(",")]
        return AttributeText(name, tokens[0].is_("inherited"), sorts)
    is_case = len(tokens) > 1 and tokens[1].is_("=")
    if tokens[0].is_("chained", "circular") and not is_case:
        return _chain(group) if tokens[0].is_("chained") else _circular(group)
    if len(tokens) < 3 or not is_case:
        otherwise = "write `m = pattern`, and indent its equations below it"
        keywords = ["synthesized", "inherited", "chained", "circular"]
        hint = did_you_mean(tokens[0].text, keywords, otherwise)
        raise invalid(span_of(tokens), "this is neither an attribute nor a case", hint)
    subject = expect_name(tokens, 0, "a metavariable")
    lines = layout.joined(group[1:], lambda _, following: following.tokens[0].is_("when"))
    return CaseText(subject, tokens[2:], tuple(lines))


def _names(tokens: Tokens, what: str) -> Tokens:
    names = [token for token in tokens if not token.is_(",")]
    return [expect_name(names, index, what) for index in range(len(names))]


def _parts(group: list[Line]) -> tuple[Tokens, Tokens, Tokens]:
    """The three parts of `keyword names : sorts from rest`. The last may be missing."""
    head, tail = around([token for line in group for token in line.tokens], ":")
    expect_name(head, 1, "the name of an attribute")
    sorts, rest = around(tail, "from")
    if not _names(sorts, "a sort"):
        raise missing(head, "`:` and the sorts that have it")
    return _names(head[1:], "the name of an attribute"), _names(sorts, "a sort"), rest


def _chain(group: list[Line]) -> ChainText:
    names, sorts, side = _parts(group)
    if len(names) != 2:
        hint = "name the inherited and then the synthesized, as in `chained before, after : Stm`"
        raise invalid(span_of(names), "a chain has two attributes", hint)
    is_side = bool(side) and side[0].is_("left", "right")
    expect_end(side[1:] if is_side else side, "a chain runs `from left` or `from right`")
    return ChainText(names[0], names[1], sorts, is_side and side[0].is_("right"))


def _circular(group: list[Line]) -> CircularText:
    names, sorts, start = _parts(group)
    if not start:
        raise missing(sorts, "`from` and a starting value")
    return CircularText(names, sorts, start)


def declare(environment: Environment, text: AttributeText | ChainText) -> None:
    for token in text.sorts:
        if token.is_("circular") and token.text not in environment.signature.sorts:
            hint = "say it on a line of its own, as in `circular live : Stm from set []`"
            raise invalid(token.span, "there is no sort `circular`", hint)
        if isinstance(text, ChainText):
            _add(environment, token, text.inherited.text, is_inherited=True)
            _add(environment, token, text.synthesized.text, is_inherited=False)
        else:
            _add(environment, token, text.name.text, text.inherited)


def _add(environment: Environment, sort: Token, attribute: str, is_inherited: bool) -> None:
    name = environment.symbol_table.require_sort(sort)
    old = environment.attributed.get(name, Attributed(environment.signature.sorts[name], (), ()))
    if attribute in (old.synthesized if is_inherited else old.inherited):
        message = f"`{attribute}` is both inherited and synthesized in `{name}`"
        raise invalid(sort.span, message, "rename one of them")
    if attribute not in old.attributes:
        inherited, synthesized = ((attribute,), ()) if is_inherited else ((), (attribute,))
        environment.attributed[name] = Attributed(
            old.sort, old.inherited + inherited, old.synthesized + synthesized
        )
