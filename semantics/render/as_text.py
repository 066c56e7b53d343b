"""Values, explanations and tables for a terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

from grammars.support.source import Span
from grammars.terms.lists import List
from grammars.terms.trees import Kind, Value, Writer, has_kind, walk
from semantics.runtime.explain.why_not import Explanation
from semantics.runtime.running import Run

_LONGEST_CHAIN, _GOALS_SHOWN = 12, 4


def value(shown: Value, out: Writer | None = None) -> str:
    """A term stands without its quote, alone or in a list of terms."""
    out, shown = out or Writer(), walk(shown)
    if (
        type(shown) is List
        and shown.size
        and all(has_kind(walk(item), Kind.SYNTAX) for item in shown)
    ):
        return f"[{', '.join(map(out.text, shown))}]"
    return out.text(shown)


def bindings(values: Mapping[str, Value], prefix: str = "") -> str:
    out = Writer()
    return ",  ".join(f"{prefix}{name} = {value(shown, out)}" for name, shown in values.items())


def outcome(found: Run) -> str:
    """A run on one line."""
    results = "  or  ".join(map(value, found.results))
    if found.status == "ok":
        return results
    return f"{results}{'  ' * bool(results)}{found.status}: {found.message}"


def ending(found: Run) -> str:
    """What there is to say of a run that did not end well."""
    lines = [f"{found.status}: {found.message}"] * (found.status != "ok")
    return "\n".join([*lines, explanation(found.explanation)] if found.explanation else lines)


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([*map(str.ljust, row[:-1], widths), row[-1]]).rstrip() for row in rows
    )


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def explanation(why: Explanation, everything: bool = False) -> str:
    """Where the nearest rule failed, and with `everything`, what became of each other one."""
    if not why.reasons:
        assert why.error is not None
        return _place(why.error.span, "the error is raised here")
    lines = []
    for reason in why.reasons:
        if reason.span is not None:
            lines.append(_place(reason.span, f"in {reason.owner}" if reason.owner else "here"))
            lines += [f"where:         {reason.values}"] * bool(reason.values)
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
    for goal in [goal for goal in goals if everything and goal.candidates]:
        rows = [(f"  {c.name}", line(c.span), c.text) for c in goal.candidates]
        lines += ["", f"for {goal.goal}", table(rows)]
    if everything and (hidden := len(chain) - sum(bool(goal.rule) for goal in goals)) > 0:
        lines += ["", f"(the {plural(hidden, 'goal')} further out are not listed)"]
    return "\n".join(lines).strip()


def _place(span: Span | None, what: str) -> str:
    return what if span is None else f"{span!r}: {what}\n{span.excerpt()}"


def rule_chain(rules: Sequence[str], separator: str) -> str:
    runs = [(name, len(list(same))) for name, same in groupby(rules)]
    names = [name + f" ×{times:,}" * (times > 1) for name, times in runs]
    if len(names) > _LONGEST_CHAIN:
        names[3:-8] = [f"({len(names) - 11:,} more)"]
    return separator.join(names)
