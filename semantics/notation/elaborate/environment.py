"""The names of a whole language, gathered before any rule or equation is read."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

from grammars.support.source import InvalidInput, Span, did_you_mean, invalid
from lambda_machine.core import sorts
from lambda_machine.core.sort_inference import clash
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import Token, Tokens, is_bracketed, span_of, spelling, split, words
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.language import Attributed, Foreign, Form, Part
from semantics.notation.parse import declarations as d
from semantics.notation.parse import texts
from semantics.notation.symbols.binding_specs import Namespaces
from semantics.notation.symbols.signature import Signature
from semantics.notation.symbols.sort_parser import parse_sort
from semantics.notation.symbols.symbol_table import SymbolTable

TEXT = "text"  # what an automaton reads, and the program of a language with no `program` line


@dataclass(frozen=True)
class Head:
    """What a caller needs to know of a function, a semantics or a view."""

    arity: int
    sort: Sort | None


class Environment:
    def __init__(self, vocabulary: SymbolTable, foreign: Foreign, mistakes: Diagnostics) -> None:
        self.vocabulary, self.merged, self.foreign = vocabulary, vocabulary.merged, foreign
        before = len(mistakes)
        self.signature = Signature(vocabulary, mistakes)
        if len(mistakes) > before:
            mistakes.raise_any()
        self.namespaces = Namespaces(self.signature, mistakes)
        self.numbers = count(1)
        self._check_namespace(mistakes)
        self.heads = {name: Head(_arity(f), None) for name, f in foreign.functions.items()}
        for function in self.merged.functions.values():
            arity = max(map(_parameters, function.equations), default=0)
            self._declare_head(function, arity, mistakes)
        for name, traversal in self.merged.traversals.items():
            arity = 1 + sum(not first_value for _, first_value in traversal.variables)
            if name in self.merged.functions and self.heads[name].arity > arity:
                message = f"these equations take more arguments than the traversal `{name}`"
                mistakes.report(self.merged.functions[name].name.span, message, f"it takes {arity}")
            self._declare_head(traversal, arity, mistakes)
        self.forms = {f.name: f for f in mistakes.each(self.merged.judgments.values(), self._form)}
        self._check_forms(mistakes)
        self.inputs: tuple[Name, ...] = ()
        with mistakes.caught():
            self.inputs = self._inputs()
        meaning: Sort | None = None
        for variable in reversed(self.inputs):
            meaning = sorts.arrow(variable.sort, meaning)
        self.heads |= dict.fromkeys(self.merged.meanings, Head(len(self.inputs), meaning))
        self.attributed: dict[str, Attributed] = {}
        mistakes.each(self.merged.attributes, self._declare_attribute)

    def _declare_head(
        self, text: d.Function | texts.TraversalText, arity: int, mistakes: Diagnostics
    ) -> None:
        sort = None
        with mistakes.caught():
            if text.signature:
                sort = self.signature.sort(parse_sort(text.signature), text.layer)
        self.heads[text.name.text] = Head(arity, sort)

    def metavariable(self, token: Token, layer: int) -> Name:
        sort = self.vocabulary.layers[layer].sort_of(token.text)
        return Name(token.text, self.signature.sorts.get(sort or ""), span=token.span)

    def _check_namespace(self, mistakes: Diagnostics) -> None:
        merged = self.merged
        # A later layer may put equations before a traversal, as before any function's.
        traversals = {
            name: text
            for name, text in merged.traversals.items()
            if name not in merged.functions or merged.functions[name].layer <= text.layer
        }
        tables: list[tuple[str, dict[str, Any]]] = [
            ("sort", merged.domains | merged.syntax),
            ("function", merged.functions),
            ("traversal", traversals),
            ("judgment or automaton" if merged.automata else "judgment", merged.judgments),
            ("semantics or view", merged.meanings),
        ]
        named = [(kind, n, text.name.span) for kind, table in tables for n, text in table.items()]
        named += [("constructor", name, span) for name, span in self.signature.declared_at.items()]
        seen: dict[str, tuple[str, Span]] = {}
        for kind, name, span in named:
            if name in seen:
                message = f"`{name}` is already the name of a {seen[name][0]}"
                hint = f"rename this {kind}, or the other on line {seen[name][1].line}"
                mistakes.report(span, message, hint)
            elif name in self.foreign.functions or name in self.foreign.goals:
                mistakes.report(span, f"`{name}` is also handed to `load`", "rename one of them")
            seen[name] = kind, span

    def _inputs(self) -> tuple[Name, ...]:
        if (program := self.merged.program) is None:
            reads_text = any(map(self.merged.automaton_of, self.merged.meanings.values()))
            return (Name(TEXT, sorts.STR),) if reads_text else ()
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

    def _form(self, judgment: d.Judgment) -> Form:
        slots: list[Name] = []
        if isinstance(judgment, texts.AutomatonText):
            # With its spaces, the symbol matches no word, so a goal must name the automaton.
            name, text = judgment.name, Name(TEXT, sorts.STR)
            return Form(name.text, (0, f"is accepted by {name.text}"), (text,), 1, 0, name.span)

        def part(word: Tokens, inside: bool) -> Part:
            variable = self.metavariable(word[0], judgment.layer)
            if len(word) == 1 and word[0].kind == "name" and variable.sort is not None:
                slots.append(variable)
                return len(slots) - 1
            if is_bracketed(word):
                items = [part(item, True) for item in split(word[1:-1], ",")]
                return items[0] if len(items) == 1 else tuple(items)
            if inside:
                hint = did_you_mean(
                    spelling(word), self.merged.roots, "declare its root in `domains`"
                )
                raise invalid(span_of(word), f"`{spelling(word)}` is not a metavariable", hint)
            if any(token.is_(",", "or", "not", "when", "each") for token in word):
                hint = "goals are split there; put slots in a tuple, or use another symbol"
                raise invalid(span_of(word), f"`{spelling(word)}` cannot be part of a form", hint)
            return spelling(word)

        parts = tuple(part(word, False) for word in words(judgment.form))
        if not slots or not any(isinstance(p, str) for p in parts):
            hint = "a form has metavariables, and symbols that stand between spaces"
            raise invalid(span_of(judgment.form), "this form needs a slot and a symbol", hint)
        groups = [p for p in parts if not isinstance(p, str)]
        is_property = isinstance(parts[-1], str)  # as `G |- T ok`, which has no output
        inputs = len(slots) - (0 if is_property else len(list(slots_of(groups[-1]))))
        stepping = 0
        if len(parts) >= 3 and isinstance(parts[-2], str) and _same_shape(parts[-3], parts[-1]):
            stepping = len(list(slots_of(parts[-1])))
        return Form(
            judgment.name.text, parts, tuple(slots), inputs, stepping, span_of(judgment.form)
        )

    def _check_forms(self, mistakes: Diagnostics) -> None:
        forms = list(self.forms.values())
        for index, form in enumerate(forms):
            for other in forms[:index]:
                if form.parts == other.parts and all(
                    a.sort is b.sort or (a.sort and a.sort.shapes == (b.sort and b.sort.shapes))
                    for a, b in zip(form.slots, other.slots, strict=True)
                ):
                    message = f"`{form.name}` has the same form as `{other.name}`"
                    mistakes.report(form.span, message, "use another symbol, or other sorts")

    def _declare_attribute(self, text: texts.AttributeText) -> None:
        for token in text.sorts:
            name = self.vocabulary.require_sort(token)
            old = self.attributed.get(name, Attributed(self.signature.sorts[name], (), ()))
            if text.name.text in (old.synthesized if text.inherited else old.inherited):
                message = f"`{text.name.text}` is both inherited and synthesized in `{name}`"
                raise invalid(token.span, message, "rename one of them")
            if text.name.text not in old.attributes:
                new = (text.name.text,)
                inherited, synthesized = (new, ()) if text.inherited else ((), new)
                self.attributed[name] = Attributed(
                    old.sort, old.inherited + inherited, old.synthesized + synthesized
                )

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


def _same_shape(left: Part, right: Part) -> bool:
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(_same_shape, left, right))
    return isinstance(left, int) and isinstance(right, int)


def _parameters(equation: d.EquationText) -> int:
    try:
        return len(parser.parse_arguments(equation.patterns))
    except InvalidInput:
        return 0  # reported when the equation is read


def _arity(function: Callable[..., Any]) -> int:
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 1
    positional = [p for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return sum(p.default is p.empty for p in positional) or int(bool(found))
