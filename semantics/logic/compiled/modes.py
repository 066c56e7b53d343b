"""Which arguments of a relation are known, and why it may have no code for that."""

from __future__ import annotations

from typing import NamedTuple

from lambda_machine.core.sorts import Sort
from semantics.logic.clauses import Clause, Goal, Relation


class Unmoded(Exception):
    """The text says why a relation has to be left to the search engine."""


class UnmodedIn(Unmoded):
    """One whose text names the relation already."""


class LeavesUnknown(Unmoded):
    """A rule gives or hands on a value that is not known yet."""


class Mode(NamedTuple):
    """A relation, and which of its arguments are known.

    `wanted` are sorts that the outputs are to be tested for, so that the caller need not.
    """

    relation: Relation
    known: tuple[bool, ...]
    wanted: tuple[Sort | None, ...] = ()


def forwards(relation: Relation) -> Mode:
    return Mode(relation, tuple(index < relation.inputs for index in range(relation.arity)))


def intended(relation: Relation) -> Mode:
    """The mode that a judgment declares, or that its uses show."""
    return Mode(relation, relation.mode)


def rule_of(clause: Clause, goal: Goal | None = None) -> str:
    """How a message names a clause, with the line of one of its goals."""
    span = (goal.span if goal else None) or clause.span
    rule = f"rule {clause.name}" if clause.name else "a goal"
    return f"{rule}{f' (line {span.line})' if span else ''}"
