"""The ways to come by a new case, and how often each is used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.trees import Unknown, Value, subvalues
from lambda_machine.core.sorts import Sort
from semantics.logic.session import Session
from semantics.verify.claims.kinds import Generated, Testable
from semantics.verify.generate import derivations, mutators, sketches, weights
from semantics.verify.generate.aims import Aim, Aims
from semantics.verify.generate.derivations import Candidate
from semantics.verify.generate.positions import Case, Place, places, replaced
from semantics.verify.generate.random_values import Generator, RandomSource, grows
from semantics.verify.generate.sequences import Filler, Sequences

IN_ORDER = "in order"
# Of the effort. Sources that start from a good case or from the rules reach deepest, so they get
# most. The enumeration gets least, since it soon has more cases of one size than can be tried.
_SHARES = {
    IN_ORDER: 0.7,
    "random": 1.2,
    "varied": 2.5,
    "built": 3.5,
    "aimed": 2.0,
    "regrown": 2.0,
    "extended": 2.0,
    "sequence": 1.5,
}
# The part of its share that a fruitless source keeps. Running rules backwards may never work for a
# language, so it keeps less.
_LEAST_MERIT, _LEAST_MERIT_WHEN_GUIDED = 0.1, 0.05
_LEAST_MERIT_WHEN_DEEP = 0.6  # for a source whose cases no other makes, once it has made any
# Of their merit, for rules run backwards where there are no premises to meet: they cost several
# times what chance does, and are needed only if that gives few results.
_GUIDED_FOR_PROGRAMS = 0.25
# While rules are unused, aiming that has worked counts as more than its few cases would earn.
_MERIT_FOR_UNUSED_RULES = 8  # times their fraction, so that an eighth of them gives the full share
_SMALLEST_CASES, _SMALLEST_IN_A_BATCH = 200, 30  # are tried soon, whatever they are worth
_WORTH_OF_A_NEW_FEATURE = 4  # so that the worth of a common case does not round to nothing
_LARGEST_SIZES = (8, 12, 20, 48)  # mostly small, since small cases run fast and find most errors
_REGROWN_SIZES = (1, 3, 3, 5, 7, 10)  # small, so that the case stays near its parent
_AIMED_SIZES = (2, 3, 4, 6, 9)  # small, since the aim itself gives the case its shape
_SIZE_OF_A_SCOPE = 3  # is added for each, since it should not cost the rest its room
_AIMED_IN_A_SCOPE = 0.6  # many rules apply only to a variable
_OPERAND_SIZES = (1, 1, 2, 3, 5)  # of the other parts of a sequence or of an elimination
# How often a new case is put inside a construct that relies on its type, and then inside another.
_OBSERVED = {"built": 0.15, "aimed": 0.5, "regrown": 0.25, "extended": 0, "sequence": 0.5}
_OBSERVED_AGAIN, _MOST_OBSERVATIONS = 0.8, 3
_AT_THE_ROOT = 0.7  # a sequence replaces a whole term, since inside one it must have the old type
_KEEPS_DECLARATIONS = 0.8  # of a good case, since rules seldom build a rich table from nothing
_CUTS_A_TERM = 0.8  # since a gap in a declaration makes every rule that reads it run backwards
_REUSES_THE_CUT = 0.5  # a part is wrapped as often as it is replaced


class Record(NamedTuple):
    """What a source has given so far. `good` is the `worth` of its new cases with a result."""

    attempts: int = 0
    effort: int = 0
    good: int = 0

    def plus(self, other: Record) -> Record:
        return Record(
            self.attempts + other.attempts, self.effort + other.effort, self.good + other.good
        )


# What a source is assumed to have given before its first report, so that no ratio is 0 or 0 / 0.
_PRIOR, _PRIOR_WHEN_GUIDED = Record(1, effort=20, good=3), Record(1, effort=35, good=8)


def worth(features: Iterable[int], counts: Mapping[int, int]) -> int:
    """What a case adds to a search: the more, the more features it has that few others had."""
    return round(_WORTH_OF_A_NEW_FEATURE * math.fsum([counts[f] ** -0.5 for f in features]))


def quotas(
    records: Mapping[str, Record], sources: Sources, effort: int, unused: float
) -> dict[str, int]:
    """How many attempts each source gets. One that wastes its effort gets less, but never none.

    `unused` is the fraction of the rules in reach that no case has used.
    """
    names, guided = sources.names, _GUIDED_FOR_PROGRAMS if sources.claim.is_about_programs else 1
    guides = max(1, len({name.partition(" ")[2] for name in names if name not in _SHARES}))
    known = {
        name: records.get(name, Record()).plus(_PRIOR if name in _SHARES else _PRIOR_WHEN_GUIDED)
        for name in names
    }
    best = max(record.good / record.effort for record in known.values())
    shares = {}
    for name, record in known.items():
        merit, kind = record.good / record.effort / best, name.partition(" ")[0]
        has_worked = records.get(name, Record()).good > 0
        if kind in ("sequence", "extended") and has_worked:
            shares[name] = (
                _SHARES[kind] / (1 if name == kind else guides) * max(merit, _LEAST_MERIT_WHEN_DEEP)
            )
        elif name in _SHARES:
            shares[name] = _SHARES[name] * max(merit, _LEAST_MERIT)
        elif kind == "aimed" and has_worked:
            least = max(_LEAST_MERIT, min(1, _MERIT_FOR_UNUSED_RULES * unused))
            shares[name] = _SHARES[kind] / guides * max(guided * merit, least)
        else:
            shares[name] = _SHARES[kind] / guides * max(guided * merit, _LEAST_MERIT_WHEN_GUIDED)
    unit = effort / sum(shares.values())
    found = {n: max(1, round(unit * shares[n] * r.attempts / r.effort)) for n, r in known.items()}
    if known[IN_ORDER].attempts < _SMALLEST_CASES:
        found[IN_ORDER] = max(found[IN_ORDER], _SMALLEST_IN_A_BATCH)
    return found


def _size(case: Case) -> int:
    return len(subvalues(*case))


def _lists(outside: Sequence[Place]) -> list[Value]:
    return [place.value for place in outside if type(place.value) is List]


def _drawn(draw: RandomSource) -> Filler:
    def fill(sort: Sort | None, scope: Sequence[str]) -> Value:
        bound = scope if draw.random.random() < weights.OPERAND_IN_SCOPE else ()
        return draw.value(sort, draw.random.choice(weights.OPERAND_SIZES), bound)

    return fill


class Sources:
    """Makes a case for a claim from the source that is named.

    A value that cannot be generated, such as a function, is taken from a `known` case.
    """

    def __init__(self, claim: Testable, generator: Generator, known: Sequence[Case]) -> None:
        self.claim, self.generator, self.known = claim, generator, known
        self.slots = tuple(variable.sort for variable in claim.variables)
        self.makes = [generator.can_generate(slot) for slot in self.slots]
        self._aims = cache(self._aims_of)

    @cached_property
    def _sequences(self) -> Sequences:
        assert isinstance(self.claim, Generated)
        return Sequences(self.claim.model.language, self.generator)

    @cached_property
    def names(self) -> list[str]:
        """The sources that suit the claim. One that runs a guide backwards has its number."""
        names, guided = [IN_ORDER, "random", "varied"], ["built", "aimed", "regrown"]
        inside = [sort for slot in self.slots if slot for sort in slot.nested]
        if isinstance(self.claim, Generated) and any(map(self._sequences.can_make, inside)):
            names.append("sequence")
        for guide in range(len(self.claim.guides)):
            names += [f"{kind} {guide}" for kind in guided]
            if "sequence" in names and self._aims(guide).eliminations:
                names.append(f"sequence {guide}")
            if sketches.has_declarations(self.slots, self._aims(guide)):
                names.append(f"extended {guide}")
        return names

    def _aims_of(self, guide: int) -> Aims:
        assert isinstance(self.claim, Generated)
        return Aims(self.claim.model, self.claim.roots, self.claim.guides[guide])

    def made(
        self,
        source: str,
        largest: int,
        parents: Sequence[Case],
        draw: RandomSource,
        session: Session,
    ) -> Candidate:
        random = draw.random
        size = random.randint(3, min(largest, random.choice(_LARGEST_SIZES)))
        kind, _, guide = source.partition(" ")
        if kind == "random" or not (parents or kind in ("built", "aimed")):
            return Candidate(self._random(size, draw))
        if kind == "varied":
            parent, donor = random.choices(parents, k=2)
            return Candidate(mutators.varied(parent, donor, self.slots, draw))
        if not guide:
            return Candidate(self._with_sequence(random.choice(parents), draw, _drawn(draw)))
        found = self._guided(kind, int(guide), size, parents, draw, session)
        chance = _OBSERVED[kind]
        for _ in range(_MOST_OBSERVATIONS):
            if found.case is None or random.random() >= chance:
                break
            case, effort = self._observed(found.case, int(guide), draw, session)
            found = Candidate(case or found.case, found.effort + effort)
            chance = _OBSERVED_AGAIN if case else 0
        return found

    def _guided(
        self,
        kind: str,
        guide: int,
        size: int,
        parents: Sequence[Case],
        draw: RandomSource,
        session: Session,
    ) -> Candidate:
        random = draw.random
        if kind == "built":
            aim = self._aims(guide).scoped(draw, Aim())
            return self._built(
                guide, size + _SIZE_OF_A_SCOPE * len(aim.chain), parents, draw, session, aim
            )
        if kind == "aimed":
            aim = self._aims(guide).drawn(draw)
            if random.random() < _AIMED_IN_A_SCOPE:
                aim = self._aims(guide).scoped(draw, aim)
            return self._built(
                guide, random.choice(_AIMED_SIZES) + len(aim.chain), parents, draw, session, aim
            )
        parent, size = random.choice(parents), random.choice(_REGROWN_SIZES)
        if kind == "regrown":
            return self.regrown(parent, guide, size, draw, session)
        everywhere = places(parent, self.slots)
        if kind == "extended":
            draw.avoid_shadowing()
            draw.join([place.value for place in everywhere])
            sketch = sketches.extended(parent, everywhere, self._aims(guide), draw)
        else:
            sketch = self._with_sequence(parent, draw, lambda sort, _: Unknown(sort))
            size = random.choice(_OPERAND_SIZES)
        if sketch is None:
            return Candidate(None)
        known = len(subvalues(*sketch))
        return derivations.derived(self.claim.guides[guide], sketch, size, draw, session, known)

    def _with_sequence(self, case: Case, draw: RandomSource, fill: Filler) -> Case | None:
        homes = [p for p in places(case, self.slots) if self._sequences.can_make(p.sort)]
        if not homes:
            return None
        home = homes[0] if draw.random.random() < _AT_THE_ROOT else draw.random.choice(homes)
        assert home.sort is not None
        return replaced(case, home.path, self._sequences.made(home.sort, home.bound, draw, fill))

    def _observed(self, case: Case, guide: int, draw: RandomSource, session: Session) -> Candidate:
        """A term that has the wrong type goes wrong only where something relies on that type."""
        aims, effort, everywhere = self._aims(guide), 0, places(case, self.slots)
        terms, outside = sketches.divided(everywhere, aims)
        for term in terms[:1]:
            for sketch in sketches.observing(case, term, aims, draw):
                size = draw.random.choice(_OPERAND_SIZES)
                found = derivations.derived(
                    self.claim.guides[guide], sketch, size, draw, session, declared=_lists(outside)
                )
                effort += found.effort
                if found.case is not None:
                    return Candidate(found.case, effort)
        return Candidate(None, effort)

    def _random(self, size: int, draw: RandomSource) -> Case:
        example = () if all(self.makes) else draw.random.choice(self.known)
        if not self.claim.is_about_programs:
            size = max(1, size // max(1, sum(map(grows, self.slots))))
        return tuple(
            draw.value(slot, size, (), signed=True) if self.makes[index] else example[index]
            for index, slot in enumerate(self.slots)
        )

    def _built(
        self,
        guide: int,
        size: int,
        parents: Sequence[Case],
        draw: RandomSource,
        session: Session,
        aim: Aim | None = None,
    ) -> Candidate:
        relation = self.claim.guides[guide]
        if (
            parents
            and f"extended {guide}" in self.names
            and draw.random.random() < _KEEPS_DECLARATIONS
        ):
            everywhere = places(
                parent := max(draw.random.choices(parents, k=2), key=_size), self.slots
            )
            terms, outside = sketches.divided(everywhere, self._aims(guide))
            draw.join([place.value for place in outside])
            kept = sketches.without_main_terms(parent, terms)
            return derivations.derived(
                relation, kept, size, draw, session, aim=aim, declared=_lists(outside)
            )
        sketch: Case = tuple(map(Unknown, self.slots))
        if self.claim.is_about_programs and len(sketch) > 1:  # the givens say what names there are
            draw.used += self.generator.names[:2]
            sketch = sketch[0], *self._random(3, draw)[1:]
        return derivations.derived(relation, sketch, size, draw, session, aim=aim)

    def regrown(
        self, case: Case, guide: int, size: int, draw: RandomSource, session: Session
    ) -> Candidate:
        """A case with one part cut out and built again, so that it still meets the premises."""
        everywhere = places(case, self.slots)
        if not (parts := [place for place in everywhere if grows(place.sort)]):
            return Candidate(None)
        random, outside = draw.random, sketches.divided(everywhere, self._aims(guide))[1]
        if random.random() < _CUTS_A_TERM:
            paths = {place.path for place in outside}
            parts = [place for place in parts if place.path not in paths] or parts
        place = random.choice(parts)
        draw.join([part.value for part in everywhere])
        sketch = replaced(case, place.path, Unknown(place.sort))
        reuses = random.random() < _REUSES_THE_CUT
        reusable = [place.value, random.choice(subvalues(*case))] if reuses else []
        relation = self.claim.guides[guide]
        return derivations.derived(
            relation,
            sketch,
            size,
            draw,
            session,
            len(everywhere),
            reusable,
            declared=_lists(outside),
        )
