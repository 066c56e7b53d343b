"""A language as relations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from grammars.support import budget
from grammars.support.graphs import reach
from grammars.terms.trees import Pairs, Unresolved, Value
from lambda_machine.compiler.driver import Compiler
from lambda_machine.compiler.ir import FunctionDef, Lifter, TailCall
from lambda_machine.compiler.runtime import RunContext
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import Built
from lambda_machine.core.terms import Term, plain
from semantics.formalisms import equations, prelude, python_bridge, rules
from semantics.formalisms.interface import Formalism, Runner
from semantics.logic.clauses import Relation, Role, context_of, kept_terms, searched
from semantics.logic.search import solving
from semantics.logic.session import Session
from semantics.notation.elaborate import library
from semantics.notation.language import CheckedSpec, Equation, Form, Function, Part, Rule
from semantics.notation.modes import modes

# A finder that Python code calls outside any run has no budget to share, and must still end.
_FINDER_SECONDS = 60
_ALL_ARGUMENTS = 2**30  # as a count of inputs: more than any goal has


class _Relations(dict[str, Relation]):
    """Relations by name. One of the prelude is declared when it is first asked for."""

    def __init__(self, declare: Callable[[str], Relation]) -> None:
        self._declare = declare

    def __missing__(self, name: str) -> Relation:
        if not library.is_marked(name):
            raise KeyError(name)
        return self._declare(name)


class ClauseProgram:
    """A checked language lowered to relations and their clauses, which every engine runs.

    Functions with one value are also kept as lambda terms, and compiled when first called.
    """

    def __init__(self, language: CheckedSpec, heads: dict[str, int]) -> None:
        """`heads` has the arity of all that can be called as a function."""
        self.language = language
        self.formalisms = formalisms_of(language)
        self.functions = _functions(language)
        heads = heads | {name: function.arity for name, function in self.functions.items()}
        self.relations: dict[str, Relation] = _Relations(self._declare_from_prelude)
        self._undefined: list[Function] = []  # of the prelude, and called
        self.definitions: dict[str, FunctionDef] = {}
        self.apply = Relation("apply", 3, 2, applies=self.relations, template=(0, " ", 1, " = ", 2))
        self._lifter, self._numbers = Lifter(heads), count(1)
        self._closures: dict[tuple[str, str], Relation] = {}
        self._constants: dict[int, tuple[Rule, Relation]] = {}
        self._several: set[str] = set()
        self._compiled: set[str] = set()  # the functions that have Python code
        self._runners: dict[str, Runner | None] = {}
        self._declare()
        self._find_functions_with_several_values()
        for name, function in self.functions.items():
            self._define(function, self.relations[name])
        for name, python in language.foreign.functions.items():
            self._define(
                python_bridge.function(language, name, python, heads[name]), self.relations[name]
            )
        for formalism in self.formalisms:
            formalism.lower(self)
        for name, meaning in language.meanings.items():
            rules.add_rule(self, self.relations[name], meaning.rule, is_named=False)
        self.define_lambdas()
        if any(sort.is_context for sort in language.signature.sorts.values()):
            _note_holes(self.relations.values())

    def _declare(self) -> None:
        language = self.language
        for name, function in self.functions.items():
            self._declare_function(name, function.arity)
        for name, mode in modes(language).items():
            form = language.judgments[name].form
            relation = Relation(name, len(form.slots), form.inputs, Role.JUDGMENT, known=mode)
            relation.template, self.relations[name] = list(_template(form)), relation
        for formalism in self.formalisms:
            self.relations |= formalism.relations()
        for name in language.meanings:
            assert language.program is not None
            self._declare_function(name, len(language.program.inputs), Role.MEANING)
        for name, goal in language.foreign.goals.items():
            self.relations[name] = _goal_relation(language, name, goal)
        for name in language.foreign.functions:
            self._declare_function(name, self._lifter.arities[name])

    def _declare_function(self, name: str, arity: int, role: Role = Role.FUNCTION) -> Relation:
        waits = arity if role is Role.FUNCTION else 0
        relation = Relation(name, arity + 1, arity, role, waits=waits)
        slots = [part for index in range(arity) for part in (" ", index)]
        relation.template, self.relations[name] = [plain(name), *slots, " = ", arity], relation
        return relation

    def _declare_from_prelude(self, name: str) -> Relation:
        self._undefined.append(function := prelude.function(name))
        self._lifter.arities[name] = function.arity
        return self._declare_function(name, function.arity)

    def _find_functions_with_several_values(self) -> None:
        functions = self.functions
        while more := {
            name
            for name in functions.keys() - self._several
            if not all(self.is_single(equation.body) for equation in functions[name].equations)
        }:
            self._several |= more

    def _define(self, function: Function, relation: Relation) -> None:
        definition = self.definitions[function.name] = equations.lower(self, function, relation)
        if definition.body is not None:
            relation.evaluate = partial(self._compile_and_evaluate, relation)

    def define_lambdas(self) -> None:
        """Define the lambdas, and the functions of the prelude, that have turned up."""
        while self._lifter.lifted or self._undefined:
            if self._undefined:
                function = self._undefined.pop()
                self._define(function, self.relations[function.name])
                continue
            lifted = self._lifter.lifted.pop()
            equation = Equation(lifted.patterns, (), lifted.body, lifted.span)
            function = Function(lifted.name, len(lifted.patterns), (equation,), None, lifted.span)
            self._define(function, self._declare_function(function.name, function.arity))
        for name, arity in self._lifter.arities.items():
            if (
                arity
                and name in self.definitions
                and (last := self._lifter.partial(name, arity - 1)).enter is None
            ):
                last.enter = partial(self._compile_and_enter, name)

    def _compile(self) -> None:
        """All functions at first, and later any that a query has added."""
        new = [n for n in self.definitions if n not in self._compiled]
        for other, (evaluate, enter) in Compiler(self.definitions, new).load().items():
            relation, arity = self.relations[other], self._lifter.arities[other]
            self._compiled.add(other)
            relation.evaluate = evaluate if relation.evaluate is not None else None
            if arity:
                self._lifter.partial(other, arity - 1).enter = enter

    def _compile_and_evaluate(
        self, relation: Relation, context: RunContext, args: Sequence[Value]
    ) -> Value:
        self._compile()
        assert relation.evaluate is not None
        return relation.evaluate(context, args)

    def _compile_and_enter(
        self, name: str, context: RunContext, args: Sequence[Value], last: Value
    ) -> Value | TailCall:
        self._compile()
        enter = self._lifter.partial(name, len(args)).enter
        assert enter is not None
        return enter(context, args, last)

    def call(self, name: str, argument: Value) -> Value:
        """For `binds (vars p)`, which is also needed when Python code compares two terms."""
        running = budget.current()
        session = (
            running if isinstance(running, Session) else Session(solving.solve, _FINDER_SECONDS)
        )
        with session.active():
            answers, blocker = session.solve(self.relations[name], [argument], 1)
        if not answers:
            raise (
                Unresolved(blocker)
                if blocker
                else Failure("the names that {} binds cannot be found", argument)
            )
        return answers[0][0]

    def runner(self, name: str) -> Runner | None:
        """A formalism's own way to run and trace a semantics or a view, if one has any."""
        if name not in self._runners:
            offers = (formalism.runner(self, name) for formalism in self.formalisms)
            self._runners[name] = next(filter(None, offers), None)
        return self._runners[name]

    def unique(self, name: str) -> str:
        return f"{name}#-{next(self._numbers)}"

    def lift(self, term: Term, owner: str) -> Term:
        return self._lifter.lift(term, owner)

    def is_single(self, term: Term) -> bool:
        return equations.has_one_value(term, self.relations, self._several)

    def closure(self, judgment: str, kind: str) -> Relation:
        if (judgment, kind) not in self._closures:
            form = self.language.judgments[judgment].form
            self._closures[judgment, kind] = rules.closure_of(self, form, kind)
        return self._closures[judgment, kind]

    def relation_of(self, rule: Rule, inputs: int = 0) -> Relation:
        """A query, a constant or another rule that stands alone. Keep the result."""
        relation = Relation(rule.name, len(rule.conclusion), inputs)
        rules.add_rule(self, relation, rule, is_named=False, is_query=True)
        self.define_lambdas()
        return relation

    def kept_relation_of(self, rule: Rule, inputs: int = 0) -> Relation:
        """As `relation_of`, for a rule of the language itself."""
        if id(rule) not in self._constants:
            self._constants[id(rule)] = rule, self.relation_of(rule, inputs)
        return self._constants[id(rule)][1]


def _note_holes(roots: Iterable[Relation]) -> None:
    """A context that is kept as a value may meet any pattern, which must then test for its hole."""
    relations = reach(
        roots,
        lambda own: [*own.callees, *(r for c in own.clauses for r in map(searched, c.body) if r)],
    )
    kept = {context_of(c, term) for own in relations for c in own.clauses for term in kept_terms(c)}
    inner = {each for sort in kept if sort for each in sort.nested if each and each.is_context}
    for shape in (shape for sort in inner for shape in sort.shapes if isinstance(shape, Built)):
        pairs = enumerate(zip(shape.slots, shape.con.slots, strict=True))
        shape.con.holes |= {i for i, (own, slot) in pairs if own is not slot and own in inner}


def formalisms_of(language: CheckedSpec) -> list[Formalism]:
    return [share for share in language.formalisms if isinstance(share, Formalism)]


def _functions(language: CheckedSpec) -> dict[str, Function]:
    """Those of all formalisms. Where two have one name, the written equations come first."""
    found: dict[str, Function] = {}
    for formalism in formalisms_of(language):
        for function in formalism.lowered_functions(language.signature):
            earlier = found[function.name].equations if function.name in found else ()
            found[function.name] = replace(function, equations=earlier + function.equations)
    return found


def _template(form: Form) -> Iterator[str | int]:
    def pieces(part: Part) -> Iterator[str | int]:
        if isinstance(part, tuple):
            yield "("
            for index, inner in enumerate(part):
                yield ", " if index else ""
                yield from pieces(inner)
            yield ")"
        else:
            yield part if isinstance(part, int) else f" {part} "

    for index, part in enumerate(form.parts):
        if index and not isinstance(part, str) and not isinstance(form.parts[index - 1], str):
            yield " "
        yield from pieces(part)


def _goal_relation(language: CheckedSpec, name: str, constructor: Callable[..., Any]) -> Relation:
    """A kanren goal as a relation. Only a language that calls one waits for kanren."""

    def ways(args: Sequence[Value]) -> Iterator[Pairs]:
        from semantics.formalisms import kanren_bridge

        return kanren_bridge.ways_of_goal(language, constructor, args)

    # Its arity is whatever a rule gives it; every argument may be unknown.
    return Relation(name, 0, _ALL_ARGUMENTS, foreign=ways)
