"""Proof trees in plain text. One that is too wide is cut into numbered pieces, as in a book."""

from __future__ import annotations

import shutil
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from grammars.support.output import visible
from semantics.render.derivation_layout import DerivationView, Picture, in_a_terminal

GAP = 3  # between premises
_REFERENCE = len("(99)")
_TALLEST = 10  # bars in one piece
_NARROWEST = 30  # columns: with fewer, a rule's name leaves no room for its conclusion


def columns(text: str) -> int:
    if text.isascii():
        return len(text)
    widths = [2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text]
    return sum(widths) - sum(bool(unicodedata.combining(c)) for c in text)


def cuts(root: DerivationView, width: int, keeps_conclusions: bool = False) -> set[DerivationView]:
    """The premises to set apart so that the rest fits: of each row, the widest first.

    Each leaves a number in its place, or else its conclusion.
    """
    apart: set[DerivationView] = set()
    sizes: dict[DerivationView, tuple[int, int]] = {}
    for proof in reversed(list(root.walk())):
        name = columns(proof.rule) + 1 if proof.rule else 0
        movable = sorted((p for p in proof.premises if p.rule), key=sizes.__getitem__)
        while True:
            row = sum(sizes[p][0] + GAP for p in proof.premises) - GAP
            tall = [p for p in movable if sizes[p][1] >= _TALLEST]
            if not tall and (row + name <= width or not movable):
                break
            movable.remove(widest := (tall or movable)[-1])
            apart.add(widest)
            own = columns(widest.conclusion) + columns(widest.rule) + 1
            sizes[widest] = own if keeps_conclusions else _REFERENCE, 0
        own = max(row, columns(proof.conclusion), columns(proof.omitted))
        height = max((sizes[p][1] for p in proof.premises), default=0)
        sizes[proof] = min(width, own + name), height + 1
    return apart


def pieces(
    shown: Picture, width: int
) -> Iterator[tuple[DerivationView | str, dict[DerivationView, int]]]:
    """Each tree, then the pieces cut from it; and the numbers of the pieces so far."""
    numbers: dict[DerivationView, int] = {}
    for part in shown.parts:
        found = [part]
        if isinstance(part, DerivationView):
            apart = cuts(part, width)
            for piece in found:
                assert isinstance(piece, DerivationView)
                pending = piece.premises[::-1]
                while pending:
                    if (proof := pending.pop()) in apart:
                        numbers[proof] = len(numbers) + 1
                        found.append(proof)
                    else:
                        pending += reversed(proof.premises)
        yield from ((piece, numbers) for piece in found)


class _Block(NamedTuple):
    """A rectangle of text. `start` and `end` are its conclusion's columns, for a bar to span."""

    lines: list[str]
    width: int
    start: int
    end: int


def _paragraph(text: str, width: int) -> _Block:
    text = "".join(c if c.isprintable() else " " for c in visible(text))
    room, lines = width, [text]
    while max(map(columns, lines)) > width and room > 1:
        lines = textwrap.wrap(text, room, break_on_hyphens=False) or [""]
        room -= 1 + room // 10  # wide characters need more columns than `wrap` counts
    widest = max(map(columns, lines))
    return _Block(lines, widest, 0, widest)


def _beside(blocks: list[_Block]) -> _Block:
    height = max(len(block.lines) for block in blocks)
    lines, offset = [""] * height, 0
    for block in blocks:
        for index, line in enumerate(block.lines, height - len(block.lines)):
            lines[index] += " " * (offset - columns(lines[index])) + line
        offset += block.width + GAP
    width = offset - GAP
    return _Block(lines, width, blocks[0].start, width - blocks[-1].width + blocks[-1].end)


def _rows(blocks: list[_Block], width: int) -> _Block:
    """Side by side, and in several rows only if they must be."""
    rows: list[list[_Block]] = [[]]
    for block in blocks:
        if rows[-1] and sum(b.width + GAP for b in rows[-1]) + block.width > width:
            rows.append([])
        rows[-1].append(block)
    joined = [_beside(row) for row in rows]
    widest = max(row.width for row in joined)
    lines = [line for row in joined for line in row.lines]
    return joined[0] if len(joined) == 1 else _Block(lines, widest, 0, widest)


def _block(proof: DerivationView, numbers: dict[DerivationView, int], width: int) -> _Block:
    if not proof.rule:
        return _paragraph(proof.conclusion, width)
    name = proof.rule if columns(proof.rule) < width // 2 else proof.rule[: width // 4] + "..."
    room = width - columns(name) - 1
    below = _paragraph(proof.conclusion, room)
    premises = [
        _paragraph(f"({numbers[p]})", room) if p in numbers else _block(p, numbers, room)
        for p in proof.premises
    ]
    if proof.omitted:
        premises.append(_paragraph(proof.omitted, room))
    above = _rows(premises, room) if premises else _Block([], 0, 0, 0)
    length = max(above.end - above.start, below.width)
    bar = min(max(0, (above.start + above.end - length) // 2), room - length)
    shift = min(max(0, bar + (length - above.start - above.end) // 2), room - above.width)
    start = bar + (length - below.width) // 2
    lines = [
        *(" " * shift + line for line in above.lines),
        f"{' ' * bar}{'-' * length} {name}",
        *(" " * start + line for line in below.lines),
    ]
    return _Block(lines, max(map(columns, lines)), start, start + below.width)


def draw(shown: Picture) -> str:
    """As wide as the terminal, or as `COLUMNS` says."""
    width, texts = max(_NARROWEST, shutil.get_terminal_size((100, 24)).columns), []
    for piece, numbers in pieces(in_a_terminal(shown), width):
        if isinstance(piece, str):
            texts.append("\n".join(_paragraph(piece, width).lines))
        else:
            label = [f"where ({numbers[piece]}) is"] if piece in numbers else []
            texts.append("\n".join([*label, *_block(piece, numbers, width).lines]))
    return "\n\n".join(texts)
