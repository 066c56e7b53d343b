"""Names that look bound and are not: only a name injected into a syntax sort is an occurrence."""

from __future__ import annotations

from collections.abc import Iterator

from grammars.parsing.grammar import ID, Production, Slot
from grammars.support.source import Diagnostic
from semantics.notation.symbols.binding_specs import Namespaces
from semantics.notation.symbols.signature import Signature
from semantics.verify.lint.usage import some, warning


def findings(namespaces: Namespaces) -> Iterator[Diagnostic]:
    yield from _unbound_slots(namespaces)
    yield from _unclear_slots(namespaces)


def _unbound_slots(namespaces: Namespaces) -> Iterator[Diagnostic]:
    """Slots in a binder's scope that are written like the binder, and that it passes over."""
    signature, grammar = namespaces.signature, namespaces.grammar
    root_of = signature.vocabulary.root_of
    binders = [(p, *binder) for p in grammar.productions for binder in _binders(signature, p)]
    passed: dict[tuple[Production, str | None], list[tuple[Production, Slot]]] = {}
    for production in grammar.productions:
        if production.constructor is None or production in namespaces.exported:
            continue
        binding = {slot.label for slot, _ in _binders(signature, production)}
        for slot in production.slots:
            if slot.label in binding or not grammar.is_token(slot.sort):
                continue
            for owner, name, inside in binders:
                if production.sort in inside and root_of(name.label) == root_of(slot.label):
                    passed.setdefault((owner, root_of(slot.label)), []).append((production, slot))
                    break
    for (owner, root), slots in passed.items():
        yield _unbound(slots, root, owner)


def _unclear_slots(namespaces: Namespaces) -> Iterator[Diagnostic]:
    """Name slots of a pattern that may be variables or labels, where it does not say which."""
    patterns = namespaces.patterns
    for production, exported in namespaces.exported.items():
        if production in patterns.written or production.constructor is None:
            continue
        for index, slot in enumerate(production.slots):
            if slot.sort == ID and not patterns.is_variable_root(slot.label):
                kind = "a variable, and is bound" if index in exported else "a label, and not bound"
                message = f"the `{slot.label}` of `{production.constructor}` is taken for {kind}"
                names = ", ".join(production.slots[i].label for i in exported) or "nothing"
                hint = f"say what the production binds: `exports {names}`, if that is meant"
                yield warning(production.span, message, hint)


def _binders(signature: Signature, production: Production) -> Iterator[tuple[Slot, set[str]]]:
    """Each slot that binds, with the sorts that its scopes can contain."""
    slots = production.slots
    constructor = signature.constructors.get(production.constructor or "")
    for binder in constructor.binders if constructor else ():
        scopes = [signature.grammar.reachable(slots[index].sort) for index in binder.scopes]
        yield slots[binder.source], set[str]().union(*scopes)


def _unbound(
    slots: list[tuple[Production, Slot]], root: str | None, owner: Production
) -> Diagnostic:
    production, slot = slots[0]
    names = some([f"the `{each.label}` of `{home.constructor}`" for home, each in slots])
    message = (
        f"`{owner.constructor}` does not bind {names}: "
        "such a name is not renamed, substituted or counted as free"
    )
    hint = (
        "only a name that is injected into a sort is an occurrence: "
        f"add a sort such as `Ref ref ::= {root}`, and write `ref` for this `{slot.label}`"
    )
    return warning(production.span, message, hint)
