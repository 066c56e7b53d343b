"""The sources of cases that run one guide of a claim backwards."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import Compound, Unknown, Value, subvalues
from lambda_machine.core.sorts import Sort
from semantics.logic.clauses import Relation
from semantics.logic.session import Session
from semantics.verify.generate import sketches, weights
from semantics.verify.generate.aims import Aim, Aims
from semantics.verify.generate.derivations import Candidate, Observers, derived
from semantics.verify.generate.positions import Case, Place, places, replaced
from semantics.verify.generate.random_values import RandomSource, grows
from semantics.verify.generate.sequences import Sequences


class Guide:
    """A relation that holds of good cases. Each method makes a sketch, and has it fill the gaps."""

    def __init__(self, relation: Relation, aims: Aims, slots: Sequence[Sort | None]) -> None:
        self.relation, self.aims, self.slots = relation, aims, slots
        self.has_declarations = sketches.has_declarations(slots, aims)

    def built(
        self, blank: Case, size: int, parents: Sequence[Case], draw: RandomSource, session: Session
    ) -> Candidate:
        """A new term, in the sketch `blank` or under the declarations of a parent."""
        aim, sketch = self.aims.scoped(draw, Aim()), self._setting(blank, parents, draw)
        size += weights.SIZE_OF_A_SCOPE * len(aim.chain)
        return self._filled(sketch, size, draw, session, weights.OBSERVED_WHEN_BUILT, aim=aim)

    def aimed(
        self, blank: Case, parents: Sequence[Case], draw: RandomSource, session: Session
    ) -> Candidate:
        aim, sketch = self.aims.drawn(draw), self._setting(blank, parents, draw)
        if self.aims.needs_scopes and draw.random.random() < weights.AIMED_IN_A_SCOPE:
            aim = self.aims.scoped(draw, aim)
        size = draw.random.choice(weights.AIMED_SIZES) + len(aim.chain)
        return self._filled(sketch, size, draw, session, weights.OBSERVED_WHEN_AIMED, aim=aim)

    def regrown(self, case: Case, size: int, draw: RandomSource, session: Session) -> Candidate:
        """A case with one part cut out and built again, so that it still meets the premises."""
        random, everywhere = draw.random, places(case, self.slots)
        if not (parts := [place for place in everywhere if grows(place.sort)]):
            return Candidate(None)
        if random.random() < weights.CUTS_A_TERM:
            outside = {place.path for place in sketches.divided(everywhere, self.aims)[1]}
            parts = [place for place in parts if place.path not in outside] or parts
        place = random.choice(parts)
        draw.join([part.value for part in everywhere])
        sketch = replaced(case, place.path, Unknown(place.sort))
        reuses = random.random() < weights.REUSES_THE_CUT
        reusable = [place.value, random.choice(subvalues(*case))] if reuses else []
        observed = weights.OBSERVED_WHEN_REGROWN
        return self._filled(sketch, size, draw, session, observed, len(everywhere), reusable)

    def extended(self, case: Case, draw: RandomSource, session: Session) -> Candidate:
        """A case with one more declaration."""
        everywhere = places(case, self.slots)
        draw.avoid_shadowing()
        draw.join([place.value for place in everywhere])
        if (sketch := sketches.extended(case, self.slots, self.aims, draw)) is None:
            return Candidate(None)
        old = _declarations(sketches.divided(everywhere, self.aims)[1])
        size = draw.random.choice(weights.SIDE_SIZES)
        return derived(
            self.relation, sketch, size, draw, session, len(subvalues(*sketch)) // 2, declared=old
        )

    def with_sequence(
        self, case: Case, sequences: Sequences, draw: RandomSource, session: Session
    ) -> Candidate:
        """A case with a sequence of uses of one name, whose other parts are built to fit."""
        sketch = sequences.within(
            case, self.slots, draw, lambda sort, _: Unknown(sort), self.aims.coercions
        )
        if sketch is None:
            return Candidate(None)
        size, known = draw.random.choice(weights.SIDE_SIZES), len(subvalues(*sketch))
        return self._filled(sketch, size, draw, session, weights.OBSERVED_WHEN_AIMED, known)

    def _setting(self, blank: Case, parents: Sequence[Case], draw: RandomSource) -> Case:
        random = draw.random
        if not (parents and self.has_declarations) or random.random() > weights.KEEPS_DECLARATIONS:
            return blank
        parent = max(random.choices(parents, k=2), key=lambda case: len(subvalues(*case)))
        terms, outside = sketches.divided(places(parent, self.slots), self.aims)
        draw.join([place.value for place in outside])
        return sketches.without_main_terms(parent, terms)

    def _filled(
        self,
        sketch: Case,
        size: int,
        draw: RandomSource,
        session: Session,
        observed: float,
        known: int = 0,
        reusable: Sequence[Value] = (),
        aim: Aim | None = None,
    ) -> Candidate:
        """`observed` is the chance that the main term is put inside eliminations."""
        terms, outside = sketches.divided(places(sketch, self.slots), self.aims)
        declared, observers = _declarations(outside), None
        if terms and self.aims.eliminations and draw.random.random() < observed:
            observers = Observers(terms[0].path, self.aims.eliminations)
        return derived(
            self.relation, sketch, size, draw, session, known, reusable, aim, declared, observers
        )


def _declarations(outside: Sequence[Place]) -> list[Value]:
    """The parts of a case that are known to be right, for as long as they are left whole."""
    values = [place.value for place in outside]
    return [v for v in values if isinstance(v, Compound) and v.is_ground and v.parts()]
