"""Layout templates: a production's own symbols, with the white space to print between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from grammars.parsing.grammar import Layout, Slot, Spacing, Symbol, Template
from grammars.support.source import InvalidInput, Span, invalid

_MORE = "..."  # after a list's slot, it stands for the next item
_WHITE_SPACE = " \t\n"


def read_template(
    template: str, symbols: Sequence[Symbol], place: Callable[[int, int], Span]
) -> Template:
    """The template that a text spells. `place` finds a range of the text in its file."""
    return _Reader(template, symbols, place).read()


def _spelling(symbol: Symbol) -> str:
    if isinstance(symbol, Slot):
        return symbol.label
    return symbol.word if isinstance(symbol, Layout) else symbol


class _Reader:
    """Reads a template from left to right. `margin` is the indentation of the current line."""

    def __init__(
        self, template: str, symbols: Sequence[Symbol], place: Callable[[int, int], Span]
    ) -> None:
        self.template, self.symbols, self.place = template, symbols, place
        self.position, self.margin = 0, ""

    def read(self) -> Template:
        spacings = [self._spacing(index) for index in range(len(self.symbols))]
        after = self._gap()
        if self.position < len(self.template):
            raise self._mismatch("the production has no more symbols, but its layout goes on")
        return Template(tuple(spacings), after)

    def _spacing(self, index: int) -> Spacing:
        symbol = self.symbols[index]
        start = self.position, self.margin
        before = self._gap()
        margin = self.margin
        if not self._take(_spelling(symbol)):
            if isinstance(symbol, Layout):  # it may be left out, and the gap is the next symbol's
                self.position, self.margin = start
                return Spacing("", self.margin)
            raise self._mismatch(f"the production has `{_spelling(symbol)}` here")
        if isinstance(symbol, str) or symbol.repeat not in ("*", "+"):
            return Spacing(before, margin)
        between = self._between(symbol, self.symbols[index + 1 :])
        ends_line = self.template[self.position :].lstrip(" \t").startswith("\n")
        if between is None and ("\n" in before or (index == 0 and ends_line)):
            between = "", "\n" + margin
        return Spacing(before, margin, between)

    def _between(self, slot: Slot, rest: Sequence[Symbol]) -> tuple[str, str] | None:
        """The gaps around the separator, if the template shows them, as `e, ...` does."""
        start = self.position, self.margin
        separator = "" if isinstance(slot.separator, Layout) else slot.separator or ""
        first = self._gap() if separator else ""
        if self._take(separator):
            second = self._gap()
            # The production's own `...` comes first.
            own = sum(_spelling(symbol).count(_MORE) for symbol in rest)
            if self.template.count(_MORE, self.position) > own and self._take(_MORE):
                return first, second
        self.position, self.margin = start
        return None

    def _gap(self) -> str:
        rest = self.template[self.position :]
        gap = rest[: len(rest) - len(rest.lstrip(_WHITE_SPACE))]
        self.position += len(gap)
        if "\n" not in gap:
            return gap
        self.margin = gap.rpartition("\n")[2]
        return "\n" * gap.count("\n") + self.margin

    def _take(self, text: str) -> bool:
        if not self.template.startswith(text, self.position):
            return False
        self.position += len(text)
        return True

    def _mismatch(self, problem: str) -> InvalidInput:
        word = "".join(self.template[self.position :].split()[:1])
        plain = " ".join(_spelling(s) for s in self.symbols if not isinstance(s, Layout))
        hint = f"write `{plain}`, with any blanks and line breaks between the symbols"
        place = self.place(self.position, self.position + len(word))
        return invalid(place, f"this layout does not match: {problem}", hint)
