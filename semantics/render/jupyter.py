"""Terms, answers and reports as a notebook shows them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from grammars.support.budget import deep_recursion
from grammars.terms.lists import List
from grammars.terms.trees import Node, Value, Writer, subvalues, walk
from lambda_machine.core.conversion import from_python
from semantics.render import as_html, as_text
from semantics.render.typeset.media import Html
from semantics.render.typeset.style import Style
from semantics.render.typeset.values import Setter, printer_of
from semantics.runtime.truncation import abridged

# The parts of one value, and the answers of a query. A notebook saves all that it shows.
_ROOM, _MAX_ROWS = 300, 200


def _formula(value: Any, out: Writer) -> str:
    """A value knows its language only through its terms."""
    with deep_recursion():
        shown = abridged(from_python(value, lambda term: term), _ROOM)
        printer = next(filter(None, map(printer_of, subvalues(shown))), None)
        style = Style(Html(), printer.appearances if printer else {})
        return as_html.formula(Setter(style, out).value(shown).text)


def term(value: Node) -> str:
    """Its text, which unfolds to its tree."""
    out = Writer()
    with deep_recursion():
        tree = _tree(abridged(value, _ROOM // 2), out)
    return as_html.fragment(f"<details><summary>{_formula(value, out)}</summary>{tree}</details>")


def _tree(value: Value, out: Writer) -> str:
    value = walk(value)
    if not isinstance(value, Node | List) or not value.parts():
        return f"<div>{as_html.code(out.notation(value))}</div>"
    name = escape(value.con.name) if type(value) is Node else "list"
    parts = "".join([_tree(part, out) for part in value.parts()])
    return f"<details open><summary>{name}</summary>{parts}</details>"


def answers(rows: Sequence[Mapping[str, Any]], complete: bool, message: str) -> str:
    if not rows or not rows[0]:
        verdict = "yes" if rows else f"{'no' if complete else 'undecided'}: {message}"
        return as_html.fragment(f"<p>{escape(verdict)}</p>")
    cells = []
    for row in rows[:_MAX_ROWS]:
        out = Writer()  # each answer numbers its own unknowns
        cells.append([_formula(value, out) for value in row.values()])
    count = as_text.plural(len(rows), "answer")
    if len(rows) > _MAX_ROWS:
        count += f", of which {_MAX_ROWS} are shown"
    ending = as_html.note(f"{count}; {'there are no others' if complete else message}")
    return as_html.fragment(as_html.table([f"?{name}" for name in rows[0]], cells) + ending)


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
    return as_html.fragment(as_html.table(["verdict", "claim", ""], rows))
