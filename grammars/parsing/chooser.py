"""The choice among the readings of one phrase."""

from __future__ import annotations

from typing import NamedTuple

from grammars.parsing.glr import Phrase, Reading, Tree
from grammars.parsing.grammar import Winner
from grammars.parsing.lalr import Rule, Table
from grammars.parsing.lexer import Token


class _Traits(NamedTuple):
    """What counts for or against a reading before precedence does. Places are offsets."""

    omitted: int  # how many layout tokens it does without
    touching: frozenset[int]  # where it demands `nospace`
    signs: frozenset[tuple[int, Rule]]  # where one of the table's `operators` has its sign


class Chooser:
    """Drops the readings that layout, `nospace` or precedence rules out."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._best: dict[Phrase, list[Reading]] = {}
        self._traits: dict[Phrase, _Traits] = {}
        self._has_traits = table.is_lenient or table.grammar.has_nospace or bool(table.operators)

    def best(self, phrase: Phrase) -> list[Reading]:
        if len(phrase.readings) == 1:
            return phrase.readings
        if phrase not in self._best:
            readings = phrase.readings
            if self.table.grammar.precedence.lines or self._has_traits:
                unbeaten: list[Reading] = []
                for reading in readings:
                    if not any([self._beats(other, reading, phrase) for other in unbeaten]):
                        unbeaten = [r for r in unbeaten if not self._beats(reading, r, phrase)]
                        unbeaten.append(reading)
                readings = unbeaten
            self._best[phrase] = sorted(readings, key=_shape)
        return self._best[phrase]

    def _beats(self, ours: Reading, theirs: Reading, phrase: Phrase) -> bool:
        verdict = self._by_traits(ours, theirs) if self._has_traits else None
        if verdict is None:
            verdict = self._as_an_lr_parser(ours, theirs, phrase)
        return self._by_roots(ours, theirs) if verdict is None else verdict

    def _by_traits(self, ours: Reading, theirs: Reading) -> bool | None:
        """Whether `ours` omits less layout, demands more touching or wins signs; None if a tie."""
        mine, other = self._traits_of(ours), self._traits_of(theirs)
        if mine.omitted != other.omitted:
            return mine.omitted < other.omitted
        if mine.touching > other.touching or mine.touching < other.touching:
            return mine.touching > other.touching
        if mine.signs > other.signs:
            return self._take(mine.signs - other.signs, theirs)
        if other.signs > mine.signs:
            verdict = self._take(other.signs - mine.signs, ours)
            return None if verdict is None else not verdict
        return None

    def _traits_of(self, reading: Reading) -> _Traits:
        rule, children = reading
        omitted = int(rule.step == "omitted")
        touching = frozenset(children[index].start for index in rule.touching)
        signs = frozenset([(children[1].start, rule)] if rule in self.table.operators else [])
        for child in children:
            if isinstance(child, Phrase):
                if child not in self._traits:
                    self._traits[child] = self._traits_of(self.best(child)[0])
                inner = self._traits[child]
                omitted += inner.omitted
                touching, signs = touching | inner.touching, signs | inner.signs
        return _Traits(omitted, touching, signs)

    def _take(self, signs: frozenset[tuple[int, Rule]], rival: Reading) -> bool | None:
        """Whether these operators all keep their signs from a rival, or all lose them to it."""
        verdicts = set()
        for place, operator in signs:
            holder = self._holder(rival, place)
            verdicts.add(self.table.takes_sign(operator, holder) if holder else None)
        return verdicts.pop() if len(verdicts) == 1 else None

    def _holder(self, reading: Reading, place: int) -> Rule | None:
        """The outermost rule that has an operand which starts at a place."""
        while True:
            child = next((c for c in reversed(reading.children) if c.start <= place), None)
            if not isinstance(child, Phrase):
                return None
            if child.start == place:
                return reading.rule
            reading = self.best(child)[0]

    def _as_an_lr_parser(self, ours: Reading, theirs: Reading, phrase: Phrase) -> bool | None:
        """Whether `ours` wins the first shift-reduce conflict of the two; None if unsettled."""
        stack = [phrase.state]
        left: list[Rule | Tree] = []
        right: list[Rule | Tree] = []
        leading: dict[int, set[bool]] = {}  # for each token: does it start its production?

        def open_up(side: list[Rule | Tree], reading: Reading) -> None:
            side += [reading.rule, *reversed(reading.children)]
            for index, child in enumerate(reading.children):
                leading.setdefault(id(child), set()).add(index == 0)

        open_up(left, ours)
        open_up(right, theirs)
        states = self.table.states
        while left and right:
            a, b = left[-1], right[-1]
            if a is not b and (isinstance(a, Phrase) or isinstance(b, Phrase)):
                # Open the longer phrase: its first part may be the other one.
                longer = not isinstance(b, Phrase) or (isinstance(a, Phrase) and a.end >= b.end)
                side = left if longer else right
                opened = side.pop()
                assert isinstance(opened, Phrase)
                open_up(side, self.best(opened)[0])
                continue
            if a is not b:
                rule, token = (a, b) if isinstance(a, Rule) else (b, a)
                if not isinstance(rule, Rule) or not isinstance(token, Token):
                    return None
                found = {states[stack[-1]].winner(kind, rule) for kind in token.kinds}
                found.discard(None)
                return (found.pop() is Winner.LEFT) == (rule is a) if len(found) == 1 else None
            left.pop()
            right.pop()
            # One sign read as prefix and as infix is no choice between shift and reduce.
            if (isinstance(a, Token) and len(leading[id(a)]) > 1) or not self._replay(stack, a):
                return None
        return None

    def _replay(self, stack: list[int], step: Rule | Tree) -> bool:
        states = self.table.states
        if isinstance(step, Rule):
            del stack[len(stack) - len(step.body) :]
            target = states[stack[-1]].target(step.head) if stack else None
        elif isinstance(step, Phrase):
            target = states[stack[-1]].target(step.readings[0].rule.head)
        elif isinstance(step, Token):
            every = states[stack[-1]].every
            shifts = [a for k in step.kinds for a in every[k] if isinstance(a, int)]
            target = shifts[0] if shifts else None
        else:
            target = step.state
        if target is not None:
            stack.append(target)
        return target is not None

    def _by_roots(self, ours: Reading, theirs: Reading) -> bool:
        """Whether `ours` has the looser root, which decides if no shift meets a reduce: `f - 1`."""
        ours, theirs = self._past_injections(ours), self._past_injections(theirs)
        precedence = self.table.grammar.precedence
        mine, other = ours.rule.constructor, theirs.rule.constructor
        if mine is None or other is None:
            return False
        if mine in precedence.looser.get(other, ()):
            return True
        if other in precedence.looser.get(mine, ()) or not (ours.children and theirs.children):
            return False
        later = ours.children[-1].start - theirs.children[-1].start
        winner = precedence.winner(mine, other)
        return (winner is Winner.LEFT and later > 0) or (winner is Winner.RIGHT and later < 0)

    def _past_injections(self, reading: Reading) -> Reading:
        while reading.rule.constructor is None and len(reading.children) == 1:
            if not isinstance(child := reading.children[0], Phrase):
                break
            reading = self.best(child)[0]
        return reading


def _shape(reading: Reading) -> tuple[list[int], str]:
    """An order of readings that does not depend on the order in which they were found."""
    return [-child.start for child in reading.children], reading.rule.constructor or ""
