"""Runs a relation backwards at random, so that what meets it is built and not filtered."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import Compound, Node, Path, Unknown, Value
from lambda_machine.core import sorts
from lambda_machine.core.terms import free_names
from semantics.logic.clauses import Relation, instantiate
from semantics.logic.search.store import Cell
from semantics.logic.session import Session, Undecidable
from semantics.verify.generate import weights
from semantics.verify.generate.aims import Aim, Construct
from semantics.verify.generate.choices import Chain
from semantics.verify.generate.open_terms import Exhausted
from semantics.verify.generate.positions import Case, parts_at, replaced
from semantics.verify.generate.random_values import RandomSource
from semantics.verify.generate.solver import Solver

# The calls that one derivation may make. It is cheaper to start again than to backtrack far.
_LEAST_FUEL, _FUEL_A_NODE, _FUEL_A_TARGET = 8, 2, 10
_STEPS = 3000  # for the goals that can run forwards
_EFFORT_TO_START = 3  # of a session and a solver
_STEPS_AN_EFFORT = 10  # of those, which take about as long as one call that runs backwards


class Candidate(NamedTuple):
    """A case, or None if making it failed.

    `effort` is about proportional to the time that it took, but is the same on every run.
    """

    case: Case | None
    effort: int = 0


class Observers(NamedTuple):
    """The constructs to put around the term at a path, as far as its type allows.

    A term with the wrong type goes wrong only where something relies on that type.
    """

    path: Path
    eliminations: Sequence[Construct]


def derived(
    relation: Relation,
    sketch: Case,
    size: int,
    draw: RandomSource,
    session: Session,
    known: int = 0,
    reusable: Sequence[Value] = (),
    aim: Aim | None = None,
    declared: Sequence[Value] = (),
    observers: Observers | None = None,
) -> Candidate:
    """Fills the unknowns of `sketch`, the relation's first arguments, with about `size` nodes each.

    `known` is the size of the rest of the sketch. `reusable` values may become parts of the new.
    `declared` are the declarations of a good case, which need not be checked again.
    """
    own, fuel, case = session.within(_STEPS), _LEAST_FUEL + _FUEL_A_NODE * (size + known), None
    own.accelerator = None  # it asks a little of many relations, which would not repay compiling
    own.counts_sizes = True
    if aim is not None:
        fuel += _FUEL_A_TARGET * (len(aim.chain) + 2 * len(aim.fired))
    solver = Solver(draw, own, fuel, reusable, declared)
    args = (*sketch, *(Unknown() for _ in range(relation.arity - len(sketch))))
    if observers is not None:
        term = parts_at(sketch, observers.path[:-1])[observers.path[-1]]
        solver.subject = observers.eliminations[0].target.relation, term
    with suppress(Exhausted, OutOfBudget, Undecidable), own.active():
        if solver.invoke(relation, args, size, None, _chain(aim, solver) if aim else ()):
            if observers is not None and solver.noted:
                sketch = replaced(sketch, observers.path, _observed(observers, solver))
            if solver.finish():
                case = tuple([solver.filled(value, size) for value in sketch])
    effort = round(fuel - solver.fuel) + solver.computations + own.steps // _STEPS_AN_EFFORT
    return Candidate(case, effort + _EFFORT_TO_START)


def _chain(aim: Aim, solver: Solver) -> Chain:
    """An aim's rules, and then an open term on which the rule to be fired applies."""
    if aim.host is None or not aim.host.arity:
        return aim.chain
    args = [Unknown() for _ in range(aim.host.arity)]
    solver.plugs = True
    is_solved = solver.invoke(aim.host, args, 1, None, aim.fired)
    solver.plugs, solver.delayed = False, Cell(())
    if not is_solved or type(term := solver.resolve(args[aim.host.key])) is not Node:
        raise Exhausted
    generator = solver.draw.generator
    if generator.hidden or solver.random.random() < weights.COMPUTED_PARTS:
        term = _without_internals(term, generator.internal)
    assert type(term) is Node
    return *aim.chain, term


def _without_internals(value: Value, internal: set[str | None]) -> Value:
    """A term with gaps for its run-time syntax, to be filled by what computes such a thing."""
    if not isinstance(value, Compound):
        return value
    parts = list(value.parts())
    for index, part in enumerate(parts):
        if type(value) is Node and type(part) is Node and part.con.name in internal:
            parts[index] = Unknown(value.con.slots[index])
        else:
            parts[index] = _without_internals(part, internal)
    return value.with_parts(parts)


def _observed(observers: Observers, solver: Solver) -> Value:
    """The solver's subject inside a few eliminations. They may choose what its type leaves open."""
    random, eliminations = solver.random, observers.eliminations
    solver.is_lemma = True
    for _ in range(random.choice(weights.OBSERVERS)):
        if not any(_eliminates(e, solver) for e in random.sample(eliminations, len(eliminations))):
            break
    assert solver.subject is not None
    return solver.subject[1]


def _eliminates(construct: Construct, solver: Solver) -> bool:
    """Whether a construct fits around the solver's subject. If so, it becomes the subject."""
    assert solver.subject is not None
    (relation, term), (target, mould, operand) = solver.subject, construct
    if (
        mould.operator in solver.draw.generator.recursions
        and solver.random.random() > weights.RECURSION
    ):
        return False
    gaps = {name: Unknown(variable.sort) for name, variable in free_names(mould).items()}
    if target.relation is not relation or not sorts.test(gaps[operand].sort, solver.resolve(term)):
        return False
    args = [a if known else Unknown() for a, known in zip(solver.noted, relation.mode, strict=True)]
    args[relation.key] = whole = instantiate(mould, gaps | {operand: term})
    size, length, left = solver.random.choice(weights.SIDE_SIZES), len(solver.trail), solver.fuel
    solver.fuel, fits = (allowed := _FUEL_A_NODE * size), False
    with suppress(Exhausted):
        fits = solver.invoke(relation, args, size, None, (target,))
    solver.fuel = left - (allowed - solver.fuel)
    if fits:
        solver.subject, solver.noted = (relation, whole), args
    else:
        solver.undo(length)
    return fits
