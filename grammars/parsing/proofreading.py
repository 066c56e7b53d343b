"""Whether the tokens of a phrase parse back to it, and which brackets make them do so.

Precedence places most brackets, but a grammar can be ambiguous in other ways, and only the parser
knows. A term that is misread is mended from its leaves up. Each phrase is parsed only down to a
fixed depth, with metavariables for the rest, so that the time is linear in the size of the term.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import combinations, islice, product
from typing import NamedTuple

from grammars.parsing.brackets import PARENTHESES, Route
from grammars.parsing.lalr import Rule, Table
from grammars.parsing.lexer import END, Lexer, Token
from grammars.parsing.parser import Builder, Parser
from grammars.parsing.phrases import (
    Label,
    ListStep,
    Part,
    Phrase,
    Phrasebook,
    Phrasing,
    with_item_labels,
)
from grammars.parsing.spacing import Piece, Touch, runs_on
from grammars.support.source import InvalidInput, Source, Span
from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node, Value

_DEPTHS = (3, 8, 32)  # how far below each phrase to look, as long as the whole term is misread
_MOST_SUSPECTS = 24  # the phrases below a misread one whose brackets may change, nearest first
_MOST_CHANGES = 3  # how many of those may change at once
_MOST_TRIES = 300  # for one misread phrase
_TOKENS_TO_PRUNE = 20_000  # what may be parsed in all to find that some brackets are not needed
_READINGS_KEPT, _LONGEST_KEPT = 4096, 200  # the states of a run have the same few shapes
_NOWHERE = Source("", "").whole
_TOUCH = Piece("", "")  # among pieces, a `nospace`
_LIST_STEPS = tuple(ListStep)  # by the length of a list's rule, up to two
_WHOLE = -1  # a depth that is never reached


class _Change(NamedTuple):
    phrase: Phrase
    route: Route


class Proofreader:
    """Reads phrases back with one parser. It owns the cache of what short ones were read as."""

    def __init__(self, parser: Parser, book: Phrasebook) -> None:
        self.parser, self.book = parser, book
        grammar = parser.grammar
        is_signed = any(conversion.is_signed for conversion in grammar.conversions.values())
        self._has_lexical_traps = grammar.has_nospace or is_signed
        self._known_reading = lru_cache(_READINGS_KEPT)(self._reading)

    @cached_property
    def _builder(self) -> Builder:
        """Its constructors bind nothing, since only the shape of a tree matters here."""
        productions = self.parser.grammar.by_constructor.items()
        return Builder({name: Constructor(name, len(p.slots)) for name, p in productions})

    def mend(self, phrasing: Phrasing) -> None:
        """Change brackets until the term reads back, with the grammar's own where it has them."""
        if not (self._has_lexical_traps or self.parser.table.has_conflicts):
            return
        top = Phrase(phrasing.root.sort, phrasing.root.sort, ())
        top.parts.append(phrasing.root)
        top.labels.append(phrasing.root)
        guessed = [p for p in phrasing.opaque if not p.is_foreign]
        if not guessed and all(self._reads_back(p, _WHOLE) for p in (top, *phrasing.opaque)):
            return
        phrases = _bottom_up(top)
        before = [_Change(phrase, phrase.route) for phrase in phrases]
        for phrase in guessed:
            phrase.route = ()
        for depth in _DEPTHS:
            if not all(self._mend(phrase, depth) for phrase in phrases if phrase.children):
                break
            if self._all_read_back(phrases):
                self._prune(phrases)
                return
        if not self._all_read_back(phrases) and not self._bracket_all(phrases):
            _apply(before)

    def _all_read_back(self, phrases: Sequence[Phrase]) -> bool:
        wholes = [phrase for phrase in phrases if phrase.is_opaque and phrase.children]
        return all(self._reads_back(phrase, _WHOLE) for phrase in (phrases[-1], *wholes))

    def _mend(self, phrase: Phrase, depth: int) -> bool:
        if self._reads_back(phrase, depth):
            return True
        suspects = self._suspects(phrase, depth)
        own = islice(self._repairs(suspects), _MOST_TRIES)
        foreign = ([_Change(suspect, PARENTHESES)] for suspect in suspects)
        children = [_Change(child, self._tightest(child)) for child in phrase.children]
        hidden = [_Change(c, PARENTHESES) for c in phrase.children if c.children]
        for repairs in (own, [children], foreign, [hidden]):
            for changes in repairs:
                undo = _apply(changes)
                if self._reads_back(phrase, depth):
                    return True
                _apply(undo)
        return False

    def _suspects(self, phrase: Phrase, depth: int) -> list[Phrase]:
        """The phrases near below one, in the order in which a person would bracket them."""
        found, level = list[Phrase](), [phrase]
        for _ in range(depth):
            level = [c for p in level if p is phrase or not p.is_opaque for c in p.children]
            found += [inner for inner in level if not inner.is_opaque]
        compounds = [inner for inner in found if len(inner.parts) > 1][:_MOST_SUSPECTS]
        atoms = [inner for inner in found if len(inner.parts) <= 1]
        return [*reversed(compounds), *atoms][:_MOST_SUSPECTS]

    def _repairs(self, suspects: Sequence[Phrase]) -> Iterator[Sequence[_Change]]:
        """Every way to give other brackets of the grammar to a few phrases, fewest first."""
        options = [
            [_Change(phrase, route) for route in self._routes(phrase) if route != phrase.route]
            for phrase in suspects
        ]
        for count in range(1, _MOST_CHANGES + 1):
            for chosen in combinations(filter(None, options), count):
                yield from product(*chosen)

    def _routes(self, phrase: Phrase) -> list[Route]:
        brackets, ends = self.book.brackets, (phrase.sort, phrase.own)
        return [brackets.route(*ends) or (), *brackets.around(*ends)]

    def _tightest(self, phrase: Phrase) -> Route:
        """The brackets that it has, or else the grammar's best, if it is more than a token."""
        if phrase.route or phrase.is_foreign or not phrase.children:
            return phrase.route
        return next(iter(self.book.brackets.around(phrase.sort, phrase.own)), ())

    def _bracket_all(self, phrases: Sequence[Phrase]) -> bool:
        """The last resort, for a misreading that no phrase near it can mend."""
        _apply([_Change(phrase, self._tightest(phrase)) for phrase in phrases[:-2]])
        if not self._all_read_back(phrases):
            return False
        self._prune(phrases)
        return True

    def _prune(self, phrases: Sequence[Phrase]) -> None:
        """Drop the brackets that others have made needless, outermost first."""
        bare = [_Change(p, self._routes(p)[0]) for p in reversed(phrases) if not p.is_foreign]
        changes = [change for change in bare if change.route != change.phrase.route]
        for change in changes[: _TOKENS_TO_PRUNE // len(phrases)]:
            undo = _apply([change])
            if not self._all_read_back(phrases):
                _apply(undo)

    def _reads_back(self, phrase: Phrase, depth: int) -> bool:
        """Whether a phrase, without its own brackets and down to a depth, is read as itself."""
        pieces, labels = list[Piece](), list[Label]()
        self._add_pieces(phrase.parts, depth, pieces)
        if self._has_lexical_traps and self._is_mislexed(pieces, self.book.lexer(phrase.own)):
            return False
        _add_labels(phrase, depth, labels)
        read = self._known_reading if len(pieces) <= _LONGEST_KEPT else self._reading
        return read(phrase.own, tuple([piece.kind for piece in pieces])) == labels

    def _add_pieces(self, parts: Sequence[Part], depth: int, pieces: list[Piece]) -> None:
        for part in parts:
            if type(part) is Piece:
                pieces.append(part)
            elif type(part) is not Phrase:
                if type(part) is Touch:
                    pieces.append(_TOUCH)
            elif depth != 1 and not (part.route or part.is_foreign):
                self._add_pieces(part.parts, depth - 1, pieces)
            elif part.is_opaque:
                pieces.append(Piece(self.book.hole_kind(part.sort), ""))
            else:
                before, after = self.book.enclosure(part.route)
                if before:
                    self._add_pieces(before, depth, pieces)
                if depth == 1 and part.children:
                    pieces.append(Piece(self.book.hole_kind(part.own), ""))
                else:
                    self._add_pieces(part.parts, depth - 1, pieces)
                if after:
                    self._add_pieces(after, depth, pieces)

    def _is_mislexed(self, pieces: Sequence[Piece], lexer: Lexer) -> bool:
        """Whether two pieces that must touch run together, or a number would lose its sign."""
        previous, touches = None, False
        for piece in pieces:
            if piece is _TOUCH:
                touches = True
                continue
            if previous and previous.text:
                if touches and runs_on(lexer, previous.text + piece.text, 0, len(previous.text)):
                    return True
                if piece.text.startswith("-") and lexer.splits_sign(previous.kind, piece.kind):
                    return True
            previous, touches = piece, False
        return False

    def _reading(self, sort: str, kinds: tuple[str, ...]) -> list[Label] | None:
        """The labels of the one tree that these terminals are read as, if there is one."""
        if (labels := _deterministic_reading(self.parser.table, sort, kinds)) is not None:
            return labels
        tokens, at = [], 0
        for kind in (*kinds, END):
            if kind != _TOUCH.kind:
                tokens.append(Token(kind, "", at, at + 1))
                at += 2
            elif tokens:
                at = tokens[-1].end
        return self._labels(tokens, _NOWHERE, sort)

    def is_spelling(self, text: str, phrasing: Phrasing) -> bool:
        """Whether a whole text, with its blanks and line breaks, is read as these phrases."""
        span, labels = Source("", text).whole, list[Label]()
        _add_labels(phrasing.root, _WHOLE, labels)
        tokens = self.book.lexer(phrasing.sort).tokens(span, None, lambda *_: "")
        return self._labels(tokens, span, phrasing.sort) == labels

    def _labels(self, tokens: Iterable[Token], span: Span, sort: str) -> list[Label] | None:
        try:
            tree = self.parser.parse_tokens(list(tokens), span, sort, self._builder)
        except InvalidInput:
            return None
        labels: list[Label] = []
        pending: list[Value | ListStep] = [tree]
        while pending:
            value = pending.pop()
            if type(value) is Node:
                labels.append(value.con.name)
                pending += value.args
            elif type(value) is List:
                pending += with_item_labels(value.parts())
            else:
                labels.append(value if type(value) is ListStep else None)
        return labels[::-1]


def _deterministic_reading(table: Table, sort: str, kinds: Sequence[str]) -> list[Label] | None:
    """The labels of some terminals, found with no tree. None unless each step has one action."""
    states, stack = table.states, [table.states[table.starts[sort]]]
    labels: list[Label] = []
    for kind in (*kinds, END):
        while type(action := stack[-1].sole[kind]) is Rule:
            if action.touching:
                return None
            del stack[len(stack) - len(action.body) :]
            stack.append(states[stack[-1].goto[action.head]])
            if action.production:
                if action.production.constructor:
                    labels.append(action.production.constructor)
            elif action.step and action.step != "same":
                labels.append(_LIST_STEPS[min(len(action.body), 2)])
        if not isinstance(action, int):
            return None
        if kind != END:
            stack.append(states[action])
            if kind[0] != "`":
                labels.append(None)
    return labels


def _add_labels(phrase: Phrase, depth: int, labels: list[Label]) -> None:
    for label in phrase.labels:
        if type(label) is not Phrase:
            labels.append(label)
        elif label.is_opaque or (depth == 1 and label.children):
            labels.append(None)
        else:
            _add_labels(label, depth - 1, labels)


def _bottom_up(top: Phrase) -> list[Phrase]:
    found = [top]
    for phrase in found:
        found += phrase.children
    return found[::-1]


def _apply(changes: Sequence[_Change]) -> list[_Change]:
    """Make some changes, and return those that undo them."""
    undo = [_Change(phrase, phrase.route) for phrase, _ in changes]
    for phrase, route in changes:
        phrase.route = route
    return undo
