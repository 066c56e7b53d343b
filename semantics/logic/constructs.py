"""The helper relations that stand for one construct of a rule, so that messages can name it."""

from __future__ import annotations

from semantics.logic.clauses import Relation


class Conditional(Relation):
    """An `if`. Its first argument is the condition, and it has a clause for each branch."""


class ForEach(Relation):
    """An `each`. Its first clause ends the lists, and its last takes one item of each."""
