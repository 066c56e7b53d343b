"""Terms, sorts and contexts as Prolog, and the predicates that they call for."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Kind, Node, Value, subvalues
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core import sorts
from lambda_machine.core.sorts import HOLE, Built, SequenceOf, Shape, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, plain
from lambda_machine.core.values import Bool, Float, Map, Set
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import Relation
from semantics.render.prolog.syntax import Names, compound, listed, scalar, string, variable

_X, _PART, _INNER, _WHOLE = map(variable, ("x", "part", "inner", "whole"))


class Values:
    """Writes the values and sorts of one language.

    `relations` and `definitions` grow as more is written, for the caller to write out.
    """

    def __init__(self, theory: ClauseProgram) -> None:
        self.theory, self.signature = theory, theory.language.signature
        self.names = Names(self.signature.vocabulary)
        for con in self.signature.constructors.values():  # of two alike, the first keeps its name
            self.functor(con)
        self.relations: dict[Relation, str] = {}
        self.definitions: dict[Hashable, list[str]] = {}

    def predicate(self, relation: Relation, name: str = "") -> str:
        if relation not in self.relations:
            name = name or f"{plain(relation.name)}_lambda"
            self.relations[relation] = self.names.predicates.of(relation, name)
        return self.relations[relation]

    def functor(self, con: Constructor) -> str:
        if con is HOLE.con or con.kind is Kind.TUPLE:
            return "hole" if con is HOLE.con else "tuple"
        return self.names.constructors.of(con.name, con.name)

    def node(self, con: Constructor, args: Sequence[str]) -> str:
        if isinstance(con, PartialApplication):
            function = self.theory.relations[con.function]
            goal = compound(self.predicate(function), *args)
            return compound("closure", str(function.inputs - con.arity), goal)
        return compound(self.functor(con), *args)

    def value(self, value: Value) -> str:
        if isinstance(value, int | str):
            return scalar(value)
        if type(value) is Float:
            return value.numeral
        if type(value) is Bool:
            return str(value.name)
        if type(value) is Map:
            pairs = [(key, value.entries[key]) for key in value.sorted_keys()]
            return f"map({listed([pair(self.value(k), self.value(v)) for k, v in pairs])})"
        if not isinstance(value, Node | List | Set):
            return "_"
        parts = [self.value(part) for part in value.parts()]
        if type(value) is Node:
            return self.node(value.con, parts)
        return listed(parts) if type(value) is List else f"set({listed(parts)})"

    def term(self, term: Term) -> str:
        if isinstance(term, Name):
            return variable(term.name)
        if isinstance(term, Const):
            return self.value(term.value)
        parts = [self.term(child) for child in term.children]
        if isinstance(term, Build):
            return self.node(term.operator, parts)
        if not is_prim(term, "::"):
            return listed(parts)
        head, tail = parts
        if tail.startswith("["):
            return f"[{head}]" if tail == "[]" else f"[{head}, {tail[1:]}"
        return f"[{head}|{tail}]"

    def _defined(self, key: Hashable, name: str, clauses: Callable[[str], Iterable[str]]) -> str:
        name = self.names.predicates.of(key, name)
        if key not in self.definitions:
            self.definitions[key] = []  # its clauses may need it
            self.definitions[key] = list(clauses(name))
        return name

    def sort(self, sort: Sort | None) -> str:
        """What `is_a` calls."""
        if sort is None:
            return "anything"
        is_declared = self.signature.sorts.get(sort.name) is sort
        if len(sort.shapes) == 1 and (test := self._test(sort.shapes[0], is_declared)):
            return test

        def clauses(name: str) -> Iterator[str]:
            for shape in sort.shapes:
                pattern, goals = self._shape(shape)
                yield self.names.clause(compound(name, pattern), goals)
            if not sort.shapes:
                yield f"{name}(_) :- fail."

        return self._defined(sort, sort.name, clauses)

    def _test(self, shape: Shape, only_built_in: bool = False) -> str | None:
        match shape:
            case sorts.Atom(kind):
                return {int: "integer", Float: "float", Bool: "boolean"}[kind]
            case sorts.StringOf((), ()):
                return "string"
            case _ if only_built_in:
                return None
            case sorts.Exactly(value):
                return f"=({scalar(value)})"
            case sorts.ListOf(element):
                return compound("list_of", self.sort(element))
            case sorts.TableOf(kind, key, value):
                parts = [key, value] if kind is Map else [key]
                return compound("map_of" if kind is Map else "set_of", *map(self.sort, parts))
            case SequenceOf(runs):
                return self._runs(runs)
            case sorts.Arrow():
                return "function"
            case sorts.Intersection(first, second):
                return compound("both", self.sort(first), self.sort(second))
        return None

    def _runs(self, parts: Sequence[tuple[Sort | None, bool]]) -> str:
        runs = [compound("many" if is_run else "one", self.sort(s)) for s, is_run in parts]
        return compound("runs", listed(runs))

    def _shape(self, shape: Shape) -> tuple[str, list[str]]:
        if isinstance(shape, Built):
            args, goals = self._slots(shape)
            return self.node(shape.con, args), goals
        if isinstance(shape, sorts.StringOf) and (shape.matching or shape.avoiding):
            goals = [compound("matches", string(pattern), _X) for pattern in shape.matching]
            goals += [rf"\+ matches({string(pattern)}, {_X})" for pattern in shape.avoiding]
            return _X, [f"string({_X})", *goals]
        return _X, [f"{_X} is_a {self._test(shape)}"]

    def _slots(self, shape: Built, hole: int = -1) -> tuple[list[str], list[str]]:
        args = [variable(f"x{index + 1}") for index in range(shape.con.arity)]
        goals = [
            f"{args[index]} is_a {self.sort(sort)}"
            for index, (sort, slot) in enumerate(zip(shape.slots, shape.con.slots, strict=True))
            if index != hole and not (sort is None or (slot and slot.within(sort)))
        ]
        return args, goals

    def context(self, sort: Sort) -> str:
        """The predicate of a context of this sort, what is in its hole, and the whole."""

        def clauses(name: str) -> Iterator[str]:
            for shape in sort.shapes:
                frame, whole, goals = self._frame(shape)
                yield self.names.clause(compound(name, frame, _PART, whole), goals)

        return self._defined(("around", sort), f"{sort.name}_around", clauses)

    def _frame(self, shape: Shape) -> tuple[str, str, list[str]]:
        def inside(sort: Sort | None) -> str:
            assert sort is not None
            return compound(self.context(sort), _INNER, _PART, _WHOLE)

        if isinstance(shape, SequenceOf):
            parts = shape.parts
            place = next(i for i, (sort, _) in enumerate(parts) if sort and sort.is_context)
            frame, whole, before, after = map(variable, ("frame", "items", "before", "after"))
            goals = [
                compound("differing", frame, whole, before, _INNER, _WHOLE, after),
                f"{before} is_a {self._runs(parts[:place])}",
                f"{after} is_a {self._runs(parts[place + 1 :])}",
            ]
            return frame, whole, [*goals, inside(parts[place][0])]
        assert isinstance(shape, Built)
        if shape.con is HOLE.con:
            return "hole", _PART, []
        pairs = enumerate(zip(shape.slots, shape.con.slots, strict=True))
        hole = next(i for i, (sort, slot) in pairs if sort and sort is not slot and sort.is_context)
        args, goals = self._slots(shape, hole)
        frame, whole = (
            self.node(shape.con, [*args[:hole], middle, *args[hole + 1 :]])
            for middle in (_INNER, _WHOLE)
        )
        fits = compound("fits_hole", _INNER, _PART, self.sort(shape.con.slots[hole]))
        return frame, whole, [*goals, inside(shape.slots[hole]), fits]


def has_terms_for_keys(value: Value) -> bool:
    """Whether it holds a map or a set that Prolog may put in another order."""
    tables = [part for part in subvalues(value) if isinstance(part, Map | Set)]
    kinds = [{type(key) for key in table.entries} for table in tables]
    return any(not (each <= {int} or each <= {str}) for each in kinds)


def pair(key: str, value: str) -> str:
    return f"{key}-({value})" if value.startswith("-") else f"{key}-{value}"
