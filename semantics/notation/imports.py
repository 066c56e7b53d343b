"""Finds the files that a file imports, and puts their declarations in an order that can be merged.

Each file is a layer over those before it, as if it extended them. But the grammar is built only
once all are there, so a fragment may use what a later file declares.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from grammars.support.frozen import frozen
from grammars.support.source import InvalidInput, Source, Span, from_file, invalid
from lambda_machine.syntax.lexer import Token
from semantics.notation import catalog
from semantics.notation.parse import declarations as d
from semantics.notation.parse.inheritance import Merged


@frozen
class File:
    """An imported file. `below` has the paths of those that it imports, directly or not."""

    path: Path
    declarations: Sequence[d.Declaration]
    imports: tuple[Path, ...]
    below: frozenset[Path]


class Link(NamedTuple):
    """A file that is being read, and the line that asked for it."""

    path: Path
    place: Span | None


def elsewhere(what: str, span: Span) -> str:
    """A hint that shows the second place of an error."""
    return f"{what} at {span!r}:\n{span.excerpt()}"


def find(name: Token, folder: Path) -> Path:
    """The file that `import` or `extends` names, by a path from `folder` or as a bundled one."""
    return folder / name.text if name.kind == "string" else catalog.locate(name.text, name.span)


def source_at(path: Path, place: Span, unsaved: Mapping[Path, Source]) -> Source:
    with suppress(ValueError, OSError, RuntimeError):  # `from_file` says what is wrong with it
        if unsaved and path.resolve() in unsaved:
            return unsaved[path.resolve()]
    try:
        return from_file(path)
    except InvalidInput as error:
        first = error.diagnostics[0]
        raise invalid(first.span or place, first.message, first.hint) from None


class Imports:
    """The files that one file or variant imports. In `files`, each follows its own imports."""

    def __init__(
        self,
        declarations: Sequence[d.Declaration],
        folder: Path,
        chain: Sequence[Link],
        base: Merged,
        read: Callable[[Source, Path], Sequence[d.Declaration]],
        unsaved: Mapping[Path, Source],
    ) -> None:
        """`chain` leads to the importer. The files that `base` has already are left out."""
        self._read, self._inherited, self._unsaved = read, base.files, unsaved
        self.files: dict[Path, File] = {}
        names = [each.name for each in declarations if isinstance(each, d.Import)]
        self._direct = self._load(names, folder, chain)

    def _load(
        self, names: Sequence[Token], folder: Path, chain: Sequence[Link]
    ) -> tuple[Path, ...]:
        loaded = []
        for name in names:
            path = find(name, folder)
            source, key = source_at(path, name.span, self._unsaved), path.resolve()
            _refuse_cycle(chain, key, name.span)
            if key in self._inherited:
                continue
            if key not in self.files:
                found = self._read(replace(source, is_imported=True), path)
                inner = self._load(_needed(found), path.parent, [*chain, Link(key, name.span)])
                below = frozenset(inner).union(*(self.files[other].below for other in inner))
                kept = [each for each in found if not isinstance(each, d.Header)]
                self.files[key] = File(key, kept, inner, below)
            loaded.append(key)
        return tuple(loaded)

    def by_priority(self) -> list[Path]:
        """The order of their equations: as imported, but each file before those that it imports."""
        finished: dict[Path, None] = {}

        def visit(paths: Sequence[Path]) -> None:
            for path in reversed(paths):
                if path not in finished:
                    visit(self.files[path].imports)
                    finished[path] = None

        visit(tuple(dict.fromkeys(self._direct)))
        return list(reversed(finished))


def _needed(declarations: Sequence[d.Declaration]) -> list[Token]:
    """What an imported file extends, and then what it imports."""
    parents = [each.extends for each in declarations if isinstance(each, d.Header) and each.extends]
    return parents + [each.name for each in declarations if isinstance(each, d.Import)]


def _refuse_cycle(chain: Sequence[Link], path: Path, place: Span) -> None:
    paths = [link.path for link in chain]
    if path in paths:
        cycle = chain[paths.index(path) :]
        names = " -> ".join([*(link.path.name for link in cycle), path.name])
        start = cycle[1].place if len(cycle) > 1 else None
        hint = elsewhere("the circle starts", start) if start else "remove this line"
        raise invalid(place, f"these imports go round in a circle: {names}", hint)


def declared_first(
    base: Merged, layers: Sequence[Sequence[d.Declaration]]
) -> list[list[d.Declaration]]:
    """The same layers, where a fragment adds to a sort or a judgment that a later layer declares.

    The declaration moves ahead of the addition. Productions and rules stay where they are.
    """
    result = [list(layer) for layer in layers]
    seen = {*base.domains, *base.syntax, *base.judgments}
    for index, layer in enumerate(layers):
        for each in layer:
            if not isinstance(each, d.Domain | d.SyntaxSort | d.Judgment):
                continue
            name = each.name.text
            if _declares(each):
                seen.add(name)
            elif name not in seen and (not isinstance(each, d.Domain) or each.adds):
                seen.add(name)
                for later, place, found in _declarations_of(each, result[index + 1 :]):
                    ahead, later[place] = _divided(found)
                    result[index].insert(0, ahead)
                    break
    return result


def _declares(text: d.Domain | d.SyntaxSort | d.Judgment) -> bool:
    if isinstance(text, d.Judgment):
        return bool(text.form)
    return not text.adds and (isinstance(text, d.SyntaxSort) or bool(text.alternatives))


def _declarations_of(
    addition: d.Domain | d.SyntaxSort | d.Judgment, layers: Sequence[list[d.Declaration]]
) -> Iterator[tuple[list[d.Declaration], int, d.Domain | d.SyntaxSort | d.Judgment]]:
    for layer in layers:
        for place, each in enumerate(layer):
            if isinstance(each, type(addition)) and each.name.text == addition.name.text:
                if _declares(each):
                    yield layer, place, each


def _divided(text: d.Domain | d.SyntaxSort | d.Judgment) -> tuple[d.Declaration, d.Declaration]:
    """A declaration as the part that goes ahead, and the part that stays."""
    if isinstance(text, d.Judgment):
        return replace(text, rules=(), drops=(), rules_if_premise=None), text
    if isinstance(text, d.SyntaxSort):
        return replace(text, productions=()), replace(text, adds=True)
    return text, replace(text, alternatives=())
