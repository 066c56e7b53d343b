"""Why a goal has no answer: the rule that came nearest, and the premise that failed.

The nearest failure is the one before which most goals held. Where it is a call of a function or
a state with no step, that call is explained in its turn, as its `cause`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from grammars.support.source import Span
from grammars.terms.trees import Unknown, Value, subvalues, unknowns, walk
from lambda_machine.core.errors import Failure, UserError
from lambda_machine.core.terms import plain
from semantics.logic.clauses import (
    Clause,
    Compute,
    First,
    Invoke,
    Relation,
    Role,
)
from semantics.logic.search import engine, solving
from semantics.logic.search.failure_tracing import FailedGoal, FailureTracer
from semantics.logic.search.tracing import Frame, Premise
from semantics.logic.session import Session
from semantics.runtime.explain.messages import Wording, callee, is_decomposition
from semantics.runtime.explain.mismatch import Mismatch, first_mismatch

# The traced run is slower than the first, and so gets a multiple of its time.
_LEAST_SECONDS, _SLOWDOWN = 10.0, 10
_STEPS_FOR_A_CAUSE = 200_000  # a cause only adds to a reason, so it must not take long
_MAX_CAUSES = 4  # a longer chain no longer reads as one message
_MAX_TIES = 200  # failures, or frames above one, that are compared; each costs a restore
_MAX_GOALS = 6  # before the failure, for which every rule is accounted for
_LARGEST_RANKED = 500  # parts: larger goals count as equally large, which saves counting them
_SHARED_WORDS = 5  # a text that opens with as many of its cause's would only repeat it


@dataclass(frozen=True)
class Candidate:
    """A rule, and why it does not give a goal."""

    name: str
    span: Span | None
    text: str


@dataclass(frozen=True)
class Tried:
    """A goal on the way to a failure. `rule` led on from it, at `span`; if None, no rule did."""

    goal: str
    rule: str | None
    span: Span | None
    candidates: tuple[Candidate, ...]


@dataclass(frozen=True)
class Reason:
    """One premise that failed."""

    text: str  # what went wrong, with the values
    span: Span | None
    owner: str = ""  # such as "rule Plus"
    values: str = ""  # of the variables in the premise
    chain: tuple[str, ...] = ()  # the rules that led there, outermost first
    goals: tuple[Tried, ...] = ()  # those of the last few
    cause: Reason | None = None
    is_in_rule: bool = False  # whether `owner` is a rule or a case, and not an equation


@dataclass(frozen=True)
class Explanation:
    """Why there is no answer: `reasons` are a failure, its cause, and so on.

    An `error` that the spec raised comes before them.
    """

    error: UserError | None
    reasons: tuple[Reason, ...]
    is_cut_short: bool = False  # if so, the reason is only the last failure, and not the nearest

    @property
    def message(self) -> str:
        if self.error is not None:
            return str(self.error)
        named = [reason for reason in self.reasons if reason.is_in_rule]
        last = (named or self.reasons)[-1]
        place = ", ".join(filter(None, [last.owner, last.span and f"line {last.span.line}"]))
        texts = [reason.text for reason in self.reasons if reason.text]
        return ": ".join(texts) + (f" ({place})" if last.owner else "")


def explain(
    session: Session, relation: Relation, args: Sequence[Value], seconds_spent: float
) -> Explanation | None:
    """Search again with a tracer. None if that finds nothing to say."""
    again = Session(solving.solve, max(_LEAST_SECONDS, _SLOWDOWN * seconds_spent))
    again.accelerator = session.accelerator  # for the steps on the way, which are not traced
    again.end_with(session)
    error = session.first_error if isinstance(session.first_error, UserError) else None
    reasons, reason = [], None
    try:
        with again.active():
            reason = _Inquiry(again, error).why(relation, args, relation.role is not Role.MEANING)
    except OutOfBudget:
        last = error or session.last_failure or Failure("no rule applies")
        return Explanation(error, (Reason(str(last), last.located().span),), is_cut_short=True)
    while reason is not None:
        reasons.append(reason)
        reason = reason.cause
    if error is not None and not any(reason.text == str(error) for reason in reasons):
        reasons = []  # it was raised under a `not` or a guard, and so ended no branch
    return Explanation(error, tuple(reasons)) if error or reasons else None


def _frames(frame: Frame | None) -> Iterator[Frame]:
    while frame is not None:
        yield frame
        frame = frame.caller.frame


def _rule(frame: Frame) -> Clause | None:
    """The user's rule for which a frame stands. For a lambda it is the equation around it."""
    goal, span = frame.caller.goal, frame.clause.span
    if frame.clause.name is not None:
        return frame.clause
    functions = goal.relation.applies if isinstance(goal, Invoke) else None
    if span and functions and (function := functions.get(plain(frame.relation.name))):
        for clause in function.clauses:
            outer = clause.span
            if clause.name and outer and outer.source is span.source:
                if outer.start <= span.start < outer.end:
                    return clause
    return None


class _Call(NamedTuple):
    """A goal on the way to a failure. `frame` led on from it, by its premise at `span`."""

    premise: Premise
    relation: Relation
    args: Sequence[Value]
    frame: Frame | None
    span: Span | None


def _calls(last: Premise, frames: Sequence[tuple[Frame, Clause]]) -> list[_Call]:
    calls = []
    for frame, rule in frames:
        calls.append(_Call(frame.caller, frame.relation, frame.args, frame, last.span or rule.span))
        last = frame.caller
    return calls[::-1]


def _asking(relation: Relation, args: Sequence[Value]) -> tuple[Value, ...]:
    """The same inputs, and any outputs."""
    return *args[: relation.inputs], *[Unknown() for _ in range(relation.arity - relation.inputs)]


def _owner(relation: Relation, clause: Clause) -> str:
    if relation.role is Role.FUNCTION:
        return f"equation {clause.name}"
    return f"{'case' if relation.is_dataflow else 'rule'} {clause.name}"


class _Nearest(NamedTuple):
    """A conclusion that nearly matches a goal: the one that failed, or that of `frame`."""

    mismatch: Mismatch
    frame: Frame | None


class _Inquiry:
    """The traced searches that explain one goal, and then the causes of its failure."""

    def __init__(self, session: Session, error: UserError | None) -> None:
        self.session, self.error, self.say, self.causes = session, error, Wording(session), 0

    def why(
        self, relation: Relation, args: Sequence[Value], backwards: bool = False
    ) -> Reason | None:
        tracer = FailureTracer(
            unfolds=relation.role is Role.FUNCTION or relation.applies is not None
        )
        run = tracer.search(self.session, solving.calling(relation, args, ()), backwards)
        if run.next(_STEPS_FOR_A_CAUSE if self.causes else None) is not None or not run.done:
            return None
        failures = tracer.decisive()
        raising = [m for m in tracer.misses if self.error and str(m.failure) == str(self.error)]
        ties = raising[:1] or [m for m in failures if m.progress == failures[0].progress]
        del ties[_MAX_TIES // 2 : -_MAX_TIES // 2]  # contexts split a term from the outside in
        if not ties:
            return None

        def rank(failed: FailedGoal) -> tuple[int, ...]:
            run.restore(failed.version)
            return self._rank(failed)

        best = max(ties, key=rank)
        run.restore(best.version)
        return self._reason(run, best, failures)

    def _rank(self, failed: FailedGoal) -> tuple[int, ...]:
        """A premise that fails, then a conclusion that nearly matches; the innermost of each."""
        depth = failed.premise.frame.depth if failed.premise.frame else -1
        if failed.repeats or is_decomposition(failed):
            return -1, depth
        if (relation := callee(failed)) is None:
            return 2, depth
        size = len(subvalues(*failed.args[: relation.inputs], limit=_LARGEST_RANKED))
        if (near := self._nearest(failed)) is None:
            return 0, depth, -size
        if near.frame is None:
            return 1, depth, -size
        return 1, near.frame.depth - 1, any(walk(a) is near.mismatch.value for a in failed.args)

    def _nearest(self, failed: FailedGoal) -> _Nearest | None:
        """If no rule is about a subterm, one may be about the term that a congruence took apart."""
        relation, frame = callee(failed), None
        args, outer = failed.args, islice(_frames(failed.premise.frame), _MAX_TIES)
        while relation is not None and relation.role is not Role.HELPER:
            mismatches = [m for c in relation.clauses if (m := first_mismatch(relation, c, args))]
            if (best := max(mismatches, key=lambda m: m.nearness, default=None)) and best.nearness:
                return _Nearest(best, frame)
            frame = next(outer, None)
            is_stepping = relation.role is Role.JUDGMENT and failed.progress == 0
            if frame is None or frame.relation is not relation or not is_stepping:
                break
            args = frame.args[: relation.inputs]
        return None

    def _reason(
        self, run: engine.Search, failed: FailedGoal, failures: Sequence[FailedGoal]
    ) -> Reason:
        """The reason for the nearest failure: its words, the rules that led to it, its cause."""
        premise, relation = failed.premise, callee(failed)
        text, is_unmatched = self.say.diagnosis(failed)
        cause, near, args = None, self._nearest(failed), failed.args
        if near is not None and relation is not None and is_unmatched:
            mismatch = near.mismatch
            place = mismatch.pattern.span or mismatch.clause.head[mismatch.slot].span
            owner = _owner(relation, mismatch.clause)
            cause = Reason(
                self.say.mismatch(mismatch),
                place or mismatch.clause.span,
                owner,
                is_in_rule=relation.role is not Role.FUNCTION,
            )
            if near.frame is not None:
                premise, args = near.frame.caller, _asking(relation, near.frame.args)
                text = f"no rule of `{relation.name}` gives {self.say.goal(relation, args)}"
        frames = [(frame, rule) for frame in _frames(premise.frame) if (rule := _rule(frame))]
        calls = _calls(premise, frames[:_MAX_GOALS])
        if relation is not None and relation.role is not Role.HELPER:
            calls.append(_Call(premise, relation, args, None, None))
        reason = Reason(
            text,
            premise.span,
            _owner(frames[0][0].relation, frames[0][1]) if frames else "",
            self._values(premise.frame, premise.span, only_known=premise is not failed.premise),
            tuple([str(rule.name) for _, rule in reversed(frames)]),
            self._tried(run, failed, calls, failures),
            is_in_rule=bool(frames) and frames[0][0].relation.role is not Role.FUNCTION,
        )
        if cause is None and self.causes < _MAX_CAUSES:
            self.causes += 1
            cause = self._cause(failed)
            if cause is None and failed.failure and failed.failure.span not in (None, premise.span):
                cause = Reason(text, failed.failure.span)
        if cause is None:
            return reason
        if premise.frame and premise.frame.relation.role is Role.MEANING:
            reason = replace(reason, span=None)  # it is the same line for every program
        # A function's failure says in short what its cause says with the equation at hand.
        is_repeated = (
            failed.failure and cause.text.split()[:_SHARED_WORDS] == text.split()[:_SHARED_WORDS]
        )
        return replace(reason, text="" if is_repeated else text, cause=cause)

    def _cause(self, failed: FailedGoal) -> Reason | None:
        goal = failed.premise.goal
        if failed.walk is not None and failed.state is not None:
            relation, inputs = failed.walk.closure.step, failed.walk.fixed + failed.state
        elif failed.failure is None:
            return None
        elif isinstance(goal, Compute) and isinstance(goal.primitive, First):
            relation, inputs = goal.primitive.relation, failed.args[:-1]
        elif isinstance(called := getattr(failed.premise.handler, "relation", None), Relation):
            if called.role is not Role.FUNCTION:
                return None
            relation, inputs = called, failed.args[:-1]
        else:
            return None
        return self.why(relation, _asking(relation, inputs))

    def _values(self, frame: Frame | None, span: Span | None, only_known: bool = False) -> str:
        """Of the variables that stand in a span."""
        if frame is None or span is None:
            return ""
        words = [*re.findall(r"[\w'?]+\.\w+", span.text), *re.findall(r"[\w'?]+", span.text)]
        known = {
            plain(name): value
            for name, value in frame.variables.items()
            if "#-" not in name and type(walk(value)) is not Unknown
            if not (only_known and unknowns(value))
        }
        names = [word for word in dict.fromkeys(words) if word in known]
        return ",  ".join(f"{name} = {self.say.show(known[name])}" for name in names)

    def _tried(
        self,
        run: engine.Search,
        best: FailedGoal,
        calls: Sequence[_Call],
        failures: Sequence[FailedGoal],
    ) -> tuple[Tried, ...]:
        """For each goal on the way to the failure `best`, what became of each of its rules."""
        callers = {call.premise for call in calls}
        furthest: dict[tuple[Premise, Clause], FailedGoal] = {}
        for failed in reversed(failures[:_MAX_TIES]):
            for outer in islice(_frames(failed.premise.frame), _MAX_TIES):
                if outer.caller in callers:
                    furthest[outer.caller, outer.clause] = failed

        def outcome(call: _Call, clause: Clause) -> str:
            if call.frame is not None and clause is call.frame.clause:
                return "comes nearest"
            if (failed := furthest.get((call.premise, clause))) is None:
                if (mismatch := first_mismatch(call.relation, clause, call.args)) is None:
                    return "it matches, but gives no answer"
                return f"conclusion: {self.say.mismatch(mismatch)}"
            run.restore(failed.version)
            text, span = self.say.diagnosis(failed).text, failed.premise.span
            run.restore(best.version)
            return f"premise{f' on line {span.line}' if span else ''}: {text}"

        found = []
        for call in calls:
            rule, frame = call.frame and _rule(call.frame), call.frame
            if frame and rule and rule is not frame.clause:  # a lambda has no other equations
                found.append(Tried(self._values(frame, rule.span), rule.name, call.span, ()))
                continue
            clauses = [clause for clause in call.relation.clauses if clause.name]
            candidates = [Candidate(str(c.name), c.span, outcome(call, c)) for c in clauses]
            goal = self.say.goal(call.relation, call.args)
            found.append(Tried(goal, rule.name if rule else None, call.span, tuple(candidates)))
        return tuple(found)
