"""Tokens of the meta-language, for lambda terms and for `.sem` files alike."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.parsing.lexer import SUBSCRIPTS
from grammars.support.source import Span, invalid, stray_character

_SPELLINGS = {
    **{"λ": "\\", "⊢": "|-", "→": "->", "⇒": "=>", "≤": "<=", "≥": ">=", "≠": "!="},
    **{"⟨": "(", "⟩": ")", "…": "..."},
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
DEPTH_CHANGE = {"open": 1, "close": -1}  # by the kind of a token
NAME = r"(?![\dλ₀-₉])[^\Wλ]+['′]*"
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|\#.*)
    |(?P<number>[0-9₀-₉]+)
    |(?P<name>{NAME})
    |(?P<unknown>\?{NAME})
    |(?P<string>"(?:[^"\\\n]|\\.)*")
    |(?P<quote>⟦|\[\[(?!\[))
    |(?P<open>[(\[{{⟨])
    |(?P<close>[)\]}}⟩])
    |(?P<sign>::=|:=|::|\+\+|==|!=|<=|>=|->|\.\.\.|.)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")
_BAR = re.compile(r"[-─—–]{3,}(?![-─>|=*!])([^#\n]*)")
_PATTERN = re.compile(r"/((?:\[(?:[^\]\\\n]|\\.)+\]|[^/\\\n]|\\.)*)/")
# What may be a string of the object language, whose brackets then do not count. A lone `'` is
# often a prime or a prefix, so a pair counts only if it does not touch a word or open a list.
_OBJECT_STRING = re.compile(r""""(?:[^"\\\n]|\\.)*"|(?<![\w'\])])'(?:[^'\\\n]|\\.)*'(?![\w'\[(])""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", '"': '"', "\\": "\\", "/": "/"}


class Token(NamedTuple):
    """A token. `text` is its plain spelling, or the content of a string, a pattern or a bar."""

    kind: str
    text: str
    span: Span
    spaced: bool  # whether white space comes before it
    first: bool  # whether it starts a line

    def is_(self, *texts: str) -> bool:
        return self.text in texts and self.kind not in ("string", "pattern", "quote", "bar")


Tokens = Sequence[Token]


def plain_name(text: str) -> str:
    return text.translate(SUBSCRIPTS).replace("′", "'")


def tokenize(span: Span) -> list[Token]:
    """The tokens of a text whose brackets match."""
    tokens = list(scan(span))
    opened: list[Token] = []
    for token in tokens:
        if token.kind == "open":
            opened.append(token)
        elif token.kind == "close":
            if not opened:
                raise invalid(token.span, f"this `{token.span.text}` closes nothing", "remove it")
            if _CLOSERS[opened[-1].text] != token.text:
                break
            opened.pop()
    if opened:
        hint = f"add the `{_CLOSERS[opened[-1].text]}`"
        raise invalid(opened[-1].span, f"this `{opened[-1].span.text}` is never closed", hint)
    return tokens


def scan(span: Span) -> Iterator[Token]:
    source, position, end = span
    previous: Token | None = None
    spaced = first = True
    while position < end:
        kind, text, stop = _next(Span(source, position, end), previous, first)
        if kind == "skip":
            spaced, first = True, first or "\n" in text
        else:
            yield (previous := Token(kind, text, Span(source, position, stop), spaced, first))
            spaced = first = False
        position = stop


def _next(rest: Span, previous: Token | None, first: bool) -> tuple[str, str, int]:
    """The kind, text and end of the token that starts `rest`.

    A bar is one only if it is `first` on its line, and a pattern only after `::=` or `ignore`.
    """
    source, start, end = rest
    here = Span(source, start, start + 1)
    if first and (bar := _BAR.match(source.text, start, end)):
        return "bar", bar[1].strip(), start + len(bar[0].rstrip())
    if source.text[start] == "/" and previous is not None:
        if previous.is_("::=") or (previous.first and previous.is_("ignore")):
            if not (pattern := _PATTERN.match(source.text, start, end)):
                raise invalid(here, "this pattern is never closed", "end it with `/`")
            return "pattern", pattern[1], pattern.end()
    match = _TOKEN.match(source.text, start, end)
    assert match is not None and match.lastgroup is not None
    kind, text = match.lastgroup, match.group()
    if kind == "quote":
        stop = _quote_end(Span(source, start, match.end()), end)
        return kind, source.text[match.end() : stop - len(text)], stop
    if kind == "string":
        return kind, _unescaped(Span(source, start + 1, match.end() - 1)), match.end()
    if text == '"':
        raise invalid(here, "this string is never closed", 'end it with `"` on the same line')
    if text == "⟧":
        raise invalid(here, "this `⟧` closes nothing", "remove it")
    if text in ("“", "”", "„", "‘", "’", "–", "—", "−") or not (
        text.isprintable() or kind == "skip"
    ):
        raise stray_character(here, "remove it")
    return kind, _SPELLINGS.get(text) or plain_name(text), match.end()


def _unescaped(span: Span) -> str:
    def replacement(match: re.Match[str]) -> str:
        escape = match[1]
        if len(escape) == 5 and not 0xD800 <= int(escape[1:], 16) < 0xE000:
            return chr(int(escape[1:], 16))
        return _ESCAPES.get(escape, match[0])

    return _ESCAPE.sub(replacement, span.text)


def in_string(string: Token, start: int, end: int) -> Span:
    """The place of a range of a string's content, in which an escape is one character."""
    source, first, last = string.span
    offsets, position = list[int](), first + 1
    while position < last:
        escape = _ESCAPE.match(source.text, position, last)
        is_one = escape and len(_unescaped(Span(source, position, escape.end()))) == 1
        offsets.append(position)
        position = escape.end() if escape and is_one else position + 1
    return Span(source, offsets[start], max(offsets[end], offsets[start] + 1))


def _quote_end(opening: Span, end: int) -> int:
    """Where a quote ends: at the first closer outside its own square brackets."""
    text, closer = opening.source.text, "⟧" if opening.text == "⟦" else "]]"
    position, depth = opening.end, 0
    while position < end:
        if text.startswith("$(", position):
            position = computed_end(Span(opening.source, position, end))
            continue
        if text.startswith(closer, position, end) and (depth == 0 or closer == "⟧"):
            return position + len(closer)
        string = _OBJECT_STRING.match(text, position, end)
        if string and not any(sign in string[0] for sign in (closer, "$(")):
            position = string.end()
            continue
        if text[position] == "[":
            depth += 1
        elif text[position] == "]" and depth:
            depth -= 1
        position += 1
    hint = f"end it with `{closer}`"
    if text.find(closer, opening.end, end) >= 0:
        hint += "; if its square brackets do not match, write it between `⟦` and `⟧`"
    raise invalid(opening, "this quote is never closed", hint)


def computed_end(rest: Span) -> int:
    """Where the `$(…)` at the start of a span ends."""
    depth = 0
    for token in scan(Span(rest.source, rest.start + 1, rest.end)):
        depth += DEPTH_CHANGE.get(token.kind, 0)
        if depth == 0:
            return token.span.end
    raise invalid(Span(rest.source, rest.start, rest.start + 2), "this `$(` is never closed")


def quote_content(token: Token) -> Span:
    margin = 1 if token.span.source.text[token.span.start] == "⟦" else 2
    return Span(token.span.source, token.span.start + margin, token.span.end - margin)


def span_of(tokens: Tokens) -> Span:
    return tokens[0].span.to(tokens[-1].span)


def outermost(tokens: Tokens) -> Iterator[int]:
    """The indices of the tokens outside all brackets, with the outermost brackets themselves."""
    depth = 0
    for index, token in enumerate(tokens):
        if token.kind == "close":
            depth -= 1
        if depth == 0:
            yield index
        if token.kind == "open":
            depth += 1


def find(tokens: Tokens, *texts: str) -> int | None:
    return next((index for index in outermost(tokens) if tokens[index].is_(*texts)), None)


def split(tokens: Tokens, separator: str) -> list[Tokens]:
    """The parts between outermost separators. An empty part is an error."""
    cuts = [index for index in outermost(tokens) if tokens[index].is_(separator)]
    parts = [tokens[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]
    for index, part in enumerate(parts):
        if cuts and not part:
            side = "after" if index == len(cuts) else "before"
            place = tokens[cuts[min(index, len(cuts) - 1)]].span
            raise invalid(place, f"something is missing {side} this `{separator}`", "or remove it")
    return parts if tokens else []


def words(tokens: Tokens) -> list[Tokens]:
    """The stretches between outermost spaces. A `;` is always a word of its own."""
    cuts = [
        index
        for index in outermost(tokens)
        if index == 0
        or tokens[index - 1].is_(";")
        or (tokens[index].kind != "close" and (tokens[index].spaced or tokens[index].is_(";")))
    ]
    return [tokens[a:b] for a, b in zip(cuts, [*cuts[1:], len(tokens)], strict=False)]


def spelling(tokens: Tokens) -> str:
    return "".join(t.span.text if t.kind in ("string", "quote") else t.text for t in tokens)


def is_bracketed(tokens: Tokens, opening: str = "(") -> bool:
    return len(tokens) > 1 and tokens[0].is_(opening) and len(list(outermost(tokens))) == 2
