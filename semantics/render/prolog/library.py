"""The run-time library: paragraphs of Prolog, of which a program gets those that it needs.

`scopes.pl`, `binders.pl` and `alpha.pl` follow the modules of those names in `grammars.terms`, and
`guards.pl` follows `semantics.logic.guards`.
"""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

from grammars.support.graphs import reach

_FILES = ("runtime.pl", "library.pl", "guards.pl", "scopes.pl", "binders.pl", "alpha.pl")
# A numeric escape is closed by a backslash, which therefore does not escape what follows it.
_ESCAPE = r"\\(?:x[0-9a-fA-F]+\\|[0-7]+\\|.)"
_TOKEN = re.compile(
    rf"""0'(?:{_ESCAPE}|.) | "(?:{_ESCAPE}|[^"\\])*" | '(?:{_ESCAPE}|[^'\\])*' | %.*
       | (?P<atom>[a-z]\w*) | \w+""",
    re.VERBOSE,
)
# Plain words that the library uses only as data, and that a language may therefore define.
_DATA = frozenset({"becomes", "effort", "holds", "hole", "inferences", "none", "site", "upper"})
_WITHOUT_BINDERS = {
    "alike": "% No term binds a name, so equal terms are the same.\nalike(Term, Term).",
    "canonical": "canonical(Term, Term).",
}


def atoms_in(code: str) -> set[str]:
    """The unquoted atoms of some Prolog text. A word in a string or a comment is none."""
    return {token["atom"] for token in _TOKEN.finditer(code) if token["atom"]}


@cache
def _paragraphs() -> dict[str, str]:
    """Each defines one name."""
    texts = [files(__package__).joinpath(name).read_text(encoding="ascii") for name in _FILES]
    parts = [part for text in texts for part in text.strip().split("\n\n")]
    return {re.findall(r"^[a-z]\w*", part, re.M)[0]: part for part in parts}


def defines(name: str) -> bool:
    return name in _paragraphs()


@cache
def names() -> frozenset[str]:
    """What a language may not define: the library's names, and SWI-Prolog's own and its hooks."""
    reserved = files(__package__).joinpath("reserved.txt").read_text(encoding="ascii")
    return frozenset([*reserved.split(), *atoms_in("\n".join(_paragraphs().values()))]) - _DATA


def needed_by(used: set[str], has_binders: bool) -> dict[str, str]:
    """The paragraphs that define these names, and those that they need in turn."""
    paragraphs = _paragraphs() | ({} if has_binders else _WITHOUT_BINDERS)
    defined = paragraphs.keys()
    found = reach(used & defined, lambda name: atoms_in(paragraphs[name]) & defined)
    return {name: text for name, text in paragraphs.items() if name in found}
