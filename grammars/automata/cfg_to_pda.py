"""A context-free grammar to a structured pushdown automaton (section 8 of Neto's paper).

1. Lists and empty phrases go, so that every rule starts with a symbol that consumes input.
2. Each essential sort becomes a finite automaton over tokens and calls, with the other sorts
   copied into it. Recursion at the left or right end becomes a loop; self-embedding is a call.
3. The subset construction makes each of these deterministic.

No submachine can call itself before it reads, so a run of the result always ends.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from grammars.automata.automaton import Automaton
from grammars.automata.transition_table import Machine
from grammars.automata.transitions import CALLER, EMPTY, Symbol, Transition, group, quote
from grammars.parsing.grammar import Grammar, Slot
from grammars.support.budget import Budget
from grammars.support.graphs import breadth_first, strong_components

# A sort that would be copied more often gets a submachine, which keeps the result polynomial.
_MAX_COPIES = 16


class _Item(NamedTuple):
    """One symbol on the right side of a rule."""

    symbol: Symbol  # a sort if it has rules, else a kind of token
    optional: bool = False


_Rules: TypeAlias = Mapping[str, list[tuple[_Item, ...]]]


def from_grammar(grammar: Grammar, sort: str, budget: Budget, internal: bool = False) -> Automaton:
    """An automaton for the phrases of `sort`, whatever their precedence or ambiguity.

    It reads `quote(text)` for a literal, and the name of its sort for any other token. The
    productions marked `internal` count only on request.
    """
    root = f"{sort}'" if grammar.is_token(sort) else sort
    written = _plain_rules(grammar, sort, internal)
    if root != sort:
        written[root] = [(_Item(sort),)]
    nullable = _nullable(written, budget)
    rules = _without_empty(written, nullable)
    cycles = _left_cycles(rules, budget)
    essential = [root]
    while True:
        known = len(essential)
        network = _Network(rules, cycles, essential, budget)
        if len(essential) == known:  # else some sort was copied before it proved essential
            break
    submachines = {name: _submachine(network, name, budget) for name in essential}
    transitions = [t for submachine in submachines.values() for t in submachine]
    start, finals = _state(root, 0), {_state(root, "end")}
    if root in nullable:
        # The entry cannot itself be final, as a loop may come back to it.
        start = _state(root, "start")
        finals.add(start)
        transitions.append(Transition(start, EMPTY, _state(root, 0)))
    states = {
        name: tuple(dict.fromkeys([_state(name, 0), *(t.source for t in submachine)]))
        for name, submachine in submachines.items()
    }
    return Automaton(sort, start, frozenset(finals), Machine.of(group(transitions)), {}, states)


def _plain_rules(
    grammar: Grammar, start: str, internal: bool
) -> dict[str, list[tuple[_Item, ...]]]:
    """The rules that `start` needs, with a left-recursive sort for each kind of list."""
    rules: dict[str, list[tuple[_Item, ...]]] = {}

    def item(symbol: str | Slot) -> _Item:
        if isinstance(symbol, str):
            return _Item(quote(symbol))
        if symbol.repeat in ("", "?"):
            return _Item(symbol.sort, symbol.repeat == "?")
        separator = [] if symbol.separator is None else [_Item(quote(symbol.separator))]
        name = f"{symbol.sort}+{separator[0].symbol if separator else ''}"
        rules[name] = [(_Item(symbol.sort),), (_Item(name), *separator, _Item(symbol.sort))]
        return _Item(name, symbol.repeat == "*")

    for sort in sorted(grammar.reachable(start, internal)):
        if not grammar.is_token(sort):
            productions = [p for p in grammar.by_sort.get(sort, ()) if internal or not p.internal]
            rules[sort] = [tuple(map(item, production.symbols)) for production in productions]
    return rules


def _nullable(rules: _Rules, budget: Budget) -> set[str]:
    nullable: set[str] = set()
    while fresh := {
        sort
        for sort in rules.keys() - nullable
        if any(all(i.optional or i.symbol in nullable for i in rule) for rule in rules[sort])
    }:
        budget.spend(len(rules))
        nullable |= fresh
    return nullable


def _without_empty(rules: _Rules, nullable: set[str]) -> _Rules:
    """Rules for the phrases that are not empty: one for each item that can be the first."""
    result: dict[str, list[tuple[_Item, ...]]] = {sort: [] for sort in rules}
    for sort, alternatives in rules.items():
        for rule in alternatives:
            items = [_Item(i.symbol, i.optional or i.symbol in nullable) for i in rule]
            for index, first in enumerate(items):
                result[sort].append((_Item(first.symbol), *items[index + 1 :]))
                if not first.optional:
                    break
    return result


def _left_cycles(rules: _Rules, budget: Budget) -> dict[str, list[str]]:
    """For each left-recursive sort, the sorts that can both start it and start with it."""
    firsts = {sort: {rule[0].symbol for rule in rules[sort]} & rules.keys() for sort in rules}

    def corners(sort: str) -> set[str]:
        budget.spend()
        return firsts[sort]

    return {sort: sorted(cycle) for sort, cycle in strong_components(rules, corners).items()}


class _Network:
    """A nondeterministic automaton for each essential sort, built from its exit backward.

    The list of essential sorts grows as sorts turn out to embed themselves.
    """

    def __init__(
        self, rules: _Rules, cycles: Mapping[str, list[str]], essential: list[str], budget: Budget
    ) -> None:
        self.rules, self.cycles, self.essential, self.budget = rules, cycles, essential, budget
        self.edges: list[list[tuple[Symbol, int]]] = []
        self.ends: dict[str, tuple[int, int]] = {}  # entry and exit
        # The node that reads a symbol and goes on to a given node. Sharing these is what turns
        # recursion at the right end into a loop.
        self._entries: dict[tuple[Symbol, int], int] = {}
        self._copies: Counter[str] = Counter()
        self._pending: list[tuple[str, int, int, frozenset[str]]] = []
        for sort in essential:
            leave = self._node()
            self.ends[sort] = self._copy(sort, leave, frozenset()), leave
            while self._pending:
                self._fill(*self._pending.pop())

    def _node(self, *edges: tuple[Symbol, int]) -> int:
        self.budget.spend()
        self.edges.append(list(edges))
        return len(self.edges) - 1

    def _copy(self, sort: str, then: int, around: frozenset[str]) -> int:
        entry = self._entries[sort, then] = self._node()
        self._copies[sort] += 1
        self._pending.append((sort, entry, then, around | {sort}))
        return entry

    def _fill(self, sort: str, entry: int, then: int, around: frozenset[str]) -> None:
        """Left-corner form: a rule that starts with a sort of the cycle starts where that ends."""
        done = {member: self._node() for member in self.cycles.get(sort, ())}
        if done:
            self.edges[done[sort]].append((EMPTY, then))
            # Starting over reaches `done[sort]` again, after just one more phrase of the sort.
            self._entries[sort, done[sort]] = entry
        for member, end in (done or {sort: then}).items():
            for rule in self.rules[member]:
                corner = done.get(rule[0].symbol)
                origin, items = (entry, rule) if corner is None else (corner, rule[1:])
                self.edges[origin].append((EMPTY, self._sequence(items, end, around)))

    def _sequence(self, items: tuple[_Item, ...], then: int, around: frozenset[str]) -> int:
        for symbol, optional in reversed(items):
            entry = self._entry(symbol, then, around)
            then = self._node((EMPTY, entry), (EMPTY, then)) if optional else entry
        return then

    def _entry(self, symbol: Symbol, then: int, around: frozenset[str]) -> int:
        if (symbol, then) not in self._entries:
            if symbol in self.rules and symbol not in self.essential:
                if symbol not in around and self._copies[symbol] < _MAX_COPIES:
                    return self._copy(symbol, then, around)
                self.essential.append(symbol)
            self._entries[symbol, then] = self._node((symbol, then))
        return self._entries[symbol, then]

    def closure(self, nodes: Iterable[int]) -> frozenset[int]:
        """The nodes that empty edges reach, less those that have only empty edges."""
        seen = breadth_first(nodes, lambda n: [to for label, to in self.edges[n] if not label])
        self.budget.spend(len(seen))
        return frozenset(n for n in seen if all(label for label, _ in self.edges[n]))


def _submachine(network: _Network, sort: str, budget: Budget) -> list[Transition]:
    entry, leave = network.ends[sort]
    subsets = [network.closure([entry])]
    numbers = {subsets[0]: 0}
    transitions = [Transition(_state(sort, "end"), EMPTY, CALLER, pop=CALLER)]
    for number, subset in enumerate(subsets):
        budget.spend()
        successors = defaultdict(list)
        for node in subset:
            for label, target in network.edges[node]:
                successors[label].append(target)
        moves = {}
        for label in sorted(successors):
            following = network.closure(successors[label])
            if following not in numbers:
                numbers[following] = len(subsets)
                subsets.append(following)
            moves[label] = _state(sort, numbers[following])
        transitions += _moves(sort, number, moves, leave in subset, network.rules)
    return transitions


def _moves(
    sort: str, number: int, moves: Mapping[Symbol, Symbol], ends: bool, rules: _Rules
) -> Iterator[Transition]:
    state = reader = _state(sort, number)
    calls = [label for label in moves if label in rules]
    if (calls or ends) and len(calls) < len(moves):
        # A transition that reads would shut out the empty ones, so it goes behind one.
        reader = f"{state}'"
        yield Transition(state, EMPTY, reader)
    if ends:
        yield Transition(state, EMPTY, _state(sort, "end"))
    for label, target in moves.items():
        if label in rules:
            yield Transition(state, EMPTY, _state(label, 0), push=target)
        else:
            yield Transition(reader, label, target)


def _state(sort: str, label: int | str) -> Symbol:
    return f"{sort}.{label}"
