"""What a derivation sets out to use: a rule that few cases have used, or a chain of rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from grammars.terms.trees import Constructor
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Name, Term, free_names, is_prim, subterms
from lambda_machine.syntax.printer import pretty
from semantics.logic.clauses import Clause, Relation, Role
from semantics.notation.definitions import definitions, used_by
from semantics.notation.language import Definition, Style
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate import weights
from semantics.verify.generate.premises import Backward, Premise, backwards, distances
from semantics.verify.generate.random_values import RandomSource
from semantics.verify.generate.rule_patterns import is_mould, recursions

_OPERAND = "operand#"
Slot = tuple[Constructor, int]


class Target(NamedTuple):
    """A rule to use, in the relation that it helps to define."""

    relation: Relation
    clause: Clause
    premise: Premise | None = None  # where a chain goes on; with none, any will do


class Aim(NamedTuple):
    """Rules to use, each in a premise of the one before.

    A rule that the guide does not call, such as a reduction rule, is `fired` instead: its `host`
    judgment runs backwards to an open term on which it applies, and that term ends the chain.
    """

    chain: tuple[Target, ...] = ()
    fired: tuple[Target, ...] = ()
    host: Relation | None = None


class Construct(NamedTuple):
    """The term of a rule's conclusion, with the variable of one operand."""

    target: Target
    mould: Build
    operand: str


class Aims:
    """Draws the aims for one guide. `roots` are the relations that its claim calls."""

    def __init__(self, model: LoadedLanguage, roots: Sequence[str], guide: Relation) -> None:
        relations, needed = model.theory.relations, used_by(model.language, roots)
        self._called = distances(guide)
        self._judgments = [
            relation
            for name, relation in relations.items()
            if name in needed and relation.role is Role.JUDGMENT
        ]
        self._targets = {
            number: Target(relations[unit.owner], clause)
            for number, unit in enumerate(definitions(model.language))
            if unit.owner in needed and unit.owner in relations
            for clause in relations[unit.owner].clauses
            if clause.span == unit.span
        }
        # The rules that build the case: those of the nearest relations that recur.
        recurring = [
            (self._called[target.relation], target, entry.parts)
            for target in self._targets.values()
            if target.relation in self._called and target.relation in target.relation.reached
            for entry in backwards(target.relation)
            if entry.clause is target.clause
        ]
        nearest = min((distance for distance, _, _ in recurring), default=0)
        self._inner = [target for distance, target, _ in recurring if distance == nearest]
        self._outer = [t for distance, t, parts in recurring if distance == nearest and parts]
        # The rules of a judgment such as subtyping, which derivations mostly pass by `T <: T`.
        self._tests = {
            number: target
            for number, target in self._targets.items()
            if target.relation in self._called and _is_test(target.relation)
        }
        self._binders = [
            target
            for distance, target, parts in recurring
            if distance == nearest and parts == 1 and _binds(target)
        ]
        endless = recursions(model.language)
        self._scopes = [
            target._replace(premise=scope)
            for target in self._outer
            if (scope := _entry(target).scope)
            if not (isinstance(mould := _mould(target), Build) and mould.operator in endless)
        ]
        self.needs_scopes = not self._binders  # which would give it variables of any type
        self.eliminations = [
            found
            for target in self._outer
            if target.relation.role is Role.JUDGMENT
            for found in _eliminations(target)
        ]
        self._reductions = {
            number: target
            for number, target in self._targets.items()
            if target.relation in self._judgments and target.relation not in self._called
        }
        if self.eliminations:
            self.eliminations += _calls_of_constants([*self._reductions.values()], self._outer)
        self.coercions = [found for target in self._outer for found in _coercions(target)]
        # The slots by which the rules look a declaration up, such as the name of a class.
        self.declaring = {slot for unit in definitions(model.language) for slot in _sought(unit)}
        keys = [target.clause.head[target.relation.key] for target in self._outer]
        self._constructors = {key.operator for key in keys if isinstance(key, Build)}

    def builds(self, sort: Sort | None) -> bool:
        """Whether its values are the terms that the guide's rules build."""
        return sort is not None and not self._constructors.isdisjoint(sort.whole)

    def scoped(self, draw: RandomSource, aim: Aim) -> Aim:
        """An aim, perhaps under rules that bring something into scope."""
        count = draw.random.choice(weights.SCOPES_AT_THE_ROOT) if self._scopes else 0
        return aim._replace(chain=(*draw.random.choices(self._scopes, k=count), *aim.chain))

    def drawn(self, draw: RandomSource) -> Aim:
        random = draw.random
        if not self._targets:
            return Aim()
        unused = [target for number, target in self._targets.items() if draw.rarity(number) >= 1]
        if random.random() < min(
            weights.AIM_AT_THE_UNUSED * len(unused) / len(self._targets),
            weights.MOST_FOR_THE_UNUSED,
        ):
            return self._at(random.choice(unused), draw)
        if self._outer and random.random() < weights.AIM_AT_A_CHAIN:
            outer = random.choices(self._outer, k=random.choice(weights.RULES_OVER_A_RULE))
            return Aim((*outer, random.choice(self._inner)))
        if self._tests and self.coercions and random.random() < weights.AIM_AT_A_TEST:
            (test,) = random.choices([*self._tests.values()], [*map(draw.rarity, self._tests)])
            return Aim((random.choice(self.coercions).target, test))
        targets, rarest = self._targets, inf
        if self._reductions and random.random() < weights.AIM_AT_A_REDUCTION:
            targets, rarest = self._reductions, weights.RAREST_REDUCTION
        odds = [min(draw.rarity(n), rarest) ** weights.PREFERENCE_FOR_RARE for n in targets]
        return self._at(random.choices([*targets.values()], odds)[0], draw)

    def _at(self, target: Target, draw: RandomSource) -> Aim:
        random = draw.random
        count = random.choice(weights.RULES_OVER_A_TARGET) if self._outer else 0
        outer = random.choices(self._outer, k=count)
        if target.relation in self._called:
            is_plain = target in self._inner and random.random() > weights.BINDERS_OVER_A_RULE
            if not self._binders or is_plain:
                return Aim((*outer, target))
            # A condition may ask for types that only variables have.
            binders = random.choices(self._binders, k=random.choice(weights.BINDERS_OVER_A_TARGET))
            if binders:
                draw.avoid_shadowing()
            return Aim((*binders, target) if binders else (*outer, target))
        hosts = [host for host in self._judgments if target.relation in distances(host)]
        host = min(hosts, key=lambda each: distances(each)[target.relation], default=None)
        return Aim(tuple(outer), (target,), host or target.relation)


def _sought(unit: Definition) -> Iterator[Slot]:
    """The slots in the patterns of a rule that must hold one of its arguments."""
    arguments = {term.name for term in unit.given if isinstance(term, Name)}
    for term in subterms(*unit.given, *(unit.goals if unit.style is Style.EQUATION else ())):
        if isinstance(term, Build):
            for index, arg in enumerate(term.args):
                if isinstance(arg, Name) and arg.name in arguments:
                    yield term.operator, index


def _is_test(relation: Relation) -> bool:
    return relation.role is Role.JUDGMENT and any(e.is_general for e in backwards(relation))


def _entry(target: Target) -> Backward:
    return next(entry for entry in backwards(target.relation) if entry.clause is target.clause)


def _mould(target: Target) -> Term:
    return target.clause.with_sorts(target.clause.head[target.relation.key])


def _coercions(target: Target) -> Iterator[Construct]:
    entry, mould = _entry(target), _mould(target)
    if entry.coerces and isinstance(mould, Build):
        for name, variable in free_names(mould).items():
            if variable.sort is not None and mould.operator in variable.sort.whole:
                yield Construct(target, mould, name)


def _eliminations(target: Target) -> Iterator[Construct]:
    """The operands whose type is written out in a premise, or is tested alone by a condition."""
    entry, mould = _entry(target), _mould(target)
    sized = [premise for premise in entry.as_written if premise.is_sized]
    tested = {
        name
        for test in entry.as_written
        if test.callee and not test.is_sized
        if sum(not test.reads.isdisjoint(premise.gives) for premise in sized) == 1
        for name in test.reads
    }
    for premise in sized:
        args = premise.goal.args
        for index, arg in enumerate(args):
            arg = arg.children[0] if is_prim(arg, "::") else arg
            if isinstance(arg, Name) and isinstance(mould, Build) and arg.name in free_names(mould):
                if any(not isinstance(t, Name) or t.name in tested for t in args[index + 1 :]):
                    yield Construct(target, mould, arg.name)


def _calls_of_constants(fired: Sequence[Target], outer: Sequence[Target]) -> list[Construct]:
    """Redexes with a gap for an operand, where a constant is what eliminates, as in `head e`."""
    found: dict[str, Construct] = {}
    rules = {mould.operator: t for t in outer if isinstance(mould := _mould(t), Build)}
    for redex in map(_mould, fired):
        if isinstance(redex, Build) and redex.operator in rules and is_mould(redex):
            for mould in _with_an_operand(redex, redex.operator):
                found[pretty(mould)] = Construct(rules[redex.operator], mould, _OPERAND)
    return list(found.values())


def _with_an_operand(call: Build, application: Constructor) -> Iterator[Build]:
    """A curried call, with a variable for each of its arguments in turn."""
    if application.arity != 2 or application.slots[0] is not application.slots[1]:
        return
    if isinstance(head := call.args[0], Name):
        return
    if not (isinstance(head, Build) and head.operator.binds):
        yield call.with_children([head, Name(_OPERAND, application.slots[1])])
    if isinstance(head, Build) and head.operator is application:
        for inner in _with_an_operand(head, application):
            yield call.with_children([inner, call.args[1]])


def _binds(target: Target) -> bool:
    pattern = target.clause.head[target.relation.key]
    return isinstance(pattern, Build) and bool(pattern.operator.binders)
