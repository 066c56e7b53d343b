"""Determinism analysis: the clauses of one mode as a single tree of decisions.

A step that several clauses share is taken once, and a test sends each clause to the side where it
can still hold. So rules that exclude each other leave no trace of a choice. Where two may both
hold, both are followed, and if their results then differ, the call is handed to search.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import Value
from lambda_machine.compiler.ir import Alternative, Cases, NeedsSearch, UniqueChoice
from lambda_machine.core.patterns import disjoint
from lambda_machine.core.primitives import (
    Pure,
)
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Apply, Call, Let, Name, Prim, Term, subterms
from lambda_machine.core.values import identical
from semantics.logic.compiled.steps import Done, Evaluate, Step, Test

Row = Sequence[Step]
_MAX_DECISIONS = 1500  # rules that no test settles are copied, which can be exponential


class TooLarge(Exception):
    """A tree has taken more than `_MAX_DECISIONS`."""


def _agreed(first: Value, *others: Value) -> Value:
    for other in others:
        if not identical(first, other):
            raise NeedsSearch
    return first


AGREED = Pure("agreed", _agreed, is_idempotent=True)


class Decisions:
    """Builds the tree of one mode.

    `has_rivals` says whether it makes a call while another rule may still apply.
    """

    def __init__(self, complaint: str) -> None:
        self.complaint = complaint
        self.has_rivals = False
        self._count = 0

    def tree(self, rows: Sequence[Row]) -> Term:
        """The term that takes the remaining steps of these rows, one row for each clause."""
        self._count += 1
        if self._count > _MAX_DECISIONS:
            raise TooLarge
        if not rows:
            return Cases((), (), self.complaint)
        # Tests of what a value is come before those of its sort, and both before any work.
        tests = [step for row in rows for step in _leading_tests(row)[:1]]
        if tests:
            return self._test(next((t for t in tests if not _is_sort_test(t)), tests[0]), rows)
        if len(rows) > 1:
            rows = [self._reduced_to_names(row) for row in rows]
        step = next((row[0] for row in rows if isinstance(row[0], Evaluate)), None)
        if step is None:
            results = [row[0].result for row in rows if isinstance(row[0], Done)]
            return results[0] if len(results) == 1 else Prim(AGREED, tuple(results))
        sharing = [isinstance(row[0], Evaluate) and row[0].name == step.name for row in rows]
        after = [
            row[1:] if shares else _without(row, step)
            for row, shares in zip(rows, sharing, strict=True)
        ]
        if step.is_list:
            return UniqueChoice(step.term, Name(step.name), self.tree(after), span=step.term.span)
        if all(sharing):
            return Let(Name(step.name), step.term, self.tree(after))
        self.has_rivals |= any(isinstance(term, Call | Apply) for term in subterms(step.term))
        rivals = [row for row in rows if _without(row, step) == list(row)]
        succeeds = Alternative((), ((Name(step.name), step.term),), self.tree(after))
        return Cases((), (succeeds, Alternative((), (), self.tree(rivals))), self.complaint)

    def _reduced_to_names(self, row: Row) -> Row:
        """With rivals, a row's last work must be a step that can fail alone."""
        first = row[0]
        if isinstance(first, Done) and not isinstance(first.result, Name):
            whole = first.result
        elif isinstance(first, Evaluate) and first.is_list:
            whole = self.tree([row])
        else:
            return row
        self._count += 1
        name = f"result#r{self._count}"
        return [Evaluate(name, whole), Done(Name(name))]

    def _test(self, test: Test, rows: Sequence[Row]) -> Term:
        passing, failing = [], []
        for row in rows:
            others = [step for step in _leading_tests(row) if step.subject == test.subject]
            if not any(disjoint(test.pattern, other.pattern) for other in others):
                passing.append([step for step in row if not _is_same(step, test)])
            if not any(other.key == test.key for other in others):
                failing.append(row)
        alternatives = [Alternative((test.pattern,), (), self.tree(passing))]
        if failing:
            rest = self.tree(failing)
            is_chain = isinstance(rest, Cases) and [
                getattr(s, "name", None) for s in rest.subjects
            ] == [test.subject]
            alternatives += (
                rest.alternatives
                if is_chain and isinstance(rest, Cases)
                else [Alternative((Name("_"),), (), rest)]
            )
        return Cases((Name(test.subject),), tuple(alternatives), self.complaint)


def _leading_tests(row: Row) -> list[Test]:
    tests = []
    for step in row:
        if not isinstance(step, Test):
            break
        tests.append(step)
    return tests


def _without(row: Row, done: Evaluate) -> list[Step]:
    return [step for step in row if not (isinstance(step, Evaluate) and step.name == done.name)]


def _is_same(step: Step, test: Test) -> bool:
    return isinstance(step, Test) and (step.subject, step.key) == (test.subject, test.key)


def _is_sort_test(test: Test) -> bool:
    return isinstance(test.key, Sort)
