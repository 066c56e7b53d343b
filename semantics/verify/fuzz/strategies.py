"""The ways to come by a new case, and how often each is used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from grammars.terms.trees import Unknown, subvalues
from semantics.logic.session import Session
from semantics.verify.claims.kinds import Generated, Testable
from semantics.verify.generate import derivations, mutators
from semantics.verify.generate.aims import Aim, Aims
from semantics.verify.generate.derivations import Candidate
from semantics.verify.generate.positions import Case, places, replaced
from semantics.verify.generate.random_values import Generator, RandomSource, grows

IN_ORDER = "in order"
# Of the effort. Sources that start from a good case or from the rules reach deepest, so they get
# most. The enumeration gets least, since it soon has more cases of one size than can be tried.
_SHARES = {
    IN_ORDER: 1.0,
    "random": 1.5,
    "varied": 2.5,
    "built": 2.5,
    "aimed": 2.0,
    "regrown": 2.0,
}
_GUIDED = ("built", "aimed", "regrown")  # each is a source for each guide of a claim
# The part of its share that a fruitless source keeps. Running rules backwards may never work for a
# language, so it keeps less.
_LEAST_MERIT, _LEAST_MERIT_WHEN_GUIDED = 0.2, 0.05
# While rules are unused, aiming that has worked counts as more than its few cases would earn.
_MERIT_FOR_UNUSED_RULES = 8  # times their fraction, so that an eighth of them gives the full share
_LARGEST_SIZES = (8, 12, 20, 48)  # mostly small, since small cases run fast and find most errors
_REGROWN_SIZES = (1, 3, 3, 5, 7, 10)  # small, so that the case stays near its parent
_AIMED_SIZES = (2, 3, 4, 6, 9)  # small, since the aim itself gives the case its shape
_REUSES_THE_CUT = 0.5  # a part is wrapped as often as it is replaced


class Record(NamedTuple):
    """What a source has given so far. `good` counts the nodes of its new cases with a result."""

    attempts: int = 0
    effort: int = 0
    good: int = 0

    def plus(self, other: Record) -> Record:
        return Record(*map(sum, zip(self, other, strict=True)))


# What a source is assumed to have given before its first report, so that no ratio is 0 or 0 / 0.
_PRIOR = Record(attempts=1, effort=20, good=5)


def quotas(
    records: Mapping[str, Record], guides: int, effort: int, unused: float
) -> dict[str, int]:
    """How many attempts each source gets. One that wastes its effort gets less, but never none.

    `unused` is the fraction of the rules in reach that no case has used.
    """
    names = [IN_ORDER, "random", "varied"]
    names += [f"{kind} {guide}" for guide in range(guides) for kind in _GUIDED]
    known = {name: records.get(name, Record()).plus(_PRIOR) for name in names}
    best = max(record.good / record.effort for record in known.values())
    shares = {}
    for name, record in known.items():
        merit, kind = record.good / record.effort / best, name.partition(" ")[0]
        if name in _SHARES:
            shares[name] = _SHARES[name] * max(merit, _LEAST_MERIT)
        elif kind == "aimed" and record.good > _PRIOR.good:
            least = max(_LEAST_MERIT, min(1, _MERIT_FOR_UNUSED_RULES * unused))
            shares[name] = _SHARES[kind] / guides * max(merit, least)
        else:
            shares[name] = _SHARES[kind] / guides * max(merit, _LEAST_MERIT_WHEN_GUIDED)
    unit = effort / sum(shares.values())
    return {n: max(1, round(unit * shares[n] * r.attempts / r.effort)) for n, r in known.items()}


class Sources:
    """Makes a case for a claim from the source that is named.

    A value that cannot be generated, such as a function, is taken from a `known` case.
    """

    def __init__(self, claim: Testable, generator: Generator, known: Sequence[Case]) -> None:
        self.claim, self.generator, self.known = claim, generator, known
        self.slots = tuple(variable.sort for variable in claim.variables)
        self.makes = [generator.can_generate(slot) for slot in self.slots]
        self._aims = cache(self._aims_of)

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
        if kind == "built":
            return self._built(int(guide), size, draw, session)
        if kind == "aimed":
            aim = self._aims(int(guide)).drawn(draw)
            return self._built(int(guide), random.choice(_AIMED_SIZES), draw, session, aim)
        if kind == "random" or not parents:
            return Candidate(self._random(size, draw))
        parent, donor = random.choices(parents, k=2)
        if kind == "varied":
            return Candidate(mutators.varied(parent, donor, self.slots, draw))
        return self.regrown(parent, int(guide), random.choice(_REGROWN_SIZES), draw, session)

    def _random(self, size: int, draw: RandomSource) -> Case:
        example = () if all(self.makes) else draw.random.choice(self.known)
        if not self.claim.is_about_programs:
            size = max(1, size // max(1, sum(map(grows, self.slots))))
        return tuple(
            draw.value(slot, size, (), signed=True) if self.makes[index] else example[index]
            for index, slot in enumerate(self.slots)
        )

    def _built(
        self, guide: int, size: int, draw: RandomSource, session: Session, aim: Aim | None = None
    ) -> Candidate:
        sketch: Case = tuple(map(Unknown, self.slots))
        if self.claim.is_about_programs and len(sketch) > 1:  # the givens say what names there are
            draw.used += self.generator.names[:2]
            sketch = sketch[0], *self._random(3, draw)[1:]
        return derivations.derived(self.claim.guides[guide], sketch, size, draw, session, aim=aim)

    def regrown(
        self, case: Case, guide: int, size: int, draw: RandomSource, session: Session
    ) -> Candidate:
        """A case with one part cut out and built again, so that it still meets the premises."""
        everywhere = places(case, self.slots)
        if not (parts := [place for place in everywhere if grows(place.sort)]):
            return Candidate(None)
        random, place = draw.random, draw.random.choice(parts)
        draw.join([part.value for part in everywhere])
        sketch = replaced(case, place.path, Unknown(place.sort))
        reuses = random.random() < _REUSES_THE_CUT
        reusable = [place.value, random.choice(subvalues(*case))] if reuses else []
        relation = self.claim.guides[guide]
        return derivations.derived(relation, sketch, size, draw, session, len(everywhere), reusable)
