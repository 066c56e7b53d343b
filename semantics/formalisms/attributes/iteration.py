"""Circular attributes as noncircular grammars, which are evaluated in rounds.

Each cut of a cycle is a cell, which holds a value of a circular attribute. A subtree's state is a
list of its own cells and its children's states. A round is one pass over the whole tree: it
inherits the old state and synthesizes the new. So nested cycles advance together, and none is
solved anew for each step of the one around it.

Attributes that depend on each other form a stratum. Each is solved before those that need it, and
its rounds evaluate only what it needs. The last pass has every equation and condition.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from grammars.support.frozen import frozen
from grammars.support.graphs import reach
from grammars.terms.lists import List
from grammars.terms.trees import Value
from lambda_machine.core.terms import Name, Term, prim, rewrite
from semantics.formalisms.attributes import circularity
from semantics.formalisms.attributes.data import (
    Attribute,
    AttributeEquation,
    Case,
    Child,
    Cut,
    Grammar,
    Start,
    WithCases,
    attributes_in,
)
from semantics.notation.language import Unify

Needs: TypeAlias = Mapping[Attribute, Sequence[Attribute]]


class Unchanged(Unify):
    """The condition that a solved cell holds what its equation gives."""


@frozen
class Stratum:
    """Attributes that are solved together, and the sorts whose trees may hold their cells."""

    number: int
    attributes: frozenset[Attribute]
    sorts: frozenset[str]

    @property
    def state(self) -> str:
        """The inherited attribute that holds the cells. No user can write its name."""
        return f"state-{self.number}"

    @property
    def next_state(self) -> str:
        return f"next-{self.number}"

    def cuts(self, case: Case) -> list[Cut]:
        return [cut for cut in case.cuts if cut.attribute in self.attributes]

    def holders(self, case: Case) -> list[Child]:
        return [child for child in case.children if child.sort in self.sorts]


@frozen
class Solver:
    """The two grammars that solve a stratum: one gives its first state, and one the next."""

    stratum: Stratum
    start: Grammar
    round: Grammar


@frozen
class Plan:
    """How a grammar is evaluated. With no cycle it has no solvers, and `last` is the grammar."""

    cut: Grammar  # as it is written, with its cuts marked
    solvers: tuple[Solver, ...]
    last: Grammar  # its sorts also inherit the solved states

    def solvers_of(self, sort: str) -> list[Solver]:
        return [solver for solver in self.solvers if sort in solver.stratum.sorts]


def plan(written: Grammar, starts: Sequence[Start]) -> Plan:
    if not starts:
        return Plan(written, (), written)
    grammar, needs = circularity.with_cuts(written, starts), _needs(written)
    strata = _strata(grammar, needs)
    solvers = []
    for stratum in strata:
        needed = reach(stratum.attributes, lambda attribute: needs.get(attribute, ()))
        read = [other for other in strata if other.attributes <= needed]
        rounds = _pass(grammar, needed, read, stratum)
        solvers.append(Solver(stratum, _first_state(grammar, stratum), rounds))
    everything = frozenset((sort, a) for sort, owner in grammar.items() for a in owner.attributes)
    return Plan(grammar, tuple(solvers), _pass(grammar, everything, strata, None))


def _needs(grammar: Grammar) -> Needs:
    """What each attribute of a sort needs, in any case."""
    found: dict[Attribute, list[Attribute]] = {}
    for owner in grammar.values():
        for case in owner.cases:
            named = attributes_in(case, grammar)
            for equation in case.equations:
                needed = [named[name] for name in circularity.needs(equation)]
                found.setdefault(named[equation.target.name], []).extend(needed)
    return found


def _strata(grammar: Grammar, needs: Needs) -> list[Stratum]:
    """The strata that have cuts, each after those that it needs."""
    below = {a: reach([a], lambda other: needs.get(other, ())) for a in needs}
    cuts = [(sort, cut) for sort in grammar for case in grammar[sort].cases for cut in case.cuts]
    homes: dict[frozenset[Attribute], list[str]] = {}
    for sort, cut in sorted(cuts, key=lambda entry: len(below[entry[1].attribute])):
        together = [a for a in below[cut.attribute] if cut.attribute in below.get(a, ())]
        homes.setdefault(frozenset(together), []).append(sort)

    def parents(sort: str) -> Iterator[str]:
        for name, owner in grammar.items():
            if any(child.sort == sort for case in owner.cases for child in case.children):
                yield name

    return [
        Stratum(number, attributes, reach(sorts, parents))
        for number, (attributes, sorts) in enumerate(homes.items(), 1)
    ]


def _state(cells: Sequence[Term], below: Sequence[Term]) -> Term:
    """A case's state. With no cell and one child that has a state, it is that child's."""
    return below[0] if len(below) == 1 and not cells else prim("list", *cells, *below)


def parts_of(state: Value, case: Case, stratum: Stratum) -> list[Value]:
    """The cells and then the children's states, in a value that `_state` has built."""
    if len(stratum.holders(case)) == 1 and not stratum.cuts(case):
        return [state]
    assert type(state) is List
    return list(state)


def _synthesis(case: Case, stratum: Stratum, cells: Sequence[Term]) -> AttributeEquation:
    below = [child.attribute(stratum.next_state) for child in stratum.holders(case)]
    return AttributeEquation(case.subject.attribute(stratum.next_state), _state(cells, below), None)


def _first_state(grammar: Grammar, stratum: Stratum) -> Grammar:
    """The grammar that synthesizes a state with the starting value in each cell."""

    def first(case: Case) -> Case:
        starts = [cut.start for cut in stratum.cuts(case)]
        return replace(
            case,
            children=tuple(stratum.holders(case)),
            equations=(_synthesis(case, stratum, [start.value for start in starts]),),
            conditions=tuple(goal for start in starts for goal in start.conditions),
        )

    return {
        sort: WithCases(owner.sort, (), (stratum.next_state,), tuple(map(first, owner.cases)))
        for sort, owner in grammar.items()
        if sort in stratum.sorts
    }


def _pass(
    grammar: Grammar, kept: frozenset[Attribute], read: Sequence[Stratum], solving: Stratum | None
) -> Grammar:
    """The grammar of the `kept` attributes, in which the cuts of the strata `read` are cells.

    It is a round of `solving`, or with None, the last pass.
    """
    owners: dict[str, WithCases] = {}
    for sort, owner in grammar.items():
        inherited = [a for a in owner.inherited if (sort, a) in kept]
        inherited += [stratum.state for stratum in read if sort in stratum.sorts]
        synthesized = [a for a in owner.synthesized if (sort, a) in kept]
        if solving and sort in solving.sorts:
            synthesized.append(solving.next_state)
        if inherited or synthesized or not solving:
            owners[sort] = WithCases(owner.sort, tuple(inherited), tuple(synthesized), owner.cases)

    def in_pass(case: Case) -> Case:
        named = attributes_in(case, grammar)
        case = replace(
            case,
            children=tuple(child for child in case.children if child.sort in owners),
            equations=tuple(e for e in case.equations if named[e.target.name] in kept),
            conditions=() if solving else case.conditions,
        )
        for stratum in read:
            if case.subject.sort in stratum.sorts:
                case = _with_cells(case, stratum, is_solved=stratum is not solving)
        return case

    return {s: replace(o, cases=tuple(map(in_pass, o.cases))) for s, o in owners.items()}


def _with_cells(case: Case, stratum: Stratum, is_solved: bool) -> Case:
    """A case that takes its state apart, and reads cells at its cuts.

    It synthesizes the next state. If the state is solved, it only requires that nothing changes,
    since an equation with several values may give another than it did in the last round.
    """
    equations = {equation.target.name: equation for equation in case.equations}
    cells: list[Term] = []
    values: list[Term] = []
    for index, cut in enumerate(stratum.cuts(case)):
        cell, equation = Name(f"last#{stratum.number}.{index}"), equations[cut.target]
        value = cut.variable
        if cut.is_whole:
            value = Name(f"next#{stratum.number}.{index}")
            equations[value.name] = replace(equation, target=value)
            equations[cut.target] = AttributeEquation(cut.variable, cell, None)
        else:
            equations[cut.target] = _reading(equation, cut.variable, cell)
        cells.append(cell)
        values.append(value)
    below = [child.attribute(stratum.state) for child in stratum.holders(case)]
    own, parts = case.subject.attribute(stratum.state), _state(cells, below)
    added, unpacking, conditions = [], case.unpacking, case.conditions
    if isinstance(parts, Name):
        added.append(AttributeEquation(parts, own, None))
    else:
        unpacking += _equal([(own, parts)], case)
    if is_solved:
        pairs = zip(cells, values, strict=True)
        conditions += tuple([Unchanged(None, pair, span=case.span) for pair in pairs])
    else:
        added.append(_synthesis(case, stratum, values))
    return replace(
        case, equations=(*equations.values(), *added), unpacking=unpacking, conditions=conditions
    )


def _reading(equation: AttributeEquation, variable: Name, cell: Name) -> AttributeEquation:
    def step(term: Term) -> Term:
        return cell if isinstance(term, Name) and term.name == variable.name else term

    return replace(equation, value=rewrite(equation.value, step))


def _equal(pairs: Iterable[tuple[Term, Term]], case: Case) -> tuple[Term, ...]:
    return tuple(Unify(None, pair, span=case.span) for pair in pairs)
