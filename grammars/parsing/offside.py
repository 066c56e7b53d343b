"""Where the lines of a text put `newline`, `indent` and `dedent`: the offside rule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.parsing.grammar import Layout, Production, Slot
from grammars.support.source import Span, invalid, listing

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_TAB = 8


class Mark(NamedTuple):
    """A layout token. An optional one is read only where the grammar has a use for it."""

    token: Layout
    place: int
    is_optional: bool = False


def _depth_change(literal: str) -> int:
    """How many brackets a literal such as `(` or `#[` opens, or if negative, closes."""
    return sum((c in _CLOSERS) - (c in _CLOSERS.values()) for c in literal)


class Brackets:
    """The brackets of some productions. Lines count inside those that can hold layout tokens."""

    def __init__(self, productions: Sequence[Production]) -> None:
        pairs = [pair for production in productions for pair in _pairs(production)]
        self.openers = {opener for opener, _ in pairs}
        self.closers = {closer for _, closer in pairs}
        self.holding_layout: set[str] = set()
        exposed: set[str] = set()  # the sorts that have layout outside any brackets
        size = -1
        while size < len(exposed):
            size = len(exposed)
            for production in productions:
                for opener in _around_layout(production, exposed):
                    if opener is None:
                        exposed.add(production.sort)
                    else:
                        self.holding_layout.add(opener)


def _pairs(production: Production) -> Iterator[tuple[str, str]]:
    """The brackets that it both opens and closes."""
    opened = []
    for symbol in production.symbols:
        if isinstance(symbol, str) and _depth_change(symbol) > 0:
            opened.append(symbol)
        elif isinstance(symbol, str) and _depth_change(symbol) < 0 and opened:
            yield opened.pop(), symbol


def _around_layout(production: Production, exposed: set[str]) -> Iterator[str | None]:
    """For each symbol that is or exposes a layout token, the innermost bracket around it."""
    opened: list[str] = []
    for symbol in production.symbols:
        if isinstance(symbol, Slot):
            if symbol.sort in exposed or isinstance(symbol.separator, Layout):
                yield opened[-1] if opened else None
        elif isinstance(symbol, Layout):
            yield opened[-1] if opened else None
        elif _depth_change(symbol) > 0:
            opened.append(symbol)
        elif _depth_change(symbol) < 0 and opened:
            opened.pop()


class Lines:
    """The open blocks and brackets of one text, as its tokens go by."""

    def __init__(self, span: Span, used: frozenset[Layout], brackets: Brackets, quoted: bool):
        self._span, self._used, self._brackets, self._quoted = span, used, brackets, quoted
        self._blocks: list[str] = []  # the indentation of each
        self._opened: list[tuple[str, int]] = []  # each bracket, and how many blocks are outside it
        self._may_go_on = False  # whether the last token needs no `newline` after it

    @property
    def count(self) -> bool:
        """Whether line ends count here."""
        return not self._opened or self._opened[-1][0] in self._brackets.holding_layout

    def before(
        self, start: int, literal: str | None, line: int | None, last: int, is_phrase: bool
    ) -> list[Mark]:
        """The layout tokens between one that ends at `last` and one at `start`.

        `line` is where the later one's line starts, if a line has ended between the two.
        A metavariable `is_phrase`, which may hold its own `newline`.
        """
        marks: list[Mark] = []
        if not self._blocks:
            self._blocks.append(self._margin(start, line))
        elif literal in self._brackets.closers and self._opened:
            counted = self.count
            outside = self._opened.pop()[1]
            marks = self._close(outside, last, start) if counted else []
        elif line is not None and self.count:
            marks = self._next_line(self._indentation(line), last, start)
        self._may_go_on = is_phrase
        if literal is not None and literal in self._brackets.openers:
            self._opened.append((literal, len(self._blocks)))
            self._may_go_on = True
        return [mark for mark in marks if mark.token in self._used]

    def at_end(self, last: int) -> list[Mark]:
        marks = self._close(1, last, last) if self._blocks and not self._opened else []
        return [mark for mark in marks if mark.token in self._used]

    def _indentation(self, line: int) -> str:
        text, end = self._span.source.text, line
        while end < self._span.end and text[end] in " \t":
            end += 1
        return text[line:end]

    def _margin(self, start: int, line: int | None) -> str:
        """The indentation of the first line. A quote may start in the middle of one."""
        if line is not None or not self._quoted:
            return self._indentation(self._span.start if line is None else line)
        text = self._span.source.text
        before = text[text.rfind("\n", 0, start) + 1 : start]
        margin = "".join(c if c == "\t" else " " for c in before)
        later = text[start : self._span.end].split("\n")[1:]
        return margin if all(each.startswith(margin) for each in later if each.strip()) else ""

    def _next_line(self, indentation: str, last: int, start: int) -> list[Mark]:
        """Blocks may hold their last `newline` or leave it to what follows, so it is optional."""
        blocks, place = self._blocks, Span(self._span.source, start, start + 1)
        if Layout.INDENT not in self._used or _compare(indentation, blocks[-1], place) == 0:
            return [Mark(Layout.NEWLINE, last, self._may_go_on)]
        if _compare(indentation, blocks[-1], place) > 0:
            blocks.append(indentation)
            return [Mark(Layout.NEWLINE, last, True), Mark(Layout.INDENT, start)]
        for depth, block in enumerate(blocks, 1):
            if _width(block) == _width(indentation) and _compare(indentation, block, place) == 0:
                return self._close(depth, last, start)
        columns = listing(str(_width(block)) for block in blocks)
        hint = f"it is indented by {_width(indentation)}, and the open blocks by {columns}"
        raise invalid(place, "syntax error: this line lines up with no block around it", hint)

    def _close(self, depth: int, last: int, start: int) -> list[Mark]:
        marks = [Mark(Layout.NEWLINE, last, True)]
        for _ in self._blocks[depth:]:
            marks += [Mark(Layout.DEDENT, start), Mark(Layout.NEWLINE, start, True)]
        del self._blocks[depth:]
        return marks


def _width(indentation: str) -> int:
    return len(indentation.expandtabs(_TAB))


def _compare(ours: str, theirs: str, place: Span) -> int:
    """Which indentation is deeper. The answer must not depend on the width of a tab."""
    wide, narrow = _width(ours) - _width(theirs), len(ours) - len(theirs)
    if (wide > 0, wide < 0) != (narrow > 0, narrow < 0):
        message = "syntax error: this line's depth depends on the width of a tab"
        raise invalid(place, message, "indent with spaces only, or with tabs only")
    return wide
