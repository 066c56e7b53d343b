"""The files that a job sees: the editor's texts before those on disk, and who needs whom."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

from grammars.support.graphs import reach
from grammars.support.source import InvalidInput, Source, from_file, from_text
from lambda_machine.syntax.lexer import Token
from semantics.formalisms.registry import FORMALISMS
from semantics.lsp.mending import Mended, Written
from semantics.notation import imports
from semantics.notation.language import Foreign
from semantics.notation.parse import declarations as d
from semantics.notation.variants import Variants

_MOST_FOLDERS = 5000  # that are searched for specs, since an editor may have a whole home open
_NEEDS = re.compile(r"\b(?:import|extends)\b")


def needed_by(written: Written) -> tuple[Token, Path] | None:
    """The name and the file that an `import` or an `extends` asks for."""
    match written.declaration:
        case d.Import(name) | d.Header(extends=Token() as name):
            with suppress(InvalidInput, OSError, ValueError, RuntimeError):
                return name, imports.find(name, Path(name.span.source.name).parent).resolve()
    return None


class Files:
    """The texts of one moment, by their resolved paths. Each file is read at most once."""

    def __init__(self, texts: Mapping[Path, str], folders: Sequence[Path]) -> None:
        self.texts, self.folders = texts, folders
        self._sources: dict[Path, Source] = {}
        self._mended: dict[Path, Mended] = {}

    def source(self, path: Path) -> Source:
        """A file that cannot be read is empty here. The loader reports it."""
        if path not in self._sources:
            self._sources[path] = from_text(str(path), self.texts.get(path, ""))
            if path not in self.texts and os.path.isfile(path):
                with suppress(InvalidInput):
                    self._sources[path] = from_file(path)
        return self._sources[path]

    def mended(self, path: Path) -> Mended:
        if path not in self._mended:
            self._mended[path] = Mended(self.source(path))
        return self._mended[path]

    def needs(self, path: Path) -> list[Path]:
        """The files that it extends or imports, in its variants too."""
        if not _NEEDS.search(self.source(path).text):
            return []
        written = [each for top in self.mended(path).written for each in (top, *top.inner)]
        return [needed[1] for needed in map(needed_by, written) if needed]

    def below(self, *paths: Path) -> set[Path]:
        """These files, and all that they need."""
        return set(reach(paths, self.needs))

    def above(self, *paths: Path) -> set[Path]:
        """These files, and all that are known to need them."""

        def users(path: Path) -> Iterator[Path]:
            for other in sorted(self._all | set(_specs_in(path.parent, 1))):
                if path.stem.lower() in self.source(other).text.lower():
                    if path in self.needs(other):
                        yield other

        return set(reach(paths, users))

    @cached_property
    def _all(self) -> set[Path]:
        found = (path for folder in self.folders for path in _specs_in(folder, _MOST_FOLDERS))
        return {*self.texts, *found}

    def is_fragment(self, path: Path) -> bool:
        return not any(isinstance(w.declaration, d.Header) for w in self.mended(path).written)

    def hosts(self, path: Path) -> list[Path]:
        """The languages in which a file is read: its own, or the nearest that import a fragment."""
        if not self.is_fragment(path):
            return [path]
        languages = sorted(other for other in self.above(path) if not self.is_fragment(other))
        nearest = [a for a in languages if self.below(a).intersection(languages) == {a}]
        return nearest or languages or [path]

    def load(self, path: Path, mended: bool = False) -> Variants:
        """The language of a file, as the commands would read it if everything were saved."""
        sources = {
            each: self.mended(each).source if mended else self.source(each)
            for each in self.below(path)
            if each in self.texts or self.source(each).text
        }
        source = sources.get(path, self.source(path))
        return Variants(source, path.parent, Foreign(), FORMALISMS, sources)


def _specs_in(folder: Path, most_folders: int) -> Iterator[Path]:
    for parent, folders, names in islice(os.walk(folder), most_folders):
        folders[:] = sorted(f for f in folders if f[0] != "." and f != "node_modules")
        yield from (Path(os.path.realpath(Path(parent, n))) for n in names if n.endswith(".sem"))
