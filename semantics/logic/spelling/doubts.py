"""Notices where a search has spelt a bound name in a way that another order of goals would not.

`bound_names/givers.py` settles every spelling that follows from the inputs. The run has two more:

- A term that a goal takes as input is unknown, and takes the spelling of the first term that it
  meets. If a rule may see that, a query lacks the other spellings. A run, which does not ask for
  the unknown, is in doubt once it meets another, or if no result comes.
- A rule carries a name to an output and leaves the scope unknown. The answer stands for any name
  there, but the term has one, and so cannot be unified with a term in which that name is free.

Either makes a search incomplete. Both tests err on that side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import compress

from grammars.terms.alpha import apart
from grammars.terms.names import strings_in
from grammars.terms.trees import Node, Value, subvalues, unknowns, walk
from lambda_machine.core.terms import Name, Term, free_names
from lambda_machine.core.values import identical
from semantics.logic.clauses import Clause, Compute, Invoke, Relation, Role
from semantics.logic.spelling import may_be_spelt, may_hold_binders


def carried_to(clause: Clause) -> tuple[Term, ...]:
    """Pairs in one row: a term, and one that a clause gives its bound names, if that has none."""
    goals = [
        goal for goal in clause.body if isinstance(goal, Compute) and goal.primitive.apply is apart
    ]
    return tuple([t for goal in goals for term in goal.args[1:-1] for t in (goal.args[-1], term)])


def not_given(relation: Relation, clause: Clause) -> list[Term]:
    """The variables that may hold binders, and that a goal takes as input before any gives them."""
    if relation.is_dataflow or (relation.role is Role.HELPER and relation.inputs):
        return []  # each value has one definition, or the caller's clause answers for it
    met, found = set(free_names(*_taken(relation, clause.head))), list[str]()
    for goal in clause.body:
        if isinstance(goal, Invoke):
            inputs = free_names(*_inputs(goal))
            found += may_be_spelt(clause, [name for name in inputs if name not in met])
        met |= free_names(*goal.args).keys()
    return [Name(name) for name in found]


def _taken(relation: Relation, args: Sequence[Term]) -> list[Term]:
    """The inputs. A last slot that is only taken for one, by its uses, may well be unknown."""
    return list(compress(args[: relation.inputs], relation.mode))


def _inputs(goal: Invoke) -> Sequence[Term]:
    """An `or` or an `each` has all its variables for inputs, and may yet give some of them."""
    relation = goal.relation
    if relation.role is not Role.HELPER or relation.name not in ("or", "each"):
        return _taken(relation, goal.args)
    found: list[Term] = []
    for clause in relation.clauses:
        calls = [inner for inner in clause.body if isinstance(inner, Invoke)]
        for index, call in enumerate(calls):
            taken = free_names(*_inputs(call)) if call.relation is not relation else {}
            given = free_names(*[arg for earlier in calls[:index] for arg in earlier.args])
            pairs = zip(clause.head, goal.args, strict=True)
            found += [
                arg for term, arg in pairs if free_names(term).keys() & taken.keys() - {*given}
            ]
    return found


class SpellingDoubts:
    """What one search has done with bound names. `reason` says why it is incomplete, if it is."""

    def __init__(self, sees_names: Callable[[], bool], is_query: bool) -> None:
        self.sees_names, self.is_query = sees_names, is_query
        self.has_unknown_term = self._has_spelt = False
        self.carried: set[str] = set()
        self.reason: str | None = None

    @property
    def is_watching(self) -> bool:
        """Whether it must be shown the known terms that are unified."""
        return self.has_unknown_term and self.reason is None and self.sees_names()

    def note_inputs(self, inputs: Iterable[Value]) -> None:
        """A search starts from these, or they are the values of a clause's `not_given`."""
        if not self.has_unknown_term:
            sorts = [unknown.sort for unknown in unknowns(*inputs)]
            self.has_unknown_term = any(sort and may_hold_binders(sort) for sort in sorts)

    def note_carried(self, terms: Iterable[Value]) -> None:
        """A clause has ended, and these are the values of its `carried_to`."""
        row = list(terms)
        for source, term in zip(row[::2], row[1::2], strict=True):
            for node in subvalues(term) if unknowns(term) else ():
                if type(node) is Node and node.con.binds and unknowns(node):
                    self.carried |= _bound_by(node) & strings_in(*_binders(source))

    def note_bound(self, value: Value) -> None:
        """An unknown has been given this value."""
        if not self._has_spelt and self.is_watching:
            nodes = [part for part in subvalues(value) if type(part) is Node and part.con.binds]
            self._has_spelt = any(map(_bound_by, nodes))
            if self._has_spelt and self.is_query:
                self._doubt_spelling()

    def note_no_answer(self) -> str | None:
        """The search has ended with none. Gives the `reason`."""
        if self._has_spelt and self.reason is None:
            self._doubt_spelling()
        return self.reason

    def note_equal(self, left: Value, right: Value) -> None:
        if self.is_watching and not identical(left, right):
            self._doubt_spelling()

    def note_binders(self, left: Node, right: Value, may_be_equal: bool) -> None:
        """Two terms with unknowns are being unified, and the first is a binder."""
        if type(right) is not Node or right.con.name != left.con.name:
            return
        ours, theirs = _bound_by(left), _bound_by(right)
        if may_be_equal:
            if ours and theirs and ours != theirs and self.is_watching:
                self._doubt_spelling()
            return
        for node, own, other in ((left, ours, right), (right, theirs, left)):
            if (names := own & self.carried & strings_in(other)) and unknowns(node):
                self.reason = (
                    f"a rule gave the bound name `{min(names)}` to a term that was partly unknown,"
                    " and that name is free in another"
                )

    def _doubt_spelling(self) -> None:
        self.reason = "an unknown term could have other bound names, and a rule may see them"


def _binders(value: Value) -> list[Value]:
    """The slots of a term's root that hold the names that it binds."""
    node = walk(value)
    return [walk(node.args[b.source]) for b in node.con.binders] if type(node) is Node else []


def _bound_by(node: Node) -> set[str]:
    return strings_in(*_binders(node))
