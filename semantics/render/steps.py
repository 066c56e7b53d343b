"""The steps of a reduction, as a list and as a graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum
from html import escape
from typing import NamedTuple

from grammars.support.dot import quoted
from grammars.terms.trees import Node, Value, make_tuple
from semantics.logic.search.tracing import Derivation, Evidence, Step, state_value
from semantics.render import as_html, as_text, dot
from semantics.render.derivation_layout import DerivationView, Picture, in_a_terminal
from semantics.render.typeset.media import Html, Medium
from semantics.render.typeset.style import Style
from semantics.render.typeset.values import Setter
from semantics.runtime.changes import Change
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.traces import Trace, changes_of
from semantics.runtime.truncation import abridged, abridgement
from semantics.runtime.work import work_of

_ROOM_IN_A_LINE, _ROOM_IN_A_NODE = 120, 40  # in parts of a state
_ROOM_IN_A_CHANGE = 20  # in parts of each side, so that the two make a line or so
_LONGEST_CHANGE = 100  # characters on one line; beyond that, one side stands below the other
_CHANGES_SHOWN = 8  # of one step; more no longer read at a glance
_SMALL_STATE = 140  # characters: about a line of a wide terminal
_NAMES_IN_A_CELL, _NAMES_AT_AN_END = 12, 4  # a longer chain of rules keeps only its two ends
_DEEPEST_MARGIN = 30  # levels of indentation; deeper rules line up


class Detail(Enum):
    """How much of each state a listing shows."""

    FITTING = "fitting"  # states if they are all small, and otherwise changes
    WHOLE = "whole"
    CHANGES = "changes"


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
    """The rules of a step from the outside in, down to those that did the work."""
    around, acting = ([str(use.clause.name) for use in uses] for uses in work_of(step))
    if len(acting) > 1:
        acting = [as_text.rule_chain(acting, ", ")]
    return as_text.rule_chain([*around, *acting], " / ")


def _numbers(trace: Trace) -> dict[Node, int]:
    states = [
        *(start for _, _, start in trace.starts[:1]),
        *(s for step in trace.steps for s in (step.source, step.target)),
    ]
    return {key: n for n, key in enumerate(dict.fromkeys(make_tuple(*state) for state in states))}


class _Set(str):
    """A line that is already in a setter's medium."""


class _Row(NamedTuple):
    """One entry of a listing: a step, and the state that it led to or what it changed."""

    number: str
    origin: str
    step: Step | None
    lines: list[str]


class _Listing:
    """The rows of a trace. Each state has a number, and a step that branches says from where."""

    def __init__(
        self, model: LoadedLanguage, trace: Trace, detail: Detail, setter: Setter | None = None
    ) -> None:
        """With a `setter`, whole states are set in its medium. Changes are always plain text."""
        self.model, self.detail, self.is_cut, self.setter = model, detail, False, setter
        numbers, seen, last = _numbers(trace), {0}, 0
        self.shows_changes = detail is Detail.CHANGES or (
            detail is Detail.FITTING and not all(_is_small(key.args) for key in numbers)
        )
        self.rows = [_Row("0", "", None, [self._state(start)]) for _, _, start in trace.starts[:1]]
        for step in trace.steps:
            source, target = numbers[make_tuple(*step.source)], numbers[make_tuple(*step.target)]
            if source not in seen:
                self.rows.append(_Row(str(source), "", None, [self._state(step.source)]))
            origin = f"from {source}: " if source != last and source in seen else ""
            seen.add(source)
            lines = ["(again)"] if target in seen else self._effect(step)
            self.rows.append(_Row(str(target), origin, step, lines))
            seen.add(target)
            last = target

    @property
    def remark(self) -> str:
        if not self.is_cut:
            return ""
        return "Large values are cut short: what is marked ... is left out. `--whole` shows all."

    def _abridged(self, value: Value, room: int) -> Value:
        if self.detail is not Detail.WHOLE:
            value, is_cut = abridgement(value, room)
            self.is_cut |= is_cut
        return value

    def _text(self, value: Value, room: int) -> str:
        return as_text.value(self._abridged(value, room))

    def _state(self, state: Sequence[Value]) -> str:
        shown = self._abridged(state_value(state), _ROOM_IN_A_LINE)
        return _Set(self.setter.value(shown).text) if self.setter else as_text.value(shown)

    def _effect(self, step: Step) -> list[str]:
        if not self.shows_changes:
            return [self._state(step.target)]
        found = changes_of(self.model, step)
        shown = found[:_CHANGES_SHOWN]
        lines = [line for change in shown for line in self._change(change)]
        if hidden := len(found) - len(shown):
            self.is_cut = True
            lines.append(f"... and {as_text.plural(hidden, 'more change')}")
        return lines

    def _change(self, change: Change) -> list[str]:
        place, *sides = change
        old, new = (None if v is None else self._text(v, _ROOM_IN_A_CHANGE) for v in sides)
        start = f"{place}: " if place else ""
        if old is None or new is None:
            return [f"{start}+ {new}" if old is None else f"{start}- {old}"]
        if len(line := f"{start}{old}  →  {new}") <= _LONGEST_CHANGE:
            return [line]
        return [f"{start}{old}", "→ ".rjust(len(start)) + new]


def _is_small(state: Sequence[Value]) -> bool:
    shown, is_cut = abridgement(state_value(state), _ROOM_IN_A_LINE)
    return not is_cut and len(as_text.value(shown)) <= _SMALL_STATE


def changes_if_large(model: LoadedLanguage, step: Step) -> list[str] | None:
    """What one step changed, unless its states are small enough to be read whole."""
    shown = _Listing(model, Trace(steps=[step]), Detail.FITTING)
    return shown.rows[-1].lines if shown.shows_changes else None


def listing(model: LoadedLanguage, trace: Trace, detail: Detail) -> str:
    """A table of states, or each step's rules with its changes below them."""
    shown = _Listing(model, trace, detail)
    titles = [row.origin + (label(row.step) if row.step else "") for row in shown.rows]
    rows = list(zip(shown.rows, titles, strict=True))
    if shown.shows_changes:
        cells = []
        for row, title in rows:
            first, *others = [title, *(f"  {line}" for line in row.lines)] if title else row.lines
            cells += [(row.number, first), *(("", line) for line in others)]
        table = as_text.table(cells)
    else:
        table = as_text.table([(row.number, title, *row.lines) for row, title in rows])
    return f"{table}\n{shown.remark}".rstrip()


def html(model: LoadedLanguage, trace: Trace, detail: Detail) -> str:
    shown, cells = _Listing(model, trace, detail, Setter(Style.of(model.language, Html()))), []
    for row in shown.rows:
        around, acting = work_of(row.step) if row.step else ([], [])
        rules = " / ".join(filter(None, [_links(around, " / "), _links(acting, ", ")]))
        lines = "<br>".join(
            as_html.formula(line) if type(line) is _Set else as_html.code(line)
            for line in row.lines
        )
        cells.append((row.number, escape(row.origin) + rules, lines))
    table = as_html.table(["state", "by", ""], cells)
    drawn = graph(trace, Setter(Style.of(model.language, Medium())))
    return "\n".join([as_html.drawing(drawn), table, as_html.note(shown.remark)])


def _links(uses: Sequence[Derivation], separator: str) -> str:
    names = [as_html.rule_name(str(use.clause.name), use.clause.span) for use in uses]
    if len(names) > _NAMES_IN_A_CELL:
        middle = slice(_NAMES_AT_AN_END, -_NAMES_AT_AN_END)
        names[middle] = [f"({len(names[middle]):,} more)"]
    return separator.join(names)


def graph(trace: Trace, setter: Setter | None = None) -> str:
    """The first state is bold, and one with no further step has two borders."""
    numbers = _numbers(trace)
    sources = {make_tuple(*step.source) for step in trace.steps}
    lines = [f"label={quoted(trace.stopped)};"]
    for key, number in numbers.items():
        marks = ", peripheries=2" if key not in sources and not trace.stopped else ""
        if number == 0:
            marks += ", penwidth=2"
        state = abridged(state_value(key.args), _ROOM_IN_A_NODE)
        text = dot.wrapped(setter.value(state).text if setter else as_text.value(state))
        lines.append(f"s{number} [label={text}{marks}];")
    for step in trace.steps:
        source, target = numbers[make_tuple(*step.source)], numbers[make_tuple(*step.target)]
        lines.append(f"s{source} -> s{target} [label={quoted(f' {label(step)} ')}];")
    return dot.graph(lines)


def outline(shown: Picture) -> str:
    """For a semantics that takes no steps: each rule that it used, above its premises."""
    lines = []
    for part in in_a_terminal(shown).parts:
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
