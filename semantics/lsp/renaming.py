"""References across files, and renaming that keeps what a spec means.

A renaming is tried before it is offered. Each language that has a changed file must load before
and after, with all its variants; each word must stand for what it did; and each rule must keep
its shape, with the same variables the same. So a capture, a clash or a missed use is a refusal.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from grammars.support.graphs import reach
from grammars.support.source import Span, from_text
from lambda_machine.core.terms import Name, Term, subterms
from lambda_machine.syntax.lexer import NAME, plain_name
from semantics.lsp.files import Files
from semantics.lsp.index import Index, Key, Occurrence, Place, Role, Space
from semantics.lsp.resolution import KEYWORDS, elaborated, index_of
from semantics.notation import catalog
from semantics.notation.definitions import definitions
from semantics.notation.language import CheckedSpec

_SPELLINGS = {Space.RULE: r"\w[\w'-]*", Space.VARIANT: rf"{NAME}|[0-9]+"}
_FIXED = (Space.BUILT_IN, Space.FILE, Space.UNNAMED)


class Refusal(Exception):
    """Why a name cannot be changed, in the user's terms."""


class Edit(NamedTuple):
    place: Place
    text: str


class _Reader:
    """The best index of each file, from one load of each language."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.elaborated = cache(lambda host: elaborated(files, host, True))
        self.index = cache(self._index)

    def _index(self, path: Path) -> Index:
        return index_of(self.files, path, list(map(self.elaborated, self.files.hosts(path))))


def subject(occurrence: Occurrence) -> Key:
    """What a word is a reference to: for a metavariable, its root."""
    return Key(Space.ROOT, occurrence.root) if occurrence.root else occurrence.key


def _uses(
    files: Files, index: Callable[[Path], Index], path: Path, key: Key
) -> dict[Path, list[Occurrence]]:
    """By file. Two files mean one thing by a key if some language has both, or a chain of such."""

    def within(path: Path) -> list[Occurrence]:
        return [each for each in index(path).occurrences if each.mentions(key)]

    def beside(path: Path) -> Iterator[Path]:
        return (other for other in files.below(*files.above(path)) if within(other))

    return {
        each: within(each) for each in sorted([path] if key.is_local else reach([path], beside))
    }


def references(
    files: Files, own: Index, key: Key, with_declarations: bool
) -> Iterator[list[Place]]:
    """`own` is the index of the file that asks, which the server has already."""
    reader, left_out = _Reader(files), [Role.CONTINUES, *[Role.DECLARES] * (not with_declarations)]
    uses = _uses(files, lambda p: own if p == own.path else reader.index(p), own.path, key)
    yield [
        Place(path, each.start, each.end)
        for path, found in uses.items()
        for each in found
        if each.role not in left_out
    ]


def renameable(index: Index, offset: int) -> Occurrence:
    found = index.at(offset, spelt_only=True)
    if found is None or found.key.space in _FIXED or not _is_declared(index, found):
        raise Refusal("there is no name here that the spec declares")
    return found


def _is_declared(index: Index, found: Occurrence) -> bool:
    """A line such as `Int n` only adds roots to what is built in."""
    symbols = index.names_at(found.start).declarations(found.key)
    return found.key.space is Space.VARIABLE or not all(each.is_addition for each in symbols)


def renamings(files: Files, path: Path, offset: int, name: str) -> Iterator[list[Edit] | Refusal]:
    try:
        yield rename(files, path, offset, name)
    except Refusal as refusal:
        yield refusal


def rename(files: Files, path: Path, offset: int, name: str) -> list[Edit]:
    before = _Reader(files)
    key, name = _meant(before.index(path), offset, from_text("", name).text.strip())
    if plain_name(name) == key.name:
        return []
    if not re.fullmatch(_SPELLINGS.get(key.space, NAME), name) or name == "_":
        raise Refusal(f"`{name}` is not a name")
    edits = [
        Edit(
            Place(file, each.start, each.end if each.key == key else each.start + len(key.name)),
            name,
        )
        for file, found in _uses(files, before.index, path, key).items()
        for each in found
        if each.is_spelt
    ]
    changed = {edit.place.path for edit in edits}
    bundled = set(catalog.bundled().values())
    for file in sorted(changed & bundled):
        if path not in bundled and not any(file.is_relative_to(folder) for folder in files.folders):
            raise Refusal(f"`{key.name}` belongs to the bundled language `{file.stem}`")
    readers = sorted({host for file in files.above(*changed) for host in files.hosts(file)})
    affected = sorted(files.below(*readers))
    _require_sound(before, readers, affected)
    _require_free(map(before.index, affected if not key.is_local else [path]), key, name)
    after = _Reader(Files({**files.texts, **_edited(files, edits)}, files.folders))
    _require_same(before, after, readers, affected, name)
    return edits


def _meant(index: Index, offset: int, name: str) -> tuple[Key, str]:
    """At `e1`, the name `e2` is for that variable alone, but `t` or `t1` is for the root."""
    found = renameable(index, offset)
    if not found.root or index.names_at(offset).sort_of(plain_name(name)) == found.sort:
        return found.key, name
    suffix = found.key.name.removeprefix(found.root)
    has_suffix = plain_name(name).endswith(suffix) and len(name) > len(suffix)
    return subject(found), name[: len(name) - len(suffix)] if has_suffix else name


def _where(span: Span | None) -> str:
    return f" on line {span.line} of {Path(span.source.name).name}" if span else ""


def _mistake(reader: _Reader, hosts: Iterable[Path], paths: Iterable[Path]) -> str:
    """The first reason why these languages do not load, if there is one."""
    is_whole = all(reader.files.mended(path).source is reader.files.source(path) for path in paths)
    for host in hosts:
        found = reader.elaborated(host) if is_whole else elaborated(reader.files, host, False)
        for error in found.errors:
            return f"a mistake{_where(error.span)}: {error.message}"
    return ""


def _require_sound(reader: _Reader, hosts: list[Path], paths: list[Path]) -> None:
    if mistake := _mistake(reader, hosts, paths):
        raise Refusal(f"renaming needs a spec that loads, and there is {mistake}")


def _require_free(indexes: Iterable[Index], key: Key, name: str) -> None:
    new = key._replace(name=plain_name(name))
    if name in KEYWORDS and key.space in (Space.GLOBAL, Space.ROOT, Space.VARIABLE, Space.GIVEN):
        raise Refusal(f"`{name}` is a keyword")
    for index in indexes:
        for symbol in (symbol for symbol in index.symbols if symbol.key == new):
            raise Refusal(
                f"there is already the {symbol.kind} `{name}`, in {symbol.name.path.name}"
            )
        if key.space is Space.VARIANT:
            if any(each.key[:2] == (Space.VARIABLE, "current") for each in index.occurrences):
                raise Refusal("the metarules look at `current`, which holds a variant's name")


def _edited(files: Files, edits: list[Edit]) -> dict[Path, str]:
    texts = {edit.place.path: files.source(edit.place.path).text for edit in edits}
    for (path, start, end), new in sorted(edits, reverse=True):
        texts[path] = texts[path][:start] + new + texts[path][end:]
    return texts


def _require_same(
    before: _Reader, after: _Reader, hosts: list[Path], paths: list[Path], name: str
) -> None:
    if mistake := _mistake(after, hosts, paths):
        raise Refusal(f"`{name}` would cause {mistake}")
    for path in paths:
        old, new = (_pattern(reader.index(path)) for reader in (before, after))
        for (_, was), (place, now) in zip_longest(old, new, fillvalue=(None, None)):
            if was != now:
                source = after.files.source(path)
                span = Span(source, place.start, place.end) if place else None
                what = f"`{span.text}`{_where(span)}" if span else f"a word in {path.name}"
                raise Refusal(f"`{name}` would change what {what} stands for")
    for host in hosts:
        shapes = [list(map(_shapes, r.elaborated(host).variants)) for r in (before, after)]
        if shapes[0] != shapes[1]:
            raise Refusal(f"`{name}` would change what a rule of {host.name} means")


def _pattern(index: Index) -> list[tuple[Occurrence, object]]:
    """What each word stands for, with numbers for the names."""
    numbers: dict[object, int] = {}

    def number(name: object) -> int:
        return numbers.setdefault(name, len(numbers))

    return [
        (each, (each.key.space, number(each.key), number(each.sort if each.root else "")))
        for each in index.occurrences
    ]


def _shapes(language: CheckedSpec) -> list[list[str]]:
    """The terms of each rule, equation and claim, with numbers for the variables."""
    rows: list[Iterable[Term]] = [each.terms for each in definitions(language)]
    rules = [each.rule for each in language.meanings.values()]
    rules += [each.rule for each in language.metarules]
    rows += [(*each.conclusion, *each.premises) for each in rules]
    rows += [(*each.conclusion, *each.premises) for each in language.properties]

    def shape(terms: Iterable[Term]) -> list[str]:
        numbers: dict[str, int] = {}
        return [
            f"{numbers.setdefault(term.name, len(numbers))} {term.sort is None}"
            if isinstance(term, Name)
            else type(term).__name__
            for term in subterms(*terms)
        ]

    return sorted(map(shape, rows))
