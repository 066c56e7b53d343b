"""The names of a whole language, gathered before any rule or equation is read."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from grammars.support.frozen import frozen
from grammars.support.source import Span, did_you_mean, invalid
from grammars.terms.trees import Constructor
from lambda_machine.core import sorts
from lambda_machine.core.sort_inference import clash
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name
from lambda_machine.syntax.lexer import Token
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.language import Attributed, Foreign, Form, Part, Rule
from semantics.notation.parse import declarations as d
from semantics.notation.symbols.binding_specs import Namespaces
from semantics.notation.symbols.signature import Signature
from semantics.notation.symbols.sort_parser import parse_sort
from semantics.notation.symbols.symbol_table import SymbolTable

TEXT = "text"  # what a recognizer reads, and the program of a language with no `program` line


@frozen
class Head:
    """What a caller needs to know of a function, a semantics or a view."""

    arity: int
    sort: Sort | None


class Environment:
    """What each name of a language stands for: sorts, functions, forms and attributes."""

    def __init__(
        self, symbol_table: SymbolTable, foreign: Foreign, diagnostics: Diagnostics
    ) -> None:
        self.symbol_table, self.merged, self.foreign = symbol_table, symbol_table.merged, foreign
        before = len(diagnostics)
        self.signature = Signature(symbol_table, diagnostics)
        if len(diagnostics) > before:
            diagnostics.raise_any()
        self.namespaces = Namespaces(self.signature, diagnostics)
        self.numbers = count(1)
        self._check_namespace(diagnostics)
        self.heads = {name: Head(_arity(f), None) for name, f in foreign.functions.items()}
        self.forms: dict[str, Form] = {}
        self.attributed: dict[str, Attributed] = {}
        self.inputs: tuple[Name, ...] = ()
        # By a configuration and the number of a part: a rule that concludes its default.
        self.part_defaults: dict[tuple[Constructor, int], Rule] = {}

    def complete(self, has_recognizer: bool, diagnostics: Diagnostics) -> None:
        """Declare the program and its semantics, once the formalisms have declared their names."""
        for name, text in self.merged.applicables.items():
            if name in self.merged.functions and self.heads[name].arity > text.arity:
                message = f"these equations take more arguments than the {text.keyword} `{name}`"
                place = self.merged.functions[name].name.span
                diagnostics.report(place, message, f"it takes {text.arity}")
            self.declare_head(text, text.arity, diagnostics)
        self._check_forms(diagnostics)
        with diagnostics.caught():
            self.inputs = self._inputs(has_recognizer)
        meaning: Sort | None = None
        for variable in reversed(self.inputs):
            meaning = sorts.arrow(variable.sort, meaning)
        self.heads |= dict.fromkeys(self.merged.meanings, Head(len(self.inputs), meaning))

    def declare_head(
        self, text: d.Function | d.Applicable, arity: int, diagnostics: Diagnostics
    ) -> None:
        sort = None
        with diagnostics.caught():
            if text.signature:
                sort = self.signature.sort(parse_sort(text.signature), text.layer)
        self.heads[text.name.text] = Head(arity, sort)

    def metavariable(self, token: Token, layer: int) -> Name:
        sort = self.symbol_table.layers[layer].sort_of(token.text)
        return Name(token.text, self.signature.sorts.get(sort or ""), span=token.span)

    def _check_namespace(self, diagnostics: Diagnostics) -> None:
        """Report each name that is declared twice. All kinds of global name share one namespace."""
        merged = self.merged
        # A later layer may put equations before any block that is called as a function.
        applicables = [
            text
            for name, text in merged.applicables.items()
            if name not in merged.functions or merged.functions[name].layer <= text.layer
        ]
        judging = " or ".join(
            dict.fromkeys(["judgment", *(text.keyword for text in merged.judgments.values())])
        )
        declared = [
            *(("sort", text.name) for text in (merged.domains | merged.syntax).values()),
            *(("function", text.name) for text in merged.functions.values()),
            *((text.keyword, text.name) for text in applicables),
            *((judging, text.name) for text in merged.judgments.values()),
            *(("semantics or view", text.name) for text in merged.meanings.values()),
        ]
        named = [(kind, token.text, token.span) for kind, token in declared]
        named += [("constructor", name, span) for name, span in self.signature.declared_at.items()]
        seen: dict[str, tuple[str, Span]] = {}
        for kind, name, span in named:
            if name in seen:
                message = f"`{name}` is already the name of a {seen[name][0]}"
                hint = f"rename this {kind}, or the other on {seen[name][1].where}"
                diagnostics.report(span, message, hint)
            elif name in self.foreign.functions or name in self.foreign.goals:
                diagnostics.report(span, f"`{name}` is also handed to `load`", "rename one of them")
            seen[name] = kind, span

    def _inputs(self, has_recognizer: bool) -> tuple[Name, ...]:
        if (program := self.merged.program) is None:
            return (Name(TEXT, sorts.STR),) if has_recognizer else ()
        variable = self.metavariable(program.name, program.layer)
        by_sort = self.signature.grammar.by_sort
        if variable.sort is not sorts.STR and str(variable.sort) not in by_sort:
            roots = [r for r, sort in self.merged.roots.items() if sort.text in self.merged.syntax]
            hint = did_you_mean(variable.name, roots, f"use one of: {', '.join(roots)}")
            message = f"`{variable.name}` is not a metavariable of a syntax sort"
            raise invalid(variable.span, message, hint if roots else "declare one in `syntax`")
        inputs = (variable, *(self.metavariable(name, program.layer) for name, _ in program.givens))
        for index, given in enumerate(inputs):
            if any(given.name == other.name for other in inputs[:index]):
                raise invalid(given.span, f"`{given.name}` is named twice", "rename one of them")
        return inputs

    def _check_forms(self, diagnostics: Diagnostics) -> None:
        forms = list(self.forms.values())
        for index, form in enumerate(forms):
            for other in forms[:index]:
                if form.parts == other.parts and all(
                    a.sort is b.sort or (a.sort and a.sort.shapes == (b.sort and b.sort.shapes))
                    for a, b in zip(form.slots, other.slots, strict=True)
                ):
                    message = f"`{form.name}` has the same form as `{other.name}`"
                    diagnostics.report(form.span, message, "use another symbol, or other sorts")

    def syntax_sorts(self, expected: Sort | None) -> list[str]:
        """Where to parse a quote whose place expects this sort."""
        known, by_sort = self.signature.sorts, self.signature.grammar.by_sort
        if expected is None or expected.name in by_sort:
            return [expected.name] if expected else []
        around = [name for name in by_sort if expected.within(known[name])]
        return around or [name for name in by_sort if not clash(expected, known[name])]


def slots_of(part: Part) -> Iterator[int]:
    if isinstance(part, int):
        yield part
    elif isinstance(part, tuple):
        for inner in part:
            yield from slots_of(inner)


def _arity(function: Callable[..., Any]) -> int:
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 1
    positional = [p for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return sum(p.default is p.empty for p in positional) or (1 if found else 0)
