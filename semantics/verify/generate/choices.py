"""Which rule a derivation tries next, and how it shares its size among the premises."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple, TypeAlias

from grammars.terms.lists import CONS, List
from grammars.terms.trees import Node, Unknown, Value, walk
from lambda_machine.core.sorts import StringOf
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim
from semantics.logic.clauses import Clause, Relation, Role, per_relation
from semantics.verify.generate import weights
from semantics.verify.generate.aims import Target
from semantics.verify.generate.premises import Backward, Premise, backwards, distances
from semantics.verify.generate.random_values import RandomSource

# What a call is yet to use: rules, each in a premise of the one before, and perhaps last a term.
Chain: TypeAlias = tuple[Target | Node, ...]
# For each argument of a call: its constructor, `_OTHER` if it has none, or None if it is unknown.
_Tops: TypeAlias = tuple[object, ...]
_OTHER = object()
_OVERDRAFT = 3  # how far below no size a rule that recurs is still tried
_SMALL = 3  # a size at which a rule that leaves its arguments open is preferred
_FEW = 4  # clauses, of which none can be spared
_ROOMY = 6  # all sizes from this on give the same odds


class Choice(NamedTuple):
    """A clause to try, with the premise that is to go on with what is left of the chain."""

    entry: Backward
    aimed: Premise | None = None
    onward: Chain = ()


class Chooser:
    """Orders the clauses of each call of one derivation."""

    def __init__(self, draw: RandomSource) -> None:
        self.draw, self.random = draw, draw.random
        self._is_narrow = self.random.random() < weights.NARROW_CASE
        self._general = self.random.choice(weights.GENERAL_RULE_ON_A_TERM)
        self._coerced: list[Value] = []
        self._kept: dict[object, bool] = {}
        self._failed: set[Clause] = set()
        self._known: dict[tuple[Relation, _Tops, int], tuple[list[Choice], list[float]]] = {}

    def choices(
        self, relation: Relation, args: Sequence[Value], size: int, chain: Chain
    ) -> tuple[Iterator[Choice], bool]:
        """The clauses that may match, in a random order, and whether only leaves are tried."""
        tops = tuple([_top(walk(arg)) for arg in args])
        if chain:
            return _shuffled(*self._aimed(relation, tops, chain), self.random), False
        if tops and tops[relation.key] is None and _lacks_an_introduction(relation, tops):
            if (few := self._without_introduction(relation, args, tops, size)) is not None:
                return map(Choice, few), not any(entry.parts for entry in few)
        if (key := (relation, tops, min(size, _ROOMY))) not in self._known:
            pairs = [(e, self._odds(relation, e, tops, size)) for e in _fitting(relation, tops)]
            self._known[key] = [Choice(e) for e, w in pairs if w], [w for _, w in pairs if w]
        found = _shuffled(*self._known[key], self.random)
        is_long = len(self._known[key][0]) > _FEW
        return filter(self._is_worth_a_try, found) if is_long else found, False

    def _without_introduction(
        self, relation: Relation, args: Sequence[Value], tops: _Tops, size: int
    ) -> list[Backward] | None:
        """Variables, and once for each type a coercion. At times None, for all the rules."""
        fitting, wanted = _fitting(relation, tops), walk(args[-1])
        coercions = [entry for entry in fitting if entry.coerces]
        if size > 1 and self.random.random() < weights.WITHOUT_AN_INTRODUCTION[bool(coercions)]:
            return None
        if size <= -_OVERDRAFT or any(wanted is earlier for earlier in self._coerced):
            coercions = []
        self._coerced.append(wanted)
        return [entry for entry in fitting if not entry.parts] + coercions

    def note_failure(self, entry: Backward) -> None:
        """A rule that has failed at some cost, as for want of a type, would mostly fail again."""
        if entry.parts:
            self._failed.add(entry.clause)

    def _is_worth_a_try(self, choice: Choice) -> bool:
        has_failed = choice.entry.clause in self._failed
        return not has_failed or self.random.random() < weights.RULE_THAT_FAILED

    def _aimed(
        self, relation: Relation, tops: _Tops, chain: Chain
    ) -> tuple[list[Choice], list[float]]:
        target = chain[0] if isinstance(chain[0], Target) else None
        is_here = target is not None and target.relation is relation
        onward, found, odds = chain[1:] if is_here else chain, [], []
        for entry in _fitting(relation, tops):
            if target and is_here and entry.clause is not target.clause:
                continue
            aimed, weight = None, 1.0
            if target and is_here and target.premise:
                aimed = target.premise
            elif onward:
                aimed, weight = self._towards(entry, onward[0], None if is_here else relation)
            if weight:
                found.append(Choice(entry, aimed, onward))
                odds.append(weight)
        return found, odds

    def _odds(self, relation: Relation, entry: Backward, tops: _Tops, size: int) -> float:
        """With no room left, an elimination rule would only ask for a larger type."""
        count = entry.parts
        if not tops or tops[relation.key] is not None:
            weight: float = weights.PREMISE_IN_OVERDRAFT**count if size < 0 else 1
            return weight * self._general if entry.is_general else weight
        if count and size <= count:
            if entry.may_end or any(tops[index] is not None for index in entry.introduces):
                return weights.INTRODUCTION
            if len(_fitting(relation, tops)) == 1 or entry.clause in _ways_out(relation):
                return 1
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
        weight *= math.pow(self.draw.rarity_of(entry.clause.span), weights.RARE_RULE)
        if entry.clause in (variables := _variable_rules(relation)):
            weight *= weights.VARIABLE_RULE / math.sqrt(len(variables))
        if not count or (top := _asked(entry.clause.head[relation.key])) is None:
            return weight * self.draw.swarm_weight(entry.clause)
        # The rules of one construct count as one, and a narrow case has only a few constructs.
        if self._is_narrow and len(_rivals(relation)) > _FEW and not self._is_kept(top):
            weight *= weights.DROPPED_CONSTRUCT
        return weight * self.draw.swarm_weight(top) / _rivals(relation)[top]

    def _is_kept(self, construct: object) -> bool:
        if construct not in self._kept:
            self._kept[construct] = self.random.random() < weights.KEPT_CONSTRUCT
        return self._kept[construct]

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
        return self.random.choices(entry.as_written, odds)[0], max(odds) / max(1, entry.parts)

    def shares(
        self,
        entry: Backward,
        premises: Sequence[Premise],
        size: int,
        is_new: bool,
        favoured: Premise | None,
    ) -> list[int]:
        """The size of each goal. Only inventing a node uses up size."""
        least, random = weights.LEAST_SHARE, self.random
        small = random.choice(weights.CONDITION_SIZES)
        if not is_new:
            return [size if p.is_sized else min(size, small) for p in premises]
        if size <= 1:
            return [size - 1 if p.is_sized else min(size, 1) for p in premises]
        shares = [random.random() + least if p.is_sized else 0 for p in premises]
        if favoured is not None and favoured is entry.scope:
            shares = [
                weights.SCOPE_SHARE if p is favoured else s
                for p, s in zip(premises, shares, strict=True)
            ]
        total = sum(shares) * max(1, entry.parts / max(1, sum(map(bool, shares))))
        return [round((size - 1) * share / total) if share else small for share in shares]


def _shuffled(choices: list[Choice], odds: list[float], random: Random) -> Iterator[Choice]:
    """Draws them one at a time, since the first mostly serves."""
    choices, odds = list(choices), list(odds)
    while len(choices) > 1:
        (index,) = random.choices(range(len(odds)), odds)
        del odds[index]
        yield choices.pop(index)
    yield from choices


def _top(value: Value) -> object:
    if type(value) is Node:
        return value.con
    if type(value) is List and value.size:
        return CONS
    return None if type(value) is Unknown else _OTHER


def _asked(pattern: Term) -> object:
    if isinstance(pattern, Build):
        return pattern.operator
    if isinstance(pattern, Const):
        return _top(pattern.value)
    return CONS if is_prim(pattern, "::") else None


def _fitting(relation: Relation, tops: _Tops) -> list[Backward]:
    known = _by_tops(relation)
    if tops not in known:
        known[tops] = [
            entry
            for entry in backwards(relation)
            if all(
                top is None or (asked := _asked(pattern)) is None or asked is top
                for pattern, top in zip(entry.clause.head, tops, strict=True)
            )
        ]
    return known[tops]


@per_relation
def _by_tops(relation: Relation) -> dict[_Tops, list[Backward]]:
    return {}


def _lacks_an_introduction(relation: Relation, tops: _Tops) -> bool:
    """Whether a call wants a type that no rule gives of itself, such as a bottom type."""
    return any(
        tops[index] not in (None, _OTHER) and tops[index] not in given
        for index, given in _introduced(relation).items()
    )


@per_relation
def _introduced(relation: Relation) -> dict[int, set[object]]:
    """For each output that only conclusions make up: the constructors that they give it."""
    found = {}
    for index in (index for index, is_input in enumerate(relation.mode) if not is_input):
        given = set()
        for entry in backwards(relation):
            top, premises = _asked(entry.clause.head[index]), entry.as_written
            if top is None and entry.clause not in _variable_rules(relation):
                if not any(premise.recurs for premise in premises):
                    break
            elif (
                not any(p.recurs and _asked(p.goal.args[-1]) is top for p in premises)
                or entry.introduces
            ):
                given.add(top)
        else:
            if _has_introductions(relation):
                found[index] = given
    return found


@per_relation
def _ways_out(relation: Relation) -> set[Clause]:
    """The rules that do not call their own relation, if it has none without parts."""
    entries = backwards(relation)
    if not all(entry.parts for entry in entries):
        return set()
    return {e.clause for e in entries if all(p.callee is not relation for p in e.as_written)}


@per_relation
def _rivals(relation: Relation) -> Counter[object]:
    """How many rules with parts each construct has."""
    return Counter(_asked(e.clause.head[relation.key]) for e in backwards(relation) if e.parts)


@per_relation
def _has_introductions(relation: Relation) -> bool:
    return any(entry.introduces and entry.parts for entry in backwards(relation))


@per_relation
def _variable_rules(relation: Relation) -> set[Clause]:
    """The rules for a name, and those with no parts that look something up, as for an offset."""
    found: set[Clause] = set()
    for entry in backwards(relation):
        key = entry.clause.head[relation.key]
        is_name = isinstance(key, Name) and key.sort is not None and key.sort.only(StringOf)
        looks_up = any(premise.looks_up for premise in entry.as_written)
        if is_name or (relation.role is Role.JUDGMENT and looks_up and not entry.parts):
            found.add(entry.clause)
    return found
