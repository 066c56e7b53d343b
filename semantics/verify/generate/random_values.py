"""Random values of a sort, with the names, numbers and lengths that make programs run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from random import Random

from grammars.parsing.regex_samples import samples
from grammars.support.graphs import breadth_first
from grammars.support.source import Span
from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Kind, Node, Value, subvalues
from lambda_machine.core import sort_inference, sorts
from lambda_machine.core.sorts import (
    Atom,
    Built,
    Exactly,
    ListOf,
    SequenceOf,
    Shape,
    Sort,
    StringOf,
    TableOf,
)
from lambda_machine.core.terms import Build, Const, Name, subterms
from lambda_machine.core.values import FALSE, TRUE, Bool, Float, Map, Set
from lambda_machine.syntax.printer import pretty
from semantics.logic.numerals import has_unwritable
from semantics.notation.definitions import definitions
from semantics.notation.language import CheckedSpec
from semantics.verify.generate import weights
from semantics.verify.generate.rule_patterns import LEAF, patterns, recursions
from semantics.verify.generate.scoping import InPattern, declared_by, is_pattern_sort

Answers = dict[tuple[object, ...], list[tuple[Value, ...]]]  # of the calls that have run forwards
NUMBERS = (0, 1, 2)
_NAMES = ("x", "y", "z", "u", "v", "w")
_OTHER_NAMES = ("x_", "y_", "X", "Y")  # for a grammar in which all those are other tokens
# Where the integers and floats of other languages overflow, and some round numbers.
_BOUNDARIES = (*(2**bits for bits in (7, 8, 15, 16, 31, 32, 53, 63, 64)), 100, 1000, 10**6)
_TOKEN_SAMPLES = 4  # each is an alternative of its sort, so more would crowd out the others
_UNFILLED = 0  # a slot that is not made yet; a number declares no name
_DENOMINATORS = (1, 1, 2, 4, 10, 10, 1000)  # of a float: tenths are not exact, and so get rounded
_IMPOSSIBLE = 10**6  # the least size of a shape that has no value


class Generator:
    """What can be generated for one language, with the caches that all its cases share.

    It offers only what a program could hold, unless `internal` allows run-time syntax.
    """

    def __init__(self, language: CheckedSpec, internal: bool = False) -> None:
        grammar = language.signature.grammar
        self.internal = {p.constructor for p in grammar.productions if p.internal}
        self.internal |= _passed_as_internal(language)
        self.hidden = set() if internal else self.internal
        self._is_name = language.signature.printer.is_name
        self._conversions = {language.signature.sorts[s]: c for s, c in grammar.conversions.items()}
        self.names = [*filter(self._may_name, _NAMES)] or [*filter(self._may_name, _OTHER_NAMES)]
        self.names = self.names or list(_OTHER_NAMES)
        constants = _constants(language)
        self.constants = sorted(c for c in constants if type(c) is int and c not in NUMBERS)
        self._mentioned = sorted(c for c in constants if type(c) is str)
        constructors = language.signature.constructors.values()
        self.has_binders = any(constructor.binds for constructor in constructors)
        self.shapes, self.texts = cache(self._shapes), cache(self._texts)
        self.mentioned, self.options = cache(self._mentioned_texts), cache(self._options)
        self._patterns, self.patterns = patterns(language, self.internal), cache(self._patterns_of)
        self.fits, self._is_spelt = cache(self._fits), cache(self._spells)
        self._least: dict[Shape, int] = {}
        self.recursions = recursions(language)
        self.rules = {unit.span: n for n, unit in enumerate(definitions(language)) if unit.span}

    def _may_name(self, text: str) -> bool:
        return text.isidentifier() and self._is_name(text, None)

    def _shapes(self, sort: Sort | None) -> list[Shape]:
        found = self._spelt(sort) if sort and self._conversions else (sort or sorts.INT).shapes
        return [s for s in found if not (isinstance(s, Built) and s.con.name in self.hidden)]

    def _spelt(self, sort: Sort) -> Sequence[Shape]:
        """The shapes of a sort, in which a converted token has only values that can be written."""

        def inner(outer: Sort) -> list[Sort]:
            alternatives = () if outer in self._conversions else outer.alternatives
            return [each for each in alternatives if isinstance(each, Sort)]

        found: list[Shape] = []
        for each in breadth_first([sort], inner):
            if (conversion := self._conversions.get(each)) is None:
                found += [shape for shape in each.alternatives if not isinstance(shape, Sort)]
                continue
            values = [value for value in conversion.samples() if isinstance(value, int | str)]
            if conversion.oddities or not values:
                found += each.shapes
            found += map(Exactly, values[:_TOKEN_SAMPLES])
        return list(dict.fromkeys(found))

    def _texts(self, shape: StringOf) -> list[str]:
        found = [*self._mentioned, *samples(shape.matching[0])] if shape.matching else self.names
        pattern = shape.matching[0] if shape.matching else None
        fitting = [text for text in dict.fromkeys(found) if shape.holds(text)]
        return [text for text in fitting if pattern is None or self._is_name(text, pattern)]

    def _mentioned_texts(self, shape: StringOf) -> list[str]:
        return [text for text in self._mentioned if self.fits(shape, text)]

    def _fits(self, shape: StringOf, text: Value) -> bool:
        """An `Id` holds any string, but one that is another token would not read back."""
        if type(text) is not str or not shape.holds(text):
            return False
        return self._is_name(text, shape.matching[0]) if shape.matching else self._may_name(text)

    def _options(self, sort: Sort | None) -> list[tuple[Shape, int, bool]]:
        """The shapes that have values, each with its least size and whether it can grow."""
        found = [
            (shape, self.least(shape), any(map(grows, sorts.children(shape))))
            for shape in self.shapes(sort)
        ]
        return [option for option in found if option[1] < _IMPOSSIBLE]

    def _patterns_of(self, sort: Sort | None) -> list[tuple[Build, int]]:
        """What rules look for in this sort, which chance alone would seldom put together."""
        found: dict[str, tuple[Build, int]] = {}
        for pattern, rule in self._patterns:
            parts = list(subterms(pattern))
            names = {part.operator.name for part in parts if isinstance(part, Build)}
            if sort and pattern.operator in sort.whole and not names & self.hidden:
                if all(self.can_generate(part.sort) for part in parts if isinstance(part, Name)):
                    found.setdefault(pretty(pattern), (pattern, rule))
        return list(found.values())

    def least(self, shape: Shape) -> int:
        """The size of its smallest value."""
        if shape not in self._least:
            inside = {s: None for sort in Sort("", [shape]).nested for s in self.shapes(sort)}
            known, before = dict.fromkeys([shape, *inside], _IMPOSSIBLE), dict[Shape, int]()
            while known != before:
                before = dict(known)
                for other in filter(self._is_listable, known):
                    parts = [[known[s] for s in self.shapes(p)] for p in _required(other)]
                    total = 1 + sum(min(sizes, default=_IMPOSSIBLE) for sizes in parts)
                    known[other] = min(_IMPOSSIBLE, total)
            self._least |= known
        return self._least[shape]

    def _is_listable(self, shape: Shape) -> bool:
        if isinstance(shape, StringOf):
            return bool(self.texts(shape))
        return not isinstance(shape, sorts.Arrow | sorts.Intersection)

    def can_generate(self, sort: Sort | None) -> bool:
        return bool(self.options(sort))

    def could_give(self, values: Sequence[Value]) -> bool:
        """Whether they could be written: rules may build run-time syntax or negative literals."""
        if has_unwritable(values):
            return False
        for node in subvalues(*values):
            if type(node) is Node:
                if node.con.name in self.hidden or node.con.kind is Kind.FUNCTION:
                    return False
                if node.con.printer and not all(map(self.can_write, node.con.slots, node.args)):
                    return False
                # A rule's list may be longer than the `e?` in which it stands.
                if node.con.printer and sorts.all_of(node.con.slots, node.args) is False:
                    return False
        return True

    def can_write(self, slot: Sort | None, value: Value) -> bool:
        """Whether the names in a slot would read back. An `Id` can hold any string."""
        if type(value) is List:
            return all([self.can_write(sort_inference.element(slot), item) for item in value])
        return type(value) is not str or slot is None or self._is_spelt(slot, value)

    def _spells(self, sort: Sort, text: str) -> bool:
        if self._is_name(text, None) or any(
            each in self._conversions and each.test(text) for each in _unions(sort)
        ):
            return True
        return any(s.holds(text) for s in sort.shapes if not isinstance(s, StringOf) or s.matching)

    def random(self, sort: Sort | None, size: int, random: Random, signed: bool = False) -> Value:
        """A value of about this size. With `signed`, numbers outside terms may be negative."""
        return RandomSource(self, random, {}).value(sort, size, (), signed)


class RandomSource:
    """Draws the values of one case.

    They share a few names. Each case has its own weights for the shapes (swarm testing), since a
    bug often needs much of one construct and none of another.
    """

    def __init__(
        self,
        generator: Generator,
        random: Random,
        uses: Mapping[int, float],
        answers: Answers | None = None,
    ) -> None:
        """`uses` says, by a rule's number, how well it has been covered.

        The cases of one batch share their `answers`, so that no other batch bears on their effort.
        """
        self._uses, self.answers = uses, {} if answers is None else answers
        self.generator, self.random = generator, random
        self._names = random.choice(weights.NAMES_IN_A_CASE)
        self._is_clashing = generator.has_binders and random.random() < weights.CLASHING_CASE
        self._is_extreme = random.random() < weights.EXTREME_CASE
        self._has_few_numbers = random.random() < weights.FEW_NUMBERS
        self._swarm: dict[object, float] = {}
        self._arities: dict[str, int] = {}
        self._reuse = weights.USED_NAME
        self.used: list[Value] = []  # names and numbers

    def join(self, values: Sequence[Value]) -> None:
        """What comes next joins a case with these values, and mostly uses their names."""
        self.used = [value for value in values if type(value) in (int, str)]
        self._reuse = weights.USED_NAME_WHEN_JOINING

    def avoid_shadowing(self) -> None:
        """From now on, names seldom repeat."""
        self._names, self._is_clashing, self._reuse = len(self.generator.names), False, 0

    def rarity(self, rule: int) -> float:
        """1 for the number of a rule that no case has used, and less the more have."""
        return 1 / (1 + self._uses.get(rule, 0))

    def rarity_of(self, span: Span | None) -> float:
        """The `rarity` of the rule at this place, against that of a rule in common use."""
        rule = self.generator.rules.get(span) if span else None
        return 1 if rule is None or not self._uses else self.rarity(rule) / weights.COMMON_RULE

    def swarm_weight(self, option: object) -> float:
        if option not in self._swarm:
            odds = weights.RECURSION if option in self.generator.recursions else 1
            self._swarm[option] = self.random.choice(weights.SWARM) * odds
        return self._swarm[option]

    def value(
        self, sort: Sort | None, size: int, bound: Sequence[str] = (), signed: bool = False
    ) -> Value:
        """A value of about this size. `bound` are the names in scope."""
        options = self.generator.options(sort)
        if size > 2 and (pattern := self.pattern(sort)):
            return self.instance(pattern, size, bound, {})
        signed = signed and not is_text(sort)
        if len(options) == 1:
            return self.of_shape(options[0][0], size, bound, signed)
        room = max(size, min([least for _, least, _ in options]))
        odds = []
        for shape, least, can_grow in options:
            weight = self.swarm_weight(id(shape))
            if least > room:
                weight = 0
            elif can_grow and size > 2:
                weight *= weights.GROWING_SHAPE
            if type(shape) is StringOf and self.generator.has_binders:
                if bound or type(bound) is InPattern:
                    rivals = weights.RIVALS_OF_A_LEAF if size < 3 else weights.RIVALS_OF_A_VARIABLE
                    weight = (1 + weight) / 2 * len(options) / rivals
                else:
                    weight = weights.FREE_VARIABLE if grows(sort) else weights.LABEL
            elif type(shape) is Built and shape.con.name in self.generator.internal:
                weight *= weights.INTERNAL_SHAPE
            odds.append(weight)
        return self.of_shape(self.random.choices(options, odds)[0][0], size, bound, signed)

    def pattern(self, sort: Sort | None, chance: float = weights.RULE_PATTERN) -> Build | None:
        """A rule's pattern to build a term around, or None. Little-used rules are likelier."""
        found: list[tuple[Build, int]] = self.generator.patterns(sort)
        if not found or self.random.random() > chance:
            return None
        odds = [
            self.swarm_weight(pattern.operator) * self.swarm_weight(pattern) * self.rarity(rule)
            for pattern, rule in found
        ]
        return self.random.choices(found, odds)[0][0]

    def instance(
        self, pattern: Build, size: int, bound: Sequence[str], values: dict[str, Value]
    ) -> Value:
        def part(index: int, share: int, inner: Sequence[str], before: Sequence[Value]) -> Value:
            term = pattern.args[index]
            if isinstance(term, Build):
                return self.instance(term, share, inner, values)
            if isinstance(term, Const):
                return term.value
            assert isinstance(term, Name)
            if term.name.startswith(LEAF) and (
                names := [n for n in inner if sorts.test(term.sort, n)]
            ):
                return self.random.choice(names)
            if term.name not in values:
                values[term.name] = self._slot([term.sort], False, 0, share, inner, before)
            return values[term.name]

        return self._node(pattern.operator, pattern.operator.slots, size, bound, part)

    def of_shape(self, shape: Shape, size: int, bound: Sequence[str], signed: bool) -> Value:
        random = self.random
        match shape:
            case Atom(kind) if kind is int:
                return self.number(signed)
            case Atom(kind) if kind is Bool:
                return random.choice((FALSE, TRUE))
            case Atom(kind) if kind is Float:
                return Float(min(self.number(False), max(_BOUNDARIES)) / self._denominator(signed))
            case Atom(kind):
                raise AssertionError(f"nothing draws a value of {kind}")
            case StringOf():
                return self.name(shape, bound)
            case Exactly(value):
                return value
            case Built(con):
                part = partial(self._slot, shape.slots, signed and not con.printer)
                return self._node(con, shape.slots, size, bound, part)
            case TableOf():
                return self._table(shape, size, signed)
        return self._list(shape, size, bound, signed, None)

    def name(self, shape: StringOf, bound: Sequence[str] = ()) -> str:
        random, generator = self.random, self.generator
        if type(bound) is InPattern:
            return bound.declare(self.name(shape))
        near = [name for name in bound if generator.fits(shape, name)]
        if near and random.random() < weights.NAME_IN_SCOPE:
            return random.choice(near)
        if (special := generator.mentioned(shape)) and random.random() < weights.MENTIONED_NAME:
            name: str = random.choice(special)
        elif random.random() < self._reuse and (
            again := [
                used
                for used in self.used[-weights.RECENT :]
                if type(used) is str and generator.fits(shape, used)
            ]
        ):
            name = random.choice(again)
        else:
            count = self._names + weights.MORE_TOKENS if shape.matching else self._names
            usual = generator.texts(shape)[:count]
            if self._is_clashing and shape.holds(renamed := f"{usual[0]}1"):
                usual = [*usual[:2], renamed]
            name = random.choice(usual)
        self.used.append(name)
        return name

    def number(self, signed: bool) -> int:
        random, constants = self.random, self.generator.constants
        if self._has_few_numbers:
            return random.choice((0, 0, 1))
        chance, nudge = random.random(), random.choice(weights.NUDGES)
        if chance < weights.MENTIONED_NUMBER and constants:
            number: int = random.choice(constants) + nudge
        elif chance < weights.USED_NUMBER and (again := [n for n in self.used if type(n) is int]):
            number = random.choice(again) + nudge
        elif chance < weights.EXTREME_NUMBER and self._is_extreme:
            number = random.choice((*_BOUNDARIES, *random.sample(range(200), 8))) + nudge
        else:
            number = random.choice(weights.USUAL_NUMBERS)
        self.used.append(number := abs(number))
        return -number if signed and random.random() < weights.NEGATIVE else number

    def _denominator(self, signed: bool) -> int:
        sign = self.random.choice((1, 1, -1)) if signed else 1
        return sign * self.random.choice(_DENOMINATORS)

    def _shares(self, slots: Sequence[Sort | None], size: int) -> list[int]:
        shares = [
            self.random.random() + weights.LEAST_SHARE if grows(slot) else 0 for slot in slots
        ]
        spare, total = max(0, size - len(slots)), sum(shares) or 1
        return [1 + round(spare * share / total) for share in shares]

    def _node(
        self,
        con: Constructor,
        slots: Sequence[Sort | None],
        size: int,
        bound: Sequence[str],
        part: Callable[[int, int, Sequence[str], Sequence[Value]], Value],
    ) -> Node:
        """A node whose binding slots are made first, so that the others can use their names.

        `part` makes one slot, from its index, its size, its scope and the slots before it.
        """
        sources, sizes = {b.source: b for b in con.binders}, self._shares(slots, size - 1)
        args: list[Value] = [_UNFILLED] * len(slots)
        made: set[int] = set()
        earlier = tuple(bound)
        for index in dict.fromkeys([*sources, *range(len(slots))]):
            inner = bound
            if type(bound) is InPattern and con.classifiers:
                if all(export.slot != index for export in con.exports):
                    inner = tuple(bound) if bound.is_recursive else earlier
            visible = [b for b in con.binders if index in b.scopes and b.source in made]
            names = [name for binder in visible for name in declared_by(binder, con, args)]
            if index in sources and is_pattern_sort(slots[index]):
                inner = InPattern([*inner, *names], sources[index])
            elif index in sources:
                inner = names
            elif names:
                inner = [*inner, *names]
            args[index] = part(index, sizes[index], inner, args[:index])
            made.add(index)
        return Node(con, tuple(args))

    def _slot(
        self,
        slots: Sequence[Sort | None],
        signed: bool,
        index: int,
        size: int,
        bound: Sequence[str],
        before: Sequence[Value],
    ) -> Value:
        """A name before a list is taken for a function's, and so keeps its number of arguments."""
        slot = slots[index]
        if slot and (items := slot.only(ListOf)):
            owner = next((arg for arg in before if type(arg) is str), None)
            return self._list(items, size, bound, signed, owner)
        return self.value(slot, size, bound, signed)

    def _list(
        self, shape: Shape, size: int, bound: Sequence[str], signed: bool, owner: str | None
    ) -> List:
        random, slots = self.random, []
        parts = shape.parts if isinstance(shape, SequenceOf) else [(sorts.children(shape)[0], True)]
        for sort, is_run in parts:
            count = (
                random.randint(0, min(size - 1, random.choice(weights.LONGEST_LISTS)))
                if is_run
                else 1
            )
            if owner is not None and random.random() < weights.SAME_ARITY:
                count = self._arities.setdefault(owner, random.choice(weights.ARITIES))
                count = count if size > 1 or not grows(sort) else min(count, random.randint(0, 9))
            if self.generator.can_generate(sort):
                slots += [sort] * count
        pairs = zip(slots, self._shares(slots, size - 1), strict=True)
        return List.of([self.value(slot, share, bound, signed) for slot, share in pairs])

    def _table(self, shape: TableOf, size: int, signed: bool) -> Value:
        """Mostly it has all the names that the case has used, so that they can be looked up."""
        random, keys = self.random, list[Value]()
        if all(map(self.generator.can_generate, sorts.children(shape))) and size > 0:
            keys = [name for name in self.used if type(name) is str and sorts.test(shape.key, name)]
            keys += [self.value(shape.key, 2, (), signed) for _ in range(random.randint(0, 3))]
            keys = list(dict.fromkeys(keys))
            if (
                random.random() < weights.SPARSE_TABLE
                or shape.kind is Set
                or (size == 1 and grows(shape.value))
            ):
                kept = weights.KEPT_KEY / 2 if grows(shape.value) else weights.KEPT_KEY
                keys = [key for key in keys if random.random() < kept][:2]
        if shape.kind is Set:
            return Set.containing(keys)
        return Map.of(
            {key: self.value(shape.value, max(1, min(4, size // 2)), (), signed) for key in keys}
        )


@lru_cache(4096)
def is_text(sort: Sort | None) -> bool:
    """Whether its values are written in the language's own syntax, where no number is negative."""
    return sort is not None and any(isinstance(s, Built) and s.con.printer for s in sort.shapes)


@lru_cache(4096)
def grows(sort: Sort | None) -> bool:
    """Whether its values come in more than one size."""
    return sort is not None and any(map(sorts.children, sort.shapes))


def _unions(sort: Sort) -> list[Sort]:
    """A sort, and those that it includes whole."""
    return breadth_first([sort], lambda s: [a for a in s.alternatives if isinstance(a, Sort)])


def _passed_as_internal(language: CheckedSpec) -> set[str]:
    """The constructors of a domain that an `internal` production lets into the syntax."""
    passing = [
        p for p in language.signature.grammar.productions if p.internal and not p.constructor
    ]
    found = [language.signature.sorts.get(slot.sort) for p in passing for slot in p.slots]
    shapes = [shape for sort in found if sort for shape in sort.shapes]
    return {s.con.name for s in shapes if isinstance(s, Built) and s.con.kind is Kind.DATA}


def _required(shape: Shape) -> Sequence[Sort | None]:
    if isinstance(shape, SequenceOf):
        return [sort for sort, is_run in shape.parts if not is_run]
    return shape.slots if isinstance(shape, Built) else ()


def _constants(language: CheckedSpec) -> set[Value]:
    """The numbers and names that the spec mentions, where its behaviour may change."""
    terms = [term for unit in definitions(language) for term in unit.terms]
    terms += [t for m in language.meanings.values() for t in (*m.rule.conclusion, *m.rule.premises)]
    terms += [t for claim in language.properties for t in (*claim.premises, *claim.conclusion)]
    values = subvalues(*(term.value for term in subterms(*terms) if isinstance(term, Const)))
    return {value for value in values if type(value) in (int, str)}
