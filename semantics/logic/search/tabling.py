"""Ends the search of a judgment that calls itself on the same arguments.

A table keeps the answers of one call and hands each to every caller, so the call runs once. That
costs memory for every call, which a plain loop must not pay. So calls that could repeat are first
only counted, and the search starts again with a table once most of them are repeats.

A table's own search knows nothing of its callers, and must guess whatever it would wait for. That
would undo all pruning where a query builds a program rule by rule, so those calls get none while
their inputs are open. If the inputs have become known since they were built, that is looked for
only in a branch that has run for long.
"""

from __future__ import annotations

from grammars.terms.trees import Unknown, Value, digest, is_ground, subvalues, walk
from lambda_machine.compiler.runtime import CallCounter
from semantics.logic.clauses import Relation
from semantics.logic.guards import GoesRound
from semantics.logic.renaming import Distinct, is_nearly_known, renamed, variant_key
from semantics.logic.search.floundering import force
from semantics.logic.search.handlers import unifying
from semantics.logic.search.machine import Args, Caller, GoalHandler, Goals, Machine, Table
from semantics.logic.search.store import Cell

_MAX_STEPS_FOR_A_COPY = 10_000  # so that counting the nodes of an answer stays cheap


class Repeats(Exception):
    """Most calls of a relation are repeats, so the search must start again with tables for it."""

    def __init__(self, relation: Relation) -> None:
        self.relation = relation


class _Record(GoalHandler):
    """The last goal of a tabled call's own search. It hands a new answer to every caller."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        if live := m.prune_all():
            return force(m, live, (self, args, rest))
        table, answer = self.table, renamed(args)
        # Open answers are copied whole, and may grow without end.
        open_values = [value for value in answer if not is_ground(value)]
        m.session.fuel -= len(subvalues(*open_values, limit=_MAX_STEPS_FOR_A_COPY))
        if table.distinct.add(answer):
            index = len(table.answers)
            table.answers.append(answer)
            if m.tracer is not None:
                m.tracer.recorded(m, table)
            m.session.fuel -= len(table.callers)
            for caller in table.callers:
                delivery = _Delivery(table, caller), (index,), None
                m.schedule(caller.version, delivery, max(caller.cost, m.cost) + 1)
        return None


class _Delivery(GoalHandler):
    """Resumes a caller with one answer of a table. Its argument is that answer's index."""

    def __init__(self, table: Table, caller: Caller) -> None:
        self.table, self.caller = table, caller

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        table, caller, index = self.table, self.caller, args[0]
        assert type(index) is int
        if m.tracer is not None:
            m.tracer.delivered(m, table, caller, index)
        answer = renamed(table.answers[index])
        return unifying(m, zip(caller.args, answer, strict=True), caller.rest)


class Recursion(GoalHandler):
    """A call that may lead back to itself. `follows_syntax` if its rule has a pattern."""

    def __init__(self, relation: Relation, callee: GoalHandler, follows_syntax: bool) -> None:
        self.relation, self.callee, self.follows_syntax = relation, callee, follows_syntax

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        """Make the call as it is, or join its table, and start its search if the table is new."""
        relation = self.relation
        builds = self.follows_syntax and m.backwards and m.has_invented
        if builds and not m.turns and _is_open(relation, args):
            return self.callee.run(m, args, rest)
        args = tuple([m.resolve(arg) for arg in args])
        if not is_nearly_known(args) or (builds and _is_open(relation, args)):
            return self.callee.run(m, args, rest)
        if m.in_order:
            return self._in_order(m, args, rest)
        if relation not in m.session.tabled:
            if self._is_repetitive(m, args):
                raise Repeats(relation)
            return self.callee.run(m, args, rest)
        key = relation, variant_key(args, m.session.sees_names)
        is_new = (table := m.tables.get(key)) is None
        if table is None:
            table = m.tables[key] = Table(Distinct(lambda: m.session.sees_names))
        caller = Caller(m.mark(), m.cost, args, rest)
        table.callers.append(caller)
        m.session.fuel -= len(table.answers)
        delivery = _Delivery(table, caller)
        for index in range(len(table.answers)):
            m.schedule(caller.version, (delivery, (index,), None), m.cost + 1)
        if m.tracer is not None:
            m.tracer.called(m, table, caller)
        if not is_new:
            m.fork()
            return None
        # The call's own search starts afresh, with none of this branch's waiting goals.
        m.set(m.waiting, None)
        own = renamed(args)
        return self.callee, own, (_Record(table), own, None)

    def _is_repetitive(self, m: Machine, args: Args) -> bool:
        if self.relation not in m.calls:
            m.calls[self.relation] = CallCounter()
        return m.calls[self.relation].is_repetitive(_rough_hash(args))

    def _in_order(self, m: Machine, args: Args, rest: Goals) -> Goals:
        """In a guard there are no tables, and a call inside itself ends the search."""
        m.is_repetitive = m.is_repetitive or self._is_repetitive(m, args)
        is_open = m.proving.setdefault((self.relation, variant_key(args, True)), Cell(False))
        if is_open.ref:
            raise GoesRound
        m.set(is_open, True)
        return self.callee.run(m, args, (_Return(is_open), (), rest))


class _Return(GoalHandler):
    """Follows a call in a guard, and notes that it is no longer being proved."""

    def __init__(self, is_open: Cell[bool]) -> None:
        self.is_open = is_open

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        m.set(self.is_open, False)
        return rest


def _is_open(relation: Relation, args: Args) -> bool:
    """Whether a call has unknowns, other than whole outputs."""
    for index, arg in enumerate(args):
        if not is_ground(arg):
            if (
                index < relation.inputs
                or index in relation.subjects
                or type(walk(arg)) is not Unknown
            ):
                return True
    return False


def _rough_hash(args: tuple[Value, ...]) -> int:
    if any(type(arg) is not Unknown and not is_ground(arg) for arg in args):
        return hash(variant_key(args, True))
    return hash(tuple([0 if type(arg) is Unknown else digest(arg) for arg in args]))
