"""Runs a relation forwards on open terms, if it only passes their gaps along.

A function that finds the type of a label never looks inside the types. So a placeholder can stand
in each open type, and be taken out of the result again. The guess is made by sort, and is no proof.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from random import Random

from grammars.support.graphs import reach
from grammars.terms.lists import List
from grammars.terms.trees import (
    Compound,
    Constructor,
    Node,
    Unknown,
    Value,
    is_ground,
    subvalues,
    walk,
)
from lambda_machine.core.sorts import Built, Sort
from lambda_machine.core.terms import Build, Const, Name, free_names, subterms
from lambda_machine.core.values import Set
from semantics.logic.clauses import (
    Clause,
    Compute,
    Invoke,
    Relation,
    SubSearch,
    per_relation,
    searched,
)
from semantics.verify.generate.positions import item_sort
from semantics.verify.generate.random_values import Generator, RandomSource

# The primitives that look at a list or a table, and not into its items.
_CARRIERS = ("lookup", "update", "has", "++", "len", "keys", "values", "reverse", "pairs", "map")


def is_passed_along(relation: Relation, sort: Sort | None) -> bool:
    """Whether a sort has nodes, and no rule that the relation reaches looks at one."""
    known = _verdicts(relation)
    if sort not in known:
        nodes = set(_constructors(sort))
        known[sort] = bool(nodes) and nodes.isdisjoint(_inspected(relation))
    return known[sort]


class Masked:
    """The inputs of a call, with placeholders for the open parts that its relation passes along.

    A placeholder is a small node, which is told from its equals by its identity.
    """

    def __init__(self, relation: Relation, inputs: Sequence[Value], generator: Generator) -> None:
        self._relation, self._generator = relation, generator
        self._marks: dict[int, Node] = {}  # by the `id` of an open part
        self.hidden: dict[int, Value] = {}  # the open parts, by the `id` of their placeholders
        self.missing: list[Unknown] = []  # the gaps that are left
        self.inputs = [self._masked(value, None) for value in inputs]

    def _masked(self, value: Value, sort: Sort | None) -> Value:
        if is_ground(value := walk(value)):
            return value
        sort = value.sort if type(value) is Unknown else sort
        if is_passed_along(self._relation, sort) and (least := _least(self._generator, sort)):
            mark = self._marks.setdefault(id(value), Node(least.con, least.args))
            self.hidden[id(mark)] = value
            return mark
        if type(value) is Unknown:
            self.missing.append(value)
            return value
        assert isinstance(value, Compound)
        parts = value.parts()
        slots = value.con.slots if type(value) is Node else [None] * len(parts)
        return value.with_parts([self._masked(*pair) for pair in zip(parts, slots, strict=True)])


@lru_cache(1024)
def _least(generator: Generator, sort: Sort | None) -> Node | None:
    shapes = [option for option in generator.options(sort) if type(option[0]) is Built]
    if not shapes:
        return None
    shape = min(shapes, key=lambda option: option[1])[0]
    node = RandomSource(generator, Random(0), {}).of_shape(shape, 1, (), False)
    assert type(node) is Node
    return node


def reopened(value: Value, gaps: Mapping[int, Value]) -> Value:
    """A value with its open part for each placeholder, by its `id`."""
    if id(value) in gaps:
        return gaps[id(value)]
    if not isinstance(value, Compound) or type(value) is Set or not value.parts():
        return value
    return value.with_parts([reopened(part, gaps) for part in value.parts()])


def skeleton(value: Value, sort: Sort | None, relation: Relation) -> Value:
    """A value with gaps for the parts that a relation passes along."""
    if is_passed_along(relation, sort):
        return Unknown(sort)
    if type(value) is Node:
        parts = zip(value.args, value.con.slots, strict=True)
        return value.with_parts([skeleton(part, slot, relation) for part, slot in parts])
    if type(value) is List:
        return List.of([skeleton(item, item_sort(sort, True), relation) for item in value])
    return value


@per_relation
def _verdicts(relation: Relation) -> dict[Sort | None, bool]:
    return {}


@per_relation
def _inspected(relation: Relation) -> set[Constructor]:
    def below(each: Relation) -> list[Relation]:
        inner = [searched(goal) for clause in each.clauses for goal in clause.body]
        return [*each.callees, *filter(None, inner), *(each.applies or {}).values()]

    clauses = [(each, clause) for each in reach([relation], below) for clause in each.clauses]
    return {con for each, clause in clauses for con in _inspected_by(clause, each)}


def _inspected_by(clause: Clause, relation: Relation) -> Iterator[Constructor]:
    """What a clause matches or compares when it runs forwards, but not what it only builds."""
    inputs = relation.split(clause.head)[0]
    patterns = list(inputs)
    for goal in clause.body:
        if isinstance(goal, Invoke):
            patterns += goal.relation.split(goal.args)[1]
        else:
            patterns += goal.args[-1:] if isinstance(goal, Compute) else goal.args
    for term in subterms(*patterns):
        if isinstance(term, Build):
            yield term.operator
        elif isinstance(term, Const):
            yield from (part.con for part in subvalues(term.value) if type(part) is Node)
    given = Counter(term.name for term in subterms(*inputs) if isinstance(term, Name))
    tested = [name for name, count in given.items() if count > 1]
    for goal in clause.body:
        if isinstance(goal, Compute) and not isinstance(goal.primitive, SubSearch):
            if goal.primitive.name not in _CARRIERS:
                tested += free_names(*goal.args[:-1])
    for name in tested:
        yield from _constructors(clause.sorts[name])


def _constructors(sort: Sort | None) -> Iterator[Constructor]:
    return (shape.con for shape in (sort.shapes if sort else ()) if isinstance(shape, Built))
