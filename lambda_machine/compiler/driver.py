"""The lambda machine by value, as generated Python: one function for each definition.

A tail call to the function itself is a loop. Any other tail call that could go round for ever
returns a triple `(entry, earlier arguments, last argument)`, which its caller then runs. No value
is a Python tuple, so the two cannot be confused.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from grammars.support.graphs import reach
from grammars.terms.trees import Value
from lambda_machine.compiler.emit_functions import BodyWriter, failing, tails
from lambda_machine.compiler.emit_patterns import Operand, sort_test
from lambda_machine.compiler.emitter import Module
from lambda_machine.compiler.ir import FunctionDef, PartialApplication
from lambda_machine.compiler.runtime import RunContext
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import NOTHING, Sort
from lambda_machine.core.terms import Apply, Build, Call, Term, subterms

Entry = Callable[[RunContext, Sequence[Value]], Value]


def calls(term: Term | None) -> set[str]:
    return {t.operator for t in subterms(term) if isinstance(t, Call)} if term else set()


def _closures(term: Term | None) -> set[str]:
    built = [t.operator for t in subterms(term) if isinstance(t, Build)] if term else []
    return {con.function for con in built if isinstance(con, PartialApplication)}


class Compiler:
    """Compiles `roots` and all that they call."""

    def __init__(self, definitions: Mapping[str, FunctionDef], roots: Iterable[str]) -> None:
        below = {name: calls(definition.body) for name, definition in definitions.items()}
        needed = reach(roots, lambda name: below[name] | _closures(definitions[name].body))
        self.definitions = {name: d for name, d in definitions.items() if name in needed}
        self.reached = {name: reach(below[name], below.__getitem__) for name in needed}
        self.module = Module()
        self.names = {name: self.module.name(name) for name in self.definitions}
        self.tail_names = {name: self.module.name(f"enter_{name}") for name in self.definitions}
        self.entry_names = {name: self.module.name(f"call_{name}") for name in self.definitions}
        self.bouncing: set[str] = set()
        while more := {n for n in needed - self.bouncing if self._may_bounce(n)}:
            self.bouncing |= more
        # Optimistic at first, and widened until the code agrees with it.
        self.results: dict[str, Sort | None] = dict.fromkeys(needed, NOTHING)
        while not self._write():
            self.module.clear()

    def load(self) -> dict[str, tuple[Entry, Callable[..., Any]]]:
        """For each function: its entry with a tuple of arguments, and that for `Partial.enter`."""
        namespace = self.module.execute()
        return {
            n: (namespace[self.entry_names[n]], namespace[self.tail_names[n]]) for n in self.names
        }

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

    def _write(self) -> bool:
        is_stable = True
        for name, definition in self.definitions.items():
            with self.module.local_names():
                found = BodyWriter(self, definition).write()
            if not static_sorts.within(found, self.results[name]):
                self.results[name], is_stable = (
                    static_sorts.join([found, self.results[name]]),
                    False,
                )
            self._write_entries(definition)
        return is_stable

    def _write_entries(self, definition: FunctionDef) -> None:
        module, name, count = self.module, definition.name, len(definition.parameters)
        with module.local_names(), module.block(f"def {self.tail_names[name]}(job, args, rest)"):
            operands = [Operand(module.name(p.name)) for p in definition.parameters]
            for index, operand in enumerate(operands):
                module.line(
                    f"{operand.code} = {'rest' if index == count - 1 else f'args[{index}]'}"
                )
            self.require_parameters(definition, operands)
            module.line(
                f"return {self.names[name]}({', '.join(['job', *(o.code for o in operands)])})"
            )
        with module.block(f"def {self.entry_names[name]}(job, args)"):
            module.line(f"rest = {self.tail_names[name]}(job, args, args and args[-1])")
            if name in self.bouncing:
                self.bounce("rest")
            module.line("return rest")

    def require_parameters(self, definition: FunctionDef, args: Sequence[Operand]) -> None:
        pairs = zip(args, definition.parameters, strict=True)
        if tests := [test for arg, p in pairs for test in sort_test(self.module, arg, p.sort)]:
            with self.module.block(f"if not ({' and '.join(tests)})"):
                self.module.line(failing(definition.complaint, args), definition.span)

    def bounce(self, result: str) -> None:
        with self.module.block(f"while type({result}) is tuple"):
            self.module.line(f"{result} = {result}[0](job, {result}[1], {result}[2])")
