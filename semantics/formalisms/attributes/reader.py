"""The lines of an `attributes` block to declarations, and these to the attributes of each sort."""

from __future__ import annotations

from grammars.support.source import did_you_mean, invalid
from lambda_machine.syntax.lexer import span_of
from semantics.formalisms.attributes.data import AttributeText, CaseText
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
    if len(tokens) < 3 or not tokens[1].is_("="):
        otherwise = "write `m = pattern`, and indent its equations below it"
        hint = did_you_mean(tokens[0].text, ["synthesized", "inherited"], otherwise)
        raise invalid(span_of(tokens), "this is neither an attribute nor a case", hint)
    subject = expect_name(tokens, 0, "a metavariable")
    lines = layout.joined(group[1:], lambda _, following: following.tokens[0].is_("when"))
    return CaseText(subject, tokens[2:], tuple(lines))


def declare(environment: Environment, text: AttributeText) -> None:
    for token in text.sorts:
        name = environment.symbol_table.require_sort(token)
        old = environment.attributed.get(
            name, Attributed(environment.signature.sorts[name], (), ())
        )
        if text.name.text in (old.synthesized if text.inherited else old.inherited):
            message = f"`{text.name.text}` is both inherited and synthesized in `{name}`"
            raise invalid(token.span, message, "rename one of them")
        if text.name.text not in old.attributes:
            new = (text.name.text,)
            inherited, synthesized = (new, ()) if text.inherited else ((), new)
            environment.attributed[name] = Attributed(
                old.sort, old.inherited + inherited, old.synthesized + synthesized
            )
