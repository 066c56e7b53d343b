"""Free names, substitution and renaming, as inductive predicates made from a language's `binds`.

Terms are spelt as the engines spell them, and a substitution renames a binder only if its name is
free in what arrives. So that is one case, in which the result may be anything, and every other
case is exact. Only one namespace is understood, in which each binder binds one name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count, product
from typing import NamedTuple

from grammars.support.graphs import reach
from grammars.terms.trees import Constructor, Kind
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import STR, Atom, Built, Exactly, ListOf, Sort, StringOf
from semantics.verify.proof.kernel.statements import EQUAL, SAME, Predicate, Statement, rule
from semantics.verify.proof.kernel.terms import CONS, FALSE, NIL, App, Refused, Term, Var, alone

_SAMPLES = ("x", "X", "x1", "_x", "'a", "$x", "%x", "@x")  # to ask a slot for its namespace
_MAX_NAMES = 4  # that are compared at one node; the cases grow as their partitions do


class Place(NamedTuple):
    """A sort, and whether a name that stands there is an occurrence."""

    sort: Sort
    has_occurrences: bool


class _Form(NamedTuple):
    """A term whose parts are variables. `parts` has the place of each that may hold a free name."""

    term: App
    parts: dict[int, Place]
    binders: Sequence[tuple[Term, Sequence[int]]]  # each name, outermost first, with its scope


def _differ(left: Term, right: Term) -> App:
    return EQUAL(left, right, FALSE)


class Names:
    """The predicates of the namespace whose names are terms of `sort`."""

    def __init__(self, space: str, sort: Sort, declare: Callable[[Predicate], Predicate]) -> None:
        self.space, self.sort, self.top = space, sort, Place(sort, True)
        self._declare, self._numbers = declare, count()
        self._made: dict[object, Predicate] = {}
        self._strings = [shape for shape in sort.shapes if type(shape) is StringOf]
        samples = [text for text in _SAMPLES if sort.test(text)]
        if len(self._strings) != 1 or not samples:
            raise Refused("its names are of several kinds")
        self.sample, self.name_sort = samples[0], alone(self._strings[0])
        places = reach([self.top], self._inside)
        self._live = {p for p in places if any(map(self._is_named, reach([p], self._inside)))}

    def is_live(self, place: Place) -> bool:
        """Whether a free name may stand anywhere inside."""
        return place in self._live

    def _is_named(self, place: Place) -> bool:
        return place.has_occurrences and any(type(s) is StringOf for s in place.sort.shapes)

    def _slots(self, place: Place, shape: Built) -> list[Place]:
        con, found = shape.con, []
        sources = {binder.source for binder in con.binders}
        if con.binders and not con.binds_plain_names:
            raise Refused(f"`{con.name}` binds a pattern or a list")
        if any(binder.namespaces != {self.space} for binder in con.binders):
            raise Refused("it has several namespaces")
        for index, sort in enumerate(shape.slots):
            own = self.space if place.has_occurrences else None
            space = con.classifiers[index](self.sample) if con.classifiers else own
            if sort is None or space not in (None, self.space):
                raise Refused("it has several namespaces")
            found.append(Place(sort, space is not None and index not in sources))
        return found

    def _inside(self, place: Place) -> Iterator[Place]:
        strings = [s for s in place.sort.shapes if type(s) is StringOf]
        if self._is_named(place) and not (
            self.sort.within(place.sort) and strings == self._strings
        ):
            raise Refused(f"a term may not fit where a name of `{place.sort}` stands")
        for shape in place.sort.shapes:
            if type(shape) is Built and (shape.children is None or shape.con.kind is Kind.TUPLE):
                yield from self._slots(place, shape)
            elif type(shape) is ListOf and shape.element is not None:
                yield Place(shape.element, place.has_occurrences)
            elif type(shape) not in (Atom, StringOf) and not _is_number(shape):
                raise Refused(f"it substitutes inside `{place.sort}`")

    def _var(self, sort: Sort | None, name: str = "") -> Var:
        return Var(next(self._numbers), sort, name)

    def _forms(self, place: Place) -> Iterator[_Form | Var]:
        """Those of a place, but for its names. A variable stands for values with no parts."""
        for shape in place.sort.shapes:
            if type(shape) is Built:
                yield self._node(shape.con, self._slots(place, shape))
            elif type(shape) is ListOf and shape.element is not None:
                own = place.sort if len(place.sort.shapes) == 1 else alone(shape)
                places = [Place(sort, place.has_occurrences) for sort in (shape.element, own)]
                yield _Form(NIL, {}, ())
                yield _Form(
                    App(CONS, tuple([self._var(p.sort) for p in places])),
                    {0: places[0], 1: places[1]},
                    (),
                )
            elif not (place.has_occurrences and type(shape) is StringOf):
                yield self._var(alone(shape), "n")

    def _node(self, con: Constructor, places: Sequence[Place]) -> _Form:
        args = tuple([self._var(place.sort) for place in places])
        live = {index: place for index, place in enumerate(places) if place in self._live}
        return _Form(App(con, args), live, [(args[b.source], b.scopes) for b in con.binders])

    def _inductive(
        self, key: object, predicate: Predicate, cases: Callable[[Predicate], Iterator[Statement]]
    ) -> Predicate:
        if key not in self._made:
            self._made[key] = self._declare(predicate)
            predicate.cases = list(cases(predicate))
        return self._made[key]

    def free(self, place: Place) -> Predicate:
        """`free(term, name)`."""

        def cases(own: Predicate) -> Iterator[Statement]:
            name = self._var(self.name_sort, "y")
            if self._is_named(place):
                yield rule("", own(name, name))
            for form in self._forms(place):
                for index, inner in form.parts.items() if isinstance(form, _Form) else ():
                    assert isinstance(form, _Form)
                    apart = [_differ(y, name) for y, scope in form.binders if index in scope]
                    below = self.free(inner)(form.term.args[index], name)
                    yield rule("", own(form.term, name), [*apart, below])

        return self._inductive(("free", place), Predicate("free", 2, 1), cases)

    def replacing(self, place: Place, is_renaming: bool = False) -> Predicate:
        """`substitute(term, name, new, result)`. To rename, `new` is a name that the term lacks."""

        def cases(own: Predicate) -> Iterator[Statement]:
            name = self._var(STR, "x")
            new = self._var(self.name_sort, "x") if is_renaming else self._var(self.sort, "v")
            if self._is_named(place):
                y = self._var(self.name_sort, "y")
                yield rule("", own(y, y, new, new))
                others = [name, new] if is_renaming else [name]
                yield rule("", own(y, name, new, y), [_differ(y, other) for other in others])
            for form in self._forms(place):
                if isinstance(form, Var):
                    yield rule("", own(form, name, new, form))
                    continue
                for hides in product((False, True), repeat=len(form.binders)):
                    premises, parts = [], dict(form.parts)
                    for (y, scope), is_same in zip(form.binders, hides, strict=True):  # type: ignore[assignment]
                        premises.append(SAME(y, name) if is_same else _differ(y, name))
                        premises += [_differ(y, new)] if is_renaming else []
                        parts = {i: p for i, p in parts.items() if not (is_same and i in scope)}
                    args = list(form.term.args)
                    for index, inner in parts.items():
                        old, args[index] = args[index], self._var(inner.sort)
                        below = self.replacing(inner, is_renaming)
                        premises.append(below(old, name, new, args[index]))
                    yield rule("", own(form.term, name, new, App(form.term.op, (*args,))), premises)
                for bound, _ in () if is_renaming else form.binders:
                    head = own(form.term, name, new, self._var(place.sort))
                    yield rule("a capture", head, [self.free(self.top)(new, bound)])

        made = Predicate("rename" if is_renaming else "substitute", 4, 3, is_functional=True)
        return self._inductive((is_renaming, place), made, cases)

    def substitution(self, primitive: Primitive) -> Predicate:
        """That of whole terms, which always has a result. It may also update a map."""
        made = self.replacing(self.top)
        made.primitive, made.domain, made.sort = primitive, (self.sort, STR, self.sort), self.sort
        return made

    def simultaneous(self, size: int) -> Predicate:
        """`(term, names…, terms…, result)`: one by one, from the last, if the terms are closed."""

        def cases(own: Predicate) -> Iterator[Statement]:
            names = [self._var(STR, "x") for _ in range(size)]
            news = [self._var(self.sort, "v") for _ in range(size)]
            stages = [self._var(self.sort) for _ in range(size + 1)]
            head = own(stages[0], *names, *news, stages[-1])
            steps = zip(stages, names[::-1], news[::-1], stages[1:], strict=False)
            yield rule("", head, [self.replacing(self.top)(*step) for step in steps])
            for new in news:
                yield rule("a capture", head, [self.free(self.top)(new, self._var(STR, "y"))])

        domain = (self.sort, *[STR] * size, *[self.sort] * size)
        return self._inductive(size, self._total("substitute all", domain, self.sort), cases)

    def apart(self, con: Constructor, others: int, avoids_own: bool) -> Predicate:
        """`(node, names…, result)`: a binder gets a new name if a later one or one of those has it.

        If it `avoids_own`, so does a binder whose name is free in the node.
        """
        if con not in self.sort.whole or len(con.binders) + others > _MAX_NAMES:
            raise Refused("it renames a binder apart from another term")

        def cases(own: Predicate) -> Iterator[Statement]:
            form = self._node(con, self._slots(self.top, Built(con)))
            more = [self._var(STR, "y") for _ in range(others)]
            names = [*(name for name, _ in form.binders), *more]
            # For each binder, the next of the names that is the same, or none.
            choices = [[None, *range(i + 1, len(names))] for i in range(len(form.binders))]
            for twins in product(*choices):
                premises, args = [], list(form.term.args)
                taken = list(names)
                for index, (twin, binder) in enumerate(zip(twins, con.binders, strict=True)):
                    name = names[index]
                    premises += [_differ(name, other) for other in names[index + 1 : twin]]
                    if twin is None:
                        continue
                    args[binder.source] = new = self._var(self.name_sort, "z")
                    premises += [SAME(name, names[twin]), *(_differ(new, old) for old in taken)]
                    taken.append(new)
                    hidden = {i for k in _chain(twins, index) for i in con.binders[k].scopes}
                    for slot in (i for i in binder.scopes if i in form.parts and i not in hidden):
                        old, args[slot] = args[slot], self._var(form.parts[slot].sort)
                        premises.append(
                            self.replacing(form.parts[slot], True)(old, name, new, args[slot])
                        )
                yield rule("", own(form.term, *more, App(con, tuple(args))), premises)
            for name, _ in form.binders if avoids_own else ():
                head = own(form.term, *more, self._var(self.sort))
                yield rule("a capture", head, [self.free(self.top)(form.term, name)])

        made = self._total("apart", (alone(Built(con)), *[STR] * others), self.sort)
        return self._inductive((con, others, avoids_own), made, cases)

    def _total(self, name: str, domain: Sequence[Sort], sort: Sort) -> Predicate:
        made = Predicate(name, len(domain) + 1, len(domain), domain=domain, sort=sort)
        made.primitive = Primitive(name, NotImplemented)  # it is not pure, and so is never run
        made.is_functional = True
        return made


def _chain(twins: Sequence[int | None], index: int) -> Iterator[int]:
    """The later binders that have the same name as this one."""
    while (twin := twins[index]) is not None and twin < len(twins):
        yield (index := twin)


def _is_number(shape: object) -> bool:
    return type(shape) is Exactly and type(shape.value) is int
