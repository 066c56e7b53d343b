"""Conjectures how two semantics correspond on one sort of syntax, in both directions.

The *source* is what a stuck goal asks about a term. The *target* is what the hypotheses say of the
same term: a relation, perhaps after a compiler or a function that returns a function. All that the
target is given besides the source's own inputs is its *context*: the code that follows, the stack
below, a continuation. Samples show what the target gives, or what is left to do in its context.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from lambda_machine.core.sorts import ANY_LIST, NOTHING, Sort
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.statements import SAME, predicate_of
from semantics.verify.proof.kernel.terms import App, Term, Var, has_sort
from semantics.verify.proof.search import general, steps
from semantics.verify.proof.search.book import Book
from semantics.verify.proof.search.goals import Need, Notes, Search, is_known
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.prover import Position
from semantics.verify.proof.search.samples import Pattern, Sample, kind, samples
from semantics.verify.proof.search.shapes import (
    Generalizer,
    Shapes,
    inputs,
    is_record,
    outputs,
    slots_of,
    statement,
)

_HOPES = 4  # ways to show a goal that are looked at for the calls that they assume


class Outcome(NamedTuple):
    """If the source gives `results`, the target `gives` some outputs, or goes on as `rest`."""

    results: tuple[Term, ...]
    gives: dict[Var, Term]
    rest: Sequence[App]
    unexplained: Sequence[Var]


@dataclass
class Link:
    """A source and a target over the same variables."""

    source: list[App]
    target: list[App]
    subject: Var
    outcomes: list[Outcome]
    # Whether the source stands under a `not` in its own rules. Each direction then needs the other,
    # and the one induction that they share is on the term.
    denies_itself: bool

    def measure(self, chain: Sequence[App]) -> Sequence[int | Var]:
        if self.denies_itself:
            return [self.subject]
        return [len(chain) - 1, 0] if len(chain) > 1 else [0]

    @property
    def title(self) -> tuple[str, str]:
        return predicate_of(self.source[0]).name, predicate_of(self.target[0]).name

    def giving(self, results: Sequence[Term]) -> list[App]:
        return [*self.source[:-1], App(self.source[-1].op, (*inputs(self.source[-1]), *results))]


def linked(position: Position, notes: Notes) -> bool:
    """Adds the lemmas of a new link, if that from the target to the source can be proved."""
    book, shapes, user = position.book, position.shapes, position.branch.lemma
    if user.converse is None:
        return False
    branch = position.branch
    found = [each for each in branch.open if each.height is not None]
    found.sort(key=lambda each: each.number in branch.settled)
    atoms = [each.atom for each in found]
    targets = [_chain(shapes, atom, atoms) for atom in atoms if _is_call(shapes, atom)]
    steps_taken = {shapes.step_of(each) for each in book.theory.predicates}
    hoped = _hoped(position) if targets else []
    for whole in sorted(targets, key=len, reverse=True):
        subject = shapes.focus(whole[0])
        sources = [
            _chain(shapes, atom, assumed)
            for assumed in hoped
            for atom in assumed
            if _is_call(shapes, atom) and shapes.focus(atom) == subject and is_known(*inputs(atom))
            if not shapes.step_of(predicate_of(atom)) and atom.op not in steps_taken
        ]
        for target in (whole[:size] for size in range(len(whole), 0, -1) if sources and subject):
            source = max(sources, key=len)
            assert subject is not None
            if source[0].op is target[0].op or not book.is_new(
                book.under_way[0], subject.sort, *[a.op for a in (*source, *target)]
            ):
                continue
            for link in _links(shapes, source, target, subject):
                added = list(_backwards(book, link, user))
                user.scope += added
                if link.denies_itself:
                    user.scope += _forwards(book, link, user)
                    user.converse += user.scope[user.scope.index(added[0]) :]
                if book.establish(added[-1]):
                    user.converse += () if link.denies_itself else _forwards(book, link, user)
                    return True
                del user.scope[user.scope.index(added[0]) :]
    return False


def _is_call(shapes: Shapes, atom: App) -> bool:
    own, subject = predicate_of(atom), shapes.focus(atom)
    is_syntax = subject is not None and own is not shapes.theory.apply
    return is_syntax and own.relation is not None and own.name != "if" and shapes.is_recursive(own)


def _chain(shapes: Shapes, first: App, atoms: Sequence[App]) -> list[App]:
    """A call, and each that applies or runs what the one before it gave."""
    chain = [first]
    for last in chain:
        for atom in atoms:
            own = predicate_of(atom)
            if atom not in chain and shapes.focus(atom) in outputs(last):
                if own is shapes.theory.apply or shapes.is_runner(own):
                    chain.append(atom)
                    break
    return chain


def _hoped(position: Position) -> list[list[App]]:
    sequent = position.sequent
    search = Search(position, sequent, position.lemmas, hopes=True)
    for atoms in sequent.alternatives:
        values = search.unknowns(sequent.unknowns)
        needs = []
        for atom in (terms.instance(each, values) for each in atoms if each.op is not SAME):
            free = search.unknowns([position.book.theory.var(None) for _ in outputs(atom)])
            needs.append(Need(App(atom.op, (*inputs(atom), *free.values()))))
        mark = search.mark()
        for _ in islice(search.solve(needs if sequent.bound is None else needs[:-1]), _HOPES):
            pass
        search.undo(mark)
    return search.notes.assumed


def _links(shapes: Shapes, source: list[App], target: list[App], subject: Var) -> Iterator[Link]:
    """Two constants that are alike may be one input, or may be alike by chance."""
    constants = {t for a in source for t in _leaves(inputs(a)) if not terms.variables(t)}
    for unshared in [set(), constants] if constants else [constants]:
        carriers = [
            name
            for atom in (*source[:-1], *target[:-1])
            for name in terms.variables(*outputs(atom))
        ]
        widened = Generalizer(shapes, [subject, *carriers])
        ours = [*map(widened.atom, source[:-1]), widened.call(source[-1])]
        shared = {term: name for term, name in widened.names.items() if term not in unshared}
        theirs = _target(shapes, target, shared, widened.kept)
        own = terms.variables(*ours)
        passed = terms.variables(*[arg for atom in theirs for arg in outputs(atom)])
        context = [
            name for name in terms.variables(*theirs) if name not in own and name not in passed
        ]
        name = widened.names[subject]
        assert isinstance(name, Var)
        link = Link(ours, theirs, name, [], shapes.denies_itself(predicate_of(ours[0])))
        if found := samples(shapes, ours, theirs, context):
            link.outcomes = _outcomes(shapes, link, found)
        if link.outcomes:
            yield link


def _leaves(found: Sequence[Term]) -> Iterator[Term]:
    for term in found:
        yield from _leaves(term.args) if isinstance(term, App) and is_record(term) else [term]


def _target(
    shapes: Shapes, target: Sequence[App], shared: dict[Term, Term], kept: set[Var]
) -> list[App]:
    """With a variable of its own in each place of the context."""
    var, names = shapes.theory.var, dict(shared)
    has_rest = False  # whether a compiler was given the code that follows

    def widen(term: Term, sort: Sort | None, is_run: bool) -> Term:
        nonlocal has_rest
        if isinstance(term, Var) and term in kept:
            name = names.setdefault(term, var(term.sort, term.name))
            is_code = is_run and term not in shared and has_sort(term, ANY_LIST)
            return (
                terms.append(name, var(shapes.general_sort(term, sort)))
                if is_code and not has_rest
                else name
            )
        if term in shared:
            return shared[term]
        if isinstance(term, App) and (is_record(term) or kept & terms.variables(term).keys()):
            if term.op is terms.APPEND and not kept & terms.variables(term.args[1]).keys():
                return terms.append(
                    widen(term.args[0], sort, False), widen(term.args[1], sort, False)
                )
            if term.op is terms.APPEND:  # the code of a later part is only more code
                return terms.append(
                    widen(term.args[0], sort, False), var(shapes.general_sort(term, sort))
                )
            slots = slots_of(term, sort)
            return App(
                term.op, tuple([widen(a, s, is_run) for a, s in zip(term.args, slots, strict=True)])
            )
        has_rest |= not is_run and bool(has_sort(term, ANY_LIST)) and is_code_like(term)
        return var(shapes.general_sort(term, sort))

    def is_code_like(term: Term) -> bool:
        sorts = [
            s for atom in target[:-1] for s in predicate_of(atom).sorts[predicate_of(atom).inputs :]
        ]
        return any(has_sort(term, sort) for sort in sorts) or any(
            s is None or s is NOTHING or s is ANY_LIST for s in sorts
        )

    found = []
    for atom in target:
        own, slots = predicate_of(atom), list(shapes.slots(atom))
        is_last = atom is target[-1]
        given = [
            widen(*each, is_last and len(target) > 1 and shapes.is_runner(own))
            for each in slots[: own.inputs]
        ]
        if not is_last:
            results = [widen(*each, False) for each in slots[own.inputs :]]
        elif shapes.step_of(own):  # a run that is stuck ends too, so the form of the end matters
            ending = {v: var(v.sort, v.name) for v in terms.variables(*outputs(atom))}
            results = [terms.substitute(arg, ending) for arg in outputs(atom)]
        else:
            results = list(outputs(Generalizer(shapes).call(atom)))
        found.append(own(*given, *results))
    return found


def _outcomes(shapes: Shapes, link: Link, found: Sequence[Sample]) -> list[Outcome]:
    """One for all the samples if that accounts for each result, or else one for each kind."""
    whole, is_exact = _outcome(shapes, link, found, is_grouped=False)
    if whole is not None and is_exact:
        return [whole]
    groups: dict[object, list[Sample]] = {}
    for sample in found:
        key = tuple(
            [kind(terms.substitute(arg, sample.values)) for arg in outputs(link.source[-1])]
        )
        groups.setdefault(key, []).append(sample)
    apart = [_outcome(shapes, link, group, is_grouped=True) for group in groups.values()]
    kept = [each for each, _ in apart if each is not None]
    if len(kept) == len(apart) and (len(kept) > 1 or apart[0][1]):
        if whole is None or sum(len(each.unexplained) for each in kept) < len(kept) * len(
            whole.unexplained
        ):
            return kept
    if whole is None:
        return []
    shown = terms.variables(*whole.gives.values(), *whole.rest)
    return [whole] if shown.keys() & terms.variables(*whole.results).keys() else []


def _outcome(
    shapes: Shapes, link: Link, found: Sequence[Sample], is_grouped: bool
) -> tuple[Outcome | None, bool]:
    """And whether every result of the source shows in the target."""
    last, results = link.target[-1], list(terms.variables(*outputs(link.source[-1])))
    ends = list(terms.variables(*outputs(last)))
    rests = [sample.rest for sample in found if sample.rest]
    if len({tuple([atom.op for atom in sample.rest]) for sample in found}) > 1:
        return None, False
    known = [
        n
        for n in terms.variables(*link.source, *link.target)
        if n not in results and (rests or n not in ends)
    ]
    pattern = Pattern(shapes, known, found)
    forms = tuple([pattern.result(pattern.column(name), name.sort, is_grouped) for name in results])
    rest, gives = [], {}
    for calls in zip(*rests, strict=True):
        own = predicate_of(calls[0])
        columns = [[each.args[index] for each in calls] for index in range(own.arity)]
        rest.append(own(*map(pattern.explained, columns, shapes.declared(own))))
    if not rests:
        gives = {name: pattern.explained(pattern.column(name), name.sort) for name in ends}
    shown = terms.variables(*gives.values(), *rest)
    return Outcome(forms, gives, rest, pattern.unexplained), all(
        n in shown for n in pattern.results
    )


def _backwards(book: Book, link: Link, user: Lemma) -> Iterator[Lemma]:
    """What the source gives, and what is left to do, wherever the target holds. It comes last."""
    alternatives, target = [], link.target
    for outcome in link.outcomes:
        atoms = link.giving(outcome.results)
        same: dict[Var, Term] = {}
        for name, value in outcome.gives.items():
            if (
                isinstance(value, Var)
                and value not in same
                and value not in terms.variables(*target)
                and (has_sort(name, value.sort) or value in outcome.results)
            ):
                same[value] = name
            elif value not in outcome.unexplained:
                atoms.append(SAME(name, value))
        alternatives.append([terms.instance(a, same) for a in (*atoms, *outcome.rest)])
    is_bounded = all(outcome.rest for outcome in link.outcomes)
    unshared = [
        arg
        for atom in link.source
        for arg in inputs(atom)
        if not any(arg in outputs(a) for a in link.source)
    ]
    title = "`{1}` gives what `{0}` gives".format(*link.title)
    made = statement(title, target, alternatives, link.measure(target), unshared, is_bounded)
    is_whole = terms.variables(*unshared).keys() <= terms.variables(*target).keys()
    is_small_step = steps.is_structural(book.shapes, target[-1]) and not is_bounded
    if is_small_step:
        yield from steps.endings(
            book, link.giving(link.outcomes[0].results), target[-1], link.outcomes[0].gives, user
        )
    use = Use.EAGERLY if is_whole else Use.ON_DEMAND
    lemma = Lemma(made, use, len(target), user.scope, 0, not is_small_step, converse=user.converse)
    if made.is_horn and len(target) > 1:  # a helper's call may be one of the target's in disguise
        yield replace(lemma, use=Use.BACKWARDS, given=len(target) - 1)
    yield lemma


def _forwards(book: Book, link: Link, user: Lemma) -> Iterator[Lemma]:
    """What the target does wherever the source holds."""
    assert user.converse is not None
    shapes, source, (*before, last) = book.shapes, link.source, link.target
    name, results = "`{}` gives what `{}` gives".format(*link.title), outputs(source[-1])

    def lemma(
        title: str,
        premises: Sequence[App],
        cases: Sequence[Sequence[App]],
        more: Sequence[Term],
        use: Use,
    ) -> Lemma:
        made = statement(title, premises, cases, link.measure(source), more)
        return Lemma(made, use, len(source), user.converse or scope, 0, converse=user.scope)

    def forms(outcome: Outcome) -> list[App]:
        return list(map(SAME, results, outcome.results))

    scope = user.converse
    for index, atom in enumerate(before):
        title = f"`{predicate_of(atom).name}` has a result"
        made = statement(
            title, before[:index], [[atom]], [0 if index else link.subject], inputs(atom)
        )
        if not general.offer(book, Lemma(made, Use.ON_DEMAND, index)):
            yield lemma(title, [*source, *before[:index]], [[atom]], inputs(atom), Use.ON_DEMAND)
    own, rests = predicate_of(last), [outcome.rest for outcome in link.outcomes]
    stays = all([atom.op for atom in rest] == [own] for rest in rests)
    if shapes.step_of(own) or (
        stays and shapes.is_runner(own) and any(o.unexplained for o in link.outcomes)
    ):
        yield from steps.chaining(book, own)
        ends = [
            inputs(o.rest[0]) if o.rest else outputs(terms.instance(last, o.gives))
            for o in link.outcomes
        ]
        cases = [
            [*forms(o), steps.reaching(book, last, end)]
            for o, end in zip(link.outcomes, ends, strict=True)
        ]
        yield _simplified(lemma(name, [*source, *before], cases, inputs(last), Use.ON_DEMAND))
    elif not any(rests):
        cases = [
            [*forms(outcome), terms.instance(last, outcome.gives)] for outcome in link.outcomes
        ]
        is_whole = terms.variables(*inputs(last)).keys() <= terms.variables(*source, *before).keys()
        found = _simplified(
            lemma(
                name,
                [*source, *before],
                cases,
                inputs(last),
                Use.EAGERLY if is_whole else Use.ON_DEMAND,
            )
        )
        yield replace(found, given=len(source) + len(before)) if is_whole else found
    else:
        title = f"the results of `{link.title[0]}`"
        kinds = lemma(title, source, list(map(forms, link.outcomes)), (), Use.FORWARDS)
        yield from [kinds] if _simplified(kinds).statement.alternatives != ((),) else ()
        for outcome in link.outcomes:
            premises = [*link.giving(outcome.results), *before, *outcome.rest]
            head = terms.instance(last, outcome.gives)
            found = lemma(name, premises, [[head]], [head], Use.BACKWARDS)
            yield replace(found, given=len(source) + len(before))


def _simplified(lemma: Lemma) -> Lemma:
    """Without the equations that only give a result another name."""
    own, alternatives = lemma.statement, []
    for atoms in own.alternatives:
        same = {
            atom.args[1]: atom.args[0]
            for atom in atoms
            if atom.op is SAME
            and isinstance(atom.args[1], Var)
            and has_sort(atom.args[0], atom.args[1].sort)
        }
        renamed = [terms.instance(atom, same) for atom in atoms]
        alternatives.append(
            tuple([a for a in renamed if a.op is not SAME or a.args[0] != a.args[1]])
        )
    return replace(lemma, statement=replace(own, alternatives=tuple(alternatives)))
