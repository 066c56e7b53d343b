"""Blocks to declarations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from grammars.support.source import InvalidInput, Span, did_you_mean, invalid
from lambda_machine.syntax.lexer import (
    Token,
    Tokens,
    find,
    span_of,
    spelling,
    split,
    tokenize,
    words,
)
from semantics.notation.diagnostics import Diagnostics, expect_end, expect_name, missing
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout, productions, texts, traversals
from semantics.notation.parse.layout import Block, Line

# Without these, everything else would be reported as wrong too.
_FOUNDATIONS = ("language", "domains", "syntax", "precedence")
_REFERRED_TO = ("function", "judgment", "traversal")


def read(span: Span, mistakes: Diagnostics) -> list[d.Declaration]:
    found: list[d.Declaration] = []
    is_hopeless = False
    for block in layout.blocks(span):
        before = len(mistakes)
        try:
            layout.require_keyword(block)
            found += _read_block(block, mistakes)
        except InvalidInput as error:
            mistakes.add(error)
            if block.keyword in _REFERRED_TO:  # keep its name
                with suppress(InvalidInput):
                    found += _read_block(block.first_line, Diagnostics())
        if len(mistakes) > before:
            is_hopeless |= block.keyword in _FOUNDATIONS or block.keyword not in layout.KEYWORDS
    if is_hopeless:
        mistakes.raise_any()
    return found


def _read_block(block: Block, mistakes: Diagnostics) -> list[d.Declaration]:
    if block.keyword == "variant":
        return [_variant(block)]
    if block.keyword == "automaton":
        return [_automaton(block)]
    header, *body = layout.lines(block)
    if block.keyword in _ONE_LINE:
        return [_ONE_LINE[block.keyword]([t for line in (header, *body) for t in line.tokens])]
    if block.keyword in _NAMED:
        return [_NAMED[block.keyword](header.tokens, body, mistakes)]
    expect_end(header.tokens[1:], f"the lines of `{block.keyword}` go below it, indented")
    if block.keyword == "attributes":
        return mistakes.each(layout.nested(body), _attribute_lines)
    if block.keyword == "metarules":
        return [d.Metarules(tuple(mistakes.each(layout.joined(body), _metarule)))]
    return mistakes.each(layout.joined(body), productions.LINE_READERS[block.keyword])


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


def _automaton(block: Block) -> texts.AutomatonText:
    header = block.first_line
    tokens, sort = layout.lines(header)[0].tokens, None
    name = expect_name(tokens, 1, "the automaton's name")
    if find(tokens, "from") == 2:
        sort = expect_name(tokens, 3, "a sort of the syntax")
        below = tokenize(block.span._replace(start=header.span.end))
        expect_end([*tokens[4:], *below], "an automaton that comes from a sort has no lines")
    else:
        expect_end(tokens[2:], "write `automaton name`, or `automaton name from Sort`")
    return texts.AutomatonText(name, (), (), block=block.span, sort=sort)


def _traversal(header: Tokens, body: list[Line], mistakes: Diagnostics) -> texts.TraversalText:
    return traversals.read(*_name_and_rest(header, "signature"), body, mistakes)


def _header(tokens: Tokens) -> d.Header:
    name = expect_name(tokens, 1, "the language's name")
    if find(tokens, "extends") != 2:
        expect_end(tokens[2:], "write `language Name` or `language Name extends Other`")
        return d.Header(name, None)
    expect_end(tokens[4:], 'a path stands between quotes: extends "other.sem"')
    is_path = len(tokens) > 3 and tokens[3].kind == "string"
    return d.Header(name, tokens[3] if is_path else expect_name(tokens, 3, "a language"))


def _around(tokens: Tokens, word: str) -> tuple[Tokens, Tokens]:
    """What stands before and after a word that need not be there."""
    if (index := find(tokens, word)) is None:
        return tokens, ()
    if index == len(tokens) - 1:
        raise missing(tokens, f"something after `{word}`")
    return tokens[:index], tokens[index + 1 :]


def _givens(tokens: Tokens) -> tuple[tuple[Token, Tokens], ...]:
    givens = []
    for part in split(tokens, ","):
        name, value = _around(part, "=")
        expect_end(name[1:], "write `name = value`")
        givens.append((expect_name(part, 0, "the name of a given"), value))
    return tuple(givens)


def _program(tokens: Tokens) -> d.ProgramText:
    head, givens = _around(tokens, "given")
    expect_end(head[2:], "write `program m` or `program m given v = default`")
    return d.ProgramText(expect_name(head, 1, "a metavariable"), _givens(givens))


def _meaning(tokens: Tokens) -> d.MeaningText:
    name, shape = expect_name(tokens, 1, "a name"), f"write `{tokens[0].text} name = expression`"
    head, rest = _around(tokens, "=")
    expect_end(head[2:], shape)
    body, guard = _around(rest, "when")
    if not body:
        raise missing(head, "`=` and an expression")
    return d.MeaningText(name, tokens[0].text == "view", body, guard)


def _example(tokens: Tokens) -> d.ExampleText:
    shape = 'write `example "program" gives value`'
    head, results = _around(tokens, "gives")
    head, givens = _around(head, "given")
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
    head, guard = _around(tokens, "when")
    expect_end(
        tokens if not tokens[0].is_("variant") else head[2:], "write `variant name when goals`"
    )
    return d.MetaruleText(_variant_name(head, 1), guard, span_of(tokens))


def _name_and_rest(header: Tokens, what: str) -> tuple[Token, Tokens]:
    head, rest = _around(header[:2] if spelling(header[2:]) == ":" else header, ":")
    expect_end(head[2:], f"write `{header[0].text} name: {what}`")
    return expect_name(head, 1, "a name"), rest


def _function(header: Tokens, body: list[Line], mistakes: Diagnostics) -> d.Function:
    name, signature = _name_and_rest(header, "signature")

    def equation(tokens: Tokens) -> d.EquationText:
        if not tokens[0].is_(name.text):
            message = f"an equation of `{name.text}` must start with its name"
            raise invalid(tokens[0].span, message, did_you_mean(tokens[0].text, [name.text], ""))
        left, right = _around(tokens, "=")
        value, guard = _around(right, "when")
        if (misplaced := find(left, "when")) is not None:
            hint = "write `f patterns = expression when goals`"
            raise invalid(left[misplaced].span, "`when` comes after the expression", hint)
        if not value:
            raise missing(left, "`=` and an expression")
        return d.EquationText(tokens[0], left[1:], value, guard, span_of(tokens))

    return d.Function(name, signature, tuple(mistakes.each(layout.joined(body), equation)))


def _stops_in_rule(line: Line, following: Line) -> bool:
    """Premises and conclusions may be centred on their bar."""
    return "bar" in (line.tokens[0].kind, following.tokens[0].kind) or following.after_gap


def _rule_lines(body: list[Line]) -> Iterator[list[Tokens]]:
    group: list[Tokens] = []
    for tokens in layout.joined(body, _stops_in_rule):
        if group and _label(tokens) and group[-1][0].kind != "bar":
            yield group
            group = []
        group.append(tokens)
        if len(group) > 1 and group[-2][0].kind == "bar":
            yield group
            group = []
        elif len(group) == 1 and (_label(tokens) or tokens[0].is_("drop")):
            yield [group.pop()]
    if group:
        yield group


def _label(tokens: Tokens) -> Tokens:
    first = words(tokens)[0]
    return first[:-1] if first[-1].is_(":") else ()


def _rule(lines: list[Tokens], unnamed: str) -> d.RuleText:
    whole = lines[0][0].span.to(lines[-1][-1].span)
    if len(lines) == 1 and (label := _label(lines[0])):
        conclusion, guard = _around(lines[0][len(label) + 1 :], "when")
        if not conclusion:
            raise missing(label, "a conclusion")
        return d.RuleText(
            spelling(label), (guard,) * bool(guard), conclusion, span_of(label), whole
        )
    if lines[-1][0].kind == "bar":
        raise invalid(lines[-1][0].span, "this rule has no conclusion", "write it under the bar")
    if len(lines) == 1 or lines[-2][0].kind != "bar":
        hint = "put a bar of dashes above its conclusion, or write `Name: conclusion`"
        raise invalid(span_of(lines[0]), "this is not a whole rule", hint)
    bar = lines[-2][0]
    name = bar.text[1:-1] if bar.text[:1] + bar.text[-1:] in ("()", "[]") else bar.text
    premises = tuple(line[:-1] if line[-1].is_(",") else line for line in lines[:-2])
    return d.RuleText(name or unnamed, premises, lines[-1], bar.span, whole)


def _judgment(header: Tokens, body: list[Line], mistakes: Diagnostics) -> d.Judgment:
    name, form = _name_and_rest(header, "form")
    groups = list(_rule_lines(body))
    drops = [group[0] for group in groups if group[0][0].is_("drop") and not _label(group[0])]
    rules = mistakes.each(
        [group for group in groups if group[0] not in drops],
        lambda lines: _rule(lines, f"at line {lines[0][0].span.line}"),
    )
    dropped = tuple(part for line in drops for part in split(line[1:], ","))
    return d.Judgment(name, form, tuple(rules), dropped)


def _property(header: Tokens, body: list[Line], mistakes: Diagnostics) -> d.PropertyText:
    name = expect_name(header, 1, "the property's name")
    expect_end(header[2:], "its premises, bar and conclusion go below it, indented")
    lines = layout.joined(body, _stops_in_rule)
    if not lines:
        raise missing(header, "premises, a bar and a conclusion")
    bar = next((index for index, line in enumerate(lines) if line[0].kind == "bar"), None)
    if bar is None and len(lines) == 1:
        return d.PropertyText(
            name, d.RuleText(name.text, (), lines[0], name.span, span_of(lines[0]))
        )
    if bar is not None and len(lines) > bar + 2:
        raise invalid(span_of(lines[bar + 2]), "a property has one conclusion", "join it with `,`")
    return d.PropertyText(name, _rule(lines, name.text))


def _attribute_lines(group: list[Line]) -> d.Declaration:
    tokens = group[0].tokens
    if tokens[0].is_("synthesized", "synthesised", "inherited"):
        head, sorts = _around([token for line in group for token in line.tokens], ":")
        expect_end(head[2:], f"write `{tokens[0].text} name : Sort Sort`")
        if not sorts:
            raise missing(head, "`:` and the sorts that have it")
        name, sorts = expect_name(head, 1, "a name"), [t for t in sorts if not t.is_(",")]
        return texts.AttributeText(name, tokens[0].is_("inherited"), sorts)
    if len(tokens) < 3 or not tokens[1].is_("="):
        otherwise = "write `m = pattern`, and indent its equations below it"
        hint = did_you_mean(tokens[0].text, ["synthesized", "inherited"], otherwise)
        raise invalid(span_of(tokens), "this is neither an attribute nor a case", hint)
    subject = expect_name(tokens, 0, "a metavariable")
    lines = layout.joined(group[1:], lambda _, following: following.tokens[0].is_("when"))
    return texts.CaseText(subject, tokens[2:], tuple(lines))


_ONE_LINE: dict[str, Callable[[Tokens], d.Declaration]] = {
    "language": _header,
    "program": _program,
    "semantics": _meaning,
    "view": _meaning,
    "example": _example,
    "drop": _drop,
}
_NAMED: dict[str, Callable[[Tokens, list[Line], Diagnostics], d.Declaration]] = {
    "function": _function,
    "judgment": _judgment,
    "property": _property,
    "traversal": _traversal,
}
