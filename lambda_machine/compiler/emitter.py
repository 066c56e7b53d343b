"""Builds Python source. What a user wrote reaches it only as a sanitized name or a `repr`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from grammars.support.emit import Emitter
from grammars.terms.lists import List, concatenated, ground_list, replaced, spliced
from grammars.terms.trees import Node, Unknown, equal, ground_node, walk
from lambda_machine.compiler import runtime
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core.errors import SPANS, Failure
from lambda_machine.core.primitives import truth
from lambda_machine.core.sorts import Atom, Built, ListOf, Sort, StringOf, TableOf
from lambda_machine.core.terms import plain
from lambda_machine.core.values import FALSE, TRUE, Bool, Float, Map, Set, identical

RUNTIME: dict[str, object] = {
    **{value.__name__: value for value in (Node, List, Map, Set, Bool, Float, Unknown, Failure)},
    **{value.__name__: value for value in (equal, identical, walk, truth, NeedsSearch)},
    **{f.__name__: f for f in (ground_node, ground_list, spliced, concatenated, replaced)},
    **{
        value.__name__: value
        for value in (runtime.enter, runtime.apply, runtime.misfit, runtime.put, runtime.grounded)
    },
    **{"TRUE": TRUE, "FALSE": FALSE},
}
_RESERVED = {"job", "m", "rest", "args", "type", "int", "str", "tuple", "len", "range", "failure"}
_MAX_STEM = 30  # characters of a hint that a name keeps, so that the source stays readable
_MAX_LITERAL_BITS = 256  # a larger number is a constant, as Python limits the digits of a literal


class Module(Emitter):
    """Source that can use the machine's run time, and values as constants."""

    def __init__(self, **names: object) -> None:
        super().__init__({**RUNTIME, **names}, _RESERVED)
        self.constants: dict[str, object] = {}
        self._names: dict[int, str] = {}
        self._tests: dict[Sort, tuple[str | None, bool]] = {}
        self._numbers = count(2)  # for constants with one hint, of which there may be thousands

    def name(self, hint: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain(hint)).strip("_")[:_MAX_STEM] or "t"
        return self.fresh(stem if stem[0].isalpha() else f"t{stem}")

    @contextmanager
    def local_names(self) -> Iterator[None]:
        """Names made inside are free again afterwards, but for those of constants."""
        taken, suffixes = set(self._taken), dict(self._suffixes)
        yield
        self._taken, self._suffixes = taken | self.constants.keys(), suffixes

    def insert(self, index: int, text: str) -> None:
        """Put a line before those from `index` on."""
        self.lines.insert(index, "    " * self.depth + text)
        for number in range(len(self.lines), index, -1):
            if number in self.spans:
                self.spans[number + 1] = self.spans.pop(number)

    def wrap(self, index: int, header: str) -> None:
        """Make a block of the lines from `index` on."""
        self.lines[index:] = ["    " + line for line in self.lines[index:]]
        self.insert(index, f"{header}:")

    def truncate(self, length: int) -> None:
        while len(self.lines) > length:
            self.spans.pop(len(self.lines), None)
            self.lines.pop()

    def constant(self, value: object, hint: str = "constant") -> str:
        """An expression for a value. A number is in brackets, so that `.con` may follow it."""
        if type(value) is str or (type(value) is int and value.bit_length() < _MAX_LITERAL_BITS):
            return f"({value})" if type(value) is int else ascii(value)
        if type(value) is Bool:
            return "TRUE" if value is TRUE else "FALSE"
        if id(value) not in self._names:
            # The mark keeps constants apart from the locals of functions written earlier.
            name = stem = f"_{self.name(hint)}"
            while name in self.constants:
                name = f"{stem}_{next(self._numbers)}"
            self._names[id(value)] = name
            self.namespace[name] = self.constants[name] = value
        return self._names[id(value)]

    def execute(self, filename: str = "<generated>") -> dict[str, Any]:
        self.namespace[SPANS] = self.spans
        return super().execute(filename)

    def quick_test(self, value: str, sort: Sort) -> tuple[str | None, bool]:
        """An expression that is true only if a value has a sort, and whether it is so always."""
        if sort not in self._tests:
            self._tests[sort] = self._quick_test("{0}", sort)
        template, is_exact = self._tests[sort]
        return template and template.format(value), is_exact

    def _quick_test(self, value: str, sort: Sort) -> tuple[str | None, bool]:
        tests, nodes = [], [shape for shape in sort.shapes if isinstance(shape, Built)]
        is_exact = all(shape.children is None for shape in nodes)
        for shape in sort.shapes:
            if isinstance(shape, Atom) or shape == StringOf():
                kind = shape.kind.__name__ if isinstance(shape, Atom) else "str"
                tests.append(f"type({value}) is {kind}")
            elif isinstance(shape, ListOf) and shape.element is None:
                tests.append(f"type({value}) is List")
            elif isinstance(shape, ListOf | TableOf):
                kind = shape.kind.__name__ if isinstance(shape, TableOf) else "List"
                tag = self.constant(shape, f"is_{sort}")
                tests.append(f"type({value}) is {kind} and {tag} in {value}.tags")
                is_exact = False
            elif not isinstance(shape, Built):
                is_exact = False
        if any(shape.children is None for shape in nodes):
            whole = self.constant(sort.whole, f"all_{sort}")
            tests.append(f"type({value}) is Node and {value}.con in {whole}")
        return f"({' or '.join(tests)})" if tests else None, is_exact
