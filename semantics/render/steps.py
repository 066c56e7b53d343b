"""The steps of a reduction, as a list and as a graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from grammars.support.dot import quoted
from grammars.terms.trees import Node, Value, make_tuple
from semantics.logic.search.tracing import Derivation, Evidence, Step
from semantics.render import as_html, as_text, dot
from semantics.render.derivation_layout import DerivationView, Picture
from semantics.runtime.traces import Trace
from semantics.runtime.truncation import abridged

_ROOM_IN_A_LINE, _ROOM_IN_A_NODE = 120, 40  # in parts of a state
_NAMES_IN_A_CELL, _NAMES_AT_AN_END = 12, 4  # a longer chain of rules keeps only its two ends
_DEEPEST_MARGIN = 30  # levels of indentation; deeper rules line up


def state_value(state: Sequence[Value]) -> Value:
    return state[0] if len(state) == 1 else make_tuple(*state)


def state_text(state: Sequence[Value], room: int = _ROOM_IN_A_LINE) -> str:
    return as_text.value(abridged(state_value(state), room))


def _uses(derivations: Sequence[Evidence]) -> Iterator[Derivation]:
    pending = list(reversed(derivations))
    while pending:
        if isinstance(derivation := pending.pop(), Derivation):
            if derivation.clause.name is not None:
                yield derivation
            pending += reversed(derivation.premises)


def rule_names(derivations: Sequence[Evidence]) -> list[str]:
    """The rules of some derivations, each before its premises."""
    return [str(use.clause.name) for use in _uses(derivations)]


def label(step: Step) -> str:
    return as_text.rule_chain(rule_names([step.derivation]), " / ")


def _numbers(trace: Trace) -> dict[Node, int]:
    states = [
        *(start for _, _, start in trace.starts[:1]),
        *(s for step in trace.steps for s in (step.source, step.target)),
    ]
    return {key: n for n, key in enumerate(dict.fromkeys(make_tuple(*state) for state in states))}


class _Row(NamedTuple):
    """One line of a listing: a state, and the step that led to it."""

    number: str
    origin: str
    step: Step | None
    state: str


def _rows(trace: Trace) -> list[_Row]:
    """Each state has a number. A step that does not go on from the line above says from where."""
    numbers, seen, last = _numbers(trace), {0}, 0
    rows = [_Row("0", "", None, state_text(start)) for _, _, start in trace.starts[:1]]
    for step in trace.steps:
        source, target = numbers[make_tuple(*step.source)], numbers[make_tuple(*step.target)]
        if source not in seen:
            rows.append(_Row(str(source), "", None, state_text(step.source)))
        origin = f"from {source}: " if source != last and source in seen else ""
        seen.add(source)
        state = "(again)" if target in seen else state_text(step.target)
        rows.append(_Row(str(target), origin, step, state))
        seen.add(target)
        last = target
    return rows


def _remark(rows: Sequence[_Row]) -> str:
    is_cut = any("..." in row.state for row in rows)
    return "Large states are cut short: what is marked ... is left out." if is_cut else ""


def listing(trace: Trace) -> str:
    rows = _rows(trace)
    cells = [(r.number, r.origin + (label(r.step) if r.step else ""), r.state) for r in rows]
    return f"{as_text.table(cells)}\n{_remark(rows)}".rstrip()


def html(trace: Trace) -> str:
    rows, cells = _rows(trace), []
    for row in rows:
        uses = list(_uses([row.step.derivation] if row.step else []))
        names = [as_html.rule_name(str(use.clause.name), use.clause.span) for use in uses]
        if len(names) > _NAMES_IN_A_CELL:
            middle = slice(_NAMES_AT_AN_END, -_NAMES_AT_AN_END)
            names[middle] = [f"({len(names[middle]):,} more)"]
        cells.append((row.number, escape(row.origin) + " / ".join(names), as_html.code(row.state)))
    table = as_html.table(["state", "by", ""], cells)
    return "\n".join([as_html.drawing(graph(trace)), table, as_html.note(_remark(rows))])


def graph(trace: Trace) -> str:
    """The first state is bold, and one with no further step has two borders."""
    numbers = _numbers(trace)
    sources = {make_tuple(*step.source) for step in trace.steps}
    lines = [f"label={quoted(trace.stopped)};"]
    for key, number in numbers.items():
        marks = ", peripheries=2" if key not in sources and not trace.stopped else ""
        if number == 0:
            marks += ", penwidth=2"
        text = dot.wrapped(state_text(key.args, _ROOM_IN_A_NODE))
        lines.append(f"s{number} [label={text}{marks}];")
    for step in trace.steps:
        source, target = numbers[make_tuple(*step.source)], numbers[make_tuple(*step.target)]
        lines.append(f"s{source} -> s{target} [label={quoted(f' {label(step)} ')}];")
    return dot.graph(lines)


def outline(shown: Picture) -> str:
    """For a semantics that takes no steps: each rule that it used, above its premises."""
    lines = []
    for part in shown.parts:
        pending: list[tuple[DerivationView | str, int]] = [(part, 0)]
        while pending:
            proof, depth = pending.pop()
            margin = "  " * min(depth, _DEEPEST_MARGIN)
            if isinstance(proof, str):
                lines.append(margin + proof)
                continue
            lines.append(f"{margin}{proof.rule or 'since'}: {proof.conclusion}")
            above: list[DerivationView | str] = [*proof.premises]
            if proof.omitted:
                above.append(proof.omitted)
            pending += [(premise, depth + 1) for premise in reversed(above)]
    return "\n".join(lines)
