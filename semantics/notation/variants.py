"""A file's language and its variants, each built once and only when it is needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grammars.support.source import (
    Source,
    Span,
    did_you_mean,
    invalid,
    listing,
)
from lambda_machine.syntax.lexer import Token
from semantics.notation import conflicts, imports
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate import driver
from semantics.notation.elaborate.driver import variant_name
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.formalism import Notation
from semantics.notation.imports import Imports, Link
from semantics.notation.language import CheckedSpec, Foreign, VariantName
from semantics.notation.parse import blocks
from semantics.notation.parse import declarations as d
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.readings import Readings, noted
from semantics.notation.symbols.symbol_table import SymbolTable


class Variants:
    """A file's variants by name. Variant 0 is the language as written, and is built at once."""

    def __init__(
        self,
        source: Source,
        folder: Path,
        foreign: Foreign,
        formalisms: Mapping[str, type[Notation]],
        unsaved: Mapping[Path, Source] | None = None,
    ) -> None:
        """`formalisms` is by the keywords of their blocks.

        `unsaved` has an editor's texts by their resolved paths, to read in place of the files.
        """
        self._unsaved = unsaved or {}
        self.source, self.foreign, self._formalisms = source, foreign, formalisms
        self.files: list[Path] = []  # those that it extends or imports
        self._folders: dict[Source, Path] = {}  # where each file's paths start from
        self._itself = Link((folder / Path(source.name).name).resolve(), None)
        self._variants: dict[VariantName, list[d.Variant]] = {0: []}
        self._built: dict[VariantName, tuple[CheckedSpec, Environment]] = {}
        diagnostics = Diagnostics()
        self._base = self._read(source, folder, [self._itself], diagnostics)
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

    def readings(self, name: VariantName) -> Readings:
        """What each piece of a variant's text is taken for. The files are read again for this."""
        folder = self._folders[self.source]
        with noted() as readings:
            Variants(self.source, folder, self.foreign, self._formalisms, self._unsaved).build(name)
        return readings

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
            folder = self._folders[variant.body.source]
            imported = self._imports(base, declarations, folder, [self._itself], diagnostics)
            base = self._layer(base, imported, declarations, diagnostics)
        return base

    def _read(
        self, source: Source, folder: Path, chain: Sequence[Link], diagnostics: Diagnostics
    ) -> SymbolTable:
        """The symbol table of a file, laid over the files that it extends. Notes their variants."""
        declarations = blocks.read(source.whole, self._formalisms, diagnostics)
        self._folders[source] = folder
        header = next((h for h in declarations if isinstance(h, d.Header)), None)
        if header is None:
            message = "this file declares no language" if declarations else "this file is empty"
            diagnostics.report(
                source.whole._replace(end=0), message, "start it with `language Name`"
            )
        base = None
        if header is not None and (other := header.extends) is not None:
            path = imports.find(other, folder)
            parent = imports.source_at(path, other.span, self._unsaved)
            if path.resolve() in self.files:
                raise invalid(other.span, "this language extends itself", "break the circle")
            self.files.append(path.resolve())
            link = Link(path.resolve(), other.span)
            base = self._read(parent, path.parent, [*chain, link], diagnostics)
            base.merged.files.add(link.path)
        imported = self._imports(base, declarations, folder, chain, diagnostics)
        for each in (*(file.declarations for file in imported.files.values()), declarations):
            self._note_variants(each, diagnostics)
        return self._layer(base, imported, declarations, diagnostics)

    def _note_variants(
        self, declarations: Sequence[d.Declaration], diagnostics: Diagnostics
    ) -> None:
        for variant in declarations:
            if isinstance(variant, d.Variant):
                if variant_name(variant.name.text) in (0, "all"):
                    hint = "0 is the language as written, and `all` is every variant"
                    diagnostics.report(variant.name.span, "a variant cannot have this name", hint)
                else:
                    self._variants.setdefault(variant_name(variant.name.text), []).append(variant)

    def _imports(
        self,
        base: SymbolTable | None,
        declarations: Sequence[d.Declaration],
        folder: Path,
        chain: Sequence[Link],
        diagnostics: Diagnostics,
    ) -> Imports:
        def read(source: Source, path: Path) -> list[d.Declaration]:
            self._folders[source] = path.parent
            if path.resolve() not in self.files:
                self.files.append(path.resolve())
            return blocks.read(source.whole, self._formalisms, diagnostics)

        merged = base.merged if base else Merged()
        return Imports(declarations, folder, chain, merged, read, self._unsaved)

    def _layer(
        self,
        base: SymbolTable | None,
        imported: Imports,
        declarations: Sequence[d.Declaration],
        diagnostics: Diagnostics,
    ) -> SymbolTable:
        """The symbol table of a file or a variant, with its imports, over what it extends."""
        merged, layers = (base.merged, base.layers) if base else (Merged(), [])
        if imported.files:
            merged, declarations = self._with_imports(merged, imported, declarations, diagnostics)
            if _changes_grammar(merged, declarations):
                layers = _own_tables(merged, layers, declarations)
        merged = self._merged(merged, declarations, set(), diagnostics)
        before = len(diagnostics)
        symbol_table = SymbolTable(merged, layers, diagnostics)
        if len(diagnostics) > before:
            diagnostics.raise_any()
        return symbol_table

    def _with_imports(
        self,
        merged: Merged,
        imported: Imports,
        declarations: Sequence[d.Declaration],
        diagnostics: Diagnostics,
    ) -> tuple[Merged, Sequence[d.Declaration]]:
        """What is in force after the imports, and what is left for the importer to declare."""
        files, before = list(imported.files.values()), len(diagnostics)
        texts = conflicts.reconciled(files, diagnostics)
        if len(diagnostics) > before:
            diagnostics.raise_any()
        *texts, own = imports.declared_first(merged, [*texts, declarations])
        numbers: dict[Path, int] = {}
        for file, text in zip(files, texts, strict=True):
            peers = {number for path, number in numbers.items() if path not in file.below}
            merged = self._merged(merged, text, peers, diagnostics)
            numbers[file.path] = merged.layer
        merged.files.update(numbers)
        ranks = {numbers[path]: rank for rank, path in enumerate(imported.by_priority())}
        for name, function in merged.functions.items():
            equations = sorted(function.equations, key=lambda e: ranks.get(e.layer, len(ranks)))
            merged.functions[name] = replace(function, equations=tuple(equations))
        return merged, own

    def _merged(
        self,
        base: Merged,
        declarations: Sequence[d.Declaration],
        peers: set[int],
        diagnostics: Diagnostics,
    ) -> Merged:
        layer = Layer(base, diagnostics, declarations)
        layer.peers = peers
        for declaration in declarations:
            new = replace(declaration, layer=layer.merged.layer)
            if formalism := self._formalisms.get(new.keyword):
                layer.merged.keywords.add(new.keyword)
                formalism.restate(layer, new)
            else:
                layer.add(new)
        layer.check_precedence(base)
        return layer.merged


def _changes_grammar(merged: Merged, declarations: Sequence[d.Declaration]) -> bool:
    """Whether they replace a sort or a production, or give a root to another sort."""
    sorts = [each for each in declarations if isinstance(each, d.Domain | d.SyntaxSort)]
    old = {
        p.constructor.text for s in merged.syntax.values() for p in s.productions if p.constructor
    }
    return any(_taken_roots(merged, sorts)) or any(
        (sort.name.text in merged.syntax and not sort.adds)
        or any(p.constructor and p.constructor.text in old for p in sort.productions)
        for sort in sorts
        if isinstance(sort, d.SyntaxSort)
    )


def _taken_roots(merged: Merged, declarations: Sequence[d.Declaration]) -> Iterator[Token]:
    for sort in declarations:
        if isinstance(sort, d.Domain | d.SyntaxSort):
            for root in sort.roots:
                if merged.roots.get(root.text, sort.name).text != sort.name.text:
                    yield root


def _own_tables(
    imported: Merged, layers: list[SymbolTable], declarations: Sequence[d.Declaration]
) -> list[SymbolTable]:
    """The layers, in which imports keep their own roots and grammar, as under `extends`.

    Imports that need their importer's sorts cannot, and are read with its symbol table.
    """
    errors = Diagnostics()
    table = SymbolTable(imported, layers, errors)
    if not errors:
        return table.layers
    for root in _taken_roots(imported, declarations):
        hint = imports.elsewhere(
            "rename it; the import declares it", imported.roots[root.text].span
        )
        raise invalid(root.span, f"an import has the root `{root.text}` for another sort", hint)
    return layers
