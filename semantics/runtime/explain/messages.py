"""One failure in words, with its values."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import (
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
from lambda_machine.core.primitives import undecided_pairs
from lambda_machine.core.terms import Name, is_prim, plain
from lambda_machine.core.values import FALSE, TRUE, Bool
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
from semantics.logic.search.failure_tracing import FailedGoal
from semantics.logic.session import Session, Undecidable
from semantics.runtime.explain.mismatch import Mismatch, differ, first_misfit
from semantics.runtime.truncation import abridged, computation_text, goal_text

_STEPS_FOR_AN_ANSWER = 200_000


def callee(miss: FailedGoal) -> Relation | None:
    """The relation of which no clause matches, if that is what went wrong."""
    if miss.failure or miss.walk or miss.repeats or miss.found is not None:
        return None
    site = miss.premise.site
    relation = getattr(site, "relation", None)
    return relation if isinstance(relation, Relation) and relation.clauses else None


def is_decomposition(miss: FailedGoal) -> bool:
    """Whether it is a pattern `E[redex]` that did not match."""
    goal = miss.premise.goal
    is_plug = isinstance(goal, Compute) and goal.primitive.name == "plug"
    return is_plug and not miss.failure and type(walk(miss.args[0])) is Unknown


class _Variables(Writer):
    """Writes the unknowns of a clause as their author did."""

    def __init__(self, clause: Clause) -> None:
        super().__init__()
        self.all = fresh_variables(clause)

    def name(self, unknown: Unknown) -> str:
        name = next(name for name, other in self.all.items() if other is unknown)
        return "_" if "#-" in name else plain(name)


class Wording:
    """It numbers unknowns alike in all that it says."""

    def __init__(self, session: Session) -> None:
        self.session, self.out = session, Writer()

    def show(self, value: Value) -> str:
        return self.out.notation(abridged(value))

    def goal(self, relation: Relation, args: Sequence[Value]) -> str:
        return goal_text(relation, [self.show(arg) for arg in args])

    def _instead(self, found: Value, wanted: Value) -> str:
        """Says, after a value, how it differs from the one that was needed."""
        found, wanted = walk(found), walk(wanted)
        for sorted_one, other in ((wanted, found), (found, wanted)):
            if type(sorted_one) is Unknown and sorted_one.sort and differ(sorted_one, other):
                if sorted_one is wanted:
                    return f"which is not of sort {wanted.sort}"
                return f"of sort {found.sort}, not {self.show(wanted)}"
        with suppress(Unresolved):
            for unknown, value in undecided_pairs(found, wanted) or ():
                if unknown in unknowns(value):
                    name = self.show(unknown)
                    return f"not {self.show(wanted)}, since {name} cannot contain itself"
        return f"not {self.show(wanted)}"

    def _differing(self, found: Sequence[Value], wanted: Sequence[Value]) -> str:
        if len(found) == 1:
            return f"{self.show(found[0])}, {self._instead(found[0], wanted[0])}"
        whole = self.show(make_tuple(*found))
        for one, other in zip(found, wanted, strict=True):
            if type(other := walk(other)) is Unknown and differ(one, other):
                return f"{whole}, where {self.show(one)} is not of sort {other.sort}"
        return f"{whole}, not {self.show(make_tuple(*wanted))}"

    def misfit(self, misfit: Mismatch) -> str:
        pattern, value = misfit.pattern, self.out.notation(abridged(misfit.value, 16))
        if not isinstance(pattern, Name):
            names = _Variables(misfit.clause)
            return f"{value} does not match `{names.notation(instantiate(pattern, names.all))}`"
        name = plain(pattern.name)
        if misfit.earlier is not None:
            return f"`{name}` cannot be both {self.show(misfit.earlier)} and {value}"
        return f"{value} is not of sort {misfit.clause.sorts[pattern.name]}, as `{name}` must be"

    def miss(self, miss: FailedGoal) -> str:
        goal, args, trace = miss.premise.goal, miss.args, miss.walk
        if miss.failure is not None:
            return str(miss.failure)
        if miss.repeats and isinstance(goal, Invoke):
            return f"{self.goal(goal.relation, args)} is among its own premises, so it loops"
        if trace is not None and miss.state is not None:
            return f"the steps stop at {self._differing(miss.state, args)}"
        if trace is not None and trace.closure.to_the_end:
            return "the steps go round in a cycle, and never come to an end"
        if trace is not None:
            count = len(trace.reached_from)
            return f"this is not among the states that the steps reach ({count:,} in all)"
        if miss.premise.frame and miss.premise.frame.relation.closure and isinstance(goal, Compute):
            return f"the steps do not end at {self.show(make_tuple(*args[:-1]))}: another applies"
        if (relation := callee(miss)) is not None:
            return self._no_clause(relation, args)
        if goal is not None and miss.found is not None:
            return self._wrong_value(goal, args, miss.found)
        if isinstance(goal, Invoke):
            return f"{self.goal(goal.relation, args)} does not hold"
        if isinstance(goal, Compute):
            if goal.primitive.name == "absent":
                return f"the goal under `not` {'holds' if args[-1] is TRUE else 'does not hold'}"
            with suppress(Unresolved, Failure, Undecidable):
                inputs = [substitute_unknowns(arg, lambda unknown: unknown) for arg in args[:-1]]
                return self._wrong_value(goal, args, goal.primitive.apply(*inputs))
            if is_decomposition(miss):
                term, redex = self.show(args[-1]), self.show(args[1])
                return f"{term} has nothing like {redex} in the hole of a context"
            if goal.primitive.name == "lookup":
                return f"nothing in {self.show(args[0])} matches {self.show(args[-1])}"
            return f"{computation_text(goal, args[:-1], self.out)} cannot be {self.show(args[-1])}"
        if goal is None:
            return "no rule applies"
        return f"the value is {self._differing(args[1:2], args[:1])}"

    def _wrong_value(self, goal: Goal, args: Sequence[Value], found: Value) -> str:
        text = computation_text(goal, args[:-1], self.out)
        if found in (TRUE, FALSE) and type(walk(args[-1])) is Bool:
            text = f"{text} is {self.show(found)}"
            is_computed = any(isinstance(arg, Name) and "#-" in arg.name for arg in goal.args)
            if is_computed and goal.span and "\n" not in goal.span.text:
                return f"`{goal.span.text}` fails, since {text}"
            return text
        return f"{text} is {self._differing([found], args[-1:])}"

    def _no_clause(self, relation: Relation, args: Sequence[Value]) -> str:
        inputs, name = args[: relation.inputs], plain(relation.name)
        if relation.name == "if":
            return f"a condition must be true or false, not {self.show(args[0])}"
        if relation.name == "each":
            misfit = first_misfit(relation, relation.clauses[-1], args)
            if misfit is None or is_prim(misfit.pattern, "::"):
                return "the lists of `each` differ in length"
            return f"in `each`, {self.misfit(misfit)}"
        if any(not first_misfit(relation, c, inputs) for c in relation.clauses):
            with suppress(OutOfBudget, Undecidable):  # so only an output is at fault
                with (part := self.session.within(_STEPS_FOR_AN_ANSWER)).active():
                    answers = part.solve(relation, inputs, 1).answers
                if answers and (wanted := args[relation.inputs :]):
                    goal = goal_text(relation, [*map(self.show, inputs), *["?"] * len(wanted)])
                    return f"{goal} gives {self._differing(answers[0], wanted)}"
        if relation.role is Role.FUNCTION:
            return f"no equation of `{name}` applies to {' '.join(map(self.show, inputs))}"
        return f"no rule of `{name}` matches {self.goal(relation, args)}"
