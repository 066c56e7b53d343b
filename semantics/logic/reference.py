"""The reference engine: clauses as kanren goals, with substitutions and no trail, index or code.

Data. A `State` is a substitution and the goals that wait. A goal maps a state to a stream of
states. Kanren's own `eq` has no occurs check and no sorts, so unification is written out here. It
shares with the search engine only what a primitive means and which labelings there are.

Invariants.
- A state is never changed once a goal has yielded it, and no `Unknown.ref` is ever set.
- Every goal that waits is tried again after each new binding, and none is left in an answer.
- `answers` ends only after a round in which no branch was cut off. At `MAX_DEPTH` it raises
  `OutOfBudget`, and so never calls a search complete that is not.

It departs from plain resolution in three ways, none of which changes an answer.
- A query deepens by rounds. Each round repeats the last, and `distinct` drops the repeats.
- A call that meets itself is tabled, and its rules run again until no table grows. That is the
  least fixed point, which is what the rules mean.
- A branch whose answer is known already guesses no further, since it could only repeat it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush
from itertools import chain, count, islice
from typing import TypeAlias

from kanren.core import bind, fail, lall, lany, succeed
from toolz import interleave

from grammars.support.budget import OutOfBudget
from grammars.support.frozen import frozen
from grammars.terms import alpha
from grammars.terms.trees import (
    Compound,
    Node,
    Unknown,
    Unresolved,
    Value,
    equal,
    is_ground,
    unknowns,
)
from lambda_machine.core import primitives, sorts
from lambda_machine.core.contexts import Zipper
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.values import TRUE
from semantics.logic import inverses, labeling
from semantics.logic.clauses import (
    Clause,
    Compute,
    Invoke,
    Relation,
    application,
    fresh_variables,
    instantiate,
)
from semantics.logic.guards import GoesRound
from semantics.logic.renaming import Distinct, is_nearly_known, renamed, variant_key
from semantics.logic.session import Answer, Session, Solved, Undecidable
from semantics.logic.spelling.doubts import SpellingDoubts, carried_to, not_given

MAX_DEPTH = 400  # nested generators use the C stack
_DEPTH_OF_A_SEARCH = 20  # a nested search counts as so many calls, for the stack that it takes
Args: TypeAlias = tuple[Value, ...]
Call: TypeAlias = tuple[Relation, Hashable]


@frozen
class _Context:
    """Where a goal stands: how deep, and inside which calls that could repeat."""

    depth: int = 0
    ancestors: frozenset[Call] = frozenset()


@frozen
class State:
    """One branch: the values of its unknowns, and its goals that wait."""

    bindings: dict[Unknown, Value]
    waiting: tuple[tuple[Relation | Primitive, Args, _Context], ...] = ()

    def reify(self, value: Value) -> Value:
        while type(value) is Unknown and value in self.bindings:
            value = self.bindings[value]
        if not isinstance(value, Compound) or value.is_ground:
            return value
        return value.with_parts([self.reify(part) for part in value.parts()])


Goal: TypeAlias = Callable[[State], Iterator[State]]


class _Repeats(Exception):
    """A call has met itself, so the round starts again with tables for its relation."""


class Reference:
    """One search. `answers` ends only if it does; `obstacle` says if a branch was given up."""

    def __init__(self, session: Session, is_ordered: bool = False, concrete: bool = False) -> None:
        self.session, self.is_ordered, self.concrete = session, is_ordered, concrete
        self.protected: list[Unknown] = []  # the unknowns of an outer search
        self.blocker: Unknown | None = None
        self._obstacle: str | None = None
        self.doubts = SpellingDoubts(lambda: session.sees_names, concrete)
        self.tables: dict[Call, list[Answer]] = {}
        self._evaluated: set[Call] | None = None  # the tabled calls of this round
        self.has_made_up_names = False  # then one spelling of a query's answer stands for all
        self.distinct = Distinct(
            lambda: not (concrete and self.has_made_up_names) and session.sees_names
        )
        self.template: Args = ()
        self.is_guard = False  # then it keeps to the order of `guards.py`
        self._guesses: list[tuple[int, int, Callable[[], Iterator[State]]]] = []  # a heap
        self._cost, self._ages = 0, count()
        self.limit, self.is_cut = MAX_DEPTH, False

    @property
    def obstacle(self) -> str | None:
        return self._obstacle or self.doubts.reason

    def answers(self, relation: Relation, args: Args, template: Args) -> Iterator[Answer]:
        """The distinct values of `template` for which a relation holds of `args`.

        A kanren stream cannot be put aside while it has nothing to yield, so one endless branch
        would hide all others. A query therefore searches again and again, deeper each time.
        """
        self.limit, self.template = 1 if self.concrete else MAX_DEPTH, template
        if not self.session.nesting:
            self.session.start_from(relation)
            self.doubts.note_inputs(args[: relation.inputs])
        while True:
            self.is_cut, self.tables, self._evaluated = False, {}, None
            try:
                start = self.call(
                    relation, args, _Context(_DEPTH_OF_A_SEARCH * self.session.nesting)
                )
                found = self.both([start, partial(self.finish, template, 0)])(State({}))
                for state in chain(found, self._cheapest_guesses()):
                    answer = renamed(map(state.reify, template), {u: u for u in self.protected})
                    if self.distinct.add(answer):
                        yield answer
                    if not template:
                        self.doubts.reason = None
                        return
            except _Repeats:
                continue
            if not self.is_cut:
                if self.distinct.is_empty:
                    self.doubts.note_no_answer()
                return
            self.limit = min(self.limit + 1 + self.limit // 4, MAX_DEPTH)

    def _cheapest_guesses(self) -> Iterator[State]:
        """In a guard, the solutions that need a guess come after the others, the simplest first."""
        while self._guesses:
            self._cost, _, resume = heappop(self._guesses)
            yield from resume()

    def _is_beyond(self, depth: int) -> bool:
        if depth > MAX_DEPTH:
            raise OutOfBudget(f"the kanren engine stopped at its depth limit of {MAX_DEPTH}")
        self.is_cut |= depth > self.limit
        return depth > self.limit

    def either(self, goals: Sequence[Goal]) -> Goal:
        """A guard's first solution is the first in the order of its rules, so it does not mix."""
        if self.is_ordered:
            return lambda state: (after for goal in goals for after in goal(state))
        return lany(*goals) if goals else fail  # type: ignore[no-any-return]

    def both(self, goals: Sequence[Goal]) -> Goal:
        if self.is_ordered and goals:
            rest = self.both(goals[1:])
            return lambda state: (last for middle in goals[0](state) for last in rest(middle))
        return lall(*goals) if goals else succeed  # type: ignore[no-any-return]

    def eq(self, *pairs: tuple[Value, Value]) -> Goal:
        def goal(state: State) -> Iterator[State]:
            if (after := self._unify(state, list(pairs)[::-1])) is None:
                return iter(())
            if after.bindings.keys() == state.bindings.keys() and after.waiting == state.waiting:
                return iter((after,))
            # Every goal that waits has another try.
            return self.both([self._run(*entry) for entry in after.waiting])(
                replace(after, waiting=())
            )

        return goal

    def _unify(self, state: State, pending: list[tuple[Value, Value]]) -> State | None:
        """The state in which each pair is equal, or None. It takes the pairs from the end."""
        state = replace(state, bindings=dict(state.bindings))
        while pending:
            left, right = map(state.reify, pending.pop())
            if type(right) is Unknown and (
                type(left) is not Unknown or self._gives_way(right, left)
            ):
                left, right = right, left
            if left is right:
                continue
            if type(left) is Unknown:
                verdict = sorts.test(left.sort, right)
                if verdict is False or left in unknowns(right):
                    return None
                if left in self.protected:
                    self.blocker = self.blocker or left
                    return None
                open_sort = left.sort if verdict is None else None  # it may yet rule `right` out
                if open_sort is not None and type(right) is Unknown:
                    both = Unknown(open_sort.meet(right.sort))
                    pending += [(left, both), (right, both)]
                    continue
                state.bindings[left] = right
                self.doubts.note_bound(right)
                if open_sort is not None:
                    test = primitives.is_of(open_sort), (right, TRUE), _Context()
                    state = replace(state, waiting=(*state.waiting, test))
            elif is_ground(left) and is_ground(right):
                if not equal(left, right):
                    return None
                self.doubts.note_equal(left, right)
            elif not isinstance(left, Compound):
                return None
            else:
                try:
                    pairs = right.pairs(left) if type(right) is Zipper else left.pairs(right)
                except Unresolved:
                    rigid = [*self.protected, *map(state.reify, self.template)]
                    pairs = alpha.unification_step(left, right, rigid.__contains__)
                    if pairs == []:
                        later = inverses.ALIGNED, (left, right, right), _Context()
                        state = replace(state, waiting=(*state.waiting, later))
                if type(left) is Node and left.con.binds:
                    self.doubts.note_binders(left, right, pairs is not None)
                if pairs is None:
                    return None
                pending += reversed(list(pairs))  # from left to right, as binders need
        return state

    def _gives_way(self, unknown: Unknown, other: Unknown) -> bool:
        is_wider = unknown.sort is None or (
            other.sort is not None and other.sort.within(unknown.sort)
        )
        return is_wider and unknown not in self.protected

    def _run(self, operator: Relation | Primitive, args: Args, context: _Context) -> Goal:
        if isinstance(operator, Relation):
            return self.call(operator, args, context)

        def goal(state: State) -> Iterator[State]:
            outcome = self._attempt(operator, tuple(map(state.reify, args)))
            if isinstance(outcome, inverses.Wait):
                return iter((replace(state, waiting=(*state.waiting, (operator, args, context))),))
            return self.either([self.eq(*way) for way in outcome])(state)

        return goal

    def _attempt(
        self, primitive: Primitive, values: Args
    ) -> list[inverses.Unifications] | inverses.Wait:
        self.session.spend()
        try:
            return inverses.attempt(primitive, values[:-1], values[-1])
        except Failure as failure:
            self.session.note(failure)
        except Undecidable as obstacle:
            self._obstacle = str(obstacle)
        return []

    def call(self, relation: Relation, args: Args, context: _Context, forced: bool = False) -> Goal:
        """The goal that calls a relation. Unless `forced`, it waits for the inputs it needs."""

        def goal(state: State) -> Iterator[State]:
            """Wait, or run the foreign goal, the clauses, or the function that is applied."""
            self.session.spend()
            if self._is_beyond(context.depth):
                return
            values = tuple(map(state.reify, args))
            inner = replace(context, depth=context.depth + 1)
            needed = (
                values[:1]
                if relation.applies and type(values[0]) is Unknown
                else values[: relation.waits]
            )
            if not forced and unknowns(*needed):
                yield replace(state, waiting=(*state.waiting, (relation, values, context)))
            elif relation.foreign is not None:
                yield from interleave(self.eq(*way)(state) for way in relation.foreign(values))
            elif relation.applies is None:
                yield from self.either(
                    [self._clause(relation, c, values, inner) for c in relation.clauses]
                )(state)
            elif type(values[0]) is Unknown:
                self._obstacle = "an unknown function is applied"
            elif found := application(relation, *values):
                callee, operands = found
                yield from (
                    self.call(callee, operands, inner)
                    if callee
                    else self.eq((operands[0], operands[1]))
                )(state)

        return goal

    def _clause(self, relation: Relation, clause: Clause, args: Args, context: _Context) -> Goal:
        def goal(state: State) -> Iterator[State]:
            variables = fresh_variables(clause)
            goals = [
                self.eq(*zip([instantiate(t, variables) for t in clause.head], args, strict=True))
            ]
            if terms := [instantiate(term, variables) for term in not_given(relation, clause)]:
                goals.append(partial(self._show, self.doubts.note_inputs, terms))
            for premise in clause.body:
                values = tuple(instantiate(term, variables) for term in premise.args)
                if isinstance(premise, Compute):
                    goals.append(self._run(premise.primitive, values, context))
                elif not isinstance(premise, Invoke):
                    goals.append(self.eq((values[0], values[1])))
                elif relation.may_repeat(clause, premise):
                    goals.append(partial(self._recursion, premise.relation, values, context))
                else:
                    goals.append(self.call(premise.relation, values, context))
            if terms := [instantiate(term, variables) for term in carried_to(clause)]:
                goals.append(partial(self._show, self.doubts.note_carried, terms))
            return self.both(goals)(state)

        return goal

    def _show(
        self, note: Callable[[Iterator[Value]], None], terms: Sequence[Value], state: State
    ) -> Iterator[State]:
        note(map(state.reify, terms))
        yield state

    def _recursion(
        self, relation: Relation, args: Args, context: _Context, state: State
    ) -> Iterator[State]:
        """Make a call that may lead back to itself.

        A tabled call runs once a round, and the outermost repeats until nothing is new.
        """
        args = tuple(map(state.reify, args))
        if not is_nearly_known(args):
            return self.call(relation, args, context)(state)
        is_spelt = self.is_guard or self.session.sees_names
        key = relation, variant_key(args, is_spelt)
        inner = replace(context, ancestors=context.ancestors | {key})
        if self.is_guard:
            if key in context.ancestors:
                raise GoesRound
            return self.call(relation, args, inner)(state)
        if relation not in self.session.tabled:
            if key in context.ancestors and not unknowns(*args[: relation.inputs]):
                self.session.tabled.add(relation)
                raise _Repeats
            return self.call(relation, args, inner)(state)
        known = self.tables.setdefault(key, [])
        is_outermost = self._evaluated is None
        while is_outermost or key not in (self._evaluated or ()):
            self._evaluated = {key} if is_outermost else {key, *(self._evaluated or ())}
            before, own = sum(map(len, self.tables.values())), renamed(args)
            for after in lall(self.call(relation, own, inner), partial(self.finish, None, 0))(
                State({})
            ):
                answer = renamed(map(after.reify, own))
                if variant_key(answer, is_spelt) not in [variant_key(a, is_spelt) for a in known]:
                    known.append(answer)
            if is_outermost and sum(map(len, self.tables.values())) == before:
                self._evaluated = None
                break
        return self.either([self.eq(*zip(args, renamed(a), strict=True)) for a in known])(state)

    def finish(self, template: Args | None, depth: int, state: State) -> Iterator[State]:
        """Force the goals that still wait, until none does."""
        if self._is_beyond(depth):
            return iter(())
        again = partial(self.finish, template, depth + 1)
        values = [state.reify(value) for value in template or ()]
        if not state.waiting:
            token = labeling.unwritten(template or (), values) if self.concrete else None
            if token is None:
                return iter((state,))
            self.has_made_up_names |= token.sort is None or token.sort.may_hold_names
            spellings = labeling.spellings(token, template or (), values)
            return self._guessing(spellings, state, succeed, again, template)
        calls = [  # an unknown function is applied last
            (operator.applies is not None, index)
            for index, (operator, _, _) in enumerate(state.waiting)
            if isinstance(operator, Relation)
        ]
        blocked = [] if calls else [self._blocked(state, *entry[:2]) for entry in state.waiting]
        index = min(calls)[1] if calls else labeling.chosen(blocked)
        operator, args, context = state.waiting[index]
        state = replace(state, waiting=state.waiting[:index] + state.waiting[index + 1 :])
        if isinstance(operator, Relation):
            return self.both([self.call(operator, args, context, forced=True), again])(state)
        goal = blocked[index]
        for unknown in unknowns(goal.blocker, *goal.args, goal.result):
            if unknown in self.protected:
                self.blocker = self.blocker or unknown
                return iter(())
        self.has_made_up_names |= labeling.guesses_names(goal)
        found = labeling.labelings(blocked[index], blocked, values)
        return self._guessing(found, state, self._run(operator, args, context), again, template)

    def _blocked(
        self, state: State, primitive: Relation | Primitive, args: Args
    ) -> labeling.BlockedGoal:
        assert isinstance(primitive, Primitive)
        values = tuple(map(state.reify, args))
        outcome = self._attempt(primitive, values)
        assert isinstance(outcome, inverses.Wait)
        return labeling.BlockedGoal(primitive, values[:-1], values[-1], outcome.blocker)

    def _guessing(
        self,
        found: Iterator[labeling.Labeling],
        state: State,
        retry: Goal,
        again: Goal,
        template: Args | None,
    ) -> Iterator[State]:
        """Try each labeling, then `retry` the goal that waited, and then finish `again`."""
        values = [state.reify(value) for value in template or ()]

        def branch(guess: labeling.Labeling) -> Goal:
            extra = [self._run(*guess.goal, _Context())] if guess.goal else []
            return self.both(
                [self.eq(*guess.pairs or ()), *extra, succeed if guess.settles else retry]
            )

        def put_off(paid: int) -> Iterator[State]:
            self.session.spend()
            if (guess := next(found, None)) is not None:
                cost = self._cost + max(0, guess.cost - paid)
                if guess.pairs is None:
                    self._obstacle = "an unknown has values that cannot be listed"
                else:
                    resume: Callable[[], Iterator[State]] = partial(
                        self.both([branch(guess), again]), state
                    )
                    heappush(self._guesses, (cost, next(self._ages), resume))
                more: Callable[[], Iterator[State]] = partial(put_off, max(paid, guess.cost))
                heappush(self._guesses, (cost, next(self._ages), more))
            return iter(())

        if self.is_guard:
            return put_off(0)

        def streams() -> Iterator[Iterator[State]]:
            for guess in found:
                self.session.spend()
                if template is not None and not unknowns(*values) and self.distinct.has(values):
                    return
                if self._is_beyond(guess.cost):
                    return
                if guess.pairs is None:
                    self._obstacle = "an unknown has values that cannot be listed"
                    continue
                yield branch(guess)(state)

        return bind(interleave(streams()), again)  # type: ignore[no-any-return]


def solve(
    session: Session, relation: Relation, inputs: Sequence[Value], limit: int | None
) -> Solved:
    engine = Reference(session, is_ordered=True)
    engine.protected, engine.is_guard = unknowns(*inputs), relation.is_guard
    outputs = tuple(Unknown() for _ in range(relation.arity - len(inputs)))
    answers = list(islice(engine.answers(relation, (*inputs, *outputs), outputs), limit))
    if (len(answers) != limit or relation.is_guard) and engine.obstacle is not None:
        raise Undecidable(engine.obstacle)
    return Solved(answers, engine.blocker)
