"""The lemmas of type soundness: contexts, lists of parts, progress and preservation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from lambda_machine.core.sorts import ANY_LIST, INT, STR, list_of
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.binders import Names
from semantics.verify.proof.kernel.primitives import LOOKUP
from semantics.verify.proof.kernel.statements import (
    SAME,
    Statement,
    is_plug,
    is_sort_test,
    predicate_of,
    sort_test,
)
from semantics.verify.proof.kernel.terms import FALSE, TRUE, App, Term, Var, has_sort
from semantics.verify.proof.search.book import Book
from semantics.verify.proof.search.environments import Environments, Judged
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.shapes import (
    Generalizer,
    inputs,
    outputs,
    statement,
)


@dataclass
class Typing:
    """A typing judgment. `premise` is a use of it in a property, and `closed` one on variables."""

    book: Book
    premise: App
    subject: Var
    closed: App

    def of(self, term: Term) -> App:
        return terms.instance(self.closed, {self.subject: term})


def typing_in(book: Book, premises: Sequence[App]) -> Typing | None:
    """The first premise that gives a term something of another sort, by recursion on the term."""
    shapes = book.shapes
    for atom in premises:
        own, subject = predicate_of(atom), shapes.focus(atom)
        if (
            subject is None
            or not subject.sort
            or not shapes.is_recursive(own)
            or shapes.step_of(own)
        ):
            continue
        others = [arg for arg in atom.args if arg != subject]
        found = [*shapes.declared(own), *own.sorts]
        if (
            subject in atom.args
            and others
            and sum(bool(s and s.meet(subject.sort)) for s in found[: own.arity]) <= 1
        ):
            args = [
                arg
                if arg == subject or (i < own.inputs and not terms.variables(arg))
                else book.theory.var(shapes.general_sort(arg, sort), getattr(arg, "name", ""))
                for i, (arg, sort) in enumerate(shapes.slots(atom))
            ]
            return Typing(book, atom, subject, own(*args))
    return None


def lemmas(typing: Typing) -> list[Lemma]:
    return [*_substitution_lemmas(typing), *_context_lemmas(typing)]


def _substitution_lemmas(typing: Typing) -> list[Lemma]:
    book, own = typing.book, predicate_of(typing.closed)
    for names in book.theory.names.values():
        subject = typing.closed.args.index(typing.subject)
        rules = [r for r in own.rules if _is_name(r.head.args[subject], names)]
        places = [i for i in range(own.inputs) if i != subject]
        if len(rules) == 1 and places and own.arity == 3:
            top = Judged(own, places[0], subject, names.sort)
            if all(isinstance(arg, Var) for arg in rules[0].head.args):
                return list(Environments(book, top, names, rules[0]).lemmas())
    return []


def _is_name(term: Term, names: Names) -> bool:
    return (
        isinstance(term, Var)
        and bool(has_sort(term, STR))
        and bool(names.name_sort.meet(term.sort))
    )


def _lists(typing: Typing) -> Iterator[tuple[App, Var]]:
    """Each premise of a rule that types a list of its parts, for closed terms, with that list."""
    shapes, top, seen = typing.book.shapes, predicate_of(typing.closed), set[object]()
    for rule in top.rules:
        pairs = zip(rule.head.args, typing.closed.args, strict=True)
        closed = {a: b for a, b in pairs if isinstance(a, Var) and isinstance(b, App)}
        parts = terms.variables(rule.head.args[typing.closed.args.index(typing.subject)])
        for atom in (
            a for a in rule.premises if a.op is not top and top in shapes.below(predicate_of(a))
        ):
            items = next(
                (n for n in terms.variables(atom) if n in parts and has_sort(n, ANY_LIST)), None
            )
            if items is not None and atom.op not in seen:
                seen.add(atom.op)
                yield terms.instance(atom, closed), items


def _context_lemmas(typing: Typing) -> list[Lemma]:
    """What is in the hole of a typed term has a type, and so has an item of a typed list."""
    theory, found = typing.book.theory, list[Lemma]()
    part, subjects = theory.var(None, "r"), [(typing.closed, typing.subject), *_lists(typing)]
    others = {name: theory.var(name.sort) for name in terms.variables(*outputs(typing.closed))}
    for own in [each for each in theory.predicates if each.rules and is_plug(each.rules[0].head)]:
        for typed, whole in subjects:
            if any(
                isinstance(r.head.args[0], App)
                and has_sort(r.head.args[0], whole.sort) is not False
                for r in own.rules
            ):
                premises = [own(whole, theory.var(None, "E"), part), typed]
                conclusion = [[terms.instance(typing.of(part), others)]]
                made = statement("a part in a hole has a type", premises, conclusion, [0])
                found.append(Lemma(made, Use.FORWARDS, 2, found))
    for typed, items in subjects[1:]:
        item, index = theory.var(typing.subject.sort), theory.var(INT, "i")
        for types, type_ in product(
            [n for n in terms.variables(typed) if n != items],
            terms.variables(*outputs(typing.closed)),
        ):
            conclusion = [[LOOKUP(items, index, item), typing.of(item)]]
            made = statement(
                "an item has the type at its place",
                [typed, LOOKUP(types, index, type_)],
                conclusion,
                [0],
            )
            found.append(Lemma(made, Use.EAGERLY, 2))
    return found


def with_lists(typing: Typing, progress: Lemma) -> Lemma:
    """A lemma of progress, which may now use those for lists, as they may use it."""
    if any(any(_steps_in(typing, a)) for each in progress.statement.alternatives for a in each):
        # The type of a redex says nothing of whether there is a step.
        progress.scope = [e for e in progress.scope if not any(map(is_plug, e.statement.premises))]
    own = [progress, *progress.scope]
    progress.scope = [*progress.scope, *_list_progress(typing, progress.statement, own)]
    return progress


def _list_progress(typing: Typing, progress: Statement, scope: list[Lemma]) -> Iterator[Lemma]:
    """The items of a typed list are values, or a rule for contexts applies to one of them."""
    theory = typing.book.theory
    atoms = [atom for each in progress.alternatives for atom in each]
    steps = [step for atom in atoms for step in _steps_in(typing, atom)]
    plugs = [own for own in theory.predicates if own.rules and is_plug(own.rules[0].head)]
    for (typed, items), plug, step in product(_lists(typing), plugs, steps[:1]):
        passed = [
            r.head.args[0].args[0]
            for r in plug.rules
            if r.premises[:1]
            and r.premises[0].op is plug
            and isinstance(r.head.args[0], App)
            and r.head.args[0].op is terms.CONS
        ]
        tests = [predicate_of(atom).sort for atom in atoms if is_sort_test(predicate_of(atom))]
        values = next(
            filter(None, [*tests, *(name.sort for name in terms.variables(*passed))]), None
        )
        if values is None or not any(has_sort(r.head.args[0], ANY_LIST) for r in plug.rules):
            continue
        cases = [[sort_test(list_of(values))(items, TRUE)]]
        for rule in predicate_of(step).rules:
            fresh: dict[Var, Term] = {
                name: theory.var(name.sort, name.name) for name in rule.variables
            }
            premises = [terms.instance(atom, fresh) for atom in rule.premises]
            if splits := [atom for atom in premises if is_plug(atom)]:
                wholes = {
                    splits[0].args[0]: items,
                    **{a.args[0]: theory.var(items.sort) for a in splits[1:]},
                }
                cases.append(
                    [plug(wholes[a.args[0]], *a.args[1:]) if a in splits else a for a in premises]
                )
        yield Lemma(statement("progress for a list", [typed], cases, [0]), Use.FORWARDS, 1, scope)


def step_lemmas(typing: Typing, claim: Statement, scope: list[Lemma]) -> list[Lemma]:
    """Progress and preservation as the textbook has them, for a claim that says it another way."""
    book = typing.book
    shapes, theory = book.shapes, book.theory
    atoms = [*claim.premises, *(atom for each in claim.alternatives for atom in each)]
    steps = [step for atom in atoms for step in _steps_in(typing, atom)]
    if not steps:
        return []
    first, subject = steps[0], typing.subject
    own = shapes.step_of(predicate_of(first)) or predicate_of(first)
    general = Generalizer(shapes, [subject])
    general.names[subject] = subject
    step = general.call(own(*first.args))
    moved = len(outputs(step))
    fresh = {v: theory.var(v.sort, v.name) for v in terms.variables(*inputs(step)[-moved:])}
    target = [terms.substitute(arg, fresh) for arg in inputs(step)[-moved:]]
    found: list[Lemma] = []
    if subject in fresh:
        kept = [[*map(SAME, outputs(step), target), typing.of(fresh[subject])]]
        for result, form in zip(outputs(step), target, strict=True):
            if form == fresh[subject] and has_sort(result, subject.sort):
                kept = [[typing.of(result)]]
        ends = {
            outputs(rule.head): None
            for rule in own.rules
            if not any(map(terms.variables, outputs(rule.head)))
        }
        errors = [
            list(map(SAME, outputs(step), end))
            for end in ends
            if not all(
                has_sort(a, getattr(b, "sort", None)) for a, b in zip(end, target, strict=True)
            )
        ]
        for each in dict.fromkeys(
            [
                own,
                *(
                    predicate_of(a)
                    for a in claim.premises
                    if shapes.step_of(predicate_of(a)) is own
                ),
            ]
        ):
            premises = [each(*step.args), typing.closed]
            name = "preservation" if each is own else "preservation over many steps"
            found.append(
                Lemma(
                    statement(name, premises, kept + errors, [0]), Use.EAGERLY, 2, [*scope, *found]
                )
            )
            if each.relation and each.relation.closure and each.relation.closure.to_the_end:
                (stops,) = each.rules[0].premises
                ending = App(stops.op, (*inputs(step)[:-moved], *outputs(step)))
                found.append(
                    Lemma(
                        statement(
                            "a run ends where there is no step", premises[:1], [[ending]], [0]
                        ),
                        Use.EAGERLY,
                        1,
                    )
                )
    if len(finals := [*_finals(typing, claim), [step]]) == 1:
        return found
    progress = statement("progress", [typing.closed], finals, [0], inputs(step))
    return [*found, with_lists(typing, Lemma(progress, Use.FORWARDS, 1, scope))]


def _steps_in(typing: Typing, atom: App) -> Iterator[App]:
    """The steps from the typed term that an atom speaks of, perhaps under `not`."""
    own, shapes = predicate_of(atom), typing.book.shapes
    if own.gives is not None:
        for rule in predicate_of(own.gives.premises[0]).rules:
            given = dict(zip(rule.head.args, atom.args, strict=True))
            for inner in rule.premises:
                yield from _steps_in(typing, terms.instance(inner, given))  # type: ignore[arg-type]
    elif own.relation and own is not typing.premise.op and not own.is_functional and outputs(atom):
        if typing.subject in terms.variables(*inputs(atom)) and own.inputs >= len(outputs(atom)):
            if any(shapes.declared(own)[own.inputs :]):
                yield atom


def _last_terms(typing: Typing, claim: Statement) -> list[Var]:
    """The term that a claim says is finished or takes a step: the end of its run, or the start."""
    shapes, sort = typing.book.shapes, typing.subject.sort
    runs = [atom for atom in claim.premises if shapes.step_of(predicate_of(atom))]
    ends = [
        v for atom in runs for v in terms.variables(*outputs(atom)) if sort and sort.meet(v.sort)
    ]
    return ends[:1] or [typing.subject]


def _finals(typing: Typing, claim: Statement) -> Iterator[list[App]]:
    """The ways in which a claim lets a term be finished, with the premises that it denies."""
    (last,) = _last_terms(typing, claim)
    own = replace(typing, subject=last)
    found = [list(atoms) for atoms in claim.alternatives]
    for atom in claim.premises:
        predicate = predicate_of(atom)
        if predicate.opposite is not None:
            found.append([App(predicate.opposite, atom.args)])
        elif atom.args[-1:] == (FALSE,) and (predicate.is_functional or is_sort_test(predicate)):
            found.append([App(predicate, (*atom.args[:-1], TRUE))])
    for atoms in found:
        atoms = [atom for atom in atoms if atom.op is not typing.premise.op]
        inner = [
            i
            for atom in atoms
            for r in predicate_of(atom).rules[:1]
            for i in r.premises
            if predicate_of(atom).name == "subquery"
        ]
        is_step = any(any(_steps_in(own, atom)) for atom in atoms) or any(
            outputs(i) and not predicate_of(i).is_functional and predicate_of(i).relation
            for i in inner
        )
        names = terms.variables(*atoms).keys() & {*claim.variables}
        if atoms and not is_step and names == {last}:
            yield [terms.instance(atom, {last: typing.subject}) for atom in atoms]
