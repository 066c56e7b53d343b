"""A traversal to equations: Thiemann's static staging, with the notation as its target.

There is a function for each set of classes that a field admits and each state, with an equation
for each class. The state is thus gone, and every engine runs the result as it runs any function.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import count

from grammars.terms.lists import NIL
from grammars.traversal.plan import Edge, Visit
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Apply, Build, Call, Const, Lambda, Let, Name, Term, prim
from lambda_machine.syntax.parser import tuple_term
from semantics.formalisms.traversals.data import Traversal
from semantics.notation.language import Equation, Function
from semantics.notation.symbols.signature import Signature

_VARIABLES, _THIS, _REST = Name("variables"), Name("this"), Name("rest")
_ACTION, _DEFERRED = Name("action"), Name("deferred")


def functions(traversal: Traversal, signature: Signature) -> Iterator[Function]:
    """The traversal's own function, and those that it calls."""
    writer = _Writer(traversal, signature)
    yield writer.entry()
    for name, equations in writer.pending:  # grows as calls to new functions are written
        found = tuple(equations())
        yield Function(name, len(found[0].patterns), found, None, traversal.span)


class _Writer:
    """Writes the functions of one traversal, each when a call to it is first written.

    With `successful_only`, a list of deferred prefixes is threaded beside the variables.
    """

    def __init__(self, traversal: Traversal, signature: Signature) -> None:
        self.traversal, self.plan, self.signature = traversal, traversal.plan, signature
        self.pending: list[tuple[str, Callable[[], Iterable[Equation]]]] = []
        self._names: dict[Hashable, str] = {}
        self._numbers = count(1)

    def call(self, key: Hashable, equations: Callable[[], Iterable[Equation]], *args: Term) -> Term:
        if key not in self._names:
            self._names[key] = f"{self.traversal.name}#part{len(self._names)}"
            self.pending.append((self._names[key], equations))
        return Call(self._names[key], args, span=self.traversal.span)

    def equation(self, body: Term, *patterns: Term) -> Equation:
        return Equation(patterns, (), body, self.traversal.span)

    def entry(self) -> Function:
        traversal, start = self.traversal, self.traversal.start
        root, *others = start.patterns
        assert isinstance(root, Name)
        first = tuple_term([start.body, Const(NIL)]) if traversal.successful_only else start.body
        last = self.visit(self.plan.roots, 0, first, root)
        result = self.call("end", lambda: [traversal.end], Name("last#"), root)
        kept: list[Term] = (
            [Name("last#"), Name("deferred#")] if traversal.successful_only else [Name("last#")]
        )
        roots = [self.signature.sorts[c] for c in self.plan.roots if c in self.signature.sorts]
        sorted_root = replace(root, sort=roots[0] if len(roots) == 1 else Sort("term", roots))
        equation = replace(
            start, patterns=(sorted_root, *others), body=Let(tuple_term(kept), last, result)
        )
        return Function(
            traversal.name, len(start.patterns), (equation,), traversal.sort, traversal.span
        )

    def visit(self, classes: tuple[str, ...], state: int, variables: Term, this: Term) -> Term:
        def equations() -> Iterator[Equation]:
            tokens = list(self.signature.grammar.tokens)
            # A string is of a declared token's class if it can be, as the lexer has it.
            admitted = self.plan.graph.admitted(classes)
            for name in dict.fromkeys([*tokens, *admitted]):
                if name in admitted:
                    yield self.at(self.plan.visits[name, state])

        return self.call((classes, state), equations, variables, this)

    def at(self, visit: Visit) -> Equation:
        pattern, this = self.pattern(visit.name)
        body = self.enter(visit, _VARIABLES, this)
        for edge in self.plan.to_visit[visit]:
            body = self.follow(edge, body, pattern)
        return self.equation(self.leave(visit, body, this), _VARIABLES, pattern)

    def pattern(self, name: str) -> tuple[Term, Term]:
        """What takes an object of a class apart, and the object."""
        signature = self.signature
        if name in signature.grammar.by_constructor:
            constructor = signature.constructors[name]
            fields = tuple(Name(f"field{index}") for index in range(constructor.arity))
            return (node := Build(constructor, fields)), node
        if fields_of_list := self.plan.graph.fields(name):
            items = Sort("item", [signature.sorts[item] for item in fields_of_list[0].classes])
            return replace(_THIS, sort=signature.list_of(items)), _THIS
        return replace(_THIS, sort=signature.sorts[name]), _THIS

    def follow(self, edge: Edge, variables: Term, pattern: Term) -> Term:
        classes, state = edge.field.classes, edge.state
        child = pattern.children[edge.field.position] if pattern.children else _THIS

        def each(variables: Term, items: Term) -> Term:
            return self.call(("each", classes, state), equations, variables, items)

        def equations() -> Iterator[Equation]:
            yield self.equation(_VARIABLES, _VARIABLES, Const(NIL))
            after = each(self.visit(classes, state, _VARIABLES, _THIS), _REST)
            yield self.equation(after, _VARIABLES, prim("::", _THIS, _REST))

        if edge.field.repeat:
            return each(variables, child)
        return self.visit(classes, state, variables, child)

    def wrapped(self, moment: str, visit: Visit, variables: Term, this: Term) -> Term:
        skipped = self.equation(_VARIABLES, _VARIABLES, _THIS)
        wrappers = [
            w for w in self.traversal.wrappers if w.moment == moment and visit.name in w.classes
        ]
        for wrapper in reversed(wrappers) if moment == "suffix" else wrappers:
            equations = (
                [wrapper.equation, skipped] if wrapper.equation.guard else [wrapper.equation]
            )
            variables = self.call(wrapper, equations.copy, variables, this)
        return variables

    def action(self, moment: str, visit: Visit, this: Term) -> Term:
        parameter = Name(f"variables#{next(self._numbers)}")
        return Lambda(parameter, self.wrapped(moment, visit, parameter, this))

    def enter(self, visit: Visit, variables: Term, this: Term) -> Term:
        if not self.traversal.successful_only:
            variables = self.wrapped("prefix", visit, variables, this)
            return self.wrapped("target", visit, variables, this) if visit.final else variables
        for moment in ("prefix", "target") if visit.final else ("prefix",):
            variables = self.call(
                "defer", self.deferring, variables, self.action(moment, visit, this)
            )
        return self.call("flush", self.flushing, variables) if visit.final else variables

    def leave(self, visit: Visit, variables: Term, this: Term) -> Term:
        if not self.traversal.successful_only:
            return self.wrapped("suffix", visit, variables, this)
        return self.call("leave", self.leaving, variables, self.action("suffix", visit, this))

    def deferring(self) -> Iterator[Equation]:
        after = tuple_term([_VARIABLES, prim("::", _ACTION, _DEFERRED)])
        yield self.equation(after, tuple_term([_VARIABLES, _DEFERRED]), _ACTION)

    def flushing(self) -> Iterator[Equation]:
        """A path has succeeded: run what was deferred, from the root down."""
        done = tuple_term([_VARIABLES, Const(NIL)])
        yield self.equation(done, done)
        above = self.call("flush", self.flushing, tuple_term([_VARIABLES, _DEFERRED]))
        after = Let(
            tuple_term([_REST, Name("none")]),
            above,
            tuple_term([Apply(_ACTION, _REST), Const(NIL)]),
        )
        yield self.equation(after, tuple_term([_VARIABLES, prim("::", _ACTION, _DEFERRED)]))

    def leaving(self) -> Iterator[Equation]:
        """The suffix runs unless the object's own prefix is still deferred."""
        after = tuple_term([Apply(_ACTION, _VARIABLES), Const(NIL)])
        yield self.equation(after, tuple_term([_VARIABLES, Const(NIL)]), _ACTION)
        waiting = tuple_term([_VARIABLES, prim("::", _REST, _DEFERRED)])
        yield self.equation(tuple_term([_VARIABLES, _DEFERRED]), waiting, _ACTION)
