"""Finds the clauses that their first tests set apart from all the others.

A tree of decisions takes each test once, but copies the clauses that it does not settle, and so
may grow too large although no two clauses overlap. A guard of its own for each clause repeats
tests, and copies nothing. Once such a guard holds, no other clause can.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lambda_machine.core.patterns import disjoint
from lambda_machine.core.terms import Apply, Call, Name, Prim, Term, subterms
from semantics.logic.compiled.decision_tree import Row
from semantics.logic.compiled.listings import LAST, listed_items
from semantics.logic.compiled.steps import Evaluate, Test

_LONGEST_GUARD = 60  # steps; each is a level of indentation, of which Python allows 100


class Requirements:
    """The patterns that the values of a row must match, by those tests that need no call."""

    def __init__(self, row: Row) -> None:
        self._patterns: dict[str, list[Term]] = {}
        self._ends: dict[str, list[Term]] = {}  # of a list: its last items, the very last first
        opened: dict[str, Sequence[Term]] = {}
        # The tests of a value's parts follow its own, so going backwards they can be filled in.
        for step in reversed(_cheap_steps(row)):
            if isinstance(step, Test):
                pattern = step.pattern
                if pattern.children:
                    opened[step.subject] = pattern.children
                    pattern = pattern.with_children([self._of(part) for part in pattern.children])
                self._patterns.setdefault(step.subject, []).append(pattern)
            elif isinstance(step.term, Prim) and step.term.operator is LAST:
                match *step.term.args, *opened.get(step.name, ()):
                    case Name(whole), Name(rest), item:
                        self._ends[whole] = [self._of(item), *self._ends.get(rest, ())]

    def _of(self, part: Term) -> Term:
        return self._patterns.get(part.name, [part])[0] if isinstance(part, Name) else part

    def excludes(self, other: Requirements) -> bool:
        """True only if no inputs meet both."""
        return (
            self._ends_otherwise(other)
            or other._ends_otherwise(self)
            or any(
                disjoint(pattern, rival)
                for subject, patterns in reversed(self._patterns.items())
                for rival in other._patterns.get(subject, ())
                for pattern in patterns
            )
        )

    def _ends_otherwise(self, other: Requirements) -> bool:
        """Whether it wants last items of a list that the other wants whole, and without them."""
        for subject, ends in self._ends.items():
            for items in map(listed_items, other._patterns.get(subject, ())):
                if items is not None:
                    if len(items) < len(ends) or any(map(disjoint, ends, reversed(items))):
                        return True
        return False


class Separated(NamedTuple):
    """A guard that no other row can pass, and what is left to do of the rows that share it."""

    guard: tuple[tuple[Term, Term], ...]
    rows: list[Row]


def separate(rows: Sequence[Row]) -> tuple[list[Separated], list[Row]]:
    """The groups of rows that a guard sets apart, and the rows that remain."""
    needs = [Requirements(row) for row in rows]
    found, remaining = list[Separated](), list[int]()
    for group in _overlapping(needs):
        steps, after = _shared_steps([rows[index] for index in group])
        shared = Requirements(steps)
        others = [need for index, need in enumerate(needs) if index not in group]
        if others and (len(group) == 1 or all(map(shared.excludes, others))):
            found.append(Separated(tuple(map(_as_guard, steps)), after))
        else:
            remaining += group
    return found, [rows[index] for index in sorted(remaining)]


def _overlapping(needs: Sequence[Requirements]) -> list[list[int]]:
    """The indices, with those that may be met by the same inputs in one group."""
    groups: list[list[int]] = []
    for index, need in enumerate(needs):
        linked = [g for g in groups if not all(need.excludes(needs[other]) for other in g)]
        groups = [group for group in groups if group not in linked]
        groups.append(sorted([index, *(other for group in linked for other in group)]))
    return groups


def _cheap_steps(row: Row) -> list[Test | Evaluate]:
    """The first steps of a row that always end, and so may be taken for a row that then fails."""
    steps: list[Test | Evaluate] = []
    for step in row[:_LONGEST_GUARD]:
        if not (isinstance(step, Test) or (isinstance(step, Evaluate) and _is_pure(step))):
            break
        steps.append(step)
    while steps and isinstance(steps[-1], Evaluate):
        steps.pop()
    return steps


def _is_pure(step: Evaluate) -> bool:
    return not step.is_list and not any(
        isinstance(term, Call | Apply) or (isinstance(term, Prim) and not term.operator.is_pure)
        for term in subterms(step.term)
    )


def _shared_steps(rows: Sequence[Row]) -> tuple[list[Test | Evaluate], list[Row]]:
    """The cheap steps that all these rows can take first, and the rows without them."""
    shared, after = [], list(rows)
    for step in _cheap_steps(rows[0]):
        places = [_place(step, row) for row in after]
        if all(place >= 0 for place in places):
            shared.append(step)
            after = [[*row[:i], *row[i + 1 :]] for row, i in zip(after, places, strict=True)]
    return shared, after


def _place(step: Test | Evaluate, row: Row) -> int:
    """Where a row has this step among those that it can take next, or else -1."""
    if isinstance(step, Evaluate):
        return 0 if isinstance(row[0], Evaluate) and row[0].name == step.name else -1
    for index, other in enumerate(row):
        if not isinstance(other, Test):
            break
        if (other.subject, other.key) == (step.subject, step.key):
            return index
    return -1


def _as_guard(step: Test | Evaluate) -> tuple[Term, Term]:
    if isinstance(step, Test):
        return step.pattern, Name(step.subject)
    return Name(step.name), step.term
