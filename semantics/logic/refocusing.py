"""Runs `E[r] --> E[r']` without splitting the whole term again at each step.

It only skips states that have exactly one successor. An end or a choice is left to the engine, so
it changes no answer.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from grammars.terms.configurations import Configuration
from grammars.terms.trees import Constructor, Node, Value, is_ground, make_tuple, tuple_constructor
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.contexts import Zipper, grammar_of, plug
from lambda_machine.core.errors import Failure
from lambda_machine.core.patterns import deep_sort
from lambda_machine.core.primitives import (
    Plug,
    Primitive,
)
from lambda_machine.core.sorts import HOLE, Sort
from lambda_machine.core.terms import Build, Name, Term, subterms
from semantics.logic.clauses import Clause, Compute, Invoke, MultiStep, Relation, per_relation
from semantics.logic.cycle_detection import Cycles
from semantics.logic.focusing import Focusing, outside
from semantics.logic.session import Answer, Session, Undecidable, current

_Way: TypeAlias = tuple[tuple[int, Constructor], ...]  # each step is into a slot of a node


class Refocusing(NamedTuple):
    """The plan for skipping ahead in the runs of one `ARROW!`."""

    closure: MultiStep
    slot: int  # of the term, in a state
    focusing: Focusing | None  # without it, the run is only watched for a cycle
    # If the term is a part of a configuration: the way to it from the state. Then `closure` steps
    # states that have the term in a last slot of their own.
    part: _Way = ()
    sort: Sort | None = None  # of that part

    def advance(self, session: Session, fixed: Answer, state: Answer) -> Answer:
        """A later state of the same run."""
        if not self.part:
            return self._advance(session, fixed, state)
        term: Value = make_tuple(*state)
        for index, con in self.part:
            if type(term) is not Node or term.con is not con:
                return state
            term = term.args[index]
        *rest, term = self._advance(session, fixed, (*state, term))
        return _with_part(make_tuple(*rest), self.part, term).args

    def _advance(self, session: Session, fixed: Answer, state: Answer) -> Answer:
        slot, focusing, parts = self.slot, self.focusing, list(state)
        outer: Zipper | Node = HOLE
        depth, cycles = 0, Cycles(session)
        session.has_refocused |= focusing is not None
        while True:
            while focusing and type(outer) is Zipper and focusing.is_inert(parts[slot]):
                (outer, parts[slot]), depth = outside(outer, parts[slot]), depth - 1
            while focusing and (inner := focusing.inside(parts[slot], outer)) is not None:
                (outer, parts[slot]), depth = inner, depth + 1
            if cycles.is_closed_by((depth, *parts), outer):
                raise Failure("the steps go round in a cycle, and never come to an end")
            if (after := self._only_step(session, (*fixed, *parts), outer)) is None:
                break
            parts = list(after)
        parts[slot] = plug(outer, parts[slot])
        return tuple(parts)

    def _only_step(self, session: Session, inputs: Answer, outer: Zipper | Node) -> Answer | None:
        session.spend()
        try:
            answers = session.solve(self.closure.step, inputs, 2).answers
        except Undecidable:
            return None
        if len(answers) != 1 or not all(map(is_ground, answers[0])):
            return None
        place = self.sort
        if type(outer) is Zipper:
            place = outer.parent.con.slots[outer.index] if type(outer.parent) is Node else None
        return answers[0] if sorts.test(place, answers[0][self.slot]) else None

    @property
    def primitive(self) -> Primitive:
        fixed = self.closure.fixed

        def apply(*inputs: Value) -> Value:
            return make_tuple(*self.advance(current(), inputs[:fixed], inputs[fixed:]))

        return Primitive("advance", apply)


def refocusing(closure: MultiStep) -> Refocusing | None:
    """If the step splits terms. It refocuses if every rule keeps the context that it found."""
    plans = _plans(closure.step)
    if closure not in plans:
        plans[closure] = _planned(closure) if closure.to_the_end else None
    return plans[closure]


@per_relation
def _plans(step: Relation) -> dict[MultiStep, Refocusing | None]:
    return {}


def _planned(closure: MultiStep) -> Refocusing | None:
    step, width = closure.step, closure.step.inputs - closure.fixed
    for slot in range(width):
        if focusing := _focusing(closure, slot):
            return Refocusing(closure, slot, focusing)
    for first in step.clauses[:1]:
        state = Build(tuple_constructor(width), first.head[closure.fixed : step.inputs])
        for way in _ways(state):
            opened = _opened(closure, way)
            if opened and (focusing := _focusing(opened, width)):
                return Refocusing(opened, width, focusing, way, way[-1][1].slots[way[-1][0]])
    # Compiled code looks for a cycle only now and then, and would seldom do so between splits.
    goals = [goal for r in (step, *step.reached) for clause in r.clauses for goal in clause.body]
    primitives = [goal.primitive for goal in goals if isinstance(goal, Compute)]
    splits = any(isinstance(each, Plug) and _is_deep(each.context) for each in primitives)
    return Refocusing(closure, 0, None) if splits else None


def _is_deep(context: Sort, above: tuple[Sort, ...] = ()) -> bool:
    """Whether its hole can lie at any depth. A split by a single frame costs next to nothing."""
    if context in above:
        return True
    _, frames, runs = grammar_of(context)
    inner = {frame.inner for group in frames.values() for frame in group}
    inner |= {part for run in runs for part, _ in run.parts if part and part.is_context}
    return any(_is_deep(each, (*above, context)) for each in inner)


def _focusing(closure: MultiStep, slot: int) -> Focusing | None:
    step = closure.step
    rules = [_local(c, closure.fixed + slot, step.inputs + slot) for c in step.clauses]
    local = [rule for rule in rules if rule is not None]
    if len(local) == len(rules) and len({context for context, _ in local}) == 1:
        context, redexes = local[0][0], Sort("redex", [redex for _, redex in local])
        if grammar_of(context).has_hole:
            return Focusing(context, redexes)
    return None


def _ways(node: Build) -> Iterator[_Way]:
    """The ways to the parts of the configurations in a pattern."""
    for index, arg in enumerate(node.args):
        if isinstance(arg, Build) and isinstance(arg.operator, Configuration):
            yield from (((index, node.operator), *way) for way in _ways(arg))
        elif isinstance(node.operator, Configuration):
            yield ((index, node.operator),)


def _opened(closure: MultiStep, way: _Way) -> MultiStep | None:
    """The same steps, with a part moved to a last slot, where a subterm of any sort can stand.

    The configuration keeps the term that it started with. None unless every rule has a variable
    for the part, and the part's sort goes by the root alone, which a step inside leaves as it is.
    """
    step, fixed, sort = closure.step, closure.fixed, way[-1][1].slots[way[-1][0]]
    if sort is None or any(isinstance(s, sorts.Built) and s.children for s in sort.shapes):
        return None
    kept, clauses = Name("kept#"), []
    for clause in step.clauses:
        head, variables = list(clause.head[:fixed]), {**clause.sorts, kept.name: sort}
        for state in (clause.head[fixed : step.inputs], clause.head[step.inputs :]):
            rest, part = _exchanged(Build(way[0][1], state), way, kept)
            if not isinstance(part, Name) or clause.sorts[part.name] is not sort:
                return None
            head += [*rest.children, part]
            variables[part.name] = None
        clauses.append(replace(clause, head=tuple(head), sorts=variables))
    opened = Relation(step.name, step.arity + 2, step.inputs + 1, clauses=clauses)
    opened.definitions = step.definitions
    return replace(closure, step=opened)


def _exchanged(pattern: Term, way: _Way, new: Term) -> tuple[Term, Term | None]:
    """A pattern with `new` at the end of a way, and what stood there, if it has such a place."""
    if not way:
        return new, pattern
    index, con = way[0]
    if not isinstance(pattern, Build) or pattern.operator is not con:
        return pattern, None
    args = list(pattern.args)
    args[index], old = _exchanged(args[index], way[1:], new)
    return pattern.with_children(args), old


def _with_part(whole: Value, way: _Way, part: Value) -> Node:
    assert type(whole) is Node
    (index, _), args = way[0], list(whole.args)
    args[index] = _with_part(args[index], way[1:], part) if way[1:] else part
    return Node(whole.con, tuple(args))


def _local(clause: Clause, source: int, target: int) -> tuple[Sort, Sort] | None:
    """Its contexts and its redexes, if nothing but the redex bears on what the rule does."""
    terms = [*clause.head, *(arg for goal in clause.body for arg in goal.args)]
    uses = Counter(term.name for term in subterms(*terms) if isinstance(term, Name))
    plugs = []
    for whole in (clause.head[source], clause.head[target]):
        if not isinstance(whole, Name) or uses[whole.name] != 2 or clause.sorts[whole.name]:
            return None
        plugs += [
            goal
            for goal in clause.body
            if isinstance(goal, Compute) and isinstance(goal.primitive, Plug)
            if isinstance(result := goal.args[-1], Name) and result.name == whole.name
        ]
    contexts = [goal.args[0].name for goal in plugs if isinstance(goal.args[0], Name)]
    if len(contexts) != 2 or contexts[0] != contexts[1] or uses[contexts[0]] != 2:
        return None
    split, redexes = plugs[0].primitive, _redexes(clause, plugs[0].args[1])
    assert isinstance(split, Plug)
    return None if redexes is None else (split.context, redexes)


def _redexes(clause: Clause, pattern: Term) -> Sort | None:
    """For a variable, what the conclusions of a premise about it can match."""
    for goal in clause.body if isinstance(pattern, Name) else ():
        for index, arg in enumerate(goal.args):
            if isinstance(goal, Invoke) and isinstance(arg, Name) and isinstance(pattern, Name):
                if arg.name == pattern.name and goal.relation.clauses:
                    heads = [c.with_sorts(c.head[index]) for c in goal.relation.clauses]
                    return static_sorts.either([deep_sort(head) for head in heads], "redex")
    return deep_sort(clause.with_sorts(pattern))
