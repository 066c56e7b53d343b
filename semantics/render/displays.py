"""Terms, answers and reports as a notebook shows them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from grammars.budget import deep_recursion
from grammars.lists import List
from grammars.trees import Node, Value, Writer, walk
from lambda_machine.python import from_python
from semantics.render import as_text, pages
from semantics.runtime.abridging import abridged

_ROOM, _MAX_ROWS = 300, 200


def _code(value: Any, out: Writer) -> str:
    with deep_recursion():
        shown = abridged(from_python(value, lambda term: term), _ROOM)
    return pages.code(as_text.value(shown, out))


def term(value: Node) -> str:
    """Its text, which unfolds to its tree."""
    out = Writer()
    with deep_recursion():
        tree = _tree(abridged(value, _ROOM // 2), out)
    return pages.fragment(f"<details><summary>{_code(value, out)}</summary>{tree}</details>")


def _tree(value: Value, out: Writer) -> str:
    value = walk(value)
    if type(value) not in (Node, List) or not value.parts():
        return f"<div>{pages.code(out.notation(value))}</div>"
    name = escape(value.con.name) if type(value) is Node else "list"
    parts = "".join([_tree(part, out) for part in value.parts()])
    return f"<details open><summary>{name}</summary>{parts}</details>"


def answers(rows: Sequence[Mapping[str, Any]], complete: bool, message: str) -> str:
    if not rows or not rows[0]:
        verdict = "yes" if rows else f"{'no' if complete else 'undecided'}: {message}"
        return pages.fragment(f"<p>{escape(verdict)}</p>")
    cells = []
    for row in rows[:_MAX_ROWS]:
        out = Writer()  # each answer numbers its own unknowns
        cells.append([_code(value, out) for value in row.values()])
    count = as_text.plural(len(rows), "answer")
    count += f", of which {_MAX_ROWS} are shown" * (len(rows) > _MAX_ROWS)
    ending = pages.note(f"{count}; {'there are no others' if complete else message}")
    return pages.fragment(pages.table([f"?{name}" for name in rows[0]], cells) + ending)


def report(claims: Sequence[tuple[str, str, str]]) -> str:
    """From the verdict, the name and the details of each claim."""
    rows = [
        (
            f'<b class="{escape(verdict)}">{escape(verdict)}</b>',
            escape(claim),
            f"<pre>{escape(details)}</pre>",
        )
        for verdict, claim, details in claims
    ]
    return pages.fragment(pages.table(["verdict", "claim", ""], rows))
