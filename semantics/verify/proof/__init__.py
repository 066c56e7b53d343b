"""Proofs that semantics agree, and of properties. docs/proofs.md says why they can be believed.

`search/` looks for a proof by rule induction and inversion, and `kernel/` checks it. Only what the
kernel accepts is called proved. The search is bounded by work, so a busy machine changes no verdict
unless the clock ends first, and then the report says so.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations

from grammars.support import budget
from grammars.support.budget import Budget, Limit, OutOfBudget
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import report
from semantics.verify.proof.kernel import checker
from semantics.verify.proof.kernel.statements import Statement, predicate_of
from semantics.verify.proof.kernel.terms import Refused
from semantics.verify.proof.kernel.theory import Theory
from semantics.verify.proof.report import Line
from semantics.verify.proof.search import claims
from semantics.verify.proof.search.book import Stuck
from semantics.verify.proof.search.lemmas import Lemma

__all__ = ["Line", "Proof", "Properties", "prove"]

_MAX_STEPS = 150_000  # for one claim: a few seconds, and thrice what the largest proof here takes
OUT_OF_TIME = "the time ended before the search for a proof did; raise `--time`"


@dataclass(frozen=True)
class Proof:
    """What became of some semantics, or of a property. `open` is what it lacks."""

    semantics: tuple[str, ...]
    proved: bool
    lines: tuple[Line, ...] = ()
    open: tuple[str, ...] = ()

    @property
    def cases(self) -> tuple[str, ...]:
        return tuple(map(str, self.lines))


class _Attempts:
    """Searches that share one language's lemmas, and one clock."""

    def __init__(self, model: LoadedLanguage, seconds: float) -> None:
        self.theory, self.clock = Theory(model.theory), Budget(max(seconds, 0))
        self.book = claims.new_book(self.theory)
        self.writeup = report.Writeup(self.book)

    def bounded(self, name: str, work: Callable[[], Proof | None]) -> Proof | None:
        try:
            with Budget(self.clock.seconds_left, _MAX_STEPS).active():
                budget.current().check_resources()
                return work()
        except OutOfBudget as limit:
            reason = OUT_OF_TIME if limit.limit is Limit.TIME else "the search for a proof ran out"
        except Refused as refusal:
            reason = str(refusal)
        return Proof((name,), False, open=(f"{name}: {reason}",))

    def verdict(self, name: str, found: Sequence[Statement | Stuck]) -> Proof:
        """Nothing is proved but here."""
        proved = [each for each in found if isinstance(each, Statement)]
        if stuck := [each for each in found if isinstance(each, Stuck)]:
            return Proof((name,), False, open=(report.open_goal(self.book, stuck[0]),))
        with Budget(self.clock.seconds_left).active():
            used = checker.check(proved, self.book.proofs, self.theory)
            return Proof((name,), True, tuple(self.writeup.lines(proved, used)))


def prove(model: LoadedLanguage, names: Sequence[str], seconds: float) -> list[Proof]:
    """One proof for all the names, or one for each group that agrees and one of what is open."""
    attempts, gaps = _Attempts(model, seconds), list[str]()
    theory, book = attempts.theory, attempts.book
    inclusions: dict[tuple[str, str], Statement] = {}

    def state(name: str) -> None:
        inclusions[name, name] = theory.inclusion(name, name)

    def complete() -> None:
        understood = [name for name, _ in inclusions]
        inclusions.update({pair: theory.inclusion(*pair) for pair in permutations(understood, 2)})
        theory.complete(list(inclusions.values()))

    def pair(source: str, target: str) -> Proof:
        both = inclusions[target, source], inclusions[source, target]
        stuck = claims.agreement(book, *both)
        return attempts.verdict(f"{source} = {target}", [stuck] if stuck else both)

    if len(names) < 2:
        return [Proof(tuple(names), False, open=("there is no second semantics to compare with",))]
    for name in names:
        gaps += (attempts.bounded(name, partial(state, name)) or Proof((), True)).open
    if failure := attempts.bounded(" = ".join(names), complete):
        return [Proof(tuple(names), False, open=failure.open)]
    roots = {n: predicate_of(own.head) for (n, other), own in inclusions.items() if n == other}
    groups: list[Proof] = []
    for name in sorted(roots, key=lambda each: claims.indirection(book.shapes, roots[each])):
        failures: list[str] = []
        for index, group in enumerate(groups):
            source = group.semantics[0]
            found = attempts.bounded(f"{source} = {name}", partial(pair, source, name))
            assert found is not None
            if found.proved:
                groups[index] = Proof((*group.semantics, name), True, group.lines + found.lines)
                break
            failures += found.open
        else:
            groups.append(Proof((name,), True))
            gaps += failures[:1]
    proofs = [
        Proof(tuple(sorted(group.semantics, key=names.index)), True, group.lines)
        for group in sorted(groups, key=lambda group: -len(group.semantics))
        if len(group.semantics) > 1
    ]
    return [*proofs, Proof(tuple(names), False, open=tuple(gaps))] if gaps else proofs


class Properties:
    """Proves a language's properties when asked. Each that is proved is a lemma for the rest."""

    def __init__(self, model: LoadedLanguage) -> None:
        self._model, self._attempts = model, _Attempts(model, 0)
        self._statements: dict[str, list[Statement] | Proof] = {}
        self._found: dict[str, Proof] = {}
        self._lemmas: list[Lemma] = []
        self._tried: dict[str, int] = {}  # with how many lemmas

    def prove(self, name: str, seconds: float) -> Proof:
        """If it stays open alone, the others are tried, and then it again with those that hold."""
        attempts, names = self._attempts, [each.name for each in self._model.language.properties]
        attempts.clock = Budget(max(seconds, 0))
        if not self._statements and (failure := attempts.bounded(name, self._state)):
            self._attempts = _Attempts(self._model, 0)
            return failure
        names.sort(key=lambda each: each != name)
        while not (name in self._found and self._found[name].proved):
            waiting = [n for n in names if self._tried.get(n) not in (len(self._lemmas), -1)]
            if not waiting:
                break
            self._tried[own := waiting[0]] = len(self._lemmas)
            found = attempts.bounded(own, partial(self._attempt, own))
            assert found is not None
            if attempts.clock.seconds_left <= 0 and not found.proved:
                del self._tried[own]
                return self._found.get(name) or Proof(
                    (name,), False, open=(f"{name}: {OUT_OF_TIME}",)
                )
            if found.proved or own not in self._found:
                self._found[own] = found
        return self._found[name]

    def _state(self) -> None:
        theory, found = self._attempts.theory, dict[str, list[Statement] | Proof]()
        for claim in self._model.language.properties:
            try:
                found[claim.name] = theory.statements(claim)
            except Refused as refusal:
                found[claim.name] = Proof((claim.name,), False, open=(f"{claim.name}: {refusal}",))
        theory.complete([each for own in found.values() if isinstance(own, list) for each in own])
        self._statements = found

    def _attempt(self, name: str) -> Proof:
        book, statements = self._attempts.book, self._statements[name]
        if isinstance(statements, Proof):
            return statements
        found = [claims.implication(book, each, self._lemmas) for each in statements]
        for claim, each in zip(statements, found, strict=True):
            if isinstance(each, Statement) and not each.says(claim):
                raise Refused("what was proved is not the claim")
        proof = self._attempts.verdict(name, found)
        if proof.proved:
            self._tried[name] = -1
            self._lemmas += [claims.as_lemma(each) for each in found if isinstance(each, Statement)]
        return proof
