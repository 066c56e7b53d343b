"""The language that the REPL has at hand: its file, its variant, and what was added on the spot."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from grammars.support.source import from_text
from semantics.notation import catalog
from semantics.notation.language import VariantName
from semantics.runtime.model import LoadedLanguage

Additions = dict[object, str]  # blocks of a spec; one replaces an earlier one with its key


class Workspace:
    """A language's file and variant, with the blocks that were added in the REPL.

    A change that has a mistake raises `InvalidInput`, and leaves the language as it was.
    """

    def __init__(self, name: str | None, variant: VariantName = 0) -> None:
        self.name, self.additions = name, Additions()
        self._earlier: list[Additions] = []
        self._files = [] if name is None else [catalog.locate(name)]
        self._stamps = self._read_stamps()
        self._build(variant, self.additions)

    def _build(self, variant: VariantName | None, additions: Additions) -> None:
        """What is added extends the file, and so can restate its rules. None keeps the variant."""
        base = None if self.name is None else LoadedLanguage.named(self.name)
        header = "language Scratch"
        if base is not None:
            self._files[1:] = base.family.files
            parent = json.dumps(str(self._files[0]), ensure_ascii=False)
            header = f"language {base.language.name} extends {parent}"
        if base is None or additions:
            text = "\n".join([header, *additions.values()])
            base = LoadedLanguage.from_source(from_text("<added>", text), Path())
        if variant is None:
            kept = self.model.language.variant
            variant = kept if kept in base.family.variants else 0
        self.model: LoadedLanguage = base.variant(variant)
        self._files += [path for path in base.family.files if path not in self._files]
        self.additions, self._stamps = additions, self._read_stamps() | self._stamps

    def switch(self, variant: VariantName) -> None:
        self.model = self.model.variant(variant)

    def add(self, block: str, key: object) -> None:
        before = self.additions
        self._build(None, before | {key: block})
        self._earlier.append(before)

    def undo(self) -> bool:
        if not self._earlier:
            return False
        self._build(None, self._earlier[-1])
        self._earlier.pop()
        return True

    def reload(self) -> None:
        self._stamps = self._read_stamps()  # first, so that a save during the reading is seen
        self._build(None, self.additions)

    def is_stale(self) -> bool:
        """A missing file is no change: an editor may be about to put the new one in its place."""
        return any(self._stamps.get(path) != stamp for path, stamp in self._read_stamps().items())

    def _read_stamps(self) -> dict[Path, tuple[int, int, int]]:
        stamps = {}
        for path in self._files:
            with suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        return stamps
