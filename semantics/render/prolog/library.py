"""The run-time library: paragraphs of `runtime.pl`, of which a program gets those that it needs."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

from grammars.support.graphs import reach

_WORD = re.compile(r"\b[a-z]\w*")
_NOT_CODE = re.compile(r"""0'.|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|%.*""")
_WITHOUT_BINDERS = {
    "alike": "% No term binds a name, so equal terms are the same.\nalike(Term, Term).",
    "canonical": "canonical(Term, Term).",
}


def _words(text: str) -> set[str]:
    return set(_WORD.findall(_NOT_CODE.sub(" ", text)))


@cache
def _paragraphs() -> dict[str, str]:
    """Each defines one name."""
    text = files(__package__).joinpath("runtime.pl").read_text(encoding="ascii")
    parts = text.strip().split("\n\n")
    return {re.findall(r"^[a-z]\w*", part, re.M)[0]: part for part in parts}


def defines(name: str) -> bool:
    return name in _paragraphs()


def names() -> set[str]:
    """What a language may not define: the library's names, and SWI-Prolog's own and its hooks."""
    reserved = files(__package__).joinpath("reserved.txt").read_text(encoding="ascii")
    return {*reserved.split(), *_words("\n".join(_paragraphs().values()))}


def needed_by(program: str, has_binders: bool) -> list[str]:
    paragraphs = _paragraphs() | ({} if has_binders else _WITHOUT_BINDERS)
    defined = paragraphs.keys()
    found = reach(_words(program) & defined, lambda name: _words(paragraphs[name]) & defined)
    return [text for name, text in paragraphs.items() if name in found]
