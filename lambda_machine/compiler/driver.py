"""Compiles first-order definitions, by value, to Python: one function for each.

Data. A `FunctionDef` goes in (`ir.py`). While its body is written, each value is an `Operand`: a
Python expression, with a sort that it is certain to have. `Linkage` holds what the functions know
of each other. An entry returns a value or a `TailCall`, or raises `Failure`. Between themselves,
relations fail by returning None, since no one reads why, and tuples are returned as their parts.

Invariants. No value holds an unknown, so a match is a test and binds nothing in a store. Where
there may be several results, the code raises `NeedsSearch`, and an engine takes over. A caller
tests its arguments' sorts, so a body may assume those of its parameters.

Shortcuts, and why they are sound:

- A sort test is left out where the operand's sort is within the one needed. An operand's sort
  comes from a constructor, a primitive or an earlier test, and never from a declared result.
- The sort of each result starts empty, and is widened until every body agrees with it. By
  induction on the depth of calls, it then holds of whatever a function returns.
- A tail call to the function itself is a loop. Any other tail call that could go round for ever
  returns a `TailCall`, which its caller runs. No value is a Python tuple, so the two differ.
- A call spends no fuel if it cannot come back to its caller, or if it is the only call on some
  proper part of the one parameter that shrinks. The number of such calls is bounded by the sizes
  of the program and of that argument.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count

from grammars.terms.trees import Value
from lambda_machine.compiler.emit_functions import BodyWriter
from lambda_machine.compiler.ir import Enter, FunctionDef
from lambda_machine.compiler.linkage import Linkage, failing
from lambda_machine.compiler.operands import Operand
from lambda_machine.compiler.runtime import RunContext
from lambda_machine.core import static_sorts
from lambda_machine.core.static_sorts import of_node

Entry = Callable[[RunContext, Sequence[Value]], Value]
_ATTEMPTS_AT_SORTS = 4  # a result that still widens may be nested to any depth, and gets no sort


class Compiler(Linkage):
    """Compiles `roots` and all that they call."""

    def __init__(self, definitions: Mapping[str, FunctionDef], roots: Iterable[str]) -> None:
        super().__init__(definitions, roots)
        for group in self.components():
            self._write_group(group)
            for name in group:
                self._write_entries(self.definitions[name])

    def load(self) -> dict[str, tuple[Entry, Enter]]:
        """For each function: its entry with a tuple of arguments, and that for a tail call."""
        namespace = self.module.execute()
        return {
            n: (namespace[self.entry_names[n]], namespace[self.tail_names[n]]) for n in self.names
        }

    def _write_group(self, group: Sequence[str]) -> None:
        """Write functions that call each other, until they agree with what is assumed of them."""
        start = len(self.module.lines)
        for name in group:
            self.guess_unboxed(name)
        for attempt in count(1):
            self.module.truncate(start)
            if all([self._write(name, attempt > _ATTEMPTS_AT_SORTS) for name in group]):
                return

    def _write(self, name: str, gives_up: bool) -> bool:
        """Whether the function's code agrees with what any code has assumed of it."""
        with self.module.local_names():
            found = BodyWriter(self, self.definitions[name]).write()
        if static_sorts.within(found, self.results[name]):
            return True
        sort = None if gives_up else static_sorts.merged([found, self.results[name]])
        self.results[name] = sort
        if (con := self.unboxed.get(name)) and not static_sorts.within(sort, of_node(con)):
            del self.unboxed[name]
            return False
        return name not in self.reached[name]

    def _write_entries(self, definition: FunctionDef) -> None:
        """The ways in from outside, which know nothing of how the function returns."""
        module, name, arity = self.module, definition.name, len(definition.parameters)
        with module.local_names(), module.block(f"def {self.tail_names[name]}(job, args, rest)"):
            operands = [Operand(module.name(p.name)) for p in definition.parameters]
            for index, operand in enumerate(operands):
                module.line(
                    f"{operand.code} = {'rest' if index == arity - 1 else f'args[{index}]'}"
                )
            failure = failing(definition.complaint, operands)
            if tests := self.parameter_tests(definition, operands):
                module.line(f"if not ({' and '.join(tests)}): {failure}", definition.span)
            call = f"{self.names[name]}({', '.join(['job', *(o.code for o in operands)])})"
            if name in self.quiet:
                module.line(f"if (rest := {call}) is None: {failure}", definition.span)
                call = "rest"
            if con := self.unboxed.get(name):
                call = f"ground_node({module.constant(con, 'tuple')}, {call})"
            module.line(f"return {call}")
        with module.block(f"def {self.entry_names[name]}(job, args)"):
            module.line(f"rest = {self.tail_names[name]}(job, args, args and args[-1])")
            if name in self.bouncing:
                self.bounce("rest")
            module.line("return rest")
