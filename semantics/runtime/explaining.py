"""Why a goal has no answer: the rule that came nearest, and the premise that failed.

The nearest failure is the one before which most goals held. Where it is a call of a function or
a state with no step, that call is explained in its turn, as its `cause`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from grammars.budget import OutOfBudget
from grammars.lists import List, is_partial_list
from grammars.source import Span
from grammars.trees import (
    Compound,
    Kind,
    Node,
    Unknown,
    Unresolved,
    Value,
    Writer,
    make_tuple,
    substitute_unknowns,
    subvalues,
    unknowns,
    walk,
)
from lambda_machine.failures import Failure, UserError
from lambda_machine.pretty import pretty
from lambda_machine.primitives import undecided_pairs
from lambda_machine.terms import Build, Const, Name, Prim, Term, is_prim, plain
from lambda_machine.values import FALSE, TRUE, Map, Set, Truth
from semantics.logic import search
from semantics.logic.clauses import (
    Clause,
    Compute,
    Goal,
    Invoke,
    Relation,
    Role,
    fresh_variables,
    instantiate,
)
from semantics.logic.session import Session, Undecidable
from semantics.logic.tracing import Explainer, Frame, Miss, Premise

_LEAST_SECONDS, _SLOWDOWN = 10.0, 10
_STEPS_FOR_A_CAUSE = 200_000
_MAX_CAUSES, _MAX_TIES, _MAX_GOALS = 4, 200, 6
_WIDEST_MAP = 2000  # beyond this, even sorting the keys takes too long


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


@dataclass(frozen=True)
class Explanation:
    """`reasons` are a failure, its cause, and so on. An `error` of the spec's comes first."""

    error: UserError | None
    reasons: tuple[Reason, ...]
    is_cut_short: bool = False  # if so, the reason is only the last failure, and not the nearest

    @property
    def message(self) -> str:
        if self.error is not None:
            return str(self.error)
        named = [reason for reason in self.reasons if reason.owner.startswith(("rule", "case"))]
        last = (named or self.reasons)[-1]
        place = ", ".join(filter(None, [last.owner, last.span and f"line {last.span.line}"]))
        texts = [reason.text for reason in self.reasons if reason.text]
        return ": ".join(texts) + (f" ({place})" if last.owner else "")


def explain(
    session: Session, relation: Relation, args: Sequence[Value], seconds_spent: float
) -> Explanation | None:
    """Search again with a tracer. None if that finds nothing to say."""
    again = Session(search.solve, max(_LEAST_SECONDS, _SLOWDOWN * seconds_spent))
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


class Gap(Compound):
    """Stands for what is left out of a value."""

    def __init__(self, text: str = "...") -> None:
        self.text, self.open, self._digest = text, False, 0

    def parts(self) -> Sequence[Value]:
        return ()

    def pairs(self, other: Value) -> None:
        return None

    def write(self, out: Writer) -> None:
        out.add(self.text)


def abridged(value: Value, room: int = 40) -> Value:
    """The top of a value, with about `room` parts, in time that does not grow with the rest."""
    value = walk(value)
    if type(value) in (Map, Set) and len(value.entries) > _WIDEST_MAP:
        return Gap(f"{{... {len(value.entries):,} entries}}")
    if type(value) is str and len(value) > 5 * room + 40:
        return value[: 5 * room + 40] + "..."
    if not isinstance(value, Compound) or type(value) is Truth:
        return value
    count = max(1, room // 2)
    if isinstance(value, Map | Set):
        keys = value.sorted_keys()
        entries = {k: abridged(value.entries[k], room // len(keys[:count])) for k in keys[:count]}
        return type(value).of(entries | ({Gap(): Gap()} if keys[count:] else {}))
    parts = list(islice(value, count) if type(value) is List else value.parts())
    if parts and room < 1:
        return Gap()
    sizes = [_size(part, room) for part in parts]
    left = room - 1
    for rank, index in enumerate(sorted(range(len(parts)), key=sizes.__getitem__)):
        share = max(0, left // (len(parts) - rank))  # what small parts leave goes to large ones
        parts[index], left = abridged(parts[index], share), left - min(share, sizes[index])
    if type(value) is List:
        return List.of(parts + [Gap()] * (value.size > count))
    return Node(value.con, tuple(parts)) if type(value) is Node else parts[0]


def _size(value: Value, limit: int) -> int:
    """How many parts it has, or some number from `limit` up."""
    found = [value]
    for part in found:
        if len(found) >= limit:
            break
        if type(part := walk(part)) in (Map, Set):
            found += islice(part.entries.values(), limit)
        elif isinstance(part, Compound):
            found += islice(part if type(part) is List else part.parts(), limit)
    return len(found)


def goal_text(relation: Relation, texts: Sequence[str]) -> str:
    """A goal as the user would write it, from the texts of its arguments."""
    if not relation.template:
        return f"{relation.name}({', '.join(texts)})"
    return "".join(p if isinstance(p, str) else texts[p] for p in relation.template).strip()


def computation_text(goal: Goal, inputs: Sequence[Value], out: Writer) -> str:
    """A primitive or a function with the values that it is applied to."""
    texts = [out.notation(abridged(arg)) for arg in inputs]
    if isinstance(goal, Invoke):
        return goal_text(goal.relation, [*texts, ""]).removesuffix(" =")
    assert isinstance(goal, Compute)
    if isinstance(goal.primitive.detail, Relation) and goal.span:
        return " ".join(goal.span.text.split())
    return pretty(Prim(goal.primitive, tuple([Const(Gap(text)) for text in texts])))


class _Misfit(NamedTuple):
    """The first place where a goal differs from a conclusion."""

    clause: Clause
    slot: int
    pattern: Term
    value: Value
    earlier: Value  # what the same variable had matched before
    nearness: int  # how many constructors do match; 0 if the rule is about something else


class _Variables(Writer):
    """Writes the unknowns of a clause as their author did."""

    def __init__(self, clause: Clause) -> None:
        super().__init__()
        self.all = fresh_variables(clause)

    def name(self, unknown: Unknown) -> str:
        name = next(name for name, other in self.all.items() if other is unknown)
        return "_" if "#-" in name else plain(name)


def _misfit(relation: Relation, clause: Clause, args: Sequence[Value]) -> _Misfit | None:
    seen: dict[str, Value] = {}
    first, matched = None, [0] * relation.arity
    for slot, pair in enumerate(zip(clause.head, args, strict=False)):
        pending = [pair]
        while pending:
            pattern, value = pending.pop()
            value, earlier = walk(value), None
            if isinstance(pattern, Name):
                sort, known = clause.sorts[pattern.name], seen.setdefault(pattern.name, value)
                fits = sort is None or sort.test(value) is not False
                if fits and _differ(known, value):
                    fits, earlier = False, known
            else:
                parts = _parts(pattern, value)
                pending += reversed(parts or [])
                fits = parts is not None
                is_telling = not (is_prim(pattern, "::") or type(value) is Unknown)
                matched[slot] += fits and is_telling and not _is_tuple(value)
            if not fits and first is None:
                first = _Misfit(clause, slot, pattern, value, earlier, 0)
    is_near = first is not None and (matched[relation.key] or first.slot >= relation.inputs)
    return first._replace(nearness=1 + sum(matched)) if first and is_near else first


def _is_tuple(value: Value) -> bool:
    return type(value) is Node and value.con.kind is Kind.TUPLE


def _parts(pattern: Term, value: Value) -> list[tuple[Term, Value]] | None:
    """What must match below the root of a pattern, or None if the roots differ."""
    if isinstance(pattern, Const) and not (type(pattern.value) is Node and pattern.value.args):
        return None if _differ(pattern.value, value) else []
    if isinstance(pattern, Const):
        pattern = Build(pattern.value.con, tuple(map(Const, pattern.value.args)))
    if isinstance(pattern, Build):
        shell = Node(pattern.operator, tuple([Unknown() for _ in pattern.args]))
        if type(value) is Unknown:
            return None if _differ(shell, value) else []
        is_same = type(value) is Node and value.con is shell.con
        return list(zip(pattern.args, value.args, strict=True)) if is_same else None
    if type(value) is not List:
        return [] if type(value) is Unknown or is_partial_list(value) else None
    if is_prim(pattern, "::"):
        parts = [value.front[0], value.tail()] if value.size else []
    else:
        parts = list(islice(value, len(pattern.children) + 1))
    is_same = len(parts) == len(pattern.children)
    return list(zip(pattern.children, parts, strict=True)) if is_same else None


def _differ(left: Value, right: Value) -> bool:
    with suppress(Unresolved):
        return undecided_pairs(left, right) is None
    return False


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
    is_case = str(clause.name).startswith("[[")  # a case is named by its production
    return f"{'case' if is_case else 'rule'} {clause.name}"


def _callee(miss: Miss) -> Relation | None:
    """The relation of which no clause matches, if that is what went wrong."""
    if miss.failure or miss.walk or miss.found is not None:
        return None
    site = miss.premise.site
    relation = getattr(site, "relation", None)
    return relation if isinstance(relation, Relation) and relation.clauses else None


class _Nearest(NamedTuple):
    """A conclusion that nearly matches a goal: the one that failed, or that of `frame`."""

    misfit: _Misfit
    frame: Frame | None


class _Inquiry:
    def __init__(self, session: Session, error: UserError | None) -> None:
        self.session, self.error, self.out, self.causes = session, error, Writer(), 0

    def why(
        self, relation: Relation, args: Sequence[Value], backwards: bool = False
    ) -> Reason | None:
        tracer = Explainer(unfolds=relation.role is Role.FUNCTION or relation.applies is not None)
        run = tracer.search(self.session, search.calling(relation, args, ()), backwards)
        if run.next(_STEPS_FOR_A_CAUSE if self.causes else None) is not None or not run.done:
            return None
        misses = tracer.decisive()
        raising = [m for m in tracer.misses if self.error and str(m.failure) == str(self.error)]
        ties = raising[:1] or [m for m in misses if m.progress == misses[0].progress]
        del ties[_MAX_TIES // 2 : -_MAX_TIES // 2]  # contexts split a term from the outside in
        if not ties:
            return None

        def rank(miss: Miss) -> tuple[int, ...]:
            run.restore(miss.version)
            return self._rank(miss)

        best = max(ties, key=rank)
        run.restore(best.version)
        return self._reason(run, best, misses)

    def _rank(self, miss: Miss) -> tuple[int, ...]:
        """A premise that fails, then a conclusion that nearly matches; the innermost of each."""
        depth = miss.premise.frame.depth if miss.premise.frame else -1
        if (relation := _callee(miss)) is None:
            return 2, depth
        size = len(subvalues(*miss.args[: relation.inputs], limit=500))
        if (near := self._nearest(miss)) is None:
            return 0, depth, -size
        if near.frame is None:
            return 1, depth, -size
        return 1, near.frame.depth - 1, any(walk(a) is near.misfit.value for a in miss.args)

    def _nearest(self, miss: Miss) -> _Nearest | None:
        """If no rule is about a subterm, one may be about the term that a congruence took apart."""
        relation, frame = _callee(miss), None
        args, outer = miss.args, islice(_frames(miss.premise.frame), _MAX_TIES)
        while relation is not None and relation.role is not Role.HELPER:
            misfits = [m for c in relation.clauses if (m := _misfit(relation, c, args))]
            if (best := max(misfits, key=lambda m: m.nearness, default=None)) and best.nearness:
                return _Nearest(best, frame)
            frame = next(outer, None)
            is_stepping = relation.role is Role.JUDGMENT and miss.progress == 0
            if frame is None or frame.relation is not relation or not is_stepping:
                break
            args = frame.args[: relation.inputs]
        return None

    def _show(self, value: Value) -> str:
        return self.out.notation(abridged(value))

    def _goal(self, relation: Relation, args: Sequence[Value]) -> str:
        return goal_text(relation, [self._show(arg) for arg in args])

    def _instead(self, found: Value, wanted: Value) -> str:
        """Says, after a value, how it differs from the one that was needed."""
        found, wanted = walk(found), walk(wanted)
        for sorted_one, other in ((wanted, found), (found, wanted)):
            if type(sorted_one) is Unknown and sorted_one.sort and _differ(sorted_one, other):
                if sorted_one is wanted:
                    return f"which is not of sort {wanted.sort}"
                return f"of sort {found.sort}, not {self._show(wanted)}"
        with suppress(Unresolved):
            for unknown, value in undecided_pairs(found, wanted) or ():
                if unknown in unknowns(value):
                    name = self._show(unknown)
                    return f"not {self._show(wanted)}, since {name} cannot contain itself"
        return f"not {self._show(wanted)}"

    def _differing(self, found: Sequence[Value], wanted: Sequence[Value]) -> str:
        if len(found) == 1:
            return f"{self._show(found[0])}, {self._instead(found[0], wanted[0])}"
        whole = self._show(make_tuple(*found))
        for one, other in zip(found, wanted, strict=True):
            if type(other := walk(other)) is Unknown and _differ(one, other):
                return f"{whole}, where {self._show(one)} is not of sort {other.sort}"
        return f"{whole}, not {self._show(make_tuple(*wanted))}"

    def _misfit_text(self, misfit: _Misfit) -> str:
        pattern, value = misfit.pattern, self.out.notation(abridged(misfit.value, 16))
        if not isinstance(pattern, Name):
            names = _Variables(misfit.clause)
            return f"{value} does not match `{names.notation(instantiate(pattern, names.all))}`"
        name = plain(pattern.name)
        if misfit.earlier is not None:
            return f"`{name}` cannot be both {self._show(misfit.earlier)} and {value}"
        return f"{value} is not of sort {misfit.clause.sorts[pattern.name]}, as `{name}` must be"

    def _text(self, miss: Miss) -> str:
        goal, args, trace = miss.premise.goal, miss.args, miss.walk
        if miss.failure is not None:
            return str(miss.failure)
        if trace is not None and miss.state is not None:
            return f"the steps stop at {self._differing(miss.state, args)}"
        if trace is not None and trace.closure.to_the_end:
            return "the steps go round in a cycle, and never come to an end"
        if trace is not None:
            count = len(trace.reached_from)
            return f"this is not among the states that the steps reach ({count:,} in all)"
        if miss.premise.frame and miss.premise.frame.relation.closure and isinstance(goal, Compute):
            return f"the steps do not end at {self._show(make_tuple(*args[:-1]))}: another applies"
        if (relation := _callee(miss)) is not None:
            return self._no_clause(relation, args)
        if goal is not None and miss.found is not None:
            return self._wrong_value(goal, args, miss.found)
        if isinstance(goal, Invoke):
            return f"{self._goal(goal.relation, args)} does not hold"
        if isinstance(goal, Compute):
            if goal.primitive.name == "absent":
                return f"the goal under `not` {'holds' if args[-1] is TRUE else 'does not hold'}"
            with suppress(Unresolved, Failure, Undecidable):
                inputs = [substitute_unknowns(arg, lambda unknown: unknown) for arg in args[:-1]]
                return self._wrong_value(goal, args, goal.primitive.apply(*inputs))
            return f"{computation_text(goal, args[:-1], self.out)} cannot be {self._show(args[-1])}"
        if goal is None:
            return "no rule applies"
        return f"the value is {self._differing(args[1:], args[:1])}"

    def _wrong_value(self, goal: Goal, args: Sequence[Value], found: Value) -> str:
        text = computation_text(goal, args[:-1], self.out)
        if found in (TRUE, FALSE) and type(walk(args[-1])) is Truth:
            return f"{text} is {self._show(found)}"
        return f"{text} is {self._differing([found], args[-1:])}"

    def _no_clause(self, relation: Relation, args: Sequence[Value]) -> str:
        inputs, name = args[: relation.inputs], plain(relation.name)
        if relation.name == "if":
            return f"a condition must be true or false, not {self._show(args[0])}"
        if relation.name == "each":
            misfit = _misfit(relation, relation.clauses[-1], args)
            if misfit is None or is_prim(misfit.pattern, "::"):
                return "the lists of `each` differ in length"
            return f"in `each`, {self._misfit_text(misfit)}"
        if any(not _misfit(relation, c, inputs) for c in relation.clauses):
            with suppress(OutOfBudget, Undecidable):  # so only an output is at fault
                with (part := self.session.within(_STEPS_FOR_A_CAUSE)).active():
                    answers = part.solve(relation, inputs, 1).answers
                if answers and (wanted := args[relation.inputs :]):
                    goal = goal_text(relation, [*map(self._show, inputs), *["?"] * len(wanted)])
                    return f"{goal} gives {self._differing(answers[0], wanted)}"
        if relation.role is Role.FUNCTION:
            return f"no equation of `{name}` applies to {' '.join(map(self._show, inputs))}"
        return f"no rule of `{name}` matches {self._goal(relation, args)}"

    def _reason(self, run: search.Search, miss: Miss, misses: Sequence[Miss]) -> Reason:
        premise, text, relation = miss.premise, self._text(miss), _callee(miss)
        cause, near, args = None, self._nearest(miss), miss.args
        if near is not None and relation is not None and text.startswith("no "):
            misfit = near.misfit
            place = misfit.pattern.span or misfit.clause.head[misfit.slot].span
            owner = _owner(relation, misfit.clause)
            cause = Reason(self._misfit_text(misfit), place or misfit.clause.span, owner)
            if near.frame is not None:
                premise, args = near.frame.caller, _asking(relation, near.frame.args)
                text = f"no rule of `{relation.name}` gives {self._goal(relation, args)}"
        frames = [(frame, rule) for frame in _frames(premise.frame) if (rule := _rule(frame))]
        calls = _calls(premise, frames[:_MAX_GOALS])
        if relation is not None and relation.role is not Role.HELPER:
            calls.append(_Call(premise, relation, args, None, None))
        reason = Reason(
            text,
            premise.span,
            _owner(frames[0][0].relation, frames[0][1]) if frames else "",
            self._values(premise.frame, premise.span, only_known=premise is not miss.premise),
            tuple([str(rule.name) for _, rule in reversed(frames)]),
            self._tried(run, miss, calls, misses),
        )
        if cause is None and self.causes < _MAX_CAUSES:
            self.causes += 1
            cause = self._cause(miss)
            if cause is None and miss.failure and miss.failure.span not in (None, premise.span):
                cause = Reason(text, miss.failure.span)
        if cause is None:
            return reason
        if premise.frame and premise.frame.relation.role is Role.MEANING:
            reason = replace(reason, span=None)  # it is the same line for every program
        # A function's failure says in short what its cause says with the equation at hand.
        is_repeated = miss.failure and cause.text.split()[:5] == text.split()[:5]
        return replace(reason, text="" if is_repeated else text, cause=cause)

    def _cause(self, miss: Miss) -> Reason | None:
        goal = miss.premise.goal
        if miss.walk is not None and miss.state is not None:
            relation, inputs = miss.walk.closure.step, miss.walk.fixed + miss.state
        elif miss.failure is None:
            return None
        elif isinstance(goal, Compute) and goal.primitive.name == "first":
            relation, inputs = goal.primitive.detail, miss.args[:-1]
        elif isinstance(called := getattr(miss.premise.site, "relation", None), Relation):
            if called.role is not Role.FUNCTION:
                return None
            relation, inputs = called, miss.args[:-1]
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
        return ",  ".join(f"{name} = {self._show(known[name])}" for name in names)

    def _tried(
        self, run: search.Search, best: Miss, calls: Sequence[_Call], misses: Sequence[Miss]
    ) -> tuple[Tried, ...]:
        callers = {call.premise for call in calls}
        furthest: dict[tuple[Premise, Clause], Miss] = {}
        for miss in reversed(misses[:_MAX_TIES]):
            for outer in islice(_frames(miss.premise.frame), _MAX_TIES):
                if outer.caller in callers:
                    furthest[outer.caller, outer.clause] = miss

        def outcome(call: _Call, clause: Clause) -> str:
            if call.frame is not None and clause is call.frame.clause:
                return "comes nearest"
            if (miss := furthest.get((call.premise, clause))) is None:
                if (misfit := _misfit(call.relation, clause, call.args)) is None:
                    return "it matches, but gives no answer"
                return f"conclusion: {self._misfit_text(misfit)}"
            run.restore(miss.version)
            text, span = self._text(miss), miss.premise.span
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
            goal = self._goal(call.relation, call.args)
            found.append(Tried(goal, rule.name if rule else None, call.span, tuple(candidates)))
        return tuple(found)
