"""The automata of the bundled languages."""

from functools import cache

from grammars.automata import read_automaton
from grammars.support.source import Source, from_file
from semantics.formalisms.registry import block_keywords
from semantics.notation import catalog
from semantics.notation.parse import layout


def block(language):
    """The text of its first `automaton` block."""
    blocks = layout.blocks(from_file(catalog.bundled()[language]).whole, block_keywords())
    return next(found.span.text for found in blocks if found.keyword == "automaton")


@cache
def example(language, old="", new=""):
    text = block(language)
    assert old in text
    return read_automaton(Source(language, text.replace(old, new)).whole)
