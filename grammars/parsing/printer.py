"""Trees to text, with the fewest brackets that parse back, spaced as a person would.

Brackets are placed from the precedence of neighbouring operators. Since a grammar can be
ambiguous in other ways too, the result is parsed, and if it reads differently, brackets are
instead taken away from a fully bracketed term for as long as it still reads right.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from grammars.parsing.grammar import ID, INT, Production, Slot, Symbol, Winner
from grammars.parsing.lalr import phrase_kind, run_kind
from grammars.parsing.lexer import END, Lexer, Token, is_word_character, literal_kind
from grammars.parsing.parser import Parser
from grammars.support.numerals import write_integer
from grammars.support.source import InvalidInput, Source
from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import Compound, Node, Unknown, Value, Writer, is_ground, show, walk

_MAX_BRACKETS_TO_TRY = 150  # each try parses the whole term, so the cost is quadratic
_NOWHERE = Source("", "").whole


class Piece(NamedTuple):
    """One token of the output. On a tight side it needs no space."""

    kind: str
    text: str
    value: Value | None = None
    tight_before: bool = False
    tight_after: bool = False


class Follower(NamedTuple):
    """The production that goes on after a phrase, at the symbol in this `position`."""

    production: Production
    position: int


# Says whether the phrase with this number, which could be bracketed, is to be.
Policy = Callable[[int, Production, Production | None, Follower | None], bool]


class Printer:
    """The printer of one grammar. It owns the caches of questions about that grammar."""

    def __init__(self, parser: Parser) -> None:
        self.parser = parser
        self.grammar = grammar = parser.grammar
        self.injected = cache(grammar.injected)
        self.at_edge = cache(grammar.at_edge)
        self.route = cache(self._route)
        self.brackets = cache(self._brackets)
        self.literal = cache(_literal)
        self._is_ambiguous = cache(self._neighbours_clash)

    def __call__(self, node: Node, out: Writer) -> str:
        return self.text(node, self.grammar.by_constructor[node.con.name].sort, out)

    def text(self, value: Value, sort: str, out: Writer) -> str:
        layout = _Layout(self, out, lambda _, *place: self._is_ambiguous(*place), value, sort)
        if self.parser.table.has_conflicts and not self._reads_back(layout, value, sort):
            layout = self._by_trial(value, sort, out) or layout
        return _spaced(layout.pieces, self.parser.lexer(sort, True))

    def _by_trial(self, value: Value, sort: str, out: Writer) -> _Layout | None:
        bare: set[int] = set()

        def attempt() -> _Layout:
            return _Layout(self, out, lambda number, *_: number not in bare, value, sort)

        best = attempt()
        if not self._reads_back(best, value, sort):
            return None
        for number in range(best.count if best.count <= _MAX_BRACKETS_TO_TRY else 1):
            bare.add(number)
            if self._reads_back(layout := attempt(), value, sort):
                best = layout
            else:
                bare.remove(number)
        return best

    def _reads_back(self, layout: _Layout, value: Value, sort: str) -> bool:
        tokens = [Token(p.kind, p.value, at, at + 1) for at, p in enumerate(layout.pieces)]
        tokens.append(Token(END, None, len(tokens), len(tokens)))
        try:
            return _same(self.parser.parse_tokens(tokens, _NOWHERE, sort), value)
        except InvalidInput:
            return False

    def _neighbours_clash(
        self, production: Production, leader: Production | None, follower: Follower | None
    ) -> bool:
        winner, name = self.grammar.precedence.winner, production.constructor
        if not production.symbols:
            return False
        if leader and self._share_operand(leader, production):
            if winner(leader.constructor, name) is not Winner.RIGHT:
                return True
        if follower is None:
            return False
        outer, index = follower
        if index == 1 and self._share_operand(production, outer):
            if winner(name, outer.constructor) is not Winner.LEFT:
                return True
        # The dangling `else`: a longer production could take the symbol that follows.
        longer = (*production.symbols, outer.symbols[index])
        return any(
            other.symbols[: len(longer)] == longer
            and winner(name, other.constructor) is not Winner.LEFT
            for other in self.grammar.by_sort[production.sort]
        )

    def _share_operand(self, left: Production, right: Production) -> bool:
        """Whether a phrase between the two could belong to either."""
        last, first = left.symbols[-1], right.symbols[0]
        return (
            isinstance(last, Slot)
            and isinstance(first, Slot)
            and right.sort in self.at_edge(last.sort, 0)
            and left.sort in self.at_edge(first.sort, -1)
        )

    def _route(self, outer: str, inner: str) -> tuple[Production, ...] | None:
        """The fewest bracketing productions by which `inner` passes through to `outer`."""
        routes: dict[str, tuple[Production, ...]] = dict.fromkeys(sorted(self.injected(outer)), ())
        for sort in (pending := list(routes)):
            for production in self.grammar.by_sort.get(sort, ()):
                if production.constructor is None and not production.slots[0].repeat:
                    for reached in sorted(self.injected(production.slots[0].sort) - routes.keys()):
                        routes[reached] = (*routes[sort], production)
                        pending.append(reached)
        return routes.get(inner)

    def _brackets(self, outer: str, inner: str) -> tuple[Production, ...] | None:
        """As `route`, but with at least one production that really brackets."""
        for production in self.grammar.productions:
            if production.constructor is None and not production.is_injection:
                rest = self.route(production.slots[0].sort, inner)
                if production.sort in self.injected(outer) and rest is not None:
                    return (production, *rest)
        return None


class _Layout:
    """The pieces of one term under one policy for brackets."""

    def __init__(self, printer: Printer, out: Writer, policy: Policy, value: Value, sort: str):
        self.printer, self.out, self.policy = printer, out, policy
        self.productions: Mapping[str, Production] = printer.grammar.by_constructor
        self.pieces: list[Piece] = []
        self.count = 0
        self._phrase(value, sort, None, None)

    def _phrase(
        self, value: Value, sort: str, leader: Production | None, follower: Follower | None
    ) -> None:
        """Add the pieces of a phrase of `sort`, in brackets if its sort or the policy needs them.

        `leader` is the production that ends with the phrase, and `follower` the one that goes on.
        """
        value, printer = walk(value), self.printer
        production = self.productions.get(value.con.name) if type(value) is Node else None
        if production is None or type(value) is not Node:
            self._leaf(value, sort)
            return
        route = printer.route(sort, production.sort)
        if not route and len(production.symbols) > 1:
            self.count += 1
            # Precedence knows nothing of an internal slot that is not of a syntax sort.
            is_foreign = route is None and _is_open_ended(production) and bool(leader or follower)
            if is_foreign or self.policy(self.count - 1, production, leader, follower):
                route = printer.brackets(sort, production.sort) or (_PARENTHESES,)
        if route:
            leader = follower = None
        self._open(route or ())
        last = len(production.symbols) - 1
        args = iter(value.args)
        for index, symbol in enumerate(production.symbols):
            if isinstance(symbol, str):
                self.pieces.append(printer.literal(production.symbols, index))
                continue
            before = leader if index == 0 else None
            if index == last and index > 0:
                before = production
            after = follower if index == last else Follower(production, index + 1)
            if symbol.repeat:
                self._items(next(args), symbol)
            else:
                self._phrase(next(args), symbol.sort, before, after)
        self._close(route or ())

    def _open(self, route: tuple[Production, ...]) -> None:
        for production in route:
            for index in range(production.symbols.index(production.slots[0])):
                self.pieces.append(self.printer.literal(production.symbols, index))

    def _close(self, route: tuple[Production, ...]) -> None:
        for production in reversed(route):
            symbols = production.symbols
            for index in range(symbols.index(production.slots[0]) + 1, len(symbols)):
                self.pieces.append(self.printer.literal(symbols, index))

    def _items(self, value: Value, slot: Slot) -> None:
        items = []
        while is_partial_list(value := walk(value)):
            items.append(value.args[0])
            value = value.args[1]
        items += value.parts() if type(value) is List else [value]
        for index, item in enumerate(items):
            if index and slot.separator:
                self.pieces.append(self.printer.literal((slot, slot.separator, slot), 1))
            if item is value:
                self.pieces.append(
                    Piece(run_kind(slot.sort), self.out.notation(item) + "...", item)
                )
            else:
                self._phrase(item, slot.sort, None, None)

    def _leaf(self, value: Value, sort: str) -> None:
        printer = self.printer
        if type(value) is List and (slot := self._passing_list(sort)):
            self._open((slot,))
            self._items(value, slot.slots[0])
            self._close((slot,))
            return
        if not isinstance(value, int | str):
            kind = sort if printer.grammar.is_token(sort) else phrase_kind(sort)
            self.pieces.append(Piece(kind, self.out.notation(value), value))
            return
        text = write_integer(value) if isinstance(value, int) else value
        kind = INT if type(value) is int else self._token_sort(text, sort)
        route = printer.route(sort, kind) or ()
        self._open(route)
        self.pieces.append(Piece(kind, text or show(text), value))
        self._close(route)

    def _passing_list(self, sort: str) -> Production | None:
        grammar = self.printer.grammar
        candidates = [p for p in grammar.productions if p.sort in self.printer.injected(sort)]
        return next((p for p in candidates if not p.constructor and p.slots[0].repeat), None)

    def _token_sort(self, text: str, sort: str) -> str:
        grammar = self.printer.grammar
        if grammar.is_token(sort):
            return sort
        kind = self.printer.parser.lexer(sort, True).kind_of(text) if grammar.tokens else ID
        return kind if isinstance(kind, str) and kind in grammar.tokens else ID


# For a grammar that has no brackets of its own: such a term is for people, and will not parse.
_PARENTHESES = Production("", ("(", Slot(""), ")"), None)


def _is_open_ended(production: Production) -> bool:
    return isinstance(production.symbols[0], Slot) or isinstance(production.symbols[-1], Slot)


def _literal(symbols: tuple[Symbol, ...], index: int) -> Piece:
    text = symbols[index]
    assert isinstance(text, str)
    previous = symbols[index - 1] if index else None
    is_sign = not is_word_character(text[0]) or (len(text) == 1 and not text.isascii())
    is_last = index == len(symbols) - 1
    after_slot = isinstance(previous, Slot)
    calls = text in "([" and (after_slot or (previous is not None and symbols[-1] in (")", "]")))
    calls = calls and (after_slot or is_word_character(str(previous)[-1]))
    selects = text == "." and isinstance(symbols[0], Slot)
    tight_before = (
        text in (",", ";", ")", "]", ".") or calls or (is_sign and is_last and index == 1)
    )
    prefix = is_sign and index == 0 and not is_last and text != "{"
    closes_prefix = is_sign and is_last and index > 0 and text != "}" and after_slot
    tight_after = text in ("(", "[") or selects or prefix
    return Piece(literal_kind(text), text, None, tight_before or closes_prefix, tight_after)


def _spaced(pieces: list[Piece], lexer: Lexer) -> str:
    texts = [piece.text for piece in pieces[:1]]
    for before, piece in pairwise(pieces):
        tight = before.tight_after or piece.tight_before
        if tight:  # unless the two would then read as other tokens
            joined = before.text + piece.text
            token = lexer.longest(joined, 0, len(joined))
            tight = token is None or token.end <= len(before.text)
        texts.append(piece.text if tight else " " + piece.text)
    return "".join(texts)


def _same(parsed: Value, value: Value) -> bool:
    """Equality with no renaming, in which an unknown run of items matches anything."""
    pending = [(parsed, value)]
    while pending:
        left, right = pending.pop()
        right = walk(right)
        if left is right or (
            type(right) is not List and type(left) is List and not is_ground(right)
        ):
            continue
        if type(left) is not type(right) or type(left) is Unknown:
            return False
        if not isinstance(left, Compound) or not isinstance(right, Compound):
            if left != right:
                return False
        elif (type(left) is Node and type(right) is Node and left.con is not right.con) or (
            len(left.parts()) != len(right.parts())
        ):
            return False
        else:
            pending.extend(zip(left.parts(), right.parts(), strict=True))
    return True
