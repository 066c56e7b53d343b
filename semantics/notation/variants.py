"""A file's language and its variants, each built once and only when it is needed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from grammars.support.source import (
    InvalidInput,
    Source,
    Span,
    did_you_mean,
    from_file,
    invalid,
    listing,
)
from semantics.notation import catalog
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate import driver
from semantics.notation.elaborate.driver import variant_name
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.formalism import Notation
from semantics.notation.language import CheckedSpec, Foreign, VariantName
from semantics.notation.parse import blocks
from semantics.notation.parse import declarations as d
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.symbols.symbol_table import SymbolTable


class Variants:
    """A file's variants by name. Variant 0 is the language as written, and is built at once."""

    def __init__(
        self,
        source: Source,
        folder: Path,
        foreign: Foreign,
        formalisms: Mapping[str, type[Notation]],
    ) -> None:
        """`formalisms` is by the keywords of their blocks."""
        self.source, self.foreign, self._formalisms = source, foreign, formalisms
        self.files: list[Path] = []  # those that it extends
        self._variants: dict[VariantName, list[d.Variant]] = {0: []}
        self._built: dict[VariantName, tuple[CheckedSpec, Environment]] = {}
        diagnostics = Diagnostics()
        self._base = self._read(source, folder, diagnostics)
        self._build(0, self._base, diagnostics)

    @property
    def variants(self) -> list[VariantName]:
        return list(self._variants)

    def declared_at(self, name: VariantName) -> Span | None:
        return next((variant.name.span for variant in self._variants[name]), None)

    def named(self, name: VariantName, place: Span | None = None) -> VariantName:
        name = variant_name(str(name))
        if name not in self._variants:
            known = [str(variant) for variant in self._variants]
            hint = did_you_mean(str(name), known, f"the variants are {listing(known, 'and')}")
            raise invalid(place, f"there is no variant `{name}`", hint)
        return name

    def build(self, name: VariantName) -> tuple[CheckedSpec, Environment]:
        name = self.named(name)
        if name not in self._built:
            diagnostics = Diagnostics()
            self._build(name, self._extended(self._base, name, [], diagnostics), diagnostics)
        return self._built[name]

    def _build(
        self, name: VariantName, symbol_table: SymbolTable, diagnostics: Diagnostics
    ) -> None:
        environment = Environment(symbol_table, self.foreign, diagnostics)
        language = driver.check(environment, self._formalisms, name, self._variants, diagnostics)
        self._built[name] = language, environment

    def _extended(
        self,
        base: SymbolTable,
        name: VariantName,
        within: list[VariantName],
        diagnostics: Diagnostics,
    ) -> SymbolTable:
        for variant in self._variants[name]:
            if variant.extends is not None:
                parent = self.named(variant.extends.text, variant.extends.span)
                if parent in (*within, name):
                    raise invalid(
                        variant.extends.span, "this variant extends itself", "break the circle"
                    )
                base = self._extended(base, parent, [*within, name], diagnostics)
            declarations = blocks.read(variant.body, self._formalisms, diagnostics)
            for inner in declarations:
                if isinstance(inner, d.Variant | d.Header):
                    hint = "start it in column 0; `variant b extends a` builds on another"
                    diagnostics.report(inner.name.span, "this cannot stand inside a variant", hint)
            base = self._layer(base, declarations, diagnostics)
        return base

    def _read(self, source: Source, folder: Path, diagnostics: Diagnostics) -> SymbolTable:
        """The symbol table of a file, laid over the files that it extends. Notes their variants."""
        declarations = blocks.read(source.whole, self._formalisms, diagnostics)
        header = next((h for h in declarations if isinstance(h, d.Header)), None)
        if header is None:
            message = "this file declares no language" if declarations else "this file is empty"
            diagnostics.report(
                source.whole._replace(end=0), message, "start it with `language Name`"
            )
        base = None
        if header is not None and (other := header.extends) is not None:
            path = (
                folder / other.text
                if other.kind == "string"
                else catalog.locate(other.text, other.span)
            )
            parent = _parent(path, other.span)
            if path.resolve() in self.files:
                raise invalid(other.span, "this language extends itself", "break the circle")
            self.files.append(path.resolve())
            base = self._read(parent, path.parent, diagnostics)
        for variant in declarations:
            if isinstance(variant, d.Variant):
                if variant_name(variant.name.text) in (0, "all"):
                    hint = "0 is the language as written, and `all` is every variant"
                    diagnostics.report(variant.name.span, "a variant cannot have this name", hint)
                else:
                    self._variants.setdefault(variant_name(variant.name.text), []).append(variant)
        return self._layer(base, declarations, diagnostics)

    def _layer(
        self, base: SymbolTable | None, declarations: list[d.Declaration], diagnostics: Diagnostics
    ) -> SymbolTable:
        inherited = base.merged if base else Merged()
        layer = Layer(inherited, diagnostics, declarations)
        for declaration in declarations:
            new = replace(declaration, layer=layer.merged.layer)
            if formalism := self._formalisms.get(new.keyword):
                layer.merged.keywords.add(new.keyword)
                formalism.restate(layer, new)
            else:
                layer.add(new)
        layer.check_precedence(inherited)
        before = len(diagnostics)
        symbol_table = SymbolTable(layer.merged, base.layers if base else [], diagnostics)
        if len(diagnostics) > before:
            diagnostics.raise_any()
        return symbol_table


def _parent(path: Path, place: Span) -> Source:
    try:
        return from_file(path)
    except InvalidInput as error:
        first = error.diagnostics[0]
        raise invalid(first.span or place, first.message, first.hint) from None
