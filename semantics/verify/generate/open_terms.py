"""Terms with unknowns, on which primitives run by chance and which chance completes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from grammars.terms.lists import NIL, List, is_partial_list
from grammars.terms.trees import (
    Compound,
    Node,
    Unknown,
    Value,
    is_ground,
    substitute_unknowns,
    unknowns,
    walk,
)
from lambda_machine.core import contexts, sort_inference
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Plug
from lambda_machine.core.sorts import HOLE, INT, ListOf, Sort, StringOf, TableOf
from lambda_machine.core.terms import Build, Name, Term
from lambda_machine.core.values import FALSE, TRUE, Map
from semantics.logic import inverses
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    Equal,
    Gather,
    Relation,
    SubSearch,
    instantiate,
)
from semantics.logic.search.store import Cell, Store
from semantics.verify.generate import weights
from semantics.verify.generate.random_values import RandomSource, grows

_NEEDS_KEY = ("update", "substitute", "lookup", "map")
_NEEDS_SPINE = ("++", "len", "lookup", "has")
_NEEDS_KEYS = ("lookup", "has", "keys", "values", "len", "update")
_COMPARISONS = {"==": TRUE, "!=": FALSE}  # with what each gives for equal operands


class Exhausted(Exception):
    """The derivation has run out of fuel, or needs a value that cannot be generated."""


class Variables(dict[str, Value]):
    """The variables of one use of a clause. Each becomes an unknown when it is first read."""

    def __init__(self, clause: Clause) -> None:
        self.sorts = clause.sorts

    def __missing__(self, name: str) -> Value:
        unknown = self[name] = Unknown(self.sorts[name])
        return unknown

    @property
    def ref(self) -> int:
        """How many there are. As a place on the trail, it forgets those that came later."""
        return len(self)

    @ref.setter
    def ref(self, count: int) -> None:
        while len(self) > count:
            self.popitem()


class Delayed(NamedTuple):
    """A goal that is put off until one of some unknowns has a value."""

    goal: Compute
    variables: Variables
    watched: Sequence[Unknown]


class RandomStore(Store[None]):
    """A store that draws the small values for which a goal would wait, or puts the goal off."""

    def __init__(self, draw: RandomSource, reusable: Sequence[Value]) -> None:
        super().__init__()
        self.draw, self.random = draw, draw.random
        # Values that may be used again, each with the name that is to stand for it, if any.
        self.reusable: list[tuple[Value, str | None]] = [(value, None) for value in reusable]
        self.named: dict[Unknown, str] = {}
        self.computations = 0
        self.plugs = False  # whether it chooses the contexts that are unknown
        self.delayed: Cell[tuple[Delayed, ...]] = Cell(())
        self._keys: dict[Sort | None, Sequence[Value]] = {}  # of the last table with such keys

    def delay_test(self, value: Value, sort: Sort) -> None:
        pass

    def delay_equality(self, left: Value, right: Value, blocker: Unknown) -> None:
        if type(left) is Node and type(right) is Node and left.con is right.con:
            for pair in zip(left.args, right.args, strict=True):
                self.unify(*pair)

    def delay(self, goal: Compute, variables: Variables) -> None:
        """A comprehension waits for its last gap or its result, and any other for its first gap."""
        *inputs, result = [instantiate(term, variables) for term in goal.args]
        if gaps := unknowns(*inputs):
            is_search = isinstance(goal.primitive, SubSearch)
            watched = [gaps[-1], *unknowns(result)] if is_search else gaps[:1]
            self.set(self.delayed, (*self.delayed.ref, Delayed(goal, variables, watched)))

    def ready(self) -> list[Delayed]:
        """Takes out the goals that were put off, and can now be tried again."""
        found, later = list[Delayed](), list[Delayed]()
        for each in self.delayed.ref:
            is_ready = any([type(walk(gap)) is not Unknown for gap in each.watched])
            (found if is_ready else later).append(each)
        if found:
            self.set(self.delayed, tuple(later))
        return found

    def filled(self, value: Value, size: int = 1) -> Value:
        """A value with chance deciding what the rules left open."""
        if type(value) is Unknown:
            if value.ref is None:
                if not self.draw.generator.can_generate(value.sort):
                    raise Exhausted
                self.set(value, self.draw.value(value.sort, size))
            assert value.ref is not None
            return self.named.get(value) or self.filled(value.ref)
        if not isinstance(value, Compound) or is_ground(value):
            return value
        if is_partial_list(value) and type(tail := walk(value.parts()[1])) is Unknown:
            self.set(tail, NIL)
        parts = value.parts()
        slots = value.con.slots if type(value) is Node else [None] * len(parts)
        for part, slot in zip(parts, slots, strict=True):
            if type(part := walk(part)) is Unknown and part.sort is None:
                part.sort = slot
        return value.with_parts([self.filled(part) for part in parts])

    def resolve(self, value: Value, missing: list[Unknown] | None = None) -> Value:
        """A value with its unknowns looked up. No chain is cut, so `filled` meets named ones."""

        def note(unknown: Unknown) -> Value:
            if missing is not None:
                missing.append(unknown)
            return unknown

        return substitute_unknowns(value, note)

    def ways(self, goal: Compute, args: Sequence[Value]) -> list[inverses.Unifications] | None:
        """The ways to meet a primitive's goal, after drawing the small inputs that it waits for.

        One way with nothing to unify, `[[]]`, skips the goal. None puts it off.
        """
        name = goal.primitive.name
        self.computations += 1
        while True:
            *inputs, result = [self.resolve(arg) for arg in args]
            if isinstance(goal.primitive, SubSearch | Plug) and not all(map(is_ground, inputs)):
                if isinstance(goal.primitive, Absent) and result is TRUE:
                    return [] if self._surely_holds(goal.primitive.relation, inputs) else [[]]
                if isinstance(goal.primitive, Gather):
                    return None
                if not (
                    isinstance(goal.primitive, Plug) and (self.plugs or type(result) is Unknown)
                ):
                    return [[]]
                if type(context := inputs[0]) is Unknown:
                    self.set(context, self._context(goal.primitive.context))
                    continue
            try:
                outcome = inverses.attempt(goal.primitive, inputs, result)
            except Failure:
                return []
            if not isinstance(outcome, inverses.Wait):
                return outcome
            blocker = outcome.blocker
            if name in _COMPARISONS and type(result) is Unknown:
                if self.random.random() < weights.EQUAL_OPERANDS:
                    return [[(inputs[0], inputs[1]), (result, _COMPARISONS[name])]]
            is_name = blocker.sort is not None and blocker.sort.only(StringOf) is not None
            if name == "substitute" and type(inputs[1]) is str and not is_name:
                if type(inputs[0]) is Node or grows(blocker.sort):
                    return self._substituted(goal, inputs, result)
            if name in _NEEDS_SPINE and blocker.sort and blocker.sort.only(ListOf):
                self.set(blocker, self._spine(blocker.sort))
                continue
            if name in _NEEDS_KEYS and blocker.sort and (table := blocker.sort.only(TableOf)):
                if table.kind is Map and self.draw.generator.can_generate(table.key):
                    self.set(blocker, self._table(table, inputs[1:2] if name == "lookup" else ()))
                    continue
            is_needed = name in _NEEDS_KEY or (blocker.sort and not grows(blocker.sort))
            if (
                not is_needed
                or not blocker.sort
                or not self.draw.generator.can_generate(blocker.sort)
            ):
                return [[]] if isinstance(goal.primitive, Plug) else None
            if name == "substitute" and type(inputs[1]) is Unknown and inputs[1].sort:
                blocker = inputs[1]
            self.set(blocker, self.drawn(blocker.sort, 3))

    def drawn(self, sort: Sort | None, size: int) -> Value:
        """A value that a goal waits for."""
        if sort is INT and self.random.random() < weights.SMALL_OFFSET:
            return self.random.choice(weights.OFFSETS)
        return self.draw.value(sort, size)

    def _surely_holds(self, relation: Relation, args: Sequence[Value]) -> bool:
        """Whether a rule with no premise matches, whatever the unknowns turn out to be."""
        length, gaps = len(self.trail), unknowns(*args)
        for clause in relation.clauses:
            if not all(isinstance(goal, Equal) for goal in clause.body):
                continue
            variables = Variables(clause)
            holds = self.matches(clause, args, variables) and all(
                self.unify(*(instantiate(term, variables) for term in goal.args))
                for goal in clause.body
            )
            still_open = {value for gap in gaps if type(value := walk(gap)) is Unknown}
            self.undo(length)
            if holds and len(still_open) == len(gaps):
                return True
        return False

    def _spine(self, sort: Sort) -> List:
        """A short list of unknowns."""
        count = self.random.choice(weights.OPEN_LIST_LENGTHS)
        return List.of([Unknown(sort_inference.element(sort)) for _ in range(count)])

    def _table(self, shape: TableOf, needed: Sequence[Value]) -> Map:
        """A small map of unknowns. It mostly has the keys of the last, as a store typing does."""
        keys = self._keys.get(shape.key)
        if keys is None or self.random.random() > weights.SAME_KEYS:
            count = self.random.choice(weights.OPEN_TABLE_SIZES)
            keys = [self.draw.value(shape.key, 1) for _ in range(count)]
        keys = self._keys[shape.key] = [*keys, *filter(is_ground, needed)]
        return Map.of({key: Unknown(shape.value) for key in keys})

    def _context(self, sort: Sort) -> Value:
        """The hole, or one frame around it whose other parts are open."""
        grammar = contexts.grammar_of(sort)
        frames = [(con, frame) for con, found in grammar.frames.items() for frame in found]
        if not frames or self.random.random() < weights.EMPTY_CONTEXT:
            return HOLE
        con, frame = self.random.choice(frames)
        if not frame.inner.test(HOLE):
            return HOLE
        slots = dict(enumerate(con.slots)) | dict(frame.tests)
        return Node(con, tuple(HOLE if i == frame.hole else Unknown(s) for i, s in slots.items()))

    def _substituted(
        self, goal: Compute, inputs: Sequence[Value], result: Value
    ) -> list[inverses.Unifications]:
        """`e[x := v]` where `e` has gaps: they stay, and whatever uses `v` in them will say `x`."""
        term, name, value = inputs
        assert type(name) is str
        gaps = {f"\0{index}": unknown for index, unknown in enumerate(unknowns(term, value))}
        marks = {unknown: mark for mark, unknown in gaps.items()}
        closed = [substitute_unknowns(part, marks.__getitem__) for part in (term, value)]
        try:
            whole = goal.primitive.apply(closed[0], name, closed[1])
        except Failure:
            return []

        def reopened(part: Value) -> Value:
            if isinstance(part, Compound):
                return part.with_parts([reopened(inner) for inner in part.parts()])
            return gaps.get(part, part) if type(part) is str else part

        self.reusable.append((value, name))
        return [[(result, reopened(whole))]]

    def matches(self, clause: Clause, args: Sequence[Value], variables: Variables) -> bool:
        return self._all_match(clause.head, args, variables)

    def equates(self, goal: Equal, variables: Variables) -> bool:
        """One side is matched against the other, which spares its new variables their unknowns."""
        known, pattern = goal.args
        if not (isinstance(known, Name) and known.name in variables):
            pattern, known = known, pattern
        value = instantiate(known, variables)
        self.trail.append((variables, len(variables)))
        return self._match(pattern, value, variables)

    def _all_match(
        self, patterns: Sequence[Term], values: Sequence[Value], variables: Variables
    ) -> bool:
        for pattern, value in zip(patterns, values, strict=True):
            if not self._match(pattern, value, variables):
                return False
        return True

    def _match(self, pattern: Term, value: Value, variables: Variables) -> bool:
        if isinstance(pattern, Name) and pattern.name not in variables:
            variables[pattern.name], sort = value, variables.sorts[pattern.name]
            if sort is None or (type(value) is Unknown and value.sort is sort):
                return True
            return sort.test(value) is True or self.constrain(value, sort)
        if isinstance(pattern, Build) and type(node := walk(value)) is Node:
            is_alike = node.con is pattern.operator
            return is_alike and self._all_match(pattern.args, node.args, variables)
        return self.unify(value, instantiate(pattern, variables))
