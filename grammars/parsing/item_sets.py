"""The LR(0) automaton of some rules, with LALR(1) look-aheads as bit sets.

Written out, the automaton is quadratic: every state that awaits an expression can shift all that
starts one. So the items of a state are kept in three bundles, by the place of their dot. The two
large ones, with the dot before or after the first symbol, recur in many states, which then share
one row of transitions. Look-aheads flow along the transitions until nothing changes.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from grammars.support.graphs import breadth_first


class Item(NamedTuple):
    rule: int
    dot: int


# What has a look-ahead set in a state. Items of one head share theirs until the dot has passed two
# symbols, since they have come the same way; the key is then the head and the dot.
_Key: TypeAlias = tuple[str, int] | Item


class _Lookahead:
    """A set of terminals, and the sets that include it."""

    __slots__ = ("bits", "includers")

    def __init__(self) -> None:
        self.bits = 0
        self.includers: list[_Lookahead] = []


_Lookaheads: TypeAlias = defaultdict[_Key, _Lookahead]


class _Call(NamedTuple):
    """Items that await a nonterminal: what they read after it, and whether that can be nothing."""

    first: int
    can_end: bool


@dataclass(eq=False)
class _Bundle:
    """Some items, and what follows from them whatever the state."""

    items: tuple[Item, ...]
    keys: dict[_Key, _Key] = field(default_factory=dict)  # each with its key before the last move
    moves: dict[str, list[Item]] = field(default_factory=dict)  # with the dot past each symbol
    calls: dict[tuple[_Key, str], _Call] = field(default_factory=dict)
    finished: list[Item] = field(default_factory=list)
    moved: dict[str, _Bundle] = field(default_factory=dict)  # `moves`, as they are needed


@dataclass(eq=False)
class _Row:
    """Transitions, with the look-aheads of all the states that have them."""

    lookaheads: _Lookaheads = field(default_factory=lambda: defaultdict(_Lookahead))
    targets: dict[str, int] = field(default_factory=dict)
    terminals: int = 0


@dataclass(eq=False)
class ItemSet:
    """A state. Its kernel is `begun`, with the dot after one symbol, and `further`."""

    begun: _Bundle
    further: _Bundle
    own: _Row = field(default_factory=_Row)
    shared: _Row = field(default_factory=_Row)
    reductions: list[tuple[int, int]] = field(default_factory=list)  # rules and their look-aheads

    @property
    def kernel(self) -> tuple[Item, ...]:
        return self.begun.items + self.further.items

    @property
    def shifts(self) -> int:
        return self.own.terminals | self.shared.terminals

    def target(self, symbol: str) -> int | None:
        return self.own.targets.get(symbol, self.shared.targets.get(symbol))


class Automaton:
    """`rules` are heads with bodies. State `n` starts the nth of the rules numbered in `roots`."""

    def __init__(self, rules: Sequence[tuple[str, Sequence[str]]], roots: Iterable[int]) -> None:
        self._rules = rules
        self._by_head: dict[str, list[int]] = {}
        for number, (head, _) in enumerate(rules):
            self._by_head.setdefault(head, []).append(number)
        symbols = dict.fromkeys(s for _, body in rules for s in body if s not in self._by_head)
        self.bits = {terminal: 1 << index for index, terminal in enumerate(symbols)}
        self._first = self.bits | dict.fromkeys(self._by_head, 0)
        self._nullable: set[str] = set()
        self._find_first_sets()
        self._bundles: dict[tuple[Item, ...], _Bundle] = {}
        self._closures: dict[frozenset[str], _Bundle] = {}
        self._rows: dict[tuple[_Bundle, _Bundle, frozenset[str]], _Row] = {}
        self._numbers: dict[tuple[_Bundle, _Bundle], int] = {}
        self._empty = self._bundle(())
        self.states: list[ItemSet] = []
        for root in roots:
            self._number(self._empty, self._bundle([Item(root, 0)]))
        finished = [self._expand(state) for state in self.states]  # the list grows meanwhile
        rows = [*(state.own for state in self.states), *self._rows.values()]
        _propagate(found for row in rows for found in row.lookaheads.values())
        for state, items in zip(self.states, finished, strict=True):
            state.reductions = [(i.rule, state.own.lookaheads[self._key(i)].bits) for i in items]

    def first(self, symbols: Iterable[str]) -> _Call:
        """The terminals that some symbols can start with, and whether they can be empty."""
        bits = 0
        for symbol in symbols:
            bits |= self._first[symbol]
            if symbol not in self._nullable:
                return _Call(bits, False)
        return _Call(bits, True)

    def _find_first_sets(self) -> None:
        users: dict[str, list[int]] = {head: [] for head in self._by_head}
        for number, (_, body) in enumerate(self._rules):
            for symbol in users.keys() & body:
                users[symbol].append(number)
        pending = set(range(len(self._rules)))
        while pending:
            changed = set()
            for number in pending:
                head, body = self._rules[number]
                bits, is_nullable = self.first(body)
                if bits & ~self._first[head] or (is_nullable and head not in self._nullable):
                    changed.add(head)
                    self._first[head] |= bits
                    if is_nullable:
                        self._nullable.add(head)
            pending = {number for head in changed for number in users[head]}

    def _key(self, item: Item) -> _Key:
        return (self._rules[item.rule][0], item.dot) if item.dot < 2 else item

    def _bundle(self, members: Iterable[Item]) -> _Bundle:
        items = tuple(sorted(members))
        if items in self._bundles:
            return self._bundles[items]
        bundle = self._bundles[items] = _Bundle(items)
        for item in items:
            (rule, dot), key = item, self._key(item)
            body = self._rules[rule][1]
            bundle.keys[key] = self._key(Item(rule, dot - 1))
            if dot == len(body):
                bundle.finished.append(item)
                continue
            bundle.moves.setdefault(body[dot], []).append(Item(rule, dot + 1))
            if body[dot] in self._by_head:
                old = bundle.calls.get((key, body[dot]), _Call(0, False))
                new = self.first(body[dot + 1 :])
                call = _Call(old.first | new.first, old.can_end or new.can_end)
                bundle.calls[key, body[dot]] = call
        return bundle

    def _closure(self, awaited: frozenset[str]) -> _Bundle:
        """The items that the awaited nonterminals can start with, with the dot at the start."""

        def corners(head: str) -> Iterator[str]:
            bodies = (self._rules[rule][1] for rule in self._by_head[head])
            return (body[0] for body in bodies if body and body[0] in self._by_head)

        if awaited not in self._closures:
            heads = breadth_first(awaited, corners)
            items = (Item(rule, 0) for head in heads for rule in self._by_head[head])
            self._closures[awaited] = self._bundle(items)
        return self._closures[awaited]

    def _number(self, begun: _Bundle, further: _Bundle) -> int:
        if (begun, further) not in self._numbers:
            self._numbers[begun, further] = len(self.states)
            self.states.append(ItemSet(begun, further))
        return self._numbers[begun, further]

    def _expand(self, state: ItemSet) -> list[Item]:
        """Give a state its transitions, link its look-aheads, and return its finished items."""
        begun, further, lookaheads = state.begun, state.further, state.own.lookaheads
        closure = self._closure(frozenset(head for _, head in (*begun.calls, *further.calls)))
        for bundle in (closure, begun, further):
            for (key, head), call in bundle.calls.items():
                lookaheads[head, 0].bits |= call.first
                if call.can_end:
                    lookaheads[key].includers.append(lookaheads[head, 0])
        for symbol in further.moves:
            self._move(state.own, symbol, closure, begun, further)
        taken = frozenset(s for s in further.moves if s in closure.moves or s in begun.moves)
        if (closure, begun, taken) not in self._rows:
            row = self._rows[closure, begun, taken] = _Row()
            for symbol in closure.moves | begun.moves:
                if symbol not in taken:
                    self._move(row, symbol, closure, begun, self._empty)
        state.shared = self._rows[closure, begun, taken]
        for key, shared in state.shared.lookaheads.items():
            lookaheads[key].includers.append(shared)
        return sorted(closure.finished + begun.finished + further.finished)

    def _move(
        self, row: _Row, symbol: str, closure: _Bundle, begun: _Bundle, further: _Bundle
    ) -> None:
        """Add to a row the transition on a symbol from a state with these three bundles."""
        if symbol not in closure.moved:
            closure.moved[symbol] = self._bundle(closure.moves.get(symbol, ()))
        moved = self._bundle([*begun.moves.get(symbol, ()), *further.moves.get(symbol, ())])
        number = row.targets[symbol] = self._number(closure.moved[symbol], moved)
        row.terminals |= self.bits.get(symbol, 0)
        target = self.states[number]
        for bundle in (target.begun, target.further):
            for key, before in bundle.keys.items():
                row.lookaheads[before].includers.append(target.own.lookaheads[key])


def _propagate(lookaheads: Iterable[_Lookahead]) -> None:
    """Grow each set until it has all those that it includes."""
    pending = deque(found for found in lookaheads if found.bits)
    waiting = set(pending)
    while pending:
        source = pending.popleft()
        waiting.remove(source)
        for includer in source.includers:
            if (bits := includer.bits | source.bits) != includer.bits:
                includer.bits = bits
                if includer not in waiting:
                    waiting.add(includer)
                    pending.append(includer)
