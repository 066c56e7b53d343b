"""The checker against proofs that were tampered with, and its axioms against the engines."""

from dataclasses import replace
from random import Random

import pytest

from grammars.support.budget import Budget
from grammars.terms import alpha
from grammars.terms.trees import Node
from lambda_machine.core.sorts import INT, NOTHING
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof.kernel import checker, inference, terms
from semantics.verify.proof.kernel.checker import Conclude, Instance, Invert, Proof
from semantics.verify.proof.kernel.statements import (
    SAME,
    Predicate,
    Statement,
    predicate_of,
    rule,
    universal,
)
from semantics.verify.proof.kernel.terms import App, Refused, Var
from semantics.verify.proof.kernel.theory import Theory
from semantics.verify.proof.search import claims
from tests.semantics.verify.proof.test_proof import load


@pytest.fixture(autouse=True)
def _budget():
    with Budget().active():
        yield


@pytest.fixture(scope="module")
def proved():
    """That the compiler of `desk` is right: the claims, their lemmas' proofs, and the theory."""
    theory = Theory(LoadedLanguage.named("desk").theory)
    both = [
        theory.inclusion("compiled", "denotational"),
        theory.inclusion("denotational", "compiled"),
    ]
    with Budget().active():
        theory.complete(both)
        book = claims.new_book(theory)
        assert claims.agreement(book, *both) is None
        return (
            both,
            {each: book.proofs[each] for each in checker.check(both, book.proofs, theory)},
            theory,
        )


def tampered(proof):
    """Proofs that differ from it in one place."""
    step, branches = proof
    if branches:
        yield Proof(step, branches[1:])
        yield Proof(Conclude(0, {}, ()))
    if isinstance(step, Invert):
        yield Proof(Invert(-1), branches)
    if isinstance(step, Instance):
        yield Proof(step._replace(values=step.values[::-1]), branches)
        yield Proof(step._replace(statement=replace(step.statement)), branches)
    if isinstance(step, Conclude):
        yield Proof(step._replace(alternative=9))
        if any(step.evidence):
            yield Proof(step._replace(evidence=(None,) * len(step.evidence)))
        if step.values:
            yield Proof(step._replace(values=dict.fromkeys(step.values, App(77))))
    for index, branch in enumerate(branches):
        for other in tampered(branch):
            yield Proof(step, (*branches[:index], other, *branches[index + 1 :]))


def test_every_tampered_proof_is_refused(proved):
    _, proofs, theory = proved
    changes = [(lemma, other) for lemma, proof in proofs.items() for other in tampered(proof)]
    assert len(changes) > 100
    for lemma, other in changes:
        with pytest.raises(Refused):
            checker.check([lemma], {**proofs, lemma: other}, theory)


def test_a_proof_of_one_inclusion_is_none_of_the_other(proved):
    (there, back), proofs, theory = proved
    with pytest.raises(Refused):
        checker.check([there], {**proofs, there: proofs[back]}, theory)


@pytest.mark.parametrize("by_size", [False, True])
def test_a_lemma_cannot_rest_on_itself_or_on_one_that_rests_on_it(proved, by_size):
    name = Var(0, INT, "n")
    first, second = (Statement(n, (name,), (), (), (name,) * by_size) for n in "ab")
    uses = {each: Proof(Instance(each, (name,), ())) for each in (first, second)}
    for proofs in ({first: uses[first]}, {first: uses[second], second: uses[first]}):
        with pytest.raises(Refused, match="circle"):
            checker.check([first], proofs, proved[2])


def test_a_value_must_be_made_and_not_only_named(proved):
    name = Var(0, NOTHING, "z")
    claim = Statement("inhabited", (), (), ((SAME(name, name),),))
    with pytest.raises(Refused, match="stray"):
        checker.check([claim], {claim: Proof(Conclude(0, {name: name}, (None,)))}, proved[2])


def test_a_definition_cannot_bring_in_an_axiom(proved):
    forged = Predicate("forged", 0, 0, cases=[], is_defined=True)
    forged.rules = [rule("", forged())]
    liar = universal("liar", 0, Statement("", (), (), ()))
    liar.gives = liar.needs = Statement("", (), (liar(),), ())
    false = Statement("false", (), (), ())
    for own in (forged, liar):
        lemma = Statement("lemma", (), (), ((own(),),))
        proofs = {false: Proof(Instance(lemma, (), ()), (Proof(Invert(0)),)), lemma: None}
        proofs[false] = proofs[false] if own is forged else Proof(Instance(rule("", own()), (), ()))
        with pytest.raises(Refused, match="definition"):
            checker.check([false], proofs, proved[2])


BINDERS = """
language Binders
domains
  Int n
  Id x y
syntax
  Term e ::= n | x | "(" e e ")" -> Apply | "fn" x "." e -> Lambda binds x in e
           | "def" x y "=" e1 "in" e2 -> Define binds x in e1, e2  binds y in e1
program e
semantics one = e["a" := e]
"""


def some_term(cons, random, depth):
    if not depth or random.random() < 0.2:
        return random.choice([1, "a", "b", "c"])
    con = cons[random.choice(["Apply", "Lambda", "Define"])]
    parts = [
        random.choice("abc") if str(s) == "Id" else some_term(cons, random, depth - 1)
        for s in con.slots
    ]
    return Node(con, tuple(parts))


def survives(sequent, done=frozenset()):
    """Whether some case of every inductive hypothesis, and of theirs, does not clash."""
    if sequent is None:
        return False
    for each in sequent.hypotheses:
        if each.number not in done and predicate_of(each.atom).cases is not None:
            return any(
                survives(s, done | {each.number}) for _, s in inference.inversion(sequent, each)
            )
    return True


def test_the_cases_of_substitution_and_renaming_cover_what_the_engines_do():
    theory, random, exact = Theory(load(BINDERS).theory), Random(0), 0
    theory.inclusion("one", "one")
    names, cons = theory.names["Term"], theory.constructors
    one = names.replacing(names.top)

    def covers(own, *values):
        atom = own(*map(terms.from_value, values))
        return survives(inference.start(Statement("", (), (atom,), ()), True))

    for _ in range(150):
        term, first, second = (some_term(cons, random, depth) for depth in (3, 1, 1))
        x, y = random.choice("abc"), random.choice("abc")
        assert covers(one, term, x, first, one.primitive.apply(term, x, first))
        exact += not covers(one, term, x, first, Node(cons["Apply"], (term, 5)))
        lists = [
            terms.to_value(terms.listed([*map(terms.from_value, p)]))
            for p in ((x, y), (first, second))
        ]
        assert covers(
            names.simultaneous(2), term, x, y, first, second, one.primitive.apply(term, *lists)
        )
        if type(term) is Node and term.con.binds:
            assert covers(names.apart(term.con, 1, True), term, x, alpha.apart(term, term, x))
    assert exact > 75
