"""Names that look bound and are not: only a name injected into a syntax sort is an occurrence."""

from __future__ import annotations

from collections.abc import Iterator

from grammars.parsing.grammar import Production, Slot
from grammars.support.source import Diagnostic
from semantics.notation.symbols.signature import Signature
from semantics.verify.lint.usage import warning


def unbound_slots(signature: Signature) -> Iterator[Diagnostic]:
    """Slots in a binder's scope that are written like the binder, and that it passes over."""
    grammar, root_of = signature.grammar, signature.vocabulary.root_of
    binders = [(p, *binder) for p in grammar.productions for binder in _binders(signature, p)]
    for production in grammar.productions:
        if production.constructor is None:
            continue
        binding = {slot.label for slot, _ in _binders(signature, production)}
        for slot in production.slots:
            if slot.label in binding or not grammar.is_token(slot.sort):
                continue
            for owner, name, inside in binders:
                if production.sort in inside and root_of(name.label) == root_of(slot.label):
                    yield _unbound(production, slot, root_of(slot.label), owner)
                    break


def _binders(signature: Signature, production: Production) -> Iterator[tuple[Slot, set[str]]]:
    """Each slot that binds, with the sorts that its scopes can contain."""
    slots = production.slots
    constructor = signature.constructors.get(production.constructor or "")
    for binder in constructor.scoping.binders if constructor and constructor.scoping else ():
        scopes = [signature.grammar.reachable(slots[index].sort) for index in binder.scopes]
        yield slots[binder.source], set().union(*scopes)


def _unbound(production: Production, slot: Slot, root: str | None, owner: Production) -> Diagnostic:
    message = (
        f"`{owner.constructor}` does not bind the `{slot.label}` of `{production.constructor}`: "
        "it is not renamed, substituted or counted as free"
    )
    hint = (
        "only a name that is injected into a sort is an occurrence: "
        f"add a sort such as `Ref ref ::= {root}`, and write `ref` for this `{slot.label}`"
    )
    return warning(production.span, message, hint)
