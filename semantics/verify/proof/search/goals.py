"""Chains backwards from a goal, as Prolog does, while the sequent's own variables stay as they are.

An unknown is a variable with a negative number. Where the search fails it notes why, and the prover
chooses its next cases from those notes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from grammars.support import budget
from lambda_machine.core.sorts import BOOL, INT, STR, Sort
from semantics.verify.proof.kernel import checker, terms
from semantics.verify.proof.kernel.checker import Evidence, Instance, Introduction
from semantics.verify.proof.kernel.primitives import Question, is_builtin
from semantics.verify.proof.kernel.sequents import Height, Hypothesis, Sequent
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    SAME,
    Statement,
    is_plug,
    is_sort_test,
    predicate_of,
    sort_test,
)
from semantics.verify.proof.kernel.terms import TRUE, App, Term, Var, has_sort, is_computed
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.shapes import Shapes, inhabitant, inputs, outputs

_DEEPEST = 40  # rules in a row, which is also how many steps of a machine one case may take
_FUEL = 1500  # atoms in one search; a goal that follows takes a few dozen


class Host(Protocol):
    """What a search needs of the prover."""

    shapes: Shapes
    likely: frozenset[Statement]  # rules to try first: those that derived a hypothesis

    def admits(
        self, lemma: Lemma, values: Sequence[Term], heights: Sequence[Height | None]
    ) -> bool:
        """Whether a lemma holds, or may be assumed of these values."""

    def introduce(self, atom: App) -> Introduction | None:
        """A proof of a universal atom, if one is found."""


@dataclass(eq=False, slots=True)
class Need:
    """An atom to show, and how it was last shown."""

    atom: App
    is_given: bool = False  # whether it must be a hypothesis
    by: Statement | Introduction | Hypothesis | None = None
    values: Sequence[Term] = ()
    premises: Sequence[Need] = ()


@dataclass
class Notes:
    """Why a search failed, each in the order in which it was met."""

    wanted: dict[App, None] = field(default_factory=dict)  # atoms that could not be shown
    blocked: dict[Var, None] = field(default_factory=dict)  # variables whose form was needed
    questions: dict[Question, None] = field(default_factory=dict)
    assumed: list[list[App]] = field(default_factory=list)  # by a search that hopes


def is_unknown(term: Term) -> bool:
    return isinstance(term, Var) and term.number < 0


def is_known(*found: Term) -> bool:
    for term in found:
        if term.number < 0 if isinstance(term, Var) else term.args and not is_known(*term.args):
            return False
    return True


class Search:
    """One search in a sequent. If it `hopes`, it assumes each recursive call that it lacks."""

    def __init__(
        self, host: Host, sequent: Sequent, lemmas: Sequence[Lemma], hopes: bool = False
    ) -> None:
        self.host, self.sequent, self.facts, self.hopes = host, sequent, sequent.facts, hopes
        self.notes, self.fuel = Notes(), _FUEL
        self.hypotheses: dict[object, list[Hypothesis]] = defaultdict(list)
        for each in sequent.hypotheses:
            self.hypotheses[each.atom.op].append(each)
        self._lemmas = [each for each in lemmas if each.use & (Use.BACKWARDS | Use.AS_A_FACT)]
        self._bound: dict[Var, Term] = {}  # in the order of binding, so it is its own trail
        self._delayed: list[Need] = []
        self._assumed: list[App] = []
        self._count, self._is_quiet = 0, False
        self._budget = budget.current()

    def unknowns(self, names: Sequence[Var]) -> dict[Var, Term]:
        self._count -= len(names)
        return {n: Var(self._count + i, n.sort, n.name) for i, n in enumerate(names)}

    def resolved(self, term: Term) -> Term:
        if isinstance(term, Var):
            return self.resolved(self._bound[term]) if term in self._bound else term
        args = term.args and self.atom(term).args
        return term if args is term.args else terms.build(term.op, args)

    def atom(self, atom: App) -> App:
        args = tuple([self.resolved(arg) for arg in atom.args])
        return atom if args == atom.args else App(atom.op, args)

    def mark(self) -> tuple[int, int, int]:
        return len(self._bound), len(self._delayed), len(self._assumed)

    def undo(self, mark: tuple[int, int, int]) -> None:
        while len(self._bound) > mark[0]:
            self._bound.popitem()
        del self._delayed[mark[1] :], self._assumed[mark[2] :]

    def unify_all(
        self, these: Sequence[Term], those: Sequence[Term], quietly: bool = False
    ) -> bool:
        self._is_quiet = quietly
        return all([self._unify(a, b) for a, b in zip(these, those, strict=True)])

    def _unify(self, left: Term, right: Term) -> bool:
        while isinstance(left, Var) and left in self._bound:
            left = self._bound[left]
        while isinstance(right, Var) and right in self._bound:
            right = self._bound[right]
        if is_computed(left) or is_computed(right):
            left, right = self.resolved(left), self.resolved(right)
        if left == right:
            return True
        if isinstance(left, Var) and left.number < 0:
            return self._bind(left, right)
        if isinstance(right, Var) and right.number < 0:
            return self._bind(right, left)
        if isinstance(left, App) and isinstance(right, App) and left.op == right.op:
            if not is_computed(left) or not is_known(left, right):
                if type(left.op) is not terms.Polynomial and not _is_open(left, right):
                    return all(
                        [self._unify(*each) for each in zip(left.args, right.args, strict=True)]
                    )
        for joined, first in ((left, right), (right, left)):
            if isinstance(joined, App) and joined.op is terms.APPEND and joined.args[0] == first:
                return self._unify(joined.args[1], terms.NIL)
        if _is_open(left, right):
            self._delayed.append(Need(SAME(left, right)))
            return True
        left, right = self.resolved(left), self.resolved(right)
        found = self.facts.same(left, right) if is_known(left, right) else None
        if found is not True and found is not False and not self._is_quiet:
            self._note_clash(left, right, found)
        return found is True

    def _note_clash(self, left: Term, right: Term, question: Question | None) -> None:
        for name, other in ((left, right), (right, left)):
            if isinstance(name, Var) and isinstance(other, App) and not is_computed(other):
                if type(other.op) not in (int, str):
                    self.notes.blocked[name] = None
                    return
        is_literal = any(isinstance(t, App) and type(t.op) in (int, str) for t in (left, right))
        if question and (is_literal or has_sort(left, STR) or has_sort(left, terms.ANY_MAP)):
            self.notes.questions[question] = None

    def _bind(self, name: Var, term: Term) -> bool:
        term = self.resolved(term)
        verdict = has_sort(term, name.sort)
        if verdict is False or (isinstance(term, App) and name in terms.variables(term)):
            return False
        if verdict is None and name.sort is not None:
            if isinstance(term, Var) and term.number < 0:
                (both,) = self.unknowns([term._replace(sort=name.sort.meet(term.sort))]).values()
                self._bound[term] = both
                self._bound[name] = both
                return True
            if is_known(term):
                self._note_sort(term, name.sort)
                return False
            self._delayed.append(Need(sort_test(name.sort)(term, TRUE)))
        self._bound[name] = term
        return True

    def _note_sort(self, term: Term, sort: Sort) -> None:
        question = self.facts.outcome(sort_test(sort), (term,))
        if isinstance(question, Question) and not self._is_quiet:
            self.notes.questions[question] = None
            ways = [[(term, sort)]] if isinstance(term, Var) else terms.demands(term, sort)
            for part, own in (each for way in ways for each in way or ()):
                if isinstance(part, Var) and has_sort(part, own) is None:
                    self.notes.blocked[part] = None
                elif own and has_sort(part, own) is None:
                    self._note_sort(part, own)

    def solve(self, needs: Sequence[Need], above: tuple[App, ...] = ()) -> Iterator[None]:
        """Yields for each way to show some atoms, but for those that are put off until `finish`."""
        if not needs:
            yield
            return
        need = next((n for n in needs if n.is_given or is_known(*inputs(self.atom(n.atom)))), None)
        if need is None:
            need = next((n for n in needs if not self._waits(self.atom(n.atom))), needs[0])
        rest = [other for other in needs if other is not need]
        for _ in self._show(need, above):
            yield from self.solve(rest, above)

    def _waits(self, atom: App) -> bool:
        if atom.op is SAME:
            return False
        if predicate_of(atom).cases is None:
            return not is_known(atom.args[0]) if atom.args else False
        return any(map(is_unknown, self.host.shapes.demands(atom)))

    def _show(
        self, need: Need, above: tuple[App, ...], is_last_try: bool = False
    ) -> Iterator[None]:
        self.fuel -= 1
        atom = self.atom(need.atom)
        self._budget.spend(1 + terms.size(atom) // 8 + len(self.hypotheses.get(atom.op, ())) // 2)
        if self.fuel < 0 or len(above) > _DEEPEST or atom in above:
            return
        own, seen, mark = predicate_of(atom), set[App](), self.mark()
        is_once = is_known(atom) or (own.is_functional and is_known(*inputs(atom)))
        for _ in self._ways(need, atom, (*above, atom), is_last_try):
            if (found := self.atom(atom)) not in seen:
                seen.add(found)
                yield
                if is_once and len(self._delayed) == mark[1]:
                    break
        self.undo(mark)
        if not seen:
            self.notes.wanted[atom] = None

    def _ways(
        self, need: Need, atom: App, above: tuple[App, ...], is_last_try: bool
    ) -> Iterator[None]:
        own, mark = predicate_of(atom), self.mark()
        need.by = None
        if own is SAME or (own is EQUAL and atom.args[2] == TRUE and not is_known(atom)):
            if self.unify_all(atom.args[:1], atom.args[1:2]):
                yield
            return
        is_called = is_assumed = False
        for each in self.hypotheses.get(own, ()):
            if _differ(inputs(atom), each.atom.args):
                continue
            if self.unify_all(inputs(atom), inputs(each.atom), quietly=True):
                is_called = is_known(*inputs(atom))
                if (
                    self.hopes and each.height is None
                ):  # a lemma may have said only that it is there
                    self.notes.assumed.append([atom])
                if self.unify_all(outputs(atom), outputs(each.atom)):
                    need.by, is_assumed = each, is_called
                    yield
            self.undo(mark)
        need.by = None
        if is_builtin(own):
            if not is_called and (is_known(*inputs(atom)) or not need.is_given):
                yield from self._computed(need, atom, is_last_try)
            return
        is_settled = (is_called and own.is_functional) or (is_assumed and not own.is_defined)
        if is_settled and not (self.hopes and self.host.shapes.focus(atom) is None):
            return
        for lemma in self._lemmas:
            if lemma.statement.head.op is own and (not need.is_given or Use.AS_A_FACT in lemma.use):
                yield from self._by(need, atom, lemma.statement, lemma, above)
        if need.is_given:
            return
        shapes = self.host.shapes
        if self.hopes and shapes.is_recursive(own) and shapes.focus(atom) is not None:
            self._assumed.append(atom)
            self.notes.assumed.append([self.atom(each) for each in self._assumed])
            yield
        elif own.needs is not None:
            yield from self._universal(need, atom, is_last_try)
        elif not self._is_endless(atom):
            for rule in sorted(shapes.rules(atom), key=lambda each: each not in self.host.likely):
                yield from self._by(need, atom, rule, None, above)

    def _is_endless(self, atom: App) -> bool:
        """Whether its rules would make up one term after another."""
        shapes = self.host.shapes
        if is_known(*inputs(atom)) or (is_plug(atom) and not is_unknown(atom.args[1])):
            return False
        focus = shapes.focus(atom)
        return focus is not None and is_unknown(focus) and shapes.is_recursive(predicate_of(atom))

    def _computed(self, need: Need, atom: App, is_last_try: bool) -> Iterator[None]:
        own = predicate_of(atom)
        found = self.facts.outcome(own, atom.args[:-1])
        if isinstance(found, Var | App):
            if self.unify_all([found], atom.args[-1:]):
                yield
        elif found is False:
            return
        elif self.hopes:
            yield
        elif is_known(*atom.args[:-1]):
            if is_sort_test(own) and own.sort:
                self._is_quiet = False
                self._note_sort(atom.args[0], own.sort)
            elif isinstance(found, Question):
                self.notes.questions[found] = None
        elif not is_last_try:
            self._delayed.append(need)
            yield

    def _universal(self, need: Need, atom: App, is_last_try: bool) -> Iterator[None]:
        own = predicate_of(atom)
        if self.hopes:
            yield
        elif is_known(atom):
            need.by = self.host.introduce(atom)
            if need.by is not None:
                yield
            elif own.opposite is not None:
                self.notes.questions[Question(own, atom.args, BOOL)] = None
        elif not is_last_try:
            self._delayed.append(need)
            yield

    def _by(
        self, need: Need, atom: App, rule: Statement, lemma: Lemma | None, above: tuple[App, ...]
    ) -> Iterator[None]:
        self._budget.spend(2)
        mark, values = self.mark(), self.unknowns(rule.variables)
        head = terms.instance(rule.head, values)
        premises = self.needs(rule, values, lemma.given if lemma else 0)
        early = lemma.given if lemma and lemma.joins_lists else 0
        for _ in self.solve(premises[:early], above):
            inner = self.mark()
            noted = len(self.notes.blocked)
            is_match = self.unify_all(head.args, atom.args, quietly=lemma is not None)
            for name in list(self.notes.blocked)[noted:]:
                if name in inputs(atom) and name == self.host.shapes.focus(atom):
                    del self.notes.blocked[name]  # that it is the focus says more
            if is_match:
                for _ in self.solve(premises[early:], above):
                    need.by, need.values, need.premises = rule, list(values.values()), premises
                    if lemma is None or self.is_admitted(lemma, need):
                        yield
            self.undo(inner)
        self.undo(mark)

    def needs(self, statement: Statement, values: terms.Values, given: int) -> list[Need]:
        premises = [terms.instance(atom, values) for atom in statement.premises]
        return [Need(atom, index < given) for index, atom in enumerate(premises)]

    def is_admitted(self, lemma: Lemma, need: Need) -> bool:
        values = [self.resolved(value) for value in need.values]
        return self.host.admits(lemma, values, [self.height(each) for each in need.premises])

    def height(self, need: Need) -> Height | None:
        if isinstance(need.by, Statement):
            return checker.derived_height(need.by, [self.height(each) for each in need.premises])
        return self.sequent.heights.get(self.atom(need.atom))

    def finish(self, *needs: Need) -> bool:
        """Gives every unknown of a solution a value, and shows what was put off."""
        done = 0
        while done < len(self._delayed) or self._settle(needs):
            if done == len(self._delayed):
                continue
            need, done = self._delayed[done], done + 1
            if not self._first(need):
                self._align(self.atom(need.atom))
                self._settle([need])
                if not self._first(need):
                    return False
        return is_known(*self._terms(needs))

    def _first(self, need: Need) -> bool:
        """Keeps the first way to show an atom, if there is one without putting it off again."""
        atom, mark = self.atom(need.atom), self.mark()
        if atom.op is SAME and _is_open(*atom.args):
            return False
        # The generator is left where it yielded, so its bindings stay.
        if next(self._show(need, (), is_last_try=True), False) is None:
            return True
        self.undo(mark)
        return False

    def _align(self, atom: App) -> None:
        """Guesses that a name is paired with the same thing wherever it stands in an atom."""
        nodes = [t for t in terms.subterms(*atom.args) if isinstance(t, App) and len(t.args) > 1]
        for node in (each for each in nodes if not is_known(each.args[-1])):
            for other in nodes:
                if other.op is node.op and other.args[-2] == node.args[-2] and is_known(other):
                    mark = self.mark()
                    if not self.unify_all(node.args[-1:], other.args[-1:], quietly=True):
                        self.undo(mark)
                    break

    def _terms(self, needs: Sequence[Need]) -> Iterator[Term]:
        for need in needs:
            yield self.atom(need.atom)
            if isinstance(need.by, Statement):
                yield from map(self.resolved, need.values)
                yield from self._terms(need.premises)

    def _settle(self, needs: Sequence[Need]) -> bool:
        """Gives any value to the unknowns that are left, and says whether there were some."""
        size = len(self._bound)
        for name in filter(is_unknown, terms.variables(*self._terms(needs))):
            own = [v for v in self.sequent.origin if isinstance(v, Var) and v.sort is name.sort]
            if (value := own[0] if own else inhabitant(name.sort)) is not None:
                self._bound[name] = value
        return len(self._bound) > size

    def evidence(self, need: Need) -> Evidence:
        if isinstance(need.by, Statement):
            values = tuple([self.resolved(value) for value in need.values])
            return Instance(need.by, values, tuple([self.evidence(each) for each in need.premises]))
        return need.by if isinstance(need.by, Introduction) else None


def _differ(these: Sequence[Term], those: Sequence[Term]) -> bool:
    """A quick look for a reason why unifying two rows would fail."""
    for left, right in zip(these, those, strict=False):
        if isinstance(left, Var):
            if left.number >= 0 and left != right and not is_computed(right):
                if left.sort is None or not left.sort.within(INT):
                    return True
        elif isinstance(right, App) and terms.roots_clash(left, right):
            return True
    return False


def _is_open(*found: Term) -> bool:
    """Whether one is computed from an unknown, so that its form says nothing yet."""
    return any(
        isinstance(term, App)
        and (
            (term.op is terms.APPEND and is_unknown(term.args[0]))
            or (type(term.op) is terms.Polynomial and not is_known(term))
        )
        for term in found
    )
