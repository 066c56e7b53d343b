"""Tokens to text: the white space between them, such that each is still read as itself."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple, TypeAlias, final

from grammars.parsing.grammar import SHORT_SPELLINGS, Layout, Slot, Symbol
from grammars.parsing.lexer import Lexer, is_word_character, literal_kind
from grammars.terms.trees import Breaks

# A comment may run to the end of a long line, and need not be followed there to be noticed.
_NEAR = 80
_INDENT = "    "  # of a block, unless a template gives another


@final
class Piece(NamedTuple):
    """A token, or a value that stands for a phrase, with the spacing that it has by default."""

    kind: str
    text: str
    tight_before: bool = False
    tight_after: bool = False
    layout: Layout | None = None  # the layout token that it is, if any


@final
class Gap(NamedTuple):
    """The white space that a template asks for. A line break goes on at the current margin."""

    text: str


@final
class Margin(NamedTuple):
    """Moves the margin to the right by `text`, or with None, back again."""

    text: str | None


@final
class Touch(NamedTuple):
    """A `nospace`: the pieces on its two sides must have no gap."""


Mark: TypeAlias = Piece | Gap | Margin | Touch


def literal_piece(symbols: tuple[Symbol, ...], index: int) -> Piece:
    """A literal of a production, spaced as a person would from its place there."""
    text = symbols[index]
    assert isinstance(text, str)
    if isinstance(text, Layout):
        return Piece(literal_kind(text), SHORT_SPELLINGS[text], layout=text)
    index -= sum(isinstance(symbol, Layout) for symbol in symbols[:index])
    symbols = tuple(symbol for symbol in symbols if not isinstance(symbol, Layout))
    previous = symbols[index - 1] if index else None
    is_sign = not is_word_character(text[0]) or (len(text) == 1 and not text.isascii())
    is_last = index == len(symbols) - 1
    after_slot = isinstance(previous, Slot)
    calls = text in "([" and (after_slot or (previous is not None and symbols[-1] in (")", "]")))
    calls = calls and (after_slot or is_word_character(str(previous)[-1]))
    selects = text == "." and (isinstance(symbols[0], Slot) or index == 1)  # also `super.m`
    tight_before = (
        text in (",", ";", ")", "]", ".") or calls or (is_sign and is_last and index == 1)
    )
    prefix = is_sign and index == 0 and not is_last and text != "{"
    closes_prefix = is_sign and is_last and index > 0 and text != "}" and after_slot
    tight_after = text in ("(", "[") or selects or prefix
    return Piece(literal_kind(text), text, tight_before or closes_prefix, tight_after)


def spaced(marks: Iterable[Mark], lexer: Lexer, breaks: Breaks, is_loose: bool = False) -> str:
    """The text of some marks. Where a gap would change what is read, one blank takes its place.

    If `is_loose`, so does every gap that the grammar does not ask for.
    """
    row = _Row(breaks, is_loose)
    row.extend(marks)
    chunks = row.chunks
    while True:
        text = "".join(chunks)
        if not (faulty := _faulty_gaps(chunks, row.free, text, lexer)):
            return text
        for index in faulty:
            chunks[index] = " "


class _Row:
    """`chunks` has a gap and then a text for each piece. `free` has the gaps that may change."""

    def __init__(self, breaks: Breaks, is_loose: bool) -> None:
        self.breaks, self.is_loose = breaks, is_loose
        self.chunks: list[str] = []
        self.free: list[int] = []
        self._margins = [""]  # by the templates
        self._blocks = [""]  # by the `indent`s, which the parser will count

    def extend(self, marks: Iterable[Mark]) -> None:
        """Add the pieces, each with the gap that the marks since the last one come to."""
        chunks, margins = self.chunks, self._margins
        asked: str | None = None
        layout: list[Layout] = []
        is_tight = touches = False
        for mark in marks:
            if type(mark) is Piece:
                if mark.layout:
                    self._end_line(layout, mark.layout)
                    continue
                if layout:
                    gap = self._line_break(layout, asked or "")
                    layout.clear()
                elif touches or not chunks:
                    gap = ""
                else:
                    gap = (
                        asked if asked is not None else "" if is_tight or mark.tight_before else " "
                    )
                    if self.is_loose or (asked and "\n" in asked and self.breaks is not Breaks.ALL):
                        gap = " "
                    if gap != " ":
                        self.free.append(len(chunks))
                chunks += (gap, mark.text)
                asked, is_tight, touches = None, mark.tight_after, False
            elif type(mark) is Gap:
                asked = _merged(asked or "", mark.text, margins[-1])
            elif type(mark) is not Margin:
                touches = True
            elif mark.text is None:
                margins.pop()
            else:
                margins.append(margins[-1] + mark.text)
        if layout[-1:] == [Layout.NEWLINE]:  # the end of a text gives one
            layout.pop()
        if self.breaks is Breaks.NONE:
            chunks += [" " + SHORT_SPELLINGS[token] for token in layout]

    def _end_line(self, layout: list[Layout], token: Layout) -> None:
        """Note a layout token. A colon that ends a line stands right after what it follows."""
        gap = len(self.chunks) - 2
        if not layout and self.chunks[-2:] == [" ", ":"] and not self.is_loose:
            self.chunks[gap] = ""
            self.free.append(gap)
        layout.append(token)

    def _line_break(self, layout: list[Layout], asked: str) -> str:
        """The gap from which the offside rule gives these tokens, or on one line, their signs."""
        if self.breaks is Breaks.NONE:
            signs = " ".join(SHORT_SPELLINGS[token] for token in layout)
            return f" {signs} " if self.chunks else f"{signs} "
        blocks, wanted = self._blocks, asked if self.breaks is Breaks.ALL else ""
        indentation = wanted.lstrip("\n") if "\n" in wanted else None
        for token in layout:
            if token is Layout.INDENT:
                is_deeper = indentation is not None and len(indentation) > len(blocks[-1])
                blocks.append(indentation if indentation and is_deeper else blocks[-1] + _INDENT)
            elif token is Layout.DEDENT and len(blocks) > 1:
                blocks.pop()
        if len(blocks) > 1 or self.breaks is not Breaks.ALL:
            indentation = blocks[-1]
        elif indentation is None:
            indentation = self._margins[-1]
        return "\n" * max(1, wanted.count("\n")) + indentation


def _merged(earlier: str, later: str, margin: str) -> str:
    """Two gaps that meet, as one: the most line breaks, and the later one's indentation."""
    if "\n" not in later:
        return earlier if "\n" in earlier else later
    return "\n" * max(earlier.count("\n"), later.count("\n")) + margin + later.lstrip("\n")


def _faulty_gaps(chunks: list[str], free: list[int], text: str, lexer: Lexer) -> list[int]:
    """Those of the free gaps at which the text is not read as it is meant."""
    starts = [0, *accumulate(map(len, chunks))]
    faulty = []
    for index in free:
        if index == 0 or chunks[index] == " ":
            continue
        start, stop, end, next_stop = starts[index - 1 : index + 3]
        if runs_on(lexer, text, start, stop):
            faulty.append(index)
        elif stop < end:  # the gap may be a token, and a comment may have to start its line
            is_token = any(lexer.longest(text, at, next_stop) for at in range(stop, end))
            if is_token or _reach(lexer, text, end, next_stop) > next_stop:
                faulty.append(index)
    return faulty


def runs_on(lexer: Lexer, text: str, start: int, stop: int) -> bool:
    """Whether what follows the piece at `start:stop` changes how that is read."""
    reach = _reach(lexer, text, start, stop)
    return reach > stop or (reach < stop and lexer.kind_of(text[start:stop]) is not None)


def _reach(lexer: Lexer, text: str, start: int, stop: int) -> int:
    """Where the token or comment at `start` ends, or some offset past `stop` if that is later."""
    near = min(stop + _NEAR, len(text)) if lexer.has_patterns else len(text)
    reach = lexer.reach(text, start, near)
    return reach if reach > stop or near == len(text) else lexer.reach(text, start, len(text))
