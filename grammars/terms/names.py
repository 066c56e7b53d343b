"""New names for variables."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from itertools import count, islice

from grammars.support.patterns import compiled
from grammars.terms.trees import Value, subvalues

_LETTERS = "abcdefghijklmnopqrstuvwxyz"
_MAX_ATTEMPTS = 10_000  # a token may allow only a few names, and all of them may be taken
_EVERY_FORM = 100  # this many attempts try each form of a new name with each letter


@dataclass(frozen=True)
class NewNames:
    """The names like `stem` that are no keywords, and match one of the `patterns` if it has any."""

    keywords: frozenset[str] = frozenset()
    patterns: tuple[str, ...] = ()
    stem: str = "x"

    def is_name(self, name: str) -> bool:
        if name in self.keywords:
            return False
        return not self.patterns or any(compiled(p).fullmatch(name) for p in self.patterns)


def strings_in(*values: Value) -> set[str]:
    return {value for value in subvalues(*values) if type(value) is str}


def fresh_name(name: str, taken: Container[str], is_name: Callable[[str], bool]) -> str:
    """A name like `name` that is not taken and, if at all possible, reads back as a name."""
    return next(
        candidate
        for attempt, candidate in enumerate(_names_like(name))
        if candidate not in taken and (is_name(candidate) or attempt > _MAX_ATTEMPTS)
    )


def has_names_like(name: str, is_name: Callable[[str], bool]) -> bool:
    return any(map(is_name, islice(_names_like(name), _EVERY_FORM)))


def _names_like(name: str) -> Iterator[str]:
    stem = name.rstrip("0123456789") or name
    for number in count(1):
        yield f"{stem}{number}"
        if number > 9:  # for tokens that allow no digit, or only one letter
            letter = _LETTERS[number % 26]
            letter = letter.upper() if stem[-1:].isupper() else letter
            yield from (stem[:-1] + letter, stem + letter * (number // 26 + 1))
