"""The JSON of the command line."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from grammars.support.budget import deep_recursion
from grammars.support.numerals import write_integer
from grammars.support.source import Diagnostic, InvalidInput
from grammars.terms.configurations import Configuration
from grammars.terms.lists import List
from grammars.terms.trees import (
    Breaks,
    Compound,
    Kind,
    Node,
    Unknown,
    Value,
    Writer,
    has_kind,
    walk,
)
from lambda_machine.core.values import Bool, Float, Map

if TYPE_CHECKING:
    from semantics.runtime.adapting import Adaptation
    from semantics.runtime.querying import Found
    from semantics.runtime.running import Run

Document = dict[str, Any]


def dumps(document: object) -> str:
    """One line. Values of a language may stand anywhere in it, at any size and depth."""
    pieces: list[str] = []
    with deep_recursion():
        _write(document, pieces, Writer())
    return "".join(pieces)


def _write(value: Any, pieces: list[str], out: Writer) -> None:
    """Add the JSON of a Python value or a language's value. A term is written as a string."""
    value = walk(value)
    if type(value) is Node and isinstance(value.con, Configuration):
        value = dict(zip(value.con.labels, value.args, strict=True))
    if type(value) is int:
        pieces.append(write_integer(value))
    elif type(value) is Float:
        pieces.append(value.numeral)
    elif type(value) is Bool:
        pieces.append(value.name)
    elif isinstance(value, list | tuple | List) or has_kind(value, Kind.TUPLE):
        pieces.append("[")
        is_row = isinstance(value, list | tuple)  # each answer numbers its own unknowns
        for index, item in enumerate(value.parts() if isinstance(value, Compound) else value):
            if index:
                pieces.append(", ")
            _write(item, pieces, Writer() if is_row else out)
        pieces.append("]")
    elif isinstance(value, Mapping | Map):
        pieces.append("{")
        items = value.items() if isinstance(value, Mapping) else _entries(value, out)
        for index, (key, item) in enumerate(items):
            if index:
                pieces.append(", ")
            pieces.append(f"{json.dumps(key)}: ")
            _write(item, pieces, out)
        pieces.append("}")
    else:
        pieces.append(
            json.dumps(
                out.text(value, Breaks.NEEDED) if isinstance(value, Compound | Unknown) else value
            )
        )


def _entries(table: Map, out: Writer) -> list[tuple[str, Value]]:
    keys = table.sorted_keys()
    texts = [key if type(key) is str else out.text(key) for key in keys]
    if len(set(texts)) < len(texts):  # as for the keys 1 and "1"
        texts = [out.notation(key) for key in keys]
    return [(text, table.entries[key]) for text, key in zip(texts, keys, strict=True)]


def run(found: Run) -> Document:
    state = {} if found.state is None else {"state": found.state}
    return {
        "status": found.status,
        "results": found.results,
        "message": found.message,
        "seconds": round(found.seconds, 6),
        **state,
    }


def query(found: Found) -> Document:
    return {"answers": found.answers, "complete": found.complete, "message": found.message}


def adaptation(found: Adaptation) -> Document:
    rounds = [
        {
            "variant": entry.variant,
            "result": next(iter(entry.run.results), None),
        }
        for entry in found.rounds
    ]
    details = [
        run(entry.run)
        | {"metarule": entry.fired and entry.fired.rule.span and entry.fired.rule.span.text}
        for entry in found.rounds
    ]
    return {"rounds": rounds, "runs": details, "cycle": found.cycle}


def _place(diagnostic: Diagnostic) -> Document:
    span = diagnostic.span
    return {
        "file": span and span.source.name,
        "line": span and span.line,
        "column": span and span.column,
    }


def findings(found: Sequence[Diagnostic]) -> list[Document]:
    return [
        {"severity": d.severity, "message": d.message, "hint": d.hint, **_place(d)} for d in found
    ]


def invalid(error: InvalidInput) -> Document:
    first = error.diagnostics[0]
    head = {"status": "invalid", "message": first.message, "hint": first.hint}
    return head | _place(first) | {"errors": findings(error.diagnostics)}
