"""Conjectures that any proof may need, each made from the case in which it is missed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from lambda_machine.core.sorts import Sort
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.statements import (
    SAME,
    is_plug,
    predicate_of,
    sort_test,
    universal,
)
from semantics.verify.proof.kernel.terms import TRUE, App, Term, Var
from semantics.verify.proof.search.book import Book
from semantics.verify.proof.search.goals import Notes, is_known
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.prover import Position
from semantics.verify.proof.search.shapes import Generalizer, inputs, outputs, statement

_KEEPS = "keeps"
_STEPS_A_RULE = 400  # for a long shot, by the rules that it is about; a true one takes a quarter


def outline(*found: Term) -> tuple[object, ...]:
    """The same for two rows of terms that differ only in the names of their variables."""
    names = {name: index for index, name in enumerate(terms.variables(*found))}
    return tuple(
        [(names[t], t.sort) if isinstance(t, Var) else t.op for t in terms.subterms(*found)]
    )


def offer(book: Book, lemma: Lemma) -> bool:
    """Adds a lemma for any proof to use, if it is new and can be proved."""
    own = lemma.statement
    if not book.is_new(
        outline(*own.premises, *(atom for each in own.alternatives for atom in each))
    ):
        return False
    if not lemma.scope:
        used = (
            {predicate_of(atom) for atom in (*own.premises, *own.alternatives[:1][0][-1:])}
            if own.alternatives
            else {*map(predicate_of, own.premises)}
        )
        below = {inner for each in used for inner in (each, *book.shapes.below(each))}
        # Each premise after the second multiplies the cases.
        rules = sum(len(each.rules) for each in below)
        lemma.allowance = _STEPS_A_RULE * rules * max(1, len(own.premises) - 1) ** 2
    book.general.append(lemma)
    earlier = book.last_failure
    if book.establish(lemma):
        return True
    if not lemma.scope:  # it was a long shot, so its failure explains nothing
        book.last_failure = earlier
    return False


def _calls(position: Position) -> list[App]:
    """The hypotheses on a variable that only an induction can say more of."""
    shapes = position.shapes
    return [each.atom for each in position.branch.open if shapes.focus(each.atom) is not None]


def totality(book: Book, call: App, subject: Var) -> Lemma:
    name = f"`{predicate_of(call).name}` always has a result"
    return Lemma(statement(name, [], [[call]], [subject], inputs(call)), Use.ON_DEMAND)


def total(position: Position, notes: Notes) -> bool:
    """A call that the goal needs, and of which nothing is known, may always have a result."""
    shapes, known = position.shapes, position.sequent.heights
    for wanted in notes.wanted:
        own, subject = predicate_of(wanted), shapes.focus(wanted)
        if (
            subject is None
            or own.relation is None
            or not outputs(wanted)
            or is_stepping(position, wanted)
        ):
            continue
        if own is shapes.theory.apply or shapes.step_of(own) or not is_known(*inputs(wanted)):
            continue
        if not any(atom.op is own and inputs(atom) == inputs(wanted) for atom in known):
            general = Generalizer(shapes, [subject])
            call, name = general.call(wanted), general.names[subject]
            others = [outputs(atom) for atom in (wanted, *known) if atom.op is own]
            narrowed = {
                result: result._replace(
                    sort=next(filter(None, map(shapes.general_sort, seen)), None)
                )
                for result, *seen in zip(outputs(call), *others, strict=True)
                if isinstance(result, Var) and result.sort is None
            }
            call = terms.instance(call, narrowed)
            if isinstance(name, Var) and shapes.is_recursive(own):
                if offer(position.book, totality(position.book, call, name)):
                    return True
    return False


def deterministic(position: Position, notes: Notes) -> bool:
    """Two derivations from the same inputs may have the same outputs."""
    sought = {atom.op for atoms in position.sequent.alternatives for atom in atoms}
    for first, second in combinations(_calls(position), 2):
        if (
            first.op not in sought
            and first.op is second.op
            and inputs(first) == inputs(second)
            and not is_plug(first)
        ):
            general = Generalizer(position.shapes, filter(None, [position.shapes.focus(first)]))
            calls = [general.call(first), general.call(first)]
            alike = list(map(SAME, *map(outputs, calls)))
            name = f"`{predicate_of(first).name}` has at most one result"
            if offer(position.book, Lemma(statement(name, calls, [alike], [0]), Use.EAGERLY, 2)):
                return True
    return False


def exclusive(position: Position, notes: Notes) -> bool:
    """A value may take no step, whether a sort or a judgment says that it is one."""
    shapes, found = position.shapes, _calls(position)
    for atom in found:
        subject, own = shapes.focus(atom), predicate_of(atom)
        assert subject is not None
        general = Generalizer(shapes, [subject])
        tests = [o for o in found if o.args in ((subject,), (subject, TRUE)) and o.op is not own]
        if not (is_stepping(position, atom) and (tests or shapes.is_subset(subject.sort))):
            continue
        premises = [
            general.call(atom),
            *(App(t.op, (general.names[subject], *t.args[1:])) for t in tests[:1]),
        ]
        made = statement(f"a value has no `{own.name}`", premises, [], [0])
        if is_plug(atom):
            part = premises[0].args[2]
            kept = (
                App(tests[0].op, (part, *tests[0].args[1:])) if tests else _has(part, subject.sort)
            )
            made = statement("the part of a value in a hole is a value", premises, [[kept]], [0])
        if offer(position.book, Lemma(made, Use.EAGERLY, len(premises))):
            return True
    return False


def _has(term: Term, sort: Sort | None) -> App:
    assert sort is not None
    return sort_test(sort)(term, TRUE)


def is_stepping(position: Position, atom: App) -> bool:
    """Whether it leads from a term to another, and no rule takes a whole value as it is."""
    own = predicate_of(atom)
    if is_plug(atom):
        return True
    declared = position.shapes.declared(own)
    focus = position.shapes.focus(atom)
    taken = [
        sort
        for arg, sort in zip(inputs(atom), declared, strict=False)
        if focus in terms.variables(arg)
    ]
    is_alike = any(a and b and a.within(b) for a in taken for b in declared[own.inputs :])
    return is_alike and not own.is_functional and not position.shapes.step_of(own)


def unique_redex(position: Position, notes: Notes) -> bool:
    """A term may split in just one way into a context and something that takes a step."""
    shapes, found = position.shapes, _calls(position)
    plugs = [each.atom for each in position.branch.open if is_plug(each.atom)]
    for first, second in combinations(plugs, 2):
        if first.op is not second.op:
            continue
        general = Generalizer(shapes)
        if first.args[1:] == second.args[1:] and isinstance(first.args[1], Var):
            premises = [general.atom(first), general.atom(second)]
            alike, name = [SAME(premises[0].args[0], premises[1].args[0])], "plugging is a function"
        elif first.args[0] == second.args[0] and first in found:
            known = [a for a in position.sequent.heights if predicate_of(a).relation and outputs(a)]
            steps = [a for p in (first, second) for a in known if p.args[2] in inputs(a)]
            steps = steps[::3] if len(steps) == 4 and first.args[2] == second.args[2] else steps
            if len(steps) != 2:
                continue
            premises = [general.atom(first), general.atom(steps[0])]
            whole = premises[0].args[0]
            general.names = {
                term: name
                for term, name in general.names.items()
                if name == whole or (term in inputs(steps[0]) and term != first.args[2])
            }
            premises[1:1] = [general.atom(second)]
            premises.append(general.atom(steps[1]))
            alike = list(map(SAME, premises[0].args[1:], premises[1].args[1:]))
            name = "a term has at most one redex"
        else:
            continue
        if offer(
            position.book,
            Lemma(statement(name, premises, [alike], [0]), Use.EAGERLY, len(premises)),
        ):
            return True
    return False


def carried(position: Position, notes: Notes) -> bool:
    """What holds of a term may hold of another that a step or a context relates it to."""
    shapes, atoms = position.shapes, list(position.sequent.heights)
    related = [each.atom for each in position.branch.open]
    for wanted in notes.wanted:
        new = shapes.focus(wanted)
        if (
            new is None
            or not is_known(*inputs(wanted))
            or is_plug(wanted)
            or predicate_of(wanted).is_defined
        ):
            continue
        for known in (atom for atom in atoms if atom.op is wanted.op):
            if (old := shapes.focus(known)) is None or old == new:
                continue
            for links in _links(related, known, old, new):
                if offer(position.book, _carrying(position, links, known, wanted)):
                    return True
    return False


def _links(atoms: Sequence[App], known: App, old: Var, new: Var) -> Iterator[list[App]]:
    plugs = [atom for atom in atoms if is_plug(atom)]
    for first in (plug for plug in plugs if plug.args[0] == old):
        yield from (
            [first, p] for p in plugs if p.op is first.op and p.args[:2] == (new, first.args[1])
        )
    for atom in atoms:
        sides = [terms.variables(*side) for side in (inputs(atom), outputs(atom))]
        if atom.op is not known.op and not is_plug(atom) and predicate_of(atom).relation:
            if any(old in a and new in b for a, b in (sides, sides[::-1])):
                yield [atom]


def _carrying(position: Position, links: Sequence[App], known: App, wanted: App) -> Lemma:
    """If the links and `known` hold, so does `wanted`, with the outputs of `known`."""
    book, shapes, own = position.book, position.shapes, predicate_of(known)
    old, new, user = shapes.focus(known), shapes.focus(wanted), position.branch.lemma
    assert old is not None and new is not None
    general = Generalizer(shapes, [old, new])
    inside = set(terms.subterms(*links))
    for term in inputs(known):  # such as an empty environment
        if not terms.variables(term) and term not in inside and term in inputs(wanted):
            general.names[term] = term
    before = general.call(known)
    after = own(*inputs(general.call(wanted)), *outputs(before))
    if len(links) == 1:
        name = f"`{own.name}` is carried across `{predicate_of(links[0]).name}`"
        made = statement(name, [general.atom(links[0]), before], [[after]], [0], inputs(after))
        is_whole = terms.variables(after).keys() <= terms.variables(*made.premises).keys()
        use = Use.BACKWARDS | (Use.EAGERLY if is_whole else Use.NEVER)
        return Lemma(made, use, 2, user.scope, converse=user.converse)
    context, parts = book.theory.var(None, "E"), [book.theory.var(None, "r") for _ in links]
    wholes = [general.names[name] for name in (old, new)]
    plugs = [App(links[0].op, row) for row in zip(wholes, [context] * 2, parts, strict=True)]
    general.names |= {link.args[2]: part for link, part in zip(links, parts, strict=True)}
    # In the proof of such a lemma, a list or a nested frame needs one more with the same premise.
    assumed = [atom for atom in position.sequent.heights if predicate_of(atom).name == _KEEPS]
    if assumed:
        keeps = general.atom(assumed[0])
    else:
        given = dict(zip(terms.variables(*wholes), parts, strict=True))
        first, second = (terms.instance(atom, given) for atom in (before, after))
        names = list(terms.variables(*inputs(first), *inputs(second)))
        meaning = statement(_KEEPS, [first], [[second]], more=names)
        keeps = book.once(outline(first, second), lambda: universal(_KEEPS, len(names), meaning))(
            *names
        )
    name = f"`{own.name}` is carried through a context"
    made = statement(name, [*plugs, before, keeps], [[after]], [0], [keeps, after])
    return Lemma(made, Use.BACKWARDS, 3, user.scope, converse=user.converse)
