"""Reads a file that may have mistakes, by blanking out what cannot be read.

Blanks keep every offset. The declarations come from the mended text, and the tokens from the text
as it is, so a word in a broken line still leads somewhere.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass

from grammars.support.source import InvalidInput, Source, Span
from lambda_machine.syntax.lexer import Token, scan
from semantics.formalisms.registry import FORMALISMS, block_keywords
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.parse import blocks, layout
from semantics.notation.parse import declarations as d

_ROUNDS = 12  # of blanking in one block; a line seldom needs more than three


@dataclass(frozen=True)
class Written:
    """A declaration, and the text from its first line up to the next declaration."""

    declaration: d.Declaration
    whole: Span
    tokens: Sequence[Token]
    keywords: frozenset[int]  # the starts of the words that only give it its shape
    inner: Sequence[Written] = ()  # of a variant, whose own tokens are those of its first line


def tokens_in(span: Span) -> Iterator[Token]:
    """Its tokens, less any character at which the lexer stops."""
    while span.start < span.end:
        try:
            for token in scan(span):
                span = span._replace(start=token.span.end)
                yield token
            return
        except InvalidInput as error:
            place = error.diagnostics[0].span or span
            span = span._replace(start=max(place.end, span.start + 1))


class Mended:
    """The declarations of a file. `source` is a text that has just those."""

    def __init__(self, original: Source) -> None:
        self.original = self.source = original
        self.written = self._read(original.whole)

    def _read(self, span: Span) -> list[Written]:
        keywords = block_keywords()
        for block in layout.blocks(span, keywords):
            if block.keyword not in keywords:
                self._blank(block.first_line.span.start, block.first_line.span.end)
        found = layout.blocks(span._replace(source=self.source), keywords)
        return [written for block in found for written in self._written(block.span)]

    def _written(self, block: Span) -> Iterator[Written]:
        block = block._replace(start=block.start - block.column + 1)  # with its indentation
        declarations, text = self._declarations(block), self.original.text
        held = [{token.span.start for token in _tokens_of(each)} for each in declarations]
        starts = []
        for offsets in held:
            first = min(offsets, default=block.end - len(block.text.lstrip()))
            before = text[text.rfind("\n", 0, first) + 1 : first]
            starts.append(first - len(before.lstrip()))
        ends = [*starts[1:], block.end]
        for declaration, kept, start, end in zip(declarations, held, starts, ends, strict=False):
            body = declaration.body if isinstance(declaration, d.Variant) else None
            tokens = list(tokens_in(Span(self.original, start, body.start if body else end)))
            inner = self._read(body._replace(source=self.source)) if body else []
            last = inner[-1].whole.end if inner else tokens[-1].span.end if tokens else end
            unused = {token.span.start for token in tokens} - kept
            keywords = frozenset(offset for offset in unused if self.source.text[offset] != " ")
            yield Written(declaration, Span(self.original, start, last), tokens, keywords, inner)

    def _declarations(self, block: Span) -> list[d.Declaration]:
        found: list[d.Declaration] = []
        for _ in range(_ROUNDS):
            diagnostics = Diagnostics()
            try:
                found = blocks.read(block._replace(source=self.source), FORMALISMS, diagnostics)
                diagnostics.raise_any()
                break
            except InvalidInput as error:
                for mistake in error.diagnostics:
                    self._cut(block, mistake.span.start if mistake.span else block.start)
        return found

    def _cut(self, block: Span, start: int) -> None:
        """Blank a line from a mistake on, or if it ends too soon, its last word."""
        text = self.source.text
        end = min(block.end, len(text) if (stop := text.find("\n", start)) < 0 else stop)
        if not text[start:end].strip():
            start = block.start + len(re.sub(r"(\w+|\S)\s*\Z", "", text[block.start : start]))
        self._blank(start, end)

    def _blank(self, start: int, end: int) -> None:
        text = self.source.text
        blanks = re.sub(".", " ", text[start:end])
        self.source = Source(self.source.name, text[:start] + blanks + text[end:])


def _tokens_of(declaration: d.Declaration) -> Iterator[Token]:
    pending: list[object] = [declaration]
    while pending:
        if isinstance(data := pending.pop(), Token):
            yield data
        elif isinstance(data, list | tuple) and not isinstance(data, Span):
            pending += data
        elif is_dataclass(data):
            pending += (getattr(data, each.name) for each in fields(data))
