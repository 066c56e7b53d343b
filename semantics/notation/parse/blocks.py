"""Blocks to declarations. A formalism reads its own, with the helpers that are public here."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from grammars.support.source import InvalidInput, Span, invalid
from lambda_machine.syntax.lexer import Token, Tokens, find, span_of, spelling, split, words
from semantics.notation.diagnostics import Diagnostics, expect_end, expect_name, missing
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout, productions
from semantics.notation.parse.layout import Block, Line

# Without these, everything else would be reported as wrong too.
_FOUNDATIONS = ("language", "import", "domains", "syntax", "precedence")


class BlockReader(Protocol):
    """What reading a file needs of a formalism."""

    def read(self, block: Block, diagnostics: Diagnostics) -> Sequence[d.Declaration]: ...


def read(
    span: Span, formalisms: Mapping[str, BlockReader], diagnostics: Diagnostics
) -> list[d.Declaration]:
    """`formalisms` is by keyword, and is asked only for those whose blocks are there."""
    found: list[d.Declaration] = []
    keywords, is_hopeless = layout.all_keywords(formalisms), False
    for block in layout.blocks(span, keywords):
        before, formalism = len(diagnostics), formalisms.get(block.keyword)
        declared: Sequence[d.Declaration] = ()
        try:
            layout.require_keyword(block, keywords)
            declared = (formalism.read if formalism else _read_block)(block, diagnostics)
        except InvalidInput as error:
            diagnostics.add(error)
            if formalism:  # other blocks may use its name, so keep that
                with suppress(InvalidInput):
                    declared = formalism.read(block.first_line, Diagnostics())
        found += [replace(declaration, keyword=block.keyword) for declaration in declared]
        if len(diagnostics) > before:
            is_hopeless |= block.keyword in _FOUNDATIONS or block.keyword not in keywords
    if is_hopeless:
        diagnostics.raise_any()
    return found


def _read_block(block: Block, diagnostics: Diagnostics) -> list[d.Declaration]:
    if block.keyword == "variant":
        return [_variant(block)]
    header, *body = layout.lines(block)
    if block.keyword in _ONE_LINE:
        return [_ONE_LINE[block.keyword]([t for line in (header, *body) for t in line.tokens])]
    if block.keyword == "property":
        return [_property(header.tokens, body)]
    expect_end(header.tokens[1:], f"the lines of `{block.keyword}` go below it, indented")
    if block.keyword == "metarules":
        return [d.Metarules(tuple(diagnostics.each(layout.joined(body), _metarule)))]
    if block.keyword == "typeset":
        return diagnostics.each(layout.joined(body), _typeset)
    return diagnostics.each(layout.joined(body), productions.LINE_READERS[block.keyword])


def _variant_name(tokens: Tokens, index: int) -> Token:
    if index < len(tokens) and tokens[index].kind == "number":
        return tokens[index]
    return expect_name(tokens, index, "the variant's name or number")


def _variant(block: Block) -> d.Variant:
    header = block.first_line
    tokens = layout.lines(header)[0].tokens
    extends = _variant_name(tokens, 3) if find(tokens, "extends") == 2 else None
    expect_end(tokens[4 if extends else 2 :], "a variant's blocks go below it, indented")
    return d.Variant(_variant_name(tokens, 1), extends, block.span._replace(start=header.span.end))


def _header(tokens: Tokens) -> d.Header:
    name = expect_name(tokens, 1, "the language's name")
    if find(tokens, "extends") != 2:
        expect_end(tokens[2:], "write `language Name` or `language Name extends Other`")
        return d.Header(name, None)
    expect_end(tokens[4:], 'a path stands between quotes: extends "other.sem"')
    is_path = len(tokens) > 3 and tokens[3].kind == "string"
    return d.Header(name, tokens[3] if is_path else expect_name(tokens, 3, "a language"))


def _import(tokens: Tokens) -> d.Import:
    is_path = len(tokens) > 1 and tokens[1].kind == "string"
    name = tokens[1] if is_path else expect_name(tokens, 1, "a bundled name or a quoted path")
    expect_end(tokens[2:], 'a line imports one file, and a path is quoted: import "other.sem"')
    return d.Import(name)


def around(tokens: Tokens, word: str) -> tuple[Tokens, Tokens]:
    """What stands before and after a word that need not be there."""
    if (index := find(tokens, word)) is None:
        return tokens, ()
    if index == len(tokens) - 1:
        raise missing(tokens, f"something after `{word}`")
    return tokens[:index], tokens[index + 1 :]


def _givens(tokens: Tokens) -> tuple[tuple[Token, Tokens], ...]:
    givens = []
    for part in split(tokens, ","):
        name, value = around(part, "=")
        expect_end(name[1:], "write `name = value`")
        givens.append((expect_name(part, 0, "the name of a given"), value))
    return tuple(givens)


def _program(tokens: Tokens) -> d.ProgramText:
    head, givens = around(tokens, "given")
    expect_end(head[2:], "write `program m` or `program m given v = default`")
    return d.ProgramText(expect_name(head, 1, "a metavariable"), _givens(givens))


def _meaning(tokens: Tokens) -> d.MeaningText:
    name, shape = expect_name(tokens, 1, "a name"), f"write `{tokens[0].text} name = expression`"
    head, rest = around(tokens, "=")
    expect_end(head[2:], shape)
    body, guard = around(rest, "when")
    if not body:
        raise missing(head, "`=` and an expression")
    return d.MeaningText(name, tokens[0].text == "view", body, guard)


def _example(tokens: Tokens) -> d.ExampleText:
    shape = 'write `example "program" gives value`'
    head, results = around(tokens, "gives")
    head, givens = around(head, "given")
    if len(head) < 2 or head[1].kind != "string":
        raise invalid(head[-1].span, "an example starts with its program, as a string", shape)
    expect_end(head[2:], shape)
    if not results:
        raise missing(tokens, "`gives` and a value")
    expected = () if spelling(results) == "nothing" else tuple(split(results, ","))
    return d.ExampleText(head[1], _givens(givens), expected, span_of(tokens))


def _drop(tokens: Tokens) -> d.Drop:
    names = [token for token in tokens[1:] if not token.is_(",")]
    expect_name([tokens[0], *names], 1, "the name of a semantics, a view or a property")
    return d.Drop(names)


def _metarule(tokens: Tokens) -> d.MetaruleText:
    head, guard = around(tokens, "when")
    expect_end(
        tokens if not tokens[0].is_("variant") else head[2:], "write `variant name when goals`"
    )
    return d.MetaruleText(_variant_name(head, 1), guard, span_of(tokens))


def _typeset(tokens: Tokens) -> d.Declaration:
    """It is read from its end, since the pattern may hold any word."""
    strings: dict[str, Token] = {}
    while len(tokens) > 2 and tokens[-1].kind == "string" and tokens[-2].is_("as", "latex"):
        if strings.setdefault(tokens[-2].text, tokens[-1]) is not tokens[-1]:
            raise invalid(tokens[-2].span, f"this line has `{tokens[-2].text}` twice", "keep one")
        tokens = tokens[:-2]
    if not strings:
        hint = 'end it with `as "Γ"`, or `latex "\\Gamma"`, or both'
        raise invalid(span_of(tokens), "this line does not say how to set anything", hint)
    return d.TypesetText(tokens, strings.get("as"), strings.get("latex"))


def name_and_rest(header: Tokens, what: str) -> tuple[Token, Tokens]:
    head, rest = around(header[:2] if spelling(header[2:]) == ":" else header, ":")
    expect_end(head[2:], f"write `{header[0].text} name: {what}`")
    return expect_name(head, 1, "a name"), rest


def stops_in_rule(line: Line, following: Line) -> bool:
    """Premises and conclusions may be centred on their bar."""
    return "bar" in (line.tokens[0].kind, following.tokens[0].kind) or following.after_gap


def rule_label(tokens: Tokens) -> Tokens:
    first = words(tokens)[0]
    return first[:-1] if first[-1].is_(":") else ()


def rule_text(lines: list[Tokens], unnamed: str) -> d.RuleText:
    whole = lines[0][0].span.to(lines[-1][-1].span)
    if len(lines) == 1 and (label := rule_label(lines[0])):
        conclusion, guard = around(lines[0][len(label) + 1 :], "when")
        if not conclusion:
            raise missing(label, "a conclusion")
        guards = (guard,) if guard else ()
        return d.RuleText(spelling(label), guards, conclusion, span_of(label), whole)
    if lines[-1][0].kind == "bar":
        raise invalid(lines[-1][0].span, "this rule has no conclusion", "write it under the bar")
    if len(lines) == 1 or lines[-2][0].kind != "bar":
        hint = "put a bar of dashes above its conclusion, or write `Name: conclusion`"
        raise invalid(span_of(lines[0]), "this is not a whole rule", hint)
    bar = lines[-2][0]
    name = bar.text[1:-1] if bar.text[:1] + bar.text[-1:] in ("()", "[]") else bar.text
    premises = tuple(line[:-1] if line[-1].is_(",") else line for line in lines[:-2])
    return d.RuleText(name or unnamed, premises, lines[-1], bar.span, whole, bool(name))


def _property(header: Tokens, body: list[Line]) -> d.PropertyText:
    name = expect_name(header, 1, "the property's name")
    expect_end(header[2:], "its premises, bar and conclusion go below it, indented")
    lines = layout.joined(body, stops_in_rule)
    if not lines:
        raise missing(header, "premises, a bar and a conclusion")
    bar = next((index for index, line in enumerate(lines) if line[0].kind == "bar"), None)
    end, cases = 1 if bar is None else bar + 2, list[Tokens]()
    while len(lines) > end and lines[-1][0].is_("case"):
        if len(line := lines.pop()) == 1:
            raise missing(line, "values, as in `case n = 0`")
        cases.insert(0, line[1:])
    if bar is None and len(lines) == 1:
        rule = d.RuleText(name.text, (), lines[0], name.span, span_of(lines[0]))
        return d.PropertyText(name, rule, tuple(cases))
    if bar is not None and len(lines) > bar + 2:
        raise invalid(span_of(lines[bar + 2]), "a property has one conclusion", "join it with `,`")
    return d.PropertyText(name, rule_text(lines, name.text), tuple(cases))


_ONE_LINE: dict[str, Callable[[Tokens], d.Declaration]] = {
    "language": _header,
    "import": _import,
    "program": _program,
    "semantics": _meaning,
    "view": _meaning,
    "example": _example,
    "drop": _drop,
}
