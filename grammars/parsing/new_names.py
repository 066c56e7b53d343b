"""The new names that a language can read back, for `fresh`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from grammars.parsing.grammar import ID, Grammar
from grammars.parsing.regex_samples import samples
from grammars.terms.names import NewNames, has_names_like


def new_names(grammar: Grammar, wanted: Sequence[str]) -> NewNames:
    """Those of the tokens with the `wanted` patterns, or with none, of the grammar's name tokens.

    These are `Id` if the grammar uses it, and else the tokens that it declares.
    """
    words = NewNames(frozenset(text for p in grammar.productions for text in p.literals))
    if not wanted and any(slot.sort == ID for p in grammar.productions for slot in p.slots):
        return words
    tokens = replace(words, patterns=tuple(wanted or grammar.tokens.values()))
    stems = ["x", "X"]
    for pattern in tokens.patterns:  # a token such as a string is no name, unless it is asked for
        stems += [text for text in samples(pattern)[:1] if wanted or text[-1].isalnum()]
    return next(
        (replace(tokens, stem=s) for s in stems if has_names_like(s, tokens.is_name)), words
    )
