"""Rules of the form `E[r] --> E[r']` as congruence rules, one for each frame of the context.

The two have the same answers: a derivation by congruences is a split of the term, from the outside
in. But it builds no context, and finds the redexes of all the rules in one walk.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from grammars.support.graphs import breadth_first
from grammars.terms.trees import Constructor
from lambda_machine.core import static_sorts
from lambda_machine.core.contexts import Frame, grammar_of
from lambda_machine.core.primitives import Plug
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Name, Term, subterms
from semantics.logic import clauses
from semantics.logic.clauses import Clause, Compute, Invoke, Relation


class _Place(NamedTuple):
    """Where a rule steps: the context, and the arguments that have the term before and after."""

    context: Sort
    before: int
    after: int


def with_congruences(relation: Relation) -> Sequence[Clause]:
    """The clauses of a relation that runs forwards, with one for all that step in one context."""
    if relation in relation.reached:  # the new relations would hide that circle
        return relation.clauses
    others, contractions = list[Clause](), dict[_Place, list[Clause]]()
    for clause in relation.clauses:
        if (found := _contraction(relation, clause)) is None:
            others.append(clause)
        else:
            contractions.setdefault(found[0], []).append(found[1])
    return [*others, *(_entry(relation, *pair) for pair in contractions.items())]


def _contraction(relation: Relation, clause: Clause) -> tuple[_Place, Clause] | None:
    """The rule for the redex alone, which is a new first input, if its context is only put back."""
    plugs = [g for g in clause.body if isinstance(g, Compute) and isinstance(g.primitive, Plug)]
    if len(plugs) != 2:
        return None
    head = [_name(term) for term in clause.head]
    uses = Counter(map(_name, subterms(*clause.terms)))
    (context, redex, old), (same, result, new) = (goal.args for goal in plugs)
    outer, before, after = _name(context), _name(old), _name(new)
    if not (outer and before and after) or outer != _name(same) or uses[outer] != 2:
        return None
    if before not in head[: relation.inputs] or after not in head[relation.inputs :]:
        return None
    plug = plugs[0].primitive
    assert isinstance(plug, Plug)
    if uses[after] != 2 or clause.sorts[after] is not None:
        return None
    if not static_sorts.within(plug.context, clause.sorts[outer]):
        return None
    if any(grammar_of(each).runs for each in _contexts(plug.context)):
        return None
    args = [result if name == after else term for name, term in zip(head, clause.head, strict=True)]
    body = tuple([goal for goal in clause.body if goal not in plugs])
    place = _Place(plug.context, head.index(before), head.index(after))
    return place, replace(clause, head=(redex, *args), body=body)


def _name(term: Term) -> str | None:
    return term.name if isinstance(term, Name) else None


def _contexts(context: Sort) -> list[Sort]:
    return breadth_first(
        [context], lambda sort: [f.inner for each in grammar_of(sort).frames.values() for f in each]
    )


def _entry(relation: Relation, place: _Place, contractions: list[Clause]) -> Clause:
    """A clause that hands the term to the congruences of its context."""

    def helper() -> Relation:
        arity, inputs = relation.arity + 1, relation.inputs + 1
        return Relation(relation.name, arity, inputs, definitions=relation.definitions)

    args = [Name(f"argument#c{index}") for index in range(relation.arity)]
    part, result = Name("part#c"), args[place.after]
    redexes, inside = helper(), {context: helper() for context in _contexts(place.context)}
    redexes.clauses = contractions
    for context, own in inside.items():
        has_hole, frames, _ = grammar_of(context)
        if has_hole:
            own.clauses += _clause([part, *args], Invoke(redexes, (part, *args)))
        for con, frame in [(con, f) for con, group in frames.items() for f in group][::-1]:
            before, after = (_node(con, frame, term) for term in (part, result))
            head = [before, *(after if arg is result else arg for arg in args)]
            own.clauses += _clause(head, Invoke(inside[frame.inner], (part, *args)))
    return _clause(args, Invoke(inside[place.context], (args[place.before], *args)))[0]


def _node(con: Constructor, frame: Frame, in_hole: Term) -> Build:
    tests = dict(frame.tests)
    slots = [Name(f"slot#c{index}", tests.get(index)) for index in range(con.arity)]
    return Build(con, (*slots[: frame.hole], in_hole, *slots[frame.hole + 1 :]))


def _clause(head: Sequence[Term], premise: Invoke) -> list[Clause]:
    """No clause, if its sorts rule it out."""
    return [found] if (found := clauses.clause(head, [premise])) else []
