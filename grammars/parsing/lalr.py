"""LALR(1) tables that keep the conflicts which precedence does not settle.

An action is worked out when it is first needed. `parser` and `glr` run them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, TypeVar

from grammars.parsing.grammar import Grammar, Layout, Production, Slot, Symbol, Winner
from grammars.parsing.item_sets import Automaton, ItemSet
from grammars.parsing.lexer import END, literal_kind

K = TypeVar("K")
V = TypeVar("V")
Step = Literal["empty", "first", "next", "run", "same", "omitted"]


@dataclass(frozen=True, eq=False)
class Rule:
    """A production, a step in reading a list or a layout token, or a metavariable as a phrase."""

    head: str
    body: tuple[str, ...]
    production: Production | None = None
    step: Step | None = None
    touching: frozenset[int] = frozenset()  # as in its production

    @property
    def constructor(self) -> str | None:
        return self.production.constructor if self.production else None


Action: TypeAlias = int | Rule  # shift into a state, or reduce
ACCEPT = -1


class _Memo(dict[K, V]):
    """A function's results, which cost no call once they are known."""

    def __init__(self, function: Callable[[K], V]) -> None:
        self._function = function

    def __missing__(self, key: K) -> V:
        value = self[key] = self._function(key)
        return value


class State:
    """The actions of one state, by the kind of the next token."""

    def __init__(self, table: Table, items: ItemSet) -> None:
        self._table, self._items = table, items
        self.target = items.target
        self.goto = _Memo(self._goto)
        self.every = _Memo(self._every)  # before precedence
        self.kept = _Memo(self._kept)  # after it
        self.sole = _Memo(self._sole)  # None unless just one is kept

    @property
    def kinds(self) -> list[str]:
        """Those that it has an action for."""
        bits = self._items.shifts
        for _, lookahead in self._items.reductions:
            bits |= lookahead
        return [kind for kind, bit in self._table.automaton.bits.items() if bit & bits]

    def winner(self, kind: str, reduction: Rule) -> Winner | None:
        """Who wins if a reduction meets the shift of `kind`: LEFT is the reduction."""
        if reduction not in self.every[kind]:
            return None
        winner = self._table.grammar.precedence.winner
        shifting = self._shifting(kind)
        verdicts = {winner(reduction.constructor, rule.constructor) for rule, _ in shifting}
        return verdicts.pop() if len(verdicts) == 1 else None

    def _goto(self, head: str) -> int:
        target = self.target(head)
        assert target is not None
        return target

    def _every(self, kind: str) -> tuple[Action, ...]:
        bit, rules = self._table.automaton.bits.get(kind, 0), self._table.rules
        reductions = [rules[rule] for rule, lookahead in self._items.reductions if lookahead & bit]
        if not bit & self._items.shifts:
            return tuple(reductions)
        return ACCEPT if kind == END else self._goto(kind), *reductions

    def _sole(self, kind: str | tuple[str, ...]) -> Action | None:
        kept = self.kept[kind] if isinstance(kind, str) else ()
        return kept[0] if len(kept) == 1 else None

    def _shifting(self, kind: str) -> list[tuple[Rule, int]]:
        """The rules that have begun and can go on with `kind`, each with the place of its dot."""
        automaton, rules = self._table.automaton, self._table.rules
        bit = automaton.bits[kind] & self._items.shifts
        items = ((rules[rule], dot) for rule, dot in self._items.kernel)
        return [(rule, dot) for rule, dot in items if automaton.first(rule.body[dot:]).first & bit]

    def _kept(self, kind: str) -> tuple[Action, ...]:
        """The loser of a conflict goes at once only where the winner can read whatever it could."""
        every = self.every[kind]
        reductions = [action for action in every if isinstance(action, Rule)]
        if len(reductions) in (0, len(every)):
            return every
        shifting, kept, against_shift = self._shifting(kind), list(every), 0
        for reduction in reductions:
            verdict = self.winner(kind, reduction)
            if verdict is Winner.RIGHT:
                if any(_extends(reduction, rule, dot) for rule, dot in shifting):
                    kept.remove(reduction)
            elif verdict is Winner.LEFT:
                injected = self._table.injected
                if all(d == 1 and reduction.head in injected[r.body[0]] for r, d in shifting):
                    against_shift += 1
        return tuple(reductions if against_shift == len(reductions) else kept)


def _extends(finished: Rule, rule: Rule, dot: int) -> bool:
    """Whether a rule goes on from the end of a finished one, however the text is spaced."""
    return not rule.touching and (dot == 1 or rule.body[:dot] == finished.body)


def phrase_kind(sort: str) -> str:
    """The terminal of a metavariable that stands for a phrase of a syntax sort."""
    return f"<{sort}>"


def run_kind(sort: str) -> str:
    """The terminal of a metavariable that stands for a run of items in a list."""
    return f"<{sort}...>"


def _name(symbol: Symbol, is_lenient: bool) -> str:
    if isinstance(symbol, Slot):
        return f"{symbol.sort}{symbol.repeat}{symbol.separator or ''}"
    return f"{symbol}?" if is_lenient and isinstance(symbol, Layout) else literal_kind(symbol)


def _list_rules(slot: Slot, is_lenient: bool) -> Iterator[Rule]:
    head, item, run = _name(slot, is_lenient), slot.sort, run_kind(slot.sort)
    if slot.repeat != "+":
        yield Rule(head, (), step="empty")
    if slot.repeat == "*":
        some = Slot(slot.sort, "+", slot.separator)
        yield Rule(head, (_name(some, is_lenient),), step="same")
        yield from _list_rules(some, is_lenient)
        return
    yield Rule(head, (item,), step="first")
    yield Rule(head, (run,), step="run")
    if slot.repeat == "+":
        before = (head, _name(slot.separator, is_lenient)) if slot.separator else (head,)
        yield Rule(head, (*before, item), step="next")
        yield Rule(head, (*before, run), step="run")


def _omitted(token: Symbol) -> str:
    return f"without {token}"


def _bodies(production: Production, is_lenient: bool) -> list[tuple[str, ...]]:
    """A production that has both `indent` and `dedent` may omit both, but not just one."""
    symbols, pair = production.symbols, (Layout.INDENT, Layout.DEDENT)
    if not (is_lenient and all(token in symbols for token in pair)):
        return [tuple(_name(symbol, is_lenient) for symbol in symbols)]
    return [
        tuple(_name(symbol, symbol not in pair) for symbol in symbols),
        tuple(_omitted(symbol) if symbol in pair else _name(symbol, True) for symbol in symbols),
    ]


def _rules(grammar: Grammar, internal: bool, is_lenient: bool) -> list[Rule]:
    rules = [Rule(sort, (phrase_kind(sort),)) for sort in grammar.by_sort]
    lists: dict[tuple[str, tuple[str, ...]], Rule] = {}
    for production in grammar.productions:
        if internal or not production.internal:
            for body in _bodies(production, is_lenient and not production.is_only_layout):
                rules.append(Rule(production.sort, body, production, touching=production.touching))
            for slot in production.slots:
                if slot.repeat:
                    lists |= {(r.head, r.body): r for r in _list_rules(slot, is_lenient)}
    for token in sorted(grammar.layout) if is_lenient else ():
        head = _name(token, is_lenient)
        rules += [Rule(head, (literal_kind(token),), step="same"), Rule(head, (), step="omitted")]
        rules.append(Rule(_omitted(token), (), step="omitted"))
    return rules + list(lists.values())


class Table:
    """The states for all the sorts of a grammar, with a start state for each."""

    def __init__(self, grammar: Grammar, internal: bool, is_lenient: bool = False) -> None:
        """With `internal` it reads run-time syntax. If lenient, layout tokens may be omitted."""
        self.grammar, self.is_lenient = grammar, is_lenient
        self.injected = _Memo(grammar.injected)
        self.starts = {sort: number for number, sort in enumerate(grammar.by_sort)}
        roots = [Rule(f"all of {sort}", (sort, END)) for sort in self.starts]
        self.rules = roots + _rules(grammar, internal, is_lenient)
        self.automaton = Automaton([(r.head, r.body) for r in self.rules], range(len(roots)))
        self.states: dict[int, State] = _Memo(lambda n: State(self, self.automaton.states[n]))

    @cached_property
    def has_conflicts(self) -> bool:
        """Whether some state has two actions for one kind, before precedence."""
        for state in self.automaton.states:
            taken = state.shifts
            for _, lookahead in state.reductions:
                if taken & lookahead:
                    return True
                taken |= lookahead
        return False

    @property
    def uses_precedence(self) -> bool:
        return bool(self.grammar.precedence.lines) and self.has_conflicts

    @cached_property
    def postfixes(self) -> frozenset[Rule]:
        """The ranked rules like `e [ e ]` whose first sign can also start a phrase."""
        leading = {rule.body[0] for rule in self.rules if rule.body}
        return frozenset(
            rule
            for rule in self.rules
            if rule.production and rule.constructor in self.grammar.precedence.looser
            if len(symbols := rule.production.symbols) > 2 and isinstance(symbols[0], Slot)
            if isinstance(symbols[1], str) and isinstance(symbols[-1], str)
            if rule.body[1] in leading
        )
