"""Cuts a file into blocks, and a block into the lines that it owns."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator

from grammars.support.frozen import frozen
from grammars.support.source import Span, did_you_mean, invalid, listing
from lambda_machine.syntax.lexer import Token, Tokens, outermost, tokenize

# Each formalism adds a keyword to these.
_DECLARING = ("language", "import", "domains", "syntax", "precedence")
_USING = ("program", "semantics", "view", "example", "property", "variant", "metarules", "drop")
# Keywords that files of format 1 may use as names, also at the margin inside a bracket.
NEWER = ("import", "typeset")
_TAB = 8  # columns between tab stops, as in a terminal


@frozen
class Block:
    """The text from a keyword at the margin up to the next."""

    keyword: str
    span: Span
    indent: int

    @property
    def first_line(self) -> Block:
        end = self.span.source.text.find("\n", self.span.start, self.span.end)
        return self if end < 0 else Block(self.keyword, self.span._replace(end=end), self.indent)


@frozen
class Line:
    """The tokens of one line, which goes on while a bracket is open."""

    tokens: Tokens
    indent: int
    after_gap: bool  # whether a blank line comes before it


def _indent(span: Span) -> int:
    return len(span.source.line(span.line)[: span.column - 1].expandtabs(_TAB))


def all_keywords(formalisms: Iterable[str]) -> tuple[str, ...]:
    return *_DECLARING, *formalisms, *_USING, "typeset"


def blocks(span: Span, keywords: Collection[str]) -> list[Block]:
    """A block starts with a keyword that is indented like the first one.

    This looks at text and not at tokens, so that a mistake in one block hides none in the next.
    """
    source, text = span.source, span.source.text
    starts: list[tuple[str, int]] = []
    margin: int | None = None
    for match in re.compile(r"^([ \t]*)([^\s#]\w*)", re.M).finditer(text, span.start, span.end):
        indent = len(match[1].expandtabs(_TAB))
        margin = indent if margin is None else margin
        is_word = match[2].isidentifier() and indent <= margin
        # Any word at the margin starts a block, unless a bracket or a quote is still open.
        is_keyword = match[2] in keywords and match[2] not in NEWER
        if not starts or (is_word and (is_keyword or _is_closed(span, starts, match))):
            starts.append((match[2], match.start(2)))
    ends = [start for _, start in starts[1:]] + [span.end]
    return [
        Block(word, Span(source, start, end), margin or 0)
        for (word, start), end in zip(starts, ends, strict=False)
    ]


def _is_closed(span: Span, starts: list[tuple[str, int]], match: re.Match[str]) -> bool:
    try:
        tokenize(Span(span.source, starts[-1][1], match.start()))
    except ValueError:
        return False
    return True


def require_keyword(block: Block, keywords: Collection[str]) -> None:
    if block.keyword not in keywords:
        place = block.span._replace(end=block.span.start + len(block.keyword))
        otherwise = f"indent this line, or start it with {listing(keywords)}"
        hint = did_you_mean(block.keyword, keywords, otherwise)
        raise invalid(place, f"`{block.keyword}` does not start a block", hint)


def lines(block: Block) -> list[Line]:
    """The lines of a block, joined only while a bracket is open."""
    tokens = tokenize(block.span)
    starts = [i for i in outermost(tokens) if tokens[i].first and tokens[i].kind != "close"]
    found = []
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        before = block.span.source.text[tokens[start - 1].span.end : tokens[start].span.start]
        gap = re.search(r"\n[ \t]*\n", before) is not None
        found.append(Line(tokens[start:end], _indent(tokens[start].span), gap))
    return found


def joined(
    body: list[Line], stops: Callable[[Line, Line], bool] = lambda *_: False
) -> list[Tokens]:
    """Each line with the deeper ones that continue it, unless `stops(line, next)`."""
    return [[token for line in group for token in line.tokens] for group in nested(body, stops)]


def nested(
    body: list[Line], stops: Callable[[Line, Line], bool] = lambda *_: False
) -> Iterator[list[Line]]:
    group: list[Line] = []
    for line in body:
        goes_on = group and (line.indent > group[0].indent or _is_connective(line.tokens[0]))
        if group and (not goes_on or stops(group[0], line)):
            yield group
            group = []
        group.append(line)
    if group:
        yield group


def _is_connective(token: Token) -> bool:
    """No line can start with one of these, so it continues the last however it is indented."""
    text, end = token.span.source.text, token.span.end
    return token.is_("when", "then", "else") or (token.is_("|") and text[end : end + 1] == " ")
