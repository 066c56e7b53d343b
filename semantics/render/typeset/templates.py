"""Templates, and what stands beside their parts, by which those get brackets or need none."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from grammars.parsing.appearances import Parts

OPENERS, CLOSERS = frozenset("([{⟨⟦⌈⌊⌜«"), frozenset(")]}⟩⟧⌉⌋⌝»")
_SEPARATORS = frozenset(",;|‖↦")
_SCRIPTS = frozenset("^_")
_IN_TEXT = re.compile(r"[A-Za-z0-9]+|[-+*/<>=~!:&^%@#$?\\]+|\S")
_IN_LATEX = re.compile(r"\\[A-Za-z]+|\\.|[A-Za-z0-9]+|[-+*/<>=!:]+|[^\s~]")
# The commands that show where their arguments begin and end, with the number of those.
_DELIMITING = {
    **dict.fromkeys([r"\frac", r"\dfrac", r"\tfrac", r"\binom"], 2),
    **dict.fromkeys([r"\sqrt", r"\boxed", r"\overline", r"\underline", r"\overrightarrow"], 1),
    **dict.fromkeys([r"\widehat", r"\widetilde", r"\xrightarrow", r"\xleftarrow", "^", "_"], 1),
}
_UNSEEN = re.compile(
    r"\\([,;:! ]|q?quad|left|right|[bB]igg?[lrm]?|(math|text|sem)[a-z]*|operatorname)"
)
_SIGNS = {
    **{r"\{": "{", r"\}": "}", r"\mapsto": "↦", r"\mid": "|", r"\vert": "|", r"\|": "‖"},
    **{r"\semopen": "⟦", r"\semclose": "⟧", r"\ulcorner": "⌜", r"\urcorner": "⌝"},
    **{rf"\l{name}": "(" for name in ("angle", "ceil", "floor", "vert", "Vert", "lbracket")},
    **{rf"\r{name}": ")" for name in ("angle", "ceil", "floor", "vert", "Vert", "rbracket")},
}


class Template(NamedTuple):
    """An appearance as one medium has it. If it `is_own`, its text is the author's LaTeX."""

    parts: Parts
    is_own: bool = False

    @property
    def seen(self) -> Parts:
        """The words and signs that a reader sees, and for each argument its index in `parts`."""
        return _seen(self)

    @property
    def outermost(self) -> Parts:
        """Those of `seen` that stand in no brackets, with `(` for each pair."""
        depth, found = 0, list[str | int]()
        for word in self.seen:
            if not depth:
                found.append("(" if word in OPENERS else word)
            depth = max(0, depth + (word in OPENERS) - (word in CLOSERS))
        return tuple(found)

    @property
    def is_open(self) -> bool:
        """Whether it ends with an argument, or is an operator after one or after brackets."""
        words = self.outermost
        if len(words) < 2 or not any(isinstance(word, int) for word in self.seen):
            return False
        first, last = words[0], words[-1]
        if isinstance(last, int) or (isinstance(first, int) and last != "("):
            return True
        is_operator = any(word != "(" and word not in _SCRIPTS for word in words[1:])
        return is_operator and (first == "(" or isinstance(first, int))

    @property
    def has_script(self) -> bool:
        return self.is_own and len(self.outermost) > 2 and self.outermost[-2] in _SCRIPTS

    def beside(self, index: int) -> tuple[str | int, str | int]:
        """What is seen on each side of the argument at an index. At an edge, that is empty."""
        place = self.seen.index(index)
        return ("", *self.seen)[place], (*self.seen, "")[place + 1]

    def brackets(self, index: int) -> bool:
        """Whether the argument at an index is all that a pair of brackets holds."""
        before, after = self.beside(index)
        return before in OPENERS and after in CLOSERS

    def encloses(self, index: int) -> bool:
        """Whether it stands between brackets or commas."""
        return all(map(is_delimiter, self.beside(index), (OPENERS, CLOSERS)))

    def is_base(self, index: int) -> bool:
        """Whether it is given a subscript or a superscript."""
        return self.is_own and self.beside(index)[1] in _SCRIPTS


def is_delimiter(word: str | int, brackets: frozenset[str]) -> bool:
    return word in brackets or word in _SEPARATORS


@cache
def _seen(template: Template) -> Parts:
    words: list[str | int] = []
    for index, part in enumerate(template.parts):
        pattern = _IN_LATEX if template.is_own else _IN_TEXT
        words += [index] if isinstance(part, int) else pattern.findall(part)
    return tuple(_as_printed(words) if template.is_own else words)


def _as_printed(words: list[str | int]) -> Iterator[str | int]:
    """LaTeX without its spaces, fonts and braces, but with brackets for a `_DELIMITING` command."""
    awaited = 0  # arguments of the last such command
    groups: list[int] = []  # what was awaited at each brace that is open
    for word in words:
        if word == "{":
            yield from ["("] if awaited else []
            groups.append(awaited)
            awaited = 0
        elif word == "}":
            awaited = groups.pop() if groups else 0
            yield from [")"] if awaited else []
            awaited = max(0, awaited - 1)
        elif isinstance(word, str) and word in _DELIMITING:
            yield from [word] if word in _SCRIPTS else []
            awaited = _DELIMITING[word]
        elif isinstance(word, int) or word in _SIGNS or not _UNSEEN.fullmatch(word):
            shown = _SIGNS.get(word, word) if isinstance(word, str) else word
            yield from ["(", shown, ")"] if awaited else [shown]
            awaited = max(0, awaited - 1)
