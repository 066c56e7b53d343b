"""How to go about a whole claim: the agreement of two semantics, or a property."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.statements import SAME, Predicate, Statement, predicate_of
from semantics.verify.proof.kernel.terms import App
from semantics.verify.proof.kernel.theory import Theory
from semantics.verify.proof.search import general, links, soundness, steps
from semantics.verify.proof.search.book import Book, Stuck
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.prover import Prover
from semantics.verify.proof.search.shapes import Shapes, statement

_STEPS_PAST_AN_OBSTACLE = 8000  # a claim about what is not understood is seldom proved
_CONJECTURES = (
    general.deterministic,
    general.exclusive,
    general.unique_redex,
    general.carried,
    steps.evaluated,
    links.linked,
    general.total,
)


def new_book(theory: Theory) -> Book:
    return Book(theory, Shapes(theory), Prover(_CONJECTURES).opened)


def indirection(shapes: Shapes, semantics: Predicate) -> int:
    """How far a semantics is from following the syntax. The nearest makes the best source."""
    below = shapes.below(semantics)
    takes_steps = any(map(shapes.step_of, below))
    return 4 * takes_steps + 2 * any(map(shapes.is_runner, below)) + (shapes.theory.apply in below)


def _allowance(book: Book, claim: Statement) -> int | None:
    atoms = [*claim.premises, *(atom for each in claim.alternatives for atom in each)]
    return _STEPS_PAST_AN_OBSTACLE if book.shapes.obstacle(atoms, of_denials=False) else None


def agreement(book: Book, there: Statement, back: Statement) -> Stuck | None:
    """Proves two inclusions. `there` starts from the less direct semantics, and finds links."""
    ours, theirs = list[Lemma](), list[Lemma]()
    for lemma in (
        Lemma(there, scope=ours, converse=theirs),
        Lemma(back, scope=theirs, converse=ours),
    ):
        lemma.allowance = _allowance(book, there)
        if not book.establish(lemma):
            return book.failures[lemma.statement]
    return None


def implication(book: Book, claim: Statement, known: list[Lemma]) -> Statement | Stuck:
    """The claim with the measure of an induction that proves it, or else an open case."""
    failures = []
    for lemma in _plans(book, claim, known):
        lemma.allowance = _allowance(book, claim)
        if book.establish(lemma):
            return lemma.statement
        failures.append(book.failures[lemma.statement])
    return failures[0]


def as_lemma(proved: Statement) -> Lemma:
    """A proved property, for the others to use."""
    given = 0
    while given < len(proved.premises) and predicate_of(proved.premises[given]).relation:
        given += 1
    is_whole = terms.variables(*proved.premises).keys() >= {*proved.variables}
    use = (
        Use.FORWARDS if is_whole and given else Use.ON_DEMAND if proved.alternatives else Use.NEVER
    )
    return Lemma(proved, use | (Use.BACKWARDS if proved.is_horn else Use.NEVER), min(given, 1))


def _plans(book: Book, claim: Statement, known: list[Lemma]) -> Iterator[Lemma]:
    """The likeliest first."""
    scope, own = list(known), as_lemma(claim)
    inductive = [i for i, atom in enumerate(claim.premises) if _is_call(atom)]
    use = own.use | (Use.EAGERLY if len(claim.alternatives) == 1 and own.given else Use.NEVER)
    given = len(inductive) if inductive == list(range(len(inductive))) else own.given
    if (typing := soundness.typing_in(book, claim.premises)) is not None:
        scope += book.once(
            ("typing", general.outline(typing.closed)), partial(soundness.lemmas, typing)
        )
        textbook = soundness.step_lemmas(typing, claim, list(scope))
        inductive.sort(key=lambda index: claim.premises[index] is typing.premise)
        if any(_is_alike(claim, lemma.statement) for lemma in textbook):
            for lemmas in [scope[len(known) :], scope][: 1 + bool(known)]:
                made = replace(claim, measure=(inductive[0],))
                yield soundness.with_lists(typing, Lemma(made, use, given, lemmas))
            return
        if textbook:
            yield Lemma(replace(claim), scope=scope + textbook)
            if book.theory.names:
                return
    calls = [atom for atoms in claim.alternatives for atom in atoms if _is_call(atom)]
    sizes = [name for name in map(book.shapes.focus, calls) if name and name in claim.variables]
    if known:
        yield Lemma(replace(claim), scope=scope, converse=[])
    for part in inductive or dict.fromkeys(sizes):
        yield Lemma(replace(claim, measure=(part,)), use, given, scope)
    yield Lemma(replace(claim), scope=list(scope), converse=[])
    if len(claim.alternatives) == 1 and calls and inductive:  # its converse may find the links
        converse = statement("the converse", claim.alternatives[0], [claim.premises])
        if book.establish(Lemma(converse, converse=scope, allowance=_allowance(book, claim))):
            yield Lemma(replace(claim), scope=scope, converse=[])


def _is_call(atom: App) -> bool:
    return predicate_of(atom).cases is not None and predicate_of(atom).relation is not None


def _is_alike(claim: Statement, lemma: Statement) -> bool:
    """Whether two statements have the same predicates in the same places, and speak of no run."""

    def places(own: Statement) -> tuple[object, ...]:
        conclusions = [
            frozenset(a.op for a in atoms if a.op is not SAME) for atoms in own.alternatives
        ]
        return frozenset(atom.op for atom in own.premises), frozenset(conclusions)

    relations = [predicate_of(atom).relation for atom in claim.premises]
    return places(claim) == places(lemma) and not any(each and each.closure for each in relations)
