"""Reads `(k: e)`, `Q.k` and `Q[k := e]`. `carrying.py` then fills in the unnamed parts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn, Protocol

from grammars.support.frozen import frozen
from grammars.support.source import Span, did_you_mean, invalid, listing
from grammars.terms.configurations import Configuration, configurations_in
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Let, Name, Term
from lambda_machine.syntax import parser
from semantics.notation.diagnostics import Obsolete
from semantics.notation.symbols.signature import Signature


@frozen(eq=False)
class Unnamed(Term):
    """Stands for a part that a configuration does not name, until its rule is whole."""


class Reader(Protocol):
    """The elaborator of the expression around a configuration."""

    signature: Signature
    is_inherited: bool

    def unique(self, name: str) -> str: ...

    def check(self, term: Term, expected: Sort | None, is_slot: bool = False) -> Term: ...


def record(
    reader: Reader, term: parser.Record, hint: Sort | None, is_slot: bool
) -> tuple[Term, Sort]:
    """A configuration with the parts that it names. Its place, or else the names, say which."""
    signature, written = reader.signature, {}
    if term.sort is not None:
        if term.sort.name not in signature.parts:
            otherwise = "only a configuration has named parts"
            advice = did_you_mean(term.sort.name, signature.parts, otherwise)
            _refuse(reader, term.sort.span, f"`{term.sort.name}` is not a configuration", advice)
        hint = signature.sorts[term.sort.name]
    for label, arg in zip(term.operator, term.args, strict=True):
        if label.text in written:
            raise invalid(label.span, f"the part `{label.text}` is named twice", "remove one")
        written[label.text] = arg
    fitting = _having(reader, hint, [(label.text, label.span) for label in term.operator])
    if len(fitting) > 1:
        fitting = [each for each in fitting if each.arity == len(written)] or fitting
    if len(fitting) != 1:
        names = listing([f"`{each.name}`" for each in fitting])
        advice = f"say which: `{fitting[0].name}{term.span.text if term.span else '(…)'}`"
        raise invalid(term.span, f"this could be {names}", advice)
    (con,) = fitting
    slots = dict(zip(con.labels, con.slots, strict=True))
    checked = {label: reader.check(arg, slots[label], is_slot) for label, arg in written.items()}
    parts = tuple([checked.get(label) or Unnamed() for label in con.labels])
    return Build(con, parts, span=term.span), signature.sorts[con.name]


def read(
    reader: Reader, term: parser.Attribute, subject: Term, sort: Sort | None
) -> tuple[Term, Sort | None]:
    """`Q.k`, as a match of `Q`."""
    con, index = _part(reader, sort, term.operator.text, term.operator.span)
    parts = variables(reader, con)
    return Let(Build(con, parts), subject, parts[index], span=term.span), con.slots[index]


def update(reader: Reader, term: Term, subject: Term, sort: Sort | None) -> tuple[Term, Sort]:
    """`Q[k := e]`, as a match of `Q` and a new node."""
    _, label, value = term.children
    if not isinstance(label, Name):
        raise invalid(label.span, "this is not the name of a part", "write `Q[name := value]`")
    con, index = _part(reader, sort, label.name, label.span)
    old = variables(reader, con)
    new = (*old[:index], reader.check(value, con.slots[index]), *old[index + 1 :])
    changed = Let(Build(con, old), subject, Build(con, new, span=term.span), span=term.span)
    return changed, reader.signature.sorts[con.name]


def variables(reader: Reader, con: Configuration) -> tuple[Term, ...]:
    """A new variable for each part. It has no span, since nobody wrote it."""
    return tuple([Name(reader.unique(f"_{label}")) for label in con.labels])


def is_part(signature: Signature, name: str) -> bool:
    return any(part.name.text == name for parts in signature.parts.values() for part in parts)


def _part(
    reader: Reader, sort: Sort | None, label: str, span: Span | None
) -> tuple[Configuration, int]:
    if sort is not None and not configurations_in(sort):
        _refuse(reader, span, f"{sort} has no part `{label}`", "only a configuration has parts")
    con, *others = _having(reader, sort, [(label, span)])
    if others:
        names = listing([f"`{each.name}`" for each in (con, *others)])
        hint = "take it from a metavariable of one of these sorts"
        raise invalid(span, f"this could be a part of {names}", hint)
    return con, con.labels.index(label)


def _having(
    reader: Reader, sort: Sort | None, labels: Sequence[tuple[str, Span | None]]
) -> list[Configuration]:
    """The configurations with all these parts: those of the sort, if it has any. Never none."""
    known = reader.signature.sorts
    found = configurations_in(sort) or [
        con for name in reader.signature.parts for con in configurations_in(known[name])
    ]
    if not found:
        hint = "declare one in `domains`, as in `State Q = (k: Control, env: Env = {})`"
        _refuse(reader, labels[0][1] if labels else None, "there is no configuration", hint)
    for label, span in labels:
        if not (having := [con for con in found if label in con.labels]):
            parts = list(dict.fromkeys(name for con in found for name in con.labels))
            owners = listing([f"`{con.name}`" for con in found])
            hint = did_you_mean(label, parts, f"the parts are {listing(parts, 'and')}")
            _refuse(reader, span, f"there is no part `{label}` in {owners}", hint)
        found = having
    return found


def _refuse(reader: Reader, span: Span | None, message: str, hint: str) -> NoReturn:
    """An inherited rule about a part that a later layer has taken away is left out."""
    if reader.is_inherited:
        raise Obsolete
    raise invalid(span, message, hint)
