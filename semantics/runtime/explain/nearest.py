"""Which failure of a search came nearest, and which failure beneath it is its cause.

The nearest failure is the one before which most goals held. Among equals, one that tells of a rule
comes first, wherever that rule is: beneath a function, a guard, or a state that has no step.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import islice
from typing import NamedTuple

from grammars.support.frozen import frozen
from grammars.terms.trees import Value, subvalues, walk
from lambda_machine.core.errors import UserError
from lambda_machine.core.primitives import Plug
from lambda_machine.core.terms import Build, free_names, subterms
from lambda_machine.core.values import Bool
from semantics.logic import beneath
from semantics.logic.clauses import Compute, Invoke, Relation, Role
from semantics.logic.renaming import renamed
from semantics.logic.search import engine, solving
from semantics.logic.search.failure_tracing import Arrival, FailedGoal, FailureTracer, HiddenWalk
from semantics.logic.search.machine import Machine
from semantics.logic.search.tracing import Frame, Premise
from semantics.logic.session import Answer, Session
from semantics.notation.elaborate import library
from semantics.runtime.explain import selection
from semantics.runtime.explain.messages import callee, is_decomposition
from semantics.runtime.explain.mismatch import Mismatch, first_mismatch

MAX_TIES = 200  # failures, or frames above one, that are compared; each costs a restore
_STEPS_FOR_A_CAUSE = 200_000  # a cause only adds to a reason, so it must not take long
_MAX_SEARCHES = 100  # for causes: enough for a few layers of guards in each of a dozen threads
_MAX_DEPTH = 12  # of causes; most layers only pass a failure on, and add no words
_LARGEST_RANKED = 500  # parts: larger goals count as equally large, which saves counting them


class Insight(IntEnum):
    """How much a failure tells of the rules."""

    NO_RULE = 0  # none is about the goal
    CONCLUSION = 1  # one nearly matches
    TEST = 2  # one matches, and a test is false, as many are that only choose among rules
    PREMISE = 3  # one matches, and another kind of premise fails
    ERROR = 4  # the spec raised the error that is being explained


class NearMatch(NamedTuple):
    """A conclusion that nearly matches a goal: the one that failed, or that of `frame`."""

    mismatch: Mismatch
    frame: Frame | None


@frozen(eq=False)
class Finding:
    """The nearest of the `failures` of a search, which is left at the moment of that failure."""

    run: engine.Search
    failed: FailedGoal
    failures: Sequence[FailedGoal]
    insight: Insight
    nearness: int  # of the conclusion that nearly matches, here or in the cause
    cause: Finding | None
    stop: Arrival | None  # the state with no step that the failed goal is about
    is_about_stop: bool  # whether `cause` says why that state has no step


def frames(frame: Frame | None) -> Iterator[Frame]:
    while frame is not None:
        yield frame
        frame = frame.caller.frame


def near_match(failed: FailedGoal) -> NearMatch | None:
    """If no rule is about a subterm, one may be about the term that a congruence took apart."""
    relation, frame = callee(failed), None
    args, outer = failed.args, islice(frames(failed.premise.frame), MAX_TIES)
    while relation is not None and relation.role is not Role.HELPER:
        mismatches = [m for c in relation.clauses if (m := first_mismatch(relation, c, args))]
        if (best := max(mismatches, key=lambda m: m.nearness, default=None)) and best.nearness:
            return NearMatch(best, frame)
        frame = next(outer, None)
        is_stepping = relation.role is Role.JUDGMENT and failed.progress == 0
        if frame is None or frame.relation is not relation or not is_stepping:
            break
        args = frame.args[: relation.inputs]
    return None


def hides_rules(failed: FailedGoal) -> bool:
    """Whether it is a function or a guard that had no value, perhaps for want of a rule."""
    return (call := failed.call) is not None and beneath.uses_rules(call.relation)


def _of_premise(failed: FailedGoal) -> Insight:
    is_test = failed.failure is None and failed.args and type(walk(failed.args[-1])) is Bool
    return Insight.TEST if is_test else Insight.PREMISE


def _specificity(failed: FailedGoal) -> int:
    """How many constructors the rule's conclusion matched. A rule for any phrase has few."""
    if (frame := failed.premise.frame) is None:
        return 0
    inputs = frame.clause.head[: frame.relation.inputs]
    return sum(isinstance(term, Build) for term in subterms(*inputs))


def _closeness(premise: Premise, inputs: Sequence[Value], nearness: int) -> tuple[int, int, int]:
    """The rank of a goal that matches no conclusion: the nearest first, and then the smallest.

    Of the phrases that a context offers, the innermost is first, since the others wait for it.
    """
    goals = premise.frame.clause.body if premise.frame else ()
    if any(isinstance(goal, Compute) and isinstance(goal.primitive, Plug) for goal in goals):
        inputs = selection.phrases(inputs) or inputs
        return -len(subvalues(*inputs, limit=_LARGEST_RANKED)), nearness, 0
    return 0, nearness, -len(subvalues(*inputs, limit=_LARGEST_RANKED))


def _feeds(source: Premise, user: Premise) -> bool:
    """Whether a premise uses what an earlier one gave, going by the clause that holds both."""
    earlier = {frame.caller.frame: frame.caller for frame in frames(source.frame)}
    earlier[source.frame] = source
    while user.frame is not None and user.frame not in earlier:
        user = user.frame.caller
    if user.frame is None or (first := earlier[user.frame].goal) is None or user.goal is None:
        return False
    inputs = first.relation.inputs if isinstance(first, Invoke) else -1
    body, given = user.frame.clause.body, set(free_names(*first.args[inputs:]))
    for goal in body[body.index(first) + 1 : body.index(user.goal)]:
        if given & (names := free_names(*goal.args).keys()):
            given |= names
    return bool(given & free_names(*user.goal.args).keys())


class Inquiry:
    """The traced searches that find the nearest failure of one goal, and its causes."""

    def __init__(self, session: Session, error: UserError | None) -> None:
        self.session, self.error, self.searches = session, error, 0
        self._beneath: dict[FailedGoal, Finding | None] = {}

    def raises(self, failed: FailedGoal) -> bool:
        """Whether it is where the spec raised the error of the run."""
        failure, error = failed.failure, self.error
        return bool(error and isinstance(failure, UserError) and failure.template == error.template)

    def find(
        self, relation: Relation, args: Sequence[Value], depth: int = 0, backwards: bool = False
    ) -> Finding | None:
        """None if the goal holds, or if its search is too long for a cause."""
        self.searches += 1
        if depth > _MAX_DEPTH or self.searches > _MAX_SEARCHES:
            return None
        tracer = FailureTracer(
            unfolds=relation.role is Role.FUNCTION or relation.applies is not None
        )
        run = tracer.search(self.session, solving.calling(relation, args, ()), backwards)
        if run.next(_STEPS_FOR_A_CAUSE if depth else None) is not None or not run.done:
            return None
        failures = tracer.decisive()
        for index, failed in enumerate(failures):
            if selection.place_of(failed.premise) is not None:
                run.restore(failed.version)
                failures[index] = selection.as_conclusion(failed)
        failures.sort(key=lambda failed: -failed.progress)
        raising = list(filter(self.raises, tracer.misses))
        ties = raising[:1] or [m for m in failures if m.progress == failures[0].progress]
        del ties[MAX_TIES // 2 : -MAX_TIES // 2]  # contexts split a term from the outside in
        if not ties:
            return None

        def rank(failed: FailedGoal) -> tuple[int, ...]:
            run.restore(failed.version)
            return self._rank(failed, depth)

        best = max(ties, key=rank)
        # A function that ran out of equations has no value because their guards did not hold.
        if not raising and (best.failure is None or beneath.is_guard(best.premise.goal)):
            guards = {}
            for failed in failures[:MAX_TIES]:
                if beneath.is_guard(failed.premise.goal) and failed.commitments == best.commitments:
                    run.restore(failed.version)
                    if hides_rules(failed) and (cause := self._cause(failed, depth)):
                        guards[failed] = cause.insight, cause.nearness, cause.failed.progress
            best = max(guards, key=guards.__getitem__, default=best)
        run.restore(best.version)
        return self._finding(run, best, failures, depth)

    def _rank(self, failed: FailedGoal, depth: int) -> tuple[int, ...]:
        """A premise that fails, then a conclusion that nearly matches; the innermost of each.

        Before all these comes a goal that rejects the state at which some steps stop.
        """
        after = failed.after
        is_last = isinstance(after, Arrival) and after.walk.is_end(after.state)
        inward = failed.premise.frame.depth if failed.premise.frame else -1
        if failed.repeats or is_decomposition(failed):
            return is_last, -1, inward
        if (place := selection.place_of(failed.premise)) and (match := selection.nearness(failed)):
            frame = place.frame
            closeness = _closeness(frame.caller, frame.args[: frame.relation.inputs], match)
            return is_last, Insight.CONCLUSION, frame.depth - 1, *closeness
        if hides_rules(failed) and (cause := self._cause(failed, depth)):
            return is_last, cause.insight, inward, cause.nearness
        if (relation := callee(failed)) is None:
            return is_last, _of_premise(failed), inward, _specificity(failed)
        inputs = failed.args[: relation.inputs]
        if (near := near_match(failed)) is None:
            return is_last, Insight.NO_RULE, inward, *_closeness(failed.premise, inputs, 0)
        if near.frame is None:
            return (
                is_last,
                Insight.CONCLUSION,
                inward,
                *_closeness(failed.premise, inputs, near.mismatch.nearness),
            )
        is_blamed = any(walk(arg) is near.mismatch.value for arg in failed.args)
        return (
            is_last,
            Insight.CONCLUSION,
            near.frame.depth - 1,
            0,
            near.mismatch.nearness,
            is_blamed,
        )

    def _cause(self, failed: FailedGoal, depth: int) -> Finding | None:
        """The failure inside a function or a guard that had no value."""
        if failed not in self._beneath:
            call = failed.call
            if call is not None and library.is_marked(call.relation.name):
                call = None  # the prelude's equations are not the spec's
            self._beneath[failed] = (
                None if call is None else self.find(call.relation, call.question, depth + 1)
            )
        return self._beneath[failed]

    def _finding(
        self, run: engine.Search, failed: FailedGoal, failures: Sequence[FailedGoal], depth: int
    ) -> Finding:
        """A failure with its cause. A state's want of a step is that, unless it tells less."""
        cause, stop, is_about_stop = self._cause(failed, depth), self._stop(failed), False
        if stop is not None and not self.raises(failed):
            step = beneath.Call(stop.walk.closure.step, stop.walk.fixed + stop.state)
            stuck = self.find(step.relation, step.question, depth + 1)
            if stuck and (stuck.insight > Insight.NO_RULE or not (cause or near_match(failed))):
                cause, is_about_stop = stuck, True
        near = near_match(failed)
        insight, nearness = self._insight(failed), near.mismatch.nearness if near else 0
        if cause is not None and (is_about_stop or hides_rules(failed)):
            insight, nearness = cause.insight, cause.nearness
        return Finding(run, failed, failures, insight, nearness, cause, stop, is_about_stop)

    def _insight(self, failed: FailedGoal) -> Insight:
        if self.raises(failed):
            return Insight.ERROR
        if (relation := callee(failed)) is not None and relation.role is Role.JUDGMENT:
            return Insight.CONCLUSION if near_match(failed) else Insight.NO_RULE
        is_in_rule = any(f.relation.role is Role.JUDGMENT for f in frames(failed.premise.frame))
        return (
            _of_premise(failed) if is_in_rule and not is_decomposition(failed) else Insight.NO_RULE
        )

    def _stop(self, failed: FailedGoal) -> Arrival | None:
        """The state with no step that a goal did not accept, by a pattern or by a later test."""
        if failed.walk is not None:
            state = failed.state or next(iter(failed.walk.ends.values()), None)
            return None if state is None else Arrival(failed.premise, failed.walk, state)
        after = failed.after
        if after is None or not _feeds(after.premise, failed.premise):
            return None
        for _ in range(_MAX_DEPTH):
            if isinstance(after, HiddenWalk):
                after = self._last_steps(after.call)
        return after if isinstance(after, Arrival) and after.walk.is_end(after.state) else None

    def _last_steps(self, call: beneath.Call) -> Arrival | HiddenWalk | None:
        tracer = _AnswerTracer()
        start = solving.calling(beneath.by_clauses(call.relation), call.question, ())
        tracer.search(self.session, start).next()
        return tracer.last


class _AnswerTracer(FailureTracer):
    """Keeps the last steps on the way to an answer."""

    last: Arrival | HiddenWalk | None = None

    def proved(self, m: Machine, answer: Answer) -> None:
        self.last = self.after.ref
        if isinstance(self.last, HiddenWalk):  # its values must outlast this branch
            relation, inputs = self.last.call
            self.last = self.last._replace(call=beneath.Call(relation, renamed(inputs)))
