"""The calls of a derivation that run forwards, because enough of their inputs is known."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice, product

from grammars.terms.trees import Compound, Unknown, Value, subvalues, walk
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core import sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import StringOf
from semantics.logic.clauses import Compute, Gather, Invoke, Relation, per_relation
from semantics.logic.inverses import Unifications
from semantics.logic.session import Answer, Session
from semantics.verify.generate import placeholders
from semantics.verify.generate.random_values import RandomSource

_MOST_ANSWERS = 4  # most calls have one
_MOST_NAMINGS = 24  # enough for the classes and the methods of a small table
_LATE = 0.8  # not always, since the rules for such a name need their turn too
_STEPS_TO_START = 20  # a search takes about this long before its first step


@per_relation
def by_mode(relation: Relation) -> Relation:
    """The relation with the inputs of its mode first, so that `S <: T` is not asked for all `T`."""
    if relation.tiers or relation.mode == tuple(i < relation.inputs for i in range(relation.arity)):
        return relation
    return relation.restricted(relation.clauses)


@per_relation
def is_wrapper(relation: Relation) -> bool:
    """Whether it is one rule that only calls others, whose answers may be known already."""
    if relation.evaluate is not None or len(relation.clauses) != 1:
        return False
    return all(isinstance(goal, Invoke) for goal in relation.clauses[0].body)


def draws(relation: Relation, gap: Unknown, outputs: Sequence[Value], draw: RandomSource) -> bool:
    """Whether a gap in a function's inputs is better drawn than found by running it backwards."""
    if relation.evaluate is None or gap.sort is None:
        return False
    if _needs_a_comprehension(relation):
        return draw.generator.can_generate(gap.sort)
    return gap.sort is sorts.INT and type(walk(outputs[0])) is Unknown and _counts(relation)


def is_name(value: Value) -> bool:
    """Whether it is an unknown that only a name can fill."""
    return type(value) is Unknown and value.sort is not None and bool(value.sort.only(StringOf))


def namings(
    gaps: Sequence[Unknown], args: Sequence[Value], is_small: bool, draw: RandomSource
) -> list[Unifications]:
    """Choices for the names that a call lacks, if its other inputs hold some, as a table does.

    The names among its arguments and in the rules, such as that of a root class, give the smallest
    terms. So they come first if the term `is_small`, and else last.
    """
    tables = [value for value in args if isinstance(value, Compound)]
    held = dict.fromkeys([value for value in subvalues(*tables) if type(value) is str])
    choices, mentioned = [], list[Value]()
    for gap in dict.fromkeys(gaps):
        assert gap.sort is not None
        shape = gap.sort.only(StringOf)
        if shape is None or not (found := [name for name in held if shape.holds(name)]):
            return []
        mentioned += draw.generator.mentioned(shape)
        names = dict.fromkeys([*found, *draw.generator.mentioned(shape), draw.name(shape)])
        choices.append([(gap, name) for name in names])
    ways = list(islice(product(*choices), _MOST_NAMINGS**2))
    plain = [*(walk(arg) for arg in reversed(args) if type(walk(arg)) is str), *mentioned]
    ways = draw.random.sample(ways, min(len(ways), _MOST_NAMINGS))
    if is_small:
        return sorted(
            ways, key=lambda way: plain.index(way[0][1]) if way[0][1] in plain else len(plain)
        )
    return sorted(ways, key=lambda way: way[0][1] in mentioned and draw.random.random() < _LATE)


def answers(
    relation: Relation, call: placeholders.Masked, draw: RandomSource, session: Session
) -> list[Answer]:
    """Some answers of a call that lacks nothing. Those of a search are kept, as it is slow."""
    key = (relation, *call.inputs)
    if relation.evaluate is None and key in draw.answers:
        return draw.answers[key]
    found = _computed(relation, call.inputs, session)
    values = [value for answer in found for value in answer]
    if call.hidden and any(id(part) in call.hidden for part in subvalues(*values)):
        return [tuple([placeholders.reopened(v, call.hidden) for v in each]) for each in found]
    if relation.evaluate is None:
        draw.answers[key] = found
    return found


def _computed(relation: Relation, inputs: Sequence[Value], session: Session) -> list[Answer]:
    if relation.evaluate is not None:
        try:
            return [(relation.evaluate(session, inputs),)]
        except Failure:
            return []
        except NeedsSearch:
            pass
    session.spend(_STEPS_TO_START)
    return session.solve(relation, inputs, _MOST_ANSWERS).answers


@per_relation
def _needs_a_comprehension(relation: Relation) -> bool:
    return bool(relation.clauses) and all(
        any(isinstance(goal, Compute) and isinstance(goal.primitive, Gather) for goal in c.body)
        for c in relation.clauses
    )


@per_relation
def _counts(relation: Relation) -> bool:
    """Whether a function computes with its numbers, and does not just look them up."""
    goals = [goal for clause in relation.clauses for goal in clause.body]
    return any(isinstance(goal, Compute) and goal.primitive.is_arithmetic for goal in goals)
