"""Between an editor's lines and columns, and offsets in the tidied text that the loader reads.

Tidying joins CRLF, drops a BOM and other invisible characters, and composes accents. Between two
anchors the two texts run in step, so a text that needs none of that has only the first anchor.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable

from grammars.support.source import from_text

_LINE_END = re.compile(r"\r\n|\r|\n")  # the protocol's, which are fewer than Python's
# What tidying may shorten or lengthen. An accent may join the plain letter before it.
_UNTIDY = re.compile(r"(?P<end>\r\r\n|\r\n)|[ -~]?[^\x00-\x7f]+")


class Text:
    """A file as an editor has it. `width` counts the columns of a string, in the editor's unit."""

    def __init__(self, raw: str, width: Callable[[str], int] = len) -> None:
        self.raw, self.tidy, self._width = raw, from_text("", raw).text, width
        ends = list(_LINE_END.finditer(raw))
        self._starts = [0, *(end.end() for end in ends)]
        self._ends = [*(end.start() for end in ends), len(raw)]
        self._tidy_anchors, self._raw_anchors = [0], [0]
        for piece in _UNTIDY.finditer(raw):
            if from_text("", piece[0]).text != piece[0]:
                start = self._tidy_offset(piece.start())
                for length in range(len(piece[0]) if piece["end"] else 1, len(piece[0]) + 1):
                    self._tidy_anchors.append(start + len(from_text("", piece[0][:length]).text))
                    self._raw_anchors.append(piece.start() + length)

    def _tidy_offset(self, raw: int) -> int:
        anchor = bisect_right(self._raw_anchors, raw) - 1
        return self._tidy_anchors[anchor] + raw - self._raw_anchors[anchor]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both from 0."""
        anchor = bisect_right(self._tidy_anchors, offset) - 1
        raw = min(self._raw_anchors[anchor] + offset - self._tidy_anchors[anchor], len(self.raw))
        line = bisect_right(self._starts, raw) - 1
        return line, self._width(self.raw[self._starts[line] : raw])

    def offset(self, line: int, column: int) -> int:
        """A position beyond its line is the line's end, and one beyond the text is its end."""
        if line >= len(self._starts):
            return len(self.tidy)
        raw = self._starts[line]
        while raw < self._ends[line] and (column := column - self._width(self.raw[raw])) >= 0:
            raw += 1
        return min(self._tidy_offset(raw), len(self.tidy))
