"""Works out from `binds` clauses and injections where a language's terms have names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from grammars.parsing.grammar import ID, Production, Slot
from grammars.support.source import did_you_mean, invalid, listing
from grammars.terms.binders import Binder, Classifier, Scoping
from grammars.terms.trees import Node, Value, subvalues
from lambda_machine.core.sorts import (
    Arrow,
    Built,
    ListOf,
    SequenceOf,
    Sort,
    StringOf,
    TableOf,
    children,
)
from lambda_machine.syntax.lexer import Token
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.parse import declarations as d
from semantics.notation.symbols.signature import Signature


class Namespaces:
    def __init__(self, signature: Signature, mistakes: Diagnostics) -> None:
        self.signature, self.grammar = signature, signature.grammar
        self.classifier = cache(self._classifier)
        # Set once the functions can run: applies one, by name, for `binds (vars p)`.
        self.call: Callable[[str, Value], Value] | None = None
        texts = signature.vocabulary.texts
        binding = {p: text.bindings for p, text in texts.items() if text.bindings}
        tokens = {ID} | {
            sort
            for production, bindings in binding.items()
            for slot in production.slots
            if any(binding.source.text == slot.label for binding in bindings)
            for sort in self.grammar.reachable(slot.sort) & self.grammar.tokens.keys()
        }
        # Each namespace, with the slot that injects names into it.
        self.injections = [
            (p.sort, p.slots[0]) for p in texts if not p.constructor and p.slots[0].sort in tokens
        ]
        for constructor in signature.constructors.values():
            production = self.grammar.by_constructor.get(constructor.name)
            binders = mistakes.each(
                binding.get(production, ()) if production else (),
                lambda text: self._binder(production, text),  # type: ignore[arg-type]  # noqa: B023
            )
            classifiers = tuple(map(self.classifier, constructor.slots))
            constructor.scoping = Scoping(classifiers, tuple(binders))
            constructor.binds, constructor.hides_names = bool(binders), bool(binding)

    def _included(self, sort: Sort | None) -> set[str]:
        """The syntax sorts whose bare names a value of this sort, or a collection of it, can be."""
        found: set[str] = set()
        pending, seen = [sort], set()
        while pending:
            if (sort := pending.pop()) is None or sort in seen:
                continue
            seen.add(sort)
            if sort.name in self.grammar.by_sort:
                found |= self.grammar.included(sort.name)
                continue
            pending += [inner for inner in sort.alternatives if isinstance(inner, Sort)]
            for shape in sort.shapes:
                is_tuple = isinstance(shape, Built) and shape.con.name.startswith("(")
                if is_tuple or isinstance(shape, ListOf | SequenceOf | TableOf | Arrow):
                    pending += children(shape)
                elif isinstance(shape, Built) and any(isinstance(s, StringOf) for s in sort.shapes):
                    # A subset that has names, such as values that include variables.
                    production = self.grammar.by_constructor.get(shape.con.name)
                    found |= self.grammar.included(production.sort) if production else set()
        return found

    def _classifier(self, sort: Sort | None) -> Classifier:
        included = self._included(sort)
        spaces = [(space, slot.sort) for space, slot in self.injections if space in included]
        declared = [
            (name, re.compile(p)) for name, p in self.grammar.tokens.items() if name in included
        ]

        def classify(text: str) -> str | None:
            token = next((name for name, pattern in declared if pattern.fullmatch(text)), ID)
            return next((space for space, injected in spaces if injected == token), None)

        if not declared:
            only = spaces[0][0] if spaces else None
            return lambda _: only
        return classify

    def of_subject(self, sort: Sort | None, spaces: frozenset[str] | None = None) -> Classifier:
        """For the whole of a term, which is a name itself unless its sort says otherwise."""
        if sort is not None and self._included(sort):
            return self.classifier(sort)
        space = min(spaces or [space for space, _ in self.injections], default=None)
        return lambda _: space

    def _named_by(self, label: str | None, tokens: Iterable[str] | None) -> list[str]:
        """The namespaces whose names are written most like this metavariable."""
        root_of = self.signature.vocabulary.root_of
        tokens = None if tokens is None else set(tokens)
        found = [
            (n, slot.label) for n, slot in self.injections if not tokens or slot.sort in tokens
        ]
        if label is not None:
            alike = [
                pair for pair in found if pair[1][0].isupper() == label.lstrip("?")[0].isupper()
            ]
            found = [pair for pair in found if root_of(pair[1]) == root_of(label)] or alike or found
        return [space for space, _ in found]

    def _narrowed(self, spaces: Sequence[str], *sorts: Sort | None) -> frozenset[str]:
        for sort in sorts:
            spaces = [space for space in spaces if space in self._included(sort)] or spaces
        return frozenset(spaces)

    def substituted(
        self, label: str | None, subject: Sort | None, replacement: Sort | None
    ) -> frozenset[str]:
        """The namespaces in which `subject[label := replacement]` replaces."""
        spaces = self._named_by(None, None)
        if replacement is not None:
            known = self.signature.sorts
            spaces = [s for s in spaces if replacement.within(known[s])] or spaces
        preferred = [space for space in self._named_by(label, None) if space in spaces]
        chosen = preferred or spaces
        return frozenset(chosen) if self._nested(chosen) else self._narrowed(chosen, subject)

    def _nested(self, spaces: Sequence[str]) -> bool:
        return any(self.grammar.included(space).issuperset(spaces) for space in spaces)

    def _slot(self, production: Production, token: Token) -> int:
        labels = [slot.label for slot in production.slots]
        if labels.count(token.text) > 1:
            hint = f"tell them apart, as `{token.text}1` and `{token.text}2`"
            raise invalid(token.span, f"this production has `{token.text}` more than once", hint)
        if token.text not in labels:
            hint = did_you_mean(token.text, labels, f"it has {listing(labels, 'and')}")
            raise invalid(token.span, f"this production has no `{token.text}`", hint)
        return labels.index(token.text)

    def _binder(self, production: Production, text: d.Binding) -> Binder:
        source = self._slot(production, text.source)
        scopes = tuple(self._slot(production, token) for token in text.scopes)
        slot: Slot = production.slots[source]
        tokens = self.grammar.reachable(slot.sort) & {ID, *self.grammar.tokens}
        is_name = self.grammar.is_token(slot.sort)
        if not tokens or source in scopes:
            hint = "a binder is a name, a list of names or a pattern, outside its own scope"
            raise invalid(text.source.span, f"`{slot.label}` cannot bind here", hint)
        own = self.grammar.reachable(slot.sort) - self.grammar.reachable(
            production.slots[scopes[0]].sort
        )
        spaces = self._named_by(slot.label if is_name else None, tokens)
        spaces = [space for space in spaces if space not in own] or spaces
        scope = self.signature.sorts[production.slots[scopes[0]].sort]
        finder = self._finder(text.finder) if text.finder else None
        kinds = set(tokens)
        parser = self.signature.vocabulary.parser

        def reads_back(name: str) -> bool:
            return parser.lexer(production.sort, True).kind_of(name) in kinds

        return Binder(source, scopes, self._narrowed(spaces, scope), reads_back, finder)

    def _finder(self, token: Token) -> Callable[[Value], Sequence[str]]:
        functions = self.signature.vocabulary.merged.functions
        if token.text not in functions:
            hint = did_you_mean(token.text, functions, "define it: it lists a pattern's names")
            raise invalid(token.span, f"there is no function `{token.text}`", hint)

        def find(pattern: Value) -> Sequence[str]:
            if type(pattern) is Node and pattern.memo and find in pattern.memo:
                known: Sequence[str] = pattern.memo[find]
                return known
            assert self.call is not None
            names = [v for v in subvalues(self.call(token.text, pattern)) if type(v) is str]
            if type(pattern) is Node:
                pattern.remember(find, names)
            return names

        return find
