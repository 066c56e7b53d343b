"""Settles, for one rule, where the name of each binder in its patterns comes from.

`[[fn x => e]] = t` has a solution for almost every name `x`. If another goal gives `x`, the term is
renamed to it. Otherwise the pattern *reads* it: `x` is the name as it stands in `t`. The engines
match from left to right, and would let the order of the goals decide which it is. These passes
rewrite a rule so that it does not. Rules without such patterns come back as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from grammars.terms.trees import Node, subvalues
from lambda_machine.core.binder_patterns import binder_names, binders_in, scope_names
from lambda_machine.core.patterns import root_sort
from lambda_machine.core.terms import (
    Build,
    Const,
    Name,
    Prim,
    Term,
    free_names,
    is_pattern,
    is_structure,
    prim,
    rewrite,
    subterms,
)
from semantics.logic.inverses import APART
from semantics.notation.language import All, Each, Either, Holds, Steps, Test, Unify


@dataclass(frozen=True)
class Parts:
    """A rule: the terms that its conclusion takes and gives, and its premises."""

    inputs: tuple[Term, ...]
    goals: tuple[Term, ...]
    outputs: tuple[Term, ...]


@dataclass(frozen=True)
class BoundNames:
    """The passes that settle a rule's bound names.

    `inputs_of` says how many arguments of a goal are inputs, and `unique` makes a name.
    """

    inputs_of: Callable[[Holds | Steps], int]
    unique: Callable[[str], str]

    def settled(self, rule: Parts, is_query: bool = False) -> Parts:
        terms = (*rule.inputs, *rule.goals, *rule.outputs)
        if not any(map(_mentions_a_binder, subterms(*terms))):
            return rule
        rule = replace(rule, goals=_equations_first(list(_flat(rule.goals))))
        rule = self._unshadowed(rule)
        rule = self._shared(rule)
        read = self._read_by(rule.goals, set(free_names(*rule.inputs)))
        if not read:
            return rule
        return self._compared_last(self._in_order(rule, read), read, is_query)

    def _matched(self, goal: Term) -> Sequence[Term]:
        """The terms of a goal that may take a value apart."""
        if isinstance(goal, Holds | Steps):
            return goal.args[self.inputs_of(goal) :]
        if isinstance(goal, All | Either):
            return [term for inner in goal.args for term in self._matched(inner)]
        if isinstance(goal, Each):
            return [*self._matched(goal.args[0]), *goal.args[1 : 1 + goal.operator]]
        return goal.args if isinstance(goal, Unify) else ()

    def _read_by(self, goals: Iterable[Term], known: set[str]) -> set[str]:
        """The variables whose values would depend on a name that one of these goals reads."""
        patterns = [binder for goal in goals for binder in binders_in(*self._matched(goal))]
        reading = [binder for binder in patterns if not binder_names(binder) <= known]
        return {n for b in reading for n in binder_names(b) | scope_names(b)} - known

    def _unshadowed(self, rule: Parts) -> Parts:
        """`[[fn x => fn y => x]]` means the outer variable, and so is not `fn a => fn a => a`."""
        matched = [*rule.inputs, *(term for goal in rule.goals for term in self._matched(goal))]
        patterns = [b for b in binders_in(*matched) if b.operator.binds_plain_names]
        variables = {name for binder in patterns for name in binder_names(binder)}
        pairs = [
            (outer, inner)
            for binder in patterns
            for outer in sorted(scope_names(binder) & _unbound(binder) & variables)
            for inner in sorted(binder_names(binder))
        ]
        outside = free_names(*rule.inputs, *rule.goals)
        tests = [
            Test(None, (prim("!=", outside[outer], outside[inner]),))
            for outer, inner in dict.fromkeys(pairs)
            if outer in outside and inner in outside
        ]
        return replace(rule, goals=(*rule.goals, *tests))

    def _shared(self, rule: Parts) -> Parts:
        """Where one name stands at several binders, it is chosen once all their terms are there.

        The first keeps its name unless that is free in another, and the others are renamed to it.
        """
        matched = [*rule.inputs, *(t for goal in rule.goals for t in self._plainly_matched(goal))]
        patterns = list(_outermost_binders(matched))
        for index, first in enumerate(patterns):
            own = binder_names(first)
            before = free_names(*(p for p in patterns[:index] if not binder_names(p) & own))
            if own & (before.keys() | _given_before(first, rule.inputs)):
                continue
            variables = set(free_names(first))

            def shares(other: Build, own: set[str] = own, variables: set[str] = variables) -> bool:
                return bool(binder_names(other) & own) and not scope_names(other) <= variables

            available = self._known_without(rule, binder_names(first) | scope_names(first))
            others = [
                other
                for other in patterns[index + 1 :]
                if shares(other) and self._is_available(other, rule, available)
            ]
            results = [
                term
                for term in rule.outputs
                if is_pattern(term) and any(map(shares, _outermost_binders([term])))
            ]
            if others or results:
                return self._shared(self._apart(rule, first, [*others, *results]))
        return rule

    def _plainly_matched(self, goal: Term) -> Sequence[Term]:
        return self._matched(goal) if isinstance(goal, Holds | Steps | Unify) else ()

    def _known_without(self, rule: Parts, withheld: set[str]) -> set[str]:
        known = set(free_names(*rule.inputs)) - withheld
        while (
            more := {n for g in rule.goals for n in self._gives(g, known) or ()} - known - withheld
        ):
            known |= more
        return known

    def _is_available(self, pattern: Build, rule: Parts, known: set[str]) -> bool:
        """Whether its term is an input, or comes from a goal that needs no more than is known."""
        homes = [goal for goal in rule.goals if pattern in subterms(goal)]
        return all(self._gives(goal, known) is not None for goal in homes)

    def _apart(self, rule: Parts, first: Build, others: Sequence[Term]) -> Parts:
        names = {name: self.unique(name) for name in free_names(first)}
        as_it_stands = rewrite(
            first, lambda t: replace(t, name=names[t.name]) if isinstance(t, Name) else t
        )
        wholes = {
            other: Name(self.unique("t"), root_sort(other), span=other.span) for other in others
        }
        stand_ins: dict[Term, Term] = {first: as_it_stands, **wholes}

        def replaced(term: Term) -> Term:
            return stand_ins.get(term) or term.with_children([replaced(c) for c in term.children])

        chosen = Prim(APART, (as_it_stands, *wholes.values()), span=first.span)
        matches = [
            Unify(None, pair, span=pair[0].span) for pair in [(first, chosen), *wholes.items()]
        ]
        homes = [i for i, goal in enumerate(rule.goals) if stand_ins.keys() & set(subterms(goal))]
        place, goals = max(homes, default=-1) + 1, tuple(map(replaced, rule.goals))
        return Parts(
            tuple(map(replaced, rule.inputs)),
            (*goals[:place], All(None, tuple(matches)), *goals[place:]),
            tuple(map(replaced, rule.outputs)),
        )

    def _gives(self, goal: Term, known: set[str]) -> set[str] | None:
        """The variables that a goal determines, or None if it lacks an input."""

        def is_known(*terms: Term) -> bool:
            return free_names(*terms).keys() <= known

        if isinstance(goal, Holds | Steps):
            is_ready = is_known(*goal.args[: self.inputs_of(goal)])
        elif isinstance(goal, Unify):
            is_ready = any(map(is_known, goal.args))
        elif isinstance(goal, Either | All):
            is_ready = self._gives(goal.args[0], known) is not None
        elif isinstance(goal, Each):
            is_ready = any(map(is_known, goal.args[1 + goal.operator :]))
        else:
            is_ready = is_known(goal)
        return set(free_names(goal)) if is_ready else None

    def _in_order(self, rule: Parts, read: set[str]) -> Parts:
        """Goals that give such a variable go before the pattern, and those that use it after."""
        known, pending, goals = set(free_names(*rule.inputs)), list(rule.goals), []
        while pending:
            goal = self._next(pending, known, read - known)
            pending.remove(goal)
            goals.append(goal)
            known |= free_names(goal).keys()
        return replace(rule, goals=tuple(goals))

    def _next(self, pending: Sequence[Term], known: set[str], read: set[str]) -> Term:
        wanted = free_names(pending[0]).keys() & read
        if not wanted:
            return pending[0]
        readers = [goal for goal in pending if self._read_by([goal], known)]
        others = [goal for goal in pending if goal not in readers]
        given = set(known)
        while more := {n for goal in others for n in self._gives(goal, given) or ()} - given:
            given |= more
        ready = [goal for goal in pending if self._gives(goal, known) is not None]
        if given & wanted:
            return next(goal for goal in ready if goal in others)
        reading = [
            goal for goal in ready if goal in readers and self._read_by([goal], known) & wanted
        ]
        return (reading or ready or pending)[0]

    def _compared_last(self, rule: Parts, read: set[str], is_query: bool) -> Parts:
        """A result that the caller knows is compared with what was read, and does not choose it.

        But a query that tests a name asks for any that passes, and so does not read it.
        """
        if is_query:
            tests = [goal for goal in rule.goals if isinstance(goal, Test)]
            declared = {n for binder in binders_in(*rule.goals) for n in binder_names(binder)}
            read = read - (declared & free_names(*tests).keys())
        outputs, goals = list(rule.outputs), list(rule.goals)
        for index, term in enumerate(outputs):
            if free_names(term).keys() & read:
                outputs[index] = whole = Name(self.unique("t"), span=term.span)
                goals.append(Unify(None, (whole, term), span=term.span))
        return Parts(rule.inputs, tuple(goals), tuple(outputs))


def _mentions_a_binder(term: Term) -> bool:
    if isinstance(term, Const):
        return any(type(value) is Node and value.con.binds for value in subvalues(term.value))
    return isinstance(term, Build) and term.operator.binds


def _flat(goals: Iterable[Term]) -> Iterator[Term]:
    for goal in goals:
        yield from _flat(goal.args) if isinstance(goal, All) else [goal]


def _equations_first(goals: Sequence[Term]) -> tuple[Term, ...]:
    """`T = [[all b. a]]` tells a premise about `T` which names it must keep clear of."""

    def is_constant(goal: Term) -> bool:
        return (
            isinstance(goal, Unify)
            and any(isinstance(side, Name) for side in goal.args)
            and any(isinstance(side, Const) and _mentions_a_binder(side) for side in goal.args)
        )

    return tuple(sorted(goals, key=lambda goal: not is_constant(goal)))


def _outermost_binders(terms: Sequence[Term]) -> Iterator[Build]:
    for term in terms:
        if isinstance(term, Build) and term.operator.binds:
            if is_pattern(term):
                yield term
        elif is_structure(term):
            yield from _outermost_binders(term.children)


def _unbound(term: Term) -> set[str]:
    """The variables of a pattern, but for those at or under a binder of their own."""
    if isinstance(term, Name):
        return {term.name}
    names = {name for child in term.children for name in _unbound(child)}
    return names - binder_names(term) if isinstance(term, Build) else names


def _given_before(pattern: Build, inputs: Sequence[Term]) -> set[str]:
    """The inputs are matched from left to right, and before any premise."""
    names: set[str] = set()
    for term in subterms(*inputs):
        if term is pattern:
            break
        if isinstance(term, Name):
            names.add(term.name)
    return names
