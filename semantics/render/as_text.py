"""Values, explanations and tables for a terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby

from grammars.lists import List
from grammars.source import Span
from grammars.trees import Kind, Value, Writer, has_kind, walk
from semantics.runtime.explaining import Explanation, Reason
from semantics.runtime.running import Run

_LONGEST_CHAIN = 12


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


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([*map(str.ljust, row[:-1], widths), row[-1]]).rstrip() for row in rows
    )


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def explanation(why: Explanation, everything: bool = False) -> str:
    """Where the nearest rule failed, or with `everything`, each rule that was tried."""
    if why.error is not None and not everything:
        return _place(why.error.span, "the error is raised here")
    return "\n\n".join(map(_reason, why.reasons if everything else why.reasons[:1]))


def _place(span: Span | None, what: str) -> str:
    return what if span is None else f"{span!r}: {what}\n{span.excerpt()}"


def _reason(reason: Reason) -> str:
    while reason.cause is not None:
        reason = reason.cause
    lines = [
        _place(
            reason.premise, f"in rule {reason.rule}: {reason.text}" if reason.rule else reason.text
        )
    ]
    if (
        reason.origin is not None
        and reason.premise is not None
        and reason.origin.line != reason.premise.line
    ):
        lines.append(_place(reason.origin, "it fails here"))
    if reason.conclusion:
        lines.append(f"while proving: {reason.conclusion}")
    if len(reason.chain) > 1:
        runs = [(name, len(list(same))) for name, same in groupby(reason.chain)]
        names = [name + f" ×{times:,}" * (times > 1) for name, times in runs]
        if len(names) > _LONGEST_CHAIN:
            names[3:-8] = [f"({len(names) - 11:,} more)"]
        lines.append(f"reached by:    {' > '.join(names)}")
    return "\n".join(lines)
