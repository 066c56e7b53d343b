"""One failure in words, with its values."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from grammars.terms.configurations import Configuration
from grammars.terms.trees import (
    Kind,
    Node,
    Unknown,
    Unresolved,
    Value,
    Writer,
    make_tuple,
    substitute_unknowns,
    unknowns,
    walk,
)
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Plug, undecided_pairs
from lambda_machine.core.terms import Const, Name, is_prim, plain
from lambda_machine.core.values import FALSE, TRUE, Bool
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    Goal,
    Invoke,
    Relation,
    Role,
    fresh_variables,
    instantiate,
)
from semantics.logic.constructs import Conditional, ForEach
from semantics.logic.otherwise import NoOtherRule, rule_that_applies
from semantics.logic.renaming import renamed
from semantics.logic.search.failure_tracing import FailedGoal
from semantics.logic.search.tracing import Frame, Premise, state_value
from semantics.logic.session import Session, Undecidable
from semantics.runtime.explain.mismatch import Mismatch, differ, first_mismatch
from semantics.runtime.truncation import ROOM, abridged, computation_text, goal_text

_STEPS_FOR_AN_ANSWER = 200_000  # it only improves a message, so it must not take long
_ROOM_FOR_A_PART = 16  # less than usual, since the message has already shown the whole goal
_LONGEST_CONFIGURATION = 80  # characters; one that fits on a line is shown with all its parts
_PART = re.compile(r"(?<=\.)\w+|\w+(?=\s*:(?!:))")


def callee(failed: FailedGoal) -> Relation | None:
    """The relation of which no clause matches, if that is what went wrong."""
    if failed.failure or failed.walk or failed.repeats or failed.found is not None:
        return None
    site = failed.premise.handler
    relation = getattr(site, "relation", None)
    return relation if isinstance(relation, Relation) and relation.clauses else None


def is_decomposition(failed: FailedGoal) -> bool:
    """Whether it is a pattern `E[redex]` that did not match."""
    goal = failed.premise.goal
    is_plug = isinstance(goal, Compute) and isinstance(goal.primitive, Plug)
    return is_plug and not failed.failure and type(walk(failed.args[0])) is Unknown


def _is_last_state_test(failed: FailedGoal) -> bool:
    """Whether it is the test, inside `ARROW!`, that a state takes no further step."""
    frame = failed.premise.frame
    return bool(frame and frame.relation.closure) and isinstance(failed.premise.goal, Compute)


def _written_test(premise: Premise) -> Goal | None:
    """The Boolean premise of which a goal gives the value, through any `and`, `or` and `if`."""
    while premise.goal is not None and not isinstance(premise.goal.args[-1], Const):
        if premise.frame is None or not isinstance(premise.frame.relation, Conditional):
            return None
        premise = premise.frame.caller
    return premise.goal


def _is_long(value: Value, room: int = ROOM) -> bool:
    """It is measured by a writer of its own, so that unknowns that stay hidden take no numbers."""
    return len(Writer().notation(abridged(value, room))) > _LONGEST_CONFIGURATION


def _names_of_parts(frame: Frame | None) -> set[str]:
    """The words that the frame's rule uses as parts are used: `k: …`, `Q.k` or `Q[k := …]`."""
    while frame is not None and frame.relation.role is Role.HELPER:
        frame = frame.caller.frame
    span = frame and frame.clause.span
    return set(_PART.findall(span.text)) if span else set()


def _with_parts(value: Value, names: Set[str]) -> Value:
    """A value whose configurations have only these parts, or all if they have none of these."""
    if type(value := walk(value)) is not Node:
        return value
    con, parts = value.con, value.args
    if isinstance(con, Configuration):
        if kept := [index for index, label in enumerate(con.labels) if label in names]:
            con, parts = con.restricted(kept), tuple([parts[index] for index in kept])
    elif con.kind is not Kind.TUPLE:
        return value
    return Node(con, tuple([_with_parts(part, names) for part in parts]))


class Diagnosis(NamedTuple):
    """A failure in words. `is_unmatched` if all that they say is that no clause matches."""

    text: str
    is_unmatched: bool = False


class _Variables(Writer):
    """Writes the unknowns of a clause as their author did."""

    def __init__(self, clause: Clause) -> None:
        super().__init__()
        self.all = fresh_variables(clause)

    def name(self, unknown: Unknown) -> str:
        name = next(name for name, other in self.all.items() if other is unknown)
        return "_" if "#-" in name else plain(name)


class Wording:
    """Puts failures into words, and numbers unknowns alike in all that it says."""

    def __init__(self, session: Session) -> None:
        self.session, self.out = session, Writer()

    def show(self, value: Value) -> str:
        return self.out.notation(abridged(value))

    def in_rule(self, value: Value, frame: Frame | None, room: int = ROOM) -> str:
        """As `show`, but a long configuration has only the parts that the frame's rule names."""
        if _is_long(value, room):
            value = _with_parts(value, _names_of_parts(frame))
        return self.out.notation(abridged(value, room))

    def goal(self, relation: Relation, args: Sequence[Value], frame: Frame | None = None) -> str:
        if any(map(_is_long, args)):
            names = _names_of_parts(frame)
            args = [_with_parts(arg, names) for arg in args]
        return goal_text(relation, [self.show(arg) for arg in args])

    def _instead(self, found: Value, wanted: Value) -> str:
        """Says, after a value, how it differs from the one that was needed."""
        found, wanted = walk(found), walk(wanted)
        for sorted_one, other in ((wanted, found), (found, wanted)):
            if type(sorted_one) is Unknown and sorted_one.sort and differ(sorted_one, other):
                if sorted_one is wanted:
                    return f"which is not of sort {sorted_one.sort}"
                return f"of sort {sorted_one.sort}, not {self.show(wanted)}"
        with suppress(Unresolved):
            for unknown, value in undecided_pairs(found, wanted) or ():
                if unknown in unknowns(value):
                    name = self.show(unknown)
                    return f"not {self.show(wanted)}, since {name} cannot contain itself"
        return f"not {self.show(wanted)}"

    def _differing(
        self, found: Sequence[Value], wanted: Sequence[Value], frame: Frame | None = None
    ) -> str:
        """Says how some values, or the parts of one configuration, differ from those needed."""
        whole, needed = walk(state_value(found)), walk(state_value(wanted))
        if type(whole) is Node and type(needed) is Node and whole.con is needed.con:
            if len(found) > 1 or isinstance(whole.con, Configuration):
                for one, other in zip(whole.args, needed.args, strict=True):
                    if type(other := walk(other)) is Unknown and differ(one, other):
                        text = f"{self.in_rule(whole, frame)}, where {self.show(one)}"
                        return f"{text} is not of sort {other.sort}"
        if len(found) > 1:
            return f"{self.show(whole)}, not {self.show(needed)}"
        return f"{self.show(whole)}, {self._instead(whole, needed)}"

    def mismatch(self, mismatch: Mismatch) -> str:
        pattern, value = (
            mismatch.pattern,
            self.out.notation(abridged(mismatch.value, _ROOM_FOR_A_PART)),
        )
        if not isinstance(pattern, Name):
            names = _Variables(mismatch.clause)
            return f"{value} does not match `{names.notation(instantiate(pattern, names.all))}`"
        name = plain(pattern.name)
        if mismatch.earlier is not None:
            return f"`{name}` cannot be both {self.show(mismatch.earlier)} and {value}"
        return f"{value} is not of sort {mismatch.clause.sorts[pattern.name]}, as `{name}` must be"

    def diagnosis(self, failed: FailedGoal) -> Diagnosis:
        """What went wrong with a goal."""
        relation, args = callee(failed), failed.args
        if relation is None or _is_last_state_test(failed):
            return Diagnosis(self._failure(failed))
        if text := self._despite_clauses(relation, args):
            return Diagnosis(text)
        name = plain(relation.name)
        if relation.role is Role.FUNCTION:
            inputs = " ".join(map(self.show, args[: relation.inputs]))
            return Diagnosis(f"no equation of `{name}` applies to {inputs}", is_unmatched=True)
        text = f"no rule of `{name}` matches {self.goal(relation, args, failed.premise.frame)}"
        return Diagnosis(text, is_unmatched=True)

    def _failure(self, failed: FailedGoal) -> str:
        """Why a goal failed, where that is not for want of a matching clause."""
        goal, frame = failed.premise.goal, failed.premise.frame
        if isinstance(goal, Invoke) and goal.relation.applies is not None and frame is not None:
            # The call of a lambda has other arguments than the application that was written.
            written = tuple([instantiate(term, frame.variables) for term in goal.args])
            failed = replace(failed, args=written)
        args, trace = failed.args, failed.walk
        if failed.failure is not None:
            return str(failed.failure)
        if failed.repeats and isinstance(goal, Invoke):
            return f"{self.goal(goal.relation, args)} is among its own premises, so it loops"
        if trace is not None and failed.state is not None:
            return f"the steps stop at {self._differing(failed.state, args, failed.premise.frame)}"
        if trace is not None and trace.closure.to_the_end:
            return "the steps go round in a cycle, and never come to an end"
        if trace is not None:
            count = len(trace.reached_from)
            return f"this is not among the states that the steps reach ({count:,} in all)"
        if _is_last_state_test(failed):
            return f"the steps do not end at {self.show(make_tuple(*args[:-1]))}: another applies"
        if isinstance(goal, Compute) and isinstance(goal.primitive, NoOtherRule):
            return (
                f"`otherwise` does not hold, since {self._rival(goal.primitive, args[:-1])} applies"
            )
        if goal is not None and failed.found is not None:
            return self._wrong_value(failed, goal, failed.found)
        if isinstance(goal, Invoke):
            return f"{self.goal(goal.relation, args)} does not hold"
        if isinstance(goal, Compute):
            if isinstance(goal.primitive, Absent):
                return f"the goal under `not` {'holds' if args[-1] is TRUE else 'does not hold'}"
            with suppress(Unresolved, Failure, Undecidable):
                inputs = [substitute_unknowns(arg, lambda unknown: unknown) for arg in args[:-1]]
                return self._wrong_value(failed, goal, goal.primitive.apply(*inputs))
            if is_decomposition(failed):
                term, redex = self.show(args[-1]), self.show(args[1])
                return f"{term} has nothing like {redex} in the hole of a context"
            if goal.primitive.name == "lookup":
                return f"nothing in {self.show(args[0])} matches {self.show(args[-1])}"
            return f"{computation_text(goal, args[:-1], self.out)} cannot be {self.show(args[-1])}"
        if goal is None:
            return "no rule applies"
        return f"the value is {self._differing(args[1:2], args[:1])}"

    def _rival(self, test: NoOtherRule, inputs: Sequence[Value]) -> str:
        inputs, name = renamed(inputs), None
        part = self.session.within(_STEPS_FOR_AN_ANSWER)
        with suppress(OutOfBudget, Undecidable), part.active():
            name = rule_that_applies(part, test, inputs)
        return f"rule {name}" if name else "another rule"

    def _wrong_value(self, failed: FailedGoal, goal: Goal, found: Value) -> str:
        args = failed.args
        text = computation_text(goal, args[:-1], self.out)
        if found not in (TRUE, FALSE) or type(wanted := walk(args[-1])) is not Bool:
            return f"{text} is {self._differing([found], args[-1:])}"
        text, test = f"{text} is {self.show(found)}", _written_test(failed.premise)
        if test is None or test.span is None:
            return f"{text}, not {self.show(wanted)}"
        is_computed = any(isinstance(arg, Name) and "#-" in arg.name for arg in goal.args)
        if wanted is FALSE or test is not goal or (is_computed and "\n" not in test.span.text):
            return f"`{' '.join(test.span.text.split())}` fails, since {text}"
        return text

    def _despite_clauses(self, relation: Relation, args: Sequence[Value]) -> str | None:
        """What says more than that no clause matches: a bad `if` or `each`, or a wrong output."""
        inputs = args[: relation.inputs]
        if isinstance(relation, Conditional):
            return f"a condition must be true or false, not {self.show(args[0])}"
        if isinstance(relation, ForEach):
            mismatch = first_mismatch(relation, relation.clauses[-1], args)
            if mismatch is None or is_prim(mismatch.pattern, "::"):
                return "the lists of `each` differ in length"
            return f"in `each`, {self.mismatch(mismatch)}"
        if any(not first_mismatch(relation, c, inputs) for c in relation.clauses):
            with suppress(OutOfBudget, Undecidable):  # so only an output is at fault
                with (part := self.session.within(_STEPS_FOR_AN_ANSWER)).active():
                    answers = part.solve(relation, inputs, 1).answers
                if answers and (wanted := args[relation.inputs :]):
                    goal = goal_text(relation, [*map(self.show, inputs), *["?"] * len(wanted)])
                    return f"{goal} gives {self._differing(answers[0], wanted)}"
        return None
