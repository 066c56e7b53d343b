"""Settles, for one rule, which goal gives each variable that may hold a binder.

Several goals may give it equal terms that are spelt differently, and it keeps the spelling of the
one that runs first. So that one, its *giver*, is chosen by what the goals are and not by where they
stand, and is put before the others that mention the variable. It is the goal that people write
first, so nearly every rule comes back as it is.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from grammars.support.frozen import frozen
from grammars.terms.trees import show
from lambda_machine.core.terms import (
    Const,
    Name,
    Operation,
    Term,
    free_names,
    is_pattern,
    plain,
    subterms,
)
from semantics.formalisms.rule_binders import flat, mentions_a_binder
from semantics.logic.spelling import may_hold_binders
from semantics.notation.language import All, CollectList, Each, Either, Not, Test, Unify


@frozen
class Givers:
    """`gives` says what a goal determines from the known variables, or None if it lacks an input.

    `reluctance` is higher for a goal that had better check a term than compute it.
    """

    gives: Callable[[Term, set[str]], set[str] | None]
    reluctance: Callable[[Term], int]

    def first(self, goals: Sequence[Term], known: Sequence[str]) -> list[Term]:
        """The goals, with each giver in front. `known` are the inputs, from left to right."""
        goals, ranks = list(flat(goals)), {name: rank for rank, name in enumerate(known)}
        names = {goal: free_names(goal) for goal in goals}
        spelt = _spelt(goals, names) - ranks.keys()
        nested = [goal for goal in goals if any(type(term) is All for term in subterms(goal))]
        if not (spelt or nested):
            return goals
        givers = self._chosen(goals, names, ranks)
        placed: dict[Term, None] = {}

        def place(goal: Term, is_needed: bool) -> None:
            if goal in placed:
                return
            if is_needed or not spelt.isdisjoint(names[goal]):
                met = {name for earlier in placed for name in names[earlier]} - spelt
                needed = {givers.get(name) for name in names[goal] if name not in met} - {goal}
                for giver in dict.fromkeys(givers.values()):
                    if giver in needed:
                        place(giver, True)
            placed[goal] = None

        for goal in goals:
            place(goal, False)
        return [
            self._inside(g, [n for n in ranks if givers.get(n) is not g]) if g in nested else g
            for g in placed
        ]

    def _chosen(
        self, goals: Sequence[Term], names: Mapping[Term, Mapping[str, Name]], ranks: dict[str, int]
    ) -> dict[str, Term]:
        """Follow the values from the inputs, oldest first, and extend `ranks` with the new ones."""
        pending, givers = [goal for goal in goals if not isinstance(goal, Test | Not)], {}

        def priority(goal: Term) -> tuple[int, list[int], bool]:
            ages = sorted([ranks[name] for name in self._needs(goal, set(ranks))], reverse=True)
            return self.reluctance(goal), ages, not isinstance(goal, Unify)

        while ready := self._ready(pending, set(ranks)):
            if len(ready) > 1:
                best = min(map(priority, ready))
                ready = [goal for goal in ready if priority(goal) == best]
            pending.remove(goal := min(ready, key=_wording) if len(ready) > 1 else ready[0])
            for name in names[goal]:
                if name not in ranks:
                    ranks[name], givers[name] = len(ranks), goal
        return givers

    def _ready(self, goals: Sequence[Term], known: set[str]) -> list[Term]:
        """Those with their inputs, or else the equations that give a binder with unknown parts."""
        return [goal for goal in goals if self._has_inputs(goal, known)] or [
            goal
            for goal in goals
            if isinstance(goal, Unify) and all(map(is_pattern, goal.args))
            if any(map(mentions_a_binder, subterms(goal)))
        ]

    def _has_inputs(self, goal: Term, known: set[str]) -> bool:
        """Every part of it must: one that lacks an input would search for it, perhaps for ever."""
        if isinstance(goal, Either):
            return all([self._has_inputs(side, known) for side in goal.args])
        if not isinstance(goal, All):
            return self.gives(goal, known) is not None
        pending = list(goal.args)
        while ready := [inner for inner in pending if self._has_inputs(inner, known)]:
            known = known.union(free_names(*ready))
            pending = [inner for inner in pending if inner not in ready]
        return not pending

    def _needs(self, goal: Term, known: set[str]) -> list[str]:
        """The inputs of a goal that is ready."""
        return [
            n for n in free_names(goal) if n in known and not self._has_inputs(goal, known - {n})
        ]

    def _inside(self, term: Term, known: Sequence[str]) -> Term:
        """With the same done to the goals that it holds, unless their order is that of a list."""
        if isinstance(term, CollectList) or not term.children:
            return term
        if isinstance(term, All):
            return term.with_children(self.first(term.args, known))
        if isinstance(term, Each):
            lists = term.args[1 + term.operator :]
            pairs = zip(term.args[1:], lists, strict=False)
            items = [pattern for pattern, items in pairs if free_names(items).keys() <= {*known}]
            known = list(dict.fromkeys([*known, *free_names(*items)]))
        return term.with_children([self._inside(child, known) for child in term.children])


def _spelt(goals: Sequence[Term], names: Mapping[Term, Mapping[str, Name]]) -> set[str]:
    """The variables of several goals whose values may have binders."""
    seen, shared = set[str](), set[str]()
    for goal in goals:
        shared |= {n for n, v in names[goal].items() if n in seen and may_hold_binders(v.sort)}
        seen |= names[goal].keys()
    for goal in goals:
        if isinstance(goal, Unify):
            if any(isinstance(side, Const) and not mentions_a_binder(side) for side in goal.args):
                shared -= {side.name for side in goal.args if isinstance(side, Name)}
    return shared


def _wording(goal: Term) -> list[str]:
    """Its parts as text, which decides between goals that nothing else tells apart."""
    return [
        show(term.value)
        if isinstance(term, Const)
        else plain(term.name)
        if isinstance(term, Name)
        else f"{type(term).__name__} {term.operator if isinstance(term, Operation) else ''}"
        for term in subterms(goal)
    ]
