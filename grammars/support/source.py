"""Source text, places in it, and the errors that point at them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from grammars.support.frozen import frozen

MAX_BYTES = 32 * 2**20  # a larger file is almost surely not a source, and would fill memory
_EXCERPT_WIDTH = 100  # so that a quoted line and its caret do not wrap

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile("\r\r\n|\r\n?|[\x85\u2028\u2029]")
_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000\f\v]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]|\x1a\\Z")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


@frozen(eq=False)
class Source:
    """A text and the name by which messages refer to it."""

    name: str
    text: str
    verbatim: str | None = None  # before it was tidied, and less a file's last newline
    last_newline: str = ""
    is_imported: bool = False  # if so, a line's number alone would be taken for the importer's

    @property
    def as_saved(self) -> str:
        """Every character of the file."""
        return (self.text if self.verbatim is None else self.verbatim) + self.last_newline

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line(self, number: int) -> str:
        start = self._line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start:] if end < 0 else self.text[start:end]

    @property
    def whole(self) -> Span:
        return Span(self, 0, len(self.text))


class Span(NamedTuple):
    """The characters of a source from `start` up to `end`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.position(self.start)[1]

    @property
    def where(self) -> str:
        """Its line in words, as `line 3`, or in an imported file `line 3 of types.sem`."""
        if self.source.is_imported:
            return f"line {self.line} of {Path(self.source.name).name}"
        return f"line {self.line}"

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

    def excerpt(self) -> str:
        """The span's first line with carets under it, cut down if the line is long."""
        line = self.source.line(self.line).replace("\t", " ")
        start = self.column - 1
        if start > _EXCERPT_WIDTH - 20:
            line, start = "..." + line[start - 40 :], 43
        if len(line) > _EXCERPT_WIDTH + 20:
            line = line[:_EXCERPT_WIDTH] + "..."
        line = "".join(c if c.isprintable() else "?" for c in line)
        width = max(1, min(self.end - self.start, len(line) - start))
        return f"{line}\n{' ' * start}{'^' * width}"

    def __repr__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


class Guess(str):
    """A hint that offers one word for another, which an editor can put in its place."""

    written: str
    meant: str
    place: Span | None  # that holds the word, if the diagnostic's own span does not


def guess(written: str, meant: str, hint: str = "", place: Span | None = None) -> Guess:
    found = Guess(hint or f"did you mean `{meant}`?")
    found.written, found.meant, found.place = written, meant, place
    return found


@frozen
class Diagnostic:
    """An error or a warning for the user: where, what, and how to mend it."""

    span: Span | None
    message: str
    hint: str = ""
    severity: str = "error"

    def render(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        if self.span is not None:
            lines = [f"{self.span!r}: {lines[0]}", self.span.excerpt()]
        if self.hint:
            lines.append(f"hint: {self.hint}")
        return "\n".join(lines)


class InvalidInput(ValueError):
    """Mistakes in a spec, program or query. `line` and `column` locate the first."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics
        span = diagnostics[0].span
        self.line = span.line if span else None
        self.column = span.column if span else None

    def __str__(self) -> str:
        return "\n\n".join(diagnostic.render() for diagnostic in self.diagnostics)


def invalid(span: Span | None, message: str, hint: str = "") -> InvalidInput:
    return InvalidInput(Diagnostic(span, message, hint))


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A hint that offers the known name nearest to a misspelt one."""
    from difflib import get_close_matches

    names = sorted(set(known) - {name})
    close = [other for other in names if other.lower() == name.lower()]
    close = close or get_close_matches(name, names, n=1)
    return guess(name, close[0]) if close else otherwise


def listing(words: Iterable[str], conjunction: str = "or") -> str:
    *others, last = list(words) or ["nothing"]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def stray_character(span: Span, hint: str) -> InvalidInput:
    """The error for a character that starts no token, naming what a word processor did."""
    character = span.text[0]
    if character in "“”„‘’«»":
        return invalid(span, f"`{character}` is a curly quote", "use straight quotes: \" or '")
    if character in "–—−":
        return invalid(span, f"`{character}` is a typographic dash", "use the plain `-`")
    shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
    return invalid(span, f"syntax error: unexpected character {shown}", hint)


def from_text(name: str, text: str) -> Source:
    """Text with one kind of line end and one kind of space, however it was typed."""
    text = text.encode("utf-8", "replace").decode()  # lone surrogates cannot be printed
    tidy = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))
    return Source(name, unicodedata.normalize("NFC", tidy), text)


def from_bytes(name: str, data: bytes) -> Source:
    if len(data) > MAX_BYTES:
        raise invalid(None, f"{name} is larger than {MAX_BYTES >> 20} MB", "split it up")
    text = _decode(data)
    if text is None or _CONTROL.search(text):
        start = Source(name, "").whole
        raise invalid(start, f"{name} is a binary file, not text", "save it as plain UTF-8 text")
    verbatim = re.sub(r"\r?\n\Z", "", text)
    return replace(from_text(name, text), verbatim=verbatim, last_newline=text[len(verbatim) :])


def from_file(path: str | Path) -> Source:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        hint = _nearby_file(path) if isinstance(error, FileNotFoundError) else ""
        raise invalid(None, f"cannot read {path}: {error.strerror}", hint) from None
    except ValueError:
        raise invalid(None, f"{str(path)!r} cannot be the name of a file") from None
    return from_bytes(str(path), data)


def _nearby_file(path: str | Path) -> str:
    try:
        hint = did_you_mean(str(path), map(str, Path(path).parent.iterdir()))
    except OSError:
        return ""
    return guess(Path(path).name, Path(hint.meant).name, hint) if isinstance(hint, Guess) else ""


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) * 4 > len(data):
        # UTF-16 with no mark: every ASCII character has a zero byte on the same side.
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
