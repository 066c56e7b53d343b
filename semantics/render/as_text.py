"""Values, explanations and tables for a terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

from grammars.support.source import Span
from grammars.terms.lists import List
from grammars.terms.trees import Breaks, Kind, Node, Value, Writer, has_kind, walk
from semantics.runtime.explain.reasons import Explanation
from semantics.runtime.running import Run
from semantics.runtime.truncation import abridged

# A long chain of rules keeps more of its end, which is nearer the failure, than of its start.
_CHAIN_START, _CHAIN_END = 3, 8
_GOALS_SHOWN = 4  # the last before the failure; `--why` lists more
_ROOM_FOR_A_PART = 60  # of a stuck state: a few lines each; the JSON has all of it


def value(shown: Value, out: Writer | None = None, breaks: Breaks = Breaks.NONE) -> str:
    """A term stands without its quote, alone or in a list of terms."""
    out, shown = out or Writer(), walk(shown)
    if (
        type(shown) is List
        and shown.size
        and all(has_kind(walk(item), Kind.SYNTAX) for item in shown)
    ):
        return f"[{', '.join(map(out.text, shown))}]"
    return out.text(shown, breaks)


def result(shown: Value) -> str:
    """A value that has its lines to itself, so that a term can be laid out."""
    return value(shown, None, Breaks.ALL)


def bindings(values: Mapping[str, Value], prefix: str = "") -> str:
    out = Writer()
    return ",  ".join(f"{prefix}{name} = {value(shown, out)}" for name, shown in values.items())


def outcome(found: Run) -> str:
    """A run on one line."""
    results = "  or  ".join(map(value, found.results))
    if found.status == "ok":
        return results
    verdict = f"{found.status}: {found.message}"
    return f"{results}  {verdict}" if results else verdict


def ending(found: Run) -> str:
    """What there is to say of a run that did not end well."""
    lines = [f"{found.status}: {found.message}"] if found.status != "ok" else []
    return "\n".join([*lines, explanation(found.explanation)] if found.explanation else lines)


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([*map(str.ljust, row[:-1], widths), row[-1]]).rstrip() for row in rows
    )


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def explanation(why: Explanation, everything: bool = False) -> str:
    """Where the nearest rule failed, and with `everything`, what became of each other one."""
    if not why.reasons:
        assert why.error is not None
        return "\n".join([_place(why.error.span, "the error is raised here"), *_state(why)])
    lines = []
    for reason in why.reasons:
        if reason.span is not None:
            lines.append(_place(reason.span, f"in {reason.owner}" if reason.owner else "here"))
            if reason.values:
                lines.append(f"where:         {reason.values}")
    chain = [name for reason in why.reasons for name in reason.chain]
    goals = [goal for reason in why.reasons for goal in reason.goals]
    spans = [c.span for goal in goals for c in goal.candidates]
    is_one_file = len({span.source for span in spans if span}) <= 1

    def line(span: Span | None) -> str:
        if span is None:
            return ""
        return f"line {span.line}" if is_one_file else f"{Path(span.source.name).name}:{span.line}"

    if why.is_cut_short:
        lines.append("(the run is too long to trace, so the nearest rule is not known)")
    if chain:
        lines.append(f"reached by:    {rule_chain(chain, ' > ')}")
        rows = [(f"  {g.rule}", line(g.span), g.goal) for g in goals if g.rule]
        lines += table(rows[-_GOALS_SHOWN:]).splitlines()
    lines += _state(why)
    for goal in [goal for goal in goals if everything and goal.candidates]:
        rows = [(f"  {c.name}", line(c.span), c.text) for c in goal.candidates]
        lines += ["", f"for {goal.goal}", table(rows)]
    if everything and (hidden := len(chain) - sum(bool(goal.rule) for goal in goals)) > 0:
        lines += ["", f"(the {plural(hidden, 'goal')} further out are not listed)"]
    return "\n".join(lines).strip()


def _state(why: Explanation) -> list[str]:
    """The state of a stuck run. A string among its parts is whole: it may be the output."""
    if (state := why.state) is None:
        return []
    if type(state) is Node and state.con.kind is not Kind.SYNTAX:
        parts = [p if type(p) is str else abridged(p, _ROOM_FOR_A_PART) for p in state.args]
        return [f"state:         {value(Node(state.con, tuple(parts)))}"]
    return [f"state:         {value(abridged(state, _ROOM_FOR_A_PART))}"]


def _place(span: Span | None, what: str) -> str:
    return what if span is None else f"{span!r}: {what}\n{span.excerpt()}"


def rule_chain(rules: Sequence[str], separator: str) -> str:
    runs = [(name, len(list(same))) for name, same in groupby(rules)]
    names = [f"{name} ×{times:,}" if times > 1 else name for name, times in runs]
    if (hidden := len(names) - _CHAIN_START - _CHAIN_END) > 1:
        names[_CHAIN_START:-_CHAIN_END] = [f"({hidden:,} more)"]
    return separator.join(names)
