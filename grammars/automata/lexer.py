"""The tokens of an `automaton` block, and their division into statements."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from grammars.parsing.lexer import SUBSCRIPTS
from grammars.support.scanner import NAME, Token, scan
from grammars.support.source import Span

TEXT = "text"

# `γ`, `α` and `ε` are never part of a name, so that `γp` and `sα` read as they do in print.
_TOKEN = re.compile(
    r"""(?P<skip>\s+|\#.*)
      | (?P<name>[^\Wγαε]+(?:-[^\Wγαε]+)*'*)
      | (?P<text>"(?:[^"\\\n]|\\.)*")
      | (?P<mark>->|\.\.|[-+?*,:=(){}\[\]→∀∈∉∪γαε])
      | (?P<stray>.)""",
    re.VERBOSE,
)
_MARKS = {"→": "->", "∀": "for", "∈": "in", "∪": "+", "ε": "empty"}
_RESERVED = ("for", "in", "not", "empty", "_")
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


class Line(NamedTuple):
    """The tokens of a line of text, or of all the lines of one statement."""

    indent: int
    tokens: list[Token]


def statements(block: Span) -> Iterator[Line]:
    """A statement goes on while a bracket is open, or over lines that are indented deeper."""
    lines = list(_lines(block))
    start = 0
    while start < len(lines):
        end = _statement_end(lines, start)
        yield Line(lines[start].indent, [t for line in lines[start:end] for t in line.tokens])
        start = end


def _statement_end(lines: list[Line], start: int) -> int:
    indent, tokens = lines[start]
    is_header = tokens[0].text == "submachine" and all(t.kind == NAME for t in tokens)
    if start == 0 or is_header:
        return start + 1
    depth = 0
    by_layout = None
    for index in range(start, len(lines)):
        line = lines[index]
        if index > start and line.indent <= indent:
            if depth <= 0:
                return index
            if by_layout is None and _DEPTH.get(line.tokens[0].kind) != -1:
                by_layout = index
        depth += sum(_DEPTH.get(token.kind, 0) for token in line.tokens)
    # A bracket that never closes must not hide the mistakes in the statements below it.
    return by_layout if depth > 0 and by_layout is not None else len(lines)


def _lines(block: Span) -> Iterator[Line]:
    start = block.start
    for text in block.text.split("\n"):
        tokens = list(_tokens(Span(block.source, start, start + len(text))))
        if tokens:
            yield Line(len(text[: tokens[0].span.start - start].expandtabs()), tokens)
        start += len(text) + 1


def _tokens(line: Span) -> Iterator[Token]:
    """The kind of a mark or a reserved word is its ASCII spelling."""
    for kind, text, span in scan(line, _TOKEN):
        if kind == "mark" or text in _RESERVED:
            kind = _MARKS.get(text, text)
        yield Token(kind, text.translate(SUBSCRIPTS) if kind == NAME else text, span)
