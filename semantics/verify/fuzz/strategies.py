"""The ways to come by a new case, and how often each is used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from grammars.terms.trees import Unknown
from semantics.logic.session import Session
from semantics.verify.claims.kinds import Generated, Testable
from semantics.verify.generate import mutators
from semantics.verify.generate.aims import Aims
from semantics.verify.generate.derivations import Candidate
from semantics.verify.generate.guided import Guide
from semantics.verify.generate.positions import Case
from semantics.verify.generate.random_values import Generator, RandomSource, grows
from semantics.verify.generate.sequences import Sequences

IN_ORDER = "in order"
# Of the effort. Sources that start from a good case or from the rules reach deepest, so they get
# most. The enumeration gets least, since it soon has more cases of one size than can be tried.
_SHARES = {
    IN_ORDER: 0.7,
    "random": 1.2,
    "varied": 2.5,
    "built": 3.5,
    "aimed": 3.0,
    "regrown": 2.0,
    "extended": 3.5,
    "sequence": 2.2,
}
# The part of its share that a fruitless source keeps. Running rules backwards may never work for a
# language, so it keeps less.
_LEAST_MERIT, _LEAST_MERIT_WHEN_GUIDED = 0.1, 0.05
# The same for the sources whose cases no other makes, once they have made any.
_DEEP, _LEAST_MERIT_WHEN_DEEP = ("aimed", "sequence", "extended"), 0.5
# Of their merit, for rules run backwards where there are no premises to meet: they cost several
# times what chance does, and are needed only if that gives few results.
_GUIDED_FOR_PROGRAMS = 0.25
# While rules are unused, aiming that has worked counts as more than its few cases would earn.
_MERIT_FOR_UNUSED_RULES = 8  # times their fraction, so that an eighth of them gives the full share
_SMALLEST_CASES, _SMALLEST_IN_A_BATCH = 200, 20  # are tried soon, whatever they are worth
_WORTH_OF_A_NEW_FEATURE = 4  # so that the worth of a common case does not round to nothing
_LARGEST_SIZES = (8, 12, 20, 48)  # mostly small, since small cases run fast and find most errors
_REGROWN_SIZES = (1, 3, 3, 5, 7, 10)  # small, so that the case stays near its parent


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
        merit, kind = record.good / record.effort / best, name.rstrip("0123456789 ")
        has_worked = records.get(name, Record()).good > 0
        least = _LEAST_MERIT if name == kind else _LEAST_MERIT_WHEN_GUIDED
        if has_worked and kind in _DEEP:
            least = max(_LEAST_MERIT, _LEAST_MERIT_WHEN_DEEP * guided)
        if has_worked and kind == "aimed":
            least = max(least, min(1, _MERIT_FOR_UNUSED_RULES * unused))
        own = max(merit, least) if name == kind else max(guided * merit, least) / guides
        shares[name] = _SHARES[kind] * own
    unit = effort / sum(shares.values())
    found = {n: max(1, round(unit * shares[n] * r.attempts / r.effort)) for n, r in known.items()}
    if known[IN_ORDER].attempts < _SMALLEST_CASES:
        found[IN_ORDER] = max(found[IN_ORDER], _SMALLEST_IN_A_BATCH)
    return found


class Sources:
    """Makes a case for a claim from the source that is named.

    A value that cannot be generated, such as a function, is taken from a `known` case.
    """

    def __init__(self, claim: Testable, generator: Generator, known: Sequence[Case]) -> None:
        self.claim, self.generator, self.known = claim, generator, known
        self.slots = tuple(variable.sort for variable in claim.variables)
        self.makes = [generator.can_generate(slot) for slot in self.slots]
        self._guides = cache(self._guide)

    @cached_property
    def _sequences(self) -> Sequences:
        assert isinstance(self.claim, Generated)
        return Sequences(self.claim.model.language, self.generator)

    @cached_property
    def names(self) -> list[str]:
        """The sources that suit the claim. One that runs a guide backwards has its number."""
        names = [IN_ORDER, "random", "varied"]
        inside = [sort for slot in self.slots if slot for sort in slot.nested]
        if isinstance(self.claim, Generated) and any(map(self._sequences.can_make, inside)):
            names.append("sequence")
        for number, guide in enumerate(map(self._guides, range(len(self.claim.guides)))):
            kinds = ["built", "aimed", "regrown"]
            kinds += ["sequence"] * ("sequence" in names and bool(guide.aims.eliminations))
            kinds += ["extended"] * guide.has_declarations
            names += [f"{kind} {number}" for kind in kinds]
        return names

    def _guide(self, number: int) -> Guide:
        assert isinstance(self.claim, Generated)
        relation = self.claim.guides[number]
        return Guide(relation, Aims(self.claim.model, self.claim.roots, relation), self.slots)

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
        kind, _, number = source.partition(" ")
        if kind == "built":  # larger, since its rules meet in ever more ways for what they cost
            size = max(size, random.randint(3, min(largest, random.choice(_LARGEST_SIZES))))
            return self._guides(int(number)).built(self._blank(draw), size, parents, draw, session)
        if kind == "aimed":
            return self._guides(int(number)).aimed(self._blank(draw), parents, draw, session)
        if kind == "random" or not parents:
            return Candidate(self._random(size, draw))
        parent, donor = random.choices(parents, k=2)
        if kind == "varied":
            return Candidate(mutators.varied(parent, donor, self.slots, draw))
        if not number:
            return Candidate(self._sequences.within(parent, self.slots, draw))
        guide, size = self._guides(int(number)), random.choice(_REGROWN_SIZES)
        if kind == "sequence":
            return guide.with_sequence(parent, self._sequences, draw, session)
        if kind == "extended":
            return guide.extended(parent, draw, session)
        return guide.regrown(parent, size, draw, session)

    def _random(self, size: int, draw: RandomSource) -> Case:
        example = () if all(self.makes) else draw.random.choice(self.known)
        if not self.claim.is_about_programs:
            size = max(1, size // max(1, sum(map(grows, self.slots))))
        return tuple(
            draw.value(slot, size, (), signed=True) if self.makes[index] else example[index]
            for index, slot in enumerate(self.slots)
        )

    def _blank(self, draw: RandomSource) -> Case:
        """A sketch that is all gaps, but for a program's givens, which say what names there are."""
        sketch: Case = tuple(map(Unknown, self.slots))
        if self.claim.is_about_programs and len(sketch) > 1:
            draw.used += self.generator.names[:2]
            sketch = sketch[0], *self._random(3, draw)[1:]
        return sketch
