"""Works out from `binds` clauses and injections where a language's terms have names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

from grammars.parsing.grammar import ID, Production, Slot
from grammars.support.frozen import frozen
from grammars.support.patterns import compiled
from grammars.support.source import did_you_mean, invalid, listing
from grammars.terms.alpha import aligned_pairs
from grammars.terms.trees import Binder, Classifier, Constructor, Export, Value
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
from semantics.notation.symbols.exports import Patterns
from semantics.notation.symbols.finders import Finder
from semantics.notation.symbols.signature import Signature


@frozen(eq=False)
class _Clause:
    """A `binds` clause, with its slots by number."""

    production: Production
    text: d.Binding
    source: int
    scopes: tuple[int, ...]

    @property
    def slot(self) -> Slot:
        return self.production.slots[self.source]

    @property
    def scope_sorts(self) -> list[str]:
        """Of the scopes other than the slot itself, or else of the whole, which terms then hold."""
        sorts = [self.production.slots[i].sort for i in self.scopes if i != self.source]
        return sorts or [self.production.sort]


class Namespaces:
    """Gives each constructor its classifiers, binders and exports."""

    def __init__(self, signature: Signature, diagnostics: Diagnostics) -> None:
        """Check the `binds` and `exports` clauses, infer the rest, and fill in the constructors."""
        self.signature, self.grammar = signature, signature.grammar
        self.classifier = cache(self._classifier)
        # Set once the functions can run: applies one, by name, for `binds (vars p)`.
        self.call: Callable[[str, Value], Value] | None = None
        texts = signature.vocabulary.texts
        self._clauses = {
            production: diagnostics.each(text.bindings, partial(self._clause, production))
            for production, text in texts.items()
        }
        written = {
            production: diagnostics.each(text.exports, partial(_slot, production))
            for production, text in texts.items()
            if text.exports is not None
        }
        sources = {p: [clause.source for clause in own] for p, own in self._clauses.items()}
        self.patterns = Patterns(self.grammar, signature.vocabulary.root_of, sources, written)
        self._inside = {
            clause: self.patterns.exports(clause.slot.sort, clause.scope_sorts)
            for clauses in self._clauses.values()
            for clause in clauses
        }
        self._tokens = {ID}.union(*map(self._name_tokens, self._inside))
        # Each namespace, with the slot that injects names into it.
        self.injections = [
            (p.sort, p.slots[0])
            for p in texts
            if not p.constructor and p.slots[0].sort in self._tokens
        ]
        # The slots that each production of a pattern exports, whether or not it says so.
        self.exported = dict(written)
        for clause, inside in self._inside.items():
            if clause.text.finder is None:
                self.exported = inside | self.exported
        for constructor in signature.constructors.values():
            constructor.classifiers = tuple(map(self.classifier, constructor.slots))
            if production := self.grammar.by_constructor.get(constructor.name):
                with diagnostics.caught():
                    self._declare(constructor, production)

    def _declare(self, constructor: Constructor, production: Production) -> None:
        slots, exported = production.slots, self.exported.get(production, ())
        binders = [self._binder(clause, exported) for clause in self._clauses[production]]
        constructor.exports = tuple(self._export(production, index) for index in exported)
        constructor.binders, constructor.binds = tuple(binders), bool(binders)
        constructor.align = aligned_pairs if binders else None
        constructor.binds_plain_names = bool(binders) and all(
            self.grammar.is_token(slots[binder.source].sort)
            and not (slots[binder.source].repeat or binder.finder or binder.is_exported)
            for binder in binders
        )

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
            (name, compiled(p)) for name, p in self.grammar.tokens.items() if name in included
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

    def _clause(self, production: Production, text: d.Binding) -> _Clause:
        source = _slot(production, text.source)
        scopes = tuple(_slot(production, token) for token in text.scopes)
        slot = production.slots[source]
        has_names = not self.grammar.reachable(slot.sort).isdisjoint([ID, *self.grammar.tokens])
        is_name = self.grammar.is_token(slot.sort)
        if not has_names or (is_name and source in scopes):
            hint = "a binder is a name, a list of names or a pattern; a name has no scope in itself"
            raise invalid(text.source.span, f"`{slot.label}` cannot bind here", hint)
        if text.later and (text.later.text != slot.label or not slot.repeat or source in scopes):
            hint = "write `binds b in later b, e`, where `b` is a list whose items bind in turn"
            raise invalid(text.later.span, "`later` needs the list that binds, once", hint)
        return _Clause(production, text, source, scopes)

    def _name_slots(self, clause: _Clause) -> list[Slot]:
        """The token slots whose strings a clause may bind."""
        slots = [p.slots[index] for p, own in self._inside[clause].items() for index in own]
        named = [ID, *self.grammar.tokens]
        return [slot for slot in (clause.slot, *slots) if slot.sort in named]

    def _name_tokens(self, clause: _Clause) -> set[str]:
        """Beside `Id`, a pattern's other tokens are literals, unless a production exports them."""
        tokens = {slot.sort for slot in self._name_slots(clause)}
        written = self.patterns.written
        said = {p.slots[i].sort for p in self._inside[clause] for i in written.get(p, ())}
        return tokens & {ID, *said} if ID in tokens else tokens

    def _export(self, production: Production, index: int) -> Export:
        slot = production.slots[index]
        included = self.grammar.included(slot.sort)
        names = [slot, *(inner for space, inner in self.injections if space in included)]
        names = [name for name in names if name.sort in self._tokens]
        spaces = frozenset(s for name in names for s in self._named_by(name.label, [name.sort]))
        if self.grammar.is_token(slot.sort):
            return Export(index, spaces, lambda _: bool(names))
        classify = self.classifier(self.signature.sorts[slot.sort])
        return Export(index, spaces, lambda text: classify(text) is not None)

    def _binder(self, clause: _Clause, exported: Sequence[int]) -> Binder:
        """A `binds` clause as a binder, with the namespaces that its names belong to."""
        production, source, grammar = clause.production, clause.source, self.grammar
        ordinary = self.patterns.ordinary_sorts(clause.scope_sorts)
        names = [slot for slot in self._name_slots(clause) if slot.sort in self._tokens]
        if not names and clause.text.finder is None:
            hint = "add `exports x` to the productions that hold its names"
            raise invalid(clause.text.source.span, f"`{clause.slot.label}` exports no name", hint)
        scope = self.signature.sorts[clause.scope_sorts[0]]
        kinds = {slot.sort for slot in names} or self._tokens
        # A function's names have no slot of their own, which would say what they stand for.
        labels = [None] if clause.text.finder else [slot.label for slot in names]
        spaces: set[str] = set()
        for label in labels:
            alike = self._named_by(label, kinds)
            in_terms = [space for space in self._named_by(None, kinds) if space in ordinary]
            own = [space for space in alike if space in ordinary]
            is_pattern_only = set(alike) <= grammar.reachable(clause.slot.sort)
            spaces |= self._narrowed(own or (in_terms if is_pattern_only else None) or alike, scope)
        parser = self.signature.vocabulary.parser

        def reads_back(name: str) -> bool:
            return parser.lexer(production.sort, True).kind_of(name) in kinds

        return Binder(
            self._export(production, source),
            source,
            clause.scopes,
            frozenset(spaces),
            reads_back,
            clause.text.finder and self._finder(clause.text.finder, ordinary, reads_back),
            is_sequential=clause.text.later is not None,
            is_exported=source in exported,
        )

    def _finder(
        self, token: Token, ordinary: frozenset[str], is_name: Callable[[str], bool]
    ) -> Finder:
        functions = self.signature.vocabulary.merged.functions
        if token.text not in functions:
            hint = did_you_mean(token.text, functions, "define it: it lists a pattern's names")
            raise invalid(token.span, f"there is no function `{token.text}`", hint)

        def call(pattern: Value) -> Value:
            assert self.call is not None
            return self.call(token.text, pattern)

        productions = self.grammar.by_constructor.items()
        terms = {self.signature.constructors[name] for name, p in productions if p.sort in ordinary}
        pairs = {
            self.signature.constructors[name]
            for name, p in productions
            if [(slot.sort, bool(slot.repeat)) for slot in p.slots] == [(p.sort, False)] * 2
        }
        return Finder(call, terms, pairs - terms, is_name)


def _slot(production: Production, token: Token) -> int:
    labels = [slot.label for slot in production.slots]
    if labels.count(token.text) > 1:
        hint = f"tell them apart, as `{token.text}1` and `{token.text}2`"
        raise invalid(token.span, f"this production has `{token.text}` more than once", hint)
    if token.text not in labels:
        hint = did_you_mean(token.text, labels, f"it has {listing(labels, 'and')}")
        raise invalid(token.span, f"this production has no `{token.text}`", hint)
    return labels.index(token.text)
