"""Runs a relation backwards at random, so that what meets it is built and not filtered.

It is a depth-first solver that picks its rules by chance or by an aim, shares a size among their
premises, and gives up soon. It may skip a goal that it cannot run: each case is checked forwards
afterwards, so a wrong one costs only time.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import (
    Compound,
    Node,
    Unknown,
    Value,
    is_ground,
    subvalues,
    unknowns,
    walk,
)
from lambda_machine.core import sorts
from lambda_machine.core.sorts import StringOf
from lambda_machine.core.terms import Build, Name, free_names
from semantics.logic import inverses
from semantics.logic.clauses import (
    Compute,
    Equal,
    First,
    Goal,
    Invoke,
    Relation,
    instantiate,
    per_relation,
    searched,
)
from semantics.logic.session import Session, Undecidable
from semantics.verify.generate import weights
from semantics.verify.generate.aims import Aim, Target
from semantics.verify.generate.open_terms import Exhausted, RandomStore, Variables
from semantics.verify.generate.positions import Case
from semantics.verify.generate.premises import (
    Backward,
    Premise,
    advanced,
    backwards,
    denies,
    distances,
    with_late_denials,
)
from semantics.verify.generate.random_values import RandomSource, grows

# What a call is yet to use: rules, each in a premise of the one before, and perhaps last a term.
Chain: TypeAlias = tuple[Target | Node, ...]
# A linked list: a goal, its clause's variables, its size, its chain, and the rest.
Goals: TypeAlias = "tuple[Goal, Variables, int, Chain, Goals] | None"
# The calls that one derivation may make. It is cheaper to start again than to backtrack far.
_LEAST_FUEL, _FUEL_A_NODE, _FUEL_A_TARGET = 15, 3, 10
_FUEL_FOR_A_CONDITION = 0.4  # less than 1, since a rule may have several that build nothing
_MOST_ANSWERS = 4  # of a goal that runs forwards; most have one
_STEPS = 3000  # for the goals that can run forwards
_STEPS_AN_EFFORT = 10  # of those, which take about as long as one call that runs backwards
_OVERDRAFT = 3  # how far below no size a rule that recurs is still tried
_MOST_TRIES = 3  # rules for one call; when those fail, the mistake was made further back
_TRIES_OF_A_CONDITION = 2  # fewer, since one that is met is seldom to blame for what fails later
_MOST_DRAWS = 4  # of the values that a primitive or a denial waits for
_SMALL = 3  # a size at which a rule that leaves its arguments open is preferred


class Candidate(NamedTuple):
    """A case, or None if making it failed.

    `effort` is about proportional to the time that it took, but is the same on every run.
    """

    case: Case | None
    effort: int = 0


def derived(
    relation: Relation,
    sketch: Case,
    size: int,
    draw: RandomSource,
    session: Session,
    known: int = 0,
    reusable: Sequence[Value] = (),
    aim: Aim | None = None,
) -> Candidate:
    """Fills the unknowns of `sketch`, the relation's first arguments, with about `size` nodes each.

    `known` is the size of the rest of the sketch. `reusable` values may become parts of the new.
    """
    own, fuel, case = session.within(_STEPS), _LEAST_FUEL + _FUEL_A_NODE * (size + known), None
    own.accelerator = None  # it asks a little of many relations, which would not repay compiling
    own.counts_sizes = True
    if aim is not None:
        fuel += _FUEL_A_TARGET * (len(aim.chain) + 2 * len(aim.fired))
    solver = _Solver(draw, own, fuel, reusable)
    args = (*sketch, *(Unknown() for _ in range(relation.arity - len(sketch))))
    with suppress(Exhausted, OutOfBudget, Undecidable), own.active():
        if solver.invoke(relation, args, size, None, solver.chain(aim) if aim else ()):
            case = tuple([solver.filled(value, size) for value in sketch])
    effort = round(fuel - solver.fuel) + solver.computations + own.steps // _STEPS_AN_EFFORT
    return Candidate(case, effort)


@per_relation
def _by_mode(relation: Relation) -> Relation:
    """The relation with the inputs of its mode first, so that `S <: T` is not asked for all `T`."""
    if relation.tiers or relation.mode == tuple(i < relation.inputs for i in range(relation.arity)):
        return relation
    return relation.restricted(relation.clauses)


@per_relation
def _fuel_for(relation: Relation) -> float:
    entries = backwards(relation)
    builds = len(entries) > 1 and any(entry.parts for entry in entries)
    is_condition = relation.evaluate is not None or all(relation.mode) or not builds
    return _FUEL_FOR_A_CONDITION if is_condition else 1


@per_relation
def _is_condition(relation: Relation) -> bool:
    return relation.evaluate is not None or any(entry.is_general for entry in backwards(relation))


@per_relation
def _has_introductions(relation: Relation) -> bool:
    return any(entry.introduces and entry.parts for entry in backwards(relation))


def _tests_more_than_shape(goal: Goal) -> bool:
    denied = searched(goal) if denies(goal) else None
    return denied is not None and any(clause.body for clause in denied.clauses)


class _Solver(RandomStore):
    """A randomized depth-first search."""

    def __init__(
        self, draw: RandomSource, session: Session, fuel: float, reusable: Sequence[Value]
    ) -> None:
        super().__init__(draw, reusable)
        self.session, self.fuel = session, fuel
        self._conditions_first = self.random.random() < weights.CONDITIONS_FIRST

    def chain(self, aim: Aim) -> Chain:
        """An aim's rules, and then an open term on which the rule to be fired applies."""
        if aim.host is None or not aim.host.arity:
            return aim.chain
        args = [Unknown() for _ in range(aim.host.arity)]
        self.plugs = True
        is_solved = self.invoke(aim.host, args, 1, None, aim.fired)
        self.plugs = False
        if not is_solved or type(term := self.resolve(args[aim.host.key])) is not Node:
            raise Exhausted
        generator = self.draw.generator
        if generator.hidden or self.random.random() < weights.COMPUTED_PARTS:
            term = self._without_internals(term)
        assert type(term) is Node
        return *aim.chain, term

    def _without_internals(self, value: Value) -> Value:
        """A term with gaps for its run-time syntax, to be filled by what computes such a thing."""
        if not isinstance(value, Compound):
            return value
        parts, internal = list(value.parts()), self.draw.generator.internal
        for index, part in enumerate(parts):
            if type(value) is Node and type(part) is Node and part.con.name in internal:
                parts[index] = Unknown(value.con.slots[index])
            else:
                parts[index] = self._without_internals(part)
        return value.with_parts(parts)

    def solve(self, goals: Goals) -> bool:
        while goals is not None:
            goal, variables, size, chain, goals = goals
            args = [instantiate(term, variables) for term in goal.args]
            if isinstance(goal, Invoke):
                return self.invoke(goal.relation, args, size, goals, chain)
            if isinstance(goal, Compute) and isinstance(goal.primitive, First):  # a guard
                if type(outputs := walk(args[-1])) is Node:
                    guard = goal.primitive.relation
                    return self.invoke(guard, [*args[:-1], *outputs.args], size, goals, chain)
            if chain and _tests_more_than_shape(goal) and unknowns(*args):
                return self._drawn_for(args, (goal, variables, size, (), goals))
            if isinstance(goal, Equal):
                if not self.unify(*args):
                    return False
            elif len(ways := self._viable_ways(goal, args)) != 1:
                return self._any(ways, goals)
            elif not all([self.unify(*pair) for pair in ways[0]]):
                return False
        return True

    def _viable_ways(self, goal: Compute, args: Sequence[Value]) -> list[inverses.Unifications]:
        """As `ways`, but inputs that were drawn and make the goal fail at once are drawn again."""
        length = len(self.trail)
        for _ in range(_MOST_DRAWS):
            ways = self.ways(goal, args)
            if (drawn := len(self.trail)) == length:
                return ways
            for way in ways:
                holds = all(self.unify(*pair) for pair in way)
                self.undo(drawn)
                if holds:
                    return ways
            self.undo(length)
        return []

    def _drawn_for(self, args: Sequence[Value], goals: Goals) -> bool:
        """Tries ever larger values for a denial. Skipped, it lets an earlier rule take the case."""
        length = len(self.trail)
        for size in range(1, _MOST_DRAWS + 1):
            for gap in unknowns(*args):
                if gap.sort is not None and self.draw.generator.can_generate(gap.sort):
                    self.filled(gap, size)
            if self.solve(goals):
                return True
            self.undo(length)
        return False

    def _any(self, ways: list[inverses.Unifications], rest: Goals) -> bool:
        self.random.shuffle(ways)
        length = len(self.trail)
        for way in ways:
            if all(self.unify(*pair) for pair in way) and self.solve(rest):
                return True
            self.undo(length)
        return False

    def invoke(
        self, relation: Relation, args: Sequence[Value], size: int, rest: Goals, chain: Chain = ()
    ) -> bool:
        """Whether a call and then `rest` were solved, by the rules in a random order."""
        self.fuel -= _fuel_for(relation)
        if self.fuel < 0:
            raise Exhausted
        key = walk(args[relation.key]) if args else None
        if chain and type(term := chain[0]) is Node and type(key) is Unknown and key.sort:
            nodes = (part for part in subvalues(term) if type(part) is Node)
            if part := next((n for n in nodes if key.sort.test(n) is not False), None):
                share = size // max(1, len(part.args))
                return self.unify(key, part) and self.invoke(relation, args, share, rest)
        if relation.closure is not None or not relation.clauses:
            return self.solve(rest)
        if type(key) is not Unknown:
            moded = _by_mode(relation)
            ordered = args if moded is relation else sum(relation.split(args), ())
            inputs = [self.resolve(arg) for arg in ordered[: moded.inputs]]
            if all(map(is_ground, inputs)):
                return self._forwards(moded, inputs, ordered[moded.inputs :], rest)
        elif not chain and (
            (self.reusable and grows(key.sort) and self._reuses(relation, args, size, rest))
            or (size > 2 and self._follows_pattern(relation, args, size, rest))
        ):
            return True
        length, count, tries = len(self.trail), len(self.reusable), 0
        most = _MOST_TRIES
        if not chain and _is_condition(relation) and type(key) is Unknown:
            most = _TRIES_OF_A_CONDITION if size > 0 else 1
        for entry, aimed, onward in self._clauses(relation, args, size, chain):
            variables = Variables(entry.clause)
            if self.matches(entry.clause, args, variables):
                premises, goals = self._ordered(entry, key, aimed, bool(chain)), rest
                shares = self._shares(premises, size, type(key) is Unknown)
                for premise, share in zip(reversed(premises), shares, strict=True):
                    own = onward if premise is aimed else chain if denies(premise.goal) else ()
                    goals = premise.goal, variables, share, own, goals
                fuel = self.fuel
                if self.solve(goals):
                    return True
                if self.fuel < fuel:  # a rule that fails before any call is no try
                    tries += 1
            self.undo(length)
            del self.reusable[count:]
            if tries == most:
                break
        return False

    def _ordered(
        self, entry: Backward, key: Value | None, aimed: Premise | None, has_aim: bool
    ) -> Sequence[Premise]:
        """The premises of a clause that are to be solved, in turn."""
        premises: Sequence[Premise] = entry.as_written
        if (self._conditions_first or has_aim) and not self._is_given(key):
            premises = entry.conditions_first
        if has_aim:
            return with_late_denials(advanced(premises, aimed) if aimed else premises, aimed)
        if entry.is_general and type(key) is Unknown:
            # A function whose last equation changes nothing mostly changes nothing in the others.
            return [premise for premise in premises if not denies(premise.goal)]
        return premises

    def _is_given(self, key: Value | None) -> bool:
        """Whether a call is on a term with given parts, which the side conditions must follow."""
        if type(key) is not Node:
            return False
        parts = zip(key.args, key.con.slots, strict=True)
        return any(grows(slot) and type(walk(part)) is not Unknown for part, slot in parts)

    def _forwards(
        self, relation: Relation, inputs: Sequence[Value], outputs: Sequence[Value], rest: Goals
    ) -> bool:
        if relation.evaluate is not None:  # a function leaves no choice, so its call is free
            self.fuel += _fuel_for(relation)
        self.computations += 2
        answers = self.session.solve(relation, inputs, _MOST_ANSWERS).answers
        return self._any([list(zip(outputs, answer, strict=True)) for answer in answers], rest)

    def _follows_pattern(
        self, relation: Relation, args: Sequence[Value], size: int, rest: Goals
    ) -> bool:
        """Makes the key something that a rule of any relation looks for, such as a redex."""
        key, length = walk(args[relation.key]), len(self.trail)
        assert type(key) is Unknown
        if (pattern := self.draw.pattern(key.sort)) is None:
            return False
        variables = {name: Unknown(v.sort) for name, v in free_names(pattern).items()}
        share = size // max(1, len(variables)) - 1
        if self.unify(key, instantiate(pattern, variables)):
            if self.invoke(relation, args, share, rest):
                return True
        self.undo(length)
        return False

    def _reuses(self, relation: Relation, args: Sequence[Value], size: int, rest: Goals) -> bool:
        value, name = self.random.choice(self.reusable)
        chance = weights.REUSED_AS_A_LEAF if size <= 1 else weights.REUSED_EARLY
        if self.random.random() > chance or type(walk(value)) is Unknown:
            return False
        length, key = len(self.trail), walk(args[relation.key])
        assert type(key) is Unknown
        if self.unify(key, value):
            if name is not None and sorts.test(key.sort, name):
                self.named[key] = name
            if self.invoke(relation, args, 1, rest):
                return True
        self.named.pop(key, None)
        self.undo(length)
        return False

    def _clauses(
        self, relation: Relation, args: Sequence[Value], size: int, chain: Chain
    ) -> list[tuple[Backward, Premise | None, Chain]]:
        """The clauses to try in turn, each with the premise that is to go on with the chain."""
        ranked: list[tuple[float, int, tuple[Backward, Premise | None, Chain]]] = []
        key = walk(args[relation.key]) if args else None
        target = chain[0] if chain and isinstance(chain[0], Target) else None
        is_here = target is not None and target.relation is relation
        onward = chain[1:] if is_here else chain
        for entry in backwards(relation):
            if target and is_here and entry.clause is not target.clause:
                continue
            pattern = entry.clause.head[relation.key] if entry.clause.head else None
            if type(key) is not Unknown and isinstance(pattern, Build):
                if type(key) is not Node or key.con is not pattern.operator:
                    continue
            aimed = None
            if onward:
                aimed, weight = self._towards(entry, onward[0], None if is_here else relation)
            elif chain:
                weight = 1
            elif type(key) is Unknown:
                weight = self._weight(relation, entry, args, size)
                if isinstance(pattern, Name) and pattern.sort and pattern.sort.only(StringOf):
                    weight *= weights.VARIABLE_RULE
            else:
                weight = weights.PREMISE_IN_OVERDRAFT**entry.parts if size < 0 else 1
                if entry.is_general:
                    weight *= weights.GENERAL_RULE
            if weight:
                ranked.append(
                    (self.random.expovariate(weight), len(ranked), (entry, aimed, onward))
                )
        return [found for _, _, found in sorted(ranked)]

    def _weight(
        self, relation: Relation, entry: Backward, args: Sequence[Value], size: int
    ) -> float:
        """The odds of a clause that is to invent its key.

        With no room left, an elimination rule would only ask for a larger type than the one wanted.
        """
        count = entry.parts
        if count and size <= count:
            if any(isinstance(walk(args[index]), Compound) for index in entry.introduces):
                return weights.INTRODUCTION
            if size < (0 if _has_introductions(relation) and not entry.introduces else -_OVERDRAFT):
                return 0
        if entry.is_general and relation.evaluate is not None:
            return weights.GENERAL_EQUATION
        if entry.is_general and size <= _SMALL:
            return weights.GENERAL_RULE
        if size > count:
            weight = 1 if count else weights.BASE_RULE
        else:
            weight = weights.PREMISE_WITHOUT_ROOM**count
        return weight * self.draw.swarm_weight(entry.clause)

    def _towards(
        self, entry: Backward, link: Target | Node, avoiding: Relation | None
    ) -> tuple[Premise | None, float]:
        """A premise that can use the next link of a chain, and the odds of its clause.

        A way that leads back through the relation that it is `avoiding` would be no progress.
        """
        odds: list[float] = []
        for premise in entry.as_written:
            if premise.callee is None:
                odds.append(0)
            elif not isinstance(link, Target):
                odds.append(1 if premise.is_sized or premise.callee.closure else 0)
            elif (distance := distances(premise.callee, avoiding).get(link.relation)) is None:
                odds.append(0)
            else:
                odds.append(weights.A_CALL_FURTHER**distance)
        if not any(odds):
            return None, 0
        return self.random.choices(entry.as_written, odds)[0], max(odds)

    def _shares(self, premises: Sequence[Premise], size: int, is_new: bool) -> list[int]:
        """The size of each goal, last goal first. Only inventing a node uses up size."""
        least, random = weights.LEAST_SHARE, self.random
        shares = [random.random() + least if p.is_sized else 0 for p in reversed(premises)]
        total, small = sum(shares), random.choice(weights.CONDITION_SIZES)
        if not is_new:
            return [size if share else min(size, small) for share in shares]
        if size <= 1:
            return [size - 1 if share else min(size, 1) for share in shares]
        return [round((size - 1) * share / total) if share else small for share in shares]
