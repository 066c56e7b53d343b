"""The steps of a reduction, as a list and as a graph."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.trees import Node, Value, make_tuple
from semantics.logic.tracing import Derivation
from semantics.render import as_text, dot
from semantics.runtime.traces import Trace


def state_value(state: Sequence[Value]) -> Value:
    return state[0] if len(state) == 1 else make_tuple(*state)


def rule_names(derivations: Sequence[Derivation]) -> list[str]:
    """The rules of some derivations, each before its premises."""
    names, pending = [], list(reversed(derivations))
    while pending:
        derivation = pending.pop()
        names.append(str(derivation.clause.name))
        pending += reversed(derivation.premises)
    return names


def _numbers(trace: Trace) -> dict[Node, int]:
    states = [
        *(start for _, _, start in trace.starts[:1]),
        *(s for step in trace.steps for s in (step.source, step.target)),
    ]
    return {key: n for n, key in enumerate(dict.fromkeys(make_tuple(*state) for state in states))}


def listing(trace: Trace) -> str:
    """Each state has a number. A step that does not go on from the line above says from where."""
    numbers, seen = _numbers(trace), {0}
    rows = [("0", "", as_text.value(state_value(start))) for _, _, start in trace.starts[:1]]
    last = 0
    for step in trace.steps:
        source, target = numbers[make_tuple(*step.source)], numbers[make_tuple(*step.target)]
        if source not in seen:
            rows.append((str(source), "", as_text.value(state_value(step.source))))
        origin = f"from {source}: " * (source != last and source in seen)
        state = "(again)" if target in seen else as_text.value(state_value(step.target))
        rows.append((str(target), origin + " / ".join(rule_names([step.derivation])), state))
        seen |= {source, target}
        last = target
    return as_text.table(rows)


def graph(trace: Trace) -> str:
    numbers = _numbers(trace)
    sources = {make_tuple(*step.source) for step in trace.steps}
    lines = [f"label={dot.quoted(trace.stopped)};"]
    for key, number in numbers.items():
        is_final = key not in sources and not trace.stopped
        label = dot.quoted(as_text.value(state_value(key.args))[:200])
        lines.append(f"s{number} [label={label}{', peripheries=2' * is_final}];")
    for step in trace.steps:
        label = dot.quoted(" " + " / ".join(rule_names([step.derivation])))
        source, target = numbers[make_tuple(*step.source)], numbers[make_tuple(*step.target)]
        lines.append(f"s{source} -> s{target} [label={label}];")
    return dot.graph(lines)
