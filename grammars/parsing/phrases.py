"""A term as a tree of phrases, each with its tokens and the ways in which it can be bracketed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias, TypeVar, final

from grammars.parsing.brackets import PARENTHESES, Brackets, Follower, Route
from grammars.parsing.grammar import ID, INT, Grammar, Production, Slot, Spacing
from grammars.parsing.lalr import phrase_kind, run_kind
from grammars.parsing.lexer import Lexer
from grammars.parsing.spacing import Gap, Margin, Mark, Piece, Touch, literal_piece
from grammars.support.budget import tick
from grammars.support.numerals import write_integer
from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import Kind, Node, Value, Writer, has_kind, is_ground, magnitude, walk

T = TypeVar("T")
Part: TypeAlias = "Mark | Phrase"


@final
class ListStep(Enum):
    """The label of an empty list, or the one that follows an item."""

    EMPTY = auto()
    FIRST = auto()
    NEXT = auto()


# What a term is made of, in the order in which an LR parser finds it: None for a token, and a
# constructor after its parts.
Label: TypeAlias = str | ListStep | None


@final
class Phrase:
    """A value of the sort `own`, in a place for `sort`, to which it passes through by `route`.

    A foreign phrase has no route to its place, as in a slot of run-time syntax.
    """

    __slots__ = ("is_empty", "is_foreign", "labels", "own", "parts", "route", "sort")

    def __init__(self, sort: str, own: str, route: Route | None) -> None:
        self.sort, self.own = sort, own
        self.route, self.is_foreign = route or (), route is None
        self.is_empty = False  # whether it has no token at all
        self.parts: list[Part] = []
        self.labels: list[Label | Phrase] = []

    def copy(self) -> Phrase:
        """One with the same parts, whose brackets can change apart."""
        other = Phrase(self.sort, self.own, self.route)
        other.parts, other.labels = self.parts, self.labels
        return other

    @property
    def is_opaque(self) -> bool:
        """Whether the parser cannot read it in its place, so that it is read on its own."""
        return self.is_foreign or self.route is PARENTHESES

    @property
    def children(self) -> list[Phrase]:
        return [label for label in self.labels if type(label) is Phrase]


@final
class _Opening(NamedTuple):
    """A slot, with what goes on after it unless it ends its production."""

    slot: Slot
    follower: Follower | None


class Enclosure(NamedTuple):
    """The marks that a route puts around a phrase."""

    before: Sequence[Part]
    after: Sequence[Part]


class Phrasebook:
    """The tokens and brackets of one grammar's productions. It owns the caches of both."""

    def __init__(self, grammar: Grammar, lexer: Callable[[str], Lexer]) -> None:
        self.grammar, self.lexer = grammar, lexer
        self.brackets = Brackets(grammar)
        self.frame = cache(self._frame)
        self.separator = cache(_separator)
        self.hole_kind = cache(self._hole_kind)
        self.enclosure = cache(self._enclosure)

    def _frame(self, production: Production) -> list[Piece | _Opening]:
        """For each symbol, its piece if it is a literal."""
        symbols, last = production.symbols, len(production.symbols) - 1
        return [
            _Opening(symbol, None if index == last else Follower(production, index + 1))
            if isinstance(symbol, Slot)
            else literal_piece(symbols, index)
            for index, symbol in enumerate(symbols)
        ]

    def _enclosure(self, route: Route) -> Enclosure:
        inside = Phrase("", "", ())
        parts: list[Part] = [inside]
        for production in reversed(route):
            frame = self.frame(production)
            parts = _laid_out(production, [[p] if type(p) is Piece else parts for p in frame])
        index = parts.index(inside)
        return Enclosure(parts[:index], parts[index + 1 :])

    def marks(self, phrase: Phrase, found: list[Mark]) -> list[Mark]:
        """Add the marks of a phrase, with its brackets, to those found so far."""
        parts = phrase.parts
        if phrase.route:
            before, after = self.enclosure(phrase.route)
            parts = [*before, *parts, *after]
        for part in parts:
            if type(part) is Phrase:
                self.marks(part, found)
            else:
                found.append(part)
        return found

    def token(self, value: Value, sort: str) -> Piece | None:
        """A token that is read as a value in a place for `sort`, if there is one."""
        kinds, conversions = self.brackets.tokens(sort), self.grammar.conversions
        plain = write_integer(value) if isinstance(value, int) else value
        for kind in sorted(kinds, key=conversions.__contains__):
            if kind in conversions:
                if (text := conversions[kind].spelling(value)) is not None:
                    return Piece(kind, text)
            elif isinstance(plain, str) and (kind == INT) == isinstance(value, int):
                if self.lexer(sort).kind_of(plain) == kind:
                    return Piece(kind, plain)
        return None

    def _hole_kind(self, sort: str) -> str:
        """The terminal of a value that stands for any phrase or token of a sort."""
        return sort if self.grammar.is_token(sort) else phrase_kind(sort)


def with_item_labels(items: Sequence[T]) -> list[T | ListStep]:
    """The items of a list, each followed by its label."""
    row: list[T | ListStep] = []
    for item in items:
        row += (item, ListStep.NEXT if row else ListStep.FIRST)
    return row or [ListStep.EMPTY]


def _separator(slot: Slot) -> Piece | None:
    return literal_piece((slot, slot.separator, slot), 1) if slot.separator else None


def _is_empty(parts: Sequence[Part]) -> bool:
    return not any(type(p) is Piece or (type(p) is Phrase and not p.is_empty) for p in parts)


def _laid_out(production: Production, symbols: Sequence[Sequence[Part]]) -> list[Part]:
    """The parts of each symbol in one row, with the gaps of the production's template, if any."""
    template, touching = production.template, production.touching
    if touching:
        symbols = [[Touch(), *parts] if i in touching else parts for i, parts in enumerate(symbols)]
    if template is None:
        return [part for parts in symbols for part in parts]
    row: list[Part] = []
    is_first = True
    for index, (parts, spacing) in enumerate(zip(symbols, template.spacings, strict=True)):
        if _is_empty(parts):  # its gap goes with it
            row += parts
            continue
        if not is_first or "\n" in spacing.before or (index == 0 and spacing.before):
            row.append(Gap(spacing.before))
        row += parts if spacing.between else [Margin(spacing.margin), *parts, Margin(None)]
        is_first = False
    if template.after:
        row.append(Gap(template.after))
    return row


def _spaced_items(items: Sequence[Part], separator: Piece | None, spacing: Spacing) -> list[Part]:
    """The items of a list whose template gives the gaps between them."""
    assert spacing.between is not None
    before, after = spacing.between
    between: list[Part] = [Gap(before), separator, Gap(after)] if separator else [Gap(after)]
    broken = after if "\n" in after else before
    later_margin = broken.lstrip("\n") if "\n" in broken else spacing.margin
    row: list[Part] = []
    for index, item in enumerate(items):
        if index:
            row += between
        row += [Margin(later_margin if index else spacing.margin), item, Margin(None)]
    return row


def _items(value: Value) -> tuple[list[Value], Value | None]:
    """The known items of a list, and the unknown run of items that ends it, if there is one."""
    items = []
    while is_partial_list(value := walk(value)):
        items.append(value.args[0])
        value = value.args[1]
    return ([*items, *value.parts()], None) if type(value) is List else (items, value)


class Phrasing:
    """The phrases of one term, bracketed where the precedence of their neighbours asks for it."""

    def __init__(self, book: Phrasebook, out: Writer, value: Value, sort: str) -> None:
        self.book, self.out, self.sort = book, out, sort
        self.opaque: list[Phrase] = []
        self._plain_tokens: dict[tuple[int | str, str], Phrase] = {}  # the first of each, to copy
        self.root = self._phrase(value, sort, None, None)

    def _phrase(
        self, value: Value, sort: str, leader: Production | None, follower: Follower | None
    ) -> Phrase:
        """`leader` is the production that ends with the phrase, and `follower` one that goes on."""
        value, grammar, brackets = walk(value), self.book.grammar, self.book.brackets
        if type(value) is str or (type(value) is int and value >= 0):
            if (first := self._plain_tokens.get((value, sort))) is None:
                first = self._plain_tokens[value, sort] = self._plain_token(value, sort)
            return first.copy()
        if grammar.conversions and (token := self._converted(value, sort)):
            return self._token(token, sort, brackets.route(sort, token.kind) or ())
        if type(value) is Node and (found := grammar.by_constructor.get(value.con.name)):
            if len(found.symbols) == 1 and (negated := self._negated(value, sort)):
                return self._compound(*negated, sort, leader, follower)
            return self._compound(found, value.args, sort, leader, follower)
        if type(value) is List or is_partial_list(value):
            if found := self._list_production(value, sort):
                return self._compound(found, [value], sort, leader, follower)
        elif negated := self._negated(value, sort):
            return self._compound(*negated, sort, leader, follower)
        return self._leaf(value, sort, leader)

    def _plain_token(self, value: int | str, sort: str) -> Phrase:
        """The phrase of a text or an unsigned number, which does not depend on its neighbours."""
        if self.book.grammar.conversions and (token := self._converted(value, sort)):
            return self._token(token, sort, self.book.brackets.route(sort, token.kind) or ())
        return self._leaf(value, sort, None)

    def _negated(self, value: Value, sort: str) -> tuple[Production, list[Value]] | None:
        """The prefix minus, with its operand, as which a negative number would be read here."""
        if (unsigned := self._unsigned(value, sort)) is None:
            return None
        negation = self.book.brackets.negation(sort, unsigned[1])
        return (negation, [unsigned[0]]) if negation else None

    def _unsigned(self, value: Value, sort: str) -> tuple[Value, str] | None:
        """Without its sign, and with its own sort: a negative number that no token spells.

        It may be wrapped by productions that add no token, as `n -> Number` is.
        """
        book, value = self.book, walk(value)
        if type(value) is Node:
            found = book.grammar.by_constructor.get(value.con.name)
            if not found or len(found.symbols) != 1 or not found.slots or found.slots[0].repeat:
                return None
            inner = self._unsigned(value.args[0], found.slots[0].sort)
            return inner and (Node(value.con, (inner[0],)), found.sort)
        if (positive := magnitude(value)) is None or book.token(value, sort):
            return None
        token = book.token(positive, sort)
        return (positive, token.kind) if token else None

    def _compound(
        self,
        production: Production,
        args: Sequence[Value],
        sort: str,
        leader: Production | None,
        follower: Follower | None,
    ) -> Phrase:
        """The phrase of a production, with these values in its slots."""
        tick()
        book, own = self.book, production.sort
        route = () if own == sort else book.brackets.route(sort, own)
        phrase = Phrase(sort, own, route)
        if not route and (leader or follower):
            phrase.route = book.brackets.needed(sort, production, leader, follower)
        if phrase.route:
            leader = follower = None
        if route is None or phrase.route is PARENTHESES:
            self.opaque.append(phrase)
        parts, labels, rest = phrase.parts, phrase.labels, iter(args)
        cuts: list[int] = []
        for part in book.frame(production):
            cuts.append(len(parts))
            if type(part) is Piece:
                parts.append(part)
            elif part.slot.repeat:
                template = production.template
                spacing = template.spacings[len(cuts) - 1] if template else None
                parts += self._list(next(rest), part.slot, spacing, phrase)
            else:
                before = leader if len(cuts) == 1 else None if part.follower else production
                child = self._phrase(next(rest), part.slot.sort, before, part.follower or follower)
                labels.append(child)
                parts.append(child)
        if production.constructor:
            labels.append(production.constructor)
        if production.template or production.touching:
            symbols = [parts[start:end] for start, end in pairwise([*cuts, len(parts)])]
            phrase.parts = _laid_out(production, symbols)
        phrase.is_empty = len(cuts) == len(args) and not phrase.route and _is_empty(parts)
        return phrase

    def _list(self, value: Value, slot: Slot, spacing: Spacing | None, owner: Phrase) -> list[Part]:
        known, run = _items(value)
        phrases = [self._phrase(item, slot.sort, None, None) for item in known]
        items: list[Part] = [*phrases]
        if run is not None:
            name = self.out.notation(run).removesuffix("...")  # a list that was cut has its dots
            items.append(Piece(run_kind(slot.sort), f"{name}..."))
        owner.labels += with_item_labels(phrases if run is None else [*phrases, None])
        separator = self.book.separator(slot)
        if spacing and spacing.between:
            return _spaced_items(items, separator, spacing)
        return [part for item in items for part in (separator, item)][1:] if separator else items

    def _list_production(self, value: Value, sort: str) -> Production | None:
        """The production with no constructor by which a list is a phrase of `sort`."""
        candidates = self.book.brackets.lists(sort)
        if len(candidates) < 2:
            return candidates[0] if candidates else None
        known, run = _items(value)
        for production in candidates:
            slot = production.slots[0]
            is_too_short = slot.repeat == "+" and not known and run is None
            if not is_too_short and not (slot.repeat == "?" and len(known) > 1):
                if all(self._fits(walk(item), slot.sort) for item in known):
                    return production
        return candidates[0]

    def _fits(self, value: Value, sort: str) -> bool:
        """Whether a value can be written in a place for `sort`, going by its outermost part."""
        book = self.book
        if type(value) is List:
            return bool(book.brackets.lists(sort))
        if type(value) is Node and (found := book.grammar.by_constructor.get(value.con.name)):
            return book.brackets.route(sort, found.sort) is not None
        return not isinstance(value, int | str) or book.token(value, sort) is not None

    def _converted(self, value: Value, sort: str) -> Piece | None:
        """The token that spells a value here, if it is one with a conversion."""
        grammar = self.book.grammar
        if not is_ground(value) or (has_kind(value, Kind.SYNTAX) and not grammar.is_token(sort)):
            return None
        token = self.book.token(value, sort)
        return token if token and token.kind in grammar.conversions else None

    def _leaf(self, value: Value, sort: str, leader: Production | None) -> Phrase:
        """A plain token, or any other value, which then stands for a whole phrase of `sort`."""
        brackets = self.book.brackets
        own = self._token_sort(value, sort)
        route = None if own is None or own == sort else brackets.route(sort, own)
        if own is None or route is None:
            own, route = sort, ()
        text = value if isinstance(value, str) and value else self._notation(value)
        phrase = self._token(Piece(self.book.hole_kind(own), text), sort, route, own)
        if leader and not route and magnitude(value) is not None:
            if brackets.reads_as_difference(leader):  # these are for people, and so must stay
                phrase.route = next(iter(brackets.around(sort, own)), PARENTHESES)
                phrase.is_foreign = True
        return phrase

    def _notation(self, value: Value) -> str:
        return write_integer(value) if isinstance(value, int) else self.out.notation(value)

    def _token(self, piece: Piece, sort: str, route: Route, own: str | None = None) -> Phrase:
        phrase = Phrase(sort, own or piece.kind, route)
        phrase.parts.append(piece)
        phrase.labels.append(None)
        return phrase

    def _token_sort(self, value: Value, sort: str) -> str | None:
        grammar = self.book.grammar
        if not isinstance(value, int | str):
            return None
        if grammar.is_token(sort):
            return sort
        if isinstance(value, int):
            return INT
        kind = self.book.lexer(sort).kind_of(value) if grammar.tokens else ID
        return kind if isinstance(kind, str) and kind in grammar.tokens else ID
