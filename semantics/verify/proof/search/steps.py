"""Lemmas about sequences of steps: they can be joined, and they lift through congruence rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semantics.verify.proof.kernel import inference, terms
from semantics.verify.proof.kernel.inference import cannot_match
from semantics.verify.proof.kernel.statements import SAME, Predicate, is_plug, predicate_of, rule
from semantics.verify.proof.kernel.terms import App, Term, Var
from semantics.verify.proof.search.book import Book
from semantics.verify.proof.search.goals import Notes, is_known
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.prover import Position
from semantics.verify.proof.search.shapes import Generalizer, Shapes, inputs, outputs, statement


def is_structural(shapes: Shapes, run: App) -> bool:
    """Whether it takes steps that find their way into a term, by congruence rules or contexts."""
    step = shapes.step_of(predicate_of(run))
    below = shapes.below(step) if step else ()
    return step in below or any(each.name == "plug" for each in below)


def _moving(shapes: Shapes, step: Predicate) -> list[int] | None:
    """For each output of a step, the input that it is the next value of."""
    declared, found = shapes.declared(step), list[int]()
    for sort in reversed(declared[step.inputs :]):
        alike = [i for i in range(step.inputs) if sort and declared[i] is sort and i not in found]
        if not alike:
            return None
        found.insert(0, alike[-1])
    return found or None


def closure(book: Book, step: Predicate) -> Predicate:
    """Any number of steps of a relation, or of tail calls of a function."""
    if (key := ("closure", step)) not in book.made:
        var, shapes = book.theory.var, book.shapes
        moving = None if shapes.is_runner(step) else _moving(shapes, step)
        here = [var(None) for _ in range(step.inputs)]
        places = moving or range(step.inputs)
        made = Predicate(step.name + "*", step.inputs + len(places), step.inputs, is_defined=True)
        end = [var(None) for _ in places]
        made.cases = made.rules = [rule("no step", made(*here, *[here[i] for i in places]))]
        if moving:
            after = {index: var(None) for index in moving}
            rest = made(*[after.get(index, name) for index, name in enumerate(here)], *end)
            made.rules.append(
                rule("a step", made(*here, *end), [step(*here, *after.values()), rest])
            )
            shapes.steps[made] = step
        for each in () if moving else step.rules:
            for call in (atom for atom in each.premises if atom.op is step):
                body = [atom for atom in each.premises if atom is not call]
                made.rules.append(
                    rule(
                        each.name,
                        made(*inputs(each.head), *end),
                        [*body, made(*inputs(call), *end)],
                    )
                )
        book.made[key] = made
    found = book.made[key]
    assert isinstance(found, Predicate)
    return found


def reaching(book: Book, run: App, end: Sequence[Term]) -> App:
    """That a run's start leads to another state."""
    own = closure(book, book.shapes.step_of(predicate_of(run)) or predicate_of(run))
    return own(*inputs(run), *end[own.inputs - own.arity :])


def _joining(book: Book, first: Predicate, second: Predicate) -> Lemma:
    """Steps, and then more steps or the rest of a run."""
    var, shapes = book.theory.var, book.shapes
    names = shapes.slot_names(second)
    start = [var(None, name) for name in names[: first.inputs]]
    moving = (first in shapes.steps and _moving(shapes, shapes.steps[first])) or range(first.inputs)
    middle = {index: var(None, names[index]) for index in moving}
    end = [var(None, name) for name in names[second.inputs :]]
    rest = second(*[middle.get(index, name) for index, name in enumerate(start)], *end)
    made = statement(
        "steps can be joined",
        [first(*start, *middle.values()), rest],
        [[second(*start, *end)]],
        [0],
    )
    return Lemma(made, Use.BACKWARDS, 1)


def chaining(book: Book, run: Predicate) -> list[Lemma]:
    """All that is needed to build a run from the runs of its parts."""
    if (key := ("chaining", run)) not in book.made:
        step = book.shapes.step_of(run) or run
        found, steps = [_joining(book, closure(book, step), run)], [step]
        for each in steps:
            found.append(_joining(book, closure(book, each), closure(book, each)))
            for inner, lemma in _lifts(book, each) if each is not run else ():
                found.append(lemma)
                steps += [] if inner in steps else [inner]
        book.made[key] = found
    made = book.made[key]
    assert isinstance(made, list)
    return made


def _lifts(book: Book, step: Predicate) -> Iterator[tuple[Predicate, Lemma]]:
    """For each congruence rule and each frame, the same with many steps in place of one."""
    shapes, many = book.shapes, closure(book, step)
    for each in step.rules:
        if (sequent := inference.start(each, book.theory.has_binders)) is None:
            continue
        head, premises = sequent.alternatives[0][0], list(sequent.heights)
        plugs = [atom for atom in premises if is_plug(atom)]
        if len(plugs) == 2 and book.is_new("frames", step, plugs[0].op):
            yield from ((step, lemma) for lemma in _through_frames(book, head, *plugs))
        for atom in premises:
            own = predicate_of(atom)
            moving = _moving(shapes, own) if own.relation and not own.is_functional else None
            if moving and not plugs and (own is step or shapes.is_recursive(own)):
                changed = terms.variables(*outputs(atom), *[atom.args[index] for index in moving])
                sides = [
                    p
                    for p in premises
                    if p is not atom and not changed.keys() & terms.variables(p).keys()
                ]
                lifted = [closure(book, own)(*atom.args), *sides]
                made = statement(
                    f"steps lift through {each.name}", lifted, [[many(*head.args)]], [0], head.args
                )
                yield own, Lemma(made, Use.AS_A_FACT, 1)


def _through_frames(book: Book, head: App, before: App, after: App) -> Iterator[Lemma]:
    shapes, step, var = book.shapes, predicate_of(head), book.theory.var
    for frame in predicate_of(before).rules:
        if not frame.premises or frame.premises[0].op is not before.op:
            continue
        whole, hole = frame.head.args[0], frame.premises[0].args[0]
        assert isinstance(hole, Var)
        general, parts = Generalizer(shapes), [var(hole.sort), var(hole.sort)]
        general.names = {before.args[0]: parts[0], after.args[0]: parts[1]}
        start = [general.term(*each) for each in list(shapes.slots(head))[: step.inputs]]
        general.names = {after.args[0]: parts[1]}
        end = [general.term(*each) for each in list(shapes.slots(head))[step.inputs :]]
        inner = closure(book, step)(*start, *end)
        outer = terms.instance(
            inner, {part: terms.substitute(whole, {hole: part}) for part in parts}
        )
        made = statement("steps lift through a frame", [inner], [[outer]], [0], [outer])
        yield Lemma(made, Use.AS_A_FACT, 1)


def endings(
    book: Book, source: Sequence[App], run: App, gives: terms.Values, user: Lemma
) -> Iterator[Lemma]:
    """What the source makes of the last step of a run, or else of the state in which it ends."""
    shapes, step = book.shapes, book.shapes.step_of(predicate_of(run))
    assert step is not None
    end = outputs(terms.instance(run, gives))
    start = inputs(run)[-len(end) :]
    if any(map(cannot_match, start, end)):
        made = statement(
            "the last step gives the result",
            [step(*inputs(run), *end)],
            [source],
            [0],
            outputs(source[-1]),
        )
        yield Lemma(
            made,
            Use.EAGERLY | (Use.BACKWARDS if made.is_horn else Use.NEVER),
            1,
            user.scope,
            converse=user.converse,
        )
        return
    final: dict[Var, Term] = {}
    pending = list(zip(start, end, strict=True))
    for pattern, term in pending:
        if isinstance(pattern, Var):
            final[pattern] = term
        elif isinstance(term, App):
            pending += zip(pattern.args, term.args, strict=True)
    call = terms.instance(source[-1], final)
    value = shapes.focus(call)
    if len(source) == 1 and value is not None and shapes.is_subset(value.sort):
        yield Lemma(
            statement("a value is its own result", [], [[call]], [value], [call]), Use.BACKWARDS
        )
        other = App(call.op, (*inputs(call), *[book.theory.var(None) for _ in outputs(call)]))
        alike = list(map(SAME, outputs(other), outputs(call)))
        yield Lemma(statement("a value has no other result", [other], [alike], [0]), Use.EAGERLY, 1)


def evaluated(position: Position, notes: Notes) -> bool:
    """The steps of a part may lead to a form of which a big-step relation has an axiom."""
    book, shapes, user = position.book, position.shapes, position.branch.lemma
    for wanted in notes.wanted:
        many, subject = predicate_of(wanted), shapes.focus(wanted)
        if many not in shapes.steps or subject is None or not is_known(*inputs(wanted)):
            continue
        if any(
            each.statement.alternatives
            and each.statement.head.op is many
            and Use.ON_DEMAND in each.use
            for each in user.scope
        ):
            continue
        for atom in (each.atom for each in position.branch.open):
            if (
                shapes.focus(atom) == subject
                and predicate_of(atom).relation
                and book.is_new(many, atom.op)
            ):
                general = Generalizer(shapes, [subject])
                call, start = general.call(atom), inputs(general.call(wanted))
                cases = list(_normal_forms(book, call, many, start))
                name = f"`{many.name}` reaches what `{predicate_of(atom).name}` gives"
                lemma = Lemma(
                    statement(name, [call], cases, [0], start), Use.ON_DEMAND, 1, user.scope
                )
                if cases:
                    user.scope.append(lemma)
                    return book.establish(lemma)
    return False


def _normal_forms(
    book: Book, call: App, many: Predicate, start: Sequence[Term]
) -> Iterator[list[App]]:
    shapes = book.shapes
    step = shapes.steps[many]
    states = [start[index] for index in _moving(shapes, step) or ()]
    for axiom in (each for each in predicate_of(call).rules if not each.premises):
        fresh: dict[Var, Term] = {
            name: book.theory.var(name.sort, name.name) for name in axiom.variables
        }
        for name, pattern in zip(inputs(call), inputs(axiom.head), strict=True):
            if isinstance(pattern, Var) and name not in terms.variables(*states):
                fresh[pattern] = name
        head = terms.instance(axiom.head, fresh)
        final = {
            n: t for n, t in zip(inputs(call), inputs(head), strict=True) if isinstance(n, Var)
        }
        there = [terms.substitute(arg, final) for arg in start]
        if not shapes.candidates(step(*there, *[book.theory.var(None) for _ in states])):
            end = [terms.substitute(arg, final) for arg in states]
            yield [*map(SAME, outputs(call), outputs(head)), many(*start, *end)]
