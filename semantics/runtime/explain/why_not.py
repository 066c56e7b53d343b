"""Why a goal has no answer: the rule that came nearest, and the premise that failed.

Where the nearest failure is a call of a function or a guard, or is about a state with no step,
that is explained in its turn, as its `cause`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from grammars.support.source import Span
from grammars.terms.trees import Unknown, Value, unknowns, walk
from lambda_machine.core.errors import Failure, UserError
from lambda_machine.core.terms import plain
from semantics.logic import beneath
from semantics.logic.clauses import (
    Clause,
    Invoke,
    Relation,
    Role,
)
from semantics.logic.search import engine, solving
from semantics.logic.search.failure_tracing import FailedGoal
from semantics.logic.search.tracing import Frame, Premise, state_value
from semantics.logic.session import Session
from semantics.runtime.explain.messages import Wording, callee
from semantics.runtime.explain.mismatch import Mismatch, first_mismatch
from semantics.runtime.explain.nearest import (
    MAX_TIES,
    Finding,
    Inquiry,
    frames,
    hides_rules,
    near_match,
)
from semantics.runtime.explain.reasons import Candidate, Explanation, Reason, Tried

# The traced run is slower than the first, and so gets a multiple of its time.
_LEAST_SECONDS, _SLOWDOWN = 10.0, 10
_MAX_GOALS = 6  # before the failure, for which every rule is accounted for
# A state that is not final only leads in to why it has no step, and so is described briefly.
_ROOM_FOR_A_STATE, _LONGEST_TEST = 16, 80  # in parts, and in characters


def explain(
    session: Session, relation: Relation, args: Sequence[Value], seconds_spent: float
) -> Explanation | None:
    """Search again with a tracer. None if that finds nothing to say."""
    again = Session(solving.solve, max(_LEAST_SECONDS, _SLOWDOWN * seconds_spent))
    again.accelerator = session.accelerator  # for the steps on the way, which are not traced
    again.end_with(session)
    error = session.first_error if isinstance(session.first_error, UserError) else None
    inquiry = Inquiry(again, error)
    try:
        with again.active():
            finding = inquiry.find(relation, args, backwards=relation.role is not Role.MEANING)
            reason = None if finding is None else _Reporter(inquiry).reason(finding)
    except OutOfBudget:
        last = error or session.last_failure or Failure("no rule applies")
        return Explanation(error, (Reason(str(last), last.located().span),), is_cut_short=True)
    reasons = []
    while reason is not None:
        reasons.append(reason)
        reason = reason.cause
    if error is not None and not any(reason.is_error for reason in reasons):
        reasons = []  # it was raised under a `not`, and so ended no branch
    while finding is not None and finding.stop is None:
        finding = finding.cause
    state = state_value(finding.stop.state) if finding and finding.stop else None
    return Explanation(error, tuple(reasons), state=state) if error or reasons else None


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


def _calls(last: Premise, rules: Sequence[tuple[Frame, Clause]]) -> list[_Call]:
    calls = []
    for frame, rule in rules:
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


class _Reporter:
    """Puts a finding and its causes into words."""

    def __init__(self, inquiry: Inquiry) -> None:
        self.inquiry, self.say = inquiry, Wording(inquiry.session)

    def reason(self, finding: Finding) -> Reason:
        """The reason for the nearest failure: its words, the rules that led to it, its cause."""
        run, failed = finding.run, finding.failed
        premise, relation = failed.premise, callee(failed)
        text, is_unmatched = self.say.diagnosis(failed)
        cause, near, args = None, near_match(failed), failed.args
        if near is not None and relation is not None and is_unmatched:
            cause = self._mismatch(relation, near.mismatch)
            if near.frame is not None:
                premise, args = near.frame.caller, _asking(relation, near.frame.args)
                text = f"no rule of `{relation.name}` gives {self.say.goal(relation, args)}"
        rules = [(frame, rule) for frame in frames(premise.frame) if (rule := _rule(frame))]
        calls = _calls(premise, rules[:_MAX_GOALS])
        if relation is not None and relation.role is not Role.HELPER:
            calls.append(_Call(premise, relation, args, None, None))
        reason = Reason(
            text,
            premise.span,
            _owner(rules[0][0].relation, rules[0][1]) if rules else "",
            self._values(premise.frame, premise.span, only_known=premise is not failed.premise),
            tuple([str(rule.name) for _, rule in reversed(rules)]),
            self._tried(run, failed, calls, finding.failures),
            is_in_rule=bool(rules) and rules[0][0].relation.role is not Role.FUNCTION,
            is_error=self.inquiry.raises(failed),
        )
        if finding.cause is not None:
            cause = self.reason(finding.cause)
        elif not cause and failed.failure and failed.failure.span not in (None, premise.span):
            cause = Reason(text, failed.failure.span)
        if cause is None:
            return reason
        is_in_meaning = premise.frame and premise.frame.relation.role is Role.MEANING
        if is_in_meaning or (finding.is_about_stop and not rules) or hides_rules(failed):
            reason = replace(reason, span=None)  # it is the same line for every program
        return replace(reason, text=self._lead_in(finding, text), cause=cause)

    def _mismatch(self, relation: Relation, mismatch: Mismatch) -> Reason:
        clause = mismatch.clause
        return Reason(
            self.say.mismatch(mismatch),
            mismatch.pattern.span or clause.head[mismatch.slot].span or clause.span,
            _owner(relation, clause),
            is_in_rule=relation.role is not Role.FUNCTION,
        )

    def _lead_in(self, finding: Finding, text: str) -> str:
        """What is said of a failure before its cause is."""
        failed, cause = finding.failed, finding.cause
        if finding.stop is not None and finding.is_about_stop:
            if failed.state is not None:
                return text
            rules = [*frames(cause.failed.premise.frame)] if cause else []
            state = self.say.in_rule(
                state_value(finding.stop.state), rules[-1] if rules else None, _ROOM_FOR_A_STATE
            )
            if failed.walk is not None:
                return f"{text}; they stop at {state}"
            if len(text) > _LONGEST_TEST and (span := failed.premise.span):
                text = f"`{' '.join(span.text.split())}` fails"
            return f"the steps stop at {state}, where {text}, and no step follows"
        if failed.failure is None:
            return text
        # A function's failure says in short what its cause says with the equation at hand.
        is_restated = cause is None or cause.failed.failure or callee(cause.failed)
        return "" if is_restated or beneath.is_guard(failed.premise.goal) else text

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
        return ",  ".join(f"{name} = {self.say.in_rule(known[name], frame)}" for name in names)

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
        for failed in reversed(failures[:MAX_TIES]):
            for outer in islice(frames(failed.premise.frame), MAX_TIES):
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
            return f"premise{f' on {span.where}' if span else ''}: {text}"

        found = []
        for call in calls:
            rule, frame = call.frame and _rule(call.frame), call.frame
            if frame and rule and rule is not frame.clause:  # a lambda has no other equations
                found.append(Tried(self._values(frame, rule.span), rule.name, call.span, ()))
                continue
            clauses = [clause for clause in call.relation.clauses if clause.name]
            candidates = [Candidate(str(c.name), c.span, outcome(call, c)) for c in clauses]
            goal = self.say.goal(call.relation, call.args, frame)
            found.append(Tried(goal, rule.name if rule else None, call.span, tuple(candidates)))
        return tuple(found)
