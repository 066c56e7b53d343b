"""Settles, for one rule, where the name of each binder in its patterns comes from.

`[[fn x => e]] = t` has a solution for almost every name `x`. If another goal gives `x`, the term is
renamed to it. Otherwise the pattern *reads* it: `x` is the name as it stands in `t`. The engines
match from left to right, and would let the order of the goals decide which it is. These passes
rewrite a rule so that it does not. Rules without such patterns come back as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from grammars.support.frozen import frozen
from grammars.terms.trees import tuple_constructor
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
    is_prim,
    is_structure,
    plain,
    prim,
    rewrite,
    subterms,
)
from semantics.formalisms.rule_binders import (
    equated,
    flat,
    given_before,
    hiding_names,
    mentions_a_binder,
    nested_binders,
    outermost_binders,
    outside_binders,
    patterns_binding,
    plain_names,
    shared_names,
)
from semantics.logic.inverses import APART
from semantics.notation.language import All, Each, Either, Holds, Not, Steps, Test, Unify


@frozen
class Parts:
    """A rule: the terms that its conclusion takes and gives, and its premises."""

    inputs: tuple[Term, ...]
    goals: tuple[Term, ...]
    outputs: tuple[Term, ...]


@frozen
class _Renaming:
    """What the binders of one pattern must be renamed apart from."""

    sharing: Sequence[Build]  # those whose names also stand at binders elsewhere
    others: Sequence[Term]  # the patterns there, which are matched once the names are chosen
    beside: Sequence[Name]  # the terms that the remaining such patterns will take apart
    hidden: Mapping[Term, Sequence[Term]]  # for a binder, what might hide its name


@frozen
class BoundNames:
    """The passes that settle a rule's bound names.

    `inputs_of` says how many arguments of a goal are inputs, and `unique` makes a name.
    """

    inputs_of: Callable[[Holds | Steps], int]
    unique: Callable[[str], str]

    def settled(self, rule: Parts, is_query: bool = False) -> Parts:
        terms = (*rule.inputs, *rule.goals, *rule.outputs)
        if not any(map(mentions_a_binder, subterms(*terms))):
            return rule
        rule = replace(rule, goals=_equations_first(list(flat(rule.goals))))
        rule = self._unshadowed(rule)
        rule = self._shared(self._freshened(rule))
        read = self._read_by(rule.goals, self._from_caller(rule))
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

    def _from_caller(self, rule: Parts) -> set[str]:
        """The variables of the inputs, and those of the outputs that no premise could give.

        In `S <: T when S => [[all X. S1]], T => [[all X. T1]], ...` only a caller can give `T`.
        """
        known = set(free_names(*rule.inputs))
        declared = {name for binder in binders_in(*rule.goals) for name in binder_names(binder)}
        for output in (term.name for term in rule.outputs if isinstance(term, Name)):
            computed = {n for goal in rule.goals for n in _computed_from(goal, output)} & declared
            givers = [goal for goal in rule.goals if output in _in_data(self._matched(goal))]
            if all(computed & free_names(goal).keys() for goal in givers):
                known.add(output)
        return known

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
            for outer in sorted(scope_names(binder) & outside_binders(binder) & variables)
            for inner in sorted(binder_names(binder))
        ]
        outside = free_names(*rule.inputs, *rule.goals)
        tests = [
            Test(None, (prim("!=", outside[outer], outside[inner]),))
            for outer, inner in dict.fromkeys(pairs)
            if outer in outside and inner in outside
        ]
        return replace(rule, goals=(*rule.goals, *tests))

    def _freshened(self, rule: Parts) -> Parts:
        """With `x = fresh G`, the inputs that bind `x` are renamed to a name that they all lack."""
        for goal in rule.goals:
            if (found := _fresh_name(goal)) is None:
                continue
            name, fresh = found
            patterns, operands = patterns_binding(name, rule.inputs), free_names(fresh)
            wanted = operands.keys() - free_names(*rule.inputs).keys()
            results = [
                p for p in patterns_binding(name, rule.outputs) if wanted & free_names(p).keys()
            ]
            wholes = self._wholes([*patterns, *results])
            inputs = tuple(_replaced(term, wholes) for term in rule.inputs)
            known, inside = free_names(*inputs).keys(), free_names(*wholes).keys()
            if not patterns or name.name in known or not operands.keys() <= known | inside:
                continue
            avoided: list[Term] = list(fresh.args)
            if not operands.keys() <= known:
                avoided = [operand for each, operand in operands.items() if each in known]
            avoided += wholes.values()
            whole = Build(tuple_constructor(len(avoided)), tuple(avoided), span=fresh.span)
            goals = [
                Unify(None, (name, fresh.with_children([whole])), span=goal.span),
                *(Unify(None, pair, span=pair[0].span) for pair in wholes.items()),
                *(other for other in rule.goals if other is not goal),
            ]
            outputs = tuple(_replaced(term, wholes) for term in rule.outputs)
            return self._freshened(Parts(inputs, tuple(goals), outputs))
        return rule

    def _wholes(self, patterns: Sequence[Term]) -> dict[Term, Term]:
        """A new variable for the term that each pattern matches."""
        return {each: Name(self.unique("t"), root_sort(each), span=each.span) for each in patterns}

    def _shared(self, rule: Parts, later: Sequence[Term] = ()) -> Parts:
        """Where one name stands at several binders, it is chosen once all their terms are there.

        The first keeps its name unless that is free in another, and the others are renamed to it.
        `later` are the goals that follow, if these are one side of an `or`.
        """
        matched = [*rule.inputs, *(t for goal in rule.goals for t in self._plainly_matched(goal))]
        patterns = list(outermost_binders(matched))
        for index, first in enumerate(patterns):
            own = binder_names(first)
            before = free_names(*(p for p in patterns[:index] if not binder_names(p) & own))
            unnamed = [
                binder
                for binder in nested_binders(first)
                if not binder_names(binder) & (before.keys() | given_before(first, rule.inputs))
            ]
            own = {name for binder in unnamed for name in binder_names(binder)}
            available = self._known_without(rule, binder_names(first) | scope_names(first))
            others: list[Term] = [
                other
                for other in patterns[index + 1 :]
                if shared_names(first, own, other) and self._is_available(other, rule, available)
            ]
            others += [
                term for term in rule.outputs if is_pattern(term) and shared_names(first, own, term)
            ]
            shared = shared_names(first, own, *others)
            home = max(
                (i for i, goal in enumerate(rule.goals) if first in subterms(goal)), default=0
            )
            subjects: dict[str, Name] = {}
            for pattern, subject in equated(*rule.goals[home:], *later):
                if not {first, *others} & set(subterms(pattern)):
                    if names := shared_names(first, own, pattern):
                        shared |= names
                        subjects |= free_names(subject)
            outside = free_names(*rule.inputs, *rule.outputs).keys() - free_names(first).keys()
            beside = [subject for name, subject in subjects.items() if name in outside]
            sharing = [b for b in unnamed if binder_names(b) & shared and (others or beside)]
            hidden = hiding_names(unnamed, (*rule.inputs, *rule.goals, *rule.outputs))
            if sharing or hidden:
                renaming = _Renaming(sharing, others, beside, hidden)
                return self._shared(self._apart(rule, first, renaming), later)
        return replace(rule, goals=tuple(self._in_alternatives(rule, later)))

    def _in_alternatives(self, rule: Parts, later: Sequence[Term]) -> Iterator[Term]:
        """The goals, with `_shared` applied to each side of every `or`."""
        for index, goal in enumerate(rule.goals):
            if not isinstance(goal, Either) or not any(binders_in(goal)):
                yield goal
                continue
            outputs = [term for term in rule.outputs if isinstance(term, Name)]
            known = tuple(free_names(*rule.inputs, *rule.goals[:index], *outputs).values())
            after = [*rule.goals[index + 1 :], *later]
            sides = [self._shared(Parts(known, tuple(flat([s])), ()), after) for s in goal.args]
            yield goal.with_children([All(None, side.goals, span=goal.span) for side in sides])

    def _plainly_matched(self, goal: Term) -> Sequence[Term]:
        return self._matched(goal) if isinstance(goal, Holds | Steps | Unify) else ()

    def _known_without(self, rule: Parts, withheld: set[str]) -> set[str]:
        known = self._from_caller(rule) - withheld
        while (
            more := {n for g in rule.goals for n in self.gives(g, known) or ()} - known - withheld
        ):
            known |= more
        return known

    def _is_available(self, pattern: Build, rule: Parts, known: set[str]) -> bool:
        """Whether its term is an input, or comes from a goal that needs no more than is known."""
        homes = [goal for goal in rule.goals if pattern in subterms(goal)]
        return all(self.gives(goal, known) is not None for goal in homes)

    def _apart(self, rule: Parts, first: Build, renaming: _Renaming) -> Parts:
        """The rule with a pattern that reads the term as it stands, renames it, and matches."""
        names = {name: self.unique(name) for name in free_names(first)}

        def standing(term: Term) -> Term:
            return rewrite(
                term, lambda t: replace(t, name=names[t.name]) if isinstance(t, Name) else t
            )

        wholes = self._wholes(renaming.others)
        stand_ins = {first: standing(first), **wholes}

        def replaced(term: Term) -> Term:
            return _replaced(term, stand_ins)

        def renamed(term: Term, around: Sequence[Term]) -> Term:
            if not term.children:
                return standing(term)
            inside = [*around, *plain_names(term)]
            parts = term.with_children([renamed(child, inside) for child in term.children])
            avoided = [standing(each) for each in renaming.hidden.get(term, ())]
            if term in renaming.sharing:
                avoided += [*wholes.values(), *renaming.beside, *map(standing, around)]
            return Prim(APART, (parts, *avoided), span=term.span) if avoided else parts

        chosen = renamed(first, ())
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

    def gives(self, goal: Term, known: set[str]) -> set[str] | None:
        """The variables that a goal determines, or None if it lacks an input."""

        def is_known(*terms: Term) -> bool:
            return free_names(*terms).keys() <= known

        if isinstance(goal, Holds | Steps):
            is_ready = is_known(*goal.args[: self.inputs_of(goal)])
        elif isinstance(goal, Unify):
            is_ready = any(is_known(_collection(side)) for side in goal.args)
        elif isinstance(goal, Either | All):
            is_ready = self.gives(goal.args[0], known) is not None
        elif isinstance(goal, Each):
            is_ready = any(map(is_known, goal.args[1 + goal.operator :]))
        else:
            is_ready = is_known(goal)
        return set(free_names(goal)) if is_ready else None

    def _in_order(self, rule: Parts, read: set[str]) -> Parts:
        """Goals that give such a variable go before the pattern, and those that use it after."""
        known, pending, goals = self._from_caller(rule), list(rule.goals), []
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
        while more := {n for goal in others for n in self.gives(goal, given) or ()} - given:
            given |= more
        ready = [goal for goal in pending if self.gives(goal, known) is not None]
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
            tests = [goal for goal in rule.goals if isinstance(goal, Test | Not)]
            declared = {n for binder in binders_in(*rule.goals) for n in binder_names(binder)}
            read = read - (declared & free_names(*tests).keys())
        outputs, goals = list(rule.outputs), list(rule.goals)
        for index, term in enumerate(outputs):
            if free_names(term).keys() & read:
                outputs[index] = whole = Name(self.unique("t"), span=term.span)
                goals.append(Unify(None, (whole, term), span=term.span))
        return Parts(rule.inputs, tuple(goals), tuple(outputs))


def _equations_first(goals: Sequence[Term]) -> tuple[Term, ...]:
    """`T = [[all b. a]]` tells a premise about `T` which names it must keep clear of."""

    def is_constant(goal: Term) -> bool:
        return (
            isinstance(goal, Unify)
            and any(isinstance(side, Name) for side in goal.args)
            and any(isinstance(side, Const) and mentions_a_binder(side) for side in goal.args)
        )

    return tuple(sorted(goals, key=lambda goal: not is_constant(goal)))


def _fresh_name(goal: Term) -> tuple[Name, Prim] | None:
    """The sides of a goal `x = fresh v`."""
    for name, value in (goal.args, goal.args[::-1]) if isinstance(goal, Unify) else ():
        if isinstance(name, Name) and isinstance(value, Prim) and is_prim(value, "fresh"):
            return name, value
    return None


def _replaced(term: Term, stand_ins: Mapping[Term, Term]) -> Term:
    if term in stand_ins:
        return stand_ins[term]
    return term.with_children([_replaced(child, stand_ins) for child in term.children])


def _in_data(terms: Sequence[Term]) -> set[str]:
    """The variables that matching these terms would give a value."""
    names = {term.name for term in terms if isinstance(term, Name)}
    return names.union(*[_in_data(term.children) for term in terms if is_structure(term)])


def _computed_from(goal: Term, name: str) -> set[str]:
    """The `x` of a goal `x = f name`."""
    return {
        result.name
        for result, value in equated(goal)
        if isinstance(result, Name) and not is_pattern(value) and name in free_names(value)
    }


def _collection(term: Term) -> Term:
    """What must be known to list a term's values. For `p in c`, which is `p = c[_]`, it is `c`."""
    if is_prim(term, "lookup") and isinstance(key := term.children[1], Name):
        if plain(key.name) == "_":
            return term.children[0]
    return term
