"""What compiled functions know of each other: names, result sorts and how to call."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from grammars.support.graphs import reach
from grammars.terms.trees import Constructor, Kind
from lambda_machine.compiler.emitter import Module
from lambda_machine.compiler.ir import Cases, FunctionDef, PartialApplication
from lambda_machine.compiler.operands import Operand, sort_test
from lambda_machine.core.sorts import NOTHING, Sort
from lambda_machine.core.terms import Apply, Build, Call, If, Let, Term, subterms


def calls(term: Term | None) -> set[str]:
    return {t.operator for t in subterms(term) if isinstance(t, Call)} if term else set()


def _closures(term: Term | None) -> set[str]:
    built = [t.operator for t in subterms(term) if isinstance(t, Build)] if term else []
    return {con.function for con in built if isinstance(con, PartialApplication)}


def tails(term: Term) -> Iterable[Term]:
    if isinstance(term, Cases):
        return [tail for a in term.alternatives for tail in tails(a.body)]
    if isinstance(term, If):
        return [*tails(term.then), *tails(term.otherwise)]
    return tails(term.body) if isinstance(term, Let) else [term]


def failing(complaint: str, args: Sequence[Operand]) -> str:
    return f"raise Failure({', '.join([ascii(complaint), *(arg.code for arg in args)])})"


class Linkage:
    """The call graph of `roots`, and the calling convention that it needs.

    `reached` gives the functions that each may call, at any depth. Those in `bouncing` may return
    a `TailCall`, so their callers must `bounce`. Of the others, those in `quiet` may fail by
    returning None, and those in `unboxed` return the parts of a tuple as a Python tuple.
    """

    def __init__(self, definitions: Mapping[str, FunctionDef], roots: Iterable[str]) -> None:
        below = {name: calls(definition.body) for name, definition in definitions.items()}
        # A function value may be a semantics, which has no definition: to apply it needs search.
        needed = reach(
            roots, lambda name: below[name] | (_closures(definitions[name].body) & below.keys())
        )
        self.definitions = {name: d for name, d in definitions.items() if name in needed}
        self.reached = {name: reach(below[name], below.__getitem__) for name in needed}
        self.module = Module()
        self.names = {name: self.module.name(name) for name in self.definitions}
        self.tail_names = {name: self.module.name(f"enter_{name}") for name in self.definitions}
        self.entry_names = {name: self.module.name(f"call_{name}") for name in self.definitions}
        self.bouncing: set[str] = set()
        while more := {n for n in needed - self.bouncing if self._may_bounce(n)}:
            self.bouncing |= more
        self.quiet = {n for n in needed - self.bouncing if definitions[n].is_relation}
        # Optimistic at first, and widened until the code agrees with them.
        self.unboxed: dict[str, Constructor] = {}
        self.results: dict[str, Sort | None] = dict.fromkeys(needed, NOTHING)

    def is_deferred(self, caller: str, callee: str) -> bool:
        return (
            callee != caller
            and caller in self.reached[callee]
            and bool(self.definitions[callee].parameters)
        )

    def _may_bounce(self, name: str) -> bool:
        body = self.definitions[name].body
        return body is not None and any(
            isinstance(tail, Apply)
            or (
                isinstance(tail, Call)
                and (tail.operator in self.bouncing or self.is_deferred(name, tail.operator))
            )
            for tail in tails(body)
        )

    def components(self) -> list[list[str]]:
        """The functions that call each other, in groups. Each comes after those it calls."""
        groups: dict[frozenset[str], list[str]] = {}
        for name in self.definitions:
            groups.setdefault(self.reached[name] | {name}, []).append(name)
        return [groups[key] for key in sorted(groups, key=len)]

    def guess_unboxed(self, name: str) -> None:
        """Takes a function to give tuples, if one of its ways does."""
        body = self.definitions[name].body
        for tail in tails(body) if body and name not in self.bouncing else ():
            if isinstance(tail, Build) and tail.operator.kind is Kind.TUPLE:
                self.unboxed[name] = tail.operator
            elif isinstance(tail, Call) and tail.operator in self.unboxed:
                self.unboxed[name] = self.unboxed[tail.operator]

    def returns_alike(self, caller: str, callee: str) -> bool:
        """Whether the caller can return what the callee does, as it is."""
        return self.unboxed.get(caller) is self.unboxed.get(callee) and (
            caller in self.quiet or callee not in self.quiet
        )

    def parameter_tests(self, definition: FunctionDef, args: Sequence[Operand]) -> list[str]:
        pairs = zip(args, definition.parameters, strict=True)
        return [test for arg, p in pairs for test in sort_test(self.module, arg, p.sort)]

    def bounce(self, result: str) -> None:
        with self.module.block(f"while type({result}) is tuple"):
            self.module.line(f"{result} = {result}[0](job, {result}[1], {result}[2])")
