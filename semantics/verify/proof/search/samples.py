"""Runs two relations on small terms with symbols in them, to see how their results correspond."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, product
from typing import NamedTuple

from grammars.support import budget
from grammars.terms.trees import Constructor, Kind
from lambda_machine.core.sorts import ANY_LIST, BOOL, INT, STR, Sort
from semantics.verify.proof.kernel import inference, terms
from semantics.verify.proof.kernel.primitives import Facts
from semantics.verify.proof.kernel.sequents import Hypothesis, Sequent
from semantics.verify.proof.kernel.statements import Statement, predicate_of
from semantics.verify.proof.kernel.terms import App, Term, Var, has_sort
from semantics.verify.proof.search.goals import Need, Search
from semantics.verify.proof.search.shapes import Shapes, is_record, slots_of

_SAMPLES = 2  # for each rule of the source
_MOST = 0.7  # of the samples; in the rest two results may be one for reasons that need cases
_STEPS = 2500  # of the search for those; a loop may have no end of them


class Sample(NamedTuple):
    """What the variables became, and the calls that were left to do."""

    values: dict[Var, Term]
    rest: tuple[App, ...]
    facts: Facts


def samples(
    shapes: Shapes, source: Sequence[App], target: Sequence[App], context: Sequence[Var]
) -> list[Sample]:
    """Each run stops where it would have to look at one of the `context` variables."""
    atoms = (*source, *target)
    joint = Statement("", tuple(terms.variables(*atoms)), atoms, ())
    start = inference.start(joint, shapes.theory.has_binders)
    if start is None:
        return []
    places, found = [joint.variables.index(name) for name in context], []
    first = next(each for each in start.hypotheses if each.height == (0, 0))
    for _, case in inference.inversion(start, first):
        runs = _Runs(shapes, places, len(source), budget.current().steps + _STEPS)
        for end, rest in islice(runs.ends(case, {first.number}), _SAMPLES):
            found.append(
                Sample(dict(zip(joint.variables, end.origin, strict=True)), rest, end.facts)
            )
    return found


class _Runs(NamedTuple):
    """Inverts every hypothesis, the simplest rules first. `context` has places in an origin."""

    shapes: Shapes
    context: Sequence[int]
    sources: int  # how many of the first premises are the source's
    last_step: int

    def ends(self, sequent: Sequent, done: set[int]) -> Iterator[tuple[Sequent, tuple[App, ...]]]:
        context = {sequent.origin[index] for index in self.context}
        if budget.current().steps > self.last_step or not all(isinstance(t, Var) for t in context):
            return
        left = [
            h
            for h in sequent.hypotheses
            if h.number not in done and predicate_of(h.atom).cases is not None
        ]
        if not all(predicate_of(each.atom).rules for each in left):
            return  # a substitution in a term that is not known could give anything
        rest: list[App] = []  # a call that waits, and those that apply what it gives
        while more := [h.atom for h in left if h.atom not in rest and self._waits(h.atom, context)]:
            rest += more
            context |= {atom.args[-1] for atom in more if atom.op is self.shapes.theory.apply}
        ready = [each for each in left if each.atom not in rest]
        if not ready:
            is_chain = all(first.args[-1] == second.args[0] for first, second in pairwise(rest))
            if is_chain and not _is_denied(self.shapes, sequent):
                yield sequent, tuple(rest)
            return
        chosen = min(ready, key=self._rank)
        for _, case in sorted(
            inference.inversion(sequent, chosen), key=lambda each: _calls(each[0])
        ):
            yield from self.ends(case, done | {chosen.number})

    def _waits(self, atom: App, context: set[Term]) -> bool:
        if atom.op is self.shapes.theory.apply:
            return atom.args[0] in context
        demands = self.shapes.demands(atom)
        return any(
            isinstance(form, tuple) for name in demands if name in context for form in demands[name]
        )

    def _rank(self, hypothesis: Hypothesis) -> tuple[bool, ...]:
        """What is ready comes first, and then the source makes up a term."""
        _, atom, height = hypothesis
        own, is_open = predicate_of(atom), self.shapes.focus(atom) is not None
        is_driven = own is self.shapes.theory.apply or self.shapes.is_runner(own)
        return (
            is_open,
            is_open and is_driven,
            height is None or height.premise >= self.sources,
            is_driven,
        )


@dataclass
class _RulesAlone:
    """The host of a search that has no lemmas, and proves no `not`."""

    shapes: Shapes
    likely: frozenset[Statement] = frozenset()

    def admits(self, *_: object) -> bool:
        return False

    def introduce(self, atom: App) -> None:
        return None


def _is_denied(shapes: Shapes, sequent: Sequent) -> bool:
    """Whether a `not` among its hypotheses is plainly false, so that it stands for no run."""
    search = Search(_RulesAlone(shapes), sequent, ())
    for atom in sequent.heights:
        if (opposite := predicate_of(atom).opposite) is not None:
            for _ in search.solve([Need(App(opposite, atom.args))]):
                return True
    return False


def _calls(rule: Statement) -> int:
    return sum(predicate_of(atom).cases is not None for atom in rule.premises)


class Pattern:
    """Terms over some variables that describe a whole set of samples."""

    def __init__(self, shapes: Shapes, known: Sequence[Var], found: Sequence[Sample]) -> None:
        self.shapes, self.samples = shapes, found
        self.columns = {name: self.column(name) for name in known}
        self.results: list[Var] = []  # the variables that stand for the source's outputs
        self.unexplained: list[Var] = []

    def column(self, name: Var) -> list[Term]:
        return [sample.values[name] for sample in self.samples]

    def result(self, column: list[Term], sort: Sort | None, is_grouped: bool) -> Term:
        """The form that some outputs share, with a new variable for each part."""
        first = column[0]
        if isinstance(first, App) and all(isinstance(t, App) and t.op is first.op for t in column):
            is_data = isinstance(first.op, Constructor) and first.op.kind is not Kind.FUNCTION
            if is_record(first) or (is_grouped and (is_data or has_sort(first, BOOL))):
                parts = zip(_transposed(column), slots_of(first, sort), strict=True)
                inner = is_grouped and is_record(first)
                return App(first.op, tuple([self.result(c, s, inner) for c, s in parts]))
        kinds = {kind(term) for term in column}
        if is_grouped and len(kinds) == 1 and isinstance(only := kinds.pop(), Sort):
            sort = only
        name = self.shapes.theory.var(sort or self.shapes.least_sort(column))
        self.results.append(name)
        self.columns = {name: column, **self.columns}
        return name

    def explained(self, column: list[Term], sort: Sort | None) -> Term:
        """A term over the variables so far, or else a new variable, that has these values."""
        matches = {
            name: sum(
                s.facts.same(a, b) is True
                for s, a, b in zip(self.samples, values, column, strict=True)
            )
            for name, values in self.columns.items()
        }
        for name in (name for name in matches if matches[name] == len(column)):
            return name
        for kind_, join in ((ANY_LIST, terms.append), (INT, _added)):
            names = [n for n, own in self.columns.items() if has_sort(n, kind_)]
            for a, b in product(names, repeat=2) if all(has_sort(t, kind_) for t in column) else ():
                if list(map(join, self.columns[a], self.columns[b])) == column:
                    return join(a, b)
        first = column[0]
        if isinstance(first, App) and not terms.is_computed(first):
            if all(isinstance(term, App) and term.op == first.op for term in column):
                parts = zip(_transposed(column), slots_of(first, sort), strict=True)
                return App(first.op, tuple([self.explained(*part) for part in parts]))
        for name in (name for name in self.results if matches[name] > _MOST * len(column)):
            return name
        self.unexplained.append(
            name := self.shapes.theory.var(sort or self.shapes.least_sort(column))
        )
        self.columns[name] = column
        return name


def _added(left: Term, right: Term) -> Term:
    return terms.number(terms.plus(terms.as_sum(left), terms.as_sum(right)))


def _transposed(column: Sequence[Term]) -> list[list[Term]]:
    rows = [term.args for term in column if isinstance(term, App)]
    return [list(parts) for parts in zip(*rows, strict=True)]


def kind(term: Term) -> object:
    """What tells one kind of result from another: a constructor, a Boolean, or a sort."""
    if isinstance(term, App) and is_record(term):
        return tuple(map(kind, term.args))
    for sort in (INT, STR):
        if has_sort(term, sort):
            return sort
    if has_sort(term, ANY_LIST) or has_sort(term, terms.ANY_MAP):
        return None
    return term.sort if isinstance(term, Var) else term.op
