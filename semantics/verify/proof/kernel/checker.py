"""Proof objects, and the check that must pass before anything is called proved.

Lemmas may use each other and themselves. That is induction, and it is sound because every cycle of
uses makes a measure smaller, which cannot go on for ever.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from grammars.support.graphs import reach
from lambda_machine.core.sorts import Sort
from semantics.verify.proof.kernel import inference, terms
from semantics.verify.proof.kernel.primitives import Question
from semantics.verify.proof.kernel.sequents import Height, Sequent
from semantics.verify.proof.kernel.statements import Predicate, Statement, predicate_of
from semantics.verify.proof.kernel.terms import App, Refused, Term, Var, has_sort, instance
from semantics.verify.proof.kernel.theory import Theory


class Instance(NamedTuple):
    """A rule, a lemma or a universal hypothesis, with a value for each variable."""

    statement: Statement
    values: tuple[Term, ...]
    premises: tuple[Evidence, ...]


class Introduction(NamedTuple):
    """A proof of what a universal atom stands for. None is needed if its premises clash."""

    proof: Proof | None
    unused: frozenset[int] = frozenset()  # the numbers of hypotheses that it does without


class Invert(NamedTuple):
    """Cases on the rule that derived the hypothesis with this number."""

    hypothesis: int


class Split(NamedTuple):
    """Cases on the form of a term."""

    term: Term
    sort: Sort


class Conclude(NamedTuple):
    """One alternative of the goal holds, with these values for the unknowns."""

    alternative: int
    values: Mapping[Var, Term]
    evidence: tuple[Evidence, ...]


Evidence: TypeAlias = Instance | Introduction | None  # None: by a hypothesis, or by computing
Step: TypeAlias = Invert | Split | Question | Instance | Conclude


class Proof(NamedTuple):
    """A step, and a proof of each sequent that it leaves."""

    step: Step
    branches: tuple[Proof, ...] = ()


Proofs: TypeAlias = Mapping[Statement, Proof | None]


def descent(
    lemma: Statement,
    sequent: Sequent,
    used: Statement,
    values: Sequence[Term],
    heights: Sequence[Height | None],
) -> int | None:
    """1 if the measure of a use is smaller than that of the lemma in hand, and 0 if no larger."""
    for ours, theirs in zip(lemma.measure, used.measure, strict=False):
        if isinstance(ours, Var) and isinstance(theirs, Var):
            whole = sequent.origin[lemma.variables.index(ours)]
            part = values[used.variables.index(theirs)]
            drop = 0 if part == whole else 1 if terms.is_inside(part, whole) else -1
        elif isinstance(theirs, int) and (height := heights[theirs]) and height.premise == ours:
            drop = height.drop
        else:
            return None
        if drop:
            return 1 if drop > 0 else None
    return 0 if len(lemma.measure) == len(used.measure) else None


def derived_height(rule: Statement, heights: Sequence[Height | None]) -> Height | None:
    """That of a rule's conclusion: one more than its highest inductive premise."""
    pairs = zip(rule.premises, heights, strict=True)
    own = [height for atom, height in pairs if predicate_of(atom).cases is not None]
    known = [height for height in own if height is not None and height.drop > 0]
    if rule not in (predicate_of(rule.head).cases or ()) or len(known) < len(own):
        return None
    if len({height.premise for height in known}) != 1:
        return None
    return Height(known[0].premise, min(height.drop for height in known) - 1)


def check(claims: Iterable[Statement], proofs: Proofs, theory: Theory) -> list[Statement]:
    """The claims and the lemmas that they rest on, each proved. Or else it raises `Refused`."""
    lemmas = list(claims)
    trusted, definitions = set(lemmas), set[Predicate]()
    uses: dict[Statement, set[tuple[Statement, int | None]]] = {}
    for lemma in lemmas:
        if lemma not in proofs:
            raise Refused(f"{lemma.name} has no proof")
        replay = _Replay(lemma, theory, definitions)
        if lemma not in trusted:
            replay.require_sensible(lemma)
        replay.proves(proofs[lemma], inference.start(lemma, theory.has_binders))
        uses[lemma] = set(replay.uses)
        lemmas += [used for used in dict.fromkeys(u for u, _ in replay.uses) if used not in lemmas]
    for lemma in lemmas:
        for used, drop in uses[lemma]:
            # No cycle may have a use that is not measured, or have none that descends.
            follows = _successors(uses, any_use=drop is None)
            if drop != 1 and lemma in reach([used], follows):
                raise Refused(f"{lemma.name} is proved in a circle")
    return lemmas


def _successors(
    uses: Mapping[Statement, set[tuple[Statement, int | None]]], any_use: bool
) -> Callable[[Statement], list[Statement]]:
    return lambda lemma: [used for used, drop in uses[lemma] if any_use or drop == 0]


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise Refused(complaint)


def _mentioned(predicate: Predicate) -> list[Predicate]:
    own = [predicate.gives] if predicate.gives else predicate.rules
    groups = [atoms for each in own for atoms in (each.premises, *each.alternatives)]
    return [predicate_of(a) for atoms in groups for a in atoms if predicate_of(a).is_defined]


class _Replay:
    """Checks the proof of one lemma, and notes how far each use of a lemma descends."""

    def __init__(self, lemma: Statement, theory: Theory, definitions: set[Predicate]) -> None:
        self.lemma, self.theory, self.definitions = lemma, theory, definitions
        self.uses: list[tuple[Statement, int | None]] = []

    def require_sensible(self, statement: Statement) -> None:
        """A statement that the search has made is well formed."""
        atoms = [*statement.premises, *(atom for each in statement.alternatives for atom in each)]
        names = [*statement.variables, *statement.existentials]
        _require(len({name.number for name in names}) == len(names), "two names have one number")
        _require(
            terms.variables(*statement.premises).keys() <= {*statement.variables}, "a stray name"
        )
        if statement.is_bounded:
            _require(statement.premises and all(statement.alternatives), "nothing is bounded")
        for atom in atoms:
            own = self._known(predicate_of(atom))
            _require(len(atom.args) == own.arity and terms.is_well_formed(atom.args), "a bad term")

    def _known(self, own: Predicate) -> Predicate:
        """A predicate is the language's, or else has a definition that says nothing more."""
        if own in self.definitions or self.theory.owns(own):
            return own
        facts = own.is_functional, own.sorts, own.domain, own.sort, own.opposite, own.keeps
        _require(
            own.is_defined and not any(facts) and not own.primitive and own.gives is own.needs,
            "a bad definition",
        )
        if own.gives is None:
            _require(own.cases is own.rules, "a bad definition")
            _require(all(r.is_horn and r.head.op is own for r in own.rules), "a bad rule")
        else:
            _require(not own.rules and own.cases is None, "a bad definition")
            _require(own.arity <= len(own.gives.variables), "a bad definition")
            _require(own not in reach(_mentioned(own), _mentioned), "a circular definition")
        self.definitions.add(own)
        for each in [own.gives] if own.gives else own.rules:
            _require(not each.is_bounded, "a bad definition")
            self.require_sensible(each)
        return own

    def proves(self, proof: Proof | None, sequent: Sequent | None) -> None:
        if sequent is None:
            return
        if proof is None:
            raise Refused("a case has no proof")
        left = self._after(proof.step, sequent)
        _require(len(left) == len(proof.branches), "a case has no proof")
        for branch, each in zip(proof.branches, left, strict=True):
            self.proves(branch, each)

    def _after(self, step: Step, sequent: Sequent) -> list[Sequent]:
        match step:
            case Invert(number):
                found = [each for each in sequent.hypotheses if each.number == number]
                _require(found, "there is no such hypothesis")
                return [each for _, each in inference.inversion(sequent, found[0])]
            case Split(term, sort):
                self._require_values(sequent, [term])
                return inference.splitting(sequent, term, sort)
            case Question():
                self._require_values(sequent, step.inputs)
                self._known(step.predicate)
                return inference.answers(sequent, step)
            case Instance():
                given, heights = self._apply(sequent, step)
                return inference.consequences(sequent, step.statement, given, [None, *heights][-1])
            case Conclude(index, values, evidence):
                _require(0 <= index < len(sequent.alternatives), "there is no such alternative")
                atoms = sequent.alternatives[index]
                needed = terms.variables(*atoms).keys() & {*sequent.unknowns}
                _require(values.keys() == needed, "these are not the unknowns")
                self._require_values(sequent, values.values(), values)
                heights = self._derive(sequent, [instance(a, values) for a in atoms], evidence)
                if sequent.bound is not None:
                    last = heights[-1]
                    _require(last and last.premise == sequent.bound, "a derivation may be higher")
                return []
        raise Refused("this is no step")

    def _require_values(
        self, sequent: Sequent, values: Iterable[Term], names: Iterable[Var] = ()
    ) -> None:
        values = list(values)
        _require(terms.variables(*values).keys() <= sequent.variables.keys(), "a stray variable")
        _require(terms.is_well_formed(values), "a term is not well formed")
        _require(
            all(map(has_sort, values, [name.sort for name in names])), "a value lacks its sort"
        )

    def _apply(self, sequent: Sequent, use: Instance) -> tuple[terms.Values, list[Height | None]]:
        """The values of an instance whose premises hold, and the heights of those."""
        statement, values, evidence = use
        _require(len(values) == len(statement.variables), "a variable has no value")
        self._require_values(sequent, values, statement.variables)
        given = dict(zip(statement.variables, values, strict=True))
        heights = self._derive(sequent, [instance(a, given) for a in statement.premises], evidence)
        is_rule = statement.is_horn and statement in self._known(predicate_of(statement.head)).rules
        if not is_rule and not any(
            predicate_of(atom).gives is statement and atom.args == values[: len(atom.args)]
            for atom in sequent.heights
        ):
            self.uses.append((statement, descent(self.lemma, sequent, statement, values, heights)))
        return given, heights

    def _derive(
        self, sequent: Sequent, atoms: Sequence[App], evidence: Sequence[Evidence]
    ) -> list[Height | None]:
        _require(len(atoms) == len(evidence), "a premise has no evidence")
        heights: list[Height | None] = []
        for atom, each in zip(atoms, evidence, strict=True):
            height = sequent.heights.get(atom)
            if each is None:
                _require(sequent.facts.holds(atom), "an atom is no hypothesis")
            elif isinstance(each, Introduction):
                self.proves(each.proof, inference.introduction(sequent, atom, each.unused))
            else:
                _require(each.statement.is_horn, "this statement gives no one atom")
                given, own = self._apply(sequent, each)
                head = instance(each.statement.head, given)
                _require(sequent.facts.is_same_atom(head, atom), "a rule gives another atom")
                height = height or derived_height(each.statement, own)
            heights.append(height)
        return heights
