"""What a language claims, and how one case bears on a claim."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from grammars.support.budget import OutOfBudget
from grammars.support.source import InvalidInput, from_text
from grammars.terms.trees import Value, Writer, is_ground
from lambda_machine.core.terms import Name, Term, free_names
from semantics.formalisms.python_bridge import carried
from semantics.logic.clauses import Relation
from semantics.logic.session import Session, Undecidable
from semantics.notation.definitions import called
from semantics.notation.elaborate import rule_passes
from semantics.notation.language import All, Example, Holds, Not, Property, Rule
from semantics.runtime import running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.claims.property_modes import generated

Verdict = Literal["proved", "tested", "inconclusive", "refuted"]
VERDICTS: tuple[Verdict, ...] = ("proved", "tested", "inconclusive", "refuted")  # best first
Case = tuple[Value, ...]

# Most runs are short or endless, and the endless ones would take nearly all of the time.
_SMALL_BUDGET, _FULL_BUDGET = 400, 4000
_STEPS_FOR_A_PROPERTY = 10  # times as many
LOPSIDED = 1000  # a result on one side refutes if the other has none within this much more work
_SUSPICIOUS = 50  # the same, for a first look
_LEAST_WORK = 100  # what a shorter run counts as, since an engine does not count every step
_MOST_WITNESSES = 64


@dataclass(frozen=True)
class Observation:
    """`vacuous`: the case does not meet the premises, and says nothing.

    `suspect`: one side has a result and another seems endless, which takes long to confirm.
    """

    outcome: Literal["holds", "fails", "vacuous", "undecided", "suspect"]
    has_result: bool = False
    sides: dict[str, Run] = field(default_factory=dict)
    ground: str = ""  # why it counts as a failure, where that is not plain
    witnesses: dict[str, Value] = field(default_factory=dict)


class Testable:
    """A claim about all values of some `variables`."""

    __test__ = False
    name: str
    variables: Sequence[Name]
    is_about_programs = True
    roots: Sequence[str] = ()  # the relations that it calls
    guides: Sequence[Relation] = ()  # those whose first arguments, when they hold, are good cases

    def observe(self, case: Case, session: Session) -> Observation:
        raise NotImplementedError

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        """As `observe`, but it may leave a case `suspect`, and in haste it gives up sooner."""
        return self.observe(case, session)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        """Cases that the claim itself knows to be worth trying."""
        return iter(())

    def simpler(self, case: Case) -> Iterator[Case]:
        """Smaller cases that only the claim knows how to make."""
        return iter(())


class Generated(Testable):
    """A claim whose cases are made from the sorts of its variables."""

    model: LoadedLanguage

    def about(self, model: LoadedLanguage) -> Generated:
        """The same claim of a language that differs only in its rules."""
        raise NotImplementedError


class Agreement(Generated):
    """Some semantics, of one variant or of two, have the same results."""

    def __init__(self, name: str, sides: dict[str, tuple[LoadedLanguage, str]]) -> None:
        self.name, self.sides = name, sides
        self.model = next(iter(sides.values()))[0]
        self.variables = self.model.program.inputs
        self.roots = [meaning for model, meaning in sides.values() if model is self.model]
        # A view too, since the programs that have a type are likely to have a result.
        self.guides = [self.model.theory.relations[name] for name in self.model.language.meanings]

    def about(self, model: LoadedLanguage) -> Agreement:
        sides = {s: (model if m is self.model else m, name) for s, (m, name) in self.sides.items()}
        return Agreement(self.name, sides)

    def _inputs(self, model: LoadedLanguage, case: Case) -> Case:
        """Two variants are compared on a text, which each reads in its own way."""
        if model.language.signature is self.model.language.signature:
            return case
        program = model.parse(
            from_text(
                "<case>", Writer().text(case[0]) if type(case[0]) is not str else case[0]
            ).whole
        )
        theirs = {given.name for given in model.program.givens}
        ours = zip(self.variables[1:], case[1:], strict=True)
        shared = {v.name: carried(model.language, value) for v, value in ours if v.name in theirs}
        return program, *model.givens(shared)

    def _run(self, side: str, case: Case, session: Session, steps: int) -> Run:
        model, name = self.sides[side]
        try:
            inputs = self._inputs(model, case)
        except InvalidInput as error:
            return Run("stuck", (), error.diagnostics[0].message)
        return running.run(model, name, inputs, session.within(steps))

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        return self._compare(case, session, _steps(small_budget), _SUSPICIOUS)

    def observe(self, case: Case, session: Session) -> Observation:
        found = self._compare(case, session, _FULL_BUDGET, LOPSIDED)
        return replace(found, outcome="fails") if found.outcome == "suspect" else found

    def _compare(self, case: Case, session: Session, steps: int, ratio: int) -> Observation:
        runs = {side: self._run(side, case, session, steps) for side in self.sides}
        for side, run in runs.items():
            work = [other.steps for other in runs.values() if other.status == "ok"]
            if work and run.status == "undecided":
                # Compiled code may spin in one rule, where a search sees the loop or tries another.
                searching = session.within()
                searching.accelerator = None
                runs[side] = run = self._run(side, case, searching, _SMALL_BUDGET)
            if work and run.status == "undecided" and not _has_stray_result(list(runs.values())):
                patience = ratio * max(_LEAST_WORK, *work)
                runs[side] = run = self._run(side, case, session, patience)
                if _ran_out(run, patience) and running.agreement(list(runs.values())) is None:
                    ground = f"`{side}` has no result within {ratio:,} times the work of another"
                    return Observation("suspect", True, runs, ground)
        verdict = running.agreement(list(runs.values()))
        if verdict is None and not _has_stray_result(list(runs.values())):
            return Observation("undecided")
        has_result = any(run.results for run in runs.values())
        return Observation("holds" if verdict else "fails", has_result, runs)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        return _examples(self.model)


def _steps(small_budget: bool) -> int:
    return _SMALL_BUDGET if small_budget else _FULL_BUDGET


def _ran_out(run: Run, steps: int) -> bool:
    """Of steps, and not of time or memory, which say nothing of the work."""
    return run.status == "undecided" and not run.results and run.steps > steps


def _has_stray_result(runs: Sequence[Run]) -> bool:
    """Whether a run that was cut short has a result which a finished one lacks."""
    return any(
        running.same_results(whole.results, (*whole.results, *part.results)) is False
        for whole in runs
        for part in runs
        if whole.status != "undecided" and part.status == "undecided"
    )


def example_inputs(model: LoadedLanguage, example: Example) -> Case:
    supplied = {name: model.value_of(rule) for name, rule in example.givens.items()}
    return model.read_program(example.program), *model.givens(supplied)


def _examples(model: LoadedLanguage) -> Iterator[Case]:
    for example in model.language.examples:
        with suppress(InvalidInput):
            yield example_inputs(model, example)


class Implication(Generated):
    """A property. Its premises compute those of its variables that are not generated."""

    is_about_programs = False

    def __init__(
        self, model: LoadedLanguage, claim: Property, inputs: Sequence[Name] | None = None
    ) -> None:
        self.name, self.model, self.claim = claim.name, model, claim
        self.variables = generated(model, claim) if inputs is None else inputs
        self.roots = list(called(*claim.premises, *claim.conclusion))
        self.others = [v for v in claim.variables if v not in self.variables]
        needed = [v for v in self.others if v.name in free_names(*claim.conclusion)]
        self.premises = self._relation((), needed, claim.premises)
        self.conclusion = self._relation(needed, (), claim.conclusion)
        self.guides = [self._relation((), (), goals) for goals in self._guiding()]

    def about(self, model: LoadedLanguage) -> Implication:
        return Implication(model, self.claim, self.variables)

    def _relation(
        self, inputs: Sequence[Name], outputs: Sequence[Name], goals: Sequence[Term]
    ) -> Relation:
        head = (*self.variables, *inputs, *outputs)
        rule = Rule(self.name, head, tuple(goals), self.claim.span)
        return self.model.theory.relation_of(rule, len(head) - len(outputs))

    def _guiding(self) -> list[Sequence[Term]]:
        """The premises that first mention a variable; all of them; and each other one alone."""
        premises, left = self.claim.premises, {variable.name for variable in self.variables}
        about = [goal for goal in premises if left & free_names(goal).keys()]
        first = []
        for goal in about:
            first += [goal] * bool(left & free_names(goal).keys())
            left -= free_names(goal).keys()
        alone = [(goal,) for goal in about if isinstance(goal, Holds)]
        return [goals for goals in dict.fromkeys([tuple(first), premises, *alone]) if goals]

    @cached_property
    def denial(self) -> Relation:
        claim = self.claim
        known = [variable.name for variable in claim.variables]
        goals = rule_passes.scoped(
            [Not(None, (All(None, claim.conclusion),), span=claim.span)], known
        )
        return self._relation((), self.others, (*claim.premises, *goals))

    def observe(self, case: Case, session: Session) -> Observation:
        return self.test(case, session, False)

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        """The conclusion is tried on each answer of the premises, if those are few and known."""
        steps = _STEPS_FOR_A_PROPERTY * _steps(small_budget)
        try:
            with session.within(steps).active() as own:
                answers = own.solve(self.premises, case, _MOST_WITNESSES).answers
                if not answers:
                    return Observation("vacuous")
                if len(answers) < _MOST_WITNESSES and all(
                    all(map(is_ground, answer))
                    and own.solve(self.conclusion, (*case, *answer), 1).answers
                    for answer in answers
                ):
                    return Observation("holds", True)
        except (OutOfBudget, Undecidable):
            steps //= 4  # an endless path may still have a short failing one beside it
        try:
            with session.within(steps).active() as own:
                found = own.solve(self.denial, case, 1).answers
        except (OutOfBudget, Undecidable):
            return Observation("undecided")
        if not found:
            return Observation("holds", True)
        witnesses = {v.name: value for v, value in zip(self.others, found[0], strict=True)}
        return Observation("fails", True, witnesses=witnesses)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        """The examples, where its variables are those of a program."""
        count = len(self.variables)
        for case in _examples(self.model):
            pairs = zip(self.variables, case, strict=False)
            if 0 < count <= len(case) and all(v.sort and v.sort.test(value) for v, value in pairs):
                yield case[:count]
