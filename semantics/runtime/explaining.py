"""Why a goal has no answer: the rule that came nearest, and the premise that failed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from grammars.budget import OutOfBudget
from grammars.source import Span
from grammars.trees import Value, Writer, brief, make_tuple
from lambda_machine.failures import UserError
from lambda_machine.pretty import pretty
from lambda_machine.terms import Const, Prim
from lambda_machine.values import FALSE, TRUE
from semantics.logic import search
from semantics.logic.clauses import Compute, Invoke, Relation, Role
from semantics.logic.session import Session
from semantics.logic.tracing import Frame, Miss, Tracer

_LEAST_SECONDS, _SLOWDOWN = 2.0, 10


@dataclass(frozen=True)
class Reason:
    """One premise that failed."""

    text: str  # what went wrong, with the values
    premise: Span | None
    rule: str | None
    conclusion: str | None  # the goal that the rule was tried for
    chain: tuple[str, ...] = ()  # the rules that led there, outermost first
    origin: Span | None = None  # the place inside a function, if it failed in one
    cause: Reason | None = None


@dataclass(frozen=True)
class Explanation:
    """`reasons` are nearest first. An `error` that the spec raised outranks them all."""

    error: UserError | None
    reasons: tuple[Reason, ...]

    @property
    def message(self) -> str:
        if self.error is not None:
            return str(self.error)
        reason, texts = self.reasons[0], []
        while reason.cause is not None:
            texts.append(reason.text)
            reason = reason.cause
        place = f"rule {reason.rule}" if reason.rule else ""
        if reason.premise is not None:
            place += f"{', ' * bool(place)}line {reason.premise.line}"
        return ": ".join([*texts, reason.text]) + (f" ({place})" if place else "")


def explain(
    session: Session, relation: Relation, args: Sequence[Value], seconds_spent: float
) -> Explanation | None:
    """Search again with a tracer. None if that would take too long."""
    again = Session(search.solve, max(_LEAST_SECONDS, _SLOWDOWN * seconds_spent))
    again.end_with(session)
    tracer, reasons = Tracer(), list[Reason]()
    try:
        with again.active():
            search.Search(again, search.calling(relation, args, ()), tracer=tracer).next()
            reasons = list({(r.rule, r.text): r for r in map(_reason, tracer.misses)}.values())
    except OutOfBudget:
        pass
    error = session.first_error if isinstance(session.first_error, UserError) else None
    return Explanation(error, tuple(reasons)) if error or reasons else None


def goal_text(relation: Relation, args: Sequence[Value], width: int = 100) -> str:
    """A goal as the user would write it, with its values in place."""
    out = Writer()
    texts = [brief(arg, width, out) for arg in args]
    if not relation.template:
        return f"{relation.name}({', '.join(texts)})"
    return "".join(p if isinstance(p, str) else texts[p] for p in relation.template).strip()


def _rules(frame: Frame | None) -> Iterator[Frame]:
    while frame is not None:
        if frame.clause.name is not None:
            yield frame
        frame = frame.caller.frame if frame.caller else None


def _reason(miss: Miss) -> Reason:
    frames = list(_rules(miss.frame))
    is_own = bool(frames) and frames[0] is miss.frame
    return Reason(
        _what_failed(miss),
        miss.goal.span if miss.goal else None,
        frames[0].clause.name if frames else None,
        goal_text(frames[0].relation, miss.conclusion) if is_own else None,
        tuple(str(frame.clause.name) for frame in reversed(frames)),
        miss.failure.span if miss.failure else None,
        _reason(miss.cause) if miss.cause and miss.cause.frame else None,
    )


def _what_failed(miss: Miss) -> str:
    goal, args = miss.goal, miss.args
    if miss.failure is not None:
        return str(miss.failure)
    if miss.stopped_at is not None:
        step, state = miss.stopped_at
        count = step.arity - step.inputs
        shown = state[-1] if count == 1 else make_tuple(*state[-count:])
        return f"the steps stop at {brief(shown)}, where no rule of `{step.name}` applies"
    if isinstance(goal, Invoke):
        text = goal_text(goal.relation, args)
        if miss.found is not None:
            return f"{text.rpartition(' = ')[0]} is {brief(miss.found)}, not {brief(args[-1])}"
        if goal.relation.name == "if":
            return f"a condition must be true or false, not {brief(args[0])}"
        if goal.relation.name == "each":
            return "the lists of `each` differ in length, or an item does not match"
        kind = "equation" if goal.relation.role is Role.FUNCTION else "rule"
        return f"no {kind} of `{goal.relation.name}` gives {text}"
    if isinstance(goal, Compute):
        if goal.primitive.name == "absent":
            return (
                "the goal under `not` holds"
                if goal.span and goal.span.text.startswith("not")
                else "an earlier equation applies"
            )
        if isinstance(goal.primitive.detail, Relation):
            return f"the value is not {brief(args[-1])}"
        text = pretty(Prim(goal.primitive, tuple(Const(arg) for arg in args[:-1])))[:200]
        if args[-1] is TRUE or args[-1] is FALSE:
            return f"{text} is {'false' if args[-1] is TRUE else 'true'}"
        return f"{text} is not {brief(args[-1])}"
    if goal is None:
        return "no rule applies"
    sorts = [f" (a {arg.sort})" if getattr(arg, "sort", None) else "" for arg in args]
    return f"{brief(args[1])}{sorts[1]} does not match {brief(args[0])}{sorts[0]}"
