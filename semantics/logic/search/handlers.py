"""What the search engine does for each kind of goal.

A handler is made once for a place in a clause, and serves every branch and every search. So it
keeps nothing that depends on a branch, unless its docstring says why it may.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

from grammars.terms.lists import CONS, List
from grammars.terms.trees import (
    Constructor,
    Node,
    Pairs,
    Unknown,
    Unresolved,
    Value,
    is_ground,
    walk,
)
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.patterns import disjoint
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.terms import Name, Term, prim
from lambda_machine.core.values import Map, Set
from semantics.logic import inverses
from semantics.logic.clauses import Clause, Goal, Relation, application
from semantics.logic.constructs import ForEach
from semantics.logic.inverses import Wait
from semantics.logic.labeling import Labeling
from semantics.logic.search.clause_codegen import compile_clause
from semantics.logic.search.machine import Args, ClauseCode, GoalHandler, Goals, Machine, Urgency
from semantics.logic.search.store import Suspension
from semantics.logic.session import Accelerator

Linker: TypeAlias = Callable[[Relation, Clause, Goal], GoalHandler]

_SORTS_BY_TYPE = sorts.SCALARS | {
    List: sorts.ANY_LIST,
    Map: sorts.map_of(None, None),
    Set: sorts.set_of(None),
}


class _Equality(GoalHandler):
    """Unifies its two arguments."""

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return rest if m.unify(args[0], args[1]) else None


EQUALITY = _Equality()


def unifying(m: Machine, pairs: Pairs, rest: Goals) -> Goals:
    for left, right in pairs:
        if not m.unify(left, right):
            return None
    return rest


def accelerated(
    m: Machine, accelerator: Accelerator, relation: Relation, args: Args
) -> list[inverses.Unifications] | None:
    """What to unify for each answer of a call, if compiled code can tell."""
    if relation in m.session.searched or (m.doubts.has_unknown_term and m.doubts.is_watching):
        return None
    patience = None if m.in_order else m.patience
    for index in range(relation.inputs):
        if not is_ground(args[index]):
            if type(args[index]) is Unknown or m.backwards:
                return None
            # To replace its bound unknowns copies an input, which may be a whole environment.
            # While that gains nothing, it is tried only when the count of calls has doubled.
            count = m.unanswered[relation] = m.unanswered.get(relation, 0) + 1
            if count.bit_count() != 1:
                return None
            args = tuple([m.resolve(arg) for arg in args])
            if (
                found := accelerator.answers(m.session, relation, args, False, patience)
            ) is not None:
                del m.unanswered[relation]
            break
    else:
        found = accelerator.answers(m.session, relation, args, m.backwards, patience)
    if not found:
        return None if found is None else []
    return [list(zip(args[relation.inputs :], answer, strict=True)) for answer in found]


def answered(m: Machine, ways: Sequence[inverses.Unifications], rest: Goals) -> Goals:
    """Go on in each of some ways."""
    if len(ways) == 1:
        return unifying(m, ways[0], rest)
    return m.choose([(unifying, pairs) for pairs in ways], rest) if ways else None


class Computation(GoalHandler):
    """Runs a primitive, forwards or by an inverse, or waits until it can. The result comes last."""

    def __init__(self, primitive: Primitive) -> None:
        self.primitive = primitive
        self.shallow, self.is_arithmetic = primitive.shallow, primitive.is_arithmetic

    def _inputs(self, m: Machine, args: Sequence[Value]) -> list[Value]:
        return [walk(a) if i < self.shallow else m.resolve(a) for i, a in enumerate(args)]

    def value(self, m: Machine, args: Args) -> Value:
        try:
            return walk(self.primitive.apply(*self._inputs(m, args)))
        except Unresolved:
            return self.deferred(m, args)

    def holds(self, m: Machine, args: Args) -> bool:
        """Whether it gives a result that is a constant, or may yet."""
        try:
            found = self.primitive.apply(*self._inputs(m, args[:-1]))
        except Unresolved:
            m.woken.append((self, args))
            return True
        return found is args[-1] or m.unify(found, args[-1])

    def attempt(
        self, m: Machine, args: Args
    ) -> tuple[list[Value], list[inverses.Unifications] | Wait]:
        inputs, result = (
            self._inputs(m, args[:-1]),
            walk(args[-1]) if self.shallow else m.resolve(args[-1]),
        )
        return [*inputs, result], inverses.attempt(self.primitive, inputs, result)

    def is_worth_forcing(self, args: Args) -> bool:
        return self.primitive.name in ("update", "substitute") and type(walk(args[0])) is Map

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        values, outcome = self.attempt(m, args)
        if isinstance(outcome, Wait):
            m.suspend(Suspension(m.attributed(self), tuple(values)), outcome.watched)
            m.is_unguided |= self.is_arithmetic
            return rest
        if len(outcome) == 1:
            return unifying(m, outcome[0], rest)
        return m.choose([(unifying, pairs) for pairs in outcome], rest)


class Alternatives(GoalHandler):
    """Tries each labeling of an iterator in a branch of its own, and then the goals `retry`.

    Only one branch holds it at a time, so the iterator needs no trail. `cost` is what that
    branch has paid for the earlier labelings, and for `due` if it has taken that one already.
    """

    def __init__(
        self,
        labelings: Iterator[Labeling],
        retry: Goals,
        cost: int = 0,
        due: Labeling | None = None,
    ) -> None:
        self.labelings, self.retry, self.cost, self.due = labelings, retry, cost, due

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        if m.is_answered() or (labeling := self.due or next(self.labelings, None)) is None:
            return None
        extra, goals = max(0, labeling.cost - self.cost), rest if labeling.settles else self.retry
        if labeling.goal is not None:
            goals = Computation(labeling.goal[0]), labeling.goal[1], goals
        if labeling.pairs is None:
            m.give_up("an unknown has values that cannot be listed")
        for pair in reversed(labeling.pairs or ()):
            goals = EQUALITY, pair, goals
        if m.backwards and not extra and labeling.pairs is not None:
            # It has paid for this one, and goes on with it. The next waits at its own cost.
            if (due := next(self.labelings, None)) is not None:
                cost = max(self.cost, due.cost)
                later = Alternatives(self.labelings, self.retry, cost, due)
                m.postpone([(later, (), rest)], cost - self.cost)
            return goals
        more = Alternatives(self.labelings, self.retry, self.cost + extra), (), rest
        m.postpone([more] if labeling.pairs is None else [goals, more], extra)
        return None


class Foreign(GoalHandler):
    """Runs a goal that is written in Python. Its later solutions cost more."""

    def __init__(self, relation: Relation) -> None:
        self.relation = relation

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        assert self.relation.foreign is not None
        ways = enumerate(self.relation.foreign([m.resolve(arg) for arg in args]))
        labelings = (Labeling(rank.bit_length(), list(pairs)) for rank, pairs in ways)
        return Alternatives(labelings, rest), (), rest


class Application(GoalHandler):
    """Applies a function value to one argument, once the function is known."""

    def __init__(self, relation: Relation, entry: Callable[[Relation], GoalHandler]) -> None:
        self.relation, self.entry = relation, entry

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        if type(function := walk(args[0])) is Unknown:
            m.suspend(Suspension(m.attributed(self), args), [function])
            return rest
        call = application(self.relation, function, args[1], args[2])
        if call is None:
            raise Failure("{} is applied to an argument, but is not a function", function)
        return m.attributed(self.entry(call[0]) if call[0] else EQUALITY), call[1], rest

    def force(self, m: Machine, args: Args, rest: Goals) -> Goals:
        m.give_up("an unknown function is applied")
        return None


class Once(GoalHandler):
    """Follows a call that has no unknowns, and lets only its first finished proof pass.

    Such a call binds nothing outside itself, so a second proof would only repeat what comes
    after. All the branches of the call share this handler.
    """

    def __init__(self, waiting: object) -> None:
        self.waiting, self.is_proved = waiting, False

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        if self.is_proved:
            return None
        self.is_proved = m.waiting.ref is self.waiting  # or else the proof is not finished
        return rest


class Clauses(GoalHandler):
    """Tries the clauses of a relation that its key argument leaves possible."""

    def __init__(self, relation: Relation, link: Linker) -> None:
        self.relation, self.link = relation, link
        self.index: dict[object, list[ClauseCode]] = {}
        self.compiled: dict[Clause, ClauseCode] = {}  # each when a call first needs it

    @cached_property
    def handlers(self) -> dict[Clause, list[GoalHandler]]:
        """The handlers of each clause's goals. They are linked late, since relations recur."""
        relation = self.relation
        return {c: [self.link(relation, c, goal) for goal in c.body] for c in relation.clauses}

    def is_worth_forcing(self, args: Args) -> bool:
        return True

    def builds_term(self, args: Args) -> bool:
        """Whether the term that it follows is unknown, so that its rules would have to build it."""
        for index in self.relation.subjects:
            if type(walk(args[index])) is not Unknown:
                return False
        return bool(self.relation.subjects)

    def results(self, args: Args) -> Args:
        return args[self.relation.inputs :] if self.builds_term(args) else ()

    def urgency(self, args: Args, givers: Mapping[Unknown, GoalHandler]) -> Urgency:
        relation, inputs = self.relation, self.relation.inputs
        for index, value in enumerate(map(walk, args[:inputs])):
            if type(value) is Unknown and (giver := givers.get(value)) is not None:
                # Its term may be built as well by this call as by one that has it for an output.
                if index not in relation.subjects or not isinstance(giver, Clauses):
                    return Urgency.PROMISED
        if not self.builds_term(args):
            return Urgency.NEEDED
        if relation.follows_lists and not isinstance(relation, ForEach):
            return Urgency.AUXILIARY
        for output in args[inputs:]:
            if type(walk(output)) is not Unknown:
                return Urgency.GUIDED
        return Urgency.BLIND

    def run(self, m: Machine, args: Args, rest: Goals, may_wait: bool = True) -> Goals:
        """Answer by compiled code, run the only clause that fits, wait, or else fork."""
        if m.on_call is not None:
            m.on_call(self.relation, args)
        for arg in args:
            if type(arg) is Unknown and arg.ref is not None:
                args = tuple([walk(arg) for arg in args])
                break
        if (
            m.accelerator is not None
            and (found := accelerated(m, m.accelerator, self.relation, args)) is not None
        ):
            return answered(m, found, rest)
        if args and type(args[-1]) is not Unknown and rest and type(rest[0]) is not Once:
            if m.tracer is None and all(map(is_ground, args)):
                rest = Once(m.waiting.ref), (), rest
        return self.unfold(m, args, rest, may_wait)

    def unfold(self, m: Machine, args: Args, rest: Goals, may_wait: bool) -> Goals:
        key = key_of(args[self.relation.key]) if args else None
        candidates = (
            self.index.get(key)
            if m.tracer is None
            else m.tracer.candidates(self.relation, self.handlers)
        )
        if candidates is None:
            candidates = self.index[key] = self._candidates(key)
        if len(candidates) == 1:
            return candidates[0](m, args, rest)
        if may_wait and m.backwards and self.builds_term(args):
            self._wait_for_term(m, args)
            return rest
        if may_wait and (awaited := _promised(m, args[: self.relation.inputs])):
            m.suspend(Suspension(m.attributed(self), args), [awaited])
            return rest
        return m.choose([(candidate, args) for candidate in candidates], rest)

    def force(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return self.run(m, args, rest, may_wait=False)

    def _wait_for_term(self, m: Machine, args: Args) -> None:
        """Another goal may give the term. Outputs are watched only so that they are `promised`."""
        relation = self.relation
        terms = [term for index in relation.subjects if type(term := args[index]) is Unknown]
        waiting = Suspension(m.attributed(self), args, terms if len(terms) == 1 else ())
        m.suspend(waiting, terms)
        for output in args[relation.inputs :]:
            if type(output) is Unknown:
                m.watch(output, waiting, 0)

    def _candidates(self, key: object) -> list[ClauseCode]:
        for clause in (clauses := self.fitting(key)):
            if clause not in self.compiled:
                self.compiled[clause] = compile_clause(self.relation, clause, self.handlers[clause])
        return [self.compiled[clause] for clause in clauses]

    def fitting(self, key: object) -> list[Clause]:
        """The clauses whose heads may match a term with this key."""
        relation = self.relation
        if not relation.arity or key is Unknown:
            return relation.clauses
        pattern, heads = _pattern_of(key), zip(relation.key_patterns, relation.clauses, strict=True)
        return [clause for head, clause in heads if not disjoint(head, pattern)]


def key_of(value: Value) -> object:
    """A node's constructor, or that of a list's first item, or else the value's type."""
    if type(value) is Node:
        return Unknown if value.con is CONS else value.con
    if type(value) is List:
        return (value.front[0].con,) if value.size and type(value.front[0]) is Node else List
    return type(value)


def _pattern_of(key: object) -> Term:
    """A pattern that matches every value with this key."""
    if isinstance(key, Constructor):
        return Name("_", None if key is CONS else static_sorts.of_node(key))
    if isinstance(key, tuple):
        return prim("::", _pattern_of(key[0]), Name("_"))
    return Name("_", _SORTS_BY_TYPE.get(key) if isinstance(key, type) else None)


def _promised(m: Machine, inputs: Args) -> Unknown | None:
    """An input that is the result of a goal which waits, and so is not for rules to guess."""
    for value in inputs:
        if type(value) is Unknown and value.watchers is not None:
            for waiting, _ in m.watchers(value):
                handler = waiting.handler.inner
                if m.backwards or not isinstance(handler, Clauses):
                    if any([walk(result) is value for result in handler.results(waiting.args)]):
                        return value
    return None


class Function(GoalHandler):
    """Waits until its inputs are known. Then the lambda machine runs it, or else its clauses do."""

    def __init__(self, relation: Relation, link: Linker) -> None:
        self.relation, self.clauses = relation, Clauses(relation, link)

    def is_worth_forcing(self, args: Args) -> bool:
        return True

    def urgency(self, args: Args, givers: Mapping[Unknown, GoalHandler]) -> Urgency:
        return self.clauses.urgency(args, givers)

    def value(self, m: Machine, args: Args) -> Value:
        if m.on_call is not None or (m.backwards and Unknown in map(type, map(walk, args))):
            return self.deferred(m, args)
        for arg in args:
            if type(arg) is not int and type(arg) is not str and not arg.is_ground:  # type: ignore[union-attr]
                missing: list[Unknown] = []
                args = tuple([m.resolve(arg, missing) for arg in args])
                if missing:
                    return self.deferred(m, args)
                break
        try:
            return self.relation.evaluate(m.session, args)  # type: ignore[misc]
        except NeedsSearch:
            return self.deferred(m, args)

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        relation, missing = self.relation, list[Unknown]()
        if m.on_call is not None:
            m.on_call(relation, args)
        # Going backwards, what is known may already rule out much of the search.
        may_unfold = (
            m.backwards and relation.is_structural and type(walk(args[relation.key])) is not Unknown
        )
        if may_unfold and Unknown in map(type, map(walk, args[: relation.waits])):
            return self.force(m, args, rest)
        inputs = [m.resolve(arg, missing) for arg in args[: relation.waits]]
        args = (*inputs, *args[relation.waits :])
        if missing:
            if may_unfold:
                return self.force(m, args, rest)
            m.suspend(waiting := Suspension(m.attributed(self), args, missing), missing[:1])
            if type(result := walk(args[-1])) is Unknown:
                m.watch(result, waiting, 0)  # so that rules can tell that it is on its way
            return rest
        if relation.evaluate is not None and (m.tracer is None or not m.tracer.unfolds):
            try:
                result = relation.evaluate(m.session, inputs)
            except NeedsSearch:
                pass
            else:
                m.last_result = result
                return rest if m.unify(args[-1], result) else None
        return self.force(m, args, rest)

    def force(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return self.clauses.force(m, args, rest)
