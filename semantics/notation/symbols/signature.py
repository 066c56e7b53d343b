"""The sorts and constructors of a language, as objects that values are tested against."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from grammars.parsing.grammar import Production, Slot
from grammars.parsing.printer import Printer
from grammars.support.source import Span, did_you_mean, invalid
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Constructor, Kind
from lambda_machine.core import sorts
from lambda_machine.core.sorts import HOLE, Built, SequenceOf, Sort, StringOf
from lambda_machine.core.terms import Const, Name, Term, subterms
from lambda_machine.syntax.lexer import Token, Tokens, span_of, spelling
from semantics.notation.diagnostics import Diagnostics, Obsolete
from semantics.notation.symbols.parts import PartText, parts_of
from semantics.notation.symbols.quotes import Items, Phrase, QuoteReader
from semantics.notation.symbols.sort_parser import SortText, as_plugged, parse_sort
from semantics.notation.symbols.symbol_table import GENERIC_SORTS, SymbolTable

_BUILT_IN = {"Int": sorts.INT, "Bool": sorts.BOOL, "Id": sorts.ID, "Str": sorts.STR}


class Signature:
    """The sorts and the constructors of a language, by name."""

    def __init__(self, symbol_table: SymbolTable, diagnostics: Diagnostics) -> None:
        """Make every sort empty first, so that the alternatives can refer to any of them."""
        self.vocabulary, self.grammar = symbol_table, symbol_table.grammar
        merged, before = symbol_table.merged, len(diagnostics)
        self.sorts = {name: Sort(name) for name in (*merged.syntax, *merged.domains)} | _BUILT_IN
        if symbol_table.own_names.has_float_sort:
            self.sorts[sorts.FLOAT.name] = sorts.FLOAT
        self.constructors = symbol_table.constructors
        self.declared_at: dict[str, Span] = {}
        self.parts: dict[str, list[PartText]] = {}  # of each configuration
        self._lists: dict[Sort | None, Sort] = {}
        self._built: dict[Constructor, Sort] = {}
        self._quote_readers: dict[SymbolTable, QuoteReader] = {}
        self._frames: list[tuple[str, Term]] = []
        start = merged.program.name.text if merged.program else ""
        self.printer = Printer(symbol_table.parser, symbol_table.sort_of(start) or start)
        for name, pattern in self.grammar.tokens.items():
            self.sorts[name].alternatives.append(StringOf((pattern,)))
        for name, conversion in self.grammar.conversions.items():
            if conversion.sort == sorts.FLOAT.name and not conversion.function:
                # The spec may use the name `Float` for something else, such as a constructor.
                self.sorts[name].alternatives.append(sorts.FLOAT)
            elif conversion.sort not in self.sorts:
                message = f"there is no sort `{conversion.sort}` for the values of `{name}`"
                diagnostics.report(
                    merged.syntax[name].name.span, message, "declare it in `domains`"
                )
            else:
                self.sorts[name].alternatives.append(self.sorts[conversion.sort])
        for production in self.grammar.productions:
            with diagnostics.caught():
                self._add_production(production)
        alternatives = []
        for name, domain in merged.domains.items():
            with diagnostics.caught():
                if parts := parts_of(domain):
                    self._add_configuration(domain.name, parts)
                else:
                    alternatives += [(name, each) for each in domain.alternatives]
        for name, alternative in alternatives:
            with diagnostics.caught():
                tokens, layer = alternative.tokens, alternative.layer
                if plugged := as_plugged(tokens):
                    self.sorts[name].alternatives += self._plugged(*plugged, layer)
                else:
                    shape = self._alternative(name, parse_sort(tokens), layer)
                    self.sorts[name].alternatives.append(shape)
        if len(diagnostics) == before:
            diagnostics.each(self._frames, lambda frame: self._check_holes(*frame))
        if len(diagnostics) == before:
            diagnostics.each(merged.domains.values(), lambda d: self._check_inhabited(d.name))
        if len(diagnostics) == before:
            diagnostics.each(self.grammar.conversions, self._check_apart)

    def quotes(self, layer: SymbolTable) -> QuoteReader:
        """The reader of the quotes that were written at one layer."""
        if layer not in self._quote_readers:
            self._quote_readers[layer] = QuoteReader(layer, self.quotes)
        return self._quote_readers[layer]

    def built_by(self, constructor: Constructor) -> Sort:
        """The sort of one constructor's terms, which messages name as the sort that has them."""
        if constructor not in self._built:
            shape = Built(constructor)
            homes = (sort.name for sort in self.sorts.values() if shape in sort.alternatives)
            self._built[constructor] = Sort(next(homes, constructor.name), [shape])
        return self._built[constructor]

    def list_of(self, element: Sort | None) -> Sort:
        if element not in self._lists:
            self._lists[element] = sorts.list_of(element)
        return self._lists[element]

    def slot_sort(self, slot: Slot) -> Sort:
        sort = self.sorts[slot.sort]
        if slot.repeat == "+":
            return Sort(f"{sort}+", [SequenceOf(((sort, False), (sort, True)))])
        if slot.repeat == "?":
            return Sort(f"{sort}?", [SequenceOf(()), SequenceOf(((sort, False),))])
        return self.list_of(sort) if slot.repeat else sort

    def _declare(self, token: Token, arity: int, kind: Kind) -> Constructor:
        if token.text in self.declared_at:
            line = self.declared_at[token.text].where
            message = f"the constructor `{token.text}` is already declared, on {line}"
            raise invalid(token.span, message, "rename one of them")
        self.declared_at[token.text] = token.span
        self.constructors[token.text] = Constructor(token.text, arity, kind)
        return self.constructors[token.text]

    def _add_production(self, production: Production) -> None:
        slots = tuple(map(self.slot_sort, production.slots))
        token = self.vocabulary.texts[production].constructor
        if token is None:
            self.sorts[production.sort].alternatives.append(slots[0])
            return
        constructor = self._declare(token, len(slots), Kind.SYNTAX)
        constructor.slots, constructor.printer = slots, self.printer
        self.sorts[production.sort].alternatives.append(Built(constructor))

    def _add_configuration(self, name: Token, parts: list[PartText]) -> None:
        constructor = Configuration(name.text, [part.name.text for part in parts])
        constructor.slots = tuple(self.sort(parse_sort(part.sort), part.layer) for part in parts)
        self.parts[name.text] = parts
        self.constructors.setdefault(name.text, constructor)  # a clash is reported with all others
        self.sorts[name.text].alternatives.append(Built(constructor))

    def sort(self, text: SortText, layer: int) -> Sort:
        name = text.head.text
        if text.head.kind == "quote":
            return self._subset(self.quotes(self.vocabulary.layers[layer]).read(text.head), layer)
        if text.is_applied:
            hint = "declare it as an alternative of a domain, and name that domain here"
            raise invalid(text.span, f"`{name}(…)` is a constructor, not a sort", hint)
        args = [self.sort(arg, layer) for arg in text.args]
        match name:
            case "->":
                return sorts.arrow(*args)
            case "(":
                return sorts.tuple_of(args)
            case "List":
                return self.list_of(args[0])
            case "Set":
                return sorts.set_of(args[0])
            case "Map":
                return sorts.map_of(*args)
        return self.sorts[self.vocabulary.require_sort(text.head)]

    def _alternative(self, domain: str, text: SortText, layer: int) -> Sort | Built:
        """One alternative of a domain. A name that is new declares a constructor."""
        name = text.head.text
        if text.head.kind == "quote":
            term = self.quotes(self.vocabulary.layers[layer]).read(text.head)
            self._frames.append((domain, term))
            return self._subset(term, layer)
        if text.head.kind != "name" or name in GENERIC_SORTS:
            return self.sort(text, layer)
        if name in self.sorts and not text.is_applied:
            self._frames.append((domain, Name(name, span=text.span)))
            return self.sorts[name]
        if name == "hole":
            return Built(HOLE.con)
        if not name[0].isupper():
            if (sort := self.vocabulary.sort_of(name)) and not text.is_applied:
                self._frames.append((domain, Name(name, span=text.span)))
                return self.sorts[sort]
            hint = did_you_mean(name, self.sorts, "sorts and constructors start with a capital")
            raise invalid(text.span, f"there is no sort `{name}`", hint)
        slots = tuple(self.sort(arg, layer) for arg in text.args)
        if (known := self.constructors.get(name)) and known.arity == len(slots):
            return Built(known, slots or None)  # a subset of what it builds
        constructor = self._declare(text.head, len(slots), Kind.DATA)
        constructor.slots = slots
        return Built(constructor)

    def _plugged(self, frames: Token, filling: Tokens, layer: int) -> list[Sort]:
        """The alternatives that `F[E]` stands for: each of the frames, with an `E` in its hole."""
        table, text = self.vocabulary.layers[layer], parse_sort(filling)
        root = table.sort_of(text.head.text) if len(filling) == 1 else None
        inner = self.sorts[root] if root else self.sort(text, layer)
        name = table.sort_of(frames.text) or frames.text
        hint = "declare single frames, as in `Frame F = [[hole + e]] | [[v + hole]]`"
        if (domain := self.vocabulary.merged.domains.get(name)) is None:
            raise invalid(frames.span, f"`{frames.text}` is no domain of frames", hint)
        found = []
        for each in domain.alternatives:
            quote, reader = each.tokens[0], self.quotes(self.vocabulary.layers[each.layer])
            term = reader.read(quote) if quote.kind == "quote" else None
            parts = subterms(term) if isinstance(term, Phrase) else ()
            if term is None or sum(self._is_hole(part, each.layer) for part in parts) != 1:
                written = span_of(each.tokens).text
                message = (
                    f"`{name}` cannot be filled here: `{written}` is no quote around one `hole`"
                )
                raise invalid(frames.span, message, hint)
            found.append(self._subset(term, each.layer, inner))
        return found

    def _is_hole(self, term: Term, layer: int) -> bool:
        """Whether it is `hole`, or a metavariable of a domain that has nothing else."""
        if not isinstance(term, Name):
            return False
        sort = self.vocabulary.layers[layer].sort_of(term.name)
        if domain := self.vocabulary.merged.domains.get(sort or ""):
            return [spelling(each.tokens) for each in domain.alternatives] == ["hole"]
        return term.name == "hole"

    def _subset(self, term: Term, layer: int, hole: Sort | None = None) -> Sort:
        """The terms that match a quote, with those of the sort `hole`, if any, in its hole."""
        if isinstance(term, Const):
            if not isinstance(term.value, int | str):
                hint = "only an integer or a string can: use a metavariable"
                raise invalid(term.span, "this value cannot stand in a domain", hint)
            return sorts.exactly(term.value)
        if isinstance(term, Phrase):
            constructor = self.constructors.get(term.operator)
            if constructor is None or constructor.arity != len(term.args):
                raise Obsolete
            children = tuple(
                slot if _is_wildcard(arg) else self._subset(arg, layer, hole)
                for arg, slot in zip(term.args, constructor.slots, strict=True)
            )
            is_whole = children == constructor.slots
            return Sort(term.operator, [Built(constructor, None if is_whole else children)])
        if isinstance(term, Items):
            parts = [
                (None if _is_wildcard(arg) else self._item(arg, is_run, layer, hole), is_run)
                for arg, is_run in zip(term.args, term.operator, strict=True)
            ]
            return Sort("list", [SequenceOf(tuple(parts))])
        if hole is not None and self._is_hole(term, layer):
            return hole
        if isinstance(term, Name) and term.name == "hole":
            return Sort("hole", [Built(HOLE.con)])
        if isinstance(term, Name) and (sort := self.vocabulary.layers[layer].sort_of(term.name)):
            return self.sorts[sort]
        raise invalid(term.span, "this cannot stand in a domain", "use a metavariable")

    def _item(self, term: Term, is_run: bool, layer: int, hole: Sort | None) -> Sort:
        if not is_run:
            return self._subset(term, layer, hole)
        assert isinstance(term, Name)
        symbol_table = self.vocabulary.layers[layer]
        return self.sorts[self.quotes(symbol_table).elements[symbol_table.sort_of(term.name) or ""]]

    def _holes(self, term: Term) -> Iterator[Term]:
        if isinstance(term, Name):
            sort = self.sorts.get(self.vocabulary.sort_of(term.name) or term.name)
            if term.name == "hole" or (sort and sort.is_context):
                yield term
            return
        slots = self.constructors[term.operator].slots if isinstance(term, Phrase) else None
        for index, child in enumerate(term.children):
            slot = slots[index] if slots else None
            if not (slot and slot.is_context):
                yield from self._holes(child)

    def _check_holes(self, domain: str, term: Term) -> None:
        if not self.sorts[domain].is_context:
            return
        holes = list(self._holes(term))
        if len(holes) != 1:
            count = f"{len(holes)} holes" if holes else "no hole"
            hint = "each alternative holds exactly one context metavariable, or `hole`"
            raise invalid(
                term.span, f"this alternative of the context `{domain}` has {count}", hint
            )

    def _check_apart(self, token: str) -> None:
        """Refuse a converted string in one sort with a name, as no value says which it is."""

        def is_text(name: str) -> bool:
            shapes = self.sorts[name].shapes if self.grammar.is_token(name) else ()
            return any(isinstance(shape, StringOf) for shape in shapes)

        for sort in self.grammar.by_sort if is_text(token) else ():
            inside = self.grammar.included(sort)
            if token in inside and (rivals := sorted(filter(is_text, inside - {token}))):
                production = next(
                    p
                    for p in self.grammar.productions
                    if p.sort in inside and not p.constructor and p.slots[0].sort == token
                )
                message = (
                    f"in `{sort}`, a `{token}` cannot be told from `{rivals[0]}`: both are strings"
                )
                hint = f"add a constructor: `{production.slots[0].label} -> Literal`"
                raise invalid(production.span, message, hint)

    def _check_inhabited(self, name: Token) -> None:
        sort = self.sorts[name.text]
        if sort not in self.inhabited:
            hint = "add an alternative that does not need it again; a context needs `hole`"
            raise invalid(name.span, f"the domain `{sort}` has no finite value", hint)
        if sort.is_context:
            for shape in sort.shapes:
                if not Sort("", [shape]).is_context:
                    hint = "write its frames as quotes, each with one hole"
                    raise invalid(
                        name.span, f"an alternative of the context `{sort}` has no hole", hint
                    )

    @cached_property
    def inhabited(self) -> set[Sort | None]:
        candidates = {inner for sort in self.sorts.values() for inner in sort.nested if inner}
        found: set[Sort | None] = {None}
        while more := {
            sort
            for sort in candidates - found
            for shape in sort.shapes
            if not isinstance(shape, Built) or found.issuperset(shape.slots)
        }:
            found |= more
        return found


def _is_wildcard(term: Term) -> bool:
    return isinstance(term, Name) and term.name == "_"
