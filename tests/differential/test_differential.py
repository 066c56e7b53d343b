"""A seeded slice of the fuzzer, and faults that it must find."""

import os
import shutil
from random import Random
from shlex import split

import pytest

from semantics.logic.compiled.accelerator import CompiledEngine
from semantics.logic.search.handlers import Clauses
from semantics.verify import proof
from tests.differential import cases, languages, syntax
from tests.differential.backends import BACK_ENDS
from tests.differential.campaign import Settings, Tally, campaign, examine

HAS_PROLOG = shutil.which("swipl") or os.environ.get("CI")
NAMES = [name for name in BACK_ENDS if name != "prolog" or HAS_PROLOG]


def first_finding(name, shrinks=False):
    tallies = (examine(f"0.{number}", Settings([name], 20, shrinks)) for number in range(30))
    return next(finding for tally in tallies for finding in tally.findings)


def test_all_back_ends_agree_on_random_languages():
    total = Tally()
    for tally in campaign(0, 10_000, Settings(NAMES, programs=20)):
        total.add(tally)
    assert not total.findings, str(total.findings[0])
    assert all(total.compared[name] for name in NAMES), total
    assert total.with_result > total.runs / 2
    assert all(count < total.runs / 20 for count in total.undecided.values()), total


def test_a_fault_in_compiled_code_is_found_shrunk_and_shown(monkeypatch, cli, write):
    answers = CompiledEngine.answers

    def forgetful(self, session, relation, args, *more):
        """It takes a call that needs search for one that fails."""
        found = answers(self, session, relation, args, *more)
        return [] if found is None and self.compiles_after == 0 else found

    monkeypatch.setattr(CompiledEngine, "answers", forgetful)
    whole, finding = first_finding("compiled"), first_finding("compiled", shrinks=True)
    assert len(str(finding.language.spec)) < len(str(whole.language.spec)) / 2
    assert finding.case.command("random.sem") in str(finding)
    command = split(finding.case.command(write(str(finding.language.spec))))[1:]
    assert [cli(*command, "--engine", name).status for name in ("search", "compiled")] == [0, 1]


def test_a_backward_search_that_drops_a_branch_is_found(monkeypatch):
    force = Clauses.force

    def hasty(self, m, args, rest):
        return None if m.is_inventing and self.builds_term(args) else force(self, m, args, rest)

    monkeypatch.setattr(Clauses, "force", hasty)
    assert "is complete without" in first_finding("holes").found


def test_a_crash_is_a_finding(monkeypatch):
    monkeypatch.setattr(CompiledEngine, "answers", lambda *_: 1 // 0)
    assert "ZeroDivisionError" in first_finding("switching").found


def test_a_prover_that_proves_too_much_is_found(monkeypatch):
    monkeypatch.setattr(proof, "prove", lambda model, names, _: [proof.Proof(tuple(names), True)])
    assert first_finding("prover").case.semantics == "changed"


def test_rules_that_are_wrongly_taken_to_ignore_names_are_found(monkeypatch):
    monkeypatch.setattr(cases, "sees_names", lambda relation: False)
    assert first_finding("renamed").back_end == "renamed"


@pytest.mark.parametrize("binding", syntax.BINDING, ids=str)
def test_the_fuzzer_and_the_workbench_agree_on_which_terms_are_equal(binding):
    random = Random(0)
    constructs = [syntax.Construct("Op0", *binding), syntax.Construct("Op1", ("e", "e"))]
    subject = cases.Subject(languages.Language(languages.bare(constructs), constructs, []))
    for _ in range(150):
        term = syntax.phrase(random, constructs, "e", 3)
        for other in (subject.canonical(term), cases.respelt(random, term)):
            is_equal = subject.canonical(term) == subject.canonical(other)
            assert (subject.value(term) == subject.value(other)) == is_equal, (term, other)
