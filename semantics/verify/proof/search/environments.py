"""Weakening, renaming and substitution, made from the rules of a typing judgment.

They are the lemmas for closed terms: a substitution of a closed term captures nothing, so no
convention on bound names is needed. An environment is known only by what the rule for variables
asks of it, and by how the rule for a binder extends it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.terms.trees import Constructor
from lambda_machine.core.sorts import STR, Sort
from semantics.verify.proof.kernel import inference, terms
from semantics.verify.proof.kernel.binders import Names, Place
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    SAME,
    Predicate,
    Statement,
    predicate_of,
    universal,
)
from semantics.verify.proof.kernel.terms import FALSE, App, Term, Var, has_sort
from semantics.verify.proof.search.book import Book
from semantics.verify.proof.search.lemmas import Lemma, Use
from semantics.verify.proof.search.shapes import (
    inhabitant,
    statement,
)

_UNFOLDINGS = 4  # of functions that a typing rule calls to extend its environment


class Judged(NamedTuple):
    """A predicate about a term in an environment, with the places of those two."""

    predicate: Predicate
    environment: int
    subject: int
    sort: Sort  # of the subject

    def at(self, atom: App, environment: Term, subject: Term) -> App:
        own = {self.environment: environment, self.subject: subject}
        return App(atom.op, tuple([own.get(i, arg) for i, arg in enumerate(atom.args)]))


class Environments:
    """Weakening, free names, renaming and substitution, for a judgment and those inside it."""

    def __init__(self, book: Book, top: Judged, names: Names, variable: Statement) -> None:
        self.book, self.top, self.names, self.variable = book, top, names, variable
        self.var, head = book.theory.var, variable.head.args
        self.result = 3 - top.environment - top.subject
        declared = book.shapes.declared(top.predicate)
        own = head[top.environment]
        self.sort = (own.sort if isinstance(own, Var) else None) or declared[top.environment]
        self.type = [*top.predicate.sorts, None, None, None][self.result] or declared[self.result]

    def _holds(self, environment: Term, name: Term, type_: Term) -> list[App]:
        """That an environment gives a name a type."""
        rule, top = self.variable, self.top
        given: dict[Var, Term] = {each: self.var(each.sort, each.name) for each in rule.variables}
        for index, value in (
            (top.environment, environment),
            (top.subject, name),
            (self.result, type_),
        ):
            given[rule.head.args[index]] = value  # type: ignore[index]  # each is a variable
        # A lookup says all that `has` does, and a hypothesis is kept in that form.
        found = {atom.args[:2] for atom in rule.premises if predicate_of(atom).name == "lookup"}
        needed = [
            atom
            for atom in rule.premises
            if not (predicate_of(atom).name == "has" and atom.args[:2] in found)
        ]
        return [terms.instance(atom, given) for atom in needed]

    def _family(self) -> list[Judged]:
        """The judgment, and those to which it hands a part of its term, as `each` is."""
        found, shapes = [self.top], self.book.shapes
        for member in found:
            for rule in member.predicate.rules:
                whole = rule.head.args[member.subject]
                nodes = [t for t in terms.subterms(whole) if isinstance(t, App)]
                slots = {
                    a: s
                    for t in nodes
                    if isinstance(t.op, Constructor)
                    for a, s in zip(t.args, t.op.slots, strict=True)
                    if s
                }
                for atom in rule.premises:
                    own = predicate_of(atom)
                    if self.top.predicate not in shapes.below(own) or any(
                        own is m.predicate for m in found
                    ):
                        continue
                    places = [
                        i
                        for i, a in enumerate(atom.args)
                        if a == rule.head.args[member.environment]
                    ]
                    parts = [
                        i
                        for i, a in enumerate(atom.args)
                        if a in slots and self.names.is_live(Place(slots[a], True))
                    ]
                    if places and parts:
                        found.append(Judged(own, places[0], parts[0], slots[atom.args[parts[0]]]))
        return found

    def _extension(self) -> tuple[Term, Sequence[Var]] | None:
        """An environment with one more name, and its three variables, from the rule of a binder."""
        top, found = self.top, []
        for rule in top.predicate.rules:
            subject = rule.head.args[top.subject]
            if not any(
                getattr(getattr(t, "op", None), "binds", False) for t in terms.subterms(subject)
            ):
                continue
            sequent, done = inference.start(rule, True), set()
            for _ in range(_UNFOLDINGS):
                calls = (
                    [
                        h
                        for h in sequent.hypotheses
                        if h.number not in done
                        and h.atom.op is not top.predicate
                        and len(predicate_of(h.atom).cases or ()) == 1
                    ]
                    if sequent
                    else []
                )
                if sequent and calls:
                    done.add(calls[0].number)
                    sequent = next((s for _, s in inference.inversion(sequent, calls[0])), None)
            for atom in sequent.heights if sequent else ():
                if (
                    atom.op is top.predicate
                    and len(terms.variables(term := atom.args[top.environment])) == 3
                ):
                    roles = [
                        [v for v in terms.variables(term) if has_sort(v, s)]
                        for s in (self.sort, STR)
                    ]
                    roles.append([v for v in terms.variables(term) if v not in roles[0] + roles[1]])
                    if all(len(role) == 1 for role in roles):
                        found.append((term, [role[0] for role in roles]))
        return min(found, key=lambda each: len(list(terms.subterms(each[0]))), default=None)

    def lemmas(self) -> Iterator[Lemma]:
        var, names, top, empty = self.var, self.names, self.top, inhabitant(self.sort)
        if empty is None or (extension := self._extension()) is None:
            return
        old, new = var(self.sort, ""), var(self.sort, "")
        x, y, z = (var(names.name_sort, name) for name in "xyz")
        value, type_, other = var(names.sort, "v"), var(self.type), var(self.type)

        def extended(environment: Term, name: Term, entry: Term) -> Term:
            return terms.substitute(
                extension[0], dict(zip(extension[1], (environment, name, entry), strict=True))
            )

        def typed(environment: Term, term: Term, result: Term) -> App:
            return top.at(top.predicate(result, result, result), environment, term)

        def relation(name: str, more: Sequence[Var], cases: Sequence[Sequence[App]]) -> App:
            meaning = statement(name, self._holds(old, y, other), cases, more=[old, new, *more])
            self.book.routine.add(made := universal(name, 2 + len(more), meaning))
            return made(old, new, *more)

        elsewhere = [EQUAL(y, x, FALSE), *self._holds(new, y, other)]
        within = relation("within", [], [self._holds(new, y, other)])
        covers = relation("covers", [x, type_], [[SAME(y, x), SAME(other, type_)], elsewhere])
        renames = relation(
            "renames", [x, z], [[SAME(y, x), *self._holds(new, z, other)], elsewhere]
        )
        basic: list[Lemma] = []
        for atom, apart in ((within, []), (covers, [x]), (renames, [x, z])):
            wider = terms.instance(atom, {each: extended(each, y, other) for each in (old, new)})
            premises = [atom, *(EQUAL(y, name, FALSE) for name in apart)]
            made = statement(
                f"`{predicate_of(atom).name}` goes under a binder",
                premises,
                [[wider]],
                more=[wider],
            )
            basic.append(Lemma(made, Use.BACKWARDS, 1))
        substituting, renaming = list[Lemma](), list[Lemma]()
        for member in self._family():
            own, place = member.predicate, Place(member.sort, True)
            declared = [
                a or b
                for a, b in zip(
                    [*own.sorts, *[None] * own.arity], self.book.shapes.declared(own), strict=False
                )
            ]
            term, result = var(member.sort), var(member.sort)
            before = member.at(own(*map(var, declared)), old, term)
            after = member.at(before, new, result)
            made = statement("weakening", [before, within], [[member.at(before, new, term)]], [0])
            basic.append(Lemma(made, Use.BACKWARDS, 1, basic))
            premises = [names.free(place)(term, y), before]
            made = statement("a free name has a type", premises, [self._holds(old, y, other)], [0])
            basic.append(Lemma(made, Use.EAGERLY, 2, basic))
            premises = [
                names.replacing(place)(term, x, value, result),
                before,
                typed(empty, value, type_),
                covers,
            ]
            substituting.append(
                Lemma(statement("substitution", premises, [[after]], [0]), Use.BACKWARDS, 4)
            )
            premises = [names.replacing(place, True)(term, x, z, result), before, renames]
            renaming.append(
                Lemma(statement("renaming", premises, [[after]], [0]), Use.BACKWARDS, 2)
            )
        for lemma in substituting:
            lemma.given, lemma.scope = 3, [*basic, *substituting]
        for lemma in renaming:
            lemma.scope = [*basic, *renaming]
        term, result = var(names.sort), var(names.sort)
        premises = [
            names.replacing(names.top)(term, x, value, result),
            typed(extended(new, x, type_), term, other),
            typed(empty, value, type_),
        ]
        made = statement(
            "substitution for the latest name", premises, [[typed(new, result, other)]]
        )
        yield from (*basic, *renaming, Lemma(made, Use.BACKWARDS, 1, [*basic, *substituting]))
