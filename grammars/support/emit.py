"""Writing Python source: identifiers that never clash, indented lines, and running them."""

from __future__ import annotations

import keyword
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from grammars.support.source import Span


class Emitter:
    """A module being written. `namespace` has its free names, and `spans` its lines' origins."""

    def __init__(self, namespace: dict[str, Any], reserved: Iterable[str] = ()) -> None:
        self.namespace = namespace
        self._taken = {*namespace, *reserved}
        self._suffixes: dict[str, int] = {}  # the last number given to each stem
        self.clear()

    def clear(self) -> None:
        self.lines: list[str] = []
        self.spans: dict[int, Span] = {}
        self.depth = 0

    def fresh(self, stem: str, separator: str = "_") -> str:
        """An unused identifier: `stem`, or that with a number."""
        name = stem
        while name in self._taken or keyword.iskeyword(name):
            self._suffixes[stem] = self._suffixes.get(stem, 1) + 1
            name = f"{stem}{separator}{self._suffixes[stem]}"
        self._taken.add(name)
        return name

    def line(self, text: str, span: Span | None = None) -> None:
        self.lines.append("    " * self.depth + text)
        if span is not None:
            self.spans[len(self.lines)] = span

    @contextmanager
    def block(self, header: str, span: Span | None = None) -> Iterator[None]:
        self.line(f"{header}:", span)
        self.depth += 1
        yield
        self.depth -= 1

    @property
    def source(self) -> str:
        return "\n".join(self.lines) + "\n"

    def execute(self, filename: str = "<generated>") -> dict[str, Any]:
        exec(compile(self.source, filename, "exec"), self.namespace)
        return self.namespace
