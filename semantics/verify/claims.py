"""What a language claims, and how one case bears on a claim."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from grammars.budget import OutOfBudget
from grammars.source import InvalidInput, from_text
from grammars.trees import Unknown, Value, Writer, is_open
from lambda_machine.terms import Name, free_names, is_pattern
from semantics.formalisms.foreign import imported
from semantics.logic.session import Session, Undecidable
from semantics.notation import variables
from semantics.notation.language import All, Holds, Not, Property, Rule, Steps, Unify
from semantics.runtime import engines, running
from semantics.runtime.model import Model
from semantics.runtime.running import Run

Verdict = Literal["proved", "tested", "inconclusive", "refuted"]
VERDICTS: tuple[Verdict, ...] = ("proved", "tested", "inconclusive", "refuted")  # best first
Case = tuple[Value, ...]

STEPS_FOR_A_CASE = 2000
LOPSIDED = 1000  # a result on one side refutes if the other has none within this much more work


@dataclass(frozen=True)
class Observation:
    """`vacuous`: the case does not meet the premises, and says nothing."""

    outcome: Literal["holds", "fails", "vacuous", "undecided"]
    has_result: bool = False
    sides: dict[str, Run] = field(default_factory=dict)
    ground: str = ""  # why it counts as a failure, where that is not plain
    witnesses: dict[str, Value] = field(default_factory=dict)


class Testable:
    """A claim about all values of some `variables`."""

    name: str
    variables: Sequence[Name]
    is_about_programs = True

    def observe(self, case: Case, session: Session) -> Observation:
        raise NotImplementedError

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        """Cases that the claim itself knows to be worth trying."""
        return iter(())


class Agreement(Testable):
    """Some semantics, of one variant or of two, have the same results."""

    def __init__(self, name: str, sides: dict[str, tuple[Model, str]]) -> None:
        self.name, self.sides = name, sides
        self.model = next(iter(sides.values()))[0]
        self.variables = self.model.program.inputs

    def _inputs(self, model: Model, case: Case) -> Case:
        """Two variants are compared on a text, which each reads in its own way."""
        if model is self.model:
            return case
        text = from_text("<case>", Writer().text(case[0]) if type(case[0]) is not str else case[0])
        return model.parse(text.whole), *(imported(model.language, v) for v in case[1:])

    def _run(self, side: str, case: Case, session: Session, steps: int) -> Run:
        model, name = self.sides[side]
        try:
            inputs = self._inputs(model, case)
        except InvalidInput as error:
            return Run("stuck", (), error.diagnostics[0].message)
        return running.run(model, name, inputs, session.within(steps))

    def observe(self, case: Case, session: Session) -> Observation:
        runs = {side: self._run(side, case, session, STEPS_FOR_A_CASE) for side in self.sides}
        finished = [run for run in runs.values() if run.status == "ok"]
        patience = LOPSIDED * max(100, min((run.steps for run in finished), default=0))
        for side, run in runs.items():
            if finished and run.status == "undecided" and not run.results:
                runs[side] = run = self._run(side, case, session, patience)
                if run.steps > patience and not run.results:
                    ground = f"`{side}` has no result within {LOPSIDED:,} times the work of another"
                    return Observation("fails", True, runs, ground)
        verdict = running.agreement(list(runs.values()))
        if verdict is None:
            return Observation("undecided")
        return Observation("holds" if verdict else "fails", bool(finished), runs)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        return _examples(self.model)


def _examples(model: Model) -> Iterator[Case]:
    for example in model.language.examples:
        try:
            supplied = {name: model.value_of(rule) for name, rule in example.givens.items()}
            yield model.parse(example.program), *model.givens(supplied)
        except InvalidInput:
            continue


class Implication(Testable):
    """A property. Its premises compute those of its variables that are not generated."""

    is_about_programs = False

    def __init__(self, model: Model, claim: Property) -> None:
        self.name, self.model = claim.name, model
        self.variables = _inputs(model, claim)
        self.others = [v for v in claim.variables if v not in self.variables]
        known = [variable.name for variable in claim.variables]
        denial = variables.scoped(
            [Not(None, (All(None, claim.conclusion),), span=claim.span)], known
        )
        head, count = (*self.variables, *self.others), len(self.variables)
        self.premises = model.theory.relation_of(
            Rule(claim.name, head, claim.premises, claim.span), count
        )
        self.denial = model.theory.relation_of(
            Rule(claim.name, head, (*claim.premises, *denial), claim.span), count
        )
        self.has_premises = bool(claim.premises)

    def observe(self, case: Case, session: Session) -> Observation:
        try:
            with session.within(10 * STEPS_FOR_A_CASE).active() as own:
                if not own.solve(self.premises, case, 1).answers:
                    return Observation("vacuous")
                found = own.solve(self.denial, case, 1).answers
        except (OutOfBudget, Undecidable):
            return Observation("undecided")
        if not found:
            return Observation("holds", True)
        witnesses = {v.name: value for v, value in zip(self.others, found[0], strict=True)}
        return Observation("fails", True, witnesses=witnesses)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        """The examples' programs, and then the premises, run backwards."""
        if len(self.variables) == 1 and (sort := self.variables[0].sort):
            yield from (case[:1] for case in _examples(self.model) if sort.test(case[0]))
        if not self.has_premises or not self.variables:
            return
        args = [Unknown(variable.sort) for variable in (*self.variables, *self.others)]
        own = session.within()
        found = engines.stream(
            own, self.premises, args, args[: len(self.variables)], backwards=True
        )
        while not found.done:
            with own.active():
                answer = found.next(500)
            yield None if answer is None or any(map(is_open, answer)) else answer


def _inputs(model: Model, claim: Property) -> list[Name]:
    """The variables that the premises need before they can compute the others."""
    universal = {variable.name: variable for variable in claim.variables}
    inputs: dict[str, None] = {}
    known: set[str] = set()
    pending = list(reversed(claim.premises))
    while pending:
        goal = pending.pop()
        if isinstance(goal, All):
            pending += reversed(goal.args)
            continue
        needed = goal.children
        if isinstance(goal, Holds | Steps):
            name = goal.operator if isinstance(goal, Holds) else goal.operator[0]
            needed = goal.args[: model.theory.relations[name].inputs]
        elif isinstance(goal, Unify):
            sides = sorted(
                goal.args, key=lambda side: (not known >= free_names(side).keys(), is_pattern(side))
            )
            needed = (sides[0],)
        inputs |= dict.fromkeys(name for name in free_names(*needed) if name not in known)
        known |= free_names(goal).keys()
    inputs |= dict.fromkeys(name for name in universal if name not in known)
    return [
        universal[name] for name in inputs if name in universal and universal[name].sort is not None
    ]
