"""A depth-first solver that picks its rules by chance or by an aim, and gives up soon.

It shares a size among the premises of a rule, puts off a goal that it cannot run yet, and skips one
that it never can. Each case is checked forwards afterwards, so a wrong one costs only time.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from grammars.terms.lists import List
from grammars.terms.trees import (
    Node,
    Unknown,
    Value,
    subvalues,
    unknowns,
    walk,
)
from lambda_machine.core import sorts
from lambda_machine.core.sorts import ListOf
from lambda_machine.core.terms import free_names
from lambda_machine.core.values import Set
from semantics.logic import inverses
from semantics.logic.clauses import (
    Compute,
    Equal,
    First,
    Gather,
    Goal,
    Invoke,
    Relation,
    application,
    instantiate,
    per_relation,
    searched,
)
from semantics.logic.session import Session
from semantics.verify.generate import forward_calls, placeholders, weights
from semantics.verify.generate.choices import Chain, Chooser
from semantics.verify.generate.open_terms import Exhausted, RandomStore, Variables
from semantics.verify.generate.positions import item_sort
from semantics.verify.generate.premises import (
    Backward,
    Premise,
    advanced,
    backwards,
    denies,
    with_late_denials,
)
from semantics.verify.generate.random_values import RandomSource, grows

# A linked list: a goal, its clause's variables, its size, its chain, and the rest.
Goals: TypeAlias = "tuple[Goal, Variables, int, Chain, Goals] | None"
_FUEL_TO_FINISH = 12  # beyond its own, with leaves for all that is left
_FUEL_FOR_A_CONDITION = 0.4  # less than 1, since a rule may have several that build nothing
_MOST_TRIES = 3  # rules for one call; when those fail, the mistake was made further back
_TRIES_OF_A_CONDITION = 2  # fewer, since one that is met is seldom to blame for what fails later
# A rule that fails within this much is no try: in a condition, and where a term is built.
_FUEL_OF_NO_TRY = (0.01, 0.9)
_MOST_WAYS = 4  # of a primitive, which may have one for each item of a long list
_MOST_DRAWS = 4  # of the values that a primitive or a denial waits for
_TRIES_OF_A_PART = 2  # it is built anew if what follows fails, as its last leaf is seldom to blame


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
def _builds(relation: Relation) -> bool:
    return not _is_condition(relation) and any(entry.parts for entry in backwards(relation))


def _is_given(key: Value | None) -> bool:
    """Whether a call is on a term with given parts, which the side conditions must follow."""
    if type(key) is not Node:
        return False
    parts = zip(key.args, key.con.slots, strict=True)
    return any(grows(slot) and type(walk(part)) is not Unknown for part, slot in parts)


def _tests_more_than_shape(goal: Goal) -> bool:
    denied = searched(goal) if denies(goal) else None
    return denied is not None and any(clause.body for clause in denied.clauses)


class Solver(RandomStore):
    """The search of one derivation. Its `fuel` counts the calls that it may still make."""

    def __init__(
        self,
        draw: RandomSource,
        session: Session,
        fuel: float,
        reusable: Sequence[Value],
        declared: Sequence[Value],
    ) -> None:
        super().__init__(draw, reusable)
        self.session, self.fuel = session, fuel
        self._conditions_first = self.random.random() < weights.CONDITIONS_FIRST
        self.chooser, self._declared = Chooser(draw), {id(value) for value in declared}
        self.subject: tuple[Relation, Value] | None = None  # a term whose call is to be noted
        self.noted: Sequence[Value] = ()  # the arguments of that call
        self.is_lemma = False  # whether that call is solved, and is not to be solved again

    def solve(self, goals: Goals) -> bool:
        while True:
            if self.delayed.ref:
                for ready in reversed(self.ready()):
                    goals = ready.goal, ready.variables, 1, (), goals
            if goals is None:
                return True
            goal, variables, size, chain, goals = goals
            if isinstance(goal, Equal):
                if not self.equates(goal, variables):
                    return False
                continue
            args = [instantiate(term, variables) for term in goal.args]
            if isinstance(goal, Invoke):
                return self._called(goal.relation, args, size, goals, chain)
            if isinstance(goal.primitive, First) and type(outputs := walk(args[-1])) is Node:
                guard = goal.primitive.relation
                return self.invoke(guard, [*args[:-1], *outputs.args], size, goals, chain)
            if isinstance(goal.primitive, Gather) and type(members := walk(args[-1])) is Set:
                if gaps := unknowns(*args):
                    return self._gathers(goal.primitive.relation, args[:-1], members, gaps, goals)
            if chain and _tests_more_than_shape(goal) and unknowns(*args):
                return self._drawn_for(args, (goal, variables, size, (), goals))
            if (ways := self._viable_ways(goal, args)) is None:
                self.delay(goal, variables)
            elif len(ways) != 1:
                return self._any(ways, goals)
            elif not all([self.unify(*pair) for pair in ways[0]]):
                return False

    def _gathers(
        self,
        relation: Relation,
        inputs: Sequence[Value],
        members: Set,
        gaps: Sequence[Unknown],
        rest: Goals,
    ) -> bool:
        """Solves for each member that a comprehension is to give, with an item for each."""
        for gap in gaps:
            if gap.sort is not None and gap.sort.only(ListOf):
                sort = item_sort(gap.sort, True)
                self.set(gap, List.of([Unknown(sort) for _ in members.entries]))
        for member in members.sorted_keys():
            if not self.invoke(relation, [*inputs, member], 1, None):
                return False
        return self.solve(rest)

    def _viable_ways(
        self, goal: Compute, args: Sequence[Value]
    ) -> list[inverses.Unifications] | None:
        """As `ways`, but inputs that were drawn and make the goal fail at once are drawn again."""
        length = len(self.trail)
        for _ in range(_MOST_DRAWS):
            ways = self.ways(goal, args)
            if ways is None or (drawn := len(self.trail)) == length:
                return ways
            for way in ways:
                holds = all(self.unify(*pair) for pair in way)
                self.undo(drawn)
                if holds:
                    return ways
            self.undo(length)
        return []

    def _called(
        self, relation: Relation, args: Sequence[Value], size: int, rest: Goals, chain: Chain
    ) -> bool:
        """As `invoke`, but a part that is built from nothing is kept or dropped as a whole."""
        if rest is None or not _builds(relation) or type(walk(args[relation.key])) is not Unknown:
            return self.invoke(relation, args, size, rest, chain)
        length, count = len(self.trail), len(self.reusable)
        for _ in range(_TRIES_OF_A_PART):
            if not self.invoke(relation, args, size, None, chain):
                break
            if self.solve(rest):
                return True
            self.undo(length)
            del self.reusable[count:]
        return False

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
        length, tries = len(self.trail), 0
        for way in ways:
            if all([self.unify(*pair) for pair in way]):
                if self.solve(rest):
                    return True
                tries += 1
            self.undo(length)
            if tries == _MOST_WAYS:
                break
        return False

    def invoke(
        self, relation: Relation, args: Sequence[Value], size: int, rest: Goals, chain: Chain = ()
    ) -> bool:
        """Whether a call and then `rest` were solved, by the rules in a random order."""
        key = walk(args[relation.key]) if args else None
        cost = _fuel_for(relation) if type(key) is Unknown else _fuel_for(relation) / 2
        self.fuel -= cost
        if self.fuel < 0:
            if self.fuel < -_FUEL_TO_FINISH:
                raise Exhausted
            size = min(size, 0)
        if self.subject and self.subject[0] is relation and key is walk(self.subject[1]):
            if self.is_lemma:
                outputs = zip(relation.split(args)[1], relation.split(self.noted)[1], strict=True)
                return self._any([list(outputs)], rest)
            self.noted = args
        if chain and type(term := chain[0]) is Node and type(key) is Unknown and key.sort:
            nodes = (part for part in subvalues(term) if type(part) is Node)
            if part := next((n for n in nodes if key.sort.test(n) is not False), None):
                share = size // max(1, len(part.args))
                return self.unify(key, part) and self.invoke(relation, args, share, rest)
        if relation.applies is not None and type(key := walk(args[0])) is not Unknown:
            if (call := application(relation, key, *args[1:])) is None:
                return False
            if call[0] is None:
                return self.unify(*call[1]) and self.solve(rest)
            return self.invoke(call[0], call[1], size, rest, chain)
        if relation.closure is not None or not relation.clauses:
            return self.solve(rest)
        if type(key) is not Unknown or relation.evaluate is not None:
            if (found := self._forwards(relation, args, size, rest, bool(chain), cost)) is not None:
                return found
        if type(key) is Unknown and not chain:
            if self.reusable and grows(key.sort) and self._reuses(relation, args, size, rest):
                return True
            if size > 2 and _builds(relation) and self._follows_pattern(relation, args, size, rest):
                return True
        length, count, tries = len(self.trail), len(self.reusable), 0
        most, is_given = _MOST_TRIES, _is_given(key)
        if forward_calls.is_wrapper(relation):
            is_given = all(type(walk(arg)) is not Unknown for arg in args[: relation.inputs])
        if not chain and _is_condition(relation) and type(key) is Unknown:
            most = _TRIES_OF_A_CONDITION if size > 0 else 1
        choices, is_quick = self.chooser.choices(relation, args, size, chain)
        self.fuel += cost * is_quick
        for entry, aimed, onward in choices:
            variables = Variables(entry.clause)
            if self.matches(entry.clause, args, variables):
                premises, goals = self._ordered(entry, key, aimed, bool(chain), is_given), rest
                shares = self.chooser.shares(entry, premises, size, type(key) is Unknown, aimed)
                for premise, share in zip(reversed(premises), reversed(shares), strict=True):
                    own = onward if premise is aimed else chain if denies(premise.goal) else ()
                    goals = premise.goal, variables, share, own, goals
                fuel = self.fuel
                if self.solve(goals):
                    return True
                if self.fuel < fuel - _FUEL_OF_NO_TRY[_builds(relation)]:
                    tries += 1
                    self.chooser.note_failure(entry)
            self.undo(length)
            del self.reusable[count:]
            if tries == most:
                break
        return False

    def _ordered(
        self,
        entry: Backward,
        key: Value | None,
        aimed: Premise | None,
        has_aim: bool,
        is_given: bool,
    ) -> Sequence[Premise]:
        """The premises of a clause that are to be solved, in turn."""
        premises: Sequence[Premise] = entry.as_written
        if (self._conditions_first or has_aim) and not is_given:
            premises = entry.conditions_first
        if has_aim:
            return with_late_denials(advanced(premises, aimed) if aimed else premises, aimed)
        if entry.is_general and type(key) is Unknown:
            # A function whose last equation changes nothing mostly changes nothing in the others.
            return [premise for premise in premises if not denies(premise.goal)]
        return premises

    def _forwards(
        self,
        relation: Relation,
        args: Sequence[Value],
        size: int,
        rest: Goals,
        has_aim: bool,
        cost: float,
    ) -> bool | None:
        """Whether a call that runs forwards, and then `rest`, were solved. None if it cannot."""
        moded = forward_calls.by_mode(relation)
        ordered = args if moded is relation else sum(relation.split(args), ())
        given, outputs = [walk(arg) for arg in ordered[: moded.inputs]], ordered[moded.inputs :]
        if args and not outputs and id(walk(args[relation.key])) in self._declared:
            # Its other inputs may only be names, and tables that have grown.
            if all(type(arg) in (str, List) or id(arg) in self._declared for arg in given):
                return self.solve(rest)
        names = [arg for arg in given if forward_calls.is_name(arg)]
        for arg in given:  # most calls can be turned away at a glance
            if type(arg) is Unknown and not forward_calls.is_name(arg):
                if not placeholders.is_passed_along(relation, arg.sort):
                    if not forward_calls.draws(relation, arg, outputs, self.draw):
                        return None
        if (has_aim and self.is_lemma) or forward_calls.is_wrapper(relation):
            return None
        call = placeholders.Masked(relation, given, self.draw.generator)
        if has_aim and (call.missing or call.hidden):
            return None
        needed = call.missing
        if not needed:
            self.computations += 1
            answers = forward_calls.answers(moded, call, self.draw, self.session)
            if len(answers) < 2:  # it leaves no choice, so it is free
                self.fuel += cost
            return self._any([list(zip(outputs, answer, strict=True)) for answer in answers], rest)
        if {*needed} == {*names}:
            if ways := forward_calls.namings(needed, [*call.inputs, *outputs], size < 2, self.draw):
                return self._named(relation, args, ways, rest)
        if not all(forward_calls.draws(relation, gap, outputs, self.draw) for gap in needed):
            return None
        length = len(self.trail)
        for _ in range(_TRIES_OF_A_CONDITION):
            for gap in dict.fromkeys(needed):
                value = self.drawn(gap.sort, self.random.choice(weights.SKELETON_SIZES))
                self.set(gap, placeholders.skeleton(value, gap.sort, relation))
            if self.invoke(relation, args, 1, rest):
                return True
            self.undo(length)
        return False

    def _named(
        self,
        relation: Relation,
        args: Sequence[Value],
        ways: Sequence[inverses.Unifications],
        rest: Goals,
    ) -> bool:
        """Runs a call forwards with each choice of the names that it lacks."""
        length, tries = len(self.trail), 0
        for way in ways:
            fuel = self.fuel
            if all([self.unify(*pair) for pair in way]):
                if self._forwards(relation, args, 0, rest, False, 0):
                    return True
            self.undo(length)
            if (tries := tries + (self.fuel < fuel - _FUEL_OF_NO_TRY[True])) == _MOST_TRIES:
                break
        return False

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

    def finish(self) -> bool:
        """Whether the goals that are still put off hold, once chance has given their inputs."""
        while self.delayed.ref:
            (goal, variables, _), *later = self.delayed.ref
            self.set(self.delayed, tuple(later))
            gaps = unknowns(*(instantiate(term, variables) for term in goal.args[:-1]))
            if all(gap.sort and self.draw.generator.can_generate(gap.sort) for gap in gaps):
                if not self._drawn_for(gaps, (goal, variables, 1, (), None)):
                    return False
        return True
