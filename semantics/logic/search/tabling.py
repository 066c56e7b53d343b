"""Ends the search of a judgment that calls itself on the same arguments.

A table keeps the answers of one call and hands each to every caller, so the call runs once. That
costs memory for every call, which a plain loop must not pay. So calls that could repeat are first
only counted, and the search starts again with a table once most of them are repeats.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from grammars.terms.trees import Unknown, Value, digest, is_ground, subvalues
from lambda_machine.compiler.runtime import CallCounter
from semantics.logic.clauses import Relation
from semantics.logic.guards import GoesRound
from semantics.logic.renaming import Distinct, is_nearly_known, renamed, variant_key
from semantics.logic.search.floundering import force
from semantics.logic.search.handlers import Args, GoalHandler, Goals, unifying
from semantics.logic.search.store import Cell, Version

if TYPE_CHECKING:
    from semantics.logic.search.engine import Search


class Repeats(Exception):
    def __init__(self, relation: Relation) -> None:
        self.relation = relation


@dataclass(eq=False)
class _Caller:
    version: Version
    cost: int
    args: Args
    rest: Goals
    premise: Any


@dataclass(eq=False)
class Table(GoalHandler):
    """The answers found so far for one call. Later calls read them, and wait for more, so that
    left recursion ends. The call's own search ends in the table as its last goal.
    """

    distinct: Distinct
    answers: list[tuple[Args, Any]] = field(default_factory=list)  # each with its derivations
    callers: list[_Caller] = field(default_factory=list)

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        if m.has_waiting_goals():
            return force(m, (self, args, rest))
        answer = renamed(args)
        # Open answers are copied whole, and may grow without end.
        m.session.fuel -= len(subvalues(*[v for v in answer if not is_ground(v)], limit=10_000))
        if self.distinct.add(answer):
            self.answers.append((answer, m.tracer and m.tracer.derivations(m)))
            m.session.fuel -= len(self.callers)
            for caller in self.callers:
                m.schedule(
                    caller.version,
                    (_DELIVERY, (caller, *self.answers[-1]), None),
                    max(caller.cost, m.cost) + 1,
                )
        return None


class _Delivery(GoalHandler):
    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        caller, answer, derivations = args
        if m.tracer is not None:
            m.tracer.adopt(m, derivations, caller.premise)
        return unifying(m, zip(caller.args, renamed(answer), strict=True), caller.rest)


_DELIVERY = _Delivery()


class Recursion(GoalHandler):
    """A call that may lead back to itself."""

    def __init__(self, relation: Relation, callee: GoalHandler) -> None:
        self.relation, self.callee = relation, callee

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        relation = self.relation
        args = tuple([m.resolve(arg) for arg in args])
        if not is_nearly_known(args):
            return self.callee.run(m, args, rest)
        if m.in_order:
            return self._in_order(m, args, rest)
        if relation not in m.session.tabled:
            if self._is_repetitive(m, args):
                raise Repeats(relation)
            return self.callee.run(m, args, rest)
        key = relation, variant_key(args, m.session.sees_names)
        if is_new := key not in m.tables:
            m.tables[key] = Table(Distinct(lambda: m.session.sees_names))
        table = m.tables[key]
        caller = _Caller(m.mark(), m.cost, args, rest, m.tracer and m.tracer.premise)
        table.callers.append(caller)
        m.session.fuel -= len(table.answers)
        for answer in table.answers:
            m.schedule(caller.version, (_DELIVERY, (caller, *answer), None), m.cost + 1)
        if not is_new:
            if m.tracer is not None and not table.answers:
                m.tracer.miss(m, caller.premise, args, repeats=table.callers[0].premise)
            return m.fork()
        # The call's own search starts afresh, with none of this branch's waiting goals.
        m.set(m.waiting, None)
        if m.tracer is not None:
            m.tracer.start_afresh(m)
        own = renamed(args)
        return self.callee, own, (table, own, None)

    def _is_repetitive(self, m: Search, args: Args) -> bool:
        if self.relation not in m.calls:
            m.calls[self.relation] = CallCounter()
        return m.calls[self.relation].is_repetitive(_rough_hash(args))

    def _in_order(self, m: Search, args: Args, rest: Goals) -> Goals:
        """In a guard there are no tables, and a call inside itself ends the search."""
        m.is_repetitive = m.is_repetitive or self._is_repetitive(m, args)
        is_open = m.proving.setdefault((self.relation, variant_key(args, True)), Cell(False))
        if is_open.ref:
            raise GoesRound
        m.set(is_open, True)
        return self.callee.run(m, args, (_RETURN, (is_open,), rest))


class _Return(GoalHandler):
    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        m.set(args[0], False)
        return rest


_RETURN = _Return()


def _rough_hash(args: tuple[Value, ...]) -> int:
    if any(type(arg) is not Unknown and not is_ground(arg) for arg in args):
        return hash(variant_key(args, True))
    return hash(tuple([0 if type(arg) is Unknown else digest(arg) for arg in args]))
