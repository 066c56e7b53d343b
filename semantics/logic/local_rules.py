"""Which rules of a step change only one subterm, and which frames lead to it.

The term is a part of the state, at the end of a `Way`. A rule is *local* if it has the form
`E[r] --> E[r']`, or if the step has congruence rules, which then stand for the contexts. Whether
a rule `E[r] --> t` applies also shows at the subterm. Any other rule is described by what it needs
in order to apply: a *trigger* somewhere in the term, as `callcc v` is, or a pattern for the whole.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from grammars.support.graphs import reach
from grammars.terms.lists import CONS
from grammars.terms.trees import Constructor, Node, tuple_constructor
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.contexts import grammar_of
from lambda_machine.core.patterns import deep_sort, opened, root_sort
from lambda_machine.core.primitives import Plug, Substitution
from lambda_machine.core.sorts import HOLE, Built, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, free_names, subterms
from semantics.logic.clauses import Clause, Compute, Equal, Invoke, MultiStep, Relation

Way: TypeAlias = tuple[tuple[int, Constructor], ...]  # into slots of nodes, or by `CONS` of lists
NOT_LOCAL = Node(Constructor("not local", 0))  # the result for a rule that drops its context
_KEPT = Name("kept#")


class LocalRules(NamedTuple):
    """The local rules of a step. Both relations step a subterm, in a last slot after the state.

    The state keeps some earlier term in the place of the whole, and these relations ignore it.
    """

    way: Way
    context: Sort
    contraction: Relation  # steps the subterm at its root
    anywhere: Relation  # steps it at any depth
    sort: Sort | None  # that the whole term must have
    redexes: Sort  # all that a local rule can contract
    triggers: Sort
    roots: Sort  # all whole terms that the other rules with no trigger can match
    needs_frame: bool = False  # whether the relations hold only inside a frame


def local_rules(closure: MultiStep) -> LocalRules | None:
    step = closure.step
    for way in dict.fromkeys(w for c in step.clauses for w in _ways(_states(closure, c)[0])):
        if found := _in_contexts(closure, way) or _in_congruences(closure, way):
            return found
    return None


def primitives_of(step: Relation) -> list[object]:
    goals = [goal for r in (step, *step.reached) for clause in r.clauses for goal in clause.body]
    return [goal.primitive for goal in goals if isinstance(goal, Compute)]


def is_deep(context: Sort, above: tuple[Sort, ...] = ()) -> bool:
    """Whether its hole can lie at any depth. A split by a single frame costs next to nothing."""
    return context in above or any(is_deep(each, (*above, context)) for each in _inner(context))


def _inner(context: Sort) -> set[Sort]:
    _, frames, runs = grammar_of(context)
    inner = {frame.inner for group in frames.values() for frame in group}
    return inner | {part for run in runs for part, _ in run.parts if part and part.is_context}


def _states(closure: MultiStep, rule: Clause | Invoke) -> tuple[Build, Build]:
    """The states before and after, each as a tuple."""
    args, inputs = rule.head if isinstance(rule, Clause) else rule.args, closure.step.inputs
    con = tuple_constructor(inputs - closure.fixed)
    return Build(con, args[closure.fixed : inputs]), Build(con, args[inputs:])


def _ways(pattern: Term) -> Iterator[Way]:
    """The ways to the parts of a pattern, the shortest first. None goes under a binder."""
    con, parts = opened(pattern)
    if con is not None and not con.binds and not isinstance(pattern, Const):
        indices = range(1 if con is CONS else len(parts))
        yield from (((index, con),) for index in indices)
        yield from (((i, con), *way) for i in indices for way in _ways(parts[i]))


def _at(pattern: Term, way: Way) -> tuple[Term, Way]:
    """Where a way ends in a pattern, and what is left of it if it ends early."""
    while way and (found := opened(pattern))[0] is way[0][1]:
        pattern, way = found[1][way[0][0]], way[1:]
    return pattern, way


def _with(pattern: Term, way: Way, new: Term) -> Term:
    if not way:
        return new
    parts = list(pattern.children)
    parts[way[0][0]] = _with(parts[way[0][0]], way[1:], new)
    return pattern.with_children(parts)


def _names_at(states: Sequence[Term], way: Way) -> list[Name] | None:
    ends = [_at(state, way) for state in states]
    names = [term for term, rest in ends if isinstance(term, Name) and not rest]
    return names if len(names) == len(states) else None


def _uses(clause: Clause) -> Counter[str]:
    return Counter(term.name for term in subterms(*clause.terms) if isinstance(term, Name))


def _split_of(clause: Clause, whole: Term) -> Compute | None:
    """The goal that splits a variable's value, or that plugs a context to give it."""
    names = {whole.name} if isinstance(whole, Name) else set()
    for goal in clause.body:
        sides = {arg.name for arg in goal.args if isinstance(arg, Name)}
        if isinstance(goal, Equal) and len(sides) == 2 and sides & names:
            names |= sides
    for goal in clause.body:
        if isinstance(goal, Compute) and isinstance(goal.primitive, Plug):
            if isinstance(result := goal.args[-1], Name) and result.name in names:
                context = goal.args[0]
                sort = clause.sorts[context.name] if isinstance(context, Name) else None
                if goal.primitive.lazily or static_sorts.within(sort, goal.primitive.context):
                    return goal
    return None


def _context_of(split: Compute) -> Sort:
    assert isinstance(split.primitive, Plug)
    return split.primitive.context


def _moved(closure: MultiStep, clause: Clause, way: Way, terms: Sequence[Term]) -> Clause:
    """A clause whose head has these two terms in last slots, and no longer at the end of a way."""
    head = list(clause.head[: closure.fixed])
    for state, term in zip(_states(closure, clause), terms, strict=True):
        head += [*_with(state, way, _KEPT).children, term]
    return replace(clause, head=tuple(head), sorts={**clause.sorts, _KEPT.name: None})


def _relation(step: Relation, clauses: Sequence[Clause], more: int) -> Relation:
    inputs, arity = step.inputs + more, step.arity + 2 * more
    return Relation(step.name, arity, inputs, clauses=list(clauses), definitions=step.definitions)


@dataclass
class _Needs:
    """What a term must be like for some rules to apply to it, where `context` splits it."""

    context: Sort
    is_whole: bool = False  # whether it is the whole term, or else any in a hole
    patterns: list[Sort | None] = field(default_factory=list)
    triggers: list[Sort | None] = field(default_factory=list)

    def add(self, clause: Clause, pattern: Term, above: tuple[Relation, ...] = ()) -> None:
        if (trigger := self._trigger(clause, pattern)) is not None:
            inner = _Needs(self.context)
            inner.add(clause, trigger, above)
            self.triggers += [*inner.patterns, *inner.triggers]
            return
        for goal in clause.body if isinstance(pattern, Name) else ():
            if isinstance(goal, Invoke) and goal.relation.clauses and goal.relation not in above:
                for index, arg in enumerate(goal.args):
                    if isinstance(arg, Name) and isinstance(pattern, Name):
                        if arg.name == pattern.name:  # so it matches a conclusion of that premise
                            for rule in goal.relation.clauses:
                                self.add(rule, rule.head[index], (*above, goal.relation))
                            return
        self.patterns.append(deep_sort(clause.with_sorts(pattern)))

    def _trigger(self, clause: Clause, pattern: Term) -> Term | None:
        """A part that the clause finds by a split, at a place that the context leads to as well."""
        below = [each for each in reach([self.context], _inner) if grammar_of(each).has_hole]
        holes = [self.context] if self.is_whole else below
        if (split := _split_of(clause, pattern)) is not None:
            return split.args[1] if all(map(_context_of(split).within, holes)) else None
        for index, part in enumerate(pattern.args if isinstance(pattern, Build) else ()):
            if (split := _split_of(clause, part)) is not None:
                assert isinstance(pattern, Build)
                slots = [deep_sort(clause.with_sorts(arg)) for arg in pattern.args]
                slots[index] = _context_of(split)
                around = Sort("context", [Built(pattern.operator, tuple(slots))])
                if all(map(around.within, holes)):
                    return split.args[1]
        return None


def _union(name: str, found: Sequence[Sort | None]) -> Sort | None:
    return None if None in found else Sort(name, [sort for sort in found if sort is not None])


def _local_splits(closure: MultiStep, clause: Clause, way: Way) -> list[Compute] | None:
    """The two goals of `E[r] --> E[r']`, if nothing but the redex bears on what the rule does."""
    uses, wholes = _uses(clause), _names_at(_states(closure, clause), way) or []
    goals = [goal for whole in wholes if (goal := _split_of(clause, whole)) is not None]
    contexts = {goal.args[0].name for goal in goals if isinstance(goal.args[0], Name)}
    if len(goals) != 2 or len(contexts) != 1 or not all(isinstance(g.args[0], Name) for g in goals):
        return None
    is_direct = [_label(goal.args[-1]) for goal in goals] == [whole.name for whole in wholes]
    is_local = all(uses[name] == 2 for name in (*contexts, *(whole.name for whole in wholes)))
    return goals if is_direct and is_local else None


def _dropping_split(closure: MultiStep, clause: Clause, way: Way, context: Sort) -> list[Compute]:
    """The one goal of `E[r] --> t`, if the rule makes no other use of the term or the context."""
    wholes, uses = _names_at(_states(closure, clause)[:1], way), _uses(clause)
    if wholes and (goal := _split_of(clause, wholes[0])) and _context_of(goal) is context:
        outer, _, whole = map(_label, goal.args)
        if whole == wholes[0].name and (uses[str(outer)], uses[wholes[0].name]) == (1, 2):
            return [goal]
    return []


def _in_contexts(closure: MultiStep, way: Way) -> LocalRules | None:
    step = closure.step
    local = {c: goals for c in step.clauses if (goals := _local_splits(closure, c, way))}
    contexts = {_context_of(goals[0]) for goals in local.values()}
    wholes = {c: _names_at(_states(closure, c), way) or [] for c in local}
    asked = {clause.sorts[name.name] for clause, names in wholes.items() for name in names}
    if len(contexts) != 1 or len(asked) != 1:
        return None
    (context,), (sort,) = contexts, asked
    # The sort must go by the root alone, which a step inside leaves as it is.
    if not is_deep(context) or (sort and any(_looks_inside(shape) for shape in sort.shapes)):
        return None
    inside, outside = _Needs(context), _Needs(context, is_whole=True)
    contraction, anywhere = [], []
    for clause in step.clauses:
        if goals := local.get(clause) or _dropping_split(closure, clause, way, context):
            inside.add(clause, goals[0].args[1])
            terms, parts = [goal.args[-1] for goal in goals], [goal.args[1] for goal in goals]
            clause = replace(clause, sorts={**clause.sorts, **dict.fromkeys(free_names(*terms))})
            if mark := [Const(NOT_LOCAL)] if len(goals) == 1 else []:
                inputs = clause.head[: step.inputs]
                clause = replace(clause, head=(*inputs, *inputs[closure.fixed :]))
            anywhere.append(_moved(closure, clause, way, [*terms, *mark]))
            rest = replace(clause, body=tuple(g for g in clause.body if g not in goals))
            contraction.append(_moved(closure, rest, way, [*parts, *mark]))
            continue
        pattern, left = _at(_states(closure, clause)[0], way)
        if not left:
            outside.add(clause, pattern)
        elif isinstance(pattern, Name):
            return None
    redexes, roots = _union("redex", inside.patterns), _union("root", outside.patterns)
    triggers = _union("trigger", [*inside.triggers, *outside.triggers])
    if redexes is None or roots is None or triggers is None:
        return None
    relations = _relation(step, contraction, 1), _relation(step, anywhere, 1)
    return LocalRules(way, context, *relations, sort, redexes, triggers, roots)


def _looks_inside(shape: object) -> bool:
    return isinstance(shape, Built) and shape.children is not None


class _Congruence(NamedTuple):
    """A rule that steps one slot of a node. Rules with the same `rest` treat the state alike."""

    node: Build
    hole: int
    parts: list[Name]  # that slot, before and after
    rest: list[object]


def _congruence(closure: MultiStep, clause: Clause, way: Way) -> _Congruence | None:
    premise = clause.body[0] if len(clause.body) == 1 else None
    if not isinstance(premise, Invoke) or premise.relation is not closure.step:
        return None
    (before, left), (after, right) = (_at(state, way) for state in _states(closure, clause))
    parts = _names_at(_states(closure, premise), way)
    if left or right or not parts or not (isinstance(before, Build) and isinstance(after, Build)):
        return None
    slots = [getattr(arg, "name", None) for arg in before.args]
    if None in slots or parts[0].name not in slots or after.operator is not before.operator:
        return None
    hole, place = slots.index(parts[0].name), before.operator.slots[slots.index(parts[0].name)]
    slots[hole] = parts[1].name
    ours = _moved(closure, clause, way, parts).head
    theirs = _moved(closure, replace(clause, head=premise.args), way, parts).head
    uses = _uses(clause)
    if slots != [getattr(arg, "name", None) for arg in after.args] or set(uses.values()) != {2}:
        return None
    if not all(static_sorts.within(place, clause.sorts[part.name]) for part in parts):
        return None
    layout = [_label(term) for term in subterms(*ours)]
    if layout != [_label(term) for term in subterms(*theirs)]:
        return None
    own = {_KEPT.name, *(part.name for part in parts)}
    rest = [
        (clause.sorts[t.name] if t.name not in own else "own") if isinstance(t, Name) else _label(t)
        for t in subterms(*ours)
    ]
    return _Congruence(before, hole, parts, rest)


def _label(term: Term) -> object:
    return term.name if isinstance(term, Name) else getattr(term, "operator", term)


def _in_congruences(closure: MultiStep, way: Way) -> LocalRules | None:
    """Only for rules that substitute. Others meet few terms, and the specializer does better."""
    step, context = closure.step, Sort("context", [Built(HOLE.con)])
    found = {c: rule for c in step.clauses if (rule := _congruence(closure, c, way))}
    if not found or not any(isinstance(each, Substitution) for each in primitives_of(step)):
        return None
    model, first = next(iter(found.items()))
    found = {clause: rule for clause, rule in found.items() if rule.rest == first.rest}
    for clause, (node, hole, _, _) in found.items():
        slots = [root_sort(clause.with_sorts(arg)) for arg in node.args]
        own = zip(slots, node.operator.slots, strict=True)
        slots = [slot if static_sorts.within(slot, sort) else sort for sort, slot in own]
        slots[hole] = context
        context.alternatives.append(Built(node.operator, tuple(slots)))
    others, needs = [clause for clause in step.clauses if clause not in found], _Needs(context)
    for clause in others:
        pattern, left = _at(_states(closure, clause)[0], way)
        if not left:
            needs.add(clause, pattern, (step,))
        elif isinstance(pattern, Name):
            return None
    redexes, triggers = _union("redex", needs.patterns), _union("trigger", needs.triggers)
    if redexes is None or triggers is None:
        return None
    moved, (index, con) = _moved(closure, model, way, first.parts), way[-1]
    if con is CONS:
        return None
    loose = {**moved.sorts, **{part.name: con.slots[index] for part in first.parts}}
    contraction, anywhere = (
        _relation(step, [replace(moved, body=(Invoke(each, model.body[0].args),), sorts=loose)], 1)
        for each in (_relation(step, others, 0), step)
    )
    return LocalRules(
        way, context, contraction, anywhere, None, redexes, triggers, sorts.NOTHING, True
    )
