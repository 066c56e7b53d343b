"""Makes a counterexample smaller for as long as it stays one, and so still meets the premises."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations, islice, product
from math import prod
from random import Random

from grammars.support.budget import OutOfBudget
from grammars.terms.lists import List
from grammars.terms.trees import Compound, Node, Value, show, subvalues
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Built
from lambda_machine.core.values import Float, Map, Set
from semantics.logic.session import Session
from semantics.verify.claims.observation import Observation
from semantics.verify.fuzz import linked_parts
from semantics.verify.fuzz.batches import BatchRunner
from semantics.verify.generate import derivations
from semantics.verify.generate.positions import Case, Place, fits, places, replaced
from semantics.verify.generate.random_values import RandomSource
from semantics.verify.generate.serialization import Packed

_SMALL_VALUES = 30  # of each size, to put in a part's place
# The costly moves run last and mostly find nothing, so each gets about as many cases as a few
# batches have.
_BY_CHANCE, _IN_ORDER, _MOST_PAIRS = 1200, 3000, 1200
_MOST_SKETCHES = 200  # each costs a derivation
_OWN_DRAWS = 6  # random and varied cases for each that is derived, which costs more


def smallest(
    case: Case,
    observation: Observation,
    batch_runner: BatchRunner,
    session: Session,
    small_budget: bool,
) -> tuple[Case, Observation]:
    """The best that was found when no move is left, or when the time is up."""
    shrinker = _Shrinker(case, observation, batch_runner, session, small_budget)
    try:
        with session.active():
            shrinker.run()
    except OutOfBudget:
        pass
    return shrinker.best


class _Shrinker:
    """A greedy descent. `best` is the smallest case so far, with what was observed of it."""

    def __init__(
        self,
        case: Case,
        observation: Observation,
        batch_runner: BatchRunner,
        session: Session,
        small_budget: bool,
    ) -> None:
        self.small_budget = small_budget
        self.best, self.batch_runner, self.session = (case, observation), batch_runner, session
        self.slots, self.tried = batch_runner.slots, set[Packed]()

    @property
    def case(self) -> Case:
        return self.best[0]

    def run(self) -> None:
        """Cheap moves first, and again after any that succeeds."""
        moves: list[Callable[[], Iterator[Case]]] = [
            lambda: self.batch_runner.claim.simpler(self.case)
        ]
        if self.batch_runner.generates and self.slots:
            moves += [self._one_place, self._everywhere, self._without_a_name, self._two_places]
            if self.best[1].outcome == "fails":  # each try of a suspect runs long
                moves += [self._retyped, self._with_annotations, self._in_order, self._by_chance]
        while any(self._improves(move()) for move in moves):
            pass

    def _simplicity(self, case: Case, packed: Packed) -> tuple[int, int, int, str]:
        """The one meaning of "smaller": fewer nodes, then smaller numbers, then shorter text."""
        text = " ".join(map(show, case))
        numbers = sum(2 * abs(item) + (item < 0) for item in packed if type(item) is int)
        numbers += sum(2 * int(abs(item)) + (item < 0) for item in packed if type(item) is float)
        return len(packed), numbers, len(text), text

    def _improves(self, candidates: Iterator[Case]) -> bool:
        batch_runner, wanted = self.batch_runner, ("fails", self.best[1].outcome)
        bound = self._simplicity(self.case, batch_runner.packer.pack(self.case))
        for case in candidates:
            self.session.check_resources()
            packed = batch_runner.packer.pack(case)
            if len(packed) > bound[0] or packed in self.tried:
                continue
            self.tried.add(packed)
            if batch_runner.generates and not batch_runner.admits(case):
                continue
            if (
                batch_runner.generates
                and len(packed) == bound[0]
                and self._simplicity(case, packed) >= bound
            ):
                continue
            if (
                found := batch_runner.test(case, self.session, self.small_budget)
            ).outcome in wanted:
                self.best = case, found
                return True
        return False

    def _one_place(self) -> Iterator[Case]:
        for place in places(self.case, self.slots):
            for value in self._simpler(place):
                if fits(place, value):
                    yield replaced(self.case, place.path, value)

    def _simpler(self, place: Place) -> Iterator[Value]:
        value, inside = place.value, subvalues(place.value, limit=300)[1:]
        for size in range(1, min(len(inside) + 1, 3) + 1):
            yield from self.batch_runner.enumeration.of_size(place.sort, size).first(_SMALL_VALUES)
        yield from inside
        yield from _lesser(value)
        # A name in scope or a number from elsewhere in the case, such as what a variable holds.
        yield from place.bound
        yield from (atom for atom in subvalues(*self.case, limit=100) if type(atom) is int)
        if numbers := [atom for atom in inside if type(atom) is int]:  # what it may compute
            yield from (sum(numbers), prod(numbers[:4]))
        if type(value) is Node:
            for shape in self.batch_runner.generator.shapes(place.sort):
                if isinstance(shape, Built) and 0 < shape.con.arity <= len(value.args):
                    rows = combinations(value.args, shape.con.arity)
                    yield from (Node(shape.con, r) for r in rows if sorts.all_of(shape.slots, r))

    def _everywhere(self) -> Iterator[Case]:
        """The same change to all equal parts: a name and its uses, or a type and its copies."""
        seen: set[Packed] = set()
        for place in places(self.case, self.slots):
            if (key := self.batch_runner.packer.pack((place.value,))) not in seen:
                seen.add(key)
                for new in self._simpler(place):
                    if fits(place, new) and (case := self._swapped(place.value, new)):
                        yield case

    def _swapped(self, old: Value, new: Value) -> Case | None:
        if type(old) is str and type(new) is str:
            case = tuple([_respelt(value, {old: new, new: old}) for value in self.case])
            is_sound = all(sorts.test(p.sort, p.value) for p in places(case, self.slots))
            return case if is_sound else None
        return linked_parts.swapped(self.case, self.slots, old, new)

    def _two_places(self) -> Iterator[Case]:
        """One part made smaller and a leaf changed with it, such as a type and an argument."""
        found = places(self.case, self.slots, 40)
        leaves = [place for place in found if len(subvalues(place.value, limit=2)) == 1]
        changes = [
            (p, v) for p in leaves for v in (*self._atoms(p), *_lesser(p.value)) if fits(p, v)
        ]
        cuts = [(p, v) for p in found for v in _lesser(p.value) if fits(p, v)]
        for (first, one), (second, other) in islice(product(cuts, changes), _MOST_PAIRS):
            if first.path != second.path[: len(first.path)]:
                yield replaced(replaced(self.case, second.path, other), first.path, one)

    def _without_a_name(self) -> Iterator[Case]:
        return linked_parts.without_a_name(self.case, self.slots, self._atoms)

    def _retyped(self) -> Iterator[Case]:
        return islice(linked_parts.retyped(self.case, self.slots, self._atoms), _MOST_PAIRS)

    def _with_annotations(self) -> Iterator[Case]:
        """A part made smaller, with the rules run backwards for annotations that suit it."""
        claim, random = self.batch_runner.claim, Random(len(self.tried))
        sketches = linked_parts.with_open_annotations(
            self.case, self.slots, lambda place: _lesser(place.value)
        )
        for guide in claim.guides[:1]:
            for sketch in islice(sketches, _MOST_SKETCHES):
                draw = RandomSource(self.batch_runner.generator, random, {})
                known = len(subvalues(*sketch))
                if case := derivations.derived(guide, sketch, 1, draw, self.session, known).case:
                    yield case

    def _atoms(self, place: Place) -> Iterator[Value]:
        return self.batch_runner.enumeration.of_size(place.sort, 1).first(_SMALL_VALUES)

    def _in_order(self) -> Iterator[Case]:
        size = len(subvalues(*self.case))
        for number in range(_IN_ORDER):
            case = self.batch_runner.enumeration.case(self.slots, number)
            if case is None or len(subvalues(*case)) > size:
                return
            yield case

    def _by_chance(self) -> Iterator[Case]:
        """Small cases made as the search makes them, for a smallest one of another shape."""
        sources, random = self.batch_runner.sources, Random(len(self.tried))
        kinds = ["random", "varied"] * _OWN_DRAWS
        if sources.claim.guides:
            kinds += ["built 0", "regrown 0"]
        largest = max(3, len(subvalues(*self.case)) - 1)
        for kind in random.choices(kinds, k=min(_BY_CHANCE, 2 ** min(largest, 20) * 4)):
            if case := sources.made(
                kind,
                largest,
                [self.case],
                RandomSource(sources.generator, random, {}),
                self.session,
            ).case:
                yield case


def _lesser(value: Value) -> Iterator[Value]:
    if type(value) is int and value:
        size, sign = abs(value), 1 if value > 0 else -1
        yield size
        yield from (sign * (size - (size >> shift)) for shift in range(min(size.bit_length(), 70)))
    elif type(value) is Float and (number := value.number):
        simpler = (0.0, 1.0, abs(number), number // 2, *(round(number, n) for n in range(3)))
        yield from map(Float, simpler)
    elif type(value) is List:
        items = list(value)
        yield from (List.of(half) for half in (items[: len(items) // 2], items[len(items) // 2 :]))
        yield from (List.of(items[:index] + items[index + 1 :]) for index in range(len(items)))
    elif type(value) is Map:
        yield from map(value.without, value.sorted_keys())
    elif type(value) is Set:
        members = value.sorted_keys()
        yield from (Set.containing([m for m in members if m is not gone]) for gone in members)
    elif type(value) is Node:
        yield from value.args


def _respelt(value: Value, names: dict[str, str]) -> Value:
    if type(value) is Map:
        return Map.of({_respelt(k, names): _respelt(v, names) for k, v in value.entries.items()})
    if isinstance(value, Compound):
        return value.with_parts([_respelt(part, names) for part in value.parts()])
    return names.get(value, value) if type(value) is str else value
