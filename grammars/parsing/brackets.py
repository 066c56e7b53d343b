"""What a grammar can put around a phrase, and where the phrase's neighbours call for it."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple, TypeAlias

from grammars.parsing.grammar import Grammar, Production, Slot, Winner

# The productions with no constructor that a phrase passes through, outermost first. Injections,
# which have no tokens, are left out.
Route: TypeAlias = tuple[Production, ...]

# For a phrase that has no brackets in its grammar: such a text is for people, and will not parse.
PARENTHESES: Route = (Production("", ("(", Slot(""), ")"), None),)
_MINUS = "-"


class Follower(NamedTuple):
    """The production that goes on after a phrase, at the symbol in this `position`."""

    production: Production
    position: int


class Brackets:
    """The routes between the sorts of one grammar. It owns the caches of questions about them."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self._routes = cache(self._routes_to)
        self._at_edge = cache(grammar.at_edge)
        self.around = cache(self._around)
        self.needed = cache(self._needed)
        self.lists = cache(self._lists)
        self.tokens = cache(self._tokens)
        self.negation = cache(self._negation)
        self.reads_as_difference = cache(self._reads_as_difference)

    def route(self, outer: str, inner: str) -> Route | None:
        """The shortest route by which a phrase of `inner` is one of `outer`."""
        return self._routes(outer).get(inner)

    def _passing(self, sort: str) -> list[Production]:
        productions = self.grammar.by_sort.get(sort, ())
        return [p for p in productions if p.constructor is None and not p.slots[0].repeat]

    def _routes_to(self, outer: str) -> dict[str, Route]:
        """The best route from each sort that has one, by relaxing until none improves."""
        routes: dict[str, Route] = {outer: ()}
        for sort in (pending := [outer]):
            for production in self._passing(sort):
                inner = production.slots[0].sort
                route = routes[sort] if production.is_injection else (*routes[sort], production)
                if inner not in routes or _cost(route) < _cost(routes[inner]):
                    routes[inner] = route
                    pending.append(inner)
        return routes

    def _around(self, outer: str, inner: str) -> tuple[Route, ...]:
        """The routes with more tokens than the shortest, or with others, best first."""
        found = [
            (*before, production, *after)
            for sort, before in self._routes(outer).items()
            for production in self._passing(sort)
            if not production.is_injection
            if (after := self.route(production.slots[0].sort, inner)) is not None
        ]
        shortest = self.route(outer, inner)
        return tuple(sorted(dict.fromkeys(r for r in found if r != shortest), key=_cost))

    def _lists(self, sort: str) -> list[Production]:
        """The productions with no constructor by which a list is a phrase of `sort`."""
        productions = [p for s in self._routes(sort) for p in self.grammar.by_sort.get(s, ())]
        return [p for p in productions if p.constructor is None and p.slots[0].repeat]

    def _tokens(self, sort: str) -> list[str]:
        """The sorts of the tokens that pass through to `sort`, nearest first."""
        routes = self._routes(sort)
        return sorted(filter(self.grammar.is_token, routes), key=lambda kind: _cost(routes[kind]))

    def _negation(self, sort: str, own: str) -> Production | None:
        """The prefix minus that can stand in a place for `sort`, before a phrase of `own`."""
        for inner in self._routes(sort):
            for production in self.grammar.by_sort.get(inner, ()):
                match production.symbols:
                    case (str(sign), Slot(operand, "")) if sign == _MINUS:
                        if production.constructor and self.route(operand, own) == ():
                            return production
        return None

    def _reads_as_difference(self, leader: Production) -> bool:
        """Whether a minus sign at the start of its last slot would look like a subtraction."""
        return isinstance(leader.symbols[-2], Slot) and any(
            _MINUS in production.symbols[1:] for production in self.grammar.productions
        )

    def _needed(
        self,
        sort: str,
        production: Production,
        leader: Production | None,
        follower: Follower | None,
    ) -> Route:
        """The brackets that a phrase needs between these neighbours, going by precedence alone."""
        symbols = production.symbols
        if len(symbols) < 2:
            return ()
        if self.route(sort, production.sort) is None:  # precedence knows nothing of its place
            if isinstance(symbols[0], Slot) or isinstance(symbols[-1], Slot):
                return PARENTHESES
        if not self._clashes(production, leader, follower):
            return ()
        return next(iter(self.around(sort, production.sort)), PARENTHESES)

    def _clashes(
        self, production: Production, leader: Production | None, follower: Follower | None
    ) -> bool:
        winner, name = self.grammar.precedence.winner, production.constructor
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
            and right.sort in self._at_edge(last.sort, 0)
            and left.sort in self._at_edge(first.sort, -1)
        )


def _cost(route: Route) -> tuple[int, int]:
    """A program cannot use run-time syntax, so any route without it is better."""
    return sum(production.internal for production in route), len(route)
