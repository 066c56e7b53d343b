"""Lays one file or variant over those that it extends. What they declared is left as it is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TypeVar

from grammars.support.source import did_you_mean, listing
from lambda_machine.syntax.lexer import Token, span_of, spelling
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.parse import declarations as d

Layered = TypeVar("Layered", bound=d.Declaration)


@dataclass
class Merged:
    """The declarations in force, once some files and variants are laid over each other."""

    layer: int = -1
    name: str = ""
    files: set[Path] = field(default_factory=set)  # those that it extends or imports
    roots: dict[str, Token] = field(default_factory=dict)  # root -> the name of its sort
    domains: dict[str, d.Domain] = field(default_factory=dict)
    syntax: dict[str, d.SyntaxSort] = field(default_factory=dict)
    ignored: list[d.Ignore] = field(default_factory=list)
    precedence: list[d.PrecedenceLine] = field(default_factory=list)
    functions: dict[str, d.Function] = field(default_factory=dict)
    applicables: dict[str, d.Applicable] = field(default_factory=dict)
    judgments: dict[str, d.Judgment] = field(default_factory=dict)  # all that a goal can name
    others: list[d.Declaration] = field(default_factory=list)  # only their formalisms read these
    keywords: set[str] = field(default_factory=set)  # of the formalisms that it uses
    program: d.ProgramText | None = None
    meanings: dict[str, d.MeaningText] = field(default_factory=dict)
    examples: list[d.ExampleText] = field(default_factory=list)
    properties: dict[str, d.PropertyText] = field(default_factory=dict)
    metarules: list[d.MetaruleText] = field(default_factory=list)

    def of_class(self, kind: type[Layered]) -> list[Layered]:
        """A formalism's declarations that are in force."""
        found = (*self.applicables.values(), *self.judgments.values(), *self.others)
        return [declaration for declaration in found if isinstance(declaration, kind)]


class Layer:
    """One file or variant, while its declarations are laid over a copy of its base."""

    def __init__(
        self, base: Merged, diagnostics: Diagnostics, declarations: Sequence[d.Declaration] = ()
    ) -> None:
        """`declarations` are all those that are to be added."""
        self.merged = Merged(**{f.name: copy(getattr(base, f.name)) for f in fields(base)})
        self.merged.layer += 1
        self.diagnostics = diagnostics
        self.peers: set[int] = set()  # earlier layers that it stands beside, and does not extend
        self._declarations = declarations
        self._seen: dict[tuple[str, str], int] = {}

    def uses_word(self, word: str) -> bool:
        """Whether it or its base has a word as a function, a root or a symbol of a judgment."""
        merged = self.merged
        named = merged.functions | merged.applicables | merged.meanings | merged.judgments
        tokens: list[Token] = []
        for each in (*named.values(), *self._declarations):
            if isinstance(each, d.Function | d.Applicable | d.MeaningText | d.Judgment):
                tokens += [each.name, *(each.form if isinstance(each, d.Judgment) else ())]
            elif isinstance(each, d.Domain | d.SyntaxSort):
                tokens += each.roots
        return word in merged.roots or any(token.is_(word) for token in tokens)

    def own(self, parts: Iterable[Layered]) -> tuple[Layered, ...]:
        return tuple(replace(part, layer=self.merged.layer) for part in parts)

    def once(self, kind: str, name: str, token: Token, hint: str = "rename one of them") -> None:
        if (kind, name) in self._seen:
            message = f"{kind} `{name}` is already declared, on line {self._seen[kind, name]}"
            self.diagnostics.report(token.span, message, hint)
        self._seen[kind, name] = token.span.line

    def add(self, new: d.Declaration) -> None:
        """Lay one declaration over those in force: replace its namesake, or add to the rest."""
        merged = self.merged
        match new:
            case d.Header(name):
                self.once("the block", "language", name, "a file holds one language")
                merged.name = name.text
            case d.Import():
                pass  # its file is a layer of its own
            case d.Domain() | d.SyntaxSort():
                self._sort(new)
            case d.Ignore():
                merged.ignored.append(new)
            case d.PrecedenceLine():
                names = {token.text for token in new.names}
                merged.precedence = [
                    line
                    for line in merged.precedence
                    if line.layer in {new.layer, *self.peers}
                    or names.isdisjoint(t.text for t in line.names)
                ] + [new]
            case d.Applicable(name):
                self.once("the name", name.text, name)
                function = merged.functions.get(name.text)
                if function and all(e.layer < new.layer for e in function.equations):
                    del merged.functions[name.text]
                merged.applicables[name.text] = new
            case d.ProgramText(name):
                self.once("the block", "program", name, "a language has one sort of program")
                merged.program = new
            case d.MeaningText(name):
                self.once("the name", name.text, name)
                merged.meanings[name.text] = new
            case d.ExampleText():
                merged.examples = [
                    old
                    for old in merged.examples
                    if old.layer in {new.layer, *self.peers} or _run(old) != _run(new)
                ] + [new]
            case d.PropertyText(name):
                self.once("the property", name.text, name)
                merged.properties[name.text] = new
            case d.Drop(names):
                for token in names:
                    if not (
                        merged.meanings.pop(token.text, None)
                        or merged.properties.pop(token.text, None)
                    ):
                        known = [*merged.meanings, *merged.properties]
                        hint = did_you_mean(
                            token.text, known, "a rule is dropped inside its judgment"
                        )
                        message = f"there is no semantics, view or property `{token.text}` to drop"
                        self.diagnostics.report(token.span, message, hint)
            case d.Metarules(rules):
                earlier = [rule for rule in merged.metarules if rule.layer == new.layer]
                merged.metarules = [*earlier, *self.own(rules)]
            case _:
                merged.others.append(new)

    def _sort(self, new: d.Domain | d.SyntaxSort) -> None:
        """Declare a sort and its roots, or with `...` add alternatives to an inherited one."""
        merged, name = self.merged, new.name.text
        for root in new.roots:
            if root.text not in merged.roots or merged.roots[root.text].text != name:
                self.once("the root", root.text, root, "a root belongs to one sort")
            merged.roots[root.text] = new.name
        if isinstance(new, d.Domain) and not new.alternatives and not new.adds:
            return
        table = merged.domains if isinstance(new, d.Domain) else merged.syntax
        if not new.adds:
            self.once("the sort", name, new.name, "start its alternatives with `...` to add to it")
            (merged.syntax if table is merged.domains else merged.domains).pop(name, None)
        elif name not in table:
            hint = did_you_mean(name, table, "remove the `...`")
            self.diagnostics.report(new.name.span, f"there is no `{name}` to add to", hint)
        if isinstance(new, d.Domain):
            old = merged.domains[name].alternatives if new.adds and name in table else ()
            merged.domains[name] = replace(new, alternatives=old + self.own(new.alternatives))
        else:
            restated = {p.constructor.text for p in new.productions if p.constructor}
            kept = tuple(
                production
                for production in (
                    merged.syntax[name].productions if new.adds and name in table else ()
                )
                if production.layer == new.layer
                or not (production.constructor and production.constructor.text in restated)
            )
            merged.syntax[name] = replace(new, productions=kept + self.own(new.productions))

    def check_precedence(self, base: Merged) -> None:
        merged = self.merged
        ranked = {token.text for line in merged.precedence for token in line.names}
        existing = {
            production.constructor.text
            for sort in merged.syntax.values()
            for production in sort.productions
            if production.constructor
        }
        for old in base.precedence:
            names = {token.text for token in old.names}
            if lost := sorted(names & existing - ranked):
                new = next(n for n in merged.precedence if names & {t.text for t in n.names})
                message = f"this line leaves {listing(lost, 'and')} without a precedence"
                hint = "it replaces the whole inherited line, so rank them again"
                self.diagnostics.report(span_of(new.names), message, hint)


def _run(example: d.ExampleText) -> tuple[str, dict[str, str]]:
    return example.text.text, {name.text: spelling(value) for name, value in example.givens}
