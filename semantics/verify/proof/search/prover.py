"""Takes a sequent apart until `goals.py` can close each case.

What needs no choice comes first: a lemma that matches, or a hypothesis that only one rule can have
derived. Then the goal is tried, and the reasons why it failed choose the next cases.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from grammars.support import budget
from grammars.terms.trees import Kind
from lambda_machine.core.sorts import BOOL, INT, ListOf, Sort
from semantics.verify.proof.kernel import checker, inference, terms
from semantics.verify.proof.kernel.checker import (
    Conclude,
    Instance,
    Introduction,
    Invert,
    Proof,
    Split,
    Step,
)
from semantics.verify.proof.kernel.primitives import Question, is_builtin
from semantics.verify.proof.kernel.sequents import Height, Hypothesis, Sequent
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    Statement,
    is_sort_test,
    predicate_of,
)
from semantics.verify.proof.kernel.terms import TRUE, App, Refused, Term, Var, has_sort
from semantics.verify.proof.search.book import Book, Branch, Stuck
from semantics.verify.proof.search.goals import Need, Notes, Search, is_known
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.shapes import inputs, outputs

_LONGEST = 90  # steps on one branch; a machine takes two for each instruction
_GUESSES = 4  # on one branch: cases that nothing shows to be the right ones
_STEPS_A_GUESS = 10_000  # for all its cases; one that was right has seldom needed half
_WASTE = 12_000  # steps of one lemma on side conditions that turn out not to follow
_FEW = 4  # rules, whose cases cost little even if they are of no use


class Move(NamedTuple):
    """A step, with the branches that it leaves."""

    step: Step
    branches: list[Branch]


@dataclass(frozen=True)
class Prover:
    """Each of `conjectures` may add lemmas where a goal has failed, and says whether it has."""

    conjectures: Sequence[Callable[[Position, Notes], bool]]

    def opened(self, book: Book, branch: Branch) -> Proof:
        lemma, position = branch.lemma, Position(self, book, branch)
        opening = lemma.opening
        if opening is None and lemma.statement.measure:
            opening = lemma.statement.measure[0]
        move = None
        if isinstance(opening, Var):
            term = branch.sequent.origin[lemma.statement.variables.index(opening)]
            move = position.split(term) if isinstance(term, Var) else None
        elif opening is not None:
            found = [each for each in branch.open if each.height == (opening, 0)]
            move = position.invert(found[0]) if found else None
        if move is None:
            return self.prove(book, branch)
        return Proof(move.step, tuple([self.prove(book, each) for each in move.branches]))

    def prove(self, book: Book, branch: Branch) -> Proof:
        position, move = Position(self, book, branch), None
        try:
            is_hopeful = branch.length < _LONGEST and book.wasted[branch.lemma.statement] < _WASTE
            if is_hopeful and budget.current().steps <= min(book.last_step, branch.last_step):
                move = position.next_move()
        except Refused:
            pass
        if move is None:
            raise Stuck(branch, position.notes, book.last_failure)
        return Proof(move.step, tuple([self.prove(book, each) for each in move.branches]))


class Position:
    """The choice of the next step on one branch."""

    def __init__(self, prover: Prover, book: Book, branch: Branch) -> None:
        self.prover = prover
        self.book, self.branch, self.sequent = book, branch, branch.sequent
        self.shapes, self.notes, self.likely = book.shapes, Notes(), branch.rules
        self._introduced: dict[App, Introduction | None] = {}

    @property
    def lemmas(self) -> list[Lemma]:
        own, failures = self.branch.lemma, self.book.failures
        found = dict.fromkeys([own, *own.scope, *self.book.general])
        return [each for each in found if each.scope or each.statement not in failures]

    def admits(
        self, lemma: Lemma, values: Sequence[Term], heights: Sequence[Height | None]
    ) -> bool:
        book, own = self.book, self.branch.lemma.statement
        if any(
            atom for atom in self.sequent.heights if predicate_of(atom).gives is lemma.statement
        ):
            return True
        if lemma.statement in book.under_way:
            if checker.descent(own, self.sequent, lemma.statement, values, heights) != 1:
                return False
        elif not book.establish(lemma):
            return False
        book.uses[own].add(lemma.statement)
        return True

    def introduce(self, atom: App) -> Introduction | None:
        if atom not in self._introduced:
            self._introduced[atom], own = None, self.branch.lemma.statement
            before, wasted = budget.current().steps, self.book.wasted[own]
            try:
                if wasted < _WASTE:
                    self._introduced[atom] = self._introduction(atom)
            except (Stuck, Refused):
                self.book.wasted[own] = wasted + budget.current().steps - before
        return self._introduced[atom]

    def _introduction(self, atom: App) -> Introduction | None:
        """The hypotheses from outside are used, but only the new ones are taken apart."""
        book, branch, known = self.book, self.branch, self.sequent.hypotheses
        is_routine = atom.op in book.routine
        kept = [each for each in known if not is_routine or each.atom.op in (EQUAL, *book.routine)]
        unused = frozenset([each.number for each in known if each not in kept])
        if is_routine and not book.is_new(key := (atom, *[each.atom for each in kept])):
            return None
        proof = None
        if sequent := inference.introduction(self.sequent, atom, unused):
            may_guess = not (is_routine or predicate_of(atom).opposite)
            inner = replace(
                branch,
                sequent=sequent,
                settled=branch.settled | {each.number for each in known},
                length=branch.length + _LONGEST // 4,
                guesses=max(branch.guesses, _GUESSES - may_guess),
                is_routine=is_routine or branch.is_routine,
            )
            proof = self.prover.prove(book, inner)
        if is_routine:  # only a failure is remembered
            del book.made[key,]
        return Introduction(proof, unused)

    def next_move(self) -> Move | None:
        self.book.last_failure = None
        if move := next(self._forced(), None):
            return move
        while True:
            if (
                move := self._conclusion()
                or next(self._informed(), None)
                or next(self._cheap(), None)
            ):
                return move
            if self.branch.is_routine or not any(
                each(self, self.notes) for each in self.prover.conjectures
            ):
                break
            self._introduced.clear()
            if move := next(self._forced(), None):
                return move
        if self.book.last_failure is None and (move := next(self._asked(), None)):
            return move
        # Where a lemma that was missed has failed, cases would only find the same gap again.
        may_guess = self.branch.guesses < _GUESSES and self.book.last_failure is None
        if may_guess and (move := next(self._guessed(), None)):
            first = self.branch.first_open or self.sequent
            last = min(self.branch.last_step, budget.current().steps + _STEPS_A_GUESS)
            more = [
                replace(b, guesses=b.guesses + 1, first_open=first, last_step=last)
                for b in move.branches
            ]
            return Move(move.step, more)
        return None

    def _after(self, step: Step, found: Sequence[Sequent], branch: Branch | None = None) -> Move:
        branch = branch or self.branch
        return Move(step, [replace(branch, sequent=s, length=branch.length + 1) for s in found])

    def invert(self, hypothesis: Hypothesis) -> Move:
        branch, cases = self.branch, inference.inversion(self.sequent, hypothesis)
        marked = replace(branch, inverted=branch.inverted | {hypothesis.number})
        move = self._after(Invert(hypothesis.number), [each for _, each in cases], marked)
        is_named = branch.guesses or (branch.case is not None and branch.case.name)
        named = [
            replace(each, case=branch.case if is_named else case, rules=branch.rules | {case})
            for each, (case, _) in zip(move.branches, cases, strict=True)
        ]
        return Move(move.step, named)

    def split(self, term: Term, sort: Sort | None = None) -> Move | None:
        sort = sort or (term.sort if isinstance(term, Var) else None)
        if sort is None or (len(sort.shapes) == 1 and not _has_forms(sort)):
            return None
        return self._after(Split(term, sort), inference.splitting(self.sequent, term, sort))

    def _ask(self, question: Question) -> Move:
        return self._after(question, inference.answers(self.sequent, question))

    def _forced(self) -> Iterator[Move]:
        """Steps that leave one case or none, and the next step of a machine."""
        shapes, branch = self.shapes, self.branch
        found = branch.open
        yield from (self.invert(each) for each in found if not shapes.candidates(each.atom))
        yield from self._forwards(Use.EAGERLY)
        for each in found:
            if each.number not in branch.settled and len(shapes.candidates(each.atom)) == 1:
                if not (shapes.focus(each.atom) and shapes.is_recursive(predicate_of(each.atom))):
                    if not self._is_again(each):
                        yield self.invert(each)
        for each in found:  # an `if`, a renaming apart, or several substitutions at once
            own = predicate_of(each.atom)
            is_flat = (own.name == "if" or own.domain) and not shapes.is_recursive(own)
            if is_flat and each.number not in branch.settled:
                yield self.invert(each)
        if branch.lemma.runs:
            steps = {shapes.step_of(predicate_of(atom)) for atom in self.sequent.heights}
            yield from (self.invert(each) for each in found if each.atom.op in steps)

    def _is_again(self, hypothesis: Hypothesis) -> bool:
        """Whether it comes from one on the same term, as the next round of a loop does."""
        _, atom, height = hypothesis
        key = self.shapes.key(predicate_of(atom))
        places = [
            i
            for i, arg in enumerate(inputs(atom))
            if not (has_sort(arg, INT) or has_sort(arg, terms.ANY_MAP))
        ]
        if key is None and (len(places) == len(inputs(atom)) or predicate_of(atom).name == "if"):
            return False
        for number, other, own in self.sequent.hypotheses:
            if other.op is atom.op and number in self.branch.inverted:
                is_above = own[0] == height[0] and own < height if own and height else own is height
                is_alike = all(
                    other.args[i] == atom.args[i] for i in (places if key is None else [key])
                )
                if is_above and is_alike and inputs(other) != inputs(atom):
                    return True
        return False

    def _conclusion(self) -> Move | None:
        """The goal, or else the premise of a hypothesis that says it is false."""
        sequent, search = self.sequent, Search(self, self.sequent, self.lemmas)
        self.notes = search.notes
        for index, atoms in enumerate(sequent.alternatives):
            names = [name for name in terms.variables(*atoms) if name in sequent.unknowns]
            values = search.unknowns(names)
            needs = [Need(terms.instance(atom, values)) for atom in atoms]
            if sequent.bound is not None:
                needs[-1].is_given = True
                needs = [needs[-1], *needs[:-1]]
            for _ in search.solve(needs):
                mark, ordered = search.mark(), needs
                if sequent.bound is not None:
                    ordered, height = [*needs[1:], needs[0]], search.height(needs[0])
                    if height is None or height.premise != sequent.bound:
                        continue
                if search.finish(*needs):
                    given = {name: search.resolved(value) for name, value in values.items()}
                    return Move(Conclude(index, given, tuple(map(search.evidence, ordered))), [])
                search.undo(mark)
        for atom in sequent.heights:
            if (gives := predicate_of(atom).gives) and not gives.alternatives:
                for use, _ in self._instances(search, Lemma(gives), atom):
                    return Move(use, [])
        return None

    def _instances(
        self, search: Search, lemma: Lemma, source: App | None = None, wanted: App | None = None
    ) -> Iterator[tuple[Instance, list[Need]]]:
        """Those not yet used here: of a lemma, or of what the hypothesis `source` gives."""
        statement, start = lemma.statement, search.mark()
        values = search.unknowns(statement.variables)
        if source is not None:
            values.update(zip(statement.variables, source.args, strict=False))
        needs = search.needs(statement, values, lemma.given)
        whole = Need(App(None), by=statement, values=list(values.values()), premises=needs)
        if wanted is not None:
            given = {**values, **search.unknowns(statement.existentials)}
            gives = inputs(terms.instance(statement.head, given))
        early = lemma.given if wanted is not None and not lemma.joins_lists else len(needs)
        for _ in search.solve(needs[:early]):
            mark = search.mark()
            if wanted is None or search.unify_all(gives, inputs(wanted), quietly=True):
                for _ in search.solve(needs[early:]):
                    inner = search.mark()
                    if self._is_unused(search, whole) and search.finish(whole):
                        if self._is_unused(search, whole) and search.is_admitted(lemma, whole):
                            use = search.evidence(whole)
                            assert isinstance(use, Instance)
                            yield use, needs
                    search.undo(inner)
            search.undo(mark)
        search.undo(start)

    def _is_unused(self, search: Search, whole: Need) -> bool:
        statement = whole.by
        assert isinstance(statement, Statement)
        values = dict(zip(statement.variables, map(search.resolved, whole.values), strict=True))
        if _key(statement, whole.premises, values) in self.branch.applied:
            return False
        if statement.is_bounded or not is_known(*values.values()):
            return True
        probe = Search(self, self.sequent, ())
        values |= probe.unknowns(statement.existentials)
        for atoms in statement.alternatives:
            for _ in probe.solve([Need(terms.instance(atom, values), True) for atom in atoms]):
                return False
        return True

    def _use(self, search: Search, lemma: Lemma, use: Instance, needs: list[Need]) -> Move:
        statement, branch = use.statement, self.branch
        values = dict(zip(statement.variables, use.values, strict=True))
        height = search.height(needs[-1]) if needs else None
        found = inference.consequences(self.sequent, statement, values, height)
        measured = [needs[part].by for part in statement.measure if isinstance(part, int)]
        settled = {each.number for each in measured if isinstance(each, Hypothesis)}
        for each in (h for sequent in found for h in sequent.hypotheses):
            if each.number >= self.sequent.count and predicate_of(each.atom).is_defined:
                settled.add(each.number)
        applied = branch.applied | {_key(statement, needs, values)}
        return self._after(
            use, found, replace(branch, settled=branch.settled | settled, applied=applied)
        )

    def _forwards(self, use: Use, about: Var | None = None) -> Iterator[Move]:
        present = {atom.op for atom in self.sequent.heights}
        found: list[tuple[Lemma, App | None]] = [(e, None) for e in self.lemmas if use in e.use]
        for atom in self.sequent.heights if use is Use.EAGERLY else ():
            if (gives := predicate_of(atom).gives) is not None:
                found.append((Lemma(gives, given=len(gives.premises)), atom))
        search = None
        for lemma, source in found:
            if all(atom.op in present for atom in lemma.statement.premises[: lemma.given]):
                search = search or Search(self, self.sequent, self.lemmas)
                for instance, needs in self._instances(search, lemma, source):
                    if about is None or about in instance.values:
                        yield self._use(search, lemma, instance, needs)

    def _informed(self) -> Iterator[Move]:
        """Cases on what is ready, and the lemmas that the goal has missed."""
        shapes, fresh = (
            self.shapes,
            [h for h in self.branch.open if h.number not in self.branch.settled],
        )
        for question in self.notes.questions:
            if question.sort is not BOOL:
                yield self._ask(question)
        yield from self._on_demand()
        for each in self.branch.open:  # a state that may be final or not, or is a configuration
            for name in inputs(each.atom) if shapes.step_of(predicate_of(each.atom)) else ():
                if isinstance(name, Var) and _is_state(name.sort) and (move := self.split(name)):
                    yield move
        for each in fresh:
            own, count = predicate_of(each.atom), len(shapes.candidates(each.atom))
            is_small = count <= _FEW and (own.name == "if" or not shapes.is_recursive(own))
            is_blind = not shapes.is_recursive(own) and not any(
                isinstance(arg, App) for case in own.cases or () for arg in inputs(case.head)
            )
            if (shapes.focus(each.atom) is None or is_small or is_blind) and not self._is_again(
                each
            ):
                yield self.invert(each)
        for atom in self.sequent.heights:
            own = predicate_of(atom)
            if is_sort_test(own) and atom.args[1] == TRUE:
                key = "split", own, len(terms.variables(atom)), atom.args[0]
                if key not in self.branch.applied and own.sort and len(own.sort.shapes) > 1:
                    marked = replace(self.branch, applied=self.branch.applied | {key})
                    step = Split(atom.args[0], own.sort)
                    yield self._after(step, inference.splitting(self.sequent, *step), marked)
        for name in self._blockers():
            yield from self._forwards(Use.FORWARDS, name)
        for atom in self.sequent.heights:
            if is_builtin(predicate_of(atom)):
                others = self.sequent.facts.without(atom)
                if isinstance(
                    found := others.outcome(predicate_of(atom), atom.args[:-1]), Question
                ):
                    if self.sequent.facts.outcome(*found[:2]) == found:
                        yield self._ask(found)

    def _on_demand(self) -> Iterator[Move]:
        lemmas = [lemma for lemma in self.lemmas if Use.ON_DEMAND in lemma.use]
        for wanted in (atom for atom in self.notes.wanted if is_known(*inputs(atom))):
            if predicate_of(wanted).is_functional and self.shapes.focus(wanted) is None:
                continue  # its rules say more than that it has a result
            if not any(
                a.op is wanted.op and inputs(a) == inputs(wanted) for a in self.sequent.heights
            ):
                for lemma in (each for each in lemmas if each.statement.head.op is wanted.op):
                    search = Search(self, self.sequent, self.lemmas)
                    for instance, needs in self._instances(search, lemma, wanted=wanted):
                        yield self._use(search, lemma, instance, needs)

    def _blockers(self) -> list[Var]:
        foci = [self.shapes.focus(atom) for atom in self.notes.wanted]
        found = [name for name in (*foci, *self.notes.blocked) if name and is_known(name)]
        return list(dict.fromkeys(found))

    def _about(self, name: Var) -> list[Hypothesis]:
        """The hypotheses whose cases would give a variable a form, those with the fewest first."""
        found = [
            each
            for each in self.branch.open
            if name in self.shapes.demands(each.atom) or self.shapes.focus(each.atom) == name
        ]
        return sorted(found, key=lambda each: len(self.shapes.candidates(each.atom)))

    def _cheap(self) -> Iterator[Move]:
        """Few cases, on something that the goal has asked about."""
        shapes, branch, blockers = self.shapes, self.branch, self._blockers()
        for name in blockers:
            if has_sort(name, BOOL) and (move := self.split(name, BOOL)):
                yield move
        for each in branch.open:
            if (
                shapes.focus(each.atom) is None
                and len(shapes.candidates(each.atom)) == 1
                and not self._is_again(each)
            ):
                yield self.invert(each)
        about = [each for name in self.notes.blocked for each in self._about(name)]
        for each in sorted(about, key=lambda each: len(shapes.candidates(each.atom)))[:1]:
            count = len(shapes.candidates(each.atom))
            focus = shapes.focus(each.atom)
            if count == 1 or (
                focus
                and focus.sort
                and shapes.is_subset(focus.sort)
                and count <= _FEW
                and count < len(focus.sort.shapes)
            ):
                yield self.invert(each)
        for name in self.notes.blocked:  # canonical forms, where no sort says what a value is
            about = self._about(name)
            if any(isinstance(arg, App) and arg != TRUE for h in about for arg in outputs(h.atom)):
                yield from (self.invert(h) for h in about if h.atom.args in ((name,), (name, TRUE)))

    def _asked(self) -> Iterator[Move]:
        """Cases on a test that the goal has met, and any lemma that is left."""
        for question in self.notes.questions:
            if question.predicate.opposite is None or not self._is_answered(question):
                yield self._ask(question)
        yield from self._forwards(Use.FORWARDS)

    def _is_answered(self, question: Question) -> bool:
        own = question.predicate
        return any(App(op, question.inputs) in self.sequent.heights for op in (own, own.opposite))

    def _guessed(self) -> Iterator[Move]:
        shapes, branch = self.shapes, self.branch
        fresh = [each for each in branch.open if each.number not in branch.settled]

        def count(each: Hypothesis) -> int:
            return len(shapes.candidates(each.atom))

        yield from (
            self.invert(h)
            for h in branch.open
            if shapes.focus(h.atom) is None and predicate_of(h.atom).is_defined
        )
        for name in self._blockers():
            about = self._about(name)
            if name.sort and len(name.sort.shapes) <= min([_FEW, *map(count, about)]):
                if move := self.split(name):
                    yield move
        flat = [each for each in fresh if not shapes.is_recursive(predicate_of(each.atom))]
        yield from map(self.invert, sorted(flat, key=count))
        about = [each for name in self._blockers() for each in self._about(name)]
        yield from map(self.invert, sorted(about, key=count))
        yield from map(self.invert, sorted(fresh, key=count))
        yield from filter(None, map(self.split, self._blockers()))
        yield from map(self.invert, sorted(branch.open, key=count))


def _key(statement: Statement, needs: Sequence[Need], values: terms.Values) -> Hashable:
    """What tells one use from another, even after the variables have changed."""
    premises = [need.by.number if isinstance(need.by, Hypothesis) else None for need in needs]
    fixed = terms.variables(
        *[a for a, n in zip(statement.premises, premises, strict=True) if n is not None]
    )
    return statement, *premises, *[value for name, value in values.items() if name not in fixed]


def _is_state(sort: Sort | None) -> bool:
    roots = [root for shape in sort.shapes if (root := shape.root())] if sort else []
    return bool(sort) and len(roots) <= _FEW and any(root.kind is not Kind.SYNTAX for root in roots)


def _has_forms(sort: Sort) -> bool:
    return bool(sort.only(ListOf) or sort.within(BOOL) or sort.shapes[0].root())
