"""Proofs that semantics agree. docs/proofs.md has the full argument for their soundness.

Data. A `Member` is a relation. A `Lemma` says that its members have the same result, and at most
one, on inputs of some sorts. A `Plan` says which members share a lemma, and `Conjectures` holds the
sorts that are guessed for it. A `Case` is one form of a lemma's term, run on symbols along every
path. An `Attempt` is the lemmas of one plan with their cases, and a proof if none is open.

Invariants. Conjectures are only weakened, and whatever rested on one that changed is done again.
The proof is the last pass alone, in which none changed. A case that is not understood exactly, or
that meets a limit, stays open; an open case refutes nothing.

Shortcuts. An inner call is not unfolded: its result is a symbol that depends only on its lemma and
the shared inputs. That is the induction hypothesis. It is structural where every cycle of calls
passes to a part of the term. Otherwise it is fixed-point induction, and the lemma is then neither
taken to have a result nor used under a negation. Plans, sorts and how deep to unfold are guessed
freely: the last pass checks every case, so a bad guess can only leave one open.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from grammars.support import budget
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.graphs import reach
from semantics.logic.clauses import Compute
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import induction, lemmas, report
from semantics.verify.proof.flattening import flattened
from semantics.verify.symbolic.values import Unsupported

_MAX_STEPS = 500_000  # for one pair, so that a hopeless search ends even with no time limit
_OUT_OF_REACH = {"plug": "an evaluation context", "gather": "a comprehension"}


@dataclass(frozen=True)
class Proof:
    """`cases` are the lines of the proof, as far as it goes. `open` is what it lacks."""

    semantics: tuple[str, ...]
    proved: bool
    cases: tuple[str, ...] = ()
    open: tuple[str, ...] = ()


def prove(model: LoadedLanguage, names: Sequence[str], seconds: float) -> list[Proof]:
    """One proof for all the names, or one for each group that agrees and one of what is open."""
    obstacles = {name: _obstacle(model, name) for name in names}
    gaps = [f"{name}: {obstacle}" for name, obstacle in obstacles.items() if obstacle]
    waiting = [name for name in names if not obstacles[name]]
    groups: list[Proof] = []
    partial: list[str] = []
    clock = Budget(seconds)
    for done, name in enumerate(waiting):
        failures = []
        for index, group in enumerate(groups):
            share = clock.seconds_left / (len(waiting) - done)
            pair = _pair(model, group.semantics[0], name, share)
            if pair.proved:
                groups[index] = Proof((*group.semantics, name), True, group.cases + pair.cases)
                break
            failures.append(pair)
        else:
            groups.append(Proof((name,), True))
            for pair in failures[:1]:
                gaps, partial = [*gaps, *pair.open], [*partial, *pair.cases]
    proofs = sorted((g for g in groups if len(g.semantics) > 1), key=lambda g: -len(g.semantics))
    if proofs and not gaps:
        return proofs
    missing = tuple(dict.fromkeys(gaps)) or ("there is no second semantics to compare with",)
    return [*proofs, Proof(tuple(names), False, tuple(partial), missing)]


def _pair(model: LoadedLanguage, left: str, right: str, seconds: float) -> Proof:
    relations = model.theory.relations
    try:
        with Budget(max(seconds, 0), _MAX_STEPS).active():
            budget.current().check_resources()
            attempt = induction.induct(model.theory, *flattened(relations[left], relations[right]))
            lines, gaps = report.lines(model.language, attempt)
    except (OutOfBudget, Unsupported):
        return Proof(
            (left, right), False, (), (f"{left} = {right}: the search for a proof ran out",)
        )
    return Proof((left, right), not attempt.open, lines, gaps)


def _obstacle(model: LoadedLanguage, name: str) -> str | None:
    """What shows at a glance that a semantics does not follow the syntax."""
    theory, start = model.theory, model.theory.relations[name]
    used = reach([start], lambda relation: lemmas.callees(theory, relation))
    found = [
        f"it takes steps of `{relation.closure.step.name}`, and so does not follow the syntax"
        for relation in used
        if relation.closure is not None
    ]
    found += [
        f"it uses {_OUT_OF_REACH[goal.primitive.name]}"
        for relation in used
        for clause in relation.clauses
        for goal in clause.body
        if isinstance(goal, Compute) and goal.primitive.name in _OUT_OF_REACH
    ]
    return min(found, default=None)
