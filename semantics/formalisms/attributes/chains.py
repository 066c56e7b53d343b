"""Chained attributes: the equations that thread a value through the children of a production."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from grammars.support.source import invalid
from lambda_machine.core.terms import Name
from semantics.formalisms.attributes.data import Case, Chain, ChainText
from semantics.notation.diagnostics import Diagnostics


def declared(texts: Sequence[ChainText], diagnostics: Diagnostics) -> dict[str, list[Chain]]:
    """The chains of each sort. An attribute is in one chain at most, which has one direction."""
    by_sort: dict[str, list[Chain]] = {}
    first: dict[str, ChainText] = {}
    for text in texts:
        with diagnostics.caught():
            for name in (text.inherited, text.synthesized):
                if (other := first.setdefault(name.text, text)).chain != text.chain:
                    hint = f"repeat the names and the direction of line {other.inherited.span.line}"
                    raise invalid(name.span, f"`{name.text}` is in another chain already", hint)
            for sort in text.sorts:
                by_sort.setdefault(sort.text, []).append(text.chain)
    return by_sort


def threaded(case: Case, chains: Mapping[str, Sequence[Chain]]) -> dict[str, Name]:
    """For each link of a chain through a case, the variable that it copies by default."""
    links: dict[str, Name] = {}
    for chain in dict.fromkeys(chain for own in chains.values() for chain in own):
        children = [child for child in case.children if chain in chains.get(child.sort, ())]
        is_own = chain in chains.get(case.subject.sort, ())
        last = case.subject.attribute(chain.inherited) if is_own else None
        for child in reversed(children) if chain.is_from_right else children:
            if last is not None:
                links[child.attribute(chain.inherited).name] = last
            last = child.attribute(chain.synthesized)
        if is_own and last is not None:
            links[case.subject.attribute(chain.synthesized).name] = last
    return links
