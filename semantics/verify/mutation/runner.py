"""How much a check would notice: seeds one mistake at a time, and looks for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from grammars.support.budget import OutOfBudget
from semantics.logic.session import Session
from semantics.notation.definitions import used_by
from semantics.runtime.model import LoadedLanguage
from semantics.verify import checking
from semantics.verify.checking import Checked
from semantics.verify.claims import selection
from semantics.verify.claims.kinds import Agreement, Case, Generated, Testable
from semantics.verify.claims.observation import QUICK
from semantics.verify.fuzz import coverage
from semantics.verify.fuzz.batches import BatchRunner
from semantics.verify.fuzz.campaign import Campaign
from semantics.verify.mutation.operators import Mutation, mutations

# `refuted` by one of the language's claims; `differs` from the language as written, though no
# claim noticed; `suspect`, as when a side has not ended and no loop was seen; `survived` all that;
# or `undecided`, because the time was up before a fair try.
Fate = Literal["refuted", "differs", "suspect", "survived", "undecided"]

_ROUNDS = (40, 300, 1200)  # cases for each claim; all mutants get one round before any the next
_LAST_ROUND = 5000  # for the survivors, as far as the time goes
_CASES_OF_THE_ORIGINAL = 1500  # more than a round has, so a mutant is not blamed for an old error
_STEPS_FOR_AN_EXAMPLE = 20_000  # a mutant may well be endless
# One mutant gets at most one such share of the time that is left. At first all must get a turn.
_SHARES_AT_FIRST, _SHARES_LATER = 25, 3
_HINTS = 15  # of each kind


@dataclass(frozen=True)
class Mutant:
    """A mutation, what became of it, and the check that shows that."""

    mutation: Mutation
    fate: Fate = "undecided"
    evidence: Checked | None = None


def check_mutants(
    model: LoadedLanguage,
    session: Session,
    only: Sequence[str] = (),
    seed: int = 0,
    cases: int | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    among: Sequence[Mutation] | None = None,
) -> tuple[list[Checked], list[Mutant]]:
    """The claims of the language as written, and unless one is refuted, its mutants.

    Those are all that the claims can reach, or just `among`.
    """
    hunt = _Hunt(model, only, seed)
    original = hunt.original(session.within(seconds=session.seconds_left / 4))
    if any(claim.verdict == "refuted" for claim in original):
        return original, []
    seeded = mutations(model.language) if among is None else among
    mutants = [Mutant(s) for s in seeded if not only or s.unit.owner in hunt.used]
    rounds = _ROUNDS if cases is None else [min(cases, _ROUNDS[0]), cases]
    own = session.within(seconds=checking.SHARE_FOR_WORK * session.seconds_left)
    for number, most in enumerate([*rounds, _LAST_ROUND] if cases is None else rounds):
        # A mutant that differs is mostly left at that, but a property may need many more cases.
        is_late = number > 1 and not model.language.properties
        settled = ("refuted", "suspect", "differs") if is_late else ("refuted", "suspect")
        alive = [index for index, mutant in enumerate(mutants) if mutant.fate not in settled]
        alive.sort(key=lambda index: mutants[index].fate == "differs")
        for done, index in enumerate(alive):
            if own.seconds_left <= 0:
                return original, mutants
            if on_progress is not None:
                on_progress(sum(mutant.fate == "refuted" for mutant in mutants), len(mutants))
            shares = _SHARES_LATER if number else _SHARES_AT_FIRST
            share = own.seconds_left / min(shares, len(alive) - done)
            with suppress(OutOfBudget), own.within(seconds=share).active() as part:
                mutants[index] = hunt.tried(mutants[index], most, number, part)
                if number >= len(rounds) - 1 and mutants[index].fate == "undecided":
                    mutants[index] = replace(mutants[index], fate="survived")
    return original, mutants


class _Hunt:
    """Tries mutants, first on the cases that killed others or that use the changed rule."""

    def __init__(self, model: LoadedLanguage, only: Sequence[str], seed: int) -> None:
        language = model.language
        self.model, self.only, self.seed = model, only, seed
        self.claims = selection.claims(model, only, None, seed)
        self.compared = selection.compared(model, only)
        self.examples = self.compared or (language.semantics if "examples" in only else [])
        self.meanings = self.examples if only else list(language.meanings)
        self.uses = {name: used_by(language, [name]) for name in self.meanings}
        self.needs = [used_by(language, claim.roots) for claim in self.claims]
        self.used = set[str]().union(*self.uses.values(), *self.needs)
        # For each kind of claim: the cases that killed a mutant, and those that use each rule.
        self.killers: dict[str, list[Case]] = {}
        self.users: dict[tuple[str, str], list[Case]] = {}

    def original(self, session: Session) -> list[Checked]:
        found = (
            checking.check(
                self.model, session.within(seconds=session.seconds_left / 2), ["examples"]
            )
            if self.examples
            else []
        )
        for index, claim in enumerate(self.claims):
            own = session.within(seconds=session.seconds_left / (len(self.claims) - index))
            campaign = Campaign(
                BatchRunner(claim, self.model, own), self.seed, _CASES_OF_THE_ORIGINAL
            )
            found.append(checking.summary(campaign, campaign.run(own)))
            for unit, cases in coverage.by_rule(self.model.language, campaign.corpus):
                self.users.setdefault((_kind(claim), unit.name), []).extend(cases)
        return found

    def tried(self, mutant: Mutant, most: int, number: int, session: Session) -> Mutant:
        """A mutant after one more round. Raises `OutOfBudget` if the time cuts that short."""
        model, unit = (
            self.model.with_language(mutant.mutation.applied(self.model.language)),
            mutant.mutation.unit,
        )
        for fate, claim in self._claims(model, unit.owner):
            if (
                fate == "differs"
                and number == 0
                and (broken := self._broken_example(model, session))
            ):
                return replace(mutant, fate="refuted", evidence=broken)
            if fate == mutant.fate:
                continue
            killers = self.killers.setdefault(_kind(claim), [])
            users = self.users.get((_kind(claim), unit.name), [])
            hints = [*killers[:3], *users[:: 1 + len(users) // _HINTS], *killers[3:_HINTS]]
            batch_runner = BatchRunner(claim, model, session, hints, is_guided=number > 0)
            campaign = Campaign(batch_runner, self.seed + number, len(hints) + most, unit.name)
            if found := campaign.run(session, shrinks=fate == "differs", waits=False):
                killers[:] = dict.fromkeys([found.case, *killers])
                evidence = checking.summary(campaign, found)
                if evidence.verdict == "refuted":
                    return replace(mutant, fate=fate, evidence=evidence)
                if mutant.fate == "undecided":  # another claim may yet refute it
                    mutant = replace(mutant, fate="suspect", evidence=evidence)
            elif not campaign.is_complete and mutant.fate != "suspect":
                raise OutOfBudget("the time for one mutant is up")
        return mutant

    def _broken_example(self, model: LoadedLanguage, session: Session) -> Checked | None:
        """An example can notice a change that all the semantics share."""
        for example in model.language.examples if self.examples else ():
            found = checking.check_example(
                model, example, self.examples[:1], session, _STEPS_FOR_AN_EXAMPLE, QUICK
            )
            if found.verdict == "refuted":
                return found
        return None

    def _claims(self, model: LoadedLanguage, owner: str) -> Iterator[tuple[Fate, Testable]]:
        """Those that a change to `owner` can affect; then that nothing else has changed."""
        changed = [name for name in self.meanings if owner in self.uses[name]]
        same = [name for name in self.compared if name not in changed]
        claims = selection.claims(model, self.only, None, self.seed)
        for claim, needs in zip(claims, self.needs, strict=True):
            if isinstance(claim, Agreement):  # the semantics that did not change still agree
                sides = {n: side for n, side in claim.sides.items() if n not in same[1:]}
                claim = Agreement(claim.name, sides)
            if owner in needs or not isinstance(claim, Generated):
                yield "refuted", claim
        for name in () if model.language.reads_text else changed:
            # Where the semantics agree, one speaks for all.
            if name not in self.compared or (not same and name == self.compared[0]):
                sides = {"as written": (self.model, name), "mutant": (model, name)}
                yield "differs", Agreement(name, sides)


def _kind(claim: Testable) -> str:
    """Claims about programs share their cases."""
    return "" if claim.is_about_programs else claim.name
