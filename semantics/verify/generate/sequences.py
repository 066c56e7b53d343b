"""Terms that name a value and then use it several times, as `let x = ref 0 in (x := 1; !x)` does.

A rule for run-time syntax, such as a location, fires only after the rule that makes it, and two
such rules bear on each other only through a shared name. Chance seldom puts all that together, so
the links are read from the rules: which redexes make such a value, and which use one.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from grammars.terms.trees import Constructor, Node, Value
from lambda_machine.core.sorts import Built, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, free_names, is_prim, subterms
from semantics.logic.clauses import instantiate
from semantics.notation.definitions import definitions
from semantics.notation.language import CheckedSpec
from semantics.verify.generate import weights
from semantics.verify.generate.aims import Construct
from semantics.verify.generate.positions import Case, places, replaced
from semantics.verify.generate.random_values import Generator, RandomSource
from semantics.verify.generate.rule_patterns import is_mould

# Gives a part of some sort, under some names: a drawn value, or a gap for a derivation to fill.
Filler = Callable[[Sort | None, Sequence[str]], Value]
_Kinds = frozenset[Constructor]  # of run-time syntax


class _Binding(NamedTuple):
    """A way to name a value, such as `let x = e1 in e2` or `(fn x => e2) e1`, by its variables."""

    mould: Build
    name: str
    value: str
    body: str
    weight: float


class _Use(NamedTuple):
    """A rule's redex, with one of its variables, for which a name can stand."""

    mould: Build
    operand: str
    rule: int
    writes: bool  # whether the rule updates a table or a list, such as a store
    passes: bool  # whether its result is the operand


class _Parts(NamedTuple):
    """What the sequences of one sort are made of."""

    names: list[str]
    bindings: list[_Binding]
    uses: list[_Use]
    links: list[tuple[list[Build], list[_Use]]]  # the makers and the users of run-time syntax


class Sequences:
    """Makes the sequences of one language."""

    def __init__(self, language: CheckedSpec, generator: Generator) -> None:
        self._units, self._generator = definitions(language), generator
        self._parts = cache(self._parts_of)

    def can_make(self, sort: Sort | None) -> bool:
        if sort is None or not self._generator.has_binders:
            return False
        parts = self._parts(sort)
        return bool(parts.names and parts.bindings and parts.uses)

    def within(
        self,
        case: Case,
        slots: Sequence[Sort | None],
        draw: RandomSource,
        fill: Filler | None = None,
        coercions: Sequence[Construct] = (),
    ) -> Case | None:
        """A case with a sequence for one of its terms. With no `fill`, chance gives the parts."""
        random = draw.random

        def drawn(sort: Sort | None, scope: Sequence[str]) -> Value:
            bound = scope if random.random() < weights.OPERAND_IN_SCOPE else ()
            return draw.value(sort, random.choice(weights.OPERAND_SIZES), bound)

        if not (homes := [place for place in places(case, slots) if self.can_make(place.sort)]):
            return None
        home = homes[0] if random.random() < weights.AT_THE_ROOT else random.choice(homes)
        assert home.sort is not None
        made = self._made(home.sort, home.bound, draw, fill or drawn, coercions)
        return replaced(case, home.path, made)

    def _made(
        self,
        sort: Sort,
        bound: Sequence[str],
        draw: RandomSource,
        fill: Filler,
        coercions: Sequence[Construct],
    ) -> Value:
        """A sequence for a place where the names `bound` are in scope."""
        random, parts = draw.random, self._parts(sort)
        makers, uses = list[Build](), parts.uses
        if parts.links and random.random() < weights.LINKED_SEQUENCE:
            makers, uses = random.choice(parts.links)
        spare = [name for name in parts.names if name not in bound] or parts.names
        names = spare[: random.choice(weights.NAMES_IN_A_SEQUENCE)]
        shared = names[:1]  # those that are meant to stand for the first value

        def filled(mould: Term, scope: Sequence[str], given: dict[str, Value]) -> Value:
            rest = [v for name, v in free_names(mould).items() if name not in given]
            return instantiate(mould, given | {v.name: fill(v.sort, scope) for v in rest})

        def statement(choices: Sequence[_Use], count: int) -> Value:
            writing = 1 / weights.EARLY_WRITE if count == len(names) else weights.EARLY_WRITE
            odds = [draw.rarity(use.rule) * (writing if use.writes else 1) for use in choices]
            (use,) = random.choices(choices, odds)
            scope = [*bound, *names[:count]]
            operand: Value = random.choice(shared)
            if use.writes and coercions and random.random() < weights.COERCED_NAME:
                coercion = random.choice(coercions)
                operand = filled(coercion.mould, scope, {coercion.operand: operand})
            return filled(use.mould, scope, {use.operand: operand})

        aliases = [use for use in parts.uses if use.passes]
        values = [filled(random.choice(makers), bound, {}) if makers else fill(sort, bound)]
        for count, name in enumerate(names[1:], 1):
            is_alias = aliases and count < len(names) - 1 and random.random() < weights.ALIAS
            values.append(statement(aliases if is_alias else uses, count))
            if is_alias:
                shared.append(name)
        is_name = len(names) > 1 and random.random() < weights.ENDS_IN_THE_NAME
        body = names[0] if is_name else statement(uses, len(names))
        for name, value in zip(reversed(names), reversed(values), strict=True):
            (form,) = random.choices(parts.bindings, [b.weight for b in parts.bindings])
            body = filled(form.mould, bound, {form.name: name, form.value: value, form.body: body})
        return body

    def _parts_of(self, sort: Sort) -> _Parts:
        generator, internal = self._generator, self._generator.internal
        bindings: dict[object, _Binding] = {}
        uses: dict[_Kinds, dict[object, _Use]] = {}
        makers: list[tuple[_Kinds, Build]] = []
        for rule, unit in enumerate(self._units):
            made = _kinds(internal, *unit.results, *unit.goals) - _kinds(internal, *unit.given)
            results = [term.name for term in unit.results if isinstance(term, Name)]
            writes = any(is_prim(term, "update") for term in subterms(*unit.results))
            for index, redex in enumerate(_outermost(sort, *unit.given, *unit.goals)):
                operands: dict[str, _Kinds] = {}
                mould = _opened(redex, sort, internal, operands)
                variables = free_names(mould).values()
                if redex.operator.name in internal or not is_mould(mould):
                    continue
                if not all(generator.can_generate(variable.sort) for variable in variables):
                    continue
                shape = [t.operator if isinstance(t, Build) else _label(t) for t in subterms(mould)]
                if made and not index:
                    makers.append((made, mould))
                if binding := _binding(mould, operands):
                    bindings.setdefault(tuple(shape), binding)
                    continue
                for place, (name, kinds) in enumerate(operands.items()):
                    for each in {kinds, _Kinds()}:
                        uses.setdefault(each, {}).setdefault(
                            (*shape, place), _Use(mould, name, rule, writes, name in results)
                        )
        links = [
            (fitting, list(users.values()))
            for kinds, users in uses.items()
            if (fitting := [mould for made, mould in makers if made & kinds])
        ]
        names = [name for name in generator.names if sort.test(name)]
        return _Parts(names, [*bindings.values()], [*uses.get(_Kinds(), {}).values()], links)


def _label(term: Term) -> Value | None:
    return term.value if isinstance(term, Const) else None


def _outermost(sort: Sort, *terms: Term) -> Iterator[Build]:
    for term in terms:
        if isinstance(term, Build) and term.operator in sort.whole:
            yield term
        else:
            yield from _outermost(sort, *term.children)


def _kinds(internal: Container[str | None], *terms: Term) -> _Kinds:
    built = (term.operator for term in subterms(*terms) if isinstance(term, Build))
    return frozenset(con for con in built if con.name in internal)


def _wanted(term: Term, internal: Container[str | None]) -> _Kinds:
    """The constructors that a pattern allows, if all of them are run-time syntax."""
    allowed: list[Constructor | None] = [None]
    if isinstance(term, Build):
        allowed = [term.operator]
    elif isinstance(term, Const) and type(term.value) is Node:
        allowed = [term.value.con]
    elif isinstance(term, Name) and term.sort is not None:
        allowed = [shape.con if isinstance(shape, Built) else None for shape in term.sort.shapes]
    kinds = [con for con in allowed if con is not None and con.name in internal]
    return frozenset(kinds if len(kinds) == len(allowed) else ())


def _opened(
    redex: Build, sort: Sort, internal: Container[str | None], operands: dict[str, _Kinds]
) -> Build:
    """A redex with variables for its run-time syntax. Notes those that stand where a term can."""
    args = []
    for arg, slot in zip(redex.args, redex.operator.slots, strict=True):
        if kinds := _wanted(arg, internal):
            arg = Name(f"operand#{len(operands)}", slot)
        if isinstance(arg, Name) and slot is sort:
            operands[arg.name] = kinds
        args.append(_opened(arg, sort, internal, operands) if isinstance(arg, Build) else arg)
    return redex.with_children(args)


def _binding(mould: Build, operands: Container[str]) -> _Binding | None:
    """A mould as a binding, if it has one binder, and one operand in its scope and one outside."""
    nodes = [term for term in subterms(mould) if isinstance(term, Build) and term.operator.binds]
    match [(node.args, binder) for node in nodes for binder in node.operator.binders]:
        case [(args, binder)] if len(binder.scopes) == 1:
            name, body = args[binder.source], args[binder.scopes[0]]
            if isinstance(name, Name) and isinstance(body, Name) and body.name in operands:
                others = [n for n in free_names(mould) if n in operands and n != body.name]
                if len(others) == 1 and nodes[0].operator.binds_plain_names:
                    weight = 1 if nodes[0] is mould else weights.INDIRECT_BINDING
                    return _Binding(mould, name.name, others[0], body.name, weight)
    return None
