"""A checked proof as a textbook would print it, and an open case as a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from semantics.verify.proof.kernel import inference, terms
from semantics.verify.proof.kernel.checker import (
    Conclude,
    Evidence,
    Instance,
    Introduction,
    Invert,
    Proof,
    Split,
    Step,
)
from semantics.verify.proof.kernel.sequents import Sequent
from semantics.verify.proof.kernel.statements import Conjunction, Predicate, Statement, predicate_of
from semantics.verify.proof.kernel.terms import App, Var
from semantics.verify.proof.printing import Notation
from semantics.verify.proof.search.book import Book, Stuck

_MOST_HYPOTHESES = 8  # of an open goal: the newest, since the older have been taken apart


class Formula(str):
    """A piece of a line that is in the language's notation. `write` says it in another."""

    notation: Notation
    write: Callable[[Notation], str]


def _formula(notation: Notation, write: Callable[[Notation], str]) -> Formula:
    formula = Formula(write(notation))
    formula.notation, formula.write = notation, write
    return formula


def _atom(notation: Notation, atom: App) -> Formula:
    return _formula(notation, lambda out: out.atom(atom))


def _term(notation: Notation, term: terms.Term) -> Formula:
    return _formula(notation, lambda out: out.term(term))


class Line(NamedTuple):
    """A heading and its text. The cases of a lemma have depth 1."""

    depth: int
    heading: str
    pieces: tuple[str, ...]

    def __str__(self) -> str:
        return f"{'  ' * self.depth}{self.heading} {''.join(self.pieces)}".rstrip()


def _joined(groups: Iterable[Sequence[str]], separator: str, last: str | None = None) -> list[str]:
    found, pieces = list(groups), list[str]()
    for index, group in enumerate(found):
        pieces += [(last or separator) if index == len(found) - 1 else separator] * bool(index)
        pieces += group
    return pieces


def _conjunction(notation: Notation, atoms: Iterable[App]) -> list[str]:
    return _joined([[_atom(notation, atom)] for atom in atoms], " and ") or ["nothing more"]


def _implication(
    notation: Notation,
    premises: Sequence[App],
    alternatives: Sequence[Conjunction],
    some: Iterable[Var],
) -> list[str]:
    pieces = ["if ", *_conjunction(notation, premises), ", then "] if premises else []
    pieces += _joined([_conjunction(notation, each) for each in alternatives], ", or ") or [
        "there is a contradiction"
    ]
    if names := [[_term(notation, name)] for name in some]:
        pieces += [", for some ", *_joined(names, ", ")]
    return pieces


def _stated(notation: Notation, own: Statement) -> list[str]:
    pieces = _implication(notation, own.premises, own.alternatives, own.existentials)
    return [*pieces, ", by a derivation that is no higher." if own.is_bounded else "."]


def open_goal(book: Book, stuck: Stuck) -> str:
    """Where the proof stopped, or that of a lemma which it lacks."""
    while stuck.cause is not None and stuck.cause is not stuck:
        stuck = stuck.cause
    branch, notation = stuck.branch, Notation(book.shapes)
    sequent = branch.first_open or branch.sequent
    known = [
        each.atom
        for each in sequent.hypotheses
        if each.number not in branch.inverted or branch.first_open
    ]
    goal = "".join(_implication(notation, known[-_MOST_HYPOTHESES:], sequent.alternatives, ()))
    case = f", case {branch.case.name}" if branch.case and branch.case.name else ""
    atoms = [
        *sequent.heights,
        *stuck.notes.wanted,
        *(a for each in sequent.alternatives for a in each),
    ]
    obstacle = book.shapes.obstacle(atoms)
    return f"{branch.lemma.statement.name}{case}: {goal}" + (f" ({obstacle})" if obstacle else "")


class Writeup:
    """Numbers the lemmas of one language, so that each is printed once."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.labels: dict[Statement, str] = {}
        self._defined: set[Predicate] = set()

    def lines(self, claims: Sequence[Statement], used: Sequence[Statement]) -> Iterator[Line]:
        """The lemmas that are new, the most basic first, and then the claims."""
        ordered: list[Statement] = []

        def visit(lemma: Statement, above: tuple[Statement, ...]) -> None:
            for other in (each for each in used if each in self.book.uses[lemma]):
                if other not in (*above, *ordered):
                    visit(other, (*above, other))
            ordered.append(lemma)

        for claim in claims:
            visit(claim, (claim,))
        lemmas = [each for each in ordered if each not in claims and each not in self.labels]
        for lemma in lemmas:
            self.labels[lemma] = (
                f"Lemma {sum(v.startswith('Lemma') for v in self.labels.values()) + 1}"
            )
        self.labels |= {claim: claim.name for claim in claims}
        for own in (*lemmas, *claims):
            yield from self._definitions(own)
            notation = Notation(self.book.shapes)
            heading = (
                f"{self.labels[own] if own in lemmas else 'Theorem'} ({own.name.replace('`', '')}):"
            )
            yield Line(0, heading, tuple(_stated(notation, own)))
            yield from self._cases(own, notation)

    def _definitions(self, lemma: Statement) -> Iterator[Line]:
        for atom in (*lemma.premises, *(atom for each in lemma.alternatives for atom in each)):
            own, notation = predicate_of(atom), Notation(self.book.shapes)
            if own.is_defined and own.gives and own not in self._defined:
                self._defined.add(own)
                name = _atom(notation, own(*own.gives.variables[: own.arity]))
                yield Line(0, "Definition:", (name, " means that ", *_stated(notation, own.gives)))

    def _cases(self, lemma: Statement, notation: Notation) -> Iterator[Line]:
        proof, start = self.book.proofs[lemma], inference.start(lemma, self.book.theory.has_binders)
        if proof is None or start is None:
            yield Line(1, "Proof.", ("The premises cannot hold.",))
            return
        measures = [
            [_term(notation, part)]
            if isinstance(part, Var)
            else ["the derivation of ", _atom(notation, lemma.premises[part])]
            for part in lemma.measure
        ]
        if not measures or not isinstance(proof.step, Invert | Split):
            argument = self._argument(lemma, proof)
            yield Line(1, "Proof.", (argument[0].upper() + argument[1:],))
            return
        yield Line(1, "Proof.", ("By induction on ", *_joined(measures, ", and then on "), "."))
        for (name, shown), branch in zip(
            self._opened(proof.step, start), proof.branches, strict=True
        ):
            own = Notation(self.book.shapes)
            if isinstance(proof.step, Invert) and isinstance(shown, App):
                text = _atom(own, shown)
            else:
                text = _term(own, shown)
            yield Line(
                1,
                f"Case {name}," if name else "Case",
                (text, ": ", self._argument(lemma, branch)),
            )

    def _opened(self, step: Invert | Split, start: Sequent) -> Iterator[tuple[str, terms.Term]]:
        if isinstance(step, Split):
            marked = replace(start, origin=(step.term,))
            yield from (("", each.origin[0]) for each in inference.splitting(marked, *step))
            return
        (first,) = [each for each in start.hypotheses if each.number == step.hypothesis]
        for rule, sequent in inference.inversion(start, first):
            atom = next((h.atom for h in sequent.hypotheses if h.number == first.number), rule.head)
            yield rule.name, atom

    def _argument(self, lemma: Statement, proof: Proof) -> str:
        """What a case rests on, in the order in which it is used."""
        steps = list(_steps(proof))
        ends = sum(isinstance(step, Conclude) for step in _steps(proof, nested=False))
        reasons, rules = dict[str, None](), dict[str, None]()
        for step in steps:
            if isinstance(step, Invert):
                reasons["inversion"] = None
            elif isinstance(step, Instance) and (used := step.statement) in self.labels:
                reasons["the induction hypothesis" if used is lemma else self.labels[used]] = None
            elif isinstance(step, Instance) and step.statement.is_horn and step.statement.name:
                own = predicate_of(step.statement.head)
                if own.relation and step.statement in own.rules:
                    rules[step.statement.name] = None
        if rules:
            reasons[f"{'rules' if len(rules) > 1 else 'rule'} {', '.join(rules)}"] = None
        if not reasons:
            return "immediate." if ends else "this cannot be."
        text = "".join(_joined([[each] for each in reasons], ", ", " and "))
        return f"by {text}" + (
            f", in {ends} cases." if ends > 1 else "." if ends else ", this cannot be."
        )


def _steps(proof: Proof, nested: bool = True) -> Iterator[Step]:
    """Its steps, each after the evidence for it if that is `nested` in too."""

    def inside(evidence: Evidence | Step) -> Iterator[Step]:
        if isinstance(evidence, Introduction):
            yield from _steps(evidence.proof) if evidence.proof else ()
        elif evidence is not None:
            if nested and isinstance(evidence, Instance | Conclude):
                for each in (
                    evidence.premises if isinstance(evidence, Instance) else evidence.evidence
                ):
                    yield from inside(each)
            yield evidence

    pending = [proof]
    while pending:
        step, branches = pending.pop()
        pending += reversed(branches)
        yield from inside(step)
