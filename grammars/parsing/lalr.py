"""LALR(1) tables that keep the conflicts which precedence does not settle.

Lark builds the automaton and its lookaheads. Its own driver shifts silently on a conflict, so the
actions are made here and run by `parser` and `glr`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from grammars.parsing.grammar import Grammar, Production, Slot, Symbol, Winner
from grammars.parsing.lexer import END, literal_kind

ListStep = Literal["empty", "first", "next", "run", "same"]


@dataclass(frozen=True, eq=False)
class Rule:
    """A production, a step in reading a list, or with neither, a metavariable as a phrase."""

    head: str
    body: tuple[str, ...]
    production: Production | None = None
    step: ListStep | None = None

    @property
    def constructor(self) -> str | None:
        return self.production.constructor if self.production else None


Action: TypeAlias = int | Rule  # shift into a state, or reduce
ACCEPT = -1


@dataclass
class State:
    """One row of the table: the next state by sort, and the actions by kind of token."""

    goto: dict[str, int] = field(default_factory=dict)
    every: dict[str, tuple[Action, ...]] = field(default_factory=dict)  # before precedence
    kept: dict[str, tuple[Action, ...]] = field(default_factory=dict)  # after it
    # Where just one is kept. A metavariable's tuple of kinds is looked up too, and never found.
    sole: dict[str | tuple[str, ...], Action] = field(default_factory=dict)
    winners: dict[tuple[str, Rule], Winner] = field(default_factory=dict)


def phrase_kind(sort: str) -> str:
    """The terminal of a metavariable that stands for a phrase of a syntax sort."""
    return f"<{sort}>"


def run_kind(sort: str) -> str:
    """The terminal of a metavariable that stands for a run of items in a list."""
    return f"<{sort}...>"


def _name(symbol: Symbol) -> str:
    if isinstance(symbol, str):
        return literal_kind(symbol)
    return f"{symbol.sort}{symbol.repeat}{symbol.separator or ''}"


def _list_rules(slot: Slot) -> Iterator[Rule]:
    head, item, run = _name(slot), slot.sort, run_kind(slot.sort)
    if slot.repeat != "+":
        yield Rule(head, (), step="empty")
    if slot.repeat == "*":
        some = Slot(slot.sort, "+", slot.separator)
        yield Rule(head, (_name(some),), step="same")
        yield from _list_rules(some)
        return
    yield Rule(head, (item,), step="first")
    yield Rule(head, (run,), step="run")
    if slot.repeat == "+":
        before = (head, literal_kind(slot.separator)) if slot.separator else (head,)
        yield Rule(head, (*before, item), step="next")
        yield Rule(head, (*before, run), step="run")


def _rules(grammar: Grammar, internal: bool) -> list[Rule]:
    rules = [Rule(sort, (phrase_kind(sort),)) for sort in grammar.by_sort]
    lists: dict[tuple[str, tuple[str, ...]], Rule] = {}
    for production in grammar.productions:
        if internal or not production.internal:
            rules.append(Rule(production.sort, tuple(map(_name, production.symbols)), production))
            for slot in production.slots:
                if slot.repeat:
                    lists |= {(rule.head, rule.body): rule for rule in _list_rules(slot)}
    return rules + list(lists.values())


class Table:
    """The states for all the sorts of a grammar, with a start state for each."""

    def __init__(self, grammar: Grammar, internal: bool) -> None:
        self.grammar = grammar
        self._injected = {sort: grammar.injected(sort) for sort in grammar.by_sort}
        analysis, self._ours = _analyse(_rules(grammar, internal), list(grammar.by_sort))
        self._first = {
            symbol.name: {terminal.name for terminal in first}
            for symbol, first in analysis.FIRST.items()
        }
        self._nullable = {symbol.name for symbol in analysis.NULLABLE}
        self._order = {
            rule: index for index, rules in enumerate(self._ours.values()) for rule in rules
        }
        numbers = {items: number for number, items in enumerate(analysis.lr0_itemsets)}
        self.starts = {sort: numbers[items] for sort, items in analysis.lr0_start_states.items()}
        self.states = [self._state(items, numbers) for items in numbers]
        for sort, start in self.starts.items():
            final = self.states[self.states[start].goto[sort]]
            final.kept[END] = final.every[END] = (ACCEPT, *final.every.get(END, ()))
        for state in self.states:
            state.sole = {kind: kept[0] for kind, kept in state.kept.items() if len(kept) == 1}
        self.has_conflicts = any(
            len(actions) > 1 for state in self.states for actions in state.every.values()
        )
        self.uses_precedence = any(state.kept != state.every for state in self.states)

    def _state(self, items: Any, numbers: dict[object, int]) -> State:
        """The actions of one of Lark's item sets, which are untyped."""
        state = State()
        for symbol, target in items.transitions.items():
            if symbol.is_term:
                state.every[symbol.name] = state.kept[symbol.name] = (numbers[target],)
            else:
                state.goto[symbol.name] = numbers[target]
        started = [
            (rule, item.index)
            for item in items.kernel
            if not item.is_satisfied
            for rule in self._ours.get(item.rule, ())
        ]
        for terminal, theirs in items.lookaheads.items():
            kind = terminal.name
            reductions = [rule for their in theirs for rule in self._ours[their]]
            reductions.sort(key=self._order.__getitem__)
            shift = state.every.get(kind, ())
            state.every[kind] = state.kept[kind] = (*shift, *reductions)
            if shift:
                shifting = [(rule, dot) for rule, dot in started if self._goes_on(rule, dot, kind)]
                self._settle(state, kind, reductions, shifting)
        return state

    def _goes_on(self, rule: Rule, dot: int, kind: str) -> bool:
        for symbol in rule.body[dot:]:
            if kind in self._first[symbol]:
                return True
            if symbol not in self._nullable:
                break
        return False

    def _settle(
        self, state: State, kind: str, reductions: list[Rule], shifting: list[tuple[Rule, int]]
    ) -> None:
        winner = self.grammar.precedence.winner
        against_shift = 0
        for reduction in reductions:
            verdicts = {winner(reduction.constructor, rule.constructor) for rule, _ in shifting}
            if len(verdicts) != 1 or (verdict := verdicts.pop()) is None:
                continue
            state.winners[kind, reduction] = verdict
            # The loser goes at once only where the winner can read whatever it could.
            if verdict is Winner.RIGHT:
                if any(self._extends(reduction, rule, dot) for rule, dot in shifting):
                    state.kept[kind] = tuple(a for a in state.kept[kind] if a is not reduction)
            elif all(self._is_operand(reduction, rule, dot) for rule, dot in shifting):
                against_shift += 1
        if against_shift == len(reductions):
            state.kept[kind] = tuple(reductions)

    def _is_operand(self, finished: Rule, operator: Rule, dot: int) -> bool:
        return dot == 1 and finished.head in self._injected.get(operator.body[0], ())

    def _extends(self, finished: Rule, rule: Rule, dot: int) -> bool:
        return dot == 1 or rule.body[:dot] == finished.body


def _analyse(rules: list[Rule], starts: list[str]) -> tuple[Any, dict[Any, list[Rule]]]:
    """Lark's untyped analysis, and our rules for each of Lark's."""
    from lark import grammar as lark
    from lark.common import ParserConf
    from lark.parsers.lalr_analysis import LALR_Analyzer

    heads = {rule.head for rule in rules}
    ours: dict[lark.Rule, list[Rule]] = {}  # to Lark, productions with the same symbols are one
    for rule in rules:
        body = [lark.NonTerminal(s) if s in heads else lark.Terminal(s) for s in rule.body]
        ours.setdefault(lark.Rule(lark.NonTerminal(rule.head), body), []).append(rule)
    analysis: Any = LALR_Analyzer(ParserConf(list(ours), {}, starts))
    analysis.compute_lr0_states()
    analysis.compute_reads_relations()
    analysis.compute_includes_lookback()
    analysis.compute_lookaheads()
    return analysis, ours
