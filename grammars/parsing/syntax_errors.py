"""What is said of a text that has no reading."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

from grammars.parsing.glr import Graph, TooMuchWork
from grammars.parsing.grammar import ID, INT, Layout, Production, Slot
from grammars.parsing.lexer import END, Token, literal_kind
from grammars.support.source import (
    Diagnostic,
    Guess,
    InvalidInput,
    Source,
    Span,
    did_you_mean,
    guess,
    listing,
)

_WORK_PER_HINT = 20_000  # to try one expected token; the error is known already
_EXPECTED_SHOWN, _CHARACTERS_SHOWN = 12, 40  # so that a message stays a line or two
_SHORTEST_MISSPELLING = 3  # a shorter name is near to too many keywords
_NAMES = {END: "the end", INT: "a number", ID: "a name"} | {
    literal_kind(t): t.value for t in Layout
}
_VALUES = {INT: "a number", "Str": "a string"}  # for a token that can spell all of a sort
_FOUND = {
    END: "the text ends too soon",
    literal_kind(Layout.NEWLINE): "the line ends too soon",
    literal_kind(Layout.INDENT): "this line is indented, but no block starts here",
    literal_kind(Layout.DEDENT): "the block ends too soon",
}


class SyntaxFailure(InvalidInput):
    """A text has no reading. The hint is costly and most are never shown, so it is made late."""

    def __init__(self, place: Span, message: str, hint: Callable[[], str]) -> None:
        self.line, self.column = place.line, place.column
        self._place, self._message, self._hint = place, f"syntax error: {message}", hint

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:  # type: ignore[override]
        return (Diagnostic(self._place, self._message, self._hint()),)

    def __reduce__(self) -> tuple[type[InvalidInput], tuple[Diagnostic, ...]]:
        return InvalidInput, self.diagnostics


def syntax_failure(
    source: Source, graph: Graph, token: Token, previous: Token | None, use_precedence: bool
) -> SyntaxFailure:
    """The error for a token that no stack can read."""
    if graph.gap is not None:
        place, hint = Span(source, graph.gap, graph.gap + 1), "its production says `nospace`"
        return SyntaxFailure(place, "this must touch what comes before it", lambda: hint)
    if previous is not None and _is_cut_short(graph, token, previous, use_precedence):
        token, previous = previous, None
    place = Span(source, token.start, token.end)
    found = _FOUND.get(token.kinds[0]) if token.kinds else None
    found = found or f"unexpected `{place.text[:_CHARACTERS_SHOWN]}`"
    return SyntaxFailure(place, found, lambda: _hint(place, graph, token, previous, use_precedence))


def _is_cut_short(graph: Graph, token: Token, previous: Token, use_precedence: bool) -> bool:
    """Whether a line could not end where it did, before a line that is indented deeper."""
    newline = literal_kind(Layout.NEWLINE)
    if token.kind != literal_kind(Layout.INDENT) or previous.kind != newline:
        return False
    ends = (newline, literal_kind(Layout.DEDENT), END)
    return not any(_can_read(graph, kind, use_precedence) for kind in ends)


def _hint(
    place: Span, graph: Graph, token: Token, previous: Token | None, use_precedence: bool
) -> str:
    """The tokens that could stand there, and the keyword that a name may be meant for."""
    kinds = {kind for top in graph.tops for kind in graph.table.states[top.state].kinds}
    expected = sorted(k for k in kinds if k[0] != "<" and _can_read(graph, k, use_precedence))
    conversions = graph.table.grammar.conversions
    names = _NAMES | {k: _VALUES[c.sort] for k, c in conversions.items() if c.oddities}
    words = list(dict.fromkeys(names.get(kind, kind) for kind in expected))
    if len(words) > _EXPECTED_SHOWN:
        # An operator could follow almost anything, so it says least about what is missing.
        operators = _operators(graph.table.grammar.productions)
        words = [*sorted(words, key=operators.__contains__)[:_EXPECTED_SHOWN], "more"]
    hint = f"expected {listing(words)}"
    if ID in expected and token.kind == literal_kind(place.text) and place.text.isidentifier():
        hint += f"; `{place.text}` is a keyword"
    keywords = {k[1:-1] for k in graph.table.automaton.bits if k[0] == "`" and k not in _NAMES}
    for suspect in (token, previous):
        word = str(suspect.value) if suspect and suspect.kind == ID else ""
        near = did_you_mean(word, keywords) if len(word) >= _SHORTEST_MISSPELLING else ""
        if suspect and isinstance(near, Guess):
            where = Span(place.source, suspect.start, suspect.end)
            return guess(word, near.meant, f"{hint}; for `{word}`, {near}", where)
    return hint


def _operators(productions: Iterable[Production]) -> set[str]:
    """The kinds of the literals that carry on a whole phrase, as infix and postfix signs do."""
    found = set()
    for production in productions:
        match production.symbols:
            case [Slot(sort=sort), str(sign), *_] if sort == production.sort:
                found.add(literal_kind(sign))
    return found


def _can_read(graph: Graph, kind: str, use_precedence: bool) -> bool:
    """Whether some stack can shift this kind. A state's merged look-aheads promise too much."""
    tops, graph.work_left = graph.tops, _WORK_PER_HINT
    try:
        return graph.read(Token(kind, None, 0, 0), 0, use_precedence)
    except TooMuchWork:
        return True
    finally:
        graph.tops, graph.accepted = tops, []
