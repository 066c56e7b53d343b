"""What a language claims, and how one case bears on a claim."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Literal

from grammars.support.budget import OutOfBudget
from grammars.support.source import InvalidInput, from_text
from grammars.terms.trees import Value, is_ground
from lambda_machine.core.binder_patterns import declared_in
from lambda_machine.core.terms import Name, Term, free_names, subterms
from semantics.logic.clauses import Relation
from semantics.logic.session import Session, Undecidable
from semantics.notation.definitions import called
from semantics.notation.elaborate import rule_passes
from semantics.notation.language import All, Example, Holds, Not, Property, Rule, Test
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.claims import loops, written_cases
from semantics.verify.claims.observation import Observation
from semantics.verify.claims.property_modes import generated
from semantics.verify.claims.sides import ALLOWANCES, Side, Sides, bounded, glance, pursue

Verdict = Literal["proved", "tested", "inconclusive", "refuted"]
VERDICTS: tuple[Verdict, ...] = ("proved", "tested", "inconclusive", "refuted")  # best first
Case = tuple[Value, ...]

# Most runs are short or endless, and the endless ones would take nearly all of the time.
_SMALL_BUDGET, _FULL_BUDGET = 400, 4000
_STEPS_FOR_A_PROPERTY = 10  # times as many
_MOST_WITNESSES = 64  # answers of the premises; with more, one search for a denial is cheaper
_SHARE_FOR_CONCLUDING = 0.8  # of the time; the rest is for other ways to decide


class Testable:
    """A claim about all values of some `variables`."""

    __test__ = False
    name: str
    variables: Sequence[Name]
    is_about_programs = True
    roots: Sequence[str] = ()  # the relations that it calls
    guides: Sequence[Relation] = ()  # those whose first arguments, when they hold, are good cases

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        """A look at a case in few steps, or with `small_budget` in very few."""
        raise NotImplementedError

    def observe(self, case: Case, session: Session) -> Observation:
        """As `test`, with all the time that the session has."""
        raise NotImplementedError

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
        program = model.parse(from_text("<case>", self.model.program_text(case[0])).whole)
        theirs = {given.name for given in model.program.givens}
        ours = zip(self.variables[1:], case[1:], strict=True)
        shared = {v.name: model.carried(value) for v, value in ours if v.name in theirs}
        return program, *model.givens(shared)

    def _side(self, model: LoadedLanguage, name: str, case: Case) -> Side | Run:
        try:
            return Side(model, name, self._inputs(model, case))
        except InvalidInput as error:
            return Run("stuck", (), error.diagnostics[0].message)

    def _on(self, case: Case) -> Sides:
        return {title: self._side(*side, case) for title, side in self.sides.items()}

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        return glance(self._on(case), session, _steps(small_budget))

    def observe(self, case: Case, session: Session) -> Observation:
        return pursue(self._on(case), session)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        return _examples(self.model)


def _steps(small_budget: bool) -> int:
    return _SMALL_BUDGET if small_budget else _FULL_BUDGET


def example_inputs(model: LoadedLanguage, example: Example) -> Case:
    supplied = {name: model.value_of(rule) for name, rule in example.givens.items()}
    return model.read_program(example.program), *model.givens(supplied)


def _examples(model: LoadedLanguage) -> Iterator[Case]:
    for example in model.language.examples:
        with suppress(InvalidInput):
            yield example_inputs(model, example)


def _names_sought(claim: Property) -> list[Name]:
    """Binders' names that the conclusion tests. "There is one" asks for any, as a query does."""
    tests = [goal for goal in claim.conclusion if isinstance(goal, Test | Not)]
    declared = declared_in(*claim.conclusion) - {variable.name for variable in claim.variables}
    return [variable for name, variable in free_names(*tests).items() if name in declared]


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
        self.needed = needed = [v for v in self.others if v.name in free_names(*claim.conclusion)]
        self.premises = self._relation((), needed, claim.premises)
        self.conclusion = self._relation(needed, _names_sought(claim), claim.conclusion)
        self.guides = [self._relation((), (), goals) for goals in self._guiding()]

    def about(self, model: LoadedLanguage) -> Implication:
        return Implication(model, self.claim, self.variables)

    def kept_cases(self) -> list[dict[str, Value]]:
        claim = self.claim
        return [written_cases.values(self.model, case, claim.variables) for case in claim.cases]

    def given(self, names: Container[str]) -> Implication:
        """The same property, for cases that have values for just these variables."""
        inputs = [variable for variable in self.claim.variables if variable.name in names]
        return Implication(self.model, self.claim, inputs)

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
            if left & free_names(goal).keys():
                first.append(goal)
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

    @cached_property
    def _watched(self) -> Implication:
        return self.about(loops.watched(self.model))

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        return self._tried(case, session, _STEPS_FOR_A_PROPERTY * _steps(small_budget))

    def observe(self, case: Case, session: Session) -> Observation:
        for steps in ALLOWANCES:
            if (found := self._tried(case, session, steps)).outcome not in ("undecided", "suspect"):
                break
        return found

    def _tried(self, case: Case, session: Session, steps: int | None) -> Observation:
        """The conclusion is tried on each answer of the premises, if those are few and known."""
        own = bounded(
            session, steps, None if steps else session.seconds_left * _SHARE_FOR_CONCLUDING
        )
        awaited: Case | None = None  # the answer for which the conclusion has not ended
        try:
            with own.active():
                answers = own.solve(self.premises, case, _MOST_WITNESSES).answers
                if not answers:
                    return Observation("vacuous")
                if len(answers) < _MOST_WITNESSES and all(is_ground(v) for a in answers for v in a):
                    for answer in answers:
                        awaited, before = answer, own.steps
                        if not own.solve(self.conclusion, (*case, *answer), 1).answers:
                            break
                    else:
                        return Observation("holds", True)
            awaited = None
        except OutOfBudget:
            steps = steps and steps // 4  # an endless path may have a short failing one beside it
        except Undecidable:
            awaited = None
        finally:
            own.last_failure = None  # its frames hold the session, which the collector would free
        found = self._denied(case, bounded(session, steps, session.seconds_left / 2))
        if found.outcome != "undecided" or awaited is None:
            return found
        if steps is not None and own.steps <= 2 * before:  # the premises took most of the steps
            return found
        return self._unended(case, answers[answers.index(awaited) :], session, steps)

    def _denied(self, case: Case, session: Session) -> Observation:
        """`not` holds only where its search is complete, so a witness is certain."""
        try:
            with session.active():
                found = session.solve(self.denial, case, 1).answers
        except (OutOfBudget, Undecidable):
            return Observation("undecided")
        if not found:
            return Observation("holds", True)
        witnesses = {v.name: value for v, value in zip(self.others, found[0], strict=True)}
        return Observation("fails", True, witnesses=witnesses)

    def _unended(
        self, case: Case, answers: Sequence[Case], session: Session, steps: int | None
    ) -> Observation:
        """The conclusion has not ended for the first of these answers, so loops are looked for."""
        for answer in answers:
            ending = loops.ending(self._watched.conclusion, (*case, *answer), session, steps)
            if ending and ending.answers and not ending.loop:
                continue
            witnesses = {v.name: value for v, value in zip(self.needed, answer, strict=True)}
            # A `not` that never ends does not fail.
            denies = any(isinstance(goal, Not) for goal in subterms(*self.claim.conclusion))
            if ending and not ending.answers and not (ending.loop and denies):
                ground = ending.loop and f"the conclusion never ends: {ending.loop}"
                return Observation("fails", True, ground=ground, witnesses=witnesses)
            ground = "the premises hold, and the search for the conclusion has not ended"
            return Observation("suspect", True, ground=ground, witnesses=witnesses)
        return Observation("holds", True)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        """Its own cases, and the examples, where its variables are those of a program."""
        for values in self.kept_cases():
            if all(variable.name in values for variable in self.variables):
                yield tuple(values[variable.name] for variable in self.variables)
        count = len(self.variables)
        for case in _examples(self.model):
            pairs = zip(self.variables, case, strict=False)
            if 0 < count <= len(case) and all(v.sort and v.sort.test(value) for v, value in pairs):
                yield case[:count]
