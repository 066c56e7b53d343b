"""The lines of `domains`, `syntax` and `precedence` blocks."""

from __future__ import annotations

from collections.abc import Callable

from grammars.parsing.grammar import Layout, Level, Repetition
from grammars.parsing.validation import pattern_mistake
from grammars.support.source import InvalidInput, Span, did_you_mean, invalid
from lambda_machine.syntax.lexer import Token, Tokens, find, outermost, span_of, spelling, split
from semantics.notation.diagnostics import expect_end, expect_name, missing
from semantics.notation.parse import declarations as d

NOSPACE = "nospace"
LAYOUT_WORDS = {token.word: token for token in Layout}
_REPEATS: tuple[Repetition, ...] = ("*", "+", "?")
_ASSOCIATIVITIES = ("left", "right", "nonassoc")
_HOLES = ("[]", "[.]", "[·]", "[_]", "[-]", "[•]", "[∙]", "[⋅]", "□", "◻", "☐", "•", "∙", "·", "_")


def _sort_and_roots(tokens: Tokens, sign: str) -> tuple[Token, Tokens]:
    head = [token for token in tokens if not token.is_(",")]
    for index in range(len(head)):
        if head[index].kind != "name":
            expect_end(head[index:], f"write `Sort roots {sign} …`")
    if not head[0].text[0].isupper():
        hint = f"write `{head[0].text.capitalize()}`, and then the roots of its metavariables"
        raise invalid(head[0].span, "a sort's name starts with a capital", hint)
    return head[0], head[1:]


def _alternatives(tokens: Tokens, sign: str) -> tuple[Token, Tokens, list[Tokens], bool]:
    """The sort, its roots, what stands between its bars, and whether that starts with `...`."""
    index = find(tokens, sign)
    if index == 0 or tokens[0].is_(","):
        expect_end(tokens, f"write `Sort roots {sign} …`")
    name, roots = _sort_and_roots(tokens[:index], sign)
    if index is None:
        return name, roots, [], False
    rest = tokens[index + 1 :]
    parts = split(rest[1:] if rest and rest[0].is_("|") else rest, "|")
    if not parts:
        raise missing(tokens, "its alternatives")
    adds = spelling(parts[0]) == "..."
    return name, roots, parts[1:] if adds else parts, adds


def _domain(tokens: Tokens) -> d.Domain:
    name, roots, parts, adds = _alternatives(tokens, "=")
    for part in parts:
        if spelling(part) in _HOLES:
            place, hint = span_of(part), "the hole of a context is written `hole`"
            raise invalid(place, f"unexpected `{place.text}`", hint)
    if parts and spelling(parts[0][:2]) == "(...":  # it adds parts to a configuration
        adds = True
    return d.Domain(name, roots, tuple(map(d.Alternative, parts)), adds)


def _pattern(tokens: Tokens) -> Token:
    expect_end(tokens[1:], "a token has one pattern; put alternatives inside it")
    if mistake := pattern_mistake(tokens[0].text, tokens[0].span):
        raise InvalidInput(mistake)
    return tokens[0]


def _token(name: Token, roots: Tokens, tokens: Tokens) -> d.SyntaxSort:
    """`/pattern/ [as function [inverse function]]`"""
    if len(tokens) == 1 or not tokens[1].is_("as"):
        return d.SyntaxSort(name, roots, pattern=_pattern(tokens))
    reader, inverse, rest = expect_name(tokens, 2, "a function"), None, tokens[3:]
    if rest and rest[0].is_("inverse"):
        inverse, rest = expect_name(rest, 1, "a function"), rest[2:]
    expect_end(rest, "write `as f`, or `as f inverse g`")
    return d.SyntaxSort(name, roots, pattern=_pattern(tokens[:1]), reader=reader, inverse=inverse)


def _ignore(tokens: Tokens) -> d.Ignore:
    if len(tokens) > 1 and tokens[1].is_("nested"):
        if [token.kind for token in tokens[2:]] != ["string"] * 2 or tokens[2].text == tokens[
            3
        ].text:
            message = "`ignore nested` needs two different literals"
            raise invalid(span_of(tokens), message, 'write `ignore nested "/*" "*/"`')
        return d.Ignore(_literal(tokens[2]), _literal(tokens[3]))
    if len(tokens) < 2 or tokens[1].kind != "pattern":
        raise invalid(span_of(tokens), "`ignore` needs a pattern", "write `ignore /#.*/`")
    return d.Ignore(_pattern(tokens[1:]))


def _syntax(tokens: Tokens) -> d.Declaration:
    if tokens[0].is_("ignore"):
        return _ignore(tokens)
    index = find(tokens, "::=")
    if index and index + 1 < len(tokens) and tokens[index + 1].kind == "pattern":
        return _token(*_sort_and_roots(tokens[:index], "::="), tokens[index + 1 :])
    name, roots, parts, adds = _alternatives(tokens, "::=")
    if index is None:
        raise missing(tokens, "`::=` and its productions")
    return d.SyntaxSort(name, roots, tuple(map(_production, parts)), adds)


def _production(tokens: Tokens) -> d.ProductionText:
    """One production: its symbols, then any of `->`, `binds`, `exports`, `internal`, `layout`."""
    marks = [i for i in outermost(tokens) if tokens[i].is_("->", "binds", "internal")]
    # These words give way to a metavariable of the same name.
    own = {token.text for token in tokens[: marks[0] if marks else None] if token.kind == "name"}
    if "exports" not in own:
        marks = sorted([*marks, *(i for i in outermost(tokens) if tokens[i].is_("exports"))])
    marks = sorted([*marks, *_layout_marks(tokens, marks)])
    constructor, bindings, internal, exports, template = None, [], False, None, None
    for start, end in zip(marks, [*marks[1:], len(tokens)], strict=False):
        part = tokens[start:end]
        if part[0].is_("binds"):
            bindings.append(_binding(part, own))
            continue
        if part[0].is_("exports"):
            exports = [*(exports or ()), *_exports(part, own)]
            continue
        if part[0].is_("layout"):
            template = _template(part, template)
            continue
        if part[0].is_("->"):
            constructor = expect_name(part, 1, "the constructor's name")
            if not constructor.text[0].isupper():
                hint = 'write it so, or put a literal arrow between quotes: "->"'
                raise invalid(constructor.span, "a constructor's name starts with a capital", hint)
        internal |= part[0].is_("internal")
        expect_end(part[2 if part[0].is_("->") else 1 :], "productions are separated by `|`")
    body = tokens[: marks[0]] if marks else tokens
    if not body:
        raise invalid(tokens[0].span, "this production has no symbols", "write `empty` for none")
    items = () if spelling(body) == "empty" else _items(body)
    names = [item.token for item in items if item.token.kind == "name"]
    # Whether a word such as `newline` is a metavariable is known only with all the roots.
    certain = [name for name in names if not name.is_(NOSPACE, *LAYOUT_WORDS)]
    if constructor is None and (not names or len(certain) > 1):
        raise needs_constructor(span_of(body))
    if constructor is None and bindings:
        raise invalid(
            span_of(tokens), "a production that binds needs a constructor", "add `-> Name`"
        )
    return d.ProductionText(
        items, constructor, tuple(bindings), internal, span_of(tokens), exports, template
    )


def _layout_marks(tokens: Tokens, marks: list[int]) -> list[int]:
    """The indices at which `layout` starts a clause, and cannot be a metavariable."""
    has_arrow = any(tokens[mark].is_("->") for mark in marks)

    def starts_clause(index: int) -> bool:
        if index >= 2 and tokens[index - 2].is_("->"):
            return True
        if index + 1 == len(tokens) or tokens[index + 1].kind != "string":
            return False
        slots = [
            t for t in tokens[:index] if t.kind == "name" and not t.is_(NOSPACE, *LAYOUT_WORDS)
        ]
        return index > marks[0] if has_arrow else bool(slots)

    return [i for i in outermost(tokens) if tokens[i].is_("layout") and starts_clause(i)]


def _template(tokens: Tokens, earlier: Token | None) -> Token:
    if earlier is not None:
        raise invalid(tokens[0].span, "this production already has a `layout`", "keep one of them")
    if len(tokens) < 2 or tokens[1].kind != "string":
        hint = 'spell the production between double quotes, as in `layout "nil<T>"`'
        raise invalid(span_of(tokens), "`layout` needs a template", hint)
    expect_end(tokens[2:], "a template is one string, and productions are separated by `|`")
    return tokens[1]


def needs_constructor(place: Span) -> InvalidInput:
    hint = "add `-> Name`; only a production with exactly one metavariable can do without"
    return invalid(place, "this production needs a constructor", hint)


def _literal(token: Token) -> Token:
    if not token.text or any(character.isspace() for character in token.text):
        hint = "white space only separates tokens: write one literal for each word"
        if token.text == "\n":
            hint = "a line end is written `newline`"
        raise invalid(token.span, "a literal cannot be empty or hold white space", hint)
    return token


def _items(tokens: Tokens) -> tuple[d.Item, ...]:
    """The symbols of a production: literals, and metavariables with their repetitions."""
    items, index = [], 0
    while index < len(tokens):
        token, rest = tokens[index], tokens[index + 1 :]
        if token.kind == "string":
            items.append(d.Item(_literal(token)))
        elif token.is_("sep") and rest and rest[0].is_("("):
            is_by_line = len(rest) > 3 and rest[3].is_(Layout.NEWLINE.word)
            kinds = ["name", "sign", "name" if is_by_line else "string", "close"]
            if [t.kind for t in rest[1:5]] != kinds:
                raise invalid(token.span, "`sep` needs a metavariable and a literal", 'sep(e, ",")')
            some = len(rest) > 5 and rest[5].is_("+")
            separator = Layout.NEWLINE if is_by_line else _literal(rest[3]).text
            items.append(d.Item(rest[1], "+" if some else "*", separator))
            index += 6 if some else 5
        elif token.kind == "name":
            is_touched = bool(rest) and not rest[0].spaced
            repeat: Repetition = next(
                (sign for sign in _REPEATS if is_touched and rest[0].is_(sign)), ""
            )
            items.append(d.Item(token, repeat))
            if repeat:
                index += 1
        else:
            expect_end(tokens[index:], f'a literal stands between double quotes: "{token.text}"')
        index += 1
    return tuple(items)


def _exports(tokens: Tokens, own: set[str]) -> Tokens:
    names = [token for token in tokens[1:] if not token.is_(",")]
    if not names:
        raise missing(tokens, "the slots that it exports, or `nothing`")
    return () if spelling(names) == "nothing" and "nothing" not in own else names


def _binding(tokens: Tokens, own: set[str]) -> d.Binding:
    shape = "write `binds x in e` or `binds (vars p) in e`"
    index = find(tokens, "in")
    source = [token for token in tokens[1:index] if token.kind not in ("open", "close")]
    scopes = [token for token in tokens[(index or 0) + 1 :] if not token.is_(",")]
    if index is None or not scopes or len(source) not in (1, 2) or "," in spelling(source):
        raise invalid(span_of(tokens), "this `binds` is malformed", shape)
    later = None
    if "later" not in own and (place := find(scopes, "later")) is not None:
        later = expect_name(scopes, place + 1, "the list that binds")
        del scopes[place : place + 2]
    return d.Binding(source[-1], source[0] if len(source) == 2 else None, scopes, later)


def _precedence(tokens: Tokens) -> d.PrecedenceLine:
    levels, names = [], list[Token]()
    for group in split(tokens, ">"):
        associativity = group[0].text if group[0].is_(*_ASSOCIATIVITIES) else None
        members = [token for token in group[1 if associativity else 0 :] if not token.is_(",")]
        if not members:
            raise missing(group, "the constructors of this level")
        for token in members:
            if token.kind != "name" or not token.text[0].isupper():
                otherwise = "name constructors, tightest first, with `>` between the levels"
                expect_end([token], did_you_mean(token.text, _ASSOCIATIVITIES, otherwise))
        levels.append(Level(tuple(token.text for token in members), associativity))
        names += members
    return d.PrecedenceLine(tuple(levels), names)


LINE_READERS: dict[str, Callable[[Tokens], d.Declaration]] = {
    "domains": _domain,
    "syntax": _syntax,
    "precedence": _precedence,
}
