"""Recognition: a breadth-first search of configurations, each with its own machine."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from grammars.automata.actions import Edit, perform
from grammars.automata.automaton import Automaton
from grammars.automata.transition_table import Machine
from grammars.automata.transitions import (
    CALLER,
    EACH,
    EMPTY,
    Symbol,
    Transition,
    family_of,
    is_text,
    quote,
)
from grammars.support.budget import Budget


@dataclass(frozen=True)
class Accepted:
    """The verdict that some run accepts the input."""

    pass


@dataclass(frozen=True)
class Rejected:
    """Where the branch that read furthest came to a stop."""

    position: int  # how many characters, or tokens, of the input it consumed
    found: Symbol | None  # the next symbol, or None at the end
    pushed_back: bool  # whether the automaton made `found` itself, from what it had read
    expected: frozenset[Symbol]
    could_end: bool


Outcome: TypeAlias = Accepted | Rejected


class Step(NamedTuple):
    """One transition of a run, with the edits that its adaptive actions made."""

    position: int  # before the step
    transition: Transition
    state: Symbol  # after the step
    before: tuple[Edit, ...]
    after: tuple[Edit, ...]
    abandoned: bool  # its before-action removed it, so only the edits happened


@dataclass(frozen=True)
class Trace:
    """The path of an accepting branch, or else of the one that read furthest."""

    automaton: Automaton
    outcome: Outcome
    steps: tuple[Step, ...]
    machine: Machine  # at the end of the path


def recognize(automaton: Automaton, text: str | Sequence[Symbol], budget: Budget) -> Outcome:
    """Run on the characters of a string, or on a list of symbols. `OutOfBudget` is undecided."""
    return _Search(automaton, text, budget, tracing=False).run().outcome


def trace(automaton: Automaton, text: str | Sequence[Symbol], budget: Budget) -> Trace:
    """Like `recognize`, keeping the path."""
    return _Search(automaton, text, budget, tracing=True).run()


# State, stack, symbols pushed back, position, machine. Plain tuples: millions are made.
_Configuration: TypeAlias = tuple[Symbol, int, int, int, Machine]
_Path: TypeAlias = "tuple[Step, _Path] | None"
# The count of generated symbols is no part of a configuration: it only affects their names.
_Branch: TypeAlias = tuple[_Configuration, int, _Path]


class _Stacks:
    """Numbers each distinct stack, so that stacks compare in constant time. 0 is the empty one."""

    def __init__(self) -> None:
        self.cells: list[tuple[Symbol, int]] = [(EMPTY, 0)]
        self._numbers: dict[tuple[Symbol, int], int] = {}

    def push(self, symbol: Symbol, stack: int) -> int:
        number = self._numbers.setdefault((symbol, stack), len(self.cells))
        if number == len(self.cells):
            self.cells.append((symbol, stack))
        return number


class _Search:
    """The search for a run that accepts one input."""

    def __init__(
        self, automaton: Automaton, text: str | Sequence[Symbol], budget: Budget, tracing: bool
    ) -> None:
        self.automaton = automaton
        self.input = [*(map(quote, text) if isinstance(text, str) else text), EMPTY]
        self.budget = budget
        self.tracing = tracing
        self.stacks = _Stacks()

    def read(self, branches: Iterable[_Branch], symbol: Symbol) -> list[_Branch]:
        """The branches that consume one more symbol, and then all that they push back."""
        self.input = [symbol, EMPTY]
        return [
            ((state, stack, 0, 0, machine), generated, None)
            for (state, stack, pushed, position, machine), generated, _ in self._reached(branches)
            if position and not pushed
        ]

    def accepts(self, branches: Iterable[_Branch]) -> bool:
        """Whether one of the branches accepts if the input ends here."""
        self.input = [EMPTY]
        return any(
            state in self.automaton.finals and not stack and not pushed
            for (state, stack, pushed, _, _), _, _ in self._reached(branches)
        )

    def _reached(self, branches: Iterable[_Branch]) -> Iterator[_Branch]:
        pending, seen = list(branches), set()
        for branch in pending:
            configuration = _, _, pushed, position, _ = branch[0]
            if configuration not in seen:
                seen.add(configuration)
                yield branch
                if pushed or not position:
                    self._advance(branch, pending)

    def run(self) -> Trace:
        """Advance all branches in turn, until one accepts or none has a new configuration."""
        finals, end = self.automaton.finals, len(self.input) - 1
        frontier: list[_Branch] = [
            ((self.automaton.start, 0, 0, 0, self.automaton.machine), 0, None)
        ]
        seen: dict[int, dict[_Configuration, _Branch]] = {}  # by position
        oldest = 0
        while frontier:
            following: list[_Branch] = []
            hindmost = end
            for branch in frontier:
                configuration = branch[0]
                state, stack, pushed, position, _ = configuration
                if position < hindmost:
                    hindmost = position
                if position not in seen:
                    seen[position] = {}
                if seen[position].setdefault(configuration, branch) is not branch:
                    continue
                if position == end and not stack and not pushed and state in finals:
                    return self._trace(Accepted(), branch)
                self._advance(branch, following)
            # No branch moves backward, so what lies behind all of them cannot come again.
            while oldest < hindmost:
                del seen[oldest]
                oldest += 1
            frontier = following
        furthest = seen[max(seen)]
        last = next(reversed(furthest.values()))
        return self._trace(self._rejection(last[0], furthest), last)

    def _advance(self, branch: _Branch, following: list[_Branch]) -> None:
        (state, stack, pushed, position, machine), _, _ = branch
        cells = self.stacks.cells
        symbol = cells[pushed][0] if pushed else self.input[position]
        for transition in machine.choices(state, symbol, cells[stack][0]):
            self.budget.spend()
            following.append(self._apply(transition, branch))

    def _apply(self, transition: Transition, branch: _Branch) -> _Branch:
        """The branch after a transition and its actions; a before-action may cancel the move."""
        (state, stack, pushed, start, machine), generated, path = branch
        _, read, target, unread, pop, push, before, after = transition
        position, abandoned = start, False
        early: list[Edit] | None = [] if self.tracing else None
        late: list[Edit] | None = [] if self.tracing else None
        if before:
            machine, generated = perform(
                self.automaton, before, machine, generated, self.budget, early
            )
            abandoned = read not in machine.symbols(family_of(transition).shape)
        if not abandoned:
            stacks = self.stacks
            state = stacks.cells[stack][0] if target == CALLER else target
            if pop:
                stack = stacks.cells[stack][1]
            if push:
                stack = stacks.push(push, stack)
            if read != unread:  # a look-ahead leaves the input as it is
                if read and pushed:
                    pushed = stacks.cells[pushed][1]
                elif read:
                    position += 1
                if unread:
                    pushed = stacks.push(unread, pushed)
            if after:
                machine, generated = perform(
                    self.automaton, after, machine, generated, self.budget, late
                )
        if early is not None and late is not None:
            path = Step(start, transition, state, tuple(early), tuple(late), abandoned), path
        return (state, stack, pushed, position, machine), generated, path

    def _rejection(self, last: _Configuration, furthest: Iterable[_Configuration]) -> Rejected:
        _, _, pushed, position, _ = last
        found = self.stacks.cells[pushed][0] if pushed else self.input[position]
        expected: set[Symbol] = set()
        could_end = False
        for state, stack, other_pushed, _, machine in furthest:
            if other_pushed != pushed:
                continue
            could_end |= not stack and state in self.automaton.finals
            top = self.stacks.cells[stack][0]
            for shape, symbols in machine.leaving(state):
                # A look-ahead that fired only put the decision off to a later state.
                put_off = shape.unread == EACH and found in symbols
                if shape.read and shape.can_pop(top) and not put_off:
                    expected |= symbols
        expected.discard(found)
        if pushed and not is_text(found):
            # A token was refused, so the characters that a lexer would take are beside the point.
            expected = {symbol for symbol in expected if not is_text(symbol)} or expected
        return Rejected(position, found or None, bool(pushed), frozenset(expected), could_end)

    def _trace(self, outcome: Outcome, branch: _Branch) -> Trace:
        (*_, machine), _, path = branch
        steps = []
        while path is not None:
            step, path = path
            steps.append(step)
        return Trace(self.automaton, outcome, tuple(reversed(steps)), machine)


@dataclass(frozen=True)
class Prefix:
    """The branches that have read some symbols, and wait for the next."""

    search: _Search
    branches: Sequence[_Branch]

    @staticmethod
    def empty(automaton: Automaton, budget: Budget) -> Prefix:
        start = (automaton.start, 0, 0, 0, automaton.machine)
        return Prefix(_Search(automaton, (), budget, tracing=False), [(start, 0, None)])

    @property
    def states(self) -> frozenset[Symbol]:
        return frozenset(configuration[0] for configuration, _, _ in self.branches)

    def then(self, symbol: Symbol) -> Prefix | None:
        self.search.budget.spend()
        branches = self.search.read(self.branches, symbol)
        return Prefix(self.search, branches) if branches else None

    def is_accepted(self) -> bool:
        return self.search.accepts(self.branches)
